# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How many more jobs could have been filled?
#
# Reproduces section 7 of Fendick (2013) on US job openings: Tables 10-12 and Figures 14-22.
# Openings are a stock that employers add to and job seekers draw down. When it runs low, hires are
# lost for want of openings. How many, and in which months?
#
# **The data are a later release than the paper's.** We found no copy of the Bureau of Labor
# Statistics' figures as they stood in 2013. Ours are the same series and months as published in
# 2020, and the Bureau revises history by about 2%. So tables are judged within tolerances, which
# the last section compares with the effect of such revisions. Those tolerances, and the thresholds
# in the claims' brackets, are ours and were not fixed in advance: read the numbers too.
#
# To use today's figures, download the FRED series `JTUJOL`, `JTUHIL` and `JTUTSL` and name the
# three files below. Claims are then shown but not judged.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # repeats of the experiment behind Table 12's sampling ranges
steps = 500  # steps of the DM algorithm
openings_file = ""  # FRED download of job openings (JTUJOL); empty uses the bundled data
hires_file = ""  # FRED download of hires (JTUHIL)
separations_file = ""  # FRED download of total separations (JTUTSL)
dayfirst = None  # type: bool|None whether 6/1/15 in those files means 6 January
first_month = ""  # such as 2005-01; empty takes the first month of the data
last_month = ""  # empty takes the paper's June 2013, or the last month of your files
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from contextlib import suppress
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter

from queuelib.papers.fendick_2013.dm import r_squared, run_dm
from queuelib.papers.fendick_2013.jobs import JobQueue, exponential_trend, relative_flows
from queuelib.papers.fendick_2013.net_input import orthogonalise
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study, datasets
from queuelib.study.mirror import mirror

study = Study("fendick_2013/job_openings", globals())

# %% [markdown]
# ## The data
#
# All three series are total nonfarm, in thousands, and not seasonally adjusted.

# %%
files = {"openings": openings_file, "hires": hires_file, "separations": separations_file}
if any(files.values()):
    data = datasets.select_months(
        datasets.jolts_downloads(files, dayfirst), first_month, last_month
    )
else:
    data = datasets.select_months(datasets.jolts(), first_month, last_month or "2013-06")
months = data.index
study.score("months", len(months))
print(f"{len(months)} months, {months[0]:%B %Y} to {months[-1]:%B %Y}")

# %%
recessions = [
    ("2001-03-01", "2001-11-30"),
    ("2007-12-01", "2009-06-30"),
    ("2020-02-01", "2020-04-30"),
]


def show_by_month(ax, number, title, unit, caption):
    spans = [span for span in map(pd.to_datetime, recessions) if months[0] < span[1]]
    for i, span in enumerate(span for span in spans if span[0] < months[-1]):
        ax.axvspan(*span, color="0.88", zorder=0, label=None if i else "recession")
    ax.xaxis.set_major_formatter(DateFormatter("%b %Y"))
    ax.set(title=title, xlabel="month", ylabel=unit, xlim=months[[0, -1]])
    ax.figure.legend(loc="outside lower center", ncols=3)
    study.figure(ax.figure, f"figure_{number}", caption)


# %%
for number, name in enumerate(["openings", "separations", "hires"], start=14):
    _, ax = plt.subplots(figsize=(8, 3))
    ax.plot(data[name], label=name)
    ax.set_ylim(0, 1.05 * data.max(axis=None))
    caption = (
        f"Monthly {name} range from {data[name].min():,.0f} to {data[name].max():,.0f} thousand."
    )
    show_by_month(ax, number, f"US nonfarm {name}", "thousands", caption)

# %%
lowest = data["openings"].min() / data["openings"].mean()
study.score("above zero", lowest, holds=lowest > 0.25)
relative = pd.DataFrame(relative_flows(data[["separations", "hires"]]), months)
by_month = relative.groupby(months.month).transform("mean")
swing, explained = by_month.std(), by_month.var() / relative.var()
evidence = "swings of {:.1%}, {:.1%}; {:.0%}, {:.0%} of variance".format(*swing, *explained)
study.score("seasons", evidence, holds=explained.min() > 0.25 and swing[0] < swing[1])
study.show("months", "above zero", "seasons")

