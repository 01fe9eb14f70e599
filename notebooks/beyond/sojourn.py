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
# # Time spent inside a busy place
#
# Goes beyond Nelgabatz: a spectral estimate of the time spent, from unpaired entries and exits,
# that works at high loads and comes with a band. A gate logs when someone enters and when someone
# leaves, but not who. The paper measures back from each exit to the $r$-th latest entry, and finds
# that this fails once more than about six people are inside on average (the *load*).
#
# Look instead at the two streams whole. Each entry causes one exit after a delay of density $g$, so
# the exits are the entries passed through a linear filter, plus noise. With $A(\omega)$ and
# $D(\omega)$ the Fourier transforms of $n$ entries and their exits,
#
# $$D(\omega) = \hat g(\omega)\,A(\omega) + \varepsilon(\omega), \qquad
# \operatorname{Var}\varepsilon(\omega) = n\,\bigl(1 - |\hat g(\omega)|^2\bigr).$$
#
# This holds however the entries come, so it needs neither an $r$ nor a constant arrival rate. It is
# a weighted regression for a histogram of $g$. `fit_sojourn` smooths that histogram under several
# priors, from familiar families to free curves, and averages them by how well each explains the
# data.
#
# It takes about 30 seconds on two cores; for a quicker run, set `n = 1000`, `loads = [6]`,
# `sizes = [500]` and `repeats = 2`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
n: int = 5000  # exits in each simulated record
loads: list[float] = [1, 6, 20]  # mean numbers inside at which the methods are compared
sizes: list[int] = [500, 5000, 50000]  # lengths of record at which the error is measured
repeats: int = 8  # records behind each mean error
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up.
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib import AssumptionWarning, fit_sojourn
from queuelib.papers.nelgabatz.simulation import LAWS, Law, simulate
from queuelib.study import Study

study = Study("beyond/sojourn", globals())

# %% [markdown]
# ## Six laws
#
# To the paper's three laws we add three lognormal ones: skewed, nearly constant, and two-humped.
# Entries come at rate 1, so the mean stay equals the load. People may be inside when a record opens
# and closes. A fit warns when it doubts an assumption; here we read its `checks` instead.
#
# The records are timed by a clock that ticks 500 times in a mean gap between entries. The fit then
# cuts time into bins at the ticks. Without ticks, a processor's rounding can move an entry into the
# next bin, and with it the third digit of the errors below.


# %%
def lognormal(sigma, medians, mean):
    """Equal parts of lognormal laws with medians in the given ratios."""
    scales = mean * np.array(medians) / np.mean(medians) / np.exp(sigma**2 / 2)
    return Law(
        lambda rng, size: rng.choice(scales, size) * rng.lognormal(0, sigma, size),
        lambda x: np.mean([stats.lognorm.cdf(x, sigma, scale=s) for s in scales], axis=0),
    )


laws = LAWS | {
    "lognormal": partial(lognormal, 0.8, [1]),
    "near-constant": partial(lognormal, 0.05, [1]),
    "two-humped": partial(lognormal, 0.2, [1, 4]),
}


def record(law, size, rng):
    """Return the times of entries and of `size` exits, as the clock shows them."""
    entries, exits = simulate(law.draw, size, rng=rng, warm_up=1000)
    return np.round(500 * entries) / 500, np.round(500 * exits) / 500


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Define how to fit and draw both estimators.
def fit_each(entries, exits, methods=("spectral", "pooled")):
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        return [fit_sojourn(entries, exits, method=method) for method in methods]


def draw(ax, fits, law, longest, title):
    x = np.linspace(0, longest, 400)
    band = fits[0].band(x)
    ax.fill_between(x, band["lower"], band["upper"], color="C0", alpha=0.2, lw=0, label="95% band")
    ax.plot(x, band["cdf"], color="C0", label="spectral")
    ax.plot(
        x,
        fits[1].cdf(x),
        color="C1",
        label="paper (pooled)" + ("" if fits[1].trusted else ",\nnot trusted"),
    )
    ax.plot(x, law.cdf(x), "k--", lw=1, label="truth")
    ax.set_title(title)


# %% [markdown]
# One record of each at the highest load, beside the paper's final method, "pooled". The band is
# simultaneous: it is meant to hold the whole true curve in at least 95% of records. At such a load
# the paper's method is far outside the range that it claims, so its error here is no fault of the
# paper's. The next section has the fair comparison too, at a light load.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one record of each law.
load = max(loads)
fig, axes = plt.subplots(2, 3, figsize=(8, 5.2), sharex=True, sharey=True)
for ax, (name, make) in zip(axes.flat, laws.items(), strict=True):
    fits = fit_each(*record(make(load), n, study.rng(name)))
    draw(ax, fits, make(load), 3 * load, name)
axes[0, 0].legend(loc="lower right")
fig.supxlabel("stay (mean gaps between entries)", size="medium")
fig.supylabel("share who have left by then", size="medium")
study.figure(
    fig,
    "sojourn_laws",
    f"Estimates from {n:,} unpaired exits at a load of {load:g}. The paper claims only loads up to "
    "about 6.",
)

# %% [markdown]
# ## Error against load
#
# The paper's criterion is the mean of $\sup_x |\hat G(x) - G(x)|$, the largest gap between the
# estimated and the true distribution function. Each row averages a few records, so mind its
# standard error (s.e.). "Band covers" is the share of them whose band holds the whole true curve.


