"""The compiled twin of `latest_arrival`, which states the estimator plainly.

The kernels index with ``uint64`` to spare numba its check for negative indices.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel
from queuelib.papers.nelgabatz.latest_arrival import Form, Outside, Steps
from queuelib.papers.nelgabatz.monotone import isotonic, supremum
from queuelib.papers.nelgabatz.sorting import sort

# Gaps closer than this many mean interarrival times are equal but for floating-point rounding.
TIE = 1e-6
_BLOCK = 1024  # gaps taken at a time, so that the r passes over them stay in the cache
_LANES = 4


class GateLog:
    """Sorted arrival and departure times, merged once for use with any r.

    Departures after the last arrival say nothing of the gaps, since arrivals may no longer have
    been recorded. An arrival at the very time of a departure does not precede it, which keeps
    eq. 5 true for times rounded to a grid.
    """

    def __init__(self, arrivals: Floats, departures: Floats, tie: float = TIE) -> None:
        if len(arrivals) < 2 or arrivals[0] == arrivals[-1]:
            raise InputError("arrivals needs at least two different times: give a longer record")
        self.rate = float((len(arrivals) - 1) / (arrivals[-1] - arrivals[0]))
        self.tie = tie / self.rate
        self.arrivals = arrivals
        self.departures = departures[: np.searchsorted(departures, arrivals[-1], side="right")]
        self.earlier = _count_earlier(arrivals, self.departures)

    def gaps(self, r: int) -> Floats:
        """The times ``Z`` from the r-th latest arrival to each departure that has one, sorted."""
        return sort(_look_back(self.arrivals, self.departures, self.earlier, r))

    def raw_estimate(self, r: int, outside: Outside = "discard") -> tuple[Floats, Floats]:
        """The sorted gaps ``Z`` and eq. 5 at each, ``V(Z)``, brought into [0, 1]."""
        gaps = self.gaps(r)
        with np.errstate(over="ignore"):  # see MAX_R
            growth = np.exp(self.rate * gaps)
        values = _invert(gaps, growth, self.rate, r)
        return _bring_inside(gaps, values, self.tie, outside == "clip")

    def estimate(
        self, ranks: Sequence[int], form: Form = "isotonic", outside: Outside = "discard"
    ) -> Steps:
        """The estimate of ``G`` from the pairs ``(Z, V)`` of one r, or the union of several."""
        points, values = union([self.raw_estimate(r, outside) for r in ranks])
        if form == "supremum":
            return supremum(points, values)
        return isotonic(points, values, self.tie)


def union(pairs: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The pairs ``(Z, V)`` of several ranks, together in the order of ``Z``."""
    points, values = pairs[0]
    for more_points, more_values in pairs[1:]:
        points, values = _merge(points, values, more_points, more_values)
    return points, values


@kernel
def _count_earlier(events: Floats, times: Floats) -> NDArray[np.int64]:
    """``np.searchsorted(events, times)`` for sorted times, none later than the last event.

    This is a merge. Each step waits for the one before, so several stretches of the times are
    merged side by side, each in its own lane.
    """
    earlier = np.empty(len(times), np.int64)
    if len(times) == 0:
        return earlier
    next_event = np.empty(_LANES, np.int64)
    next_time = np.empty(_LANES, np.int64)
    stop = np.empty(_LANES, np.int64)
    for lane in range(_LANES):
        next_time[lane] = lane * len(times) // _LANES
        stop[lane] = (lane + 1) * len(times) // _LANES
        next_event[lane] = _bisect(events, times[next_time[lane]])
    busy = True
    while busy:
        busy = False
        for lane in range(_LANES):
            i, j = next_event[lane], next_time[lane]
            if j < stop[lane]:
                earlier[np.uint64(j)] = i
                passed = 1 if events[np.uint64(i)] < times[np.uint64(j)] else 0
                next_event[lane], next_time[lane] = i + passed, j + 1 - passed
                busy = True
    return earlier


@kernel
def _bisect(events: Floats, time: float) -> int:
    """``np.searchsorted(events, time)``, which takes numba a second to compile."""
    low = 0
    high = len(events)
    while low < high:
        middle = (low + high) // 2
        if events[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _look_back(arrivals: Floats, departures: Floats, earlier: NDArray[np.int64], r: int) -> Floats:
    first = 0
    while first < len(earlier) and earlier[first] < r:
        first += 1
    departures, earlier = departures[first:], earlier[first:]
    gaps = np.empty(len(departures))
    for i in range(len(gaps)):
        gaps[i] = departures[i] - arrivals[np.uint64(earlier[i] - r)]
    return gaps


@kernel
def _invert(gaps: Floats, growth: Floats, rate: float, r: int) -> Floats:
    """Eq. 5 at each gap, written over ``growth``, which is ``exp(rate * gaps)``.

    ``1 - V`` is ``w = (1 - H) exp(rate z)`` after ``w <- (w - 1) j / (rate z)`` for ``j < r``.
    """
    n = len(gaps)
    inverse = np.empty(_BLOCK)
    for start in range(0, n, _BLOCK):
        z, w = gaps[start : start + _BLOCK], growth[start : start + _BLOCK]
        for i in range(len(z)):
            longer = n - 1 - start - i
            w[i] = w[i] * (longer * (1 / n)) if longer else 0.0
            inverse[i] = np.divide(1.0, rate * z[i])
        for j in range(1, r):
            for i in range(len(z)):
                w[i] = (w[i] - 1) * j * inverse[i]
        for i in range(len(z)):
            w[i] = 1 - w[i]
    return growth


@kernel
def _bring_inside(gaps: Floats, values: Floats, tie: float, clip: bool) -> tuple[Floats, Floats]:
    """Clip or discard values outside [0, 1], moving the pairs that stay to the arrays' ends."""
    first, later_gap, value = len(gaps), np.inf, 0.0
    for i in range(len(gaps) - 1, -1, -1):
        gap = gaps[np.uint64(i)]
        if later_gap - gap > tie:  # H counts all of a tie, so each member has the last one's value
            value = values[np.uint64(i)]
            if clip:
                value = min(max(value, 0.0), 1.0)
        later_gap = gap
        if 0 <= value <= 1:
            first -= 1
            gaps[np.uint64(first)], values[np.uint64(first)] = gap, value
    return gaps[first:], values[first:]


@kernel
def _merge(
    points: Floats, values: Floats, more_points: Floats, more_values: Floats
) -> tuple[Floats, Floats]:
    """The union of two sets of pairs, each sorted by its points."""
    size = len(points) + len(more_points)
    all_points, all_values = np.empty(size), np.empty(size)
    i = j = 0
    for k in range(size):
        if j == len(more_points) or (i < len(points) and points[i] <= more_points[j]):
            all_points[k], all_values[k] = points[i], values[i]
            i += 1
        else:
            all_points[k], all_values[k] = more_points[j], more_values[j]
            j += 1
    return all_points, all_values
