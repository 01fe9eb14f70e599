"""Generalised least squares under the covariance that the queue itself gives its counts."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, stats

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.least_squares import FLOOR, inverse, least_squares
from queuelib.toolkit.estimators.arrivals.model import Cohorts, noise_share, regularised, with_noise
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution
from queuelib.toolkit.estimators.arrivals.surveys import are_head_counts

MIN_BLOCKS, MAX_BLOCKS = 500, 4000
REWEIGHTINGS = 3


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


class Scatter(NamedTuple):
    """The factor by which variances grow, the evidence for it, and a test of the empty start."""

    inflation: float
    dispersion: float | None = None
    pvalue: float | None = None
    degrees_of_freedom: float = np.inf
    started_full: bool = False


def fit_counts(problem: Problem) -> Solution:
    """Minimise ``r' C^-1 r`` over residuals r, with C the counts' covariance at the last rates.

    Counts at one time are averaged. So are neighbours, in blocks, when there are many more than
    the rates need: the weights then come from the blocks' middle times, and the variances from
    the covariance of the blocks' means.
    """
    blocks = Blocks(problem)
    fit = Weighted(blocks, np.full(blocks.intervals, blocks.typical))
    for _ in range(REWEIGHTINGS):
        fit = Weighted(blocks, fit.rates, fit.background)
    check = scale = _scatter(fit)
    noise = noise_share(blocks.middle_design, blocks.middle_counts, fit.covariance(fit.floored))
    if noise:
        for _ in range(2):
            fit = Weighted(blocks, fit.rates, fit.background, noise)
        scale = _scatter(fit)
    influence = inverse(fit.gram) @ fit.scores.T
    variance, slope = _variance_and_slope(fit, influence)
    residuals = blocks.counts - blocks.design @ fit.coefficients
    known = np.isfinite(scale.inflation)
    variance = scale.inflation * variance if known else np.full_like(variance, np.inf)
    return Solution(
        problem,
        fit.coefficients,
        fit.unconstrained,
        variance + _variance_from_durations(fit, problem.rates_and_total(influence)),
        instruments=(blocks.average.T.tocsr(), fit.scores),
        objective=float(residuals @ linalg.cho_solve(fit.factor, residuals)),
        slope=scale.inflation * slope if known else 0,
        degrees_of_freedom=scale.degrees_of_freedom,
        dispersion=check.dispersion,
        fit_pvalue=check.pvalue,
        started_full=scale.started_full,
    )


def _scatter(fit: Weighted) -> Scatter:
    """Compare the weighted sum of squared residuals with a chi-square law of its two moments.

    Head-counts have a dispersion of 1 if the model holds. Any other measurement is a multiple of
    a count, and the dispersion estimates that multiple.
    """
    problem, design, counts = fit.blocks.problem, fit.blocks.middle_design, fit.blocks.middle_counts
    whole, covariance = are_head_counts(problem.counts), fit.covariance(fit.rates)
    white = linalg.solve_triangular(fit.factor[0], np.eye(len(counts)), trans="T")
    basis = linalg.qr(white @ design, mode="economic")[0]
    residual_maker = white - basis @ (basis.T @ white)
    form = residual_maker.T @ residual_maker
    product = form @ covariance
    statistic, expected = np.sum((residual_maker @ counts) ** 2), np.trace(product)
    if expected < 1e-6:
        return Scatter(1.0 if whole else np.inf)

    # A score test for an earlier rate, which must stand four standard errors from zero and
    # account for at least three individuals.
    earlier = problem.service.present(fit.blocks.cohorts.times, -np.inf, problem.knots[0])
    information, full = earlier @ form @ earlier, False
    if not problem.warm_up and information > 1e-6 * np.sum((white @ earlier) ** 2):
        rate = earlier @ form @ counts / information
        explained = rate**2 * information
        smallest_unit = 1.0 if whole else 1e-6 * counts.mean()
        individual = max((statistic - explained) / expected, smallest_unit)
        full = bool(explained > 16 * individual and rate * earlier.max() > 3 * individual)

    dispersion, spread = float(statistic / expected), 2 * np.sum(product * product.T)
    if not whole:
        return Scatter(dispersion, dispersion, None, 2 * expected**2 / spread, full)
    spread += np.diag(form) ** 2 @ np.diag(covariance)  # the excess kurtosis of small counts
    pvalue = float(stats.chi2.sf(2 * expected * statistic / spread, 2 * expected**2 / spread))
    return Scatter(max(dispersion, 1), dispersion, pvalue, started_full=full)


def _variance_and_slope(fit: Weighted, influence: Floats) -> tuple[Floats, Floats]:
    """Return the variance of each rate and the total, and how it grows with their true values."""
    blocks, problem = fit.blocks, fit.blocks.problem
    weights, own_weights = problem.rates_and_total(influence), influence[: blocks.intervals]

    def variance(covariance: Floats) -> Floats:
        return np.maximum(np.sum(weights @ covariance * weights, axis=1), 0)

    def at_middles(rates: Floats) -> Floats:
        return variance(with_noise(blocks.cohorts.covariance(blocks.present, rates), fit.noise))

    sizes, working = np.diff(blocks.bounds), at_middles(fit.floored)
    background = variance(np.diag(fit.background / sizes))
    own = (1 - fit.noise) * blocks.cohorts.own_variance(blocks.present, own_weights)
    own += fit.noise * np.sum(own_weights**2 * blocks.design.T[: blocks.intervals], axis=1)
    slope = np.r_[own[problem.reported], working[-1] / problem.rates_and_total(fit.floored)[-1]]
    if sizes.max() == 1:
        return at_middles(fit.rates) + background, slope
    everyone = Cohorts(blocks.times, problem.knots, problem.service)

    def averaged(rates: Floats) -> Floats:
        independent = fit.noise * blocks.design[:, : blocks.intervals] @ rates / sizes
        queue = (1 - fit.noise) * everyone.block_covariance(rates, blocks.bounds)
        return variance(queue + np.diag(independent))

    return averaged(fit.rates) + background, slope * averaged(fit.floored) / working


def _variance_from_durations(fit: Weighted, weights: Floats) -> Floats | float:
    """Return the variance due to knowing the service law only by a sample (the delta method)."""
    durations, knots = fit.blocks.problem.service.durations, fit.blocks.problem.knots
    if durations is None:
        return 0.0
    groups = np.array_split(durations, min(len(durations), 200))
    stays, shares = np.array([(group.mean(), len(group) / len(durations)) for group in groups]).T
    arrived = np.r_[0, np.cumsum(fit.rates * np.diff(knots))]
    effects = weights @ np.interp(fit.blocks.cohorts.times[:, None] - stays, knots, arrived)
    return (effects - (effects @ shares)[:, None]) ** 2 @ shares / len(durations)