# %%
def experiment(law, size, rng):
    """Return both estimators' errors on one record, and whether our band holds the truth."""
    fits = fit_each(*record(law, size, rng))
    x = np.concatenate([fit.ppf(np.linspace(0, 1, 1000)) for fit in fits])
    x = np.append(x, np.nextafter(x, 0))  # both sides of each jump
    truth, band = law.cdf(x), fits[0].band(x)
    covered = np.all((band["lower"] <= truth) & (truth <= band["upper"]))
    return [*(np.abs(fit.cdf(x) - truth).max() for fit in fits), covered]


def measure(name, load, size):
    """Average `experiment` over many records."""
    job = partial(experiment, laws[name](load), size)
    draws = study.replicate(job, repeats, f"{name} {load} {size}")
    mean, error = draws.mean(axis=0), stats.sem(draws)
    columns = ["spectral", "spectral s.e.", "paper", "paper s.e.", "band covers"]
    return pd.Series([mean[0], error[0], mean[1], error[1], mean[2]], columns)


# %%
by_load = pd.DataFrame({(name, load): measure(name, load, n) for name in laws for load in loads}).T
study.table(by_load.rename_axis(["law", "load"]), "sojourn_error_by_load", digits=2)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the error against the load.
def draw_errors(ax, errors, title):
    for method, colour in ("spectral", "C0"), ("paper", "C1"):
        bars = 2 * errors[f"{method} s.e."]
        ax.errorbar(errors.index, errors[method], bars, fmt="o-", color=colour, label=method)
    ax.set_title(title)


fig, axes = plt.subplots(2, 3, figsize=(8, 4.8), sharex=True, sharey=True)
for ax, name in zip(axes.flat, laws, strict=True):
    draw_errors(ax, by_load.loc[name], name)
axes[0, 0].set(ylim=0, xticks=loads)
axes[0, 0].legend()
fig.supxlabel("load (mean number inside)", size="medium")
fig.supylabel("mean sup error", size="medium")
study.figure(fig, "sojourn_error_by_load", "Error against load, with two standard errors.")

# %% [markdown]
# ## Error against the length of the record
#
# At a load of 6, where the paper stops.

# %%
added = list(laws)[3:]
by_size = pd.DataFrame({(name, size): measure(name, 6, size) for name in added for size in sizes}).T
study.table(by_size.rename_axis(["law", "exits"]), "sojourn_error_by_size", digits=2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the error against the length of the record.
fig, axes = plt.subplots(1, 3, figsize=(8, 3), sharex=True, sharey=True)
for ax, name in zip(axes, added, strict=True):
    draw_errors(ax, by_size.loc[name], name)
axes[0].set(xscale="log", yscale="log", ylabel="mean sup error")
axes[0].legend()
axes[1].set_xlabel("exits in the record")
study.figure(fig, "sojourn_error_by_size", "Error against the length of the record, at load 6.")

# %% [markdown]
# ## A record as gates really keep it
#
# A shop is open for twelve hours a day, with a rush in the middle. Its clock shows whole minutes,
# and the log starts and stops at noon. Stays are two-humped, with a mean of 40 minutes. The table
# gives the estimated mean and quantiles in minutes, with 95% intervals. The median lies between the
# humps, where few stays end, so it is the least certain.

# %%
rng, visit, days = study.rng("shop"), laws["two-humped"](40), 20
entries = 1440 * rng.integers(days, size=n) + 480 + 720 * rng.beta(3, 3, n)
exits = entries + visit.draw(rng, n)
logged = [t[(t > 720) & (t < 1440 * days - 720)].round() for t in (entries, exits)]
shop_fits = fit_each(*logged)
study.table(shop_fits[0].conf_int(), "sojourn_shop")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw both estimates for the shop.
fig, ax = plt.subplots()
draw(ax, shop_fits, visit, 120, "A daily cycle, rounded times and an open window")
ax.set(xlabel="stay (minutes)", ylabel="share who have left by then")
ax.legend(loc="lower right")
study.figure(
    fig, "sojourn_shop", "The paper's estimator is outside its assumption of steady entries here."
)

# %% [markdown]
# The fit checks its own assumptions. Here is the same log beside one in which the exit counter
# misses one person in twenty. Each failed check warns. The shop is empty at night, so the fit can
# measure the share missed, in the row "no miscounts", and allow for it. ("converged" must reach its
# limit, and the others must stay within theirs.)

# %%
faulty = fit_each(logged[0], logged[1][rng.random(len(logged[1])) > 0.05], ["spectral"])[0]
checks = {"limit": faulty.checks["limit"], "sound log": shop_fits[0].checks["value"]}
print(f"Trusted: the sound log {shop_fits[0].trusted}, the one with exits lost {faulty.trusted}")
study.table(pd.DataFrame(checks | {"exits lost": faulty.checks["value"]}), "sojourn_checks")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the results.
study.finish()

# %% [markdown]
# ## What to conclude
#
# - The limit on the load belongs to the paper's estimator and not to the data. The spectral
#   estimate's error grows slowly with the load and falls with the length of the record.
# - Smoothing is chosen from the data. A law close to a familiar family is found most precisely;
#   separate humps and sharp edges take more records.
# - Unless the place empties now and then, the mean hangs on a few long stays. For a very skewed law
#   it is far less certain than the median.
# - The band allows for detail that smoothing may have hidden, so for a smooth law it is much wider
#   than the typical error. `benchmarks/accuracy_sojourn.py` measures its coverage at length.
# - The arrival rate may do as it likes, but stays must be independent draws from one law. Under a
#   timetable they are not. The band then widens, and can still miss: `beyond/flights` shows a real
#   month in which it does.
