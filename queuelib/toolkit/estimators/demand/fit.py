"""Estimate the demand that a stock could not serve, from its levels and any sales."""

import math
import warnings
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from queuelib.arguments import Floats, as_choice, as_scalar
from queuelib.errors import InputError
from queuelib.papers.fendick_2013.dm import DMRun
from queuelib.toolkit.estimators.demand.checks import (
    near_floor,
    no_ceiling,
    queue_checks,
    settled,
    zeros_allowed,
)
from queuelib.toolkit.estimators.demand.deliveries import choice_is_clear, infer_deliveries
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
from queuelib.toolkit.estimators.demand.stockouts import Losses, lost_between_deliveries
from queuelib.toolkit.estimators.inputs import AssumptionWarning, ConvergenceWarning, Seed, as_rng
from queuelib.toolkit.estimators.result import announce

_NOT_CONVERGED = {
    "ml": "the likelihood has no clear maximum, so the queue's parameters are unreliable: "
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
    sales: Any = None,
    restocked: bool | None = None,
    rng: Seed = None,
) -> CensoredDemandFit:
    """``q_n = q_(n-1) + z_n + l_n``: estimate the censored demand l from the stock q.

    The net input z, supply less demand, is Gaussian and depends on its own last M values
    (Fendick 2013). Demand is censored when the stock is at, or for omega > 1 near, zero.

    That queue does not cover a stock that is refilled by deliveries. There, demand is read from
    the sales or else from the falls, and only a period that ended empty has a loss.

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
    sales
        For each row of `stock`, the units that left in the period that ends with its level, or
        NaN. They are matched by date if both are dated. A stock that is refilled in most periods
        needs them. Under the queue they give only `demand_per_period`.
    restocked
        Whether the stock is refilled by deliveries. None infers it, from the levels and any
        `sales`. A number for `omega`, or "dm", forces the queue, which is untrusted on deliveries.
    rng
        A seed or Generator for the draws of demand and for forecasts. Under "ml", neither
        `params` nor `trusted` depends on it.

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
    series = read_series(stock, covariates, sales)
    for caution in series.grid.cautions:
        warnings.warn(caution, AssumptionWarning, stacklevel=2)
    lags, width = read_memory(memory, _longest_memory(series)), read_omega(omega, method)
    _refuse_unfit(series, method)
    forced, odds = width is not None or method == "dm", None
    if (restocked := read_restocked(restocked, forced)) is None:
        restocked, odds = infer_deliveries(series, lags, queue_forced=forced)

    draws, notes = _draws(series), [f"Note: {note}." for note in series.grid.notes]
    best = _best_queue(series, lags, width, "deliveries" if restocked else method)
    model, params, converged = best.model, list(best.model[:4]), best.converged
    near = near_floor(series, model)
    checks = [] if restocked else [*queue_checks(series, model, matters=near.ok), near]
    if restocked:
        losses, checks = lost_between_deliveries(series, draws, rng)
    elif method == "ml":
        data = best.likelihood
        tally = sample_demand(data.stock, data.windows, best.draw(draws, rng), rng=rng)
        losses = Losses(tally.bands(), np.array(tally.totals))
    else:
        graduated = math.log(model.omega) > 2 * best.errors()[3] / model.omega
        width = width or (model.omega if graduated else 1.0)
        run, tally = run_dm_with_intervals(series, model.memory, width, draws, rng)
        losses = Losses(tally.bands(), np.array(tally.totals))
        model, converged = dm_model(run, width), run.settled
        params = [*run.trace[1:].mean(axis=0), width]
        notes += ["These intervals leave out most of the parameters' uncertainty: use method='ml'."]
        if run.violations:
            notes += [f"A component's theta was negative in {run.violations:,} of {draws:,} steps."]
    essential = near.ok and not restocked
    checks += [settled("the queue", converged, _NOT_CONVERGED[method], essential=essential)]
    if odds is not None:
        checks.insert(0, choice_is_clear(series, odds, restocked=restocked, near_floor=near.ok))
    rates = losses.rates
    if series.sales is not None:
        rates = np.nanmean(series.sales) + losses.totals / (len(series.index) - 1)
    fit = CensoredDemandFit(
        method=method,
        params=pd.Series(params, PARAMETERS),
        memory=model.memory,
        demand=pd.DataFrame(_around_mean(losses.demand), series.index, BAND),
        total_demand=_band(losses.totals),
        demand_per_period=None if rates is None else _band(rates),
        converged=all(check.ok for check in checks if check.category is ConvergenceWarning),
        restocked=restocked,
        _checks=tuple(checks),
        _series=series,
        _model=model,
        _estimate=best if method == "ml" else None,
        _plain=losses.plain,
        _notes=(*notes, *(f"Warning: {caution}." for caution in series.grid.cautions)),
        _seed=int(rng.integers(2**63)),
    )
    return announce(fit)


def _best_queue(series: StockSeries, memory: int | None, omega: float | None, use: str) -> Maximum:
    """Maximise the queue's likelihood, for `use` by "ml", by "dm" or beside "deliveries"."""
    if use == "deliveries":
        return estimate(series.stock, series.flows, memory or 1, 0.0)
    if omega is None and not nears_floor(series.stock):
        omega = 1.0
    if use == "dm":
        return estimate(series.stock, series.flows, memory, omega)
    best = estimate(series.levels_for(omega), series.flows, memory, omega)
    if omega is None and not no_ceiling(series, best.model).ok:
        # A large omega imitates a ceiling, by putting down every rise to lost demand.
        best = estimate(series.levels_for(1.0), series.flows, memory, 1.0)
    if omega is None and not zeros_allowed(series, best.model).ok:
        resting = estimate(series.stock, series.flows, memory, 0.0)
        width = series.resolution or np.nanstd(np.diff(series.stock)) / 4
        best = max(best, resting, key=lambda found: binned_llf(series, found.model, width))
    return best


