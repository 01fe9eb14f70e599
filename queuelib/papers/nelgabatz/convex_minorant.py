"""Isotonic regression, compiled: the twin of `latest_arrival.isotonic`."""

import numpy as np

from queuelib.papers.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.nelgabatz.latest_arrival import Steps


def isotonic(points: Floats, values: Floats, tie: float = 0.0) -> Steps:
    """``min sum (G(z) - V(z))^2`` over rising ``G``, at sorted points: Nelgabatz's eq. 8.

    Points no further apart than ``tie`` share one value.
    """
    return Steps(*_convex_minorant(points, values, tie))


@kernel
def _convex_minorant(points: Floats, values: Floats, tie: float) -> tuple[Floats, Floats, Floats]:
    """The isotonic fit is the slope of the greatest convex curve below the cumulative sums."""
    n = len(values)
    count, total = np.empty(n + 1), np.empty(n + 1)
    count[0] = total[0] = running = 0.0
    size = 1
    for i in range(n):
        running += values[i]
        count[np.uint64(size)], total[np.uint64(size)] = i + 1, running
        size += i == n - 1 or points[i + 1] - points[i] > tie

    # Sweeps that drop every corner above its neighbours' chord have no unpredictable branch,
    # so they thin noisy data several times faster than the exact pass below.
    before = 2 * size
    convex = np.empty(size, np.bool_)
    while 2 < size < 0.8 * before:
        for i in range(size - 2):
            left = (total[i + 1] - total[i]) * (count[i + 2] - count[i + 1])
            convex[i + 1] = left < (total[i + 2] - total[i + 1]) * (count[i + 1] - count[i])
        convex[0] = convex[size - 1] = True
        before, size = size, 0
        for i in range(before):
            count[np.uint64(size)], total[np.uint64(size)] = count[i], total[i]
            size += convex[i]

    top = 0
    for i in range(1, size):
        while top > 0 and (total[top] - total[top - 1]) * (count[i] - count[top]) >= (
            total[i] - total[top]
        ) * (count[top] - count[top - 1]):
            top -= 1
        top += 1
        count[top], total[top] = count[i], total[i]

    jumps, levels, ends = np.empty(top), np.empty(top), np.empty(top)
    for k in range(top):
        jumps[k], ends[k] = points[int(count[k])], points[int(count[k + 1]) - 1]
        levels[k] = (total[k + 1] - total[k]) / (count[k + 1] - count[k])
    return jumps, levels, ends
