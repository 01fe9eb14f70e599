"""A bucket sort, since sorting is most of the estimator's work and its times are evenly spread.

On AMD EPYC processors, NumPy's own sort of 5,000 gaps takes from one to five times as long.
"""

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel

_BUCKETS_PER_VALUE = 2
_CROWDED = 32  # values in one bucket, beyond which insertion would be slow
_LONG = 50_000  # values, beyond which the buckets no longer fit in the processor's cache


def sort(values: Floats) -> Floats:
    """``np.sort(values)``, which itself serves for long, tied or bunched values."""
    if 1 < len(values) <= _LONG:
        ordered = np.empty(len(values))
        if _bucket_sort(values, values.min(), values.max(), ordered):
            return ordered
    return np.sort(values)


@kernel
def _bucket_sort(values: Floats, low: float, high: float, ordered: Floats) -> bool:
    """Fill ``ordered``, and say whether the values were spread well enough to do so."""
    buckets = _BUCKETS_PER_VALUE * len(values)
    scale = np.divide(buckets, high - low)
    if not 0 < scale < np.inf:
        return False
    bucket = np.empty(len(values), np.uint32)
    for i in range(len(values)):
        bucket[i] = np.uint32((values[i] - low) * scale)

    # Count each bucket's values, and turn the counts into the place where each bucket starts.
    place = np.zeros(buckets + 1, np.uint32)
    for each in bucket:
        place[each] += 1
    total = np.uint32(0)
    for k in range(len(place)):
        count = place[k]
        if count > _CROWDED:
            return False
        place[k] = total
        total += count

    for i in range(len(values)):
        each = bucket[i]
        ordered[place[each]] = values[i]
        place[each] += 1

    # Only values that share a bucket can still be out of order. A few sweeps that order pairs
    # of neighbours, with no branch to mispredict, mend most of that, and insertion the rest.
    for sweep in range(4):
        for i in range(sweep % 2, len(ordered) - 1, 2):
            left, right = np.uint64(i), np.uint64(i + 1)
            first, second = ordered[left], ordered[right]
            ordered[left], ordered[right] = min(first, second), max(first, second)
    for i in range(1, len(ordered)):
        value, j = ordered[i], i
        while j > 0 and ordered[np.uint64(j - 1)] > value:
            ordered[np.uint64(j)] = ordered[np.uint64(j - 1)]
            j -= 1
        ordered[np.uint64(j)] = value
    return True
