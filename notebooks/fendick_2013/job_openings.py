# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How many more jobs could have been filled?
#
# Job openings are a stock that employers add to and job seekers draw down. When it runs low, hires
# are lost for want of openings. How many were lost in the United States, and in which months?
#
# **The paper:** Kerry Fendick, *Queues with Censored Demand and Autoregressive Net Input*, 2013.
# Our copy names no publisher or address. It is the sequel to
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 7: Tables 10-12 and Figures 14-22. It takes about 40 seconds; for
# a quicker run, set `repeats = 4` and `steps = 50`. To change something, edit the cell below and
# choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 200  # repeats behind each tolerance and sampling range
steps: int = 500  # steps of the DM algorithm
openings_file: str = ""  # FRED download of job openings (JTUJOL); empty uses the bundled data
hires_file: str = ""  # FRED download of hires (JTUHIL)
separations_file: str = ""  # FRED download of total separations (JTUTSL)
dayfirst = None  # type: bool|None whether 6/1/15 in those files means 6 January
first_month: str = ""  # such as 2005-01; empty takes the first month of the data
last_month: str = ""  # empty takes the paper's June 2013, or the last month of your files
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, check the parameters and load the data.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.dates import DateFormatter
from numpy.lib.stride_tricks import sliding_window_view

from queuelib.papers.fendick_2013.dm import r_squared
from queuelib.papers.fendick_2013.jobs import (
    JobQueue,
    exponential_trend,
    fit_and_simulate,
    fit_jobs,
    random_revision,
    relative_flows,
)
from queuelib.papers.fendick_2013.laws import censored_isf, end_of_period
from queuelib.papers.fendick_2013.net_input import NetInput, fit_net_input, orthogonal_sums
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study, datasets
from queuelib.study.mirror import mirror
from queuelib.study.tendency import tends_to_rise
from queuelib.study.verdicts import revision_limits, sampling_range


def limits():
    yield "repeats", repeats >= 1, "1 or more"
    yield "steps", steps >= 1, "1 or more"


study = Study("fendick_2013/job_openings", globals(), limits)

files = {"openings": openings_file, "hires": hires_file, "separations": separations_file}
if any(files.values()):
    from queuelib.toolkit.reading.fred import jolts_downloads

    downloads = jolts_downloads(files, dayfirst)
    data = datasets.select_months(downloads, first_month, last_month)
else:
    data = datasets.select_months(datasets.jolts(), first_month, last_month or "2013-06")
months = data.index

# %% [markdown]
# ## From openings to a queue
#
# **Our data are a later release than the paper's:** the same series and months, as the Bureau of
# Labor Statistics published them in 2020. They run on to November 2018. To use today's figures,
# download the FRED series `JTUJOL`, `JTUHIL` and `JTUTSL`, and name the three files above.
#
# The data are each month's openings, hires and separations (people leaving a job), outside farming
# and not seasonally adjusted. Hires and separations are called the *flows*. Openings collapse in
# each recession, and the flows swing with the seasons.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 14-16.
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
    ax.set_ylim(np.array([-1.1, 1.1]) * (np.nan_to_num(largest).max() or 1))
    totals = "; ".join(
        f"{name}: " + ("the fit failed" if np.isnan(lost).any() else f"{lost.sum():,.0f}")
        for name, lost in series.items()
    )
    title = "Hires lost for want of openings"
    show_by_month(ax, number, title, "thousands a month", f"Lost hires, in thousands. {totals}.")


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

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 17.
months_to_fill = data["openings"] / data["hires"]
touching = " and ".join(months[queue.fillable == 0].strftime("%B %Y"))
_, ax = plt.subplots(figsize=(8, 3))
ax.plot(months_to_fill, label="openings / hires")
ax.plot(months, queue.floor, "--", label="floor")
caption = f"The time to fill an opening touches its floor in {touching}."
show_by_month(ax, 17, "Average time to fill an opening", "months", caption)


# %% [markdown]
# ## The model and the method
#
# Each month $q_n = q_{n-1} + z_n + l_n$. The *net input* $z$ is new openings less the demand for
# them, and $l \ge 0$ is the demand lost because the stock ran out. Only $q$ is seen. The net input
# has a long-run mean, or *drift*, $\rho$, a volatility $\theta$, and a tendency $\tau$ to reverse
# what it did in the last $M$ months, its *memory*. [An earlier notebook](simulation.ipynb) writes
# out these laws.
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
    """Return (ρ, θ, τ), and the law of each next net input. `cap` bounds the slopes."""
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
    """Return the estimates of ρ, θ and τ, then R² and the total of lost hires."""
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
# version, and add $M = 10$, which its text discusses. With other months a fit can break down. It is
# then shown as *failed*, and the notebook goes on.

