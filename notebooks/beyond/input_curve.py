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
# # Input curves with honest intervals
#
# Goes beyond Patterson: intervals for each arrival rate and for total input, and what they say of
# Lake Erie. The paper's regression treats errors as independent and of one size. A queue's counts
# are neither: large counts vary more, and someone who is counted today may be counted again
# tomorrow. For $s \le t$, with arrival rate $\lambda$ and length of stay $S$,
#
# $$\operatorname{Cov}\big(N(s), N(t)\big) = \int_{-\infty}^{s} \lambda(x)\,P(S > t - x)\,dx.$$
#
# `fit_arrivals(method="gls")`, the default, weights the regression by this covariance, or by the
# measurements' own standard errors where they are known, and holds the rates at zero or more.
# `method="smooth"` is for field surveys, whose counts are rough and whose rate has no steps.
#
# It takes about 12 seconds; for a quicker run, set `repeats = 20` and `other_stays = [3, 30]`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 300  # simulated seasons behind each coverage figure
rates: list[float] = [0, 10, 40, 25, 1, 5]  # true arrivals a day, for ten days each
lake_stay: float = 10.0  # mean residence time assumed for Lake Erie, in days
other_stays: list[float] = [2, 3, 5, 7, 15, 20, 30, 50]  # residence times to try beside it
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up.
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib import AssumptionWarning, fit_arrivals
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.study import Study, datasets

study = Study("beyond/input_curve", globals())
warnings.simplefilter("ignore", AssumptionWarning)  # each summary repeats its warnings

# %% [markdown]
# ## One simulated season
#
# We know the true rates, count once a day, and fit twice: with the true knots, and with knots that
# the function chooses. Knots are the times at which the fitted rate may change. Chosen ones are
# evenly spaced, so they can match these ten-day steps exactly, but only approximate uneven ones.

# %%
truth, service = np.array(rates, float), stats.lognorm(0.8, scale=4)
knots = 10.0 * np.arange(len(truth) + 1)
days = np.arange(knots[-1] + 1)
counts = simulate_counts(days, knots, truth, service, rng=study.rng("season"))
given, chosen = (fit_arrivals(days, counts, service=service, knots=k) for k in (knots, None))
print(
    f"True total {10 * truth.sum():.0f}; with {len(chosen.params)} chosen steps {chosen.total:.0f}"
)
given


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw both fits beside the true rates.
def draw(ax, fit):
    lower, upper = fit.conf_int().to_numpy().T
    ax.stairs(upper, fit.knots, baseline=lower, fill=True, alpha=0.25, label="95% interval")
    ax.stairs(fit.params, fit.knots, baseline=None, color="C0", lw=2, label="estimate")


fig, axes = plt.subplots(1, 2, sharey=True)
for ax, fit, title in zip(axes, (given, chosen), ("Knots given", "Knots chosen"), strict=True):
    draw(ax, fit)
    ax.stairs(truth, knots, baseline=None, color="k", ls="--", lw=1.2, label="truth")
    ax.set(title=title, xlabel="day")
axes[0].set(ylabel="arrivals a day")
axes[0].legend()
study.figure(fig, "input_curve_recovered", "Arrival rates recovered from daily head-counts.")

# %% [markdown]
# ## Do the intervals cover?
#
# Each simulated season is fitted by `gls` and by the paper's two criteria: least absolute (`l1`)
# and least squared (`l2`) residuals. A 95% interval should hold the truth in 95% of them. Only the
# positive rates count, since an interval cut off at zero nearly always holds a true zero.


# %%
def scores(fit):
    """Return how a fit's intervals cover the truth, and the error of its rates."""
    limits, (lower, upper) = fit.conf_int(), fit.total_conf_int()
    covered = (limits.lower <= truth) & (truth <= limits.upper)
    error = np.sqrt(np.mean((fit.params - truth) ** 2))
    return 100 * covered[truth > 0].mean(), 100 * (lower <= 10 * truth.sum() <= upper), error


def season(rng):
    """Score each method on one simulated season."""
    counts = simulate_counts(days, knots, truth, service, rng=rng)
    fits = (fit_arrivals(days, counts, service=service, knots=knots, method=m) for m in methods)
    return [scores(fit) for fit in fits]


methods = ["l1", "l2", "gls"]
draws = study.replicate(season, repeats, "coverage")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the coverage and the errors.
measures = ["rates covered (%)", "total covered (%)", "error of rates (a day)"]
parts = {"mean": draws.mean(axis=0), "± s.e.": draws.std(axis=0) / np.sqrt(repeats)}
table = pd.concat(
    {name: pd.DataFrame(part, methods, measures) for name, part in parts.items()}, axis=1
)
study.table(table.swaplevel(axis=1)[measures], "coverage")

# %% [markdown]
# ## Field surveys: a smooth rate
#
# A field survey misses some of those present, and miscounts a crowd by more than a handful. Here
# the same season is surveyed every fourth day. Each survey sees 70% of those present (its
# *efficiency*), and errs by a further 15%. We give the smooth method only the mean stay, and say
# that it and the efficiency are each known to 10%. Beside our total stands the *trapezoid*
# estimate that ecologists use: the area under the counts, over the mean stay and the efficiency.

