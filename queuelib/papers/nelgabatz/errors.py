"""Nelgabatz's measure of error, and the loads at which the best r changes."""

from collections.abc import Callable

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.nelgabatz.latest_arrival import Steps


def sup_error(steps: Steps, cdf: Callable[[Floats], Floats]) -> float:
    """``sup |estimate - G|`` (eq. 9) over the whole line: both sides of each jump, and the tail."""
    return _largest_distance(steps.values, cdf(steps.jumps))


@kernel
def _largest_distance(values: Floats, truth: Floats) -> float:
    largest = before = 0.0
    for k, value in enumerate(values):
        largest = max(largest, value - truth[k], truth[k] - before)
        before = value
    return max(largest, 1 - before)


def error_at_gaps(steps: Steps, cdf: Callable[[Floats], Floats]) -> float:
    """``max |estimate - G|`` over only those gaps that the estimate was fitted to; 1 if none."""
    above, below = steps.values - cdf(steps.jumps), cdf(steps.ends) - steps.values
    return float(np.maximum(above, below).max()) if len(above) else 1.0


def crossings(loads: Floats, errors: Floats) -> Floats:
    """The loads ``c_r`` at which r + 1 overtakes r, from mean errors of shape (loads, ranks).

    The curves are joined by straight lines. ``c_r`` is the first load plus the length over which
    r is the better: their crossing if there is one, and a stable compromise if noise makes several.
    """
    lead = np.diff(errors, axis=1)
    left, right = lead[:-1], lead[1:]
    # Of each stretch between two loads, the share over which the lead of r is positive.
    share = (np.maximum(left, 0) + np.maximum(right, 0)) / (np.abs(left) + np.abs(right))
    return loads[0] + np.diff(loads) @ share