# %%
memories = [1, 2, 3, 5, 7, 9, 11, 13]
cases = [(k, m) for k in (1, 3) for m in sorted([*memories, 10])]


def fit_cases(queue, flows, cases, steps, rng, **options):
    """Fit the queue for each pair of K and M."""
    given = {1: None, 3: flows}
    return {(k, m): fit_jobs(queue, given[k], m, steps=steps, rng=rng, **options) for k, m in cases}


fits = fit_cases(queue, flows, cases, steps, study.rng("Tables 10 and 11"))
if study.judged:  # fewer steps are too noisy to compare
    plain = plain_dm(flow_sums, 11, study.rng("plain"))
    compiled = [*fits[3, 11].run.trace[1:].mean(axis=0), fits[3, 11].estimates[3]]
    assert np.allclose(plain[:4], compiled, rtol=0.02, atol=0.003)

# %% [markdown]
# ## Tables 10 and 11: without and with the flows
#
# The Bureau revises its figures, so we cannot expect the printed digits. Under each of our numbers
# is how far a revision could move it: we revise the data at random, by as much as the Bureau has
# been seen to, and refit many times.
#
# Table 10 uses the openings alone. Down the column of $\theta$, see how our values rise and fall
# with the printed ones. No memory predicts much better than "no change", whose $R^2$ is 0.6.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Refit after random revisions of the data, and compare with Table 10.
omegas = [1.0, 1.1, 1.2, 2.0, 4.0]
revision = datasets.revision_sizes()


def revise(rng):
    """Return the data after a random revision. Separations are revised as much as hires."""
    laws = revision.loc[["openings", "hires", "hires"], ["size", "lag_1", "lag_12"]].to_numpy()
    openings, hires, separations = (random_revision(len(data), *law, rng=rng) for law in laws)
    shared = revision["with_openings"]["hires"]
    hires = shared * openings * laws[1, 0] / laws[0, 0] + np.sqrt(1 - shared**2) * hires
    logs = {"openings": openings, "hires": hires, "separations": separations}
    return data * np.exp(pd.DataFrame(logs, months))


def tables_10_and_11(fits):
    return {
        f"Table {10 + k // 3}": np.array([fits[k, m].estimates for m in memories]) for k in (1, 3)
    }


def stopped_at(fits, step):
    """Return Tables 10 and 11 with the parameters of one step. At step 0 no loss is drawn yet."""
    return {
        item: np.c_[[fits[k, m].run.trace[step] for m in memories], table[:, 3]]
        for k, (item, table) in zip((1, 3), tables_10_and_11(fits).items(), strict=True)
    }


def estimates_by_omega(queue, flows, rng):
    """Return the first four columns of Table 12, with NaN for a fit that does not settle."""
    fits = [fit_jobs(queue, flows, 11, steps=steps, omega=omega, rng=rng) for omega in omegas]
    return np.array([fit.estimates if fit.run.settled else np.full(4, np.nan) for fit in fits])


def r_squared_by_memory(fits):
    return pd.Series({case: fit.estimates[3] for case, fit in fits.items()}).unstack(0)


def yearly_shares(lost_hires):
    by_year = pd.Series(lost_hires).groupby(months.year).sum()
    return (by_year / by_year.sum()).reindex(range(2000, 2014), fill_value=0)


def naive_r_squared(queue):
    return r_squared(queue.fillable, np.roll(queue.fillable, 1), memory=0)


def refit_revised(rng):
    """Return all that we compare with the paper, after one random revision."""
    new = revise(rng)
    queue, both = JobQueue.from_data(new), new[["separations", "hires"]].to_numpy()
    flows = relative_flows(both[:-1])
    refits = fit_cases(queue, flows, cases, steps, rng)
    recent = fit_jobs(queue, relative_flows(both[1:]), 11, steps=steps, rng=rng)
    return tables_10_and_11(refits) | {
        "Table 12": estimates_by_omega(queue, flows, rng),
        "no censoring": stopped_at(refits, 0),
        "observed STD": queue.fillable.std(),
        "naive": naive_r_squared(queue),
        "R² by memory": r_squared_by_memory(refits),
        "yearly shares": yearly_shares(refits[3, 11].lost_hires),
        "keeps 4.7": refits[3, 11].run.violations == 0,
        "older flows win": refits[3, 11].estimates[3] > recent.estimates[3],
    }


def tolerance(ours, key):
    moved = np.abs([refit[key] - ours for refit in revised])
    unknown = np.isnan(moved).all(axis=0)
    margin = np.where(unknown, np.nan, revision_limits(np.where(unknown, 0, moved)))
    return {"low": ours - margin, "high": ours + margin}


revised = study.replicate(refit_revised, repeats, "revisions")
table_10, table_11 = tables_10_and_11(fits).values()
study.score_table("Table 10", table_10, **tolerance(table_10, "Table 10"))

