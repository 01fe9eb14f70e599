"""Exact paths of the M(t)/M(t)/inf queue."""

from typing import NamedTuple

import numpy as np

from queuelib.papers.arguments import Floats


class Path(NamedTuple):
    """One path, as spells (an open one ends at infinity) and as head-counts n_0..n_T."""

    starts: Floats
    ends: Floats
    counts: Floats


def simulate(
    arrival_rate: Floats, service_rate: Floats, *, rng: np.random.Generator, start: int = 0
) -> Path:
    """Draw a path whose rates are constant on each period [t - 1, t).

    On the clock ``integral of lambda`` arrivals are uniform, and on the clock ``integral of mu``
    stays are standard exponential: draw there, and map back. The `start` units present at time 0
    are given the start time -1.
    """
    edges = np.arange(len(arrival_rate) + 1.0)
    arrival_clock = np.concatenate(([0.0], np.cumsum(arrival_rate)))
    service_clock = np.concatenate(([0.0], np.cumsum(service_rate)))
    ticks = rng.random(rng.poisson(arrival_clock[-1])) * arrival_clock[-1]
    ticks.sort()
    arrivals = np.interp(ticks, arrival_clock, edges)
    starts = np.concatenate((np.full(start, -1.0), arrivals))
    due = np.interp(starts, edges, service_clock) + rng.standard_exponential(len(starts))
    ends = np.interp(due, service_clock, edges, right=np.inf)
    counts = np.cumsum(_between(starts, len(edges)) - _between(ends, len(edges)), dtype=np.float64)
    return Path(starts, ends, counts)


def _between(times: Floats, edges: int) -> Floats:
    """Count the times that fall after each edge but one, and not after the next."""
    slots = np.minimum(np.ceil(times), edges).clip(0).astype(np.intp)
    return np.bincount(slots, minlength=edges + 1)[:edges].astype(np.float64)
