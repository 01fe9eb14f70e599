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
# **Our data are a later release than the paper's:** the same series and months, as the Bureau of
# Labor Statistics published them in 2020. To use today's figures, download the FRED series
# `JTUJOL`, `JTUHIL` and `JTUTSL` and name the three files below. Claims are then not judged.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # repeats behind each tolerance and sampling range
steps = 500  # steps of the DM algorithm
openings_file = ""  # FRED download of job openings (JTUJOL); empty uses the bundled data
hires_file = ""  # FRED download of hires (JTUHIL)
separations_file = ""  # FRED download of total separations (JTUTSL)
dayfirst = None  # type: bool|None whether 6/1/15 in those files means 6 January
first_month = ""  # such as 2005-01; empty takes the first month of the data
last_month = ""  # empty takes the paper's June 2013, or the last month of your files
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from numpy.lib.stride_tricks import sliding_window_view

from queuelib.papers.fendick_2013.dm import r_squared
from queuelib.papers.fendick_2013.jobs import (
    JobQueue,
    exponential_trend,
    fit_and_simulate,
    fit_jobs,
    relative_flows,
)
from queuelib.papers.fendick_2013.laws import censored_isf, end_of_period
from queuelib.papers.fendick_2013.net_input import fit_net_input, orthogonal_sums
from queuelib.study import Study, datasets
from queuelib.study.mirror import mirror
from queuelib.study.verdicts import CHANCE, sampling_range

study = Study("fendick_2013/job_openings", globals())

files = {"openings": openings_file, "hires": hires_file, "separations": separations_file}
if any(files.values()):
    downloads = datasets.jolts_downloads(files, dayfirst)
    data = datasets.select_months(downloads, first_month, last_month)
else:
    data = datasets.select_months(datasets.jolts(), first_month, last_month or "2013-06")
months = data.index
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


def show_lost_hires(number, series, largest):
    _, ax = plt.subplots(figsize=(8, 3.2))
    mirror(ax, months, series)
    ax.set_ylim(-1.1 * largest, 1.1 * largest)
    totals = " and ".join(f"{lost.sum():,.0f} thousand ({name})" for name, lost in series.items())
    title = "Hires lost for want of openings"
    show_by_month(ax, number, title, "thousands a month", f"Estimated lost hires total {totals}.")


def judge(statements):
    for key, (evidence, holds) in statements.items():
        study.score(key, evidence, holds=holds)
    return study.show(*statements)


# %% [markdown]
# ## From openings to a queue
#
# The data are each month's openings, hires and separations (people leaving a job), outside farming
# and not seasonally adjusted. Hires and separations are called the *flows*.

# %% tags=["hide-input"]
for number, name in enumerate(["openings", "separations", "hires"], start=14):
    _, ax = plt.subplots(figsize=(8, 2.4))
    ax.plot(data[name], label=name)
    ax.set_ylim(0, 1.05 * data.max(axis=None))
    span = f"{data[name].min():,.0f} to {data[name].max():,.0f}"
    caption = f"The {len(months)} months' {name} range from {span} thousand."
    show_by_month(ax, number, f"US nonfarm {name}", "thousands", caption)

# %% [markdown]
# Openings never come near zero, because filling one takes time. Openings divided by hires is that
# time, in months. The paper fits the closest straight line that stays below this ratio, and takes
# it as the least time possible: the *floor*. So the floor times the hires is a number of openings
# that are too new to be filled, and only the rest are *fillable*.
#
# Fillable openings do reach zero. Divided by their exponential trend, they are the stock $q$ that
# the model describes. Each flow is divided by its own trend too, less 1, so that 0.1 means a tenth
# above the trend.

# %%
queue = JobQueue.from_data(data)
fillable = (data["openings"] / data["hires"] - queue.floor) * data["hires"]
stock = fillable.to_numpy() / exponential_trend(fillable.to_numpy())
assert np.allclose(stock, queue.stock)
flows = relative_flows(data[["separations", "hires"]].iloc[:-1])

# %% tags=["hide-input"]
months_to_fill = data["openings"] / data["hires"]
touching = " and ".join(months[queue.fillable == 0].strftime("%B %Y"))
_, ax = plt.subplots(figsize=(8, 3))
ax.plot(months_to_fill, label="openings / hires")
ax.plot(months, queue.floor, "--", label="floor")
caption = f"The time to fill an opening touches its floor in {touching}."
show_by_month(ax, 17, "Average time to fill an opening", "months", caption)

