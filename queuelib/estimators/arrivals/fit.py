"""The public entry: check the input, build the regression, and hand it to a method."""

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, stats

from queuelib.estimators.arrivals.clock import Clock
from queuelib.estimators.arrivals.gls import fit_counts
from queuelib.estimators.arrivals.knots import choose_knots
from queuelib.estimators.arrivals.least_absolute import fit_l1
from queuelib.estimators.arrivals.least_squares import fit_l2, fit_measurements, gram_matrix
from queuelib.estimators.arrivals.regression import Problem
from queuelib.estimators.arrivals.result import ArrivalsResult
from queuelib.estimators.arrivals.service import Service, from_law, from_sample
from queuelib.estimators.inputs import (
    AssumptionWarning,
    as_numbers,
    as_times,
    index_of,
    label,
    refuse,
)
from queuelib.papers.arguments import Floats, as_choice, as_scalar

MAX_INTERVALS = 2000
SPANS_TABULATED = 20  # stays are cut off at this multiple of the time from first to last


def fit_arrivals(
    times: Any,
    counts: Any,
    *,
    service: Any,
    knots: Any = None,
    method: Literal["gls", "l1", "l2"] = "gls",
    nonnegative: Any = True,
    intercept: bool = False,
    standard_errors: Any = None,
    empty_start: bool | None = None,
    unit: Any = "D",
) -> ArrivalsResult:
    """Fit ``E N(t) = integral of rate(x) P(S > t - x) dx`` with a step function for the rate.

    Parameters
    ----------
    times, counts
        When each measurement was made (numbers or datetimes, in any order, repeats allowed), and
        how many were present, or their concentration. At most 10 million rows.
    service
        The law of the time S that each arrival stays: a frozen SciPy distribution, or a sample
        of durations.
    knots
        The times at which the rate may change, or a number of equal intervals (at most 2,000), or
        None to choose them from the data. Nobody arrives after the last knot.
    method
        "gls" weights by the counts' covariance, or by `standard_errors`. "l1" and "l2" are
        Patterson's criteria, whose intervals assume independent errors of one variance.
    nonnegative
        Whether rates are held at 0 or more: one answer for all, or one for each interval.
    intercept
        Whether to add a constant to the mean, for a bias in the measurements.
    standard_errors
        Those of independent measurements, for "gls". One that is zero or missing is interpolated
        from the rows with the nearest measurements, since no measurement is exact.
    empty_start
        Whether nobody is present at the first knot. If False, those present are estimated as the
        legacy of a steady earlier rate. None means False if there is no intercept and a count
        at or before the first knot is positive.
    unit
        The length of time that rates are per and `service` is in, where `times` are datetimes or
        `service` holds timedeltas.
    """
    as_choice(method, "method", ["gls", "l1", "l2"])
    as_choice(intercept, "intercept", [False, True])
    as_choice(empty_start, "empty_start", [None, False, True])
    clock = Clock.of(as_times(times, "times", min_rows=2), unit)
    when, seen = clock.read(times, "times"), as_numbers(counts, "counts", nonnegative=True)
    _refuse_unequal(times, counts, "counts")
    errors = _read_errors(standard_errors, counts, seen, method)
    if when.min() == when.max():
        raise ValueError(f"{label(times, 'times')} are all the same: give at least two that differ")
    if len(seen) >= 5 and seen.min() == seen.max() > 0:  # a queue's counts vary, even if steady
        raise ValueError(f"{label(counts, 'counts')} is constant: give counts that rise and fall")
    order = np.lexsort((seen, when))
    when, seen = when[order], seen[order]

    edges, labels = _read_knots(knots, when, clock)
    law = _read_service(service, clock, SPANS_TABULATED * np.ptp(np.r_[when[[0, -1]], edges]))
    if knots is None:
        edges = choose_knots(when, seen, law, intercept=intercept, independent=errors is not None)
        labels = clock.write(edges)
    if empty_start is None:
        empty_start = intercept or not seen[when <= edges[0]].any()
    signs = _read_signs(nonnegative, len(edges) - 1)
    if not empty_start:
        edges, signs = np.r_[min(when[0], edges[0]) - law.reach, edges], np.r_[True, signs]
    signs = np.append(signs, False) if intercept else signs
    problem = Problem(when, seen, edges, law, signs, not empty_start, intercept)
    _refuse_unidentified(problem, labels)

    if errors is not None:
        estimate = fit_measurements(problem, errors[order])
    else:
        estimate = {"gls": fit_counts, "l1": fit_l1, "l2": fit_l2}[method](problem)
    index = index_of(counts if hasattr(counts, "iloc") else times)
    result = ArrivalsResult(method, labels, problem, estimate, clock, np.argsort(order), index)
    for doubt in result._doubts():
        warnings.warn(doubt, AssumptionWarning, stacklevel=2)
    return result


