"""Tests of a tendency, which a paper's single random picture can illustrate but cannot show."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

LEVEL = 0.001  # the chance of finding a tendency where there is none


def tends_to_rise(*samples: ArrayLike) -> bool:
    """Tell whether each sample tends to exceed the one before, by Mann and Whitney's rank test.

    >>> rng = np.random.default_rng(0)
    >>> low, same, high = rng.normal([[0], [0], [1]], size=(3, 200))
    >>> tends_to_rise(low, high), tends_to_rise(low, same), tends_to_rise(low, high, same)
    (True, False, False)
    """
    usable = [np.extract(np.isfinite(sample), sample) for sample in map(np.asarray, samples)]
    if not all(map(len, usable)):
        return False
    pairs = zip(usable, usable[1:], strict=False)
    return all(stats.mannwhitneyu(a, b, alternative="less").pvalue < LEVEL for a, b in pairs)
