"""Censored demand given the whole stock series, by Gibbs sampling."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.random import Generator

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import censored_isf, end_of_period
from queuelib.toolkit.estimators.demand.filtering import observe_period
from queuelib.toolkit.estimators.demand.likelihood import Model

DRAWS_PER_TAIL_DRAW = 40  # one draw in 40 lies beyond each end of a 95% interval
_WARM_UP = 20
_PROPOSALS = 5


class Tally:
    """Draws of the demand censored since the last `known` stock. Only their extremes are held."""

    def __init__(self, known: np.ndarray, draws: int) -> None:
        self._known, self._sums = known, np.zeros(known.sum())
        self._extremes = np.full((known.sum(), 2, draws // DRAWS_PER_TAIL_DRAW), -np.inf)
        self.totals: list[float] = []

    def add(self, draws: Floats) -> None:
        """Record some draws of every period's censored demand, a row a draw."""
        for censored in draws:
            _record(censored, self._known, self._sums, self._extremes)
            self.totals.append(censored.sum())

    def bands(self) -> Floats:
        """Return the mean, the 2.5% point and the 97.5% point, in a row for each known stock."""
        return np.c_[self._sums / len(self.totals), np.abs(self._extremes[:, :, 0])]


def sample_demand(
    stock: Floats, windows: Floats, models: Sequence[Model], *, rng: Generator
) -> Tally:
    """Draw every period's censored demand once for each model.

    Similar models should follow one another, so that one sweep carries the chain to the next.
    """
    known, memory = np.isfinite(stock), models[0].memory
    filled = pd.Series(stock).interpolate().to_numpy(copy=True)
    censored, tally = np.zeros(len(stock)), Tally(known, len(models))
    for sweep, model in enumerate([models[0]] * _WARM_UP + list(models)):
        law = (model.pull, model.variance, model.omega * model.theta)
        level = model.drift(windows) + memory * model.pull * model.rho
        z = np.r_[np.full(memory, model.rho), np.diff(filled) - censored[1:]]
        if not known.all():
            _bridge_gaps(filled, known, z, level, law, rng)
        _sweep(filled, z, level, law, rng, censored)
        if sweep >= _WARM_UP:
            tally.add(censored[np.newaxis])
    return tally


@kernel
def draw_censored(
    start: float, end: float, mean: float, variance: float, spread: float, rng: Generator
) -> float:
    """Draw a period's censored demand given its two stocks, under the law of `observe_period`."""
    if spread > 0:
        return censored_isf(1 - rng.random(), end, start, mean, variance, spread)
    if end > 0:
        return 0.0
    # A normal tail by rejection. Either proposal is accepted at least half of the time.
    edge = (start + mean) / math.sqrt(variance)
    rate = (edge + math.sqrt(edge * edge + 4)) / 2
    while True:
        excess = rng.standard_exponential() / rate if edge > 0 else rng.standard_normal() - edge
        misfit = (edge + excess - rate) ** 2 / 2 if edge > 0 else 0.0
        if excess >= 0 and rng.standard_exponential() >= misfit:
            return math.sqrt(variance) * excess


@kernel
def _sweep(
    stock: Floats,
    z: Floats,
    level: Floats,
    law: tuple[float, float, float],
    rng: Generator,
    censored: Floats,
) -> None:
    """Redraw each net input given all the others, earlier and later, and its period's stocks.

    ``z[M + n]`` is the net input from ``stock[n]`` to ``stock[n + 1]``. It enters its own shock
    with weight 1 and each of the next M with weight ``pull``, so it is normal given the others.
    """
    pull, variance, spread = law
    memory = len(z) - len(level)
    shocks, recent = np.empty(len(level)), z[:memory].sum()
    for n in range(len(level)):
        shocks[n] = z[memory + n] - level[n] + pull * recent
        recent += z[memory + n] - z[n]
    for n in range(len(level)):
        later = range(n + 1, min(n + 1 + memory, len(level)))
        weight, misfit = 1 + len(later) * pull**2, shocks[n]
        for j in later:
            misfit += pull * shocks[j]
        mean = z[memory + n] - misfit / weight
        censored[n + 1] = draw_censored(
            stock[n], stock[n + 1], mean, variance / weight, spread, rng
        )
        change = stock[n + 1] - stock[n] - censored[n + 1] - z[memory + n]
        for j in later:
            shocks[j] += pull * change


@kernel
def _bridge_gaps(
    stock: Floats,
    known: np.ndarray,
    z: Floats,
    level: Floats,
    law: tuple[float, float, float],
    rng: Generator,
) -> None:
    """Redraw the missing stocks and their net inputs by Metropolis steps.

    A proposal simulates a gap forwards, and is weighed by the density of the stock that ends it.
    Unlike `_sweep`, it leaves out what the net inputs after the gap say of those within.
    """
    pull, variance, spread = law
    memory, opening = len(z) - len(level), 0
    for closing in range(1, len(stock)):
        if not known[closing]:
            continue
        gap, best = closing - opening - 1, -math.inf
        for proposal in range(_PROPOSALS + 1 if gap else 0):
            path, flows = stock[opening:closing].copy(), z[opening : memory + closing].copy()
            for i in range(gap if proposal else 0):
                mean = level[opening + i] - pull * flows[i : memory + i].sum()
                flows[memory + i] = mean + math.sqrt(variance) * rng.standard_normal()
                noise = rng.standard_exponential()
                path[i + 1] = end_of_period(path[i], flows[memory + i], spread, noise)
            mean = level[closing - 1] - pull * flows[gap:-1].sum()
            last = (path[-1], stock[closing], mean, variance, spread)
            weight = observe_period(*last)[0]
            if weight > best - rng.standard_exponential():
                best = weight
                flows[-1] = stock[closing] - path[-1] - draw_censored(*last, rng)
                for i in range(gap + 1):
                    stock[opening + i], z[memory + opening + i] = path[i], flows[memory + i]
        opening = closing


@kernel
def _record(censored: Floats, known: np.ndarray, sums: Floats, extremes: Floats) -> None:
    """Update each row's sum, its smallest draws (negated) and its largest, both in rising order."""
    row, demand = 0, 0.0
    for n in range(len(censored)):
        demand += censored[n]
        if not known[n]:
            continue
        sums[row] += demand
        for side in range(2):
            signed, place = demand if side else -demand, 0
            while place < extremes.shape[2] and extremes[row, side, place] < signed:
                if place:
                    extremes[row, side, place - 1] = extremes[row, side, place]
                extremes[row, side, place] = signed
                place += 1
        row, demand = row + 1, 0.0