# %%
rng = study.rng("surveys")
seen = np.round(rng.binomial(counts[::4], 0.7) * rng.normal(1, 0.15, len(days[::4])))
doubt = {"efficiency_error": 0.1, "stay_error": 0.1}
surveyed = fit_arrivals(
    days[::4], seen, service=service.mean(), method="smooth", efficiency=0.7, **doubt
)
surveyed

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the smooth fit beside the true rates.
fig = surveyed.plot()
fig.axes[1].stairs(truth, knots, baseline=None, color="k", ls="--", lw=1.2, label="truth")
fig.axes[1].set(xlabel="day", ylabel="arrivals a day")
fig.axes[1].legend()
study.figure(fig, "input_curve_smooth", "A smooth rate from rough surveys, and the true steps.")

# %% [markdown]
# ## Lake Erie: total production
#
# Patterson's case is fish larvae in 1977: they arrive by hatching, stay for an exponential
# *residence time*, and the season's total input is their *production*. The measurements are
# concentrations with printed standard errors, so those give the weights. Rows with no larvae have
# none printed, and borrow that of the nearest measurement.

# %%
lake, lake_knots = datasets.lake_erie(), [126, 141, 157, 163, 176, 187, 189]


def fit_lake(stay, **options):
    """Fit Lake Erie's surveys, given the mean stay."""
    law = stats.expon(scale=stay)
    return fit_arrivals(lake.day, lake.concentration, service=law, knots=lake_knots, **options)


weighted = fit_lake(lake_stay, standard_errors=lake.standard_error)
weighted

# %% [markdown]
# The check of fit fails by a wide margin: catches a day apart differ by far more than their
# standard errors allow. The fit has therefore added a variance that grows with the mean, large
# enough to explain the scatter, and the interval for the total (larvae per 100 m³) includes it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Lake Erie's fit.
fig, (left, right) = plt.subplots(1, 2, sharex=True)
fine, paper = np.linspace(lake.day.min(), lake.day.max(), 300), fit_lake(lake_stay, method="l1")
left.errorbar(*lake.to_numpy().T, fmt="k.", lw=0.8, label="measured ± 1 s.e.")
left.plot(fine, weighted.predict(fine), label="weighted fit")
left.plot(fine, paper.predict(fine), "--", label="the paper's L1")
draw(right, weighted)
right.stairs(paper.params, paper.knots, baseline=None, color="C1", ls="--", lw=1.5, label="L1")
left.set(title="Concentration", xlabel="day of 1977", ylabel="larvae per 100 m³")
right.set(title="Hatching rate", xlabel="day of 1977", ylabel="larvae per 100 m³ a day")
left.legend(loc="upper left")
right.legend(loc="upper left")
study.figure(fig, "lake_erie_input_curve", "Lake Erie's hatching rates with 95% intervals.")

# %% [markdown]
# ## How much hangs on the residence time?
#
# Many larvae that stay briefly look much like few that stay long. We refit for other residence
# times, and follow the total and the paper's own measure of misfit.


# %%
def production(stay):
    """Return the total by our fit, with its interval, and by the paper's."""
    fit, paper = fit_lake(stay, standard_errors=lake.standard_error), fit_lake(stay, method="l1")
    return fit.total, *fit.total_conf_int(), paper.total, paper.objective


stays = pd.Index(sorted({lake_stay, *other_stays}), name="mean residence (days)")
columns = ["total", "lower", "upper", "L1 total", "L1 misfit"]
totals = pd.DataFrame([production(stay) for stay in stays], stays, columns)
study.table(totals, "lake_erie_totals")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw total production against the residence time.
fig, (left, right) = plt.subplots(1, 2, sharex=True)
left.fill_between(stays, totals.lower, totals.upper, alpha=0.25, label="95% interval")
left.semilogx(stays, totals.total, "o-", label="weighted fit")
left.semilogx(stays, totals["L1 total"], "s--", label="the paper's L1")
right.semilogx(stays, totals["L1 misfit"], "s--", color="C1")
left.set(title="Total production", ylabel="larvae per 100 m³")
right.set(title="Sum of absolute residuals", ylabel="larvae per 100 m³")
for ax in left, right:
    ax.axvline(lake_stay, color="k", ls=":", label="assumed")
    ax.set(xlabel=stays.name, ylim=0, xticks=stays, xticklabels=[f"{stay:g}" for stay in stays])
    ax.minorticks_off()
left.legend()
study.figure(fig, "lake_erie_residence", "Total production hangs on the assumed residence time.")
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Weighting sharpens the rates a little and mends the intervals. Those that take a queue's counts
#   to be independent are far too narrow. `benchmarks/accuracy_arrivals.py` tries harder cases.
# - Rough surveys blur the steps, but still give the total. Its interval must carry the doubt about
#   the efficiency and the stay, which no count can remove.
# - At the paper's residence time, Lake Erie's production is known to within a factor of about two.
# - The residence time matters more than that. Shorter stays fit at least as well as the paper's ten
#   days and imply several times the production, so it must come from biology, not from these data.
