"""Gaussian Markov processes with stationary increments (Fendick 2011, sections 2-4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from queuelib.arguments import Floats
from queuelib.errors import InputError


@dataclass(frozen=True)
class GMSI:
    """``Z(t) = rho t + X(t)``, where ``Cov(X(s), X(t)) = s (theta - tau t)`` for ``s <= t``.

    Parameters
    ----------
    theta : float
        Variance per unit of time, over short times.
    tau : float
        Positive: increments are negatively correlated, and time ends at ``theta / tau``.
        Negative: they are positively correlated. Zero: Brownian motion.
    rho : float or array
        Drift. An array holds one drift a path, as conditioning on many histories gives.
    """

    theta: float
    tau: float
    rho: float | Floats = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.theta < np.inf:
            raise InputError(f"theta is {self.theta}: give a finite, positive variance")
        if not (np.isfinite(self.tau) and np.all(np.isfinite(self.rho))):
            raise InputError("tau or rho is NaN or infinite: give finite numbers")

    @property
    def lifetime(self) -> float:
        """The time ``theta / tau`` at which the variance returns to zero; infinite if never."""
        return self.theta / self.tau if self.tau > 0 else np.inf

    def covariance(self, s: ArrayLike, t: ArrayLike) -> Floats:
        """``min(s, t) (theta - tau max(s, t))``: Theorem 1."""
        return np.minimum(s, t) * (self.theta - self.tau * np.maximum(s, t))

    def sample(self, times: ArrayLike, paths: int, *, rng: Generator) -> Floats:
        """``Z(t) = rho t + (theta - tau t) B(t / (theta - tau t))``: Corollary 1, exactly.

        Returns an array with a row a path and a column for each of the increasing ``times``.
        """
        times = np.asarray(times, dtype=float)
        in_order = np.all(np.diff(times, prepend=0) >= 0)
        if not (in_order and np.isfinite(times[-1]) and times[-1] <= self.lifetime * (1 + 1e-12)):
            raise InputError(f"times must be finite and rise from 0 to at most {self.lifetime:g}")
        scale = np.maximum(self.theta - self.tau * times, 0)
        # A bridge's last instant is at infinity on B's clock, but has scale 0: any time will do.
        clock = np.maximum.accumulate(times / np.where(scale > 0, scale, np.inf))
        steps = np.sqrt(np.diff(clock, prepend=0)) * rng.standard_normal((paths, times.size))
        return np.multiply.outer(self.rho, times) + scale * steps.cumsum(axis=1)

    def after(self, time: float, value: float | Floats) -> "GMSI":
        """The process ``Z(u + h) - Z(u)`` given ``Z(u) = value`` at ``u = time``: Proposition 2.

        With ``pull = tau / (theta - tau u)``, its tau is ``theta pull`` and its drift is
        ``rho - pull (value - rho u)``.
        """
        if not 0 <= time < self.lifetime:
            raise InputError(f"time is {time}: give one from 0 to below {self.lifetime:g}")
        pull = self.tau / (self.theta - self.tau * time)
        return GMSI(self.theta, self.theta * pull, self.rho - pull * (value - self.rho * time))

    def pinned(self, width: float, change: float | Floats) -> "GMSI":
        """The process given that it moves by ``change`` in time ``width``: Proposition 3.

        It is a ``(theta, theta / width)`` bridge with drift ``change / width``.
        """
        if not 0 < width < self.lifetime:
            raise InputError(f"width is {width}: give one above 0 and below {self.lifetime:g}")
        return GMSI(self.theta, self.theta / width, change / width)


def superpose(parts: Sequence[GMSI], weights: Sequence[float]) -> GMSI:
    """``sum k_i Z_i`` of independent parts: theta and tau add with weights ``k_i²``, rho with k_i.

    Proposition 1. The sum means something only while every part is within its own lifetime.
    """
    if len(parts) != len(weights):
        raise InputError(f"weights has {len(weights)} entries: give one a part, {len(parts)}")
    pairs = list(zip(weights, parts, strict=True))
    return GMSI(
        theta=sum(k**2 * part.theta for k, part in pairs),
        tau=sum(k**2 * part.tau for k, part in pairs),
        rho=sum(k * part.rho for k, part in pairs),
    )
