"""The likelihood of complete spells (Prieger's section 3). Period t is [t, t + 1), from t = 0."""

import math
from typing import NamedTuple

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.toolkit.estimators.rates.newton import Design, Optimum, Point, maximise


class Tally(NamedTuple):
    """What the pieces of eq. 8 add up to in each period, found without making them."""

    watched: Floats  # length of the period that lies inside the window
    arrivals: Floats
    exits: Floats
    exposure: Floats  # total duration of the pieces
    counts: Floats  # units present at each edge
    starts: Floats  # in order, so that a pass over them reads the periods in order too
    window: tuple[float, float]


def tally_spells(starts: Floats, ends: Floats, periods: int, window: tuple[float, float]) -> Tally:
    """Tally spells that overlap the window. One begun before it is present, but is no arrival."""
    window = float(window[0]), float(window[1])
    watched, arrivals, exits, exposure = (np.zeros(periods) for _ in range(4))
    sums = watched, arrivals, exits, exposure, np.zeros(periods + 1)
    _add_up(starts, ends, window, sums)
    return Tally(*sums, np.sort(starts), window)


@kernel
def _period_of(start: float, window: tuple[float, float]) -> tuple[int, float]:
    """Return the period in which a spell is first watched, and when the watch on it ends."""
    period = int(min(max(start, window[0]), np.ceil(window[1]) - 1))
    return period, min(period + 1.0, window[1])


@kernel
def _add_up(
    starts: Floats, ends: Floats, window: tuple[float, float], sums: tuple[Floats, ...]
) -> None:
    watched, arrivals, exits, exposure, counts = sums
    opens, closes = window
    for i in range(len(starts)):
        t, edge = _period_of(starts[i], window)
        if starts[i] < opens:
            counts[0] += 1
        else:
            arrivals[t] += 1
            exposure[t] += edge - starts[i]
        if ends[i] <= closes:
            # An exit on an edge belongs to the period it ends, unless the spell has no length.
            t = max(math.ceil(ends[i]) - 1, t)
            exits[t] += 1
            exposure[t] -= min(t + 1.0, closes) - ends[i]
    for t in range(len(watched)):
        watched[t] = max(min(t + 1.0, closes) - max(t, opens), 0.0)
        exposure[t] = max(exposure[t] + counts[t] * watched[t], 0.0)
        counts[t + 1] = counts[t] + arrivals[t] - exits[t]


def counts_before_edges(starts: Floats, ends: Floats, periods: int) -> Floats:
    """Count those with ``start < edge <= end``: the true counts, if times were rounded down."""
    come, gone = (np.bincount((at + 1).astype(np.intp), None, periods + 3) for at in (starts, ends))
    return np.cumsum(come - gone, dtype=np.float64)[: periods + 1]


def estimate_from_spells(tally: Tally, design: Design) -> Optimum:
    """Maximise eq. 12, ``sum of (events * log rate - exposure * rate)`` over both rates."""
    events, exposure = (tally.arrivals, tally.exits), (tally.watched, tally.exposure)

    def evaluate(coefficients: Floats) -> Point:
        return Point(*_poisson(coefficients, events, exposure, design.matrix, design.split))

    arrival = max(tally.arrivals.sum(), 0.5) / tally.watched.sum()
    service = max(tally.exits.sum(), 0.5) / tally.exposure.sum()
    estimate = maximise(evaluate, design.constant_rates(arrival, service), design)
    # Eq. 14 is the Poisson information at rates of 1, with the chances as exposures.
    chances = np.empty_like(tally.watched), np.empty_like(tally.watched)
    rates = design.rates(estimate.coefficients)
    _chances(rates, tally.watched, tally.counts, tally.starts, tally.window, chances)
    *_, expected = _poisson(
        np.zeros(len(design.restore)), events, chances, design.matrix, design.split
    )
    return estimate._replace(information={"expected": expected, **estimate.information})


@kernel
def _poisson(
    coefficients: Floats,
    events: tuple[Floats, Floats],
    exposure: tuple[Floats, Floats],
    matrix: Floats,
    split: int,
) -> tuple[float, Floats, Floats]:
    """Return eq. 12, its gradient and its information, in one pass over the periods."""
    width = matrix.shape[1]
    llf, gradient, information = 0.0, np.zeros(width), np.zeros((width, width))
    for t in range(len(matrix)):
        arrival_side = 0, split, events[0][t], exposure[0][t]
        service_side = split, width, events[1][t], exposure[1][t]
        for first, stop, happened, at_risk in (arrival_side, service_side):
            log_rate = 0.0
            for j in range(first, stop):
                log_rate -= matrix[t, j] * coefficients[j]
            expected = at_risk * math.exp(min(log_rate, 200.0))
            llf += happened * log_rate - expected
            for j in range(first, stop):
                gradient[j] += (expected - happened) * matrix[t, j]
                for k in range(first, stop):
                    information[j, k] += expected * matrix[t, j] * matrix[t, k]
    return llf, gradient, information


@kernel
def _chances(
    rates: tuple[Floats, Floats],
    watched: Floats,
    counts: Floats,
    starts: Floats,
    window: tuple[float, float],
    sums: tuple[Floats, Floats],
) -> None:
    """Sum eq. 14's ``1 - exp(-rate * time to censoring)`` over each period's waits and stays.

    A period opens with one wait for an arrival and a stay for each unit present, and each
    arrival begins one more of either kind.
    """
    (arrival, service), (waits, stays) = rates, sums
    for t in range(len(watched)):
        waits[t] = -math.expm1(-arrival[t] * watched[t])
        stays[t] = -math.expm1(-service[t] * watched[t]) * counts[t]
    for start in starts:
        if start >= window[0]:
            t, edge = _period_of(start, window)
            waits[t] -= math.expm1(-arrival[t] * (edge - start))
            stays[t] -= math.expm1(-service[t] * (edge - start))
