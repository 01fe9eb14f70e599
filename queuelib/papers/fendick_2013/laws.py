"""The laws of one period of a fluid queue: F, H and G of Fendick (2013), sections 3 and 6.

A period begins with queue length ``start`` (v) and receives the net input
``z ~ Normal(drift, variance)``, the law H. It closes with length ``end`` (q), having censored the
demand ``q - v - z >= 0``. ``spread`` is omega * theta. The compiled functions take scalars.

The paper's formulas are `end_of_period`, `queue_cdf`, `proposal_cdf` and `censored_sf`. The rest
draws from them or keeps them accurate. As in SciPy, ``sf`` is one less the distribution function,
and ``isf`` is its inverse.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import erfcx, log_ndtr, ndtr

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import inlined_kernel, kernel

_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NEWTON_LIMIT = 64


@kernel
def end_of_period(start: float, net_input: float, spread: float, noise: float) -> float:
    """Draw the queue length after one period, given the period's net input.

    Inverts eq. 6.2, ``P(Q <= q) = 1 - exp(-2 q (q - z) / spread)`` for ``q >= v + z``,
    at the standard exponential variate ``noise``.
    """
    rise_from_low_point = (net_input + math.sqrt(net_input**2 + 2 * spread * noise)) / 2
    return max(start + net_input, rise_from_low_point)


def queue_cdf(
    end: ArrayLike, start: ArrayLike, drift: ArrayLike, variance: ArrayLike, spread: ArrayLike
) -> Floats:
    """``F(q) = Phi(a) - exp((b^2 - a^2) / 2 - 2 q v / spread) Phi(b)``: eq. 3.15, with omega.

    Here ``a = (q - v - drift) / sd`` and ``b = a - 2 q sd / spread``. Arguments broadcast.
    """
    a, log_reflected = _cdf_terms(end, start, drift, variance, spread)
    return np.where(np.less_equal(end, 0), 0.0, np.maximum(ndtr(a) - np.exp(log_reflected), 0))


def queue_log_sf(
    end: ArrayLike, start: ArrayLike, drift: ArrayLike, variance: ArrayLike, spread: ArrayLike
) -> Floats:
    """``log(1 - F(q))``, accurate far into the upper tail. Arguments broadcast."""
    a, log_reflected = _cdf_terms(end, start, drift, variance, spread)
    log_sf = np.minimum(np.logaddexp(log_ndtr(-a), log_reflected), 0)
    return np.where(np.less_equal(end, 0), 0.0, log_sf)


def _cdf_terms(*arguments: ArrayLike) -> tuple[Floats, Floats]:
    """Return ``a`` and the log of the second term of F, in which huge and tiny factors cancel."""
    end, start, drift, variance, spread = (np.asarray(x, dtype=float) for x in arguments)
    end, sd = np.clip(end, 0, 1e100), np.sqrt(variance)
    a = (end - start - drift) / sd
    tilt = 2 * end * sd / spread
    b = a - tilt
    log_term = np.where(
        b < 0,
        np.log(erfcx(np.abs(b) / _ROOT_TWO) / 2) - a**2 / 2,
        log_ndtr(b) - tilt * (a + b) / 2,
    )
    return a, log_term - 2 * end * start / spread


def proposal_cdf(net_input: ArrayLike, end: float, start: float, spread: float) -> Floats:
    """``G(z | q)`` of eq. 3.16: the law of the net input given both lengths, were H flat."""
    z = np.minimum(net_input, end - start)
    total = 2 * end**2 + math.exp(-2 * end * start / spread) * (2 * end * start + spread)
    below = np.exp(2 * end * (z - end) / spread) * (4 * end**2 - 2 * end * z + spread)
    return np.where(z < end - start, below / total, 1.0)


@kernel
def log_density(end: float, start: float, drift: float, variance: float, spread: float) -> float:
    """``log dF(q) / dq`` for ``q >= 0``."""
    sd = math.sqrt(variance)
    a = (end - start - drift) / sd
    _, _, _, log_total = _posterior(end, start, drift, variance, spread)
    return log_total - a * a / 2 + math.log(2 * sd / (spread * _ROOT_TWO_PI))


@kernel
def censored_sf(
    amount: float, end: float, start: float, drift: float, variance: float, spread: float
) -> float:
    """``P(censored demand > amount | q)`` for ``amount >= 0``: ``H(z | q)`` of eq. 3.7.

    The net input that goes with ``amount`` is ``z = q - v - amount``.
    """
    offset, b, log_reach, log_total = _posterior(end, start, drift, variance, spread)
    log_tail, _ = _tail(amount / math.sqrt(variance), offset, b)
    return math.exp(log_reach + log_tail - log_total)


@kernel
def censored_isf(
    chance: float, end: float, start: float, drift: float, variance: float, spread: float
) -> float:
    """Return the censored demand that is exceeded with probability ``chance``, given q.

    This inverts `censored_sf`. With ``chance`` uniform on (0, 1] it is a slower draw than
    `draw_censored`'s, but one that is continuous in every argument.
    """
    if is_clear_of_floor(chance, end, start, drift, variance, spread):
        return 0.0
    offset, b, log_reach, log_total = _posterior(end, start, drift, variance, spread)
    target = math.log(chance) + log_total - log_reach
    return math.sqrt(variance) * _invert_tail(target, offset, b)


@kernel
def draw_censored(
    end: float, start: float, drift: float, variance: float, spread: float, rng: Generator
) -> float:
    """Draw a period's censored demand given q, so that ``q - v - demand`` follows ``H(z | q)``."""
    chance = 1 - rng.random()
    if is_clear_of_floor(chance, end, start, drift, variance, spread):
        return 0.0
    return accept_or_reject(chance, end, start, drift, variance, spread, rng)