# %% [markdown]
# ## From openings to a queue
#
# Openings never come near zero, because filling one takes time. Openings $p_n$ over hires $h_n$ is
# that time in months. The paper fits the closest line that stays below it, and counts as *fillable*
# only the openings above that floor. It then divides out an exponential trend:
#
# $$q'_n = p_n - (\alpha_0 + \beta_0 n)\,h_n, \qquad q_n = q'_n \,/\, e^{\alpha_1 + \beta_1 n}.$$

# %%
queue = JobQueue.from_data(data)
months_to_fill = data["openings"] / data["hires"]
touching = " and ".join(months[queue.fillable == 0].strftime("%B %Y"))
_, ax = plt.subplots()
ax.plot(months_to_fill, label="openings / hires")
ax.plot(months, queue.floor, "--", label="lower bound")
caption = f"The time to fill an opening touches its estimated lower bound in {touching}."
show_by_month(ax, 17, "Average time to fill an opening", "months", caption)

# %%
study.score("half a month", months_to_fill.min(), holds=abs(months_to_fill.min() - 0.5) < 0.1)
study.score("observed STD", queue.fillable.std())
naive = r_squared(queue.fillable, np.roll(queue.fillable, 1), memory=0)
study.score("naive", naive)
study.show("half a month", "observed STD", "naive")

# %% [markdown]
# ## Tables 10 and 11: fitting the queue
#
# The DM algorithm (see `dm_algorithm`) fits the drift $\rho$, the volatility $\theta$ and the
# tendency to reverse $\tau$, for a memory of $M$ months. With $K = 1$ it sees the stock alone. With
# $K = 3$ it also sees separations and hires, detrended, up to two months before the month
# predicted. $R^2$ is the share of the variance of fillable openings predicted a month ahead.

# %%
flows = relative_flows(data[["separations", "hires"]].iloc[:-1])
covariates = {1: None, 3: flows}


def fit(flows, memory, rng, omega=1, steps=steps, queue=queue):
    return run_dm(
        queue.stock, flows, memory=memory, omega=omega, steps=steps, predict=True, rng=rng
    )


def results(run, queue=queue):
    fit_score = r_squared(queue.fillable, run.predicted * queue.trend, run.model.memory)
    return pd.Series([*run.model.params, fit_score], ["ρ", "θ", "τ", "R²"])


# %%
memories = [1, 2, 3, 5, 7, 9, 11, 13]
cases = [(k, m) for k in covariates for m in sorted([*memories, 10])]
runs = {(k, m): fit(covariates[k], m, study.rng(f"K = {k}, M = {m}")) for k, m in cases}
study.score_table("Table 10", [results(runs[1, m]) for m in memories])

# %%
study.score_table("Table 11", [results(runs[3, m]) for m in memories])

# %%
fits = pd.Series({case: results(run)["R²"] for case, run in runs.items()}).unstack(0)
fig, ax = plt.subplots()
for k, table, colour in ((1, "Table 10", "C0"), (3, "Table 11", "C1")):
    ax.plot(fits[k], "o-", color=colour, label=f"K = {k}, reproduced")
    ax.plot(memories, study.printed(table)["R²"], "x:", color=colour, label=f"K = {k}, published")
ax.set(title="Fit of the one-month predictions", xlabel="memory M (months)", ylabel="R²")
ax.set_xticks(fits.index)
ax.legend()
caption = f"With separations and hires, R² peaks at {fits[3].max():.2f} for M = {fits[3].idxmax()}."
study.figure(fig, "figure_19", caption)

# %% [markdown]
# Some of the paper's comparisons of $R^2$ are finer than the algorithm's own noise, so we judge the
# orderings on runs twenty times as long, and rerun its closest call, $M = 1$. Its text mentions
# $M = 10$, which its tables lack. It also tried flows one month before, not two.

# %%
rng = study.rng("long runs")
long = {(k, m): fit(covariates[k], m, rng, steps=20 * steps) for k, m in cases}
steady = pd.Series({case: results(run)["R²"] for case, run in long.items()}).unstack(0)
gain, best_alone = steady[3] - steady[1], steady[1].nlargest(2).index.tolist()
widest, worse = sorted(gain.nlargest(3).index), fits.index[fits[3] < fits[1]].tolist()
recent_flows = relative_flows(data[["separations", "hires"]].iloc[1:])
recent = results(fit(recent_flows, 11, rng, steps=20 * steps))["R²"]


