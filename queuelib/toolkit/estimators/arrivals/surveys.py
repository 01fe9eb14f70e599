"""A record of surveys: its seasons, its gaps, and the area under its counts."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from queuelib.arguments import Floats

STAYS_IN_A_GAP = 3  # after this many mean stays, a survey sees next to nobody that the last saw
NEAR_EMPTY = 0.25  # share of the peak
SMALL_COUNT = 3  # with this mean, one Poisson count in twenty is 0


def are_head_counts(values: Floats) -> bool:
    """Say whether these count individuals. A few fractions, such as imputed ones, do not matter."""
    positive = values[values > 0]
    return bool(2 * np.count_nonzero(positive % 1) <= len(positive))


@dataclass(frozen=True)
class Surveys:
    """Counts in order of time, with their standard errors if those are known."""

    times: Floats
    counts: Floats
    errors: Floats | None

    @cached_property
    def visits(self) -> "Surveys":
        """One row for each time, with the mean of its counts."""
        return self.pooled(self.times)

    def pooled(self, labels: Floats) -> "Surveys":
        """Average the rows that share a label. Labels must rise with time."""
        _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
        # Averaging the offsets leaves a repeated time exactly as it was.
        offsets = self.times - np.repeat(self.times[first], sizes)
        times = self.times[first] + np.add.reduceat(offsets, first) / sizes
        counts = np.add.reduceat(self.counts, first) / sizes
        if self.errors is None:
            return Surveys(times, counts, None)
        return Surveys(times, counts, np.sqrt(np.add.reduceat(self.errors**2, first)) / sizes)

    @property
    def area(self) -> float:
        """The area under straight lines from each visit's count to the next."""
        return float(np.trapezoid(self.visits.counts, self.visits.times))

    def cycle_error(self, stay: float, day: float) -> float:
        """Return the share by which `area` could be off if arrivals stopped and peaked each `day`.

        It is the trapezoid rule's error on that wave, or on one of half its length and height,
        damped as by exponential stays. What surveys at random hours would leave is only scatter.
        """
        times, errors = self.visits.times, [0.0]
        span = np.ptp(times)
        for harmonic in (1, 2) if span else ():
            waves = np.exp(1j * (frequency := 2 * np.pi * harmonic / day) * times)
            missed = abs(np.trapezoid(waves, times) + 1j * (waves[-1] - waves[0]) / frequency)
            if missed > min(2 * np.linalg.norm(np.diff(times)), 0.9 * span):
                errors.append(missed / span / harmonic / np.hypot(1, frequency * stay))
        return max(errors)

    @property
    def skipped_share(self) -> float:
        """The share of `area` that zeros at skipped visits would take, if counts are that small."""
        gaps, counts = np.diff(self.visits.times), self.visits.counts
        if not (self.area and are_head_counts(counts) and np.quantile(counts, 0.25) <= SMALL_COUNT):
            return 0.0
        usual = np.quantile(gaps, 0.25)
        skipped = np.where(gaps > 1.5 * usual, gaps - usual, 0)
        return float(skipped @ (counts[1:] + counts[:-1]) / 2 / self.area)

    def long_gaps(self, stay: float) -> NDArray[np.intp]:
        """Return the visits after which comes a gap that is long for the stay and for the record.

        Such a gap is three times the next shorter one, or so far above the median that visits at
        random times would leave one in under 1% of records.
        """
        gaps = np.diff(self.visits.times)
        if len(gaps) < 2:
            return np.array([], dtype=np.intp)
        longer = np.sort(gaps)[(len(gaps) - 1) // 2 :]
        apart = longer[1:][longer[1:] >= 3 * longer[:-1]]
        beyond_chance = longer[0] * (np.log2(len(gaps)) + 7)
        unusual = gaps >= apart.min(initial=beyond_chance)
        return np.flatnonzero(unusual & (gaps > STAYS_IN_A_GAP * stay))

    def seasons(self, stay: float) -> list["Surveys"]:
        """Cut the record at its off-seasons, whether nobody counted then or nobody was seen.

        A long gap is an off-season if it lasts twice as long as the usual stretch of surveys, or
        half as long and does not break into a run. Any other is a hole within a season.
        """
        times, before = self.visits.times, self.long_gaps(stay)
        stretches = self._cut(before)
        usual = np.median([np.ptp(stretch.times) for stretch in stretches])
        least = [2 if _one_run(*pair) else 0.5 for pair in pairwise(stretches)]
        surveyed = self._cut(before[np.diff(times)[before] >= usual * np.array(least)])
        return [run for part in surveyed for run in part._cut(part._lulls(stay))]

    def _cut(self, after: NDArray[np.intp]) -> list["Surveys"]:
        cuts = np.searchsorted(self.times, self.visits.times[after + 1])
        errors = [None] * (len(cuts) + 1) if self.errors is None else np.split(self.errors, cuts)
        return list(map(Surveys, np.split(self.times, cuts), np.split(self.counts, cuts), errors))

    def _lulls(self, stay: float) -> NDArray[np.intp]:
        """Return the middle visit of each long stretch of zeros that parts two large runs."""
        times, counts = self.visits.times, self.visits.counts
        seen = np.flatnonzero(counts)
        if not len(seen):
            return seen
        quiet = (np.diff(seen) > 3) & (np.diff(times[seen]) > STAYS_IN_A_GAP * stay)
        runs = np.split(seen, np.flatnonzero(quiet) + 1)
        # Small counts fall to zero by chance, and a straggler or two are no season.
        least_peak = 20 * (1 if are_head_counts(counts) else counts[seen].min())
        large = [run for run in runs if len(run) >= 3 and counts[run].max() >= least_peak]
        return np.array([(one[-1] + other[0]) // 2 for one, other in pairwise(large)], np.intp)


def _one_run(earlier: Surveys, later: Surveys) -> bool:
    """Say whether two stretches start and end near empty, and are not both so where they meet."""
    first, second = earlier.visits.counts, later.visits.counts
    low = NEAR_EMPTY * max(first.max(), second.max())
    return bool(max(first[0], second[-1]) < low < max(first[-1], second[0]))
