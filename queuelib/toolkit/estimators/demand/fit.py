"""Estimate the demand that a stock could not serve, from its levels alone."""

import math
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from queuelib.arguments import Floats, as_choice, as_scalar
from queuelib.papers.fendick_2013.dm import DMRun
from queuelib.toolkit.estimators.checks import Check
from queuelib.toolkit.estimators.demand.checks import (
    floor_contacts,
    no_ceiling,
    queue_checks,
    zeros_allowed,
)
from queuelib.toolkit.estimators.demand.deliveries import chance_of_deliveries, deliveries_are_clear
from queuelib.toolkit.estimators.demand.dm_summary import covariate_effects, run_dm_with_intervals
from queuelib.toolkit.estimators.demand.gibbs import DRAWS_PER_TAIL_DRAW, sample_demand
from queuelib.toolkit.estimators.demand.likelihood import (
    LONGEST_SEARCHED,
    MAX_OMEGA,
    Maximum,
    Model,
    estimate,
)
from queuelib.toolkit.estimators.demand.prediction import binned_llf
from queuelib.toolkit.estimators.demand.result import BAND, PARAMETERS, CensoredDemandFit
from queuelib.toolkit.estimators.demand.series import StockSeries, nears_floor, read_series
from queuelib.toolkit.estimators.demand.stockouts import lost_between_deliveries
from queuelib.toolkit.estimators.inputs import AssumptionWarning, ConvergenceWarning, Seed, as_rng
from queuelib.toolkit.estimators.result import announce