# %%
def flows_hurt(rng):
    return results(fit(flows, 1, rng))["R²"] < results(fit(None, 1, rng))["R²"]


hurt = study.replicate(flows_hurt, repeats, "M = 1").mean()

# %%
statements = {
    "agreement": (f"M = {widest}", widest == [9, 10, 11]),
    "worse once": (f"M = {worse or 'none'}; M = 1 in {hurt:.0%} of reruns", worse == [1]),
    "always better": (gain.min(), gain.min() > 0),
    "near naive": (fits.min(axis=None), abs(fits.min(axis=None) - naive) < 0.02),
    "best alone": (f"M = {best_alone}", best_alone == [1, 11]),
    "best with flows": (f"M = {steady[3].idxmax()}", steady[3].idxmax() == 11),
    "two months": (f"{steady[3][11]:.3f} against {recent:.3f}", steady[3][11] > recent),
}
for key, (evidence, holds) in statements.items():
    study.score(key, evidence, holds=holds)
study.show(*statements)

# %% [markdown]
# Inequality 4.7 asks that each of the three components have a positive $\theta$. The paper never
# saw it fail. Here it fails in most steps, as the table counts. The sum of the components still has
# a positive variance, so the algorithm runs, but the components should not be read on their own.

# %%
broken = pd.Series(
    {f"M = {m}": runs[3, m].violations for m in memories}, name="steps that break 4.7"
)
study.score(
    "inequality 4.7", f"{broken.sum()} of {8 * steps} steps break it", holds=not broken.any()
)
study.table(broken.to_frame().T, "inequality_4_7")

# %% [markdown]
# ## Figures 18 and 20: predictions and lost hires
#
# The paper's best fits are $K = 3$ with $M = 11$, and $K = 1$ with $M = 1$.

# %%
fillable = pd.Series(queue.fillable, months)
predicted = pd.Series(runs[3, 11].predicted * queue.trend, months).iloc[12:]
_, ax = plt.subplots()
ax.plot(fillable, label="fillable openings")
ax.plot(predicted, "--", label="predicted a month before")
caption = f"Fillable openings and their predictions with K = 3 and M = 11 (R² = {fits[3][11]:.2f})."
show_by_month(ax, 18, "Fillable job openings", "thousands", caption)


# %%
def lost_hires(run):
    return pd.Series(queue.in_jobs(run.censored), months)


def compare(number, series, largest):
    _, ax = plt.subplots()
    mirror(ax, months, series)
    ax.set_ylim(np.array([-1.1, 1.1]) * largest)
    totals = " and ".join(f"{lost.sum():,.0f} thousand ({name})" for name, lost in series.items())
    title = "Hires lost for want of openings"
    show_by_month(ax, number, title, "thousands a month", f"Estimated lost hires total {totals}.")


lost = {"K = 3, M = 11": lost_hires(runs[3, 11]), "K = 1, M = 1": lost_hires(runs[1, 1])}
compare(20, lost, max(map(max, lost.values())))

# %%
by_year = pd.DataFrame(lost).groupby(months.year.rename("year")).sum()
study.table(by_year.round().astype(int), "lost_hires_by_year", digits=4)

# %%
share = (by_year.iloc[:, 0] / by_year.iloc[:, 0].sum()).reindex(range(2000, 2014), fill_value=0)
main, lesser = share[[2009, 2010]], share[[2002, 2003]]
other = share.drop([*main.index, *lesser.index])
more = by_year.iloc[:, 0].sum() / by_year.iloc[:, 1].sum()
link = steady.unstack().corr(
    pd.Series({c: lost_hires(r).sum() for c, r in long.items()}), "spearman"
)
misses = pd.DataFrame({"model": predicted - fillable, "naive": fillable.diff()})
model_miss, naive_miss = (misses["2009-01":"2009-06"] ** 2).mean() ** 0.5

