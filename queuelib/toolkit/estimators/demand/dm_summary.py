"""What `fit_censored_demand` adds to the paper's DM algorithm: intervals, and covariate effects."""

import numpy as np
from numpy.random import Generator

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.fendick_2013.dm import DMRun, RunawayError, run_dm
from queuelib.papers.fendick_2013.net_input import orthogonal_sums, window_sums
from queuelib.toolkit.estimators.demand.gibbs import Tally
from queuelib.toolkit.estimators.demand.series import StockSeries


def run_dm_with_intervals(
    series: StockSeries, memory: int, omega: float, steps: int, rng: Generator
) -> tuple[DMRun, Tally]:
    """Call `run_dm`, and tally its draws of the censored demand."""
    stock, flows = series.stock, series.flows[1:] if series.flows.size else None
    tally = Tally(np.isfinite(stock), steps)
    try:
        run = run_dm(
            stock, flows, memory=memory, omega=omega, steps=steps, on_draws=tally.add, rng=rng
        )
    except RunawayError as error:
        raise InputError(f"{error}; try a smaller omega, or use method='ml'") from None
    return run, tally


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
