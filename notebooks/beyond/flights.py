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
# # The test on real flights
#
# Tests the three infinite-server methods on real data whose hidden truth is known, which none of
# their papers did. The sky is such a system: a plane enters at take-off, stays for its air time and
# waits for no other. We take the flights that left LaGuardia in October 2013, hide which landing
# belongs to which take-off, and ask three questions.
#
# | question | the method sees | and is told |
# | --- | --- | --- |
# | How are air times distributed? | take-off times and landing times, unpaired | nothing |
# | How many took off each hour? | half-hourly counts of planes aloft | other days' air times |
# | What is the mean air time? | the same counts | the hour of the day |
#
# The source has no wheels-off time: a "take-off" is the recorded departure, and its "landing" comes
# one real air time later.
#
# It takes about 20 seconds; for a quicker run, set `days = 10` and `repeats = 2`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
days: int = 31  # days of October to use, from 10 to 31
repeats: int = 10  # copies of each altered month
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import warnings

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib import (
    AssumptionWarning,
    fit_arrivals,
    fit_rates_from_counts,
    fit_rates_from_spells,
    fit_sojourn,
)
from queuelib.arguments import as_scalar
from queuelib.study import Study, datasets
from queuelib.summary import Summary
from queuelib.toolkit.estimators.result import caveats, doubts

study = Study("beyond/flights", globals())
as_scalar(days, "days", at_least=10, at_most=31)
warnings.simplefilter("ignore", AssumptionWarning)  # `verdicts` shows them instead


def verdicts(fits):
    """What each fit says of itself: whether it is trusted, and the meaning of each failed check."""
    said = {}
    for name, fit in fits.items():
        cautions = [f"Caution: {meaning}." for meaning in caveats(fit)]
        said[name] = " ".join(
            ["Trusted." if fit.trusted else "Not trusted.", *doubts(fit), *cautions]
        )
    return Summary("What the fits say of themselves", said)


# %% [markdown]
# ## The data
#
# Days run from 04:00, when the sky is empty.

# %%
MINUTE, DAY = pd.Timedelta("1min"), pd.Timedelta("1D")
opens = pd.Timestamp("2013-10-01 04:00")
closes = opens + days * DAY
flights = datasets.flights().query("takeoff < @closes")


def air_time(flights):
    """Return each flight's air time, in minutes."""
    return (flights.landing - flights.takeoff) / MINUTE


def aloft(flights, times):
    """Count the planes in the air at each of `times`."""
    up, down = (
        flights[c].sort_values().searchsorted(times, "right") for c in ("takeoff", "landing")
    )
    return pd.Series(up - down, times)


air, counts = air_time(flights), aloft(flights, pd.date_range(opens, closes, freq="30min"))
print(f"{len(flights):,} flights, {counts.mean():.1f} aloft on average and {counts.max()} at most")
print(f"Air time: mean {air.mean():.1f} minutes, standard deviation {air.std():.1f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the planes aloft and their air times.
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3))
by_day = counts.to_numpy()[:-1].reshape(days, 48)
left.plot(4 + np.arange(48) / 2, by_day.T, color="C0", alpha=0.4, linewidth=0.8)
left.set(title="Planes aloft, a line a day", xlabel="hour of the day", ylabel="planes")
left.set_xticks([4, 8, 12, 16, 20, 24, 28], [4, 8, 12, 16, 20, 0, 4])
right.plot((flights.takeoff - opens) % DAY / MINUTE / 60 + 4, air, ".", markersize=1.5, alpha=0.4)
right.set(title="Every flight", xlabel="hour of take-off", ylabel="air time (minutes)")
right.set_xticks([4, 8, 12, 16, 20, 24], [4, 8, 12, 16, 20, 0])
study.figure(fig, "flights_data", "Flights keep a timetable: the same routes at the same times.")

# %% [markdown]
# The models assume otherwise. All three take each stay to be an independent draw from one law,
# whenever it begins, and the papers take arrivals to be Poisson.
#
# ## 1. Air times, from unpaired take-offs and landings
#
# Sorting each column destroys the pairing. The score is the *sup error*, the largest gap between
# the estimated and the true distribution function. Our spectral estimator (`beyond/sojourn`) reads
# the air times from how each bunch of take-offs returns as a bunch of landings.
#
# Beside it we run Nelgabatz's, which measures back from each landing to the $r$-th latest take-off:
# in the paper's final, "pooled" form, and at the best $r$, picked by looking at the answer.
# **This is not a fair test of the paper.** Its method assumes take-offs at one steady rate, day and
# night, and claims to work only with up to about six aloft. These flights are far outside both
# limits. The comparison shows only why such data need another method.