# %% [markdown]
# Table 11 adds the flows. They change little until the memory nears a year. At $M = 11$, $R^2$
# jumps: the flows then tell the model what season it is. Figure 19 draws both tables' last columns.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 11.
study.score_table("Table 11", table_11, **tolerance(table_11, "Table 11"))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 19.
by_memory = r_squared_by_memory(fits)
fig, ax = plt.subplots(figsize=(8, 3.2))
for k, table, colour in ((1, "Table 10", "C0"), (3, "Table 11", "C1")):
    kind = f"{'openings alone' if k == 1 else 'with flows'} (K = {k})"
    ax.plot(by_memory[k], "o-", color=colour, label=f"{kind}, ours")
    ax.plot(memories, study.printed(table)["R²"], "x:", color=colour, label=f"{kind}, published")
ax.set(title="Fit of the one-month predictions", xlabel="memory M (months)", ylabel="R²")
ax.set_xticks(by_memory.index)
ax.legend()
peak = f"{by_memory[3].max():.2f} for M = {by_memory[3].fillna(0).idxmax()}"
study.figure(fig, "figure_19", f"With separations and hires, R² peaks at {peak}.")

# %% [markdown]
# ## Figures 18 and 20: predictions and lost hires
#
# The predictions follow the seasonal swings of fillable openings. Hires are lost only where that
# stock nears zero: in the paper's months, mostly in 2009 and 2010. The best fit with the flows
# (upwards) finds more of them than the best fit without (downwards).

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 18 and 20.
best, alone = fits[3, 11], fits[1, 1]
predicted = pd.Series(best.predicted, months).iloc[12:]
_, ax = plt.subplots(figsize=(8, 3.2))
ax.plot(fillable, label="fillable openings")
ax.plot(predicted, "--", label="predicted a month before")
caption = f"Fillable openings, predicted with K = 3 and M = 11 (R² = {best.estimates[3]:.2f})."
show_by_month(ax, 18, "Fillable job openings", "thousands", caption)
lost = {"K = 3, M = 11": best.lost_hires, "K = 1, M = 1": alone.lost_hires}
show_lost_hires(20, lost, list(lost.values()))
by_year = pd.DataFrame(lost).groupby(months.year.rename("year")).sum(min_count=1)
study.table(by_year.round(), "lost_hires_by_year", digits=4, missing="failed")


# %% [markdown]
# ## Table 12, Figures 21 and 22: a graduated boundary
#
# Hires may start to be lost before fillable openings reach zero. A number $\omega$ [says how
# early](graduated_boundaries.ipynb): 1 is the sharp boundary used so far. For each $\omega$ the
# paper fits $K = 3$ with $M = 11$, simulates ten series from the fit, and compares their standard
# deviations (STD) with the observed one. "% Error" is the error of their mean, and "quantile" the
# share of them at or below it.
#
# The drift, and with it the loss, grows quickly with $\omega$. The STD columns are random, and
# their ranges are those of our repeats.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Fit and simulate under each ω, and compare with Table 12.
def table_row(omega, rng, steps=steps):
    """Return a row of Table 12, the lost hires, and how many unusable fits were made again."""
    try:
        fit, simulated, again = fit_and_simulate(
            queue, flows, 11, steps=steps, omega=omega, rng=rng
        )
    except ValueError:  # no fit is usable
        return {"row": np.full(8, np.nan), "lost": np.full(len(months), np.nan), "again": 0}
    std, observed = simulated.std(axis=1), queue.fillable.std()
    error, quantile = 100 * abs(std.mean() / observed - 1), 100 * np.mean(std <= observed)
    row = [*fit.estimates, std.min(), std.max(), error, quantile]
    return {"row": row, "lost": fit.lost_hires, "again": again}


rows = study.replicate(lambda rng: [table_row(w, rng) for w in omegas], repeats, "Table 12")
table_12, losses, made_again = (
    np.array([[row[key] for row in table] for table in rows]) for key in ("row", "lost", "again")
)
low, high = np.apply_along_axis(sampling_range, 0, table_12)
low[:, :4], high[:, :4] = tolerance(table_12[0, :, :4], "Table 12").values()
study.score_table("Table 12", table_12[0], low=low, high=high)

# %% [markdown]
# The paper prefers $\omega = 1.1$, whose row has the least error and the quantile nearest 50%. How
# often does each row win? A tie counts as a win for each row in it. No row wins reliably.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count each row's wins.
usable = np.nan_to_num(table_12, nan=np.inf)  # a failed row cannot win
error, off_centre = usable[..., 6], np.abs(usable[..., 7].round() - 50)
least_error = error == error.min(axis=1, keepdims=True)
nearest = off_centre == off_centre.min(axis=1, keepdims=True)
wins = {"least error": least_error, "quantile nearest 50%": nearest, "both": least_error & nearest}
often = pd.DataFrame({name: 100 * won.mean(axis=0) for name, won in wins.items()}, omegas)
study.table(often.rename_axis(index="ω", columns="% of repeats"), "which_omega")

