"""Those who passed a gate one way, held so that a tally costs no more than its rows."""

from dataclasses import dataclass

import numpy as np

from queuelib.arguments import Floats


@dataclass(frozen=True, eq=False)
class Passages:
    """Sorted `times`, which may repeat, and the number who passed at each, which is never 0."""

    times: Floats
    counts: Floats

    @classmethod
    def singly(cls, times: Floats) -> "Passages":
        """One passage at each time that is not missing, in any order."""
        times = times[~np.isnan(times)]
        in_order = np.all(times[:-1] <= times[1:])
        return cls(times if in_order else np.sort(times), np.broadcast_to(1.0, len(times)))

    @classmethod
    def tallied(cls, times: Floats, counts: Floats) -> "Passages":
        """So many passages at each time, in any order."""
        order = np.argsort(times, kind="stable")
        order = order[counts[order] > 0]
        return cls(times[order], counts[order])

    @property
    def total(self) -> float:
        return float(self.counts.sum())

    @property
    def span(self) -> float:
        return float(self.times[-1] - self.times[0])

    def so_far(self, times: Floats) -> Floats:
        """The number who had passed at or before each of `times`."""
        return np.append(0, np.cumsum(self.counts))[np.searchsorted(self.times, times, "right")]

    def between(self, start: float, end: float) -> "Passages":
        kept = slice(np.searchsorted(self.times, start), np.searchsorted(self.times, end, "right"))
        return Passages(self.times[kept], self.counts[kept])

    def earlier_by(self, shift: Floats | float) -> "Passages":
        return Passages(self.times - shift, self.counts)

    def never_behind(self, later: "Passages") -> bool:
        """Whether each of `later` can have its own one of these, at or before it."""
        return bool(np.all(self.so_far(later.times) >= np.cumsum(later.counts)))

    def can_pair_with(self, later: "Passages") -> bool:
        """Whether that leaves none of these over."""
        return self.total == later.total and self.never_behind(later)
