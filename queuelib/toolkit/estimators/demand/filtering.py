"""The likelihood of a stock series, by a filter that keeps past net inputs Gaussian."""

import math

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import gaussian_moments

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def observe_period(
    start: float, end: float, mean: float, variance: float, spread: float
) -> tuple[float, float, float]:
    """Return the log density of a period's closing stock, and its net input's mean and variance.

    With net input ``z ~ N(mean, variance)`` and censored demand ``l = end - start - z``, eq. 6.2
    of Fendick (2013) puts the weight ``1 - exp(-2 start end / spread)`` on ``l = 0``, and the
    density ``2 (start + end + l) / spread * exp(-2 end (start + l) / spread)`` on ``l > 0``.
    A ``spread`` of 0 means ``end = max(start + z, 0)``, and an ``end`` of 0 then has a probability.
    """
    scale = math.sqrt(variance)
    surprise = (end - start - mean) / scale
    log_normal = -surprise * surprise / 2 - math.log(scale) - _LOG_ROOT_TWO_PI
    if spread == 0:
        if end > 0:
            return log_normal, end - start, 0.0
        log_scale, zeroth, first = gaussian_moments(surprise)
        depth = first / zeroth
        log_chance = log_normal + log_scale + math.log(scale * zeroth)
        return log_chance, -start - scale * depth, variance * max(1 + (surprise - depth) * depth, 0)
    clearance = 2 * start * end / spread
    tilt = surprise - 2 * end * scale / spread
    if clearance > 40 + max(tilt, 0.0) ** 2 / 2:  # the floor's weight is below rounding error
        return log_normal, end - start, 0.0
    log_scale, zeroth, first = gaussian_moments(tilt)
    second = zeroth + tilt * first
    third = 2 * first + tilt * second
    level = (start + end) / scale
    shift = max(log_scale - clearance, 0.0)
    floor = 2 * variance / spread * math.exp(log_scale - clearance - shift)
    total = floor * (level * zeroth + first) - math.expm1(-clearance) * math.exp(-shift)
    demand = scale * floor * (level * first + second) / total
    doubt = variance * floor * (level * second + third) / total - demand * demand
    return log_normal + shift + math.log(total), end - start - demand, max(doubt, 0.0)


@kernel
def run_filter(
    stock: Floats, drift: Floats, rho: float, theta: float, tau: float, omega: float, memory: int
) -> tuple[float, Floats, Floats, Floats]:
    """Filter the net inputs of ``stock`` (NaN where missing), one period for each ``drift``.

    Returns
    -------
    llf
        The log-likelihood of the periods whose opening and closing stock are both known.
    moments
        For each period: its net input's predicted mean and variance, and its filtered mean.
    recent, covariance
        The mean and covariance of the last ``memory`` net inputs, oldest first.
    """
    pull = tau / (theta - memory * tau)
    recent = np.full(memory, float(rho))
    covariance = np.empty((memory, memory))
    for i in range(memory):
        for j in range(memory):
            covariance[i, j] = theta - tau if i == j else -tau  # the stationary law, by eq. 2.4
    moments = np.empty((len(drift), 3))
    link = np.empty(memory)
    llf = 0.0
    for n in range(len(drift)):
        mean, variance = drift[n], theta * (1 - pull)
        for i in range(memory):
            row = 0.0
            for j in range(memory):
                row += covariance[i, j]
            link[i] = -pull * row
            mean -= pull * (recent[i] - rho)
            variance -= pull * link[i]
        filtered, remaining = mean, variance
        if not math.isnan(stock[n] + stock[n + 1]):
            density, filtered, remaining = observe_period(
                stock[n], stock[n + 1], mean, variance, omega * theta
            )
            llf += density
        step, kept = (filtered - mean) / variance, remaining / variance
        shrink = (kept - 1) / variance
        for i in range(1, memory):
            recent[i - 1] = recent[i] + step * link[i]
            for j in range(1, memory):
                covariance[i - 1, j - 1] = covariance[i, j] + shrink * link[i] * link[j]
        for i in range(1, memory):
            covariance[i - 1, -1] = covariance[-1, i - 1] = kept * link[i]
        recent[-1], covariance[-1, -1] = filtered, remaining
        moments[n, 0], moments[n, 1], moments[n, 2] = mean, variance, filtered
    return llf, moments, recent, covariance