# %% [markdown]
# Figures 21 and 22 set the sharp boundary (upwards) against a graduated one (downwards). The peaks
# stay where they were, but grow, and losses spread to other months.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 21 and 22.
rng = study.rng("Figure 21")
drawn = {w: table_row(w, rng, 2 * steps)["lost"] for w in (1, 2, 4)}
for number, w in ((21, 2), (22, 4)):
    show_lost_hires(number, {"ω = 1": drawn[1], f"ω = {w}": drawn[w]}, list(drawn.values()))

# %% [markdown]
# ## What to conclude
#
# For the bundled data and the paper's months:
#
# - The main findings survive the revision of the data. Separations and hires help most with a
#   memory of eleven months, and most of the lost hiring falls in 2009 and 2010.
# - A revision mostly rescales the stock, so it leaves no single digit of Tables 10-12 to confirm.
#   The tables' patterns agree with ours, but some wrong models give those patterns too. Table 11 is
#   near its limit, and looks computed with flows from one month before, not two.
# - The timing of the loss is firmer than its size, which grows quickly with $\omega$. And Table 12
#   cannot choose $\omega$: the winner changes from one repeat to the next.
# - One of the model's conditions, inequality 4.7, fails on our data, as it often does by chance in
#   so short a series. The components should not be read on their own, but enforcing it hardly moves
#   the best fit or its lost hires.
# - Every $R^2$ here is measured on the months that were fitted, and the memory was chosen to
#   maximise it. [Real forecasts do worse](../beyond/jobs_forecast.ipynb).

# %% [markdown]
# ## Try this
#
# These show as well with `repeats = 10`, which takes seconds.
#
# - Set `last_month = "2018-11"`. Five more years of a rising market move the floor and the trend,
#   and the largest loss of hires is still in 2009.
# - Set `first_month = "2005-01"`. With four years fewer, the fits with the flows are fragile: Table
#   12 has a row that failed, because DM runs away at that $\omega$.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### How far revisions go
#
# We found no copy of the paper's release, but we did find those of 2018 for openings and hires. The
# table compares them with our data, in logarithms: the size of a revision, its correlation with
# those of one and of twelve months before, and that with the revision of openings. A *random
# revision* has these sizes and correlations. We found no older separations, and revise them as much
# as hires.
#
# A cell's tolerance is the distance from our own value that 99% of the refits stay within. All of
# this rests on one real revision. The tolerances are wide, so a single cell's pass is weak.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Show the measured revisions, and the cells within their tolerances.
display(study.table(revision, "revisions", digits=2))
for item in ("Table 10", "Table 11", "Table 12"):
    study.plot_ranges(item)


# %% [markdown]
# ### Tables 10-12, each tested whole
#
# A revision mostly rescales the stock, which multiplies $\theta$ by one factor and $\rho$ by its
# square root. So we compare what a change of scale leaves alone:
#
# - how $\log\theta$ varies with the memory, about its mean (Table 10);
# - $\rho / \sqrt\theta$ (Tables 10 and 11);
# - the gain in $R^2$ from the flows (Table 11, less Table 10);
# - $\log\rho$, less its value at $\omega = 1$ (Table 12).
#
# **We chose these statistics after seeing the printed tables**, which flatters a pass. For each,
# the tables below give the root-mean-square distance from print, and its limit: 99% of random
# revisions move our own table by less. To show that the test can fail, we put wrong models through
# it. The one without censoring comes free with every refit, so it has limits of its own. The others
# borrow ours. Our own values come from runs ten times as long, so that they hardly vary with the
# seed.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Measure each model's distance from the printed tables.
def patterns(tables):
    """Return the statistics of Tables 10-12 that a change of scale leaves alone."""
    alone, with_flows, graduated = (pd.DataFrame(tables[f"Table {k}"]) for k in (10, 11, 12))
    with np.errstate(invalid="ignore"):  # a refit with a negative θ is left out, and counted
        log_theta = np.log(alone[1])
        return {
            ("Table 10", "θ by memory"): log_theta - log_theta.mean(),
            ("Table 10", "ρ / √θ"): alone[0] / np.sqrt(alone[1]),
            ("Table 11", "ρ / √θ"): with_flows[0] / np.sqrt(with_flows[1]),
            ("Table 11", "gain in R²"): with_flows[3] - alone[3],
            ("Table 12", "ρ by ω"): np.log(graduated[0] / graduated[0][0])[1:],
        }


