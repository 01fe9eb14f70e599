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
# # The stay from a census: holes, bunches and waves
#
# Extends Prieger (2005) to missing counts, forecasts and known admissions, and measures when the
# mean stay can be trusted. The paper assumes a count in every period and a model that is right. A
# real census skips weekends and holidays, and its arrivals come in bunches and waves.
#
# Units arrive at the rate $\lambda_t = e^{-x_t'\alpha}$ and each leaves at the rate
# $\mu_t = e^{-z_t'\beta}$. Across a gap from period $s$ to period $u$ the count is still binomial
# survivors plus Poisson newcomers, however the rates vary in between:
#
# $$n_u = \text{Binomial}\left(n_s, e^{-\sum_{s < t \le u} \mu_t}\right) + \text{Poisson}\left(
#   \sum_{s < t \le u} \frac{\lambda_t}{\mu_t} (1 - e^{-\mu_t}) \, e^{-\sum_{t < r \le u} \mu_r}
#   \right).$$
#
# So a missing count needs no filling in: it drops out of the likelihood exactly.
#
# It takes about 15 seconds; for a quicker run, set `repeats = 20`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
days: int = 365  # length of the simulated census
horizon: int = 21  # days forecast
missing: float = 0.4  # share of days on which nobody counts
repeats: int = 300  # simulated censuses behind each measured rate
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up.
import warnings

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib import AssumptionWarning, ConvergenceWarning, fit_rates_from_counts
from queuelib.papers.prieger.simulation import simulate
from queuelib.study import Study

study = Study("beyond/rates", globals())
# Many fits below are meant to fail their checks. Each shows that in its summary, or in a table.
for category in (AssumptionWarning, ConvergenceWarning):
    warnings.simplefilter("ignore", category)

# %% [markdown]
# ## A simulated ward
#
# The ward admits 6 patients on a weekday and half as many at the weekend, and a stay lasts 5 days
# on average. We keep the last days back, to test the forecast.

# %%
dates = pd.date_range("2024-01-01", periods=days + horizon + 1)
weekend = pd.DataFrame({"weekend": dates.day_of_week >= 5}, dates).iloc[1:]
arrival, service = np.where(weekend["weekend"], 3.0, 6.0), np.full(len(weekend), 1 / 5)
truth = np.array([-np.log(6), np.log(2), np.log(5)])


def census(rng, share_missing=missing):
    """Return the counts that were taken, and the counts that followed."""
    counts = simulate(arrival, service, rng=rng, start=rng.poisson(25)).counts
    taken = np.r_[True, rng.random(days - 1) >= share_missing, True]
    return pd.Series(counts, dates)[: days + 1][taken], counts[days + 1 :]


# %%
counts, later = census(study.rng("ward"))
fit = fit_rates_from_counts(counts, weekend)
fit

# %% [markdown]
# The same estimates in the ward's own terms, for one Friday and one Saturday:

# %%
study.table(fit.intervals().iloc[3:5].T.set_axis(["Friday", "Saturday"], axis=1), "ward_rates")

# %% [markdown]
# ## Forecasts
#
# The same law carries the last count forward. Each simulated path has its own draw of the
# coefficients, so the band holds their uncertainty as well as chance.

# %%
forecast = fit.forecast(horizon, weekend, rng=study.rng("forecast"))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the forecast.
fig, ax = plt.subplots()
ax.plot(counts[counts.index >= dates[max(days - 60, 0)]], "o", markersize=4, label="Counted")
ax.fill_between(
    forecast.index, "lower", "upper", data=forecast, fc="C1", alpha=0.25, label="95% band"
)
ax.plot(forecast["mean"], "C1", label="Forecast")
ax.plot(forecast.index, later, "kx", markersize=4, label="What followed")
ax.set(title="Forecast from a census with missing days", xlabel="Date", ylabel="Patients present")
ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
ax.set_ylim(bottom=0)
ax.legend(ncols=4, loc="lower left")
study.figure(fig, "census_forecast", "The forecast keeps the weekly rhythm of admissions.")
study.table(forecast.iloc[[0, -1]], "ward_forecast")

# %% [markdown]
# ## Does handling the gaps exactly matter?
#
# The usual shortcuts are to draw a line across each gap, or to close it up as if the counts were
# consecutive. Both distort the dependence between counts, which is what reveals the stay.


# %%
def three_ways(rng):
    """Return the mean stay with the gaps kept, filled in, and closed up."""
    counts, _ = census(rng)
    fits = (
        fit_rates_from_counts(counts, weekend),
        fit_rates_from_counts(counts.asfreq("D").interpolate().round(), weekend),
        fit_rates_from_counts(counts.to_numpy(), weekend.loc[counts.index[1:]].to_numpy()),
    )
    return [np.exp(fit.params["beta_const"]) for fit in fits]


