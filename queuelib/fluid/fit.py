"""Estimate the demand that a stock could not serve, from its levels alone."""

import math
import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from queuelib.fluid.checks import doubts, nears_floor
from queuelib.fluid.demand import DRAWS_PER_TAIL_DRAW, sample_demand
from queuelib.fluid.dm import DMRun, run_dm
from queuelib.fluid.likelihood import MAX_OMEGA, Model, estimate
from queuelib.fluid.result import BAND, PARAMETERS, CensoredDemandFit
from queuelib.fluid.series import StockSeries, read_series
from queuelib.inputs import (
    AssumptionWarning,
    ConvergenceWarning,
    Floats,
    Seed,
    as_choice,
    as_rng,
    as_scalar,
)


def fit_censored_demand(
    stock: Any,
    covariates: Any = None,
    *,
    memory: int | Literal["auto"] = "auto",
    omega: float | Literal["auto"] = "auto",
    method: Literal["ml", "dm"] = "ml",
    rng: Seed = None,
) -> CensoredDemandFit:
    """``q_n = q_(n-1) + z_n + l_n``: estimate the censored demand l from the stock q.

    The net input z, supply less demand, is Gaussian and depends on its own last M values
    (Fendick 2013). Demand is censored when the stock is at, or for omega > 1 near, zero.

    Parameters
    ----------
    stock
        Levels of 0 or more at equal intervals: 11 to ten million rows. Dated rows may come in any
        order. Periods absent from an index of dates or of rising whole numbers count as missing.
    covariates
        A row for each row of `stock`, matched by date if both are dated; text and categories
        become indicators. Rows n - M to n - 1, summed, predict the change from row n - 1 to row n.
    memory
        M, or "auto" for the most likely M up to 60 and to an eighth of the periods.
    omega
        From 1, a sharp boundary, to 100; or "auto" to estimate it. "auto" gives 1 if the stock
        never nears zero.
    method
        "ml" maximises the likelihood, and its intervals carry the parameters' uncertainty. "dm" is
        the paper's algorithm: it has no standard errors, takes the first M periods to be
        uncensored and allows no missing period. Under "dm" the likelihood settles each "auto"
        first, and omega stays 1 unless its estimate is two standard errors above.
    rng
        A seed or Generator for the draws of demand and for forecasts. Under "ml", `params` do not
        depend on it.

    Warns
    -----
    AssumptionWarning
        If the stock never nears zero, is zero too often for the model, or is coarsely rounded.
    ConvergenceWarning
        If the likelihood has no maximum that the search could find.
    """
    method, rng = as_choice(method, "method", ("ml", "dm")), as_rng(rng)
    series = read_series(stock, covariates)
    given_memory, given_omega = _settings(series, memory, omega, method)
    best = None
    if method == "ml" or given_memory is None or given_omega is None:
        best = estimate(series.stock, series.flows, given_memory, given_omega)
        given_memory, given_omega = best.model.memory, best.model.omega
    # A longer series makes do with fewer draws: 1,000 up to 2,000 rows, 120 at a million.
    draws = DRAWS_PER_TAIL_DRAW * int(np.clip(25 * (2001 / len(series.stock)) ** 0.3, 3, 25))
    if best and method == "ml":
        model, params, notes = best.model, np.array(best.model[:4]), []
        windows = best.likelihood.windows
        demand, totals = sample_demand(series.stock, windows, best.draw(draws, rng), rng=rng)
    else:
        if best and given_omega * math.log(given_omega) < 2 * best.errors()[3]:
            given_omega = 1.0
        run = _run_dm(series, given_memory, given_omega, draws, rng)
        model, params = dm_model(run, given_omega), np.r_[run.trace[1:].mean(axis=0), given_omega]
        demand, totals = np.c_[run.censored, run.lower, run.upper], run.totals
        notes = [_DM_NOTE] + [_VIOLATED.format(run.violations, draws)] * (run.violations > 0)
    converged = best is None or best.converged
    problems = dict.fromkeys(doubts(series, model), AssumptionWarning) | (
        {} if converged else {_NOT_CONVERGED: ConvergenceWarning}
    )
    for problem, category in problems.items():
        warnings.warn(problem, category, stacklevel=2)
    total = np.r_[totals.mean(), np.quantile(totals, [0.025, 0.975], method="weibull")]
    return CensoredDemandFit(
        method=method,
        params=pd.Series(params, PARAMETERS),
        memory=model.memory,
        demand=pd.DataFrame(_around_mean(demand), series.index, BAND),
        total_demand=pd.Series(_around_mean(total), BAND),
        converged=converged,
        _series=series,
        _model=model,
        _estimate=best if method == "ml" else None,
        _notes=(*notes, *(f"Warning: {problem}." for problem in problems)),
        _seed=int(rng.integers(2**63)),
    )


