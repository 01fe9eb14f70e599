"""Choose knots for a user who gives none."""

import numpy as np
from scipy import linalg

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.dispersion import noise_share
from queuelib.toolkit.estimators.arrivals.model import Cohorts, design_matrix
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.weights import regularised, with_noise

MAX_TIMES = 1500
FEW_TIMES = 40  # fewer seldom give firm evidence, and to demand it would flatten the curve


def choose_knots(
    times: Floats, counts: Floats, service: Service, *, intercept: bool, independent: bool
) -> Floats:
    """Put a knot at every m-th time of measurement, with the m that minimises Mallows' Cp.

    ``Cp = RSS + price * variance * intervals``, with the variance taken from the finest candidate,
    which has two times to an interval. Mallows' price of 2 lets one of many candidates win by
    chance, so it is 3 unless the times are few. Residuals are first whitened by the covariance of
    counts under a steady rate, mixed with independent error. A long series is judged on an even
    pick of its times.
    """
    times, time, ties = np.unique(times, return_inverse=True, return_counts=True)
    picked = np.linspace(0, len(times) - 1, min(len(times), MAX_TIMES)).round().astype(int)
    times, counts = times[picked], (np.bincount(time, counts) / ties)[picked]
    gaps = len(times) - 1
    strides = np.unique(np.geomspace(2, max(gaps, 2), 24).round().astype(int))[::-1]
    candidates = [np.r_[times[:-1:m][: max(round(gaps / m), 1)], times[-1]] for m in strides]
    if gaps < 4:
        return candidates[0]
    long_before = times[0] - service.reach

    def design(knots: Floats) -> Floats:
        columns = design_matrix(times, np.r_[long_before, knots], service).toarray()
        return np.c_[np.ones(len(times)), columns[:, 1:]] if intercept else columns

    steady = Cohorts(times, np.array([long_before, times[-1]]), service)
    queue = steady.covariance(steady.present(), np.ones(1))
    cautious = len(times) >= FEW_TIMES
    noise = 1 if independent else noise_share(design(candidates[-1]), counts, queue, cautious)
    root = linalg.cholesky(regularised(with_noise(queue, noise)), lower=True)

    def unexplained(knots: Floats) -> float:
        white = linalg.solve_triangular(root, np.c_[design(knots), counts], lower=True)
        return float(linalg.qr(white, mode="r")[0].diagonal()[-1] ** 2)

    squares = np.array([unexplained(knots) for knots in candidates])
    sizes = np.array([len(knots) for knots in candidates])
    variance = squares[-1] / (len(times) - sizes[-1]) + 1e-20 * counts @ counts
    price = 3 if cautious else 2
    return candidates[np.argmin(squares + price * variance * sizes)]
