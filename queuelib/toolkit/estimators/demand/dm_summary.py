"""What `fit_censored_demand` adds to the paper's DM algorithm: intervals, and covariate effects."""

import math
from typing import Any, NamedTuple

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.dm import DMRun, RunawayError, run_dm
from queuelib.papers.fendick_2013.net_input import orthogonal_sums, window_sums


class DemandDraws(NamedTuple):
    """The central interval of each period's censored demand, and each step's total."""

    lower: Floats
    upper: Floats
    totals: Floats


def run_dm_with_intervals(
    stock: Floats, covariates: Floats | None, *, steps: int, coverage: float, **options: Any
) -> tuple[DMRun, DemandDraws]:
    """Call `run_dm`, holding in memory only the draws outside each period's interval."""
    kept = math.ceil(round(steps * (1 - coverage) / 2, 9))
    extremes, totals = np.full((len(stock), 2, kept), -np.inf), []

    def tally(draws: Floats) -> None:
        _keep_block(extremes, draws)
        totals.append(draws.sum(axis=1))

    try:
        run = run_dm(stock, covariates, steps=steps, on_draws=tally, **options)
    except RunawayError as error:
        raise ValueError(f"{error}; try a smaller omega, or use method='ml'") from None
    lower, upper = np.abs(extremes[:, :, 0].T)
    return run, DemandDraws(lower, upper, np.concatenate(totals))


def covariate_effects(run: DMRun) -> Floats:
    """Return the change in expected net input for a unit more in each covariate's last M periods.

    This averages xi_2, ..., xi_K over the steps, and undoes the orthogonalisation.
    """
    memory, periods = run.model.memory, len(run.censored) - 1
    weights, thetas, taus = run.components[1:].swapaxes(0, 1)
    slopes = -taus / (thetas - memory * taus)
    xi = np.mean(weights * (slopes - slopes[:, :1]), axis=0)[1:]
    orthogonal = orthogonal_sums(run.covariates, periods, memory)
    given = window_sums(run.covariates, periods, memory)
    return np.linalg.solve(orthogonal @ given.T, orthogonal @ (xi @ orthogonal))


@kernel
def _keep_block(extremes: Floats, draws: Floats) -> None:
    for step in range(len(draws)):
        for n in range(draws.shape[1]):
            keep_extremes(extremes, n, draws[step, n])


@kernel
def keep_extremes(extremes: Floats, n: int, value: float) -> None:
    """Update row n's k smallest values (negated) and k largest, each held in ascending order.

    ``extremes`` has shape (rows, 2, k) and starts at minus infinity.
    """
    for side in range(2):
        signed = value if side else -value
        if signed > extremes[n, side, 0]:
            place = 0
            while place + 1 < extremes.shape[2] and extremes[n, side, place + 1] < signed:
                extremes[n, side, place] = extremes[n, side, place + 1]
                place += 1
            extremes[n, side, place] = signed
