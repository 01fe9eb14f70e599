"""One step of generalised least squares: weight the counts by their covariance, and solve."""

import numpy as np
from scipy import linalg, sparse

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.least_squares import FLOOR, least_squares
from queuelib.toolkit.estimators.arrivals.model import Cohorts
from queuelib.toolkit.estimators.arrivals.regression import Problem

MIN_BLOCKS, MAX_BLOCKS = 500, 4000


class Blocks:
    """Runs of neighbouring times, cut at the knots: a single time each, unless there are many.

    `design` and `counts` are each block's means, which `average` takes of the rows.
    `middle_design` and `middle_counts` are those at its middle time.
    """

    def __init__(self, problem: Problem) -> None:
        times, time, ties = np.unique(problem.times, return_inverse=True, return_counts=True)
        wanted = np.clip(4 * len(problem.knots), MIN_BLOCKS, MAX_BLOCKS)
        evenly = np.arange(0, len(times), -(-len(times) // wanted))
        at_knots = np.searchsorted(times, np.r_[problem.knots, np.inf], side="right")
        self.problem, self.times, self.bounds = problem, times, np.union1d(evenly, at_knots)
        sizes, middles = np.diff(self.bounds), (self.bounds[:-1] + self.bounds[1:]) // 2
        block = np.repeat(np.arange(len(sizes)), sizes)[time]
        average, middle = (
            sparse.csc_array((share / ties[time], block, np.arange(len(time) + 1))).tocsr()
            for share in (1 / sizes[block], time == middles[block])
        )
        self.design, self.counts = (average @ problem.design).toarray(), average @ problem.counts
        self.middle_design = (middle @ problem.design).toarray()
        self.average, self.middle_counts = average, middle @ problem.counts
        self.cohorts = Cohorts(times[middles], problem.knots, problem.service)
        self.present, self.intervals = self.cohorts.present(), len(problem.knots) - 1
        self.typical = (self.counts.sum() or 1) / self.design[:, : self.intervals].sum()


class Weighted:
    """The fit under the covariance that earlier estimates of the rates imply.

    A share `noise` of each count's variance, and a Poisson `background`, are independent of the
    other counts.
    """

    def __init__(
        self, blocks: Blocks, rates: Floats, background: float = 0.0, noise: float = 0.0
    ) -> None:
        problem = blocks.problem
        self.blocks, self.background, self.noise = blocks, background, noise
        self.floored = np.maximum(rates, FLOOR * blocks.typical)
        self.factor = linalg.cho_factor(regularised(self.covariance(self.floored)))
        self.scores = linalg.cho_solve(self.factor, blocks.design)
        self.gram = blocks.design.T @ self.scores
        self.coefficients, self.unconstrained = least_squares(
            self.gram, self.scores.T @ blocks.counts, problem.nonnegative
        )
        self.rates = np.maximum(self.coefficients[: blocks.intervals], 0)
        self.background = max(self.coefficients[-1], 0) if problem.intercept else 0.0

    def covariance(self, rates: Floats) -> Floats:
        """Return the covariance of the counts at the blocks' middle times."""
        queue = self.blocks.cohorts.covariance(self.blocks.present, rates)
        return with_noise(queue, self.noise) + self.background * np.eye(len(queue))


def with_noise(covariance: Floats, share: float) -> Floats:
    """Make a `share` of each variance independent of the other counts."""
    return (1 - share) * covariance + np.diag(share * np.diag(covariance))


def regularised(covariance: Floats) -> Floats:
    """Add a little variance, so that a count which the model fixes has a finite weight."""
    return covariance + 1e-4 * (np.diag(covariance).mean() or 1) * np.eye(len(covariance))
