"""Do the counts scatter as the queue says they should?"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.surveys import are_head_counts
from queuelib.toolkit.estimators.arrivals.weights import Weighted, regularised, with_noise

NOISE_SHARES = (0.0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
NOISE_EVIDENCE = 5.41  # the 1% point of a likelihood ratio test on the edge of its range


@dataclass(frozen=True)
class Scatter:
    """The factor by which variances grow, the evidence for it, and a test of the empty start."""

    inflation: float
    dispersion: float | None = None
    pvalue: float | None = None
    degrees_of_freedom: float = np.inf
    started_full: bool = False


def check_fit(fit: Weighted) -> Scatter:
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


def noise_share(design: Floats, counts: Floats, queue: Floats, cautious: bool = True) -> float:
    """Estimate the share of variance that is independent error, beside the `queue`'s covariance.

    Climbs the restricted normal likelihood, with a free scale, through `NOISE_SHARES`. Too large
    a share makes intervals too narrow. So if `cautious`, the answer is 0 without firm evidence,
    and otherwise the least share within one standard error of the best.
    """
    spare = len(counts) - design.shape[1]
    if spare < 2 or not counts.any():
        return 0.0

    def deviance(share: float) -> float:
        root = linalg.cholesky(regularised(with_noise(queue, share)), lower=True)
        white = linalg.solve_triangular(root, np.c_[design, counts], lower=True)
        pivots = np.abs(np.diag(np.linalg.qr(white, mode="r"))) + 1e-12 * linalg.norm(white, axis=0)
        return 2 * (np.log(np.r_[np.diag(root), pivots[:-1]]).sum() + spare * np.log(pivots[-1]))

    deviances = [deviance(0.0)]
    for share in NOISE_SHARES[1:]:
        if (value := deviance(share)) >= deviances[-1]:
            break
        deviances.append(value)
    if not cautious:
        return NOISE_SHARES[len(deviances) - 1]
    if deviances[0] - deviances[-1] <= NOISE_EVIDENCE:
        return 0.0
    return NOISE_SHARES[np.argmax(np.array(deviances) <= deviances[-1] + 1)]
