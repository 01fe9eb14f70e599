"""Sojourn times from the gap between each departure and the r-th latest arrival before it.

With ``H`` the law of those gaps and ``p_j`` the Poisson(``rate * z``) probability of ``j``, the
law of the sojourn time is (eq. 5)::

    G(z) = 1 - (1 - H(z) - p_0 - ... - p_{r-2}) / p_{r-1}

Brown's (1970) estimator, eq. 1-3, is the case r = 1 in the supremum form. Times are sorted.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from queuelib.arguments import Floats

Form = Literal["isotonic", "supremum"]
Outside = Literal["discard", "clip"]

MAX_R = 200  # up to here, exp(rate * z) overflows only where eq. 5 is far outside [0, 1]


class Steps(NamedTuple):
    """A distribution function that is 0 at first and ``values[k]`` from ``jumps[k]`` on.

    ``ends[k]`` is the last point on step ``k`` that was observed. The last value may be below 1.
    """

    jumps: Floats
    values: Floats
    ends: Floats

    def at(self, x: Floats) -> Floats:
        """The function's value at each ``x``."""
        return np.append(0, self.values)[np.searchsorted(self.jumps, x, side="right")]


def gaps(arrivals: Floats, departures: Floats, r: int) -> Floats:
    """The times ``Z`` from the r-th latest arrival to each departure that has one, sorted.

    Departures after the last arrival are left out: arrivals may no longer have been recorded.
    """
    departures = departures[departures <= arrivals[-1]]
    earlier = np.searchsorted(arrivals, departures)
    usable = earlier >= r
    return np.sort(departures[usable] - arrivals[earlier[usable] - r])


def raw_estimate(
    arrivals: Floats, departures: Floats, r: int, outside: Outside = "discard"
) -> tuple[Floats, Floats]:
    """The gaps ``Z``, and ``V(Z)``: eq. 5 with the observed rate and ``H``, brought into [0, 1]."""
    rate = 1 / np.diff(arrivals).mean()
    z = gaps(arrivals, departures, r)
    empirical = np.searchsorted(z, z, side="right") / len(z)

    # After the loop, `poisson` is p_{r-1} and `fewer` is p_0 + ... + p_{r-2}.
    mean = rate * z
    poisson, fewer = np.exp(-mean), 0.0
    for j in range(1, r):
        fewer = fewer + poisson
        poisson = poisson * mean / j
    values = 1 - (1 - empirical - fewer) / poisson

    if outside == "clip":
        return z, np.clip(values, 0, 1)
    inside = (values >= 0) & (values <= 1)
    return z[inside], values[inside]


def supremum(points: Floats, values: Floats) -> Steps:
    """Eq. 6: ``G(x) = max {V(z) : z <= x}``, over sorted points."""
    return _as_steps(points, np.maximum.accumulate(values))


def isotonic(points: Floats, values: Floats) -> Steps:
    """Eq. 7-8: the rising ``G`` with the least ``sum (G(z) - V(z))^2``, over sorted points."""
    return _as_steps(points, isotonic_regression(values).x)


def neighbours(r: int) -> range:
    """The ranks that the pooled estimator joins: ``r - 1`` (unless 0), ``r`` and ``r + 1``."""
    return range(max(r - 1, 1), r + 2)


def estimate(
    arrivals: Floats,
    departures: Floats,
    ranks: Sequence[int],
    form: Form = "isotonic",
    outside: Outside = "discard",
) -> Steps:
    """The estimate of ``G`` from the pairs ``(Z, V)`` of one r, or the union of several.

    Times are taken as exact. For rounded ones, whose gaps tie across ranks, use `GateLog`.
    """
    points, values = np.hstack([raw_estimate(arrivals, departures, r, outside) for r in ranks])
    order = np.argsort(points, kind="stable")
    make_rising = supremum if form == "supremum" else isotonic
    return make_rising(points[order], values[order])


def _as_steps(points: Floats, rising: Floats) -> Steps:
    is_first = np.ones(len(rising), bool)
    is_first[1:] = rising[1:] > rising[:-1]
    first = is_first.nonzero()[0]
    last = np.append(first, len(rising))[1:] - 1
    return Steps(points[first], rising[first], points[last])
