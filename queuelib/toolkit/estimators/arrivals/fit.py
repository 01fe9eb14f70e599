"""The public entry: check the input, and hand it to a method."""

import datetime
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from queuelib.arguments import Floats, as_choice, as_scalar
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals.allowances import Allowances
from queuelib.toolkit.estimators.arrivals.checks import check_smooth, check_steps, together
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.regression import Solution
from queuelib.toolkit.estimators.arrivals.result import ArrivalsResult, Rows
from queuelib.toolkit.estimators.arrivals.service import Service, from_law, from_sample, gamma_stays
from queuelib.toolkit.estimators.arrivals.smooth import VARIATIONS, Smooth
from queuelib.toolkit.estimators.arrivals.steps import choose_knots, fit_steps
from queuelib.toolkit.estimators.arrivals.surveys import Surveys
from queuelib.toolkit.estimators.inputs import as_numbers, as_times, index_of, label, refuse
from queuelib.toolkit.estimators.result import announce
from queuelib.toolkit.estimators.strays import refuse_strays

MAX_INTERVALS = 2000
SPANS_TABULATED = 20  # stays are cut off at this multiple of the time from first to last


def fit_arrivals(
    times: Any,
    counts: Any,
    *,
    service: Any,
    knots: Any = None,
    method: Literal["gls", "l1", "l2", "smooth"] = "gls",
    nonnegative: Any = True,
    intercept: bool = False,
    standard_errors: Any = None,
    empty_start: bool | None = None,
    unit: Any = "D",
    efficiency: float = 1.0,
    efficiency_error: float = 0.0,
    stay_error: float = 0.0,
) -> ArrivalsResult:
    """Estimate how many arrived, and when, from counts of how many were present.

    Fits ``E N(t) = efficiency * integral of rate(x) P(S > t - x) dx``. Use ``method="smooth"``
    for field surveys, and the default for exact head-counts of a rate that changes in steps.

    Counts cannot check the efficiency or the mean stay, and the total is inversely proportional
    to both. Unless you give their errors, a trusted answer is one that holds if both are exact.

    Parameters
    ----------
    times, counts
        When each measurement was made (numbers or datetimes, in any order, repeats allowed), and
        how many were present, or their concentration. A count of NaN is a survey that was not
        made. At most 10 million rows. Five or more that all equal one positive value are refused.
    service
        The law of the time S that each arrival stays: a frozen SciPy distribution, or a sample
        of durations (numbers or timedeltas). "smooth" also takes the mean alone, and then
        averages over gamma laws by how well each fits the counts.
    knots
        The times at which the rate may change (dates may be written "2024-01-31"), or a number of
        equal intervals (at most 2,000), or None to choose them from the data. Nobody arrives
        after the last knot. Not for "smooth".
    method
        "smooth" fits a smooth positive rate to each season that it finds, with a counting error
        that grows with the count. The others fit steps. "gls" weights by the counts' covariance,
        or by `standard_errors`. "l1" and "l2" are Patterson's criteria, whose intervals assume
        independent errors of one variance.
    nonnegative
        Whether steps are held at 0 or more: one answer for all, or one for each interval.
    intercept
        Whether to add a constant to the mean, for a bias in the measurements. Not for "smooth".
    standard_errors
        Those of independent measurements, for "gls" and "smooth". One that is zero or missing is
        interpolated from the rows with the nearest measurements, since no measurement is exact.
    empty_start
        Whether nobody is present at the first knot. If False, those present are estimated as the
        legacy of a steady earlier rate. None means False if there is no intercept and a count
        at or before the first knot is positive. "smooth" always estimates them.
    unit
        The length of time that rates are per, and that numbers in `times` and `service` are in:
        "D", "h", "15min". It tells whether the counts can see a daily cycle.
    efficiency
        For "smooth", the share of those present that a survey sees.
    efficiency_error, stay_error
        The relative standard errors of `efficiency` and of the mean stay: 0.2 is 20%.

    Examples
    --------
    Weekly surveys see 80% of the fish, which stay for ten days on average:

    >>> from queuelib import fit_arrivals
    >>> days, fish = range(0, 63, 7), [0, 35, 260, 900, 1150, 840, 230, 45, 0]
    >>> doubt = {"efficiency_error": 0.1, "stay_error": 0.2}
    >>> run = fit_arrivals(days, fish, service=10, method="smooth", efficiency=0.8, **doubt)
    >>> run.trusted, round(run.total, -2), [round(limit, -2) for limit in run.total_conf_int()]
    (True, 3000.0, [1900.0, 5000.0])

    Exact head-counts, of a rate that changes at time 4:

    >>> from scipy import stats
    >>> counts = [9, 13, 17, 16, 35, 49, 52, 58]
    >>> fit = fit_arrivals(range(1, 9), counts, service=stats.expon(scale=2), knots=[0, 4, 8])
    >>> fit.params.round(1).tolist()
    [10.1, 32.4]
    >>> round(fit.total), [round(limit) for limit in fit.total_conf_int()]
    (170, [140, 206])
    """
    as_choice(method, "method", ["gls", "l1", "l2", "smooth"])
    as_choice(intercept, "intercept", [False, True])
    as_choice(empty_start, "empty_start", [None, False, True])
    allowances = Allowances(
        as_scalar(efficiency, "efficiency", above=0, at_most=1),
        as_scalar(efficiency_error, "efficiency_error (0.2 is 20%)", at_least=0, at_most=1),
        as_scalar(stay_error, "stay_error (0.2 is 20%)", at_least=0, at_most=1),
    )
    clock = Clock.of(as_times(times, "times", min_rows=2), unit)
    rows, surveys = _read_surveys(times, counts, standard_errors, clock, method)
    if not pd.api.types.is_list_like(knots):
        refuse_strays(times, "times")
    edges, labels = _read_knots(knots, surveys.times, clock)
    horizon = SPANS_TABULATED * np.ptp(np.r_[surveys.times[[0, -1]], edges])
    law, *others = _read_service(service, clock, horizon, method)

    curve: Smooth | Solution
    if method == "smooth":
        if knots is not None or intercept or empty_start or not np.all(nonnegative):
            raise InputError(
                "knots, nonnegative, intercept and empty_start are not used by 'smooth': "
                "drop them or use 'gls'"
            )
        curve = Smooth(surveys, [law, *others], allowances.efficiency)
        if (sample := law.durations) is not None:
            sampling = stats.variation(sample) / np.sqrt(len(sample))
            allowances = replace(allowances, stay_error=np.hypot(allowances.stay_error, sampling))
        labels, seasons = clock.write(curve.knots), check_smooth(curve, surveys, clock)
    else:
        if allowances.efficiency != 1:
            raise InputError(f"efficiency is not used by {method!r}: drop it or use 'smooth'")
        if knots is None:
            edges = choose_knots(surveys, law, intercept=intercept)
            labels = clock.write(edges)
        curve = fit_steps(surveys, law, edges, labels, method, nonnegative, intercept, empty_start)
        seasons = check_steps(curve, surveys, method, clock)
    figures = curve.intercept, curve.initial, curve.objective, curve.dispersion, curve.fit_pvalue
    checks = together(seasons, curve.totals[:-1], clock)
    inner = curve, seasons, allowances, rows, clock
    return announce(ArrivalsResult(method, labels, *figures, *inner, _checks=checks))