_NOT_CONVERGED = {
    "ml": "the likelihood has no clear maximum, so the estimates and intervals are unreliable: "
    "fix omega and memory, use fewer covariates, or record the stock longer or more often",
    "dm": "the DM algorithm was still drifting, so its estimates are unreliable: use method='ml'",
    "sales": "the level of demand could not be settled: check the largest falls of the stock",
    "queue": "the queue's likelihood has no clear maximum, so rho, theta and tau are unreliable, "
    "though the loss does not rest on them: record the stock for longer",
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

    That queue does not cover a stock that is refilled by deliveries. If they are recognised, and
    `omega` and `method` are left as they are, demand is read from the falls between deliveries,
    and only a period that ended empty has a loss. Otherwise the queue is fitted but not trusted.

    Parameters
    ----------
    stock
        Levels of 0 or more at equal intervals: 11 to ten million rows. Dated rows may come in any
        order. Periods absent from an index of dates, or of whole numbers that mostly rise by one
        step, count as missing, as does NaN. One or two weekdays that never have a row are closed.
    covariates
        A row for each row of `stock`, matched by date if both are dated; text and categories
        become indicators. Rows n - M to n - 1, summed, predict the change from row n - 1 to row n,
        so shift a driver of the same period up by one row. Between deliveries, row n - 1 predicts
        that period's demand. Rows times the squared number of coefficients may be at most 1e9.
    memory
        M, or "auto" for the most likely M up to 60 and to an eighth of the periods. It may be at
        most half the periods and, past 60, rows times M squared may be at most 1e10.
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

    Returns
    -------
    CensoredDemandFit
        Read `trusted` first. If it is False, `checks` says why these data do not determine the
        loss, and the figures hold only if the model did.

    Warns
    -----
    AssumptionWarning
        For each check that fails, or if the index leaves the periods in doubt.
    ConvergenceWarning
        If the likelihood has no maximum that the search could find, or DM does not settle.

    Examples
    --------
    US job openings, above a floor that moves with hires, ran lowest in 2009:

    >>> from queuelib import fit_censored_demand, read_table
    >>> jobs = read_table("data/jolts.csv").set_index("month")[:"2013-06"]
    >>> spare = jobs["openings"] - 0.5 * jobs["hires"]
    >>> fit = fit_censored_demand(spare - spare.min(), jobs.index.month_name(), omega=1, rng=0)
    >>> fit.demand["mean"].idxmax().year
    2009
    >>> fit.forecast(2).index.strftime("%Y-%m").tolist()
    ['2013-07', '2013-08']

    A shelf that sells about ten a day, and stood empty for two whole days:

    >>> shelf = [52, 41, 32, 20, 11, 50, 41, 29, 20, 10, 0, 0, 0, 48, 39, 28, 18, 9, 51, 40, 31]
    >>> fit = fit_censored_demand(shelf, rng=0)
    >>> fit.restocked, fit.trusted, fit.demand.index[fit.demand["mean"] > 5].tolist()
    (True, True, [11, 12])
    """
    method, rng = as_choice(method, "method", ("ml", "dm")), as_rng(rng)
    series = read_series(stock, covariates)
    for caution in series.grid.cautions:
        warnings.warn(caution, AssumptionWarning, stacklevel=2)
    lags, width = read_memory(memory, _longest_memory(series)), read_omega(omega, method)
    _refuse_unfit(series, method)
    deliveries = chance_of_deliveries(series, lags)
    restocked = deliveries >= 0.5 and width is None and method == "ml"
    if restocked:
        found = _fit_restocked(series, lags, rng)
    else:
        if width is None and not nears_floor(series.stock):
            width = 1.0
        found = (_fit_ml if method == "ml" else _fit_dm)(series, lags, width, rng)
    seed, checks = int(rng.integers(2**63)), list(found.checks)
    if restocked:
        checks.insert(0, deliveries_are_clear(series, deliveries))
    else:
        residuals = np.random.default_rng(seed)
        contacts = floor_contacts(series, found.model, found.totals.mean())
        checks = queue_checks(
            series, found.model, deliveries=deliveries, contacts=contacts, rng=residuals
        )
        checks.append(_settled(found.converged, _NOT_CONVERGED[method], essential=contacts >= 1))
    total = np.r_[found.totals.mean(), np.quantile(found.totals, [0.025, 0.975], method="weibull")]
    fit = CensoredDemandFit(
        method=method,
        params=pd.Series(found.params, PARAMETERS),
        memory=found.model.memory,
        demand=pd.DataFrame(_around_mean(found.demand), series.index, BAND),
        total_demand=pd.Series(_around_mean(total), BAND),
        converged=found.converged,
        restocked=restocked,
        _checks=tuple(checks),
        _series=series,
        _model=found.model,
        _estimate=found.maximum,
        _notes=(
            *found.notes,
            *(f"Note: {note}." for note in series.grid.notes),
            *(f"Warning: {caution}." for caution in series.grid.cautions),
        ),
        _seed=seed,
    )
    return announce(fit)


class _Found(NamedTuple):
    model: Model
    params: Sequence[float]
    demand: Floats
    totals: Floats
    converged: bool
    maximum: Maximum | None = None
    notes: Sequence[str] = ()
    checks: Sequence[Check] = ()


def _settled(converged: bool, meaning: str, *, essential: bool, what: str = "the fit") -> Check:
    name = f"{what} converged"
    return Check(name, float(converged), 1.0, converged, meaning, essential, ConvergenceWarning)


def _fit_restocked(series: StockSeries, memory: int | None, rng: Generator) -> _Found:
    losses = lost_between_deliveries(series, _draws(series), rng)
    queue = estimate(series.stock, series.flows, memory or 1, 0.0)
    checks = [
        *losses.checks,
        _settled(losses.converged, _NOT_CONVERGED["sales"], essential=True),
        _settled(queue.converged, _NOT_CONVERGED["queue"], essential=False, what="the queue"),
    ]
    notes = [
        "The stock is refilled by deliveries, so only periods that ended empty have a loss. The "
        "parameters describe its changes, and take no part in that loss."
    ]
    converged = bool(losses.converged and queue.converged)
    model = queue.model
    return _Found(model, model[:4], losses.demand, losses.totals, converged, queue, notes, checks)


def _fit_ml(series: StockSeries, memory: int | None, omega: float | None, rng: Generator) -> _Found:
    best = estimate(series.levels_for(omega), series.flows, memory, omega)
    if omega is None and not no_ceiling(series, best.model).ok:
        # A large omega imitates a ceiling, by putting down every rise to lost demand.
        best = estimate(series.levels_for(1.0), series.flows, memory, 1.0)
    if omega is None and not zeros_allowed(series, best.model).ok:
        resting = estimate(series.stock, series.flows, memory, 0.0)
        width = series.resolution or np.nanstd(np.diff(series.stock)) / 4
        best = max(best, resting, key=lambda found: binned_llf(series, found.model, width))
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


def _refuse_unfit(series: StockSeries, method: str) -> None:
    periods, width = int(series.complete.sum()), series.flows.shape[1]
    if method == "dm" and not series.complete.all():
        raise ValueError(
            f"{series.name}, {series.row_after(int(np.argmin(series.complete)))}: the period "
            "before is missing, which method='dm' cannot bridge: use method='ml'"
        )
    # The work grows as the rows times the square of the coefficients' number.
    widest = min(periods // 3, int(math.sqrt(1e9 / len(series.stock))))
    if width > widest:
        raise ValueError(
            f"covariates need {width} coefficients, over the limit of {widest} for "
            f"{periods:,} periods: use fewer covariates or merge categories"
        )


def _longest_memory(series: StockSeries) -> int:
    """The work grows as the rows times the square of the memory."""
    affordable = max(int(math.sqrt(1e10 / len(series.stock))), LONGEST_SEARCHED)
    return min(int(series.complete.sum()) // 2, affordable)


def read_memory(memory: Any, longest: float = math.inf) -> int | None:
    """Return the memory that was asked for, or None to estimate it."""
    if isinstance(memory, str) and memory == "auto":
        return None
    try:
        return int(as_scalar(memory, "memory", at_least=1, at_most=longest, whole=True))
    except ValueError as error:
        raise ValueError(f"{error}, or 'auto'") from None


def read_omega(omega: Any, method: str) -> float | None:
    """Return the omega that was asked for, or None to estimate it."""
    if isinstance(omega, str) and omega == "auto":
        return None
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
