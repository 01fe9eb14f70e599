"""Choosing r from the data: a load statistic, the load that it implies, and the best r there."""

from dataclasses import dataclass

import numpy as np

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel
from queuelib.papers.nelgabatz.latest_arrival import MAX_R


def visible_queue(arrivals: Floats, departures: Floats) -> float:
    """The time average of ``K = L - min L`` (eq. 10), ``L`` being arrivals less departures.

    This is the mean queue length less the lowest length reached. Times are sorted, and the
    average runs from the first arrival for as long as both records last.
    """
    start, end = arrivals[0], min(arrivals[-1], departures[-1])
    if end <= start:
        raise InputError("departures all precede arrivals: check that the two are not swapped")
    later = departures[np.searchsorted(departures, start, side="right") :]
    return float(_lifted_area(arrivals, later, end) / (end - start))


@kernel
def _lifted_area(arrivals: Floats, departures: Floats, end: float) -> float:
    """The integral of ``L - min L`` up to ``end``; in a tie, entries go first."""
    entered = left = lowest = 0
    area, now = 0.0, arrivals[0]
    while entered < len(arrivals) or left < len(departures):
        entry = arrivals[entered] if entered < len(arrivals) else np.inf
        leave = departures[left] if left < len(departures) else np.inf
        time = min(entry, leave, end)
        area += (entered - left) * (time - now)
        now = time
        if min(entry, leave) > end:
            break
        if entry <= leave:
            entered += 1
        else:
            left += 1
        lowest = min(lowest, entered - left)
    return area - lowest * (end - arrivals[0])


@dataclass(frozen=True, eq=False)
class Rule:
    """The adaptive choice of r at one sample size.

    ``h[k]`` is the mean of `visible_queue` at ``loads[k]``, and ``cutoffs[r - 1]`` is the load
    at which r + 1 overtakes r.
    """

    loads: Floats
    h: Floats
    cutoffs: Floats

    def load(self, visible: float) -> float:
        """The inverse of h; past the table's end, the hidden part of the queue stays as there."""
        h = np.sort(np.append(0, self.h))  # where h is nearly flat, noise can put it out of order
        return float(np.interp(visible, h, np.append(0, self.loads)) + max(visible - h[-1], 0))

    def rank(self, load: float) -> int:
        """The best r at this load; past the last cutoff, they go on at their mean spacing."""
        spacing = self.cutoffs[-1] / len(self.cutoffs)
        beyond = max(load - self.cutoffs[-1], 0) // spacing
        return int(min(1 + np.sum(self.cutoffs < load) + beyond, MAX_R))
