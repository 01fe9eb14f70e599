"""The mean and the covariance of head-counts when the arrival rate is a step function."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals.service import Service

MAX_CELLS = 100_000_000
DRAWS_PER_BLOCK = 100
NOISE_SHARES = (0.0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)
NOISE_EVIDENCE = 5.41  # the 1% point of a likelihood ratio test on the edge of its range


def design_matrix(times: Floats, knots: Floats, service: Service) -> sparse.csr_array:
    """``X[i, j] = integral of P(S > times[i] - x)`` over interval j up to ``times[i]``.

    Patterson's Table 1, for sorted `times`: the mean counts are ``X @ rates``.
    """
    first = np.searchsorted(times, knots[:-1], side="right")
    stop = np.searchsorted(times, knots[1:] + service.reach, side="right")
    ends = np.r_[0, np.cumsum(stop - first)]
    if ends[-1] > MAX_CELLS:
        raise InputError(
            f"knots: {ends[-1]:,} pairs of a count and an interval that feeds it are over the "
            f"limit of {MAX_CELLS:,}: use fewer knots or fewer rows"
        )
    values, rows = np.empty(ends[-1]), np.empty(ends[-1], dtype=np.int32)
    for j in range(len(first)):
        cells = slice(ends[j], ends[j + 1])
        values[cells] = service.present(times[first[j] : stop[j]], knots[j], knots[j + 1])
        rows[cells] = np.arange(first[j], stop[j])
    shape = len(times), len(first)
    return sparse.csc_array((values, rows, ends.astype(np.int32)), shape=shape).tocsr()


class Cohorts:
    """Arrivals cut at every knot and at every one of the sorted, distinct `times`.

    The members of a cohort share a rate, and are first counted, if ever, at the same time.
    """

    def __init__(self, times: Floats, knots: Floats, service: Service) -> None:
        cuts = np.union1d(times, knots)
        cuts = cuts[(knots[0] <= cuts) & (cuts <= min(knots[-1], times[-1]))]
        self.times, self.service, self.start, self.end = times, service, cuts[:-1], cuts[1:]
        self.interval = np.searchsorted(knots, self.end) - 1
        self.first_count = np.searchsorted(times, self.end)

    def present(self) -> Floats:
        """Return each cohort's mean number at each time, at rate 1."""
        return self.service.present(self.times, self.start[:, None], self.end[:, None])

    def covariance(self, present: Floats, rates: Floats) -> Floats:
        """``Cov(N(s), N(t)) = integral of rate(x) P(S > t - x) over x < s``, for s <= t."""
        so_far = np.zeros((len(present) + 1, len(self.times)))
        np.cumsum(rates[self.interval, None] * present, axis=0, out=so_far[1:])
        upper = np.triu(so_far[np.searchsorted(self.end, self.times, side="right")])
        return upper + np.triu(upper, 1).T

    def own_variance(self, present: Floats, weights: Floats) -> Floats:
        """Return the variance of ``weights[j] @ counts`` that rate 1 in interval j alone causes."""
        counted = np.arange(len(self.times)) >= self.first_count[:, None]
        met = weights[self.interval] * counted
        growth_of_square = met * (2 * np.cumsum(met, axis=1) - met)
        by_cohort = np.einsum("ct,ct->c", growth_of_square, present)
        return np.bincount(self.interval, by_cohort, minlength=len(weights)).astype(float)

    def block_covariance(self, rates: Floats, bounds: NDArray[np.intp]) -> Floats:
        """Return the covariance of the mean counts of the blocks ``bounds[b]:bounds[b + 1]``.

        Each customer adds 1 to a run of consecutive counts, so this is the integral, over
        customers, of the product of the shares of two blocks that the run covers.
        """
        blocks = len(bounds) - 1
        first, stop, customers = self._runs(rates, DRAWS_PER_BLOCK * blocks)
        # A run's shares are the running sum of four steps: two where it starts, two at its end.
        position = np.interp(np.r_[first, stop], bounds, np.arange(blocks + 1))
        block, part = position.astype(int), position % 1
        size = np.r_[np.sqrt(customers), -np.sqrt(customers)]
        where = np.tile(np.arange(len(first)), 4), np.r_[block, block + 1]
        heights = np.r_[size * (1 - part), size * part]
        steps = sparse.csr_array((heights, where), shape=(len(first), blocks + 2))
        return (steps.T @ steps).toarray().cumsum(axis=0).cumsum(axis=1)[:blocks, :blocks]

    def _runs(self, rates: Floats, draws: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """Return a lattice rule over counted customers: their runs of counts, and its weights."""
        seen = self.service.present(self.times[self.first_count], self.start, self.end)
        in_interval = np.bincount(self.interval, seen)[self.interval]
        share = np.cumsum(seen / np.where(in_interval > 0, in_interval, 1))
        lattice = np.arange(draws) + 0.5
        cohort = np.searchsorted(share, lattice / draws * share[-1])
        # Cubing puts more of the points among the rare long stays, which carry much variance.
        root = lattice * (np.sqrt(5) - 1) / 2 % 1
        level, start, end = root**3 * seen[cohort], self.start[cohort], self.end[cohort]
        last = self.first_count[cohort]
        stop = np.searchsorted(self.times, end + self.service.reach, side="right")
        while (stop - last > 1).any():
            middle = (last + stop) // 2
            stays = self.service.present(self.times[middle], start, end) >= level
            last, stop = np.where(stays, middle, last), np.where(stays, stop, middle)
        customers = (rates[self.interval] * in_interval)[cohort] * share[-1] / draws
        return self.first_count[cohort], last + 1, customers * 3 * root**2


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


def with_noise(covariance: Floats, share: float) -> Floats:
    """Make a `share` of each variance independent of the other counts."""
    return (1 - share) * covariance + np.diag(share * np.diag(covariance))


def regularised(covariance: Floats) -> Floats:
    """Add a little variance, so that a count which the model fixes has a finite weight."""
    return covariance + 1e-4 * (np.diag(covariance).mean() or 1) * np.eye(len(covariance))
