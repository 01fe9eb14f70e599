"""Generalised least squares under the covariance that the queue itself gives its counts."""

import numpy as np
from scipy import linalg

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.dispersion import check_fit, noise_share
from queuelib.toolkit.estimators.arrivals.least_squares import inverse
from queuelib.toolkit.estimators.arrivals.model import Cohorts
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution
from queuelib.toolkit.estimators.arrivals.weights import Blocks, Weighted, with_noise

REWEIGHTINGS = 3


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
    check = scale = check_fit(fit)
    noise = noise_share(blocks.middle_design, blocks.middle_counts, fit.covariance(fit.floored))
    if noise:
        for _ in range(2):
            fit = Weighted(blocks, fit.rates, fit.background, noise)
        scale = check_fit(fit)
    influence = inverse(fit.gram) @ fit.scores.T
    variance, slope = _variance_and_slope(fit, influence)
    residuals = blocks.counts - blocks.design @ fit.coefficients
    known = np.isfinite(scale.inflation)
    variance = scale.inflation * variance if known else np.full_like(variance, np.inf)
    return Solution(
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