def distance(first, second):
    pairs = zip(patterns(first).items(), patterns(second).values(), strict=True)
    return pd.Series({name: np.sqrt(np.mean(np.square(a - b).values)) for (name, a), b in pairs})


def as_printed(tables):
    decimals = {"Table 10": [3, 3, 3, 2], "Table 11": [3, 3, 3, 2], "Table 12": [3, 2, 3, 3]}
    units = {item: 10.0 ** np.array(places) for item, places in decimals.items()}
    return {item: np.round(tables[item] * unit) / unit for item, unit in units.items()}


def refit_with(label, queue=queue, flows=flows, longer=0, steps=steps, omega=1.0):
    """Return our tables, with Tables 10 and 11 from another model."""
    shifted = [(k, m + longer) for k, m in cases]
    refits = fit_cases(queue, flows, shifted, steps, study.rng(label), omega=omega)
    return steady | tables_10_and_11({(k, m - longer): fit for (k, m), fit in refits.items()})


long = fit_cases(queue, flows, cases, 10 * steps, study.rng("long runs"))
steady = tables_10_and_11(long) | {"Table 12": np.median(table_12[..., :4], axis=0)}
recent_flows = relative_flows(data[["separations", "hires"]].iloc[1:])
one_month = refit_with("one month", flows=recent_flows, steps=10 * steps)
all_openings = data["openings"].to_numpy(float)
no_floor = JobQueue(0 * all_openings, all_openings, exponential_trend(all_openings))
no_trend = JobQueue(queue.floor, queue.fillable, np.full(len(months), queue.trend.mean()))
no_censoring = steady | stopped_at(long, 0)
either = {
    "a memory one month longer": refit_with("longer", longer=1),
    "no floor": refit_with("no floor", queue=no_floor),
    "no censoring": no_censoring,
    "no detrending": refit_with("no trend", queue=no_trend),
    "ω = 1.5": refit_with("ω = 1.5", omega=1.5),
    "ω = 2": refit_with("ω = 2", omega=2.0),
    "DM stopped after one step": steady | stopped_at(long, 1),
}
wrong = {
    "Table 10": either,
    "Table 11": either | {"no flows (K = 1)": steady | {"Table 11": steady["Table 10"]}},
    "Table 12": {"a sharp boundary": steady | {"Table 12": steady["Table 12"][[0] * 5]}},
}
published = {item: study.printed(item).to_numpy() for item in wrong}
moved = pd.DataFrame([distance(as_printed(refit), steady) for refit in revised])
moved_uncensored = pd.DataFrame(
    [distance(as_printed(refit | refit["no censoring"]), no_censoring) for refit in revised]
)
for item, models in wrong.items():
    tested, shown = {}, {}
    for name, tables in ({"ours": steady} | models).items():
        far = distance(tables, published)[item]
        moves = (moved_uncensored if name == "no censoring" else moved)[item].to_numpy()
        tested[name] = far.to_numpy(), moves
        if study.judged:
            limit = pd.Series(revision_limits(moves), far.index)
            shown[name] = pd.concat({"distance": far, "limit": limit}).swaplevel()[far.index]
    if shown:
        name = f"{item.lower().replace(' ', '_')}_pattern"
        display(study.table(pd.DataFrame(shown).T, name, digits=2))
    display(study.score_pattern(item, tested))
unusable = [f"{item}: {moved[item].isna().any(axis=1).sum()}" for item in wrong]
print(f"Unusable refits, of {repeats}, that the limits leave out. {', '.join(unusable)}.")

# %% [markdown]
# ### A conjecture on Table 11
#
# The text says that each prediction uses flows that end two months before, and we score that
# reading. But flows that end one month before come closer to the printed gains in $R^2$. If the two
# had been swapped, that would also explain why the paper finds the older flows the better, and we
# the newer. We formed this conjecture after seeing the table, and it changes no verdict.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Show the gains in R² under both readings.
readings = {"published": published, "two months before": steady, "one month before": one_month}
gains_by_reading = pd.DataFrame(
    {name: patterns(each)["Table 11", "gain in R²"] for name, each in readings.items()}
).set_axis([f"M = {m}" for m in memories])
away = (gains_by_reading.sub(gains_by_reading["published"], axis=0) ** 2).mean() ** 0.5
gains_by_reading.loc["distance from print"] = away
study.table(gains_by_reading.round(3), "table_11_readings", missing="failed")

# %% [markdown]
# ### The random columns of Table 12
#
# We also test the STD columns together, and try that test on a wrong model: a sharp boundary in
# every row. Now and then a fit is unusable, because its estimates keep growing or its components
# add up to a negative variance. Such a fit is made again, up to twenty times.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test the STD columns together.
print(f"Unusable fits made again, by ω: {made_again.sum(axis=0)}")
always_sharp = np.stack([np.roll(table_12[:, 0], row, axis=0) for row in range(5)], axis=1)
study.score_jointly("Table 12", table_12, wrong={"a sharp boundary": always_sharp})


