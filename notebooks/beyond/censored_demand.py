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
# # Censored demand by likelihood
#
# Goes beyond Fendick (2013) by fitting its queue by maximum likelihood. The paper estimates the
# demand that a stock could not serve from the stock's levels alone, but its measure of fit cannot
# choose the model's two structural settings, and its DM algorithm has no standard errors. Does the
# likelihood supply both? Here the truth is known; [another notebook](jobs_forecast.ipynb) turns to
# real data.
#
# It takes about 15 seconds; for a quicker run, set `periods = 1000`, `shown = 100`,
# `study_periods = 500` and `repeats = 2`.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
periods: int = 8000  # length of the series on which memory and omega are chosen
shown: int = 300  # length of the series whose demand and forecast are drawn
study_periods: int = 1000  # length of each series in the comparison with DM
repeats: int = 16  # series for each level of censoring in that comparison
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up.
import warnings
from contextlib import suppress

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib import fit_censored_demand
from queuelib.papers.fendick_2013.dm import r_squared
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.toolkit.estimators.demand.likelihood import estimate
from queuelib.toolkit.estimators.demand.prediction import expected_stock, one_step_law

study = Study("beyond/censored_demand", globals())
warnings.simplefilter("ignore", UserWarning)  # a fit's summary repeats its warnings

# %% [markdown]
# ## The model and its likelihood
#
# The stock moves by $q_n = q_{n-1} + z_n + l_n$. The net input $z_n$, supply less demand, is not
# observed, nor is the censored demand $l_n \ge 0$ that keeps the stock from going negative. With a
# *memory* of $M$ periods, and $c = \tau / (\theta - M\tau)$,
#
# $$z_n \sim N\Big(\rho - c \sum_{j=1}^M (z_{n-j} - \rho),\; \theta\,(1 - c)\Big), \qquad
# P(q_n > q \mid z_n) = e^{-2q(q - z_n)/(\omega\theta)} \text{ for } q \ge \max(q_{n-1} + z_n, 0).$$
#
# Here $\rho$ is the drift, $\theta$ sets the variance, and a positive $\tau$ makes moves reverse.
# At $\omega = 1$ demand is lost only when the stock touches zero; a larger $\omega$ lets losses
# begin above it. If the last $M$ net inputs were known, the density of $q_n$ would have a closed
# form. They are not, so a filter carries their mean and covariance forwards and treats them as
# normal. That is exact away from the floor and an approximation near it, which the tests check
# against a particle filter. The product of the densities is the likelihood.

# %%
truth = pd.Series({"rho": -0.1, "theta": 1.1, "tau": 0.1})  # the paper's Table 1, with M = 3


def simulate(length, rng, rho=truth["rho"], omega=1.0):
    """Return a simulated stock, and the demand that it lost."""
    model = NetInput.single(rho=rho, theta=truth["theta"], tau=truth["tau"], memory=3)
    path = simulate_queue(model, length + 3, start=0.1, omega=omega, rng=rng)
    return path.stock[3:], path.censored[3:]


# %% [markdown]
# ## Choosing the memory and the boundary
#
# The paper's Tables 8 and 9 try wrong values of $M$ and of $\omega$, and $R^2$, the share of the
# stock's variance that is predicted a period ahead, hardly moves. We repeat that on one series with
# $M = 3$ and $\omega = 5$, and record the likelihood too.

# %%
stock, _ = simulate(periods, study.rng("choice"), omega=5.0)
no_covariates = np.empty((len(stock), 0))


def quality(memory=3, omega=5.0):
    """Fit the stock under these settings, and return both measures of fit."""
    best = estimate(stock, no_covariates, memory, omega)
    predicted = expected_stock(*one_step_law(best.model, stock, no_covariates))
    return {"log-likelihood": best.llf, "R²": r_squared(stock, np.r_[0, predicted], 0)}


by_memory = pd.DataFrame({memory: quality(memory=memory) for memory in range(1, 11)}).T
by_omega = pd.DataFrame({omega: quality(omega=float(omega)) for omega in range(2, 11)}).T

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the likelihood and R² against both settings.
fig, axes = plt.subplots(2, 2, figsize=(8, 4.8), sharex="col", sharey="row")
profiles = [("memory M (periods)", by_memory, 3), ("omega", by_omega, 5)]
for (top, bottom), (name, profile, actual) in zip(axes.T, profiles, strict=True):
    top.plot(profile["log-likelihood"] - profile["log-likelihood"].max(), "o-")
    bottom.plot(profile["R²"], "o-", color="C1")
    line, _ = (ax.axvline(actual, color="0.5", ls=":", label="true value") for ax in (top, bottom))
    bottom.set(xlabel=name, xticks=profile.index, ylim=(0.5, 1))