lowest = data["openings"].min() / data["openings"].mean()
relative = pd.DataFrame(relative_flows(data[["separations", "hires"]]), months)
by_month = relative.groupby(months.month).transform("mean")
swing, explained = by_month.std(), by_month.var() / relative.var()
seasons = "swings of {:.1%}, {:.1%}; {:.0%}, {:.0%} of variance".format(*swing, *explained)
study.score("months", len(months))
judge(
    {
        "above zero": (lowest, lowest > 0.25),
        "seasons": (seasons, explained.min() > 0.25 and swing[0] < swing[1]),
        "half a month": (months_to_fill.min(), abs(months_to_fill.min() - 0.5) < 0.1),
    }
)

# %% [markdown]
# ## The model and the method
#
# Each month $q_n = q_{n-1} + z_n + l_n$. The *net input* $z$ is new openings less the demand for
# them, and $l \ge 0$ is the demand lost because the stock ran out. Only $q$ is seen. The net input
# has a long-run mean, or *drift*, $\rho$, a volatility $\theta$, and a tendency $\tau$ to reverse
# what it did in the last $M$ months, its *memory*. The notebook [`simulation`](simulation.ipynb)
# writes out these laws.
#
# The flows may help to predict the net input. So the paper splits its sum over the last $M$ months
# into $K$ uncorrelated parts, the *components*. With $K = 3$, one is the part that separations
# explain, one is what hires explain beyond that, and one is the unexplained rest. With $K = 1$ the
# flows are not used, and there is only the rest.
#
# To fit the model, regress the net input of those $M$ months and the next one on each component.
# The slope $\xi_i$ and the component's variance $\gamma_i$ give its shares of $\theta$ and of
# $\tau$, which add up to the whole. The intercept gives $\rho$.
#
# $$\theta_i = \gamma_i\,(1 + 1/M - \xi_i), \qquad \tau_i = \gamma_i\,(1 - \xi_i) / M.$$


# %%
def regress(z, flow_sums, memory, cap=np.inf):
    recent = sliding_window_view(z[:-1], memory).sum(axis=1)
    explained = np.array([sums * np.polyfit(sums, recent, 1)[0] for sums in flow_sums])
    components = np.vstack([recent - explained.sum(axis=0), explained])
    longer = recent + z[memory:]
    xi = np.minimum([np.polyfit(sums, longer, 1)[0] for sums in components], cap)
    intercept = longer.mean() - xi @ components.mean(axis=1)
    rho = intercept / (memory + 1 - memory * xi[0])
    thetas = components.var(axis=1) * (1 + 1 / memory - xi)
    taus = components.var(axis=1) * (1 - xi) / memory
    # The next z is normal, with this variance and the mean level + slope * (the last M months' z).
    level, slope, variance = intercept + (xi[1:] - xi[0]) @ explained, xi[0] - 1, thetas @ xi
    return (rho, thetas.sum(), taus.sum()), level, slope, variance


flow_sums = orthogonal_sums(flows, len(flows), 11)  # over 11 months, and made uncorrelated
params, *_ = regress(np.diff(stock), flow_sums, 11)
assert np.allclose(params, fit_net_input(np.diff(stock), flows, memory=11).params)

# %% [markdown]
# That regression needs $z$, which is hidden. So the paper's [DM algorithm](dm_algorithm.ipynb)
# first supposes that nothing was lost. Each *step* then fits the regression, and draws each month's
# loss anew from its law given the stock at both ends of the month (`censored_isf`). The estimates
# are means over the steps.
#
# Each step also simulates every month's closing stock from its opening one (`end_of_period`), and
# the mean of these is a prediction. It uses flows that end two months before the month predicted.
# $R^2$ is the share of the variance of fillable openings that it explains.