stays = study.replicate(three_ways, repeats // 2, "shortcuts")
stays = pd.DataFrame(stays, columns=["exact", "gaps interpolated", "gaps closed up"])
table = stays.agg(["mean", "sem"]).T.set_axis(["mean stay (truth 5)", "Monte Carlo s.e."], axis=1)
study.table(table, "gap_shortcuts")

# %% [markdown]
# ## Do the 95% intervals cover?
#
# A band for a whole number includes its ends, so the forecasts should cover a little over 95%.


# %%
def covers(share_missing, rng):
    """Tell which intervals hold the truth on one new census."""
    counts, later = census(rng, share_missing)
    fit = fit_rates_from_counts(counts, weekend)
    ahead = fit.forecast(min(horizon, 7), weekend, rng=rng)
    bounds = np.vstack([fit.conf_int(), ahead[["lower", "upper"]].iloc[[0, -1]]])
    targets = np.r_[truth, later[0], later[len(ahead) - 1]]
    return (bounds[:, 0] <= targets) & (targets <= bounds[:, 1])


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the coverage.
rows = ["weekday arrivals", "weekend effect", "mean stay", "next day's count", "a week ahead"]
coverage = {}
for title, share in {"no gaps": 0, f"{missing:.0%} missing": missing}.items():
    hits = study.replicate(lambda rng, share=share: covers(share, rng), repeats, title)
    hits = pd.DataFrame(100 * hits, columns=rows)
    coverage[title] = pd.DataFrame({"% covered": hits.mean(), "s.e.": hits.sem()})
study.table(pd.concat(coverage, axis="columns"), "coverage")

# %% [markdown]
# ## When arrivals come in bunches
#
# Now let each day's arrival rate be multiplied by a random factor that the fit does not see. The
# counts become *overdispersed*: they jump more than the model allows. The fit explains the jumps by
# a faster turnover, so the stay comes out too short. Strong bunching fails a check, and the fit is
# then not `trusted`. Mild bunching passes unseen, which is what `intervals(robust=True)` is for:
# it also takes in the stay that the counts' slow return to their mean implies.


# %%
def busy_ward(busyness, rng):
    """Return every day's count, and the admissions between them."""
    path = simulate(arrival * busyness, service, rng=rng, start=rng.poisson(25))
    admissions = np.histogram(path.starts, np.arange(len(dates)))[0]
    return pd.Series(path.counts, dates), pd.Series(admissions, dates[1:])


def holds(fit, **options):
    """Tell whether a fit's interval holds the true mean stay."""
    first = fit.intervals(**options).iloc[0]
    return first["stay_lower"] <= 5 <= first["stay_upper"]


def bunched(variation, rng):
    """Fit one census of bunched arrivals, and tell whether the answer misleads."""
    shape = 1 / max(variation, 1e-6) ** 2
    counts, _ = busy_ward(rng.gamma(shape, 1 / shape, len(arrival)), rng)
    fit = fit_rates_from_counts(counts, weekend)
    misleads = [fit.trusted and not holds(fit, robust=robust) for robust in (False, True)]
    return np.exp(fit.params["beta_const"]), fit.trusted, *misleads


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Fit censuses with ever more bunching.
variations = pd.Index([0, 0.25, 0.5, 0.75, 1, 1.5], name="variation")
outcomes = np.array(
    [study.replicate(lambda rng, v=v: bunched(v, rng), repeats // 2, f"{v}") for v in variations]
)
columns = ["mean stay", "% trusted", "% trusted but wrong", "the same, robust interval"]
power = pd.DataFrame(outcomes.mean(axis=1) * [1, 100, 100, 100], variations, columns)
study.table(power, "overdispersion")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw what bunching does.
fig, (left, right) = plt.subplots(1, 2, sharex=True)
left.plot(power["mean stay"], "o-", label="Estimate")
left.axhline(5, color="0.4", linestyle="--", label="Truth")
left.set(title="What bunching costs", ylabel="Mean stay (days)", ylim=(0, 5.5))
right.plot(power.iloc[:, 1:], "o-", label=["Trusted", "Trusted, but wrong", "The same, robust"])
right.set(title="How often it misleads", ylabel="Censuses (%)", ylim=(-3, 103))
left.legend()
right.legend()
fig.supxlabel("Coefficient of variation of the hidden daily factor", fontsize="medium")
study.figure(
    fig,
    "overdispersion",
    "Bunched arrivals shorten the estimated stay. Strong bunching is not trusted.",
)

# %% [markdown]
# ## When arrivals come in waves
#
# An epidemic moves the census slowly up and down. To the model, a count that is slow to return to
# its mean is a sign of long stays. The fit notices that something is wrong, and says so first.

# %%
waves = 5 * np.exp(np.sin(2 * np.pi * np.arange(len(arrival)) / 120))
wavy, admissions = busy_ward(waves, study.rng("waves"))
fit_rates_from_counts(wavy[: days + 1], weekend)

# %% [markdown]
# The cure is the number admitted each day, $a_t$. If a share $s_k$ of a day's admissions is still
# there $k$ days later, the expected census is
#
# $$E\,n_t = \sum_{k \ge 0} a_{t-k}\, s_k ,$$
#
# and the $s_k$ add up to the mean stay. So the stay is close to the total of the census over the
# total of the admissions (Little's law), whatever their pattern. The fit also allows for those
# present at either end, and takes the shape of $s_k$ from how the census lags the admissions.

# %%
admitted = fit_rates_from_counts(wavy[: days + 1], admissions=admissions)
print(f"Census over admissions: {wavy[1 : days + 1].sum() / admissions[:days].sum():.2f} days")
admitted

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the fit with admissions.
study.figure(
    admitted.plot(), "admissions", "With its admissions, a census in waves gives the stay."
)

# %% [markdown]
# The same sum forecasts the census from the admissions to come. Here it is given the true ones.

# %%
ahead = admitted.forecast(horizon, admissions).assign(followed=wavy, no_change=wavy.iloc[days])
study.table(ahead.iloc[[0, -1]], "admissions_forecast")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the results.
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Leave missing counts missing. The exact likelihood recovers the stay, while interpolating
#   lengthens it and closing the gaps shortens it.
# - When the model holds, the intervals for the coefficients and the forecasts cover about as often
#   as they claim, with or without gaps.
# - The stay from counts alone leans on arrivals being Poisson. Bunches shorten it and waves
#   lengthen it. A fit that is not `trusted` does not determine the stay. For one that is, quote
#   the robust interval: mild bunching biases the stay before any check can see it.
# - Where admissions or spells can be had, fit those.
