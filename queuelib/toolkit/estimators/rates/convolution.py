"""A census as the sum of past admissions, each thinned by the chance of still being there.

``E n_t = sum over k of admissions[t - k] * staying[k]``, where ``staying[k]`` is the stay's
survival curve averaged over the period from k to k + 1, so that it adds up to the mean stay.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, signal, special

from queuelib.arguments import Floats

VARIATIONS = (0.1, 4.0)  # the least and the most that stays may vary, over their mean
WIDEST_SEARCH = 6.0  # in the log of the mean stay, either side of census over admissions
MOST_COSINES, FEWEST_COSINES = 12, 3
MOST_DRIFTS, STAYS_TO_A_DRIFT = 8, 20  # slow waves in the stay that say nothing of its law
STAYS_TO_A_COSINE = 6  # residuals persist for a few stays, and a slower wave is as good as new


class Gamma(NamedTuple):
    """A gamma law of the stay, by its mean in periods and its coefficient of variation."""

    mean: float
    variation: float

    @property
    def shape(self) -> float:
        return self.variation**-2

    @property
    def scale(self) -> float:
        return self.mean * self.variation**2

    def cdf(self, x: Any) -> Any:
        return special.gammainc(self.shape, np.maximum(x, 0) / self.scale)

    def ppf(self, q: Any) -> Any:
        return self.scale * special.gammaincinv(self.shape, q)

    def remaining(self, periods: int) -> Floats:
        """Return ``E max(stay - k, 0) / mean`` for k from 0 to `periods`.

        In a steady state, this is the share of those present who are still there k periods on.
        """
        longest = self.scale * special.gammainccinv(self.shape + 1, 1e-12)
        ages = np.arange(min(periods, longest + 1) + 1)
        beyond, weighted = (special.gammaincc(self.shape + n, ages / self.scale) for n in (0, 1))
        shares = np.zeros(periods + 1)
        known = (weighted - ages / self.mean * beyond)[: periods + 1]
        shares[: len(known)] = known
        return shares

    def staying(self, periods: int) -> Floats:
        """Return the share of a period's admissions present at its end, and at each later one."""
        return -self.mean * np.diff(self.remaining(periods))


class Record(NamedTuple):
    """Counts n_0..n_T and the T admissions between them, NaN where missing.

    A stretch runs from a count, through periods whose admissions are all known, to a later count.
    Those present at its opening are taken to be as far through their stays as in a steady state.
    """

    counts: Floats
    admissions: Floats
    stretches: list[tuple[int, int]]

    @classmethod
    def of(cls, counts: Floats, admissions: Floats) -> "Record":
        """Find the first and last counted edge of each run of known admissions that has two."""
        seen = np.flatnonzero(~np.isnan(counts))
        gaps_before = np.r_[0, np.cumsum(np.isnan(admissions))][seen]
        runs = np.split(seen, np.flatnonzero(np.diff(gaps_before)) + 1)
        return cls(counts, admissions, [(run[0], run[-1]) for run in runs if len(run) > 1])

    def expected(self, stay: Gamma) -> Floats:
        """Return each period's closing count as the admissions explain it, NaN off a stretch."""
        remaining = stay.remaining(max(last - first for first, last in self.stretches))
        staying = -stay.mean * np.diff(remaining)
        expected = np.full(len(self.admissions), np.nan)
        for first, last in self.stretches:
            admitted = convolve(self.admissions[first:last], staying)
            expected[first:last] = admitted + self.counts[first] * remaining[1 : last - first + 1]
        return expected

    @property
    def used(self) -> Floats:
        """Each period's closing count if it lies in a stretch, and else NaN."""
        used = np.full(len(self.admissions), np.nan)
        for first, last in self.stretches:
            used[first:last] = self.counts[first + 1 : last + 1]
        return used

    @property
    def admitted(self) -> float:
        """The number admitted within the stretches."""
        return float(sum(self.admissions[first:last].sum() for first, last in self.stretches))


def convolve(admissions: Floats, staying: Floats) -> Floats:
    """Return how many of `admissions` are present at the end of each of their periods."""
    staying = staying[: min(len(admissions), np.count_nonzero(staying) + 1)]
    method = np.convolve if len(staying) < 500 else signal.fftconvolve
    return np.maximum(method(admissions, staying)[: len(admissions)], 0)