# %%
def plain_dm(flow_sums, memory, rng, cap=np.inf):
    z, estimates = np.diff(stock), []
    lost, predicted = np.zeros((2, steps, len(stock)))
    for step in range(steps):
        (rho, theta, tau), level, slope, variance = regress(z, flow_sums, memory, cap)
        estimates.append([rho, theta, tau])
        for n in range(memory, len(z)):
            start, end = stock[n], stock[n + 1]
            mean = level[n - memory] + slope * z[n - memory : n].sum()
            lost[step, n + 1] = censored_isf(1 - rng.random(), end, start, mean, variance, theta)
            z[n] = end - start - lost[step, n + 1]
            guess = rng.normal(mean, variance**0.5)
            predicted[step, n + 1] = end_of_period(start, guess, theta, rng.exponential())
    fit = r_squared(fillable, predicted.mean(axis=0) * queue.trend, memory)
    return [*np.mean(estimates, axis=0), fit, queue.in_jobs(lost.mean(axis=0)).sum()]


# %% [markdown]
# The paper fits eight memories, with and without the flows. We do so with the library's compiled
# version, and add $M = 10$, which its text discusses.

# %%
memories = [1, 2, 3, 5, 7, 9, 11, 13]
cases = [(k, m) for k in (1, 3) for m in sorted([*memories, 10])]


def fit_cases(queue, flows, cases, steps, rng):
    given = {1: None, 3: flows}
    return {(k, m): fit_jobs(queue, given[k], m, steps=steps, rng=rng) for k, m in cases}


fits = fit_cases(queue, flows, cases, steps, study.rng("Tables 10 and 11"))
plain = plain_dm(flow_sums, 11, study.rng("plain"))
if study.judged:  # fewer steps are too noisy to compare
    compiled = [*fits[3, 11].run.trace[1:].mean(axis=0), fits[3, 11].estimates[3]]
    assert np.allclose(plain[:4], compiled, rtol=0.02, atol=0.003)

# %% [markdown]
# ## How close should we come?
#
# The Bureau revises its figures, so we cannot expect the printed digits. We found no copy of the
# paper's release, but we did find ten year-on-year changes as the Bureau published them in 2013.
# Their root-mean-square difference from our data shows how large revisions are. A change is made of
# two months' figures, so we divide by $\sqrt 2$ to get the revision of one.

# %%
shifts = datasets.jolts_revisions().groupby("series")
revision = shifts.agg(lambda shift: np.sqrt(np.mean(shift**2) / 2))
study.table(pd.DataFrame({"figures": shifts.size(), "revision (%)": 100 * revision}), "revisions")

# %% [markdown]
# One rule turns that into every tolerance (a *parametric bootstrap*). We make a *random revision*,
# which changes each month's figures at random by about that much, and refit with a fifth of the
# steps. We repeat this many times. An estimate's tolerance is the distance from our own value that
# 99% of the refits stay within.

# %% tags=["hide-input"]
omegas = [1.0, 1.1, 1.2, 2.0, 4.0]
printed_cases = [(k, m) for k in (1, 3) for m in memories]


def yearly_shares(fit):
    by_year = pd.Series(fit.lost_hires).groupby(months.year).sum()
    return (by_year / by_year.sum()).reindex(range(2000, 2014), fill_value=0)


def no_other_year(shares):
    return shares.drop([2002, 2003, 2009, 2010]).max() < shares[[2002, 2003]].min()


def naive_r_squared(queue):
    return r_squared(queue.fillable, np.roll(queue.fillable, 1), memory=0)


def r_squared_by_memory(fits):
    return pd.Series({case: fit.estimates[3] for case, fit in fits.items()}).unstack(0)


def rankings(explained):
    """Return the M of the three largest gains, the best two for K = 1, and the best for K = 3."""
    widest = sorted((explained[3] - explained[1]).nlargest(3).index)
    return widest, explained[1].nlargest(2).index.tolist(), explained[3].idxmax()


def estimates_if_settled(queue, flows, **options):
    try:
        fit = fit_jobs(queue, flows, 11, **options)
    except ValueError:
        return np.full(4, np.nan)
    return fit.estimates if fit.run.settled else np.full(4, np.nan)


