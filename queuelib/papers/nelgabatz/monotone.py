"""Compiled twins of `latest_arrival.supremum` and `latest_arrival.isotonic`."""

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.nelgabatz.latest_arrival import Steps


def supremum(points: Floats, values: Floats) -> Steps:
    """Eq. 6, over sorted points."""
    return Steps(*_records(points, values))


def isotonic(points: Floats, values: Floats, tie: float = 0.0) -> Steps:
    """Eq. 7-8, over sorted points. Those no further apart than ``tie`` share one value."""
    return Steps(*_convex_minorant(points, values, tie))


@kernel
def _records(points: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Start a step at each value that exceeds all before it."""
    n = len(values)
    jumps, levels, ends = np.empty(n), np.empty(n), np.empty(n)
    steps, highest = 0, -np.inf
    for i in range(n):
        if values[i] > highest:
            highest = values[i]
            jumps[steps], levels[steps] = points[i], highest
            steps += 1
        ends[steps - 1] = points[i]
    return jumps[:steps], levels[:steps], ends[:steps]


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
        ends_a_tie = i == n - 1 or points[i + 1] - points[i] > tie
        size += 1 if ends_a_tie else 0

    # Sweeps that drop every corner above its neighbours' chord have no unpredictable branch,
    # so they thin noisy data several times faster than the exact pass below.
    before = 2 * size
    convex = np.empty(size, np.bool_)
    while 2 < size < 0.8 * before:
        for i in range(size - 2):
            convex[i + 1] = _bends_up(count, total, i, i + 1, i + 2)
        convex[0] = convex[size - 1] = True
        before, size = size, 0
        for i in range(before):
            count[np.uint64(size)], total[np.uint64(size)] = count[i], total[i]
            size += 1 if convex[i] else 0

    top = 0
    for i in range(1, size):
        while top > 0 and not _bends_up(count, total, top - 1, top, i):
            top -= 1
        top += 1
        count[top], total[top] = count[i], total[i]

    jumps, levels, ends = np.empty(top), np.empty(top), np.empty(top)
    for k in range(top):
        jumps[k], ends[k] = points[int(count[k])], points[int(count[k + 1]) - 1]
        levels[k] = (total[k + 1] - total[k]) / (count[k + 1] - count[k])
    return jumps, levels, ends


@kernel
def _bends_up(x: Floats, y: Floats, a: int, b: int, c: int) -> bool:
    """Whether the slope from point ``b`` to ``c`` exceeds that from ``a`` to ``b``."""
    return (y[b] - y[a]) * (x[c] - x[b]) < (y[c] - y[b]) * (x[b] - x[a])