# %%
statements = {
    "anticipates": (f"{model_miss:.0f} against {naive_miss:.0f}", model_miss < naive_miss),
    "2009": (f"{main.sum():.0%} of the total", main.sum() > 0.5),
    "2002": (f"{lesser.sum():.0%} of the total", lesser.min() > 0.01 and lesser.sum() < main.sum()),
    "no other": (f"{other.max():.0%} in {other.idxmax()}", other.max() < lesser.min()),
    "more with flows": (more, more > 1.1),
    "grows with fit": (link, link > 0),
}
for key, (evidence, holds) in statements.items():
    study.score(key, evidence, holds=holds)
study.show(*statements)

# %% [markdown]
# ## Figures 21 and 22: a graduated boundary
#
# With $\omega > 1$, hires start to be lost before fillable openings reach zero (see
# `graduated_boundaries`). The paper tests each $\omega$ on ten simulations, with the real
# separations and hires. It may have refitted for each; we fit once for all ten, and start them from
# the observed first year. A few fits are unusable: where 4.7 fails, averaging the components can
# give a negative variance, and at $\omega = 4$ the algorithm can run away (see `dm_algorithm`). We
# redo those, and count them.

# %%
known = {"start": queue.stock[11], "history": np.diff(queue.stock[:12])}
known["covariates"] = orthogonalise(flows, 11)


def usable_fit(omega, rng, steps=steps):
    for redone in range(20):
        with suppress(ValueError):
            run = fit(flows, 11, rng, omega, steps)
            simulate = partial(simulate_queue, run.model, len(flows), omega=omega, rng=rng, **known)
            if run.settled:
                return run, np.std([simulate().stock * queue.trend for _ in range(10)], 1), redone
    raise ValueError(f"no fit with ω = {omega} is usable: change first_month or last_month")


# %%
rng = study.rng("Figure 21")
sharp, mild, strong = (lost_hires(usable_fit(omega, rng, 2 * steps)[0]) for omega in (1, 2, 4))
largest = np.max([sharp, mild, strong])
compare(21, {"ω = 1": sharp, "ω = 2": mild}, largest)
compare(22, {"ω = 1": sharp, "ω = 4": strong}, largest)

# %% [markdown]
# We call a month's loss visible if it is over 1% of the largest.

# %%
visible = pd.DataFrame({1: sharp, 4: strong}) > 0.01 * strong.max()
in_2011 = visible[4][months.year == 2011].sum()
moved = [(graduated - sharp).abs().sum() / sharp.sum() for graduated in (mild, strong)]
study.score("similar", sharp.corr(mild), holds=sharp.corr(mild) > 0.9)
study.score("similar size", mild.sum() / sharp.sum(), holds=mild.sum() < 1.25 * sharp.sum())
study.score("more pronounced", "{:.0%}, {:.0%}".format(*moved), holds=moved[1] > moved[0])
counts = visible.sum()
study.score("broader", f"{counts[4]} months against {counts[1]}", holds=counts[4] > counts[1])
study.score("2011", f"{in_2011} months", holds=in_2011 > 6)
study.show("similar", "similar size", "more pronounced", "broader", "2011")

# %% [markdown]
# ## Table 12: which $\omega$?
#
# The standard deviations (STD) of the ten simulated series are compared with the observed one:
# "% Error" is the error of their mean, and "quantile" the share of them at or below it. Those
# columns are random, so we repeat the table and ask whether the printed values lie in the central
# 99% of the repeats, a wide target here. The line "reproduced" is our first repeat.

# %%
omegas = np.array([1.0, 1.1, 1.2, 2.0, 4.0])


def table_row(omega, rng):
    run, std, redone = usable_fit(omega, rng)
    ratio = std / queue.fillable.std()
    error, quantile = 100 * abs(ratio.mean() - 1), 100 * np.mean(ratio <= 1)
    return [*results(run), std.min(), std.max(), error, quantile, redone]


# %%
rows = study.replicate(lambda rng: [table_row(w, rng) for w in omegas], repeats, "Table 12")
table_12 = rows[:, :, :-1]
print(f"Fits redone to get {repeats} for each ω: {rows[:, :, -1].sum(axis=0).astype(int)}")
study.score_table("Table 12", table_12[0], draws=table_12)