class Equations:
    """The two estimating equations of a record, with one term for each count that is used.

    The mean stay makes the expected census add up to the counted one. That is Little's law with
    an allowance for both ends, so it hardly depends on the law of the stay, or on its drift. The
    variation is found by least squares on what each count adds to the one before, apart from any
    slow drift, and from any rhythm of `cycle` periods in the exits. A long tail of stays would
    otherwise be bent to explain either.
    """

    def __init__(self, record: Record, cycle: int = 1) -> None:
        self.record, self.cycle = record, cycle
        self.rows = np.flatnonzero(~np.isnan(record.used))
        self.counts = record.used[self.rows]
        steps = np.diff(self.rows, prepend=-1)
        periods = sum(last - first for first, last in record.stretches)
        self.rough_stay = self.counts.mean() * periods / record.admitted
        # With exponential stays an error fades at this rate, and a stretch opens with none.
        openings = np.searchsorted(self.rows, [first for first, _ in record.stretches])
        steps[openings] = self.rows[openings] + 1 - [first for first, _ in record.stretches]
        self._carried = np.exp(-steps / self.rough_stay)
        self.rough = self.expected(Gamma(self.rough_stay, 1.0))
        self._spread = np.sqrt((self.rough + self.counts.mean() / 10) * (1 - self._carried**2))
        self._carried[openings] = 0
        waves = min(int(len(self.rows) / max(self.rough_stay, 1) / STAYS_TO_A_DRIFT), MOST_DRIFTS)
        phase = np.pi * self.rows / self.rows[-1]
        orders = range(cycle > 1, waves + 1)  # a rhythm has the constant in it
        drifts = [self.news(self.rough * np.cos(n * phase)) for n in orders]
        self._drifts = np.linalg.qr(np.reshape(drifts, (-1, len(phase))).T)[0]

    def expected(self, stay: Gamma) -> Floats:
        return self.record.expected(stay)[self.rows]

    def news(self, values: Floats) -> Floats:
        """Take out what the value before carries over and any rhythm, and even out variances."""
        news = (values - self._carried * np.r_[0, values[:-1]]) / self._spread
        if self.cycle == 1:
            return news
        size = self.rough / self._spread
        usual = self._by_phase(news * size) / (self._by_phase(size**2) + 1e-12)
        return news - size * usual[self.rows % self.cycle]

    def rhythm(self, stay: Gamma) -> Floats:
        """Return the census over what admissions explain, in each period of the cycle."""
        return (self._by_phase(self.counts) + 1) / (self._by_phase(self.expected(stay)) + 1)

    def _by_phase(self, values: Floats) -> Any:
        return np.bincount(self.rows % self.cycle, values, self.cycle)

    def quick_news(self, values: Floats) -> Floats:
        """Return the `news` that no slow drift in the stay could explain."""
        news = self.news(values)
        return news - self._drifts @ (news @ self._drifts)

    def balanced(self, variation: float) -> Gamma:
        """Return the law with this variation whose mean balances the census, or comes nearest."""

        def surplus(log_mean: float) -> float:
            return float(np.sum(self.expected(Gamma(np.exp(log_mean), variation)) - self.counts))

        for reach in (0.3, WIDEST_SEARCH):
            low, high = np.log(self.rough_stay) + np.array([-reach, reach])
            if (too_long := surplus(high) > 0) and surplus(low) < 0:
                return Gamma(np.exp(optimize.brentq(surplus, low, high, xtol=1e-9)), variation)
        return Gamma(np.exp(low if too_long else high), variation)

    def misfit(self, stay: Gamma) -> float:
        """Return the mean square of the quick news that is left: about a half, by chance."""
        return float(np.mean(self.quick_news(self.counts - self.expected(stay)) ** 2))

    def solve(self) -> Gamma:
        def misfit(log_variation: float) -> float:
            return self.misfit(self.balanced(np.exp(log_variation)))

        best = optimize.minimize_scalar(misfit, bounds=np.log(VARIATIONS), options={"xatol": 1e-3})
        return self.balanced(float(np.exp(best.x)))

    def covariance(self, stay: Gamma) -> tuple[Floats, int]:
        """Return the covariance of the logs of mean and variation, and its degrees of freedom.

        This is a sandwich estimate. The equations' terms are correlated over time, so their
        long-run variance is taken from their slowest cosine waves (the equal-weighted cosine
        estimate). The waves run on a clock of time spent, which gives busy years their due.
        """
        expected = self.expected(stay)
        residual = self.counts - expected
        moved = (Gamma(*(stay * np.exp(1e-4 * axis))) for axis in np.eye(2))
        slopes = np.column_stack([(self.expected(law) - expected) / 1e-4 for law in moved])
        by_mean = slopes[:, 0].sum()
        keeping_balance = self.quick_news(
            slopes[:, 1] - slopes[:, 0] * slopes[:, 1].sum() / by_mean
        )
        terms = np.column_stack([residual, keeping_balance * self.quick_news(residual)])
        sensitivity = [slopes.sum(axis=0), [keeping_balance @ self.news(s) for s in slopes.T]]
        influence = (terms - terms.mean(axis=0)) @ np.linalg.pinv(sensitivity).T

        stays = len(self.rows) / max(stay.mean, 1)
        waves = int(np.clip(stays / STAYS_TO_A_COSINE, FEWEST_COSINES, MOST_COSINES))
        clock = (np.cumsum(expected) - expected / 2) / expected.sum()
        sums = np.array([np.cos(np.pi * (n + 1) * clock) @ influence for n in range(waves)])
        covariance = 2 * sums.T @ sums / waves
        # A few waves can be small by luck, but no mean is better known than its sample's.
        sampling = stay.variation**2 / self.record.admitted
        covariance[0, 0] = max(covariance[0, 0], sampling) + self._opening_variance(stay, by_mean)
        # A day of the week that is never counted may be as far from the others as those are apart.
        counted = self._by_phase(np.ones_like(residual)) > 0
        covariance[0, 0] += (np.mean(~counted) * np.ptp(self.rhythm(stay)[counted])) ** 2
        return covariance, waves

    def _opening_variance(self, stay: Gamma, by_mean: float) -> float:
        """Allow for the unknown ages of those present when a stretch opens.

        Their all having just arrived is taken to be two standard errors from a steady state.
        """
        longest = max(last - first for first, last in self.record.stretches)
        difference = (stay.remaining(longest) - stay.staying(longest + 1))[1:]
        counted = ~np.isnan(self.record.counts[1:])
        shifts = [
            self.record.counts[first] * difference[: last - first] @ counted[first:last]
            for first, last in self.record.stretches
        ]
        return float(np.sum(np.square(shifts)) / (2 * by_mean) ** 2)