# %% [markdown]
# ### The data, and three numbers in the text


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figures 14-17, and the text's numbers.
def judge(statements):
    for key, (evidence, holds) in statements.items():
        study.score(key, evidence, holds=holds)
    return study.show(*statements)


lowest = data["openings"].min() / data["openings"].mean()
relative = pd.DataFrame(relative_flows(data[["separations", "hires"]]), months)
by_month = relative.groupby(months.month).transform("mean")
swing, explained = by_month.std(), by_month.var() / relative.var()
seasons = "swings of {:.1%}, {:.1%}; {:.0%}, {:.0%} of variance".format(*swing, *explained)
study.score("months", len(months))
descriptions = {
    "above zero": (lowest, lowest > 0.25),
    "seasonal separations": (f"{explained[0]:.0%} of variance", explained[0] > 0.25),
    "seasons": (seasons, explained.min() > 0.25 and swing[0] < swing[1]),
    "half a month": (months_to_fill.min(), abs(months_to_fill.min() - 0.5) < 0.1),
    "floor": (queue.floor.min(), abs(queue.floor.min() - 0.5) < 0.1),
}
judge(descriptions)

at_11 = memories.index(11)
gain = table_11[at_11, 3] - table_10[at_11, 3]
margin = revision_limits([abs((r["Table 11"] - r["Table 10"])[at_11, 3] - gain) for r in revised])
study.score("gain", gain, low=gain - margin, high=gain + margin)
naive = naive_r_squared(queue)
study.score("naive", naive, **tolerance(naive, "naive"))
study.score("observed STD", queue.fillable.std(), **tolerance(queue.fillable.std(), "observed STD"))
study.show("months", *descriptions, "gain", "naive", "observed STD")


# %% [markdown]
# ### Figure 19
#
# The text ranks the fits in several ways. Some are closer than the algorithm's own noise, so the
# values shown come from the long runs. A ranking is judged as a number is, on the random revisions.
#
# Two remarks are about that noise itself. The paper saw the flows make the fit worse at $M = 1$,
# which we judge on reruns of that pair of fits. It expects that they would always help, given
# enough steps, which we judge on the long runs.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the rankings.
def rankings(explained):
    """Return the M of the three largest gains, the best two for K = 1, and the best for K = 3."""
    return {
        "agreement": sorted((explained[3] - explained[1]).nlargest(3).index),
        "best alone": explained[1].nlargest(2).index.tolist(),
        "best with flows": explained[3].nlargest(1).index.tolist(),
    }


def gain_at_one_month(rng):
    pair = fit_cases(queue, flows, [(1, 1), (3, 1)], steps, rng)
    return pair[3, 1].estimates[3] - pair[1, 1].estimates[3]


def score_figure_19(explained_long, explained_revised, reruns):
    stated = {"agreement": [9, 10, 11], "best alone": [1, 11], "best with flows": [11]}
    ranked = rankings(explained_long)
    ranked_revised = [rankings(explained) for explained in explained_revised]
    statements = {
        key: (f"M = {ranked[key]}", [each[key] == stated[key] for each in ranked_revised])
        for key in stated
    }
    gains = explained_long[3] - explained_long[1]
    statements["worse at 1"] = f"mean gain {reruns.mean():.3f}", reruns < 0
    statements["always better"] = gains.min(), gains.min() > 0
    judge(statements)
    return list(statements)


explained_long = r_squared_by_memory(long)
explained_revised = [refit["R² by memory"] for refit in revised]
reruns = study.replicate(gain_at_one_month, repeats, "M = 1")
scored = score_figure_19(explained_long, explained_revised, reruns)

poorest = by_memory.min(axis=None)
study.score("near naive", poorest, holds=abs(poorest - naive) < 0.02)
older, newer = steady["Table 11"][at_11, 3], one_month["Table 11"][at_11, 3]
older_flows_win = [refit["older flows win"] for refit in revised]
study.score("two months", f"{older:.3f} against {newer:.3f}", holds=older_flows_win)
study.show(*scored, "near naive", "two months")