# %%
minutes = np.arange(0, 1440.0)
both_sides = np.r_[minutes - 1e-3, minutes]  # of each jump


def sup_error(fit, air):
    """Return the largest gap between the estimated and the true distribution function."""
    truth = stats.ecdf(air).cdf.evaluate(both_sides)
    return np.abs(fit.cdf(pd.to_timedelta(both_sides, "min")) - truth).max()


unpaired = np.sort(flights.takeoff), np.sort(flights.landing)
fixed = [fit_sojourn(*unpaired, method="fixed", r=r) for r in range(1, 41)]
best = min(fixed, key=lambda fit: sup_error(fit, air))
fits = {
    "spectral": fit_sojourn(*unpaired, method="spectral"),
    "paper, pooled": fit_sojourn(*unpaired, method="pooled"),
    f"paper, best r = {best.r}": best,
}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw both estimates beside the truth.
stays = pd.to_timedelta(minutes[:301], "min")
band, truth = fits["spectral"].band(stays), stats.ecdf(air).cdf.evaluate(minutes[:301])
missed = (truth < band.lower.to_numpy() - 1e-9) | (band.upper.to_numpy() + 1e-9 < truth)
outcome = "misses part of the truth" if missed.any() else "holds the truth"

fig, ax = plt.subplots(figsize=(8, 5.2))
ax.step(minutes[:301], truth, "k", where="post", label="truth")
ax.plot(minutes[:301], fits["spectral"].cdf(stays), label="ours (spectral)")
ax.fill_between(minutes[:301], band.lower, band.upper, alpha=0.2, lw=0, label="our band")
for name in list(fits)[1:]:
    ax.plot(minutes[:301], fits[name].cdf(stays), ":", label=f"{name}: outside its assumptions")
if missed.any():
    ax.plot(minutes[:301], np.where(missed, truth, np.nan), "C3", lw=4, label="our band misses")
ax.set(xlabel="air time (minutes)", ylabel="cumulative share of flights")
ax.set_title(f"Air time without the pairing: our band {outcome}")
fig.legend(loc="outside lower center", ncols=2)
study.figure(
    fig,
    "flights_air_time",
    f"Air times from unpaired logs. Our band {outcome}, on traffic that keeps a timetable. The "
    "paper's method is used far outside its assumptions of steady arrivals and a light load.",
)
print(f"Our band {outcome}: the truth is outside it at {missed.sum()} of {len(missed)} minutes.")

# %%
shares = [0.1, 0.5, 0.9]
rows = {name: [sup_error(fit, air), *fit.ppf(shares) / MINUTE] for name, fit in fits.items()}
rows["truth"] = [np.nan, *air.quantile(shares)]
study.table(pd.DataFrame(rows, ["sup error", "10% (min)", "median", "90%"]).T, "flights_air_time")

# %%
verdicts(fits)

# %% [markdown]
# The paper's estimator collapses to little more than one step, and its checks say not to use it.
# Ours notices the timetable and widens its band, but over the whole month not enough: it trusts a
# band that misses the longest flights. The mean is no test here. With the sky empty at both ends,
# it is just the mean landing time less the mean take-off time, whatever the pairing.
#
# ## 2. Hourly take-offs, from counts of planes aloft
#
# Patterson's regression needs the law of the stays. We give it the air times of the first week, and
# recover only the days after. Two yardsticks show how much is easy: the count divided by the mean
# air time, and the correlation that is left once each series' average day is taken out. The fits
# are by least absolute values (`l1`, the paper's), least squares (`l2`), and least squares that
# allows for the correlation between neighbouring counts (`gls`).

# %%
second_week = opens + 7 * DAY
known_law = air[flights.takeoff < second_week] / 60
later = counts[second_week:]
hours = later.index[::2]
takeoffs = pd.Series(np.diff(flights.takeoff.searchsorted(hours, "right")), hours[:-1])

given = {"service": known_law, "knots": hours, "unit": "h"}
curves = {m: fit_arrivals(later.index, later, method=m, **given) for m in ("gls", "l2", "l1")}
estimates = pd.DataFrame({m: fit.params.to_numpy() for m, fit in curves.items()}, hours[:-1])
estimates["count / mean air time"] = later.to_numpy()[1::2] / known_law.mean()
actual = air[flights.takeoff > second_week].mean()
print(f"Mean air time: {60 * known_law.mean():.1f} minutes as given, {actual:.1f} in fact")