def _read_surveys(
    times: Any, counts: Any, standard_errors: Any, clock: Clock, method: str
) -> tuple[Rows, Surveys]:
    """Return the rows as they were given, and in order of time those that have a count."""
    when = clock.read(times, "times")
    seen = as_numbers(counts, "counts", nonnegative=True, missing=True)
    _refuse_unequal(times, counts, "counts")
    order = np.lexsort((seen, when))
    order = order[~np.isnan(seen[order])]
    if len(order) < 2:
        raise InputError(f"{label(counts, 'counts')} has too few values: give at least two")
    if when[order[0]] == when[order[-1]]:
        raise InputError(f"{label(times, 'times')} are all the same: give at least two that differ")
    if len(order) >= 5 and np.nanmin(seen) == np.nanmax(seen) > 0:  # even a steady queue varies
        raise InputError(f"{label(counts, 'counts')} is constant: give counts that rise and fall")
    errors = _read_errors(standard_errors, counts, seen, method)
    labels = index_of(counts if hasattr(counts, "iloc") else times)
    time_name, count_name = (getattr(column, "name", None) for column in (times, counts))
    rows = Rows(when, seen, order, labels, (str(time_name or "time"), str(count_name or "count")))
    return rows, Surveys(when[order], seen[order], None if errors is None else errors[order])


