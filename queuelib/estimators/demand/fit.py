"""Estimate the demand that a stock could not serve, from its levels alone."""

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from queuelib.estimators.demand.checks import binned_llf, doubts, nears_floor, rests_at_zero
from queuelib.estimators.demand.dm_summary import covariate_effects, run_dm_with_intervals
from queuelib.estimators.demand.gibbs import DRAWS_PER_TAIL_DRAW, sample_demand
from queuelib.estimators.demand.likelihood import (
    LONGEST_SEARCHED,
    MAX_OMEGA,
    Estimate,
    Model,
    estimate,
)
from queuelib.estimators.demand.result import BAND, PARAMETERS, CensoredDemandFit
from queuelib.estimators.demand.series import StockSeries, read_series
from queuelib.estimators.inputs import (
    AssumptionWarning,
    ConvergenceWarning,
    Seed,
    as_rng,
    row_label,
)
from queuelib.papers.arguments import Floats, as_choice, as_scalar
from queuelib.papers.fendick_2013.dm import DMRun

_NOT_CONVERGED = {
    "ml": "the likelihood has no clear maximum, so the estimates and intervals are unreliable: "
    "fix omega and memory, use fewer covariates, or record the stock longer or more often",
    "dm": "the DM algorithm was still drifting, so its estimates are unreliable: use method='ml'",
}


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
        order. Periods absent from an index of dates, or of whole numbers that mostly rise by one
        step, count as missing, as does NaN. One or two weekdays that never have a row are closed.
    covariates
        A row for each row of `stock`, matched by date if both are dated; text and categories
        become indicators. Rows n - M to n - 1, summed, predict the change from row n - 1 to row n.
    memory
        M, or "auto" for the most likely M up to 60 and to an eighth of the periods.
    omega
        From 1, a sharp boundary, to 100; or, under "ml", 0 for ``q_n = max(q_(n-1) + z_n, 0)``.
        "auto" estimates it, but gives 1 if the stock never nears zero, and 0 if it is often
        exactly zero and that fits better.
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
        If the stock never nears zero, hardly leaves it, rests there, jumps, is coarsely rounded or
        lacks over a fifth of its periods, or if its index leaves the periods in doubt.
    ConvergenceWarning
        If the likelihood has no maximum that the search could find, or DM does not settle.
    """
    method, rng = as_choice(method, "method", ("ml", "dm")), as_rng(rng)
    series = read_series(stock, covariates)
    run = _fit_ml if method == "ml" else _fit_dm
    found = run(series, *_settings(series, memory, omega, method), rng)
    problems: dict[str, type[Warning]] = dict.fromkeys(
        doubts(series, found.model), AssumptionWarning
    )
    if not found.converged:
        problems[_NOT_CONVERGED[method]] = ConvergenceWarning
    for problem, category in problems.items():
        warnings.warn(problem, category, stacklevel=2)
    total = np.r_[found.totals.mean(), np.quantile(found.totals, [0.025, 0.975], method="weibull")]
    return CensoredDemandFit(
        method=method,
        params=pd.Series(found.params, PARAMETERS),
        memory=found.model.memory,
        demand=pd.DataFrame(_around_mean(found.demand), series.index, BAND),
        total_demand=pd.Series(_around_mean(total), BAND),
        converged=found.converged,
        _series=series,
        _model=found.model,
        _estimate=found.maximum,
        _notes=(
            *found.notes,
            *(f"Note: {note}." for note in series.grid.notes),
            *(f"Warning: {problem}." for problem in problems),
        ),
        _seed=int(rng.integers(2**63)),
    )


class _Found(NamedTuple):
    model: Model
    params: Sequence[float]
    demand: Floats
    totals: Floats
    converged: bool
    maximum: Estimate | None = None
    notes: Sequence[str] = ()


def _fit_ml(series: StockSeries, memory: int | None, omega: float | None, rng: Generator) -> _Found:
    # A rounded 0 stands for anything up to half a step; taking the middle keeps rho unbiased.
    stock = series.stock if omega == 0 else np.maximum(series.stock, series.resolution / 4)
    best = estimate(stock, series.flows, memory, omega)
    if omega is None and rests_at_zero(series, best.model):
        resting = estimate(series.stock, series.flows, memory, 0.0)
        best = max(best, resting, key=lambda found: binned_llf(series, found.model))
    models, data = best.draw(_draws(series), rng), best.likelihood
    demand, totals = sample_demand(data.stock, data.windows, models, rng=rng)
    return _Found(best.model, best.model[:4], demand, totals, best.converged, best)


def _fit_dm(series: StockSeries, memory: int | None, omega: float | None, rng: Generator) -> _Found:
    if memory is None or omega is None:
        best = estimate(series.stock, series.flows, memory, omega)
        memory, likeliest = best.model.memory, best.model.omega
        graduated = math.log(likeliest) > 2 * best.errors()[3] / likeliest
        omega = omega or (likeliest if graduated else 1.0)
    flows, steps = series.flows[1:] if series.flows.size else None, _draws(series)
    run, draws = run_dm_with_intervals(
        series.stock, flows, memory=memory, steps=steps, omega=omega, coverage=0.95, rng=rng
    )
    notes = ["These intervals leave out most of the parameters' uncertainty: use method='ml'."]
    if run.violations:
        notes += [f"A component's theta was negative in {run.violations:,} of {steps:,} steps."]
    params = [*run.trace[1:].mean(axis=0), omega]
    demand = np.c_[run.censored, draws.lower, draws.upper]
    return _Found(dm_model(run, omega), params, demand, draws.totals, run.settled, notes=notes)


def _draws(series: StockSeries) -> int:
    """Return how often to draw the demand: 1,000 times up to 2,000 periods, 120 at a million."""
    return DRAWS_PER_TAIL_DRAW * int(np.clip(25 * (2001 / len(series.stock)) ** 0.3, 3, 25))


def _settings(
    series: StockSeries, memory: Any, omega: Any, method: str
) -> tuple[int | None, float | None]:
    """Check that the fit can be done, and return memory and omega, or None to estimate them."""
    rows, periods, width = len(series.stock), int(series.complete.sum()), series.flows.shape[1]
    if method == "dm" and not series.complete.all():
        after = series.label_after(int(np.argmin(series.complete)))
        raise ValueError(
            f"{series.name}, row {row_label(after)}: the period before is "
            "missing, which method='dm' cannot bridge: use method='ml'"
        )
    # The work grows as the rows times the square of the memory, and of the coefficients' number.
    widest = min(periods // 3, int(math.sqrt(1e9 / rows)))
    if width > widest:
        raise ValueError(
            f"covariates need {width} coefficients, over the limit of {widest} for "
            f"{periods:,} periods: use fewer covariates or merge categories"
        )
    longest = min(periods // 2, max(int(math.sqrt(1e10 / rows)), LONGEST_SEARCHED))
    return _read_memory(memory, longest), _read_omega(omega, series, method)


def _read_memory(memory: Any, longest: int) -> int | None:
    if isinstance(memory, str) and memory == "auto":
        return None
    try:
        return int(as_scalar(memory, "memory", at_least=1, at_most=longest, whole=True))
    except ValueError as error:
        raise ValueError(f"{error}, or 'auto'") from None


def _read_omega(omega: Any, series: StockSeries, method: str) -> float | None:
    if isinstance(omega, str) and omega == "auto":
        return None if nears_floor(series.stock) else 1.0
    if method == "ml" and isinstance(omega, Real) and omega == 0:
        return 0.0
    try:
        return as_scalar(omega, "omega", at_least=1, at_most=MAX_OMEGA)
    except ValueError as error:
        raise ValueError(f"{error}, or 'auto', or 0 with method='ml'") from None


def dm_model(run: DMRun, omega: float) -> Model:
    """Return the rule by which DM's estimates predict: eq. 3.12, averaged over the steps."""
    rho, theta, _ = run.trace[1:].mean(axis=0)
    _, own_theta, own_tau = run.model.components[:, 0]
    memory = run.model.memory
    # With covariates the pull is the hidden component's, and can leave its range when 4.6 fails.
    pull = np.clip(own_tau / (own_theta - memory * own_tau), -0.999 / memory, 0.999)
    return Model(
        rho, theta, theta * pull / (1 + memory * pull), omega, memory, covariate_effects(run)
    )


def _around_mean(bands: Floats) -> Floats:
    """Stretch each interval to hold its mean, which a rare, large loss can pull outside."""
    mean, lower, upper = bands.T
    return np.stack([mean, np.minimum(lower, mean), np.maximum(upper, mean)], axis=-1)