axes[0, 0].set_ylabel("log-likelihood less its peak")
axes[1, 0].set_ylabel("R²")
axes[0, 1].legend(handles=[line])
fig.suptitle("The likelihood has a peak where R² is flat")
study.figure(fig, "choice", "Each point refits rho, theta and tau with one setting changed.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate how far each moves.
spans = {"M": by_memory.apply(np.ptp), "omega": by_omega.apply(np.ptp)}
study.table(pd.DataFrame(spans).T.add_prefix("range of "), "choice", digits=2)

# %% [markdown]
# With its defaults, `fit_censored_demand` makes both choices itself.

# %%
fit_censored_demand(stock, rng=study.rng("automatic"))

# %% [markdown]
# ## Lost demand, and the stock to come
#
# For each of many parameter values drawn from their uncertainty, a Gibbs sampler redraws every net
# input given all the stocks, later ones included. Forecasts simulate onwards in the same way. Here
# the last 30 periods of a shorter series with a sharp boundary are held back.

# %%
levels, lost = simulate(shown + 30, study.rng("demand"))
fit = fit_censored_demand(levels[:-30], rng=study.rng("demand fit"))
ahead, demand, lost = fit.forecast(30), fit.demand, lost[:-30]
summary = fit.total_demand.to_frame("total censored demand").T.assign(true=lost.sum())
study.table(summary, "total")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the stock and its lost demand.
fig, (top, bottom) = plt.subplots(2, figsize=(8, 5), sharex=True)
top.plot(levels, color="0.3", lw=1, label="observed")
top.plot(ahead["mean"], label="forecast")
top.fill_between(ahead.index, ahead.lower, ahead.upper, alpha=0.25, lw=0, label="95% interval")
bottom.vlines(demand.index, demand.lower, demand.upper, alpha=0.35, lw=2, label="95% interval")
bottom.plot(demand["mean"], lw=1, label="estimate")
bottom.plot(np.where(lost > 0, lost, np.nan), ".", color="C1", label="true, where positive")
top.set(title="Stock", ylabel="units")
bottom.set(title="Censored demand", xlabel="period", ylabel="units a period")
for ax in (top, bottom):
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    ax.legend(loc="upper left", ncols=3)
study.figure(fig, "demand", "Demand is lost only where the stock runs low, by uncertain amounts.")

# %% [markdown]
# ## Against the DM algorithm
#
# DM alternates between redrawing the net inputs and fitting them by least squares. It redraws each
# from the past alone, ignoring what later stocks say of it, which should matter more the more is
# censored. DM and maximum likelihood (ML) get the true $M$ and $\omega$ and the same series: with
# the paper's $\rho = -0.1$ ("light"), and with $\rho = -0.7$ ("heavy"), where most periods lose
# some demand.


# %%
def compare(rng, rho):
    """Return the errors of DM and of the likelihood on one new series."""
    stock, lost = simulate(study_periods, rng, rho)
    rows, total = np.full((2, 5), np.nan), lost.sum()
    # Each fit has its own stream: how many numbers a runaway DM draws depends on rounding.
    for i, (method, own) in enumerate(zip(["dm", "ml"], rng.spawn(2), strict=True)):
        with suppress(ValueError):  # DM can run away; such fits are counted below
            fit = fit_censored_demand(stock, memory=3, omega=1, method=method, rng=own)
            mean, lower, upper = fit.total_demand
            errors = fit.params[:3] - [rho, truth["theta"], truth["tau"]]
            rows[i] = *errors, (mean - total) / study_periods, lower <= total <= upper
    return rows


levels_of = {"light": -0.1, "heavy": -0.7}
results = {
    name: study.replicate(lambda rng, rho=rho: compare(rng, rho), repeats, name)
    for name, rho in levels_of.items()
}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate both methods' errors.
quantities = ["rho", "theta", "tau", "demand a period", "covered"]
errors = pd.concat(
    {
        (censoring, method): pd.DataFrame(draws[:, i], columns=quantities)
        for censoring, draws in results.items()
        for i, method in enumerate(["DM", "ML"])
    },
    names=["censoring", "method", "repeat"],
)
groups = errors.drop(columns="covered").groupby(["censoring", "method"], sort=False)
measures = {"bias": groups.mean(), "its s.e.": groups.sem()}
measures["RMSE"] = groups.agg(lambda error: np.sqrt(np.mean(error**2)))
table = pd.concat({name: frame.stack() for name, frame in measures.items()}, axis=1)
table.index.names = ["censoring", "method", "estimate"]
study.table(table.unstack("method").swaplevel(axis=1)[["DM", "ML"]].round(4), "against_dm")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count the intervals that hold the truth.
covered = errors["covered"].groupby(["censoring", "method"], sort=False)
counts = {"series": covered.size(), "fits that ran away": covered.size() - covered.count()}
counts["95% intervals that hold the true total"] = covered.sum().astype(int)
study.table(pd.DataFrame(counts), "covered")

# %% [markdown]
# ## What to conclude
#
# - The likelihood tells memories and boundaries apart where $R^2$ cannot. $R^2$ judges only the
#   predicted mean, which the last stock level dominates; the likelihood also judges the shape of
#   the distribution near the floor.
# - Under light censoring DM's estimates are about as good. Under heavy censoring it pulls $\tau$
#   towards zero, is noisier and can run away. Its intervals are too narrow in both cases.
# - A single period's loss stays uncertain however long the series: the stock says when demand was
#   lost and how much on average, not how much each time.
# - All of this is for a stock that supply and demand both move all the time. The queue would read a
#   delivery as lost demand, so `fit_censored_demand` looks for deliveries first, and then counts
#   only the periods that ended empty.
# - These are small studies. `benchmarks/accuracy_censored_demand.py` measures choice, coverage and
#   bias on many more series.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the results.
study.finish()
