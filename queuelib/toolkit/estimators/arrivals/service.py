"""Tabulate the one thing the model needs of a service law: its integrated survival function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import PPoly

from queuelib.arguments import Floats
from queuelib.errors import InputError

Curve = Callable[[Floats], Floats]

NEGLIGIBLE = 1e-15
TOLERANCE = 1e-10
MAX_PANELS = 20_000
MAX_ATOMS = 10_000_000


@dataclass(frozen=True)
class Service:
    """``I(u) = integral of P(S > x) over (0, u)``, which no longer grows beyond `reach`."""

    integral: Curve
    reach: float
    durations: Floats | None = None

    @property
    def mean(self) -> float:
        """The mean stay."""
        return float(self.integral(np.array(self.reach)))

    def memory(self, span: float) -> float:
        """``E S^2 / E S``, with stays cut off at `span`.

        Unbroken counting for this long says as much of a steady rate as one independent count.
        """
        ages = np.linspace(0, min(span, self.reach), 400)
        so_far = self.integral(ages)
        return float(2 * np.trapezoid(1 - so_far / so_far[-1], ages))

    def present(self, time: Any, start: Any, end: Any) -> Floats:
        """``I(time - start) - I(time - end)``, Patterson's eq. 5.

        The mean number present at `time` of those who arrive at rate 1 from `start` to `end`.
        """
        first, last = (self.integral(np.clip(time - edge, 0, self.reach)) for edge in (start, end))
        return np.maximum(first - last, 0)


def gamma_stays(mean: float, variation: float) -> Any:
    """Return gamma stays whose standard deviation is ``variation * mean``, for `fit_arrivals`."""
    if variation == 0:
        return np.array([mean])
    return stats.gamma(variation**-2, scale=mean * variation**2)


def from_sample(durations: Floats, horizon: float) -> Service:
    """Tabulate the empirical law of `durations`, exactly, up to `horizon`."""
    if not durations.any():
        raise InputError("service: every duration is 0, so nobody is counted: give positive ones")
    atoms, ties = np.unique(durations, return_counts=True)
    steps = _from_atoms(atoms, 1 - np.cumsum(ties) / len(durations), horizon)
    return Service(steps.integral, steps.reach, np.sort(durations))


def from_law(law: Any, horizon: float) -> Service:
    """Tabulate a SciPy distribution up to `horizon`: exactly if discrete, else to about 1e-10."""
    survival = getattr(law, "sf", None) or law.ccdf
    try:
        valid, positive = (np.asarray(survival(x)).item() for x in (-1e-300, 0.0))
    except (TypeError, ValueError):
        valid = positive = np.nan
    if not (valid >= 0.99 and positive > 0):
        raise InputError(
            "service is not a law of positive durations: give one frozen SciPy distribution with "
            "valid parameters and under 1% of its mass below 0, such as stats.expon(scale=10)"
        )
    grid = np.r_[0, horizon * 0.5 ** np.arange(60, -1, -1)]
    with np.errstate(all="ignore"):
        still_there = np.logical_and.accumulate(survival(grid) > NEGLIGIBLE)
        grid = grid[: still_there.sum() + 1]
        if isinstance(getattr(law, "dist", law), stats.rv_discrete):
            return _from_atoms(*_atoms(law, grid[-1]), grid[-1])
        integral = _interpolate(survival, grid).antiderivative()
    so_far = integral(integral.x)
    if not np.isfinite(so_far).all():
        raise InputError("service: its survival function gives NaN: pass a sample of durations")
    return Service(integral, integral.x[np.argmax(so_far >= (1 - 1e-13) * so_far[-1])])


def _atoms(law: Any, end: float) -> tuple[Floats, Floats]:
    """Return a discrete law's values up to `end`, and the chance of exceeding each."""
    family, lowest = getattr(law, "dist", law), law.ppf(NEGLIGIBLE)
    if hasattr(family, "xk"):
        return family.xk - family.a + law.support()[0], 1 - np.cumsum(family.pk)
    if end - lowest > MAX_ATOMS:
        raise InputError(f"service has over {MAX_ATOMS:,} values: use a continuous law or a sample")
    atoms = lowest + np.arange(max(end - lowest, 0) + 1)
    # Some laws sum their pmf anew for each sf, but pmf misses atoms that a shift has rounded.
    return atoms, law.sf(atoms + 0.5) if lowest % 1 else 1 - np.cumsum(law.pmf(atoms))


def _from_atoms(atoms: Floats, exceeding: Floats, horizon: float) -> Service:
    nodes = np.clip(np.r_[0, atoms, horizon], 0, horizon)
    heights = np.r_[1, np.where(exceeding > NEGLIGIBLE, exceeding, 0)]
    so_far = np.r_[0, np.cumsum(heights * np.diff(nodes))]
    integral: Any = partial(np.interp, xp=nodes, fp=so_far)
    return Service(integral, nodes[np.argmax(so_far)])


def _interpolate(survival: Curve, grid: Floats) -> PPoly:
    """Fit a quartic to each panel, halving those on which a quadratic is not yet enough."""
    fractions = np.linspace(0, 1, 5)
    powers = np.vander(fractions)
    quadratic = powers[:, 2:] @ np.linalg.inv(powers[::2, 2:])
    at_least = np.maximum.accumulate(grid * survival(grid))  # a lower bound on the integral
    starts, widths, panels = grid[:-1], np.diff(grid), []
    for halvings in range(41):
        values = survival(starts + widths * fractions[:, None])
        error = np.abs(values - quadratic @ values[::2]).max(axis=0)
        allowed = TOLERANCE * np.interp(starts + widths, grid, at_least) / widths + 1e-13
        rough = (error > allowed) & (len(starts) < MAX_PANELS) & (halvings < 40)
        panels.append(np.vstack([starts, widths, values])[:, ~rough])
        if not rough.any():
            break
        starts, widths = starts[rough], widths[rough] / 2
        starts, widths = np.r_[starts, starts + widths], np.r_[widths, widths]
    table = np.hstack(panels)
    table = table[:, np.argsort(table[0])]
    coefficients = np.linalg.solve(powers, table[2:]) / table[1] ** np.arange(4, -1, -1)[:, None]
    return PPoly(coefficients, np.r_[table[0], grid[-1]])
