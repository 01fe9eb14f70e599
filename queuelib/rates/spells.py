"""The likelihood of complete spells (Prieger's section 3). Period t is [t, t + 1), from t = 0."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from queuelib.compiled import kernel
from queuelib.inputs import Floats
from queuelib.rates.newton import Design, Estimate, Point, maximise
from queuelib.rates.transition import Positions


def split_spells(starts: Floats, ends: Floats, periods: int) -> pd.DataFrame:
    """Cut spells at the edges of the periods (eq. 8): all but a spell's last piece are censored.

    Returns a row for each piece inside the window: its spell, period, duration and censoring.
    """
    opens, closes = np.maximum(starts, 0), np.minimum(ends, periods)
    first = np.floor(opens).astype(np.intp)
    pieces = np.where(closes > opens, np.ceil(closes) - first, 0).astype(np.intp)
    spell = np.repeat(np.arange(len(starts)), pieces)
    period = first[spell] + np.arange(len(spell)) - (np.cumsum(pieces) - pieces)[spell]
    duration = np.minimum(closes[spell], period + 1) - np.maximum(opens[spell], period)
    censored = ends[spell] > period + 1
    columns = {"spell": spell, "period": period, "duration": duration, "censored": censored}
    return pd.DataFrame(columns)


class Tally(NamedTuple):
    """What the pieces of `split_spells` add up to in each period, found without making them."""

    watched: Floats  # length of the period that lies inside the window
    arrivals: Floats
    exits: Floats
    exposure: Floats  # total duration of the pieces
    counts: Floats  # units present at each edge
    arrival_period: Positions  # of each arrival
    time_left: Floats  # from each arrival to the end of its period


def tally_spells(starts: Floats, ends: Floats, periods: int, window: tuple[float, float]) -> Tally:
    """Tally spells that overlap the window. One begun before it is present, but is no arrival."""
    opens, closes = window
    edges = np.clip(np.arange(periods + 1.0), opens, closes)
    first, last = int(opens), int(np.ceil(closes)) - 1
    start_period = np.clip(starts, first, last).astype(np.intp)
    arrived, ended = starts >= opens, ends <= closes
    arrival_period = start_period[arrived]
    # An exit on an edge belongs to the period it ends, unless the spell has no length.
    exit_period = np.maximum(np.ceil(ends[ended]).astype(np.intp) - 1, start_period[ended])
    time_left = edges[1:][arrival_period] - starts[arrived]

    def by_period(period: Positions, weights: Floats | None = None) -> Floats:
        return np.bincount(period, weights, periods).astype(np.float64, copy=False)

    arrivals, exits = by_period(arrival_period), by_period(exit_period)
    counts = np.cumsum(np.concatenate(([len(starts) - len(time_left)], arrivals - exits)))
    watched = np.diff(edges)
    exposure = counts[:-1] * watched + by_period(arrival_period, time_left)
    exposure -= by_period(exit_period, edges[1:][exit_period] - ends[ended])
    return Tally(watched, arrivals, exits, exposure.clip(0), counts, arrival_period, time_left)


def estimate_from_spells(tally: Tally, design: Design) -> Estimate:
    """Maximise eq. 12, ``sum of (events * log rate - exposure * rate)`` over both rates."""

    events, exposure = (tally.arrivals, tally.exits), (tally.watched, tally.exposure)

    def evaluate(coefficients: Floats) -> Point:
        return Point(*_poisson(coefficients, events, exposure, design.matrix, design.split))

    arrival = max(tally.arrivals.sum(), 0.5) / tally.watched.sum()
    service = max(tally.exits.sum(), 0.5) / tally.exposure.sum()
    estimate = maximise(evaluate, design.constant_rates(arrival, service), design)
    expected = _expected_information(tally, design, *design.rates(estimate.coefficients))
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
    for side, (first, stop) in enumerate(((0, split), (split, width))):
        happened, at_risk = events[side], exposure[side]
        for t in range(len(matrix)):
            log_rate = 0.0
            for j in range(first, stop):
                log_rate -= matrix[t, j] * coefficients[j]
            expected = at_risk[t] * math.exp(min(log_rate, 200.0))
            llf += happened[t] * log_rate - expected
            for j in range(first, stop):
                gradient[j] += (expected - happened[t]) * matrix[t, j]
                for k in range(first, stop):
                    information[j, k] += expected * matrix[t, j] * matrix[t, k]
    return llf, gradient, information


def _expected_information(tally: Tally, design: Design, arrival: Floats, service: Floats) -> Floats:
    """Return eq. 14's ``sum over pieces of (1 - exp(-rate * time to censoring)) x x'``.

    A period opens with one wait for an arrival and a piece for each unit present, and each
    arrival begins one more of either kind.
    """

    def chances(rate: Floats, at_opening: Floats | float) -> Floats:
        later = np.expm1(-rate[tally.arrival_period] * tally.time_left)
        opening = at_opening * np.expm1(-rate * tally.watched)
        return -opening - np.bincount(tally.arrival_period, later, len(rate))

    # That sum is the Poisson information at rates of 1, with the chances as exposures.
    weights = chances(arrival, 1.0), chances(service, tally.counts[:-1])
    return _poisson(np.zeros(len(design.restore)), weights, weights, design.matrix, design.split)[2]