# %% [markdown]
# ### A component with a negative variance
#
# Each $\theta_i$ is a variance, so the model needs $\xi_i < 1 + 1/M$: the paper's inequality 4.7.
# Section 4.2 reports that the author had not seen it fail. It adds that constrained least squares
# could enforce it, though the estimates would then in general no longer converge to the truth. The
# components are uncorrelated, so the constraint only caps each slope.
#
# On our data the inequality does fail. That contradicts nothing, since the paper reports only what
# its author saw, on other data. So it is not scored. We compare the best fit, $K = 3$ with
# $M = 11$, with its constrained version on the same random numbers, at the paper's setting.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count the failures of inequality 4.7, and enforce it.
broken = sum(fits[3, m].run.violations for m in memories)
kept = sum(refit["keeps 4.7"] for refit in revised)
print(f"Inequality 4.7 fails in {broken:,} of the {8 * steps:,} steps behind Table 11.")
print(f"At M = 11 it holds throughout after {kept} of {repeats} revisions.")
if study.judged:
    constrained = plain_dm(flow_sums, 11, study.rng("plain"), cap=1 + 1 / 11)
    assert np.allclose(constrained, plain, rtol=0.1, atol=0.002)  # as the conclusions say
    versions = {
        "published": [*study.printed("Table 11").loc["M = 11"], np.nan],
        "least squares": plain,
        "constrained least squares": constrained,
        "without the flows": [*fits[1, 11].estimates, fits[1, 11].lost_hires.sum()],
    }
    versions = pd.DataFrame(versions, ["ρ", "θ", "τ", "R²", "lost hires (thousands)"]).T
    display(study.table(versions, "inequality_4_7"))

# %% [markdown]
# Why does it fail? The slope of a flow's component divides by that flow's weight. If a flow hardly
# matters, its weight is near zero, and the slope is mostly noise. So chance alone should break the
# inequality.
#
# To test that, we simulate a valid model in which the flows play no part, for as many months as the
# data have, and fit it with the real flows. No demand is censored there, and DM is not used. Beside
# that are the real data before DM has drawn anything, with the two flows taken in either order.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# See how often chance alone breaks the inequality.
def breaks_4_7(z, flows, memory):
    return bool(np.any(fit_net_input(z, flows, memory=memory).components[1, 1:] <= 0))


def breaks_by_chance(rng):
    valid = NetInput.single(rho=-0.03, theta=0.2, tau=0.0, memory=1)
    z = simulate_queue(valid, len(flows), start=1.0, rng=rng).net_input[1:]
    return [breaks_4_7(z, flows, m) for m in memories]


changes = np.diff(stock)
by_chance = study.replicate(breaks_by_chance, repeats, "inequality 4.7")
failures = {
    "% of simulated series that break it": 100 * by_chance.mean(axis=0),
    "the data break it": [breaks_4_7(changes, flows, m) for m in memories],
    "the same, with hires first": [breaks_4_7(changes, flows[:, ::-1], m) for m in memories],
}
study.table(pd.DataFrame(failures, pd.Index(memories, name="M")), "inequality_4_7_by_chance")


# %% [markdown]
# ### Figures 18 and 20
#
# The paper finds lost hires only in 2002-03 and 2009-10. The bundled data lose some in 2004 too, so
# that remark holds only after some of the random revisions.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the predictions and the lost hires.
def no_other_year(shares):
    return shares.drop([2002, 2003, 2009, 2010]).max() < shares[[2002, 2003]].min()


def score_predictions(fit):
    misses = {"model": pd.Series(fit.predicted, months) - fillable, "naive": fillable.diff()}
    model_miss, naive_miss = (pd.DataFrame(misses)["2009-01":"2009-06"] ** 2).mean() ** 0.5
    found = f"{model_miss:.0f} against {naive_miss:.0f}"
    study.score("anticipates", found, holds=model_miss < naive_miss)


def score_lost_hires(lost):
    shares = yearly_shares(lost).fillna(0)
    main = shares[[2009, 2010]].sum()
    lesser = shares[[2002, 2003]]
    study.score("2009", f"{main:.0%} of the total", holds=main > 0.5)
    fewer = lesser.min() > 0.01 and lesser.sum() < main
    study.score("2002", f"{lesser.sum():.0%} of it", holds=fewer)
    more = lost.sum() / alone.lost_hires.sum()
    study.score("more with flows", more, holds=more > 1.1)


score_predictions(best)
score_lost_hires(best.lost_hires)
shares = yearly_shares(best.lost_hires).fillna(0)
if not no_other_year(shares):
    study.qualify("Figure 20", "one remark holds only after a revision of the data")
other = shares.drop([2002, 2003, 2009, 2010])
no_other = [no_other_year(refit["yearly shares"]) for refit in revised]
study.score("no other", f"{other.max():.0%} in {other.idxmax()}", holds=no_other)
study.show("anticipates", "2009", "2002", "no other", "more with flows")

# %% [markdown]
# The author has also seen, in examples that the paper does not show, that the estimated loss tends
# to grow with $R^2$. That cannot be scored, but our fits of Figure 19 show the same.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Correlate the loss with the fit.
totals = pd.Series({case: fit.lost_hires.sum() for case, fit in long.items()})
print(f"Their rank correlation is {explained_long.unstack().corr(totals, 'spearman'):.2f}.")

