"""Exact paths of the M(t)/M(t)/inf queue."""

import math
from typing import NamedTuple

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel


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
    return Path(starts, ends, _count(starts, ends, len(edges)))


@kernel
def _count(starts: Floats, ends: Floats, edges: int) -> Floats:
    """Count the spells with ``start <= edge < end``, at each of the edges 0, 1, 2, ..."""
    changes = np.zeros(edges)
    for times, change in ((starts, 1.0), (ends, -1.0)):
        for time in times:
            if time <= edges - 1:
                changes[max(math.ceil(time), 0)] += change
    for edge in range(1, edges):
        changes[edge] += changes[edge - 1]
    return changes