# %%
def unusual(series):
    """Return how far each value lies from the mean for its hour of the day."""
    return series - series.groupby(series.index.hour).transform("mean")


scores = {
    "correlation": estimates.corrwith(takeoffs),
    "without the average day": estimates.apply(unusual).corrwith(unusual(takeoffs)),
    "RMS error (flights an hour)": estimates.sub(takeoffs, axis=0).pow(2).mean() ** 0.5,
    "error of the total (%)": 100 * (estimates.sum() / takeoffs.sum() - 1),
}
study.table(pd.DataFrame(scores), "flights_takeoffs")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the estimated take-offs beside the true ones.
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), width_ratios=(5, 2), sharey=True)
left.stairs(takeoffs[:72], hours[:73], fill=True, color="0.82", label="truth")
left.stairs(
    estimates.gls[:72], hours[:73], color="C0", linewidth=1.4, label="from the counts (gls)"
)
left.set(title="The first three days", ylabel="take-offs an hour", ylim=(0, 42))
left.xaxis.set_major_formatter(mdates.ConciseDateFormatter(left.xaxis.get_major_locator()))
left.legend(ncols=2, loc="upper center")
right.plot(takeoffs, estimates.gls, ".", markersize=3, alpha=0.5)
right.axline((0, 0), slope=1, color="k", linewidth=0.8)
right.set(title="Estimate, every hour", xlabel="true take-offs", xlim=(0, 42))
study.figure(fig, "flights_takeoffs", "Hourly take-offs recovered from counts of planes aloft.")

# %%
verdicts(curves)

# %% [markdown]
# ## 3. Mean air time, from the counts alone
#
# Prieger's likelihood is told nothing of air times. It assumes that they are exponential, so that a
# plane is as likely to land in its first minute as in any other, and reads their mean from how fast
# the count forgets its past. The arrival rate gets a level for each hour of the day. The
# complete-data fit sees the pairs, and comes close to their plain mean.


# %%
def from_counts(flights, step=30, hourly=True):
    """Fit the rates to counts that are `step` minutes apart."""
    seen = aloft(flights, pd.date_range(opens, closes, freq=step * MINUTE))
    hour = pd.DataFrame({"hour": pd.Categorical(seen.index[:-1].hour)}, seen.index[:-1])
    return fit_rates_from_counts(seen, hour if hourly else None)


def stay(fit, step=30):
    """Return a fit's mean stay and its interval, in minutes."""
    return step * fit.intervals()[["mean_stay", "stay_lower", "stay_upper"]].iloc[0]


rates = {
    "complete data": fit_rates_from_spells(flights.takeoff, flights.landing, period="30min"),
    "counts, a rate for each hour": from_counts(flights),
    "counts, one constant rate": from_counts(flights, hourly=False),
}
means = pd.DataFrame({name: stay(fit) for name, fit in rates.items()}).T
means.columns = ["mean air time (min)", "model's range, from", "to"]
means["error (%)"] = (100 * (means.iloc[:, 0] / air.mean() - 1)).round(1)
means["check of fit fails"] = [fit.check_fit().flagged.any() for fit in rates.values()]
means["trusted"] = [fit.trusted for fit in rates.values()]
study.table(means, "flights_mean_air_time")

# %%
verdicts(rates)

# %% [markdown]
# More frequent counts lean less on the exponential law, since they show nearly every take-off and
# landing as a step up or down. The fit cannot tell how close it has come, and is still not trusted.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Refit with counts at other intervals.
steps = [1, 2, 5, 10, 15, 30, 60]
stepped = {step: from_counts(flights, step) for step in steps}
by_step = pd.DataFrame({step: stay(fit, step) for step, fit in stepped.items()}).T
errors = np.abs(by_step[["stay_lower", "stay_upper"]].sub(by_step.mean_stay, axis=0)).T
fig, ax = plt.subplots(figsize=(8, 3.2))
ax.axhspan(*means.iloc[0, 1:3], color="0.85", label="complete data, 95% interval")
ax.axhline(air.mean(), color="k", label="truth")
ax.errorbar(
    steps, by_step.mean_stay, errors, fmt="o-", label="counts alone, range if the model held"
)
ax.set(title="Mean air time", xlabel="minutes between counts", ylabel="minutes", xscale="log")
ax.set_xticks(steps, steps)
ax.legend()
study.figure(fig, "flights_mean_air_time", "Mean air time from counts alone, against the truth.")
by_step.columns = means.columns[:3]
by_step["trusted"] = [fit.trusted for fit in stepped.values()]
study.table(by_step.rename_axis("minutes between counts"), "flights_by_count_interval")