def _refuse_unequal(first: Any, second: Any, name: str) -> None:
    if len(second) != len(first):
        raise ValueError(
            f"{label(second, name)} has {len(second)} rows: give {len(first)}, one for each time"
        )
    ours, theirs = index_of(first), index_of(second)
    labelled = hasattr(first, "iloc") and hasattr(second, "iloc")
    if labelled and not ours.equals(theirs) and ours.isin(theirs).all():
        raise ValueError(
            f"{label(second, name)} is in another order than the other columns: align them"
        )


def _read_errors(values: Any, counts: Any, seen: Floats, method: str) -> Floats | None:
    if values is None:
        return None
    if method != "gls":
        raise ValueError(f"standard_errors are not used by {method!r}: drop them or use 'gls'")
    errors = as_numbers(values, "standard_errors", nonnegative=True, missing=True)
    _refuse_unequal(counts, values, "standard_errors")
    known = errors > 0
    if not known.any():
        raise ValueError(f"{label(values, 'standard_errors')} has no positive value: leave it out")
    by_size = pd.Series(errors[known]).groupby(seen[known]).mean()
    return np.where(known, errors, np.interp(seen, by_size.index, by_size))


def _read_knots(knots: Any, times: Floats, clock: Clock) -> tuple[Floats, pd.Index]:
    """Return the knots as numbers and as the user's times. None gives just the two ends."""
    if isinstance(knots, str):
        raise ValueError(
            f"knots is {knots!r}: give times, a number of intervals, or None to choose"
        )
    if not pd.api.types.is_list_like(knots):
        count = 1 if knots is None else knots
        count = as_scalar(count, "knots", at_least=1, at_most=MAX_INTERVALS, whole=True)
        edges = np.linspace(times[0], times[-1], int(count) + 1)
        return edges, clock.write(edges)
    knots = clock.parse(knots, "knots")
    edges = clock.read(knots, "knots", min_rows=2)
    if len(edges) - 1 > MAX_INTERVALS:
        raise ValueError(
            f"knots make {len(edges) - 1:,} intervals, over the limit of {MAX_INTERVALS:,}: "
            "use fewer, or fit a stretch at a time"
        )
    backwards = np.diff(edges, prepend=-np.inf) <= 0
    refuse(knots, "knots", backwards, "is not after the knot before it: give increasing times")
    return edges, pd.Index(as_times(knots, "knots"), copy=True)


def _read_service(service: Any, clock: Clock, horizon: float) -> Service:
    if (
        isinstance(service, stats.rv_continuous | stats.rv_discrete)
        and service.name in stats.__all__
    ):
        raise ValueError(f"service has no parameters: give them, as in stats.{service.name}(...)")
    if hasattr(service, "support"):
        return from_law(service, horizon)
    if not pd.api.types.is_list_like(service):
        raise ValueError(
            f"service is {service!r}: give a frozen SciPy distribution, such as "
            "stats.expon(scale=10), or a list of durations"
        )
    return from_sample(clock.read_durations(service, "service"), horizon)


def _read_signs(nonnegative: Any, intervals: int) -> NDArray[np.bool_]:
    signs = np.asarray(nonnegative)
    if signs.dtype != bool or signs.shape not in [(), (intervals,)]:
        raise ValueError(
            f"nonnegative must be True, False, or {intervals} of them: one an interval"
        )
    return np.full(intervals, signs)


def _refuse_unidentified(problem: Problem, knots: pd.Index) -> None:
    unknowns, distinct = len(problem.nonnegative), 1 + np.count_nonzero(np.diff(problem.times))
    if unknowns > distinct:
        extra = (
            " and those present at the start" * problem.warm_up
            + " and a constant" * problem.intercept
        )
        raise ValueError(
            f"knots ask for more than {distinct} times of measurement can give "
            f"({len(knots) - 1} rates{extra}): use fewer knots"
        )
    gram = gram_matrix(problem.design)
    sizes = np.sqrt(np.diag(gram))
    weakest = int(np.argmin(sizes))
    if sizes[weakest] > 0:
        values, vectors = linalg.eigh(gram / np.outer(sizes, sizes), subset_by_index=[0, 0])
        if values[0] > 1e-12:
            return
        weakest = int(np.argmax(np.abs(vectors)))
    interval = weakest - problem.warm_up
    if not 0 <= interval < len(knots) - 1 or (problem.warm_up and problem.intercept):
        raise ValueError(
            "the counts cannot tell the rates from the intercept or from those present at the "
            "start: pass intercept=False or empty_start=True"
        )
    raise ValueError(
        f"knots: no count tells the rate from {knots[interval]} to {knots[interval + 1]} apart "
        "from the others: remove one of those knots"
    )