# %%
fit_by_omega = np.median(table_12[:, :, 3], axis=0)
fall = fit_by_omega[0] - fit_by_omega
study.score("falls", ", ".join(f"{x:.3f}" for x in fit_by_omega), holds=all(np.diff(fall) > 0))
study.score("flat", fall[3], holds=fall[3] < 0.03)
study.score("lower at 4", fall[4], holds=fall[4] > 0.03)
apart = np.abs(table_12[0, 0, :4] - results(runs[3, 11])).max()
study.score("same model", apart, holds=apart < 0.01)
study.show("falls", "flat", "lower at 4", "same model")

# %% [markdown]
# The paper prefers $\omega = 1.1$ because in its one table that row has the least error and the
# quantile nearest 50%, while the ranges for $\omega = 1$ and 4 miss the observed STD. How often do
# those things happen? Ties count for every row that shares them.

# %%
error, off_centre = table_12[:, :, 6], np.abs(table_12[:, :, 7].round() - 50)
events = {
    "least error": error == error.min(axis=1, keepdims=True),
    "quantile nearest 50%": off_centre == off_centre.min(axis=1, keepdims=True),
    "range misses": off_centre == 50,
}
often = pd.DataFrame({name: 100 * event.mean(axis=0) for name, event in events.items()}, omegas)
winners = often.idxmax().tolist()[:2]
study.score("best omega", "ω = {:g} and {:g}".format(*winners), holds=winners == [1.1, 1.1])
study.table(often.rename_axis(index="ω", columns="% of repeats"), "which_omega")

# %%
study.show("best omega")

# %% [markdown]
# ## How much hangs on the preparation of the data?
#
# The floor touches the data, so some months have no fillable openings, and the trend needs their
# logarithm. The paper does not say what it did. We leave them out of the trend; the table also
# raises them to a thousand openings.

# %%
raised = JobQueue(queue.floor, queue.fillable, exponential_trend(np.maximum(queue.fillable, 1)))
choices = {
    "published (K = 1, M = 1)": study.printed("Table 10").iloc[0],
    "zeros left out of the trend": results(runs[1, 1]),
    "zeros raised to a thousand": results(fit(None, 1, study.rng("raised"), queue=raised), raised),
}
study.table(pd.DataFrame(choices).T, "sensitivity")

# %% [markdown]
# And what can a revision do? We change every figure at random by 2%, independently, and refit. The
# standard deviations in the table are the yardstick for our tolerances.


# %%
def revised(rng):
    new = data * rng.lognormal(0, 0.02, data.shape)
    queue, both = JobQueue.from_data(new), new[["separations", "hires"]]
    designs = [(None, 1), (relative_flows(both[:-1]), 11), (relative_flows(both[1:]), 11)]
    runs = [fit(*design, rng, queue=queue) for design in designs]
    alone, two_months, one_month = (results(run, queue) for run in runs)
    as_printed = [runs[1].violations == 0, two_months["R²"] > one_month["R²"]]
    return [*alone, *two_months, queue.fillable.std(), *as_printed]


# %%
revisions = study.replicate(revised, repeats, "revisions")
print(f"The STD of fillable openings varies by {revisions[:, 8].std() / fillable.std():.1%}.")
print(f"Inequality 4.7 holds after {revisions[:, 9].sum():.0f} of {repeats} revisions.")
print(f"Flows two months before predict better after {revisions[:, 10].sum():.0f} of them.")
spread = pd.DataFrame(revisions[:, :8].std(axis=0).reshape(2, 4), columns=["ρ", "θ", "τ", "R²"])
study.table(spread.set_axis(["K = 1, M = 1", "K = 3, M = 11"]), "revisions", digits=2)

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# For the bundled data and the paper's months:
#
# - The main findings survive the revision of the data. Separations and hires help most with a
#   memory of eleven months, and most of the lost hiring falls in 2009 and 2010.
# - The timing is firmer than the size. The total depends on the covariates, on $\omega$, and on a
#   floor that two months fix, so that small revisions move the drift a long way.
# - Table 12 cannot single out $\omega = 1.1$: the winner changes from one repeat to the next.
# - Revisions of this size explain neither the failure of inequality 4.7 nor why the more recent
#   flows predict better for us. The tolerance on $R^2$ exceeds most gaps between memories, so
#   the orderings are the sharper test.
# - Every $R^2$ here is in sample, and the memory was chosen to maximise it.