# %% [markdown]
# ## Which assumption costs what
#
# We alter the month so that the assumptions come true one after another, and run the methods again.
#
# 1. Shuffle the air times among the flights: a stay no longer depends on when it begins.
# 2. Also move each take-off to a random day, and a random minute of its hour: Poisson arrivals with
#    a daily cycle.
# 3. Also make the air times exponential, as Prieger assumes.
# 4. Or keep the real law, and spread the take-offs evenly over day and night, as Nelgabatz assumes.

# %%
worlds = ["as flown", "1. shuffled", "2. Poisson by hour", "3. exponential", "4. no daily cycle"]


def altered(world, rng):
    """Return the month's flights, altered so that some assumptions come true."""
    n, offset = len(flights), ((flights.takeoff - opens) / MINUTE).to_numpy()
    stays = rng.exponential(air.mean(), n).round() if world == 3 else rng.permutation(air)
    if world in (2, 3):
        hour = rng.choice(offset % 1440 // 60, n)
        offset = 1440 * rng.integers(days, size=n) + 60 * hour + rng.integers(1, 61, n)
    if world == 4:
        offset = rng.integers(1440 * days, size=n)
    times = {"takeoff": offset, "landing": offset + stays}
    return pd.DataFrame({name: opens + pd.to_timedelta(t, "min") for name, t in times.items()})


# %%
def errors_of(month):
    """Return each method's error on one month."""
    true_air, seen = air_time(month), aloft(month, later.index)
    laws = [fit_sojourn(month.takeoff, month.landing, method=m) for m in ("spectral", "pooled")]
    total = fit_arrivals(seen.index, seen, method="l2", **given | {"service": true_air / 60}).total
    return [
        *(sup_error(fit, true_air) for fit in laws),
        100 * (total / (month.takeoff > second_week).sum() - 1),
        100 * (stay(from_counts(month)).mean_stay / true_air.mean() - 1),
    ]


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the errors in each altered month.
decimals = [3, 3, 1, 1]
rows = {worlds[0]: [f"{x:.{d}f}" for x, d in zip(errors_of(flights), decimals, strict=True)]}
for world, name in enumerate(worlds[1:], start=1):
    draws = study.replicate(lambda rng, w=world: errors_of(altered(w, rng)), repeats, name)
    cells = zip(draws.mean(axis=0), draws.std(axis=0, ddof=1) / repeats**0.5, decimals, strict=True)
    rows[name] = [f"{mean:.{d}f} ± {error:.{d}f}" for mean, error, d in cells]
columns = ["sup error, spectral", "sup error, pooled", "take-offs (%)", "mean air time (%)"]
study.table(pd.DataFrame(rows, columns).T, "flights_assumptions")

# %% [markdown]
# Each altered row is a mean with its Monte Carlo error. The last two columns are the errors of
# total take-offs (least squares, here given that month's own air times) and of the mean from
# half-hourly counts.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the results.
study.finish()

# %% [markdown]
# ## What to conclude
#
# - **The law of air time can be had roughly without the pairing**, by the spectral method. What
#   hurts it is the timetable, which ties a flight's length to its take-off time: shuffling the air
#   times removes much of the error. **Our band misses the truth in this month**, although it was
#   widened for the timetable and the fit is trusted.
# - **The paper's estimator is not refuted here.** It needs a steady rate and a light load, and has
#   neither. The notebooks in `nelgabatz` test it where it applies.
# - **Hourly take-offs can be had from counts**, and not just the daily cycle. The total is only as
#   good as the mean stay that is supplied: too short by some percent gives that many too many
#   flights, and no check of the counts can see that.
# - **Counts alone do not determine the mean air time, and the fit says so.** From half-hourly
#   counts its figure is too low, by far more than the model's range. The cause is the exponential
#   law: make it true and the error goes. Leaving out the daily cycle is worse still. Where arrivals
#   are recorded too, give them as `admissions`.
#
# `benchmarks/accuracy_flights.py` repeats the three tests for all three New York airports
# and all twelve months.
