"""The law of a fluid queue's length at a later time (Fendick 2011, section 5)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.fendick_2011.gmsi import GMSI
from queuelib.papers.fendick_2013.laws import log_density, queue_cdf


def transient_cdf(end: ArrayLike, start: ArrayLike, horizon: float, process: GMSI) -> Floats:
    """``Phi(a) - exp(-2 q (tau q - theta rho) / theta²) Phi(a - 2 q s / (theta h))``: eq. 5.3.

    The chance that a queue of length v is at most q after a time h (Theorem 3), where
    ``s² = h (theta - tau h)`` and ``a = (q - v - rho h) / s``. It is also eq. 3.15 of Fendick
    (2013), which `queue_cdf` evaluates in logarithms. A pinned process gives eq. 5.18 (Theorem 4).
    """
    return queue_cdf(end, start, *_net_input_over(horizon, process))


def transient_density(end: ArrayLike, start: ArrayLike, horizon: float, process: GMSI) -> Floats:
    """The derivative of `transient_cdf`, at lengths of 0 or more."""
    logs = np.vectorize(log_density, otypes=[float])
    return np.exp(logs(np.asarray(end, float), start, *_net_input_over(horizon, process)))


def _net_input_over(horizon: float, process: GMSI) -> tuple[float | Floats, Floats, float]:
    """Return the net input's mean and variance, and the variance it would have without memory."""
    if not 0 < horizon < process.lifetime:
        raise InputError(f"horizon is {horizon}: give one above 0 and below {process.lifetime:g}")
    return process.rho * horizon, process.covariance(horizon, horizon), process.theta * horizon


def pinned_end_cdf(end: ArrayLike, start: float, change: float, spread: float) -> Floats:
    """``1 - exp(-2 q (q - z) / spread)`` from ``q = max(0, v + z)`` on: Corollary 7.

    The law of the length q after a time w in which the net input was ``change`` (z), where
    ``spread`` is w theta.
    """
    q = np.maximum(end, 0)
    return np.where(q < start + change, 0, -np.expm1(-2 * q * np.maximum(q - change, 0) / spread))


def pinned_end_mean(start: float, change: float, spread: float) -> float:
    """``b + sqrt(2 pi spread) / 4 exp(z² / (2 spread)) erfc((2 b - z) / sqrt(2 spread))``.

    The mean of `pinned_end_cdf`, with ``b = max(0, v + z)``. Our copy of Corollary 7 has it wrong.
    """
    least = max(0.0, start + change)
    tail = erfcx((2 * least - change) / np.sqrt(2 * spread))
    reach = np.exp(-2 * least * (least - change) / spread)
    return float(least + np.sqrt(2 * np.pi * spread) / 4 * reach * tail)
