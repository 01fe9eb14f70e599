"""The coefficients that make the mean counts linear in the arrival rates."""

from collections.abc import Callable

import numpy as np

from queuelib.arguments import Floats

# With B the distribution function of a stay, the integral of 1 - B(x) from 0 to u. That is the mean
# of a stay that is cut off at u.
CappedMean = Callable[[Floats], Floats]


def design_matrix(times: Floats, knots: Floats, capped_mean: CappedMean) -> Floats:
    """Return Table 1: the mean counts at `times` are ``design @ rates`` (eq. 6).

    Entry (i, j) is eq. 5 at rate 1: the integral of ``1 - B(times[i] - x)`` over the x from
    ``knots[j]`` to ``knots[j + 1]`` that come before ``times[i]``.
    """
    since_knot = np.maximum(np.subtract.outer(times, knots), 0)
    return capped_mean(since_knot[:, :-1]) - capped_mean(since_knot[:, 1:])


def exponential(mean: float) -> CappedMean:
    """Return the capped mean of the case study's exponential stays."""
    return lambda cap: -mean * np.expm1(-cap / mean)