def _draws(series: StockSeries) -> int:
    """Return how often to draw the demand: 1,000 times up to 2,000 periods, 120 at a million."""
    return DRAWS_PER_TAIL_DRAW * int(np.clip(25 * (2001 / len(series.stock)) ** 0.3, 3, 25))


def _refuse_unfit(series: StockSeries, method: str) -> None:
    periods, width = int(series.complete.sum()), series.flows.shape[1]
    if method == "dm" and not series.complete.all():
        raise InputError(
            f"{series.name}, {series.row_after(int(np.argmin(series.complete)))}: the period "
            "before is missing, which method='dm' cannot bridge: use method='ml'"
        )
    # The work grows as the rows times the square of the coefficients' number.
    widest = min(periods // 3, int(math.sqrt(1e9 / len(series.stock))))
    if width > widest:
        raise InputError(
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
    except InputError as error:
        raise InputError(f"{error}, or 'auto'") from None


def read_omega(omega: Any, method: str) -> float | None:
    """Return the omega that was asked for, or None to estimate it."""
    if isinstance(omega, str) and omega == "auto":
        return None
    if method == "ml" and isinstance(omega, Real) and omega == 0:
        return 0.0
    try:
        return as_scalar(omega, "omega", at_least=1, at_most=MAX_OMEGA)
    except InputError as error:
        raise InputError(f"{error}, or 'auto', or 0 with method='ml'") from None


def read_restocked(restocked: Any, queue_forced: bool) -> bool | None:
    """Return whether the stock was said to have deliveries, or None to infer it."""
    if not isinstance(restocked, bool | np.bool_ | None):
        raise InputError(f"restocked is {restocked!r}: give True or False, or None to infer it")
    if restocked and queue_forced:
        raise InputError("restocked is True, but omega or method asks for the queue: drop one")
    return None if restocked is None else bool(restocked)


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


def _band(draws: Floats) -> pd.Series:
    limits = np.quantile(draws, [0.025, 0.975], method="weibull")
    return pd.Series(_around_mean(np.r_[draws.mean(), limits]), BAND)


def _around_mean(bands: Floats) -> Floats:
    """Stretch each interval to hold its mean, which a rare, large loss can pull outside."""
    mean, lower, upper = bands.T
    return np.stack([mean, np.minimum(lower, mean), np.maximum(upper, mean)], axis=-1)