def refit_revised(rng):
    new = data * rng.lognormal(0, revision[data.columns], data.shape)
    queue, both = JobQueue.from_data(new), new[["separations", "hires"]].to_numpy()
    flows, short = relative_flows(both[:-1]), {"steps": max(steps // 5, 1), "rng": rng}
    refits = fit_cases(queue, flows, printed_cases, **short)
    best = refits[3, 11]
    graduated = [estimates_if_settled(queue, flows, omega=w, **short) for w in omegas[1:]]
    recent = fit_jobs(queue, relative_flows(both[1:]), 11, **short)
    rows = [fit.estimates for fit in [*refits.values(), best]] + graduated
    refits |= fit_cases(queue, flows, [(1, 10), (3, 10)], **short)
    widest, best_alone, best_with_flows = rankings(r_squared_by_memory(refits))
    as_printed = [
        best.run.violations == 0,
        best.estimates[3] > recent.estimates[3],
        no_other_year(yearly_shares(best)),
        widest == [9, 10, 11],
        best_alone == [1, 11],
        best_with_flows == 11,
    ]
    return [queue.fillable.std(), naive_r_squared(queue), *as_printed, *np.ravel(rows)]


def tolerance(ours, refits):
    margin = np.nanquantile(np.abs(refits - ours), 1 - CHANCE, axis=0)
    return {"low": ours - margin, "high": ours + margin}


revised = study.replicate(refit_revised, repeats, "revisions")
revised_std, revised_naive, keeps_4_7, older_flows_win, no_other = revised[:, :5].T
same_widest, same_best_alone, same_best_with_flows = revised[:, 5:8].T
revised_10, revised_11, revised_12 = np.split(revised[:, 8:].reshape(repeats, -1, 4), [8, 16], 1)

# %% [markdown]
# ## Tables 10 and 11: without and with the flows

# %% tags=["hide-input"]
table_10, table_11 = (np.array([fits[k, m].estimates for m in memories]) for k in (1, 3))
study.score_table("Table 10", table_10, **tolerance(table_10, revised_10))

# %% tags=["hide-input"]
study.score_table("Table 11", table_11, **tolerance(table_11, revised_11))

# %% tags=["hide-input"]
study.plot_ranges("Table 10")
study.plot_ranges("Table 11")

# %% [markdown]
# Could a wrong model pass? We hold the fit that ignores the flows against Table 11, which is for
# the fit that uses them. A sharper test is the *gain* in $R^2$ from the flows, since a revision
# moves both fits together. We also check two numbers in the text: the $R^2$ of predicting no
# change, and the standard deviation of fillable openings.

# %% tags=["hide-input"]
limits = tolerance(table_11, revised_11)
last_digit = np.array([0.001, 0.001, 0.001, 0.01])
margin = limits["high"] - table_11 + last_digit / 2
passes = np.abs(table_10 - study.printed("Table 11")) <= margin
print(f"The K = 1 fit passes {passes.sum(axis=None)} of the {passes.size} cells of Table 11.")
alike = (study.printed("Table 10") - study.printed("Table 11")).abs() < 1.5 * last_digit
print(f"The paper's own two tables are within one last digit in {alike.sum(axis=None)} cells.")

gain_in_fit = (memories.index(11), 3)
gain, naive = (table_11 - table_10)[gain_in_fit], naive_r_squared(queue)
study.score("gain", gain, **tolerance(gain, (revised_11 - revised_10)[:, *gain_in_fit]))
study.score("naive", naive, **tolerance(naive, revised_naive))
study.score("observed STD", queue.fillable.std(), **tolerance(queue.fillable.std(), revised_std))
study.show("gain", "naive", "observed STD")

# %% tags=["hide-input"]
by_memory = r_squared_by_memory(fits)
fig, ax = plt.subplots(figsize=(8, 3.2))
for k, table, colour in ((1, "Table 10", "C0"), (3, "Table 11", "C1")):
    ax.plot(by_memory[k], "o-", color=colour, label=f"K = {k}, reproduced")
    ax.plot(memories, study.printed(table)["R²"], "x:", color=colour, label=f"K = {k}, published")
ax.set(title="Fit of the one-month predictions", xlabel="memory M (months)", ylabel="R²")
ax.set_xticks(by_memory.index)
ax.legend()
peak = f"{by_memory[3].max():.2f} for M = {by_memory[3].idxmax()}"
study.figure(fig, "figure_19", f"With separations and hires, R² peaks at {peak}.")

# %% [markdown]
# The text ranks these fits in several ways. Some of them are closer than the algorithm's own noise,
# so the values shown come from runs ten times as long. A ranking is judged as a number is: it
# passes if it holds after at least 1% of the random revisions, and the pass is *weak* if its
# opposite would pass too.
#
# Two remarks are about that noise itself. The paper saw the flows make the fit worse at $M = 1$,
# which we judge on reruns of that pair of fits. It expects that they would always help, given
# enough steps, which we judge on the long runs.

# %% tags=["hide-input"]
rng = study.rng("long runs")
long = fit_cases(queue, flows, cases, 10 * steps, rng)
steady = r_squared_by_memory(long)
widest, best_alone, best_with_flows = rankings(steady)
gains, poorest = steady[3] - steady[1], by_memory.min(axis=None)
recent_flows = relative_flows(data[["separations", "hires"]].iloc[1:])
recent = fit_jobs(queue, recent_flows, 11, steps=10 * steps, rng=rng).estimates[3]


def gain_at_one_month(rng):
    pair = fit_cases(queue, flows, [(1, 1), (3, 1)], steps, rng)
    return pair[3, 1].estimates[3] - pair[1, 1].estimates[3]


reruns = study.replicate(gain_at_one_month, repeats, "M = 1")
judge(
    {
        "agreement": (f"M = {widest}", same_widest),
        "worse at 1": (f"mean gain {reruns.mean():.3f}", reruns < 0),
        "always better": (gains.min(), gains.min() > 0),
        "near naive": (poorest, abs(poorest - naive) < 0.02),
        "best alone": (f"M = {best_alone}", same_best_alone),
        "best with flows": (f"M = {best_with_flows}", same_best_with_flows),
        "two months": (f"{steady[3][11]:.3f} against {recent:.3f}", older_flows_win),
    }
)

# %% [markdown]
# ## A component with a negative variance
#
# Each $\theta_i$ is a variance, so the model needs $\xi_i < 1 + 1/M$: the paper's inequality 4.7.
# Section 4.2 reports that the author had not seen it fail. It adds that constrained least squares
# could enforce it, though the estimates would then in general no longer converge to the truth. The
# components are uncorrelated, so the constraint only caps each slope.
#
# On our data the inequality does fail. We compare the best fit, $K = 3$ with $M = 11$, with its
# constrained version on the same random numbers.

# %%
constrained = plain_dm(flow_sums, 11, study.rng("plain"), cap=1 + 1 / 11)
if study.judged:  # what the conclusions say of it
    assert np.allclose(constrained, plain, rtol=0.1, atol=0.002)

# %% tags=["hide-input"]
broken = sum(fits[3, m].run.violations for m in memories)
study.score("inequality 4.7", f"{broken} of {8 * steps} steps break it", holds=broken == 0)
print(f"Inequality 4.7 fails in {broken:,} of the {8 * steps:,} steps behind Table 11.")
versions = {
    "published": [*study.printed("Table 11").loc["M = 11"], np.nan],
    "least squares": plain,
    "constrained least squares": constrained,
    "without the flows": [*fits[1, 11].estimates, fits[1, 11].lost_hires.sum()],
}
versions = pd.DataFrame(versions, ["ρ", "θ", "τ", "R²", "lost hires (thousands)"]).T
study.table(versions, "inequality_4_7")

# %% [markdown]
# ## Figures 18 and 20: predictions and lost hires

# %% tags=["hide-input"]
best, alone = fits[3, 11], fits[1, 1]
predicted = pd.Series(best.predicted, months).iloc[12:]
_, ax = plt.subplots(figsize=(8, 3.2))
ax.plot(fillable, label="fillable openings")
ax.plot(predicted, "--", label="predicted a month before")
caption = f"Fillable openings, predicted with K = 3 and M = 11 (R² = {best.estimates[3]:.2f})."
show_by_month(ax, 18, "Fillable job openings", "thousands", caption)
lost = {"K = 3, M = 11": best.lost_hires, "K = 1, M = 1": alone.lost_hires}
show_lost_hires(20, lost, max(map(max, lost.values())))
by_year = pd.DataFrame(lost).groupby(months.year.rename("year")).sum()
study.table(by_year.round().astype(int), "lost_hires_by_year", digits=4)

# %% tags=["hide-input"]
shares = yearly_shares(best)
main, lesser = shares[[2009, 2010]], shares[[2002, 2003]]
other = shares.drop([*main.index, *lesser.index])
more = best.lost_hires.sum() / alone.lost_hires.sum()
totals = pd.Series({case: fit.lost_hires.sum() for case, fit in long.items()})
link = steady.unstack().corr(totals, "spearman")
misses = pd.DataFrame({"model": predicted - fillable, "naive": fillable.diff()})
model_miss, naive_miss = (misses["2009-01":"2009-06"] ** 2).mean() ** 0.5
judge(
    {
        "anticipates": (f"{model_miss:.0f} against {naive_miss:.0f}", model_miss < naive_miss),
        "2009": (f"{main.sum():.0%} of the total", main.sum() > 0.5),
        "2002": (f"{lesser.sum():.0%} of it", lesser.min() > 0.01 and lesser.sum() < main.sum()),
        "no other": (f"{other.max():.0%} in {other.idxmax()}", no_other),
        "more with flows": (more, more > 1.1),
        "grows with fit": (link, link > 0),
    }
)

# %% [markdown]
# With the bundled data, the three statements below do not hold as they stand. The table counts the
# random revisions after which each holds. As with the numbers, what occurs after 1% of them is not
# held against the paper, but such a pass is weak.

# %% tags=["hide-input"]
rescued = {
    "inequality 4.7 holds at M = 11": keeps_4_7.sum(),
    "flows two months before predict better than one": older_flows_win.sum(),
    "no other year loses hires to speak of": no_other.sum(),
}
study.table(pd.Series(rescued, name=f"of {repeats} revisions").astype(int), "after_revisions")

# %% [markdown]
# ## Table 12, Figures 21 and 22: a graduated boundary
#
# Hires may start to be lost before fillable openings reach zero. A number $\omega$
# [says how early](graduated_boundaries.ipynb): 1 is the sharp boundary used so far. For each
# $\omega$ the paper fits $K = 3$ with $M = 11$, simulates ten series from the fit, and compares
# their standard deviations (STD) with the observed one. "% Error" is the error of their mean, and
# "quantile" the share of them at or below it.


# %%
def table_row(omega, rng):
    fit, simulated, set_aside = fit_and_simulate(
        queue, flows, 11, steps=steps, omega=omega, rng=rng
    )
    std, observed = simulated.std(axis=1), queue.fillable.std()
    error, quantile = 100 * abs(std.mean() / observed - 1), 100 * np.mean(std <= observed)
    return [*fit.estimates, std.min(), std.max(), error, quantile, set_aside, *fit.lost_hires]


rows = study.replicate(lambda rng: [table_row(w, rng) for w in omegas], repeats, "Table 12")
table_12, set_aside, losses = rows[..., :8], rows[..., 8], rows[..., 9:]

# %% [markdown]
# The STD columns are random, so we repeat the whole table and ask whether the printed values lie in
# the central 99% of the repeats. The line "reproduced" is our first repeat. We also test those
# columns together, by the joint test that [`dm_algorithm`](dm_algorithm.ipynb) explains, and try
# that test on a wrong model: a sharp boundary in every row. Now and then a fit is unusable, because
# its estimates keep growing or its components add up to a negative variance. We count those.

# %% tags=["hide-input"]
print(f"Unusable fits made again, by ω: {set_aside.sum(axis=0).astype(int)}")
print(f"Unusable refits left out of the tolerances: {np.isnan(revised_12[..., 0]).sum(axis=0)}")
low, high = np.apply_along_axis(sampling_range, 0, table_12)
low[:, :4], high[:, :4] = tolerance(table_12[0, :, :4], revised_12).values()
study.score_table("Table 12", table_12[0], low=low, high=high)

# %% tags=["hide-input"]
study.plot_ranges("Table 12")
always_sharp = np.stack([np.roll(table_12[:, 0], row, axis=0) for row in range(5)], axis=1)
study.score_jointly("Table 12", table_12, wrong={"a sharp boundary in every row": always_sharp})

# %% [markdown]
# The paper prefers $\omega = 1.1$, whose row has the least error and the quantile nearest 50%. How
# often does each row win? A tie counts as a win for each row in it.

# %% tags=["hide-input"]
error, off_centre = table_12[..., 6], np.abs(table_12[..., 7].round() - 50)
least_error = error == error.min(axis=1, keepdims=True)
nearest = off_centre == off_centre.min(axis=1, keepdims=True)
wins = {"least error": least_error, "quantile nearest 50%": nearest, "both": least_error & nearest}
often = pd.DataFrame({name: 100 * won.mean(axis=0) for name, won in wins.items()}, omegas)
study.table(often.rename_axis(index="ω", columns="% of repeats"), "which_omega")

# %% tags=["hide-input"]
fall = table_12[:, :1, 3] - table_12[:, :, 3]
typical = ", ".join(f"{fit:.3f}" for fit in np.median(table_12[:, :, 3], axis=0))
apart = np.abs(table_12[:, 0, :4] - best.estimates).max(axis=1)
judge(
    {
        "falls": (typical, np.all(np.diff(fall) > 0, axis=1)),
        "flat": (np.median(fall[:, 3]), fall[:, 3] < 0.03),
        "lower at 4": (np.median(fall[:, 4]), fall[:, 4] > 0.03),
        "same model": (np.median(apart), apart < 0.01),
        "1.1 wins": (f"{often['both'][1.1]:.0f}% of repeats", wins["both"][:, 1]),
    }
)

# %% tags=["hide-input"]
rng = study.rng("Figure 21")
drawn = {
    w: fit_and_simulate(queue, flows, 11, steps=2 * steps, omega=w, rng=rng)[0].lost_hires
    for w in (1, 2, 4)
}
for number, w in ((21, 2), (22, 4)):
    show_lost_hires(number, {"ω = 1": drawn[1], f"ω = {w}": drawn[w]}, np.max([*drawn.values()]))

# %% [markdown]
# We judge these figures on the repeats of Table 12, and call a month's loss visible if it is over
# 1% of the largest.

# %% tags=["hide-input"]
sharp, _, plausible, mild, strong = losses.swapaxes(0, 1)
timing = np.array([np.corrcoef(pair)[0, 1] for pair in zip(sharp, mild, strict=True)])
growth = plausible.sum(axis=1) / sharp.sum(axis=1)
moved = np.abs([mild - sharp, strong - sharp]).sum(axis=2) / sharp.sum(axis=1)
visible = np.array([sharp, strong]) > 0.01 * strong.max(axis=1, keepdims=True)
counts, in_2011 = visible.sum(axis=2), visible[1][:, months.year == 2011].sum(axis=1)
judge(
    {
        "similar": (np.median(timing), timing > 0.9),
        "plausible size": (np.median(growth), growth < 1.25),
        "more pronounced": ("{:.0%}, {:.0%}".format(*np.median(moved, 1)), moved[1] > moved[0]),
        "broader": ("{:.0f}, {:.0f} months".format(*np.median(counts, 1)), counts[1] > counts[0]),
        "2011": (f"{np.median(in_2011):.0f} months", in_2011 > 6),
    }
)

# %% [markdown]
# ## A choice that the paper leaves open
#
# The trend is fitted to logarithms. But where the floor touches the data there are no fillable
# openings, and zero has no logarithm. We left those months out of the trend. Here we raise them to
# a thousand openings instead.

# %% tags=["hide-input"]
raised = JobQueue(queue.floor, queue.fillable, exponential_trend(np.maximum(queue.fillable, 1)))
choices = {
    "published (K = 1, M = 1)": study.printed("Table 10").iloc[0].to_numpy(),
    "zeros left out": alone.estimates,
    "zeros raised": fit_jobs(raised, None, 1, steps=steps, rng=study.rng("raised")).estimates,
}
study.table(pd.DataFrame(choices, ["ρ", "θ", "τ", "R²"]).T, "sensitivity")

# %% tags=["hide-input"]
study.finish()

# %% [markdown]
# ## What to conclude
#
# For the bundled data and the paper's months:
#
# - The main findings survive the revision of the data. Separations and hires help most with a
#   memory of eleven months, and most of the lost hiring falls in 2009 and 2010.
# - These data cannot confirm the digits of Tables 10-12: revisions of the measured size move them
#   so far that the wrong model passes too. Our measure of revisions is rough and probably too
#   large, as the printed values lie well inside their ranges. The gain in $R^2$ does tell the
#   models apart.
# - Inequality 4.7 fails on our data, and we do not know why the paper never saw that. The
#   components should not be read on their own, but enforcing it hardly moves the best fit or its
#   lost hires.
# - The paper found that flows ending two months before predict slightly better than those ending
#   one month before. On our data it is the other way round, and few revisions change that.
# - The timing of the loss is firmer than its size, which grows quickly with $\omega$. And Table 12
#   cannot choose $\omega$: the winner changes from one repeat to the next.
# - Every $R^2$ here is measured on the months that were fitted, and the memory was chosen to
#   maximise it. Real forecasts are likely to do worse.