# %% [markdown]
# ### Table 12, Figures 21 and 22
#
# We judge the figures on the repeats of Table 12, and call a month's loss visible if it is over 1%
# of the largest. The paper says that the figures' two halves differ, so we also test that each
# graduated boundary tends to give a larger total than the last, by a rank test at the 0.1% level.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Table 12.
fall = table_12[:, :1, 3] - table_12[:, :, 3]
typical = ", ".join(f"{fit:.3f}" for fit in np.median(table_12[:, :, 3], axis=0))
rerun_gap = np.abs(table_12[:, 0, :4] - long[3, 11].estimates).max(axis=1)
judge(
    {
        "falls": (typical, np.all(np.diff(fall) > 0, axis=1)),
        "flat": (np.median(fall[:, 3]), fall[:, 3] < 0.03),
        "lower at 4": (np.median(fall[:, 4]), fall[:, 4] > 0.03),
        "same model": (np.median(rerun_gap), rerun_gap < 0.01),
        "1.1 wins": (f"{often['both'][1.1]:.0f}% of repeats", wins["both"][:, 1]),
    }
)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figures 21 and 22.
def score_figures_21_and_22(losses):
    sharp, _, plausible, mild, strong = losses.swapaxes(0, 1)
    timing = np.array([np.corrcoef(pair)[0, 1] for pair in zip(sharp, mild, strict=True)])
    growth = plausible.sum(axis=1) / sharp.sum(axis=1)
    totals = np.sum([sharp, mild, strong], axis=2)
    ratios = np.median(totals[1:] / totals[:-1], axis=1)
    change = np.abs([mild - sharp, strong - sharp]).sum(axis=2) / totals[0]
    changes = "{:.0%}, {:.0%}".format(*np.median(change, axis=1))
    visible = np.array([sharp, strong]) > 0.01 * strong.max(axis=1, keepdims=True)
    counts = visible.sum(axis=2)
    in_2011 = visible[1][:, months.year == 2011].sum(axis=1)
    statements = {
        "similar": (np.median(timing), timing > 0.9),
        "noticeable": (ratios[0], tends_to_rise(*totals[:2])),
        "plausible size": (np.median(growth), growth < 1.25),
        "more pronounced": (changes, change[1] > change[0]),
        "larger still": (ratios[1], tends_to_rise(*totals[1:])),
        "broader": ("{:.0f}, {:.0f} months".format(*np.median(counts, 1)), counts[1] > counts[0]),
        "2011": (f"{np.median(in_2011):.0f} months", in_2011 > 6),
    }
    return judge(statements)


study.qualify("Figure 22", "its remark on 2011 holds in only some of our runs")
score_figures_21_and_22(losses)

# %% [markdown]
# ### A choice that the paper leaves open
#
# The trend is fitted to logarithms. But where the floor touches the data there are no fillable
# openings, and zero has no logarithm. We left those months out of the trend. Here we raise them to
# a thousand openings instead.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Refit with the zeros raised.
raised = JobQueue(queue.floor, queue.fillable, exponential_trend(np.maximum(queue.fillable, 1)))
choices = {
    "published (K = 1, M = 1)": study.printed("Table 10").iloc[0].to_numpy(),
    "zeros left out": alone.estimates,
    "zeros raised": fit_jobs(raised, None, 1, steps=steps, rng=study.rng("raised")).estimates,
}
study.table(pd.DataFrame(choices, ["ρ", "θ", "τ", "R²"]).T, "sensitivity", missing="failed")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. The tables' broken models are the wrong ones of their pattern tests,
# above. Several of them pass, so the patterns say little about the trend, or about a mildly
# graduated boundary.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def without_flows(explained):
    return pd.DataFrame({1: explained[1], 3: explained[1]})


if study.judged:
    with study.broken("a floor that is fitted without its constraint"):
        position = np.arange(len(months))
        line = np.polyval(np.polyfit(position, months_to_fill, 1), position)
        study.score("floor", line.min(), holds=abs(line.min() - 0.5) < 0.1)
    with study.broken("no flows (K = 1)"):
        score_predictions(fits[1, 11])
        score_lost_hires(fits[1, 11].lost_hires)
        flowless = [without_flows(explained) for explained in explained_revised]
        score_figure_19(without_flows(explained_long), flowless, reruns - reruns.mean())
    with study.broken("losses spread evenly over the months"):
        score_lost_hires(np.full(len(months), best.lost_hires.mean()))
    with study.broken("a sharp boundary"):
        sharp_losses = [np.roll(losses[:, 0], row, axis=0) for row in range(len(omegas))]
        score_figures_21_and_22(np.stack(sharp_losses, axis=1))
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