_DM_NOTE = "These intervals leave out most of the parameters' uncertainty; method='ml' includes it."
_VIOLATED = "In {} of {} steps a component of the net input had a negative variance (4.6, 4.7)."
_NOT_CONVERGED = (
    "the likelihood has no clear maximum, so the estimates and intervals are unreliable: fix "
    "omega and memory, use fewer covariates, or record the stock longer or more often"
)


def _settings(
    series: StockSeries, memory: Any, omega: Any, method: str
) -> tuple[int | None, float | None]:
    """Check that the fit can be done, and return memory and omega, or None to estimate them."""
    rows, periods, width = len(series.stock), int(series.complete.sum()), series.flows.shape[1]
    if method == "dm" and rows > len(series.index):
        after = series.index[np.argmax(np.isnan(series.stock))]
        raise ValueError(
            f"{series.name}, row {str(after).removesuffix(' 00:00:00')}: the period before is "
            "missing, which method='dm' cannot bridge: use method='ml'"
        )
    # The work grows as the rows times the square of the memory, and of the coefficients' number.
    widest = min(periods // 3, int(math.sqrt(1e9 / rows)))
    if width > widest:
        raise ValueError(
            f"covariates need {width} coefficients, over the limit of {widest} for "
            f"{periods:,} periods: use fewer covariates or merge categories"
        )
    longest = min(periods // 2, int(math.sqrt(1e10 / rows)))
    memory = _number_or_auto(memory, "memory", at_most=longest, whole=True)
    omega = _number_or_auto(omega, "omega", at_most=MAX_OMEGA)
    if omega is None and not nears_floor(series.stock, 1.0):
        omega = 1.0
    return memory and int(memory), omega


def _number_or_auto(value: Any, name: str, **limits: Any) -> Any:
    if isinstance(value, str) and value == "auto":
        return None
    try:
        return as_scalar(value, name, at_least=1, **limits)
    except ValueError as error:
        raise ValueError(f"{error}, or 'auto'") from None


def _run_dm(series: StockSeries, memory: int, omega: float, steps: int, rng: Generator) -> DMRun:
    flows = series.flows[1:] if series.flows.size else None
    return run_dm(
        series.stock, flows, memory=memory, steps=steps, omega=omega, coverage=0.95, rng=rng
    )


def dm_model(run: DMRun, omega: float) -> Model:
    """Return the rule by which DM's estimates predict: eq. 3.12, averaged over the steps."""
    rho, theta, _ = run.trace[1:].mean(axis=0)
    _, own_theta, own_tau = run.model.components[:, 0]
    memory = run.model.memory
    # With covariates the pull is the hidden component's, and can leave its range when 4.6 fails.
    pull = np.clip(own_tau / (own_theta - memory * own_tau), -0.999 / memory, 0.999)
    return Model(rho, theta, theta * pull / (1 + memory * pull), omega, memory, run.effects)


def _around_mean(bands: Floats) -> Floats:
    """Stretch each interval to hold its mean, which a rare, large loss can pull outside."""
    mean, lower, upper = bands.T
    return np.stack([mean, np.minimum(lower, mean), np.maximum(upper, mean)], axis=-1)
