"""The likelihood of complete spells (Prieger's section 3). Period t is [t, t + 1), from t = 0."""

import numpy as np

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel
from queuelib.toolkit.estimators.rates.newton import LARGEST_LOG, Design, Optimum, Point, maximise
from queuelib.toolkit.estimators.rates.stays import Stays

Sides = tuple[Floats, Floats]  # of arrivals, and of exits

NEARLY_ALL = 0.95  # of a period's arrivals, without which the number present is not known


def estimate_from_spells(stays: Stays, design: Design) -> tuple[Optimum, Floats]:
    """Maximise eq. 12, ``sum of (events * log rate - exposure * rate)`` over both rates.

    Returns the maximum, and the number present at each edge. A spell that began before the
    window is present, but is no arrival.
    """
    starts, ends, (opens, closes) = stays[:3]
    periods = len(design.matrix)
    edges = np.arange(periods + 1.0).clip(opens, closes)
    new, ended = starts[starts >= opens], ends <= closes
    came = new.astype(np.intp)
    # An exit on an edge belongs to the period it ends, unless the spell has no length.
    went = np.maximum(np.ceil(ends[ended]) - 1, starts[ended].clip(opens)).astype(np.intp)
    arrivals, exits = np.bincount(came, None, periods), np.bincount(went, None, periods)
    counts = len(starts) - len(new) + np.r_[0.0, np.cumsum(arrivals - exits)]
    watched, time_left = np.diff(edges), edges[came + 1] - new
    gone = np.bincount(went, edges[went + 1] - ends[ended], periods)
    present = np.maximum(counts[:-1] * watched + np.bincount(came, time_left, periods) - gone, 0)
    spent, all_exits = stays.observed(*stays.followed)
    for problem, amount in (
        ("starts: no spell begins", len(new)),
        ("ends: no spell ends", all_exits),
        ("ends: no spell spends any time", present.sum()),
    ):
        if amount < 1e-12:
            raise InputError(
                f"{problem} inside the window: give more spells, finer times or a wider window"
            )
    # What was followed outside the window is shared among its periods.
    share = present / present.sum()
    later_exits, listed = (all_exits - len(went)) * share, np.ones(periods)
    if stays.missing:  # an arrival is in the file only if its stay ended in time
        room = stays.known - (edges[1:] + edges[:-1]) / 2
        listed = np.maximum(np.sort(ends - starts).searchsorted(room, "right"), 1) / len(starts)
    events = arrivals.astype(np.float64), exits + later_exits
    exposures = watched * listed, spent * share

    def evaluate(coefficients: Floats, exposures: Sides = exposures) -> Point:
        return Point(*_poisson(coefficients, events, exposures, design.matrix, design.split))

    start = design.constant_rates(len(new) / exposures[0].sum(), all_exits / spent)
    estimate = maximise(evaluate, start, design)
    # Eq. 14 sums ``1 - exp(-rate * time to censoring)`` over the waits and the stays. A period
    # opens with one wait, and a stay for each unit present. Each arrival begins one more of both.
    rates = design.rates(estimate.coefficients)
    waits, pieces = (
        -np.expm1(-rate * watched) * opening
        - np.bincount(came, np.expm1(-rate[came] * time_left), periods)
        for rate, opening in zip(rates, (listed, counts[:-1]), strict=True)
    )
    at_rates_of_one = evaluate(np.zeros_like(start), (waits, pieces + later_exits))
    kinds = {"expected": at_rates_of_one.information, **estimate.information}
    if stays.rounded:  # then those with ``start < edge <= end`` are the true counts
        come, left = (np.sort(at).searchsorted(np.arange(periods + 1)) for at in (starts, ends))
        counts = (come - left).astype(np.float64)
    counts[1:][listed < NEARLY_ALL] = np.nan
    counts[: int(np.ceil(opens))] = counts[int(closes) + 1 :] = np.nan
    return estimate._replace(information=kinds), counts


@kernel
def _poisson(
    coefficients: Floats, events: Sides, exposures: Sides, matrix: Floats, split: int
) -> tuple[float, Floats, Floats]:
    """Return eq. 12, its gradient and its information, in one pass over the periods."""
    width = matrix.shape[1]
    llf, gradient, information = 0.0, np.zeros(width), np.zeros((width, width))
    for t in range(len(matrix)):
        for side, first, stop in ((0, 0, split), (1, split, width)):
            log_rate = 0.0
            for j in range(first, stop):
                log_rate -= matrix[t, j] * coefficients[j]
            expected = exposures[side][t] * np.exp(min(log_rate, LARGEST_LOG))
            llf += events[side][t] * log_rate - expected
            for j in range(first, stop):
                gradient[j] += (expected - events[side][t]) * matrix[t, j]
                for k in range(first, stop):
                    information[j, k] += expected * matrix[t, j] * matrix[t, k]
    return llf, gradient, information