def _refuse_unequal(first: Any, second: Any, name: str) -> None:
    if len(second) != len(first):
        raise InputError(
            f"{label(second, name)} has {len(second)} rows: give {len(first)}, one for each time"
        )
    ours, theirs = index_of(first), index_of(second)
    labelled = hasattr(first, "iloc") and hasattr(second, "iloc")
    if labelled and not ours.equals(theirs) and ours.isin(theirs).all():
        raise InputError(
            f"{label(second, name)} is in another order than the other columns: align them"
        )


def _read_errors(values: Any, counts: Any, seen: Floats, method: str) -> Floats | None:
    if values is None:
        return None
    if method in ("l1", "l2"):
        raise InputError(f"standard_errors are not used by {method!r}: drop them or use 'gls'")
    errors = as_numbers(values, "standard_errors", nonnegative=True, missing=True)
    _refuse_unequal(counts, values, "standard_errors")
    known = (errors > 0) & ~np.isnan(seen)
    if not known.any():
        raise InputError(f"{label(values, 'standard_errors')} has no positive value: leave it out")
    by_size = pd.Series(errors[known]).groupby(seen[known]).mean()
    return np.where(known, errors, np.interp(seen, by_size.index, by_size))


def _read_knots(knots: Any, times: Floats, clock: Clock) -> tuple[Floats, pd.Index]:
    """Return the knots as numbers and as the user's times. None gives just the two ends."""
    if not pd.api.types.is_list_like(knots):
        count = 1 if knots is None else knots
        count = as_scalar(count, "knots", at_least=1, at_most=MAX_INTERVALS, whole=True)
        edges = np.linspace(times[0], times[-1], int(count) + 1)
        return edges, clock.write(edges)
    knots = clock.parse(knots, "knots")
    edges = clock.read(knots, "knots", min_rows=2)
    as_scalar(len(edges) - 1, "the number of steps between knots", at_most=MAX_INTERVALS)
    backwards = np.diff(edges, prepend=-np.inf) <= 0
    refuse(knots, "knots", backwards, "is not after the knot before it: give increasing times")
    return edges, pd.Index(as_times(knots, "knots"), copy=True)


def _read_service(service: Any, clock: Clock, horizon: float, method: str) -> list[Service]:
    """Return the law that was given or, for a mean alone, laws that it may belong to."""
    if isinstance(service, datetime.timedelta | np.timedelta64):
        service = pd.Timedelta(service) / clock.unit
    if method == "smooth" and pd.api.types.is_number(service):
        mean = as_scalar(service, "service", above=0)
        return [from_law(gamma_stays(mean, each), max(horizon, 50 * mean)) for each in VARIATIONS]
    if pd.api.types.is_list_like(service):
        column = getattr(service, "ndim", 1) == 1
        if column and pd.api.types.infer_dtype(service).startswith("timedelta"):
            service = pd.to_timedelta(pd.Series(service)) / clock.unit
        return [from_sample(as_numbers(service, "service", nonnegative=True), horizon)]
    family = isinstance(service, stats.rv_continuous | stats.rv_discrete)
    if not hasattr(service, "support") or (family and service.name in stats.__all__):
        raise InputError(
            f"service is {service.name if family else service!r}: give a frozen SciPy "
            "distribution, such as stats.expon(scale=10), or a list of durations"
        )
    return [from_law(service, horizon)]
