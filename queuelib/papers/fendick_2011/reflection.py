"""The reflection map, which turns net input into a queue (Fendick 2011, eq. 5.1)."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from queuelib.arguments import Floats
from queuelib.errors import InputError


def reflect(start: ArrayLike, net_input: Floats, lows: Floats) -> tuple[Floats, Floats]:
    """``Q(t) = start + Z(t) + L(t)`` with ``L(t) = max(0, -start - min of Z up to t)``.

    Parameters
    ----------
    start : float or array
        The queue's length at time 0: one for all paths, or one a path.
    net_input : array
        Cumulative net input Z, with time along the last axis.
    lows : array
        The least value of Z in the step that ends at each time, from `low_points`. Passing
        ``net_input`` itself ignores the dips between grid points, and leaves the queue too short.

    Returns
    -------
    queue, lost : array
        The length Q and the cumulative lost output L, shaped as ``net_input``.
    """
    start = np.asarray(start, dtype=float)[..., np.newaxis]
    if not np.all(start >= 0):
        raise InputError("start is negative or NaN: give a queue length of 0 or more")
    lost = np.maximum(-start - np.minimum.accumulate(lows, axis=-1), 0)
    return start + net_input + lost, lost


def low_points(net_input: Floats, times: ArrayLike, theta: float, *, rng: Generator) -> Floats:
    """Draw each step's minimum: ``P(min < y) = exp(-2 (a - y) (b - y) / (theta dt))``.

    Between its values a and b at the ends of a step, a GMSI process is a Brownian bridge whatever
    its rho and tau, so the draw is exact for any step dt. The path starts from Z(0) = 0.
    """
    change = np.diff(net_input, prepend=0)
    noise = 2 * theta * np.diff(times, prepend=0) * rng.standard_exponential(change.shape)
    return net_input - (change + np.sqrt(change**2 + noise)) / 2