@kernel
def is_clear_of_floor(
    chance: float, end: float, start: float, drift: float, variance: float, spread: float
) -> bool:
    """Say whether ``chance`` exceeds a cheap upper bound on the probability of censored demand.

    That settles most periods. The bound drops ``-u^2 / 2`` from the density of `_posterior`, and
    cuts short the series of ``exp(clearance) - 1`` in its atom.
    """
    clearance = 2 / spread * end * start
    depth = 2 * variance / spread * end - (end - start - drift)
    most_beyond = 2 * variance * (depth + end + start)
    least_atom = depth * spread * clearance * (1 + clearance * (1 / 2 + 1 / 6 * clearance))
    return depth > 0 and chance * (most_beyond + least_atom) > most_beyond


@inlined_kernel
def accept_or_reject(
    chance: float,
    end: float,
    start: float,
    drift: float,
    variance: float,
    spread: float,
    rng: Generator,
) -> float:
    """Draw the censored demand by acceptance-rejection, starting from the uniform ``chance``.

    This is eq. 3.18 with another proposal than G, which allows q = 0 and does not stall near it.
    In the density of `_posterior` it replaces ``-u^2 / 2`` by its tangent at ``touch``. That leaves
    a mixture of an atom, an exponential law and a gamma law.
    """
    sd = math.sqrt(variance)
    offset = (end + start) / sd
    b = (end - start - drift) / sd - 2 * end * sd / spread
    if not math.isfinite(b):  # no proposal would ever be accepted
        raise InputError("a period's stocks, drift, variance and spread must be finite")
    # The proposal's scale is 1 / (touch - b). The best ratio of touch to scale is 1 for the
    # exponential part and 2 for the gamma part, so solve for 1.5.
    touch = (b + math.sqrt(b * b + 6)) / 2
    scale = touch / 1.5
    exponential, gamma = offset * scale, scale**2
    clearance, lift = 2 * end * start / spread, touch**2 / 2
    atom = (math.exp(clearance - lift) - math.exp(-lift)) * spread / (2 * variance)
    while True:
        part = chance * (gamma + exponential + atom)
        if part > gamma + exponential:
            return 0.0
        u = scale * rng.standard_exponential()
        if part <= gamma:
            u += scale * rng.standard_exponential()
        if rng.standard_exponential() >= (u - touch) ** 2 / 2:
            return sd * u
        chance = 1 - rng.random()


@kernel
def _posterior(
    end: float, start: float, drift: float, variance: float, spread: float
) -> tuple[float, float, float, float]:
    """Describe the censored demand u, in standard deviations, given both lengths.

    It has an atom at zero of weight ``(1 - reach) spread / (2 variance)`` and the density
    ``reach (offset + u) exp(b u - u^2 / 2)`` beyond, where ``reach = exp(-2 q v / spread)``.
    Returns offset, b, log reach and the log of the total weight.
    """
    sd = math.sqrt(variance)
    offset = (end + start) / sd
    b = (end - start - drift) / sd - 2 * end * sd / spread
    log_reach = -2 * end * start / spread
    log_scale, zeroth, first = gaussian_moments(b)
    atom = -math.expm1(log_reach) * spread / (2 * variance)
    beyond, log_factor = offset * zeroth + first, log_reach + log_scale
    if log_factor > 0:
        return offset, b, log_reach, log_factor + math.log(atom * math.exp(-log_factor) + beyond)
    return offset, b, log_reach, math.log(atom + beyond * math.exp(log_factor))


@kernel
def _invert_tail(target: float, offset: float, b: float) -> float:
    """Solve ``log tail(u) = target``; the left side is concave, so Newton's method converges."""
    excess = _tail(0.0, offset, b)[0] - target
    if excess <= 1e-12:
        return 0.0
    # This first guess is exact for a sharp boundary and driftless Brownian net input.
    root = math.sqrt(min(b, 0.0) ** 2 + 2 * excess)
    u = b + root if b > 0 else 2 * excess / (root - b)
    for _ in range(_NEWTON_LIMIT):
        log_tail, hazard = _tail(u, offset, b)
        step = (log_tail - target) / hazard
        u += step
        if abs(step) < 1e-5 * min(u, 1.0) or u <= 0:
            break
    return max(u, 0.0)


@kernel
def _tail(u: float, offset: float, b: float) -> tuple[float, float]:
    """Return the log of ``int_u^inf (offset + t) exp(b t - t^2 / 2) dt``, and its hazard rate."""
    log_scale, zeroth, first = gaussian_moments(b - u)
    mass = (offset + u) * zeroth + first
    hazard = (offset + u) / mass
    if log_scale > 0:
        hazard *= math.exp(-log_scale)
    return u * (b - u / 2) + log_scale + math.log(mass), hazard


@kernel
def gaussian_moments(b: float) -> tuple[float, float, float]:
    """Return s, m0 and m1 such that ``int_0^inf t^j exp(b t - t^2 / 2) dt = exp(s) m_j``."""
    if b < -12:  # Laplace's continued fraction, where 1 + b m0 would cancel
        fraction = 0.0
        for term in range(12, 0, -1):
            fraction = term / (fraction - b)
        zeroth = 1 / (fraction - b)
        return 0.0, zeroth, zeroth * fraction
    area = _ROOT_TWO_PI / 2 * math.erfc(-b / _ROOT_TWO)
    if b > 0:
        return b * b / 2, area, math.exp(-b * b / 2) + b * area
    zeroth = area * math.exp(b * b / 2)
    return 0.0, zeroth, 1 + b * zeroth
