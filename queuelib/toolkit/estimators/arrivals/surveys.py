"""A record of surveys: its seasons, its gaps, and the area under its counts."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from queuelib.arguments import Floats

STAYS_IN_A_GAP = 3  # after this many mean stays, a survey sees next to nobody that the last saw
NEAR_EMPTY = 0.25  # share of the peak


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

    def between(self, first: float, last: float) -> "Surveys":
        rows = slice(np.searchsorted(self.times, first), np.searchsorted(self.times, last, "right"))
        errors = None if self.errors is None else self.errors[rows]
        return Surveys(self.times[rows], self.counts[rows], errors)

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
        times = self.visits.times
        bounds = np.r_[0, after + 1, len(times)]
        return [self.between(times[first], times[stop - 1]) for first, stop in pairwise(bounds)]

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
