"""The M/G/inf queue as a gate sees it, and the three sojourn laws of Nelgabatz's study."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.sorting import sort

Sampler = Callable[[Generator, int], Floats]


class Law(NamedTuple):
    """A law of sojourn times: ``draw(rng, size)`` and ``cdf(x)`` for ``x >= 0``."""

    draw: Sampler
    cdf: Callable[[Floats], Floats]


def exponential(mean: float) -> Law:
    """``G(x) = 1 - exp(-x / mean)``."""
    return Law(lambda rng, size: rng.exponential(mean, size), lambda x: 1 - np.exp(x / -mean))


def uniform(mean: float) -> Law:
    """``G(x) = x / (2 mean)`` up to twice the mean."""
    top = 2 * mean
    return Law(lambda rng, size: rng.uniform(0, top, size), lambda x: np.minimum(x / top, 1))


def pareto(mean: float) -> Law:
    """``G(x) = 1 - (1 + x / (2 mean))^-3``, which has two finite moments and no third."""
    scale = 2 * mean
    return Law(lambda rng, size: scale * rng.pareto(3, size), lambda x: 1 - (1 + x / scale) ** -3)


LAWS = {"exponential": exponential, "uniform": uniform, "Pareto": pareto}


def simulate(draw: Sampler, n: int, *, rng: Generator, warm_up: int = 100) -> tuple[Floats, Floats]:
    """Sorted arrival and departure times in a window ``(0, T]`` that holds ``n`` departures.

    Arrivals are Poisson at rate 1, so the load is the mean of ``draw(rng, size)``. The queue
    starts empty, and the window opens after ``warm_up`` arrivals.
    """
    arrivals, departures = np.zeros(1), np.zeros(1)
    batch = warm_up + n + 100
    while True:
        more = arrivals[-1] + np.cumsum(rng.standard_exponential(batch))
        arrivals = np.concatenate([arrivals, more])
        departures = sort(np.concatenate([departures, more + draw(rng, batch)]))
        opening = arrivals[warm_up]
        seen = departures[np.searchsorted(departures, opening, side="right") :][:n]
        # Someone yet to arrive could leave before any departure later than the last arrival.
        if len(seen) == n and seen[-1] <= arrivals[-1]:
            closing = np.searchsorted(arrivals, seen[-1], side="right")
            return arrivals[warm_up + 1 : closing] - opening, seen - opening
