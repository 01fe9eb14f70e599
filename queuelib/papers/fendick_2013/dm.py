"""The DM and omega-DM algorithms of Fendick (2013), sections 5 and 6."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from queuelib.papers.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import censored_isf, end_of_period
from queuelib.papers.fendick_2013.net_input import (
    NetInput,
    autoregression,
    least_squares,
    orthogonal_sums,
    superpose,
    trailing_sums,
    window_sums,
)

_MOST_KEPT_DRAWS = 10**8
_RUNAWAY = 1000  # times the theta that the stock shows by itself


@dataclass(frozen=True, eq=False)
class DMRun:
    """What the DM algorithm found. Arrays by period have an entry for each of q_0, ..., q_N.

    Attributes
    ----------
    model
        Rho and each component's k, theta and tau, averaged over steps 1 to S.
    trace
        Shape (S + 1, 3): rho, theta and tau after each step, from step 0.
    effects
        Mean change in the expected net input for a unit more in each covariate's sum over the
        last M periods, the covariates being taken as given (not orthogonalised).
    totals
        The total censored demand drawn in each of steps 1 to S.
    violations
        The number of steps whose estimates broke inequality 4.6 or 4.7.
    censored
        Mean censored demand. The algorithm takes it to be zero up to period M.
    lower, upper
        Its quantiles over the steps, if they were asked for.
    predicted
        Mean of the lengths predicted one period ahead, if they were asked for.
    """

    model: NetInput
    trace: Floats
    effects: Floats
    totals: Floats
    violations: int
    censored: Floats
    lower: Floats | None
    upper: Floats | None
    predicted: Floats | None

    @property
    def settled(self) -> bool:
        """False if theta was still climbing, as under heavy censoring it can do without end."""
        theta = self.trace[1:, 1]
        return bool(theta[len(theta) * 9 // 10 :].mean() < 1.2 * np.median(theta))


def run_dm(
    stock: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    memory: int,
    steps: int,
    omega: float = 1.0,
    coverage: float | None = None,
    predict: bool = False,
    rng: Generator,
) -> DMRun:
    """Alternate between drawing ``z_n ~ H(z | q_n)`` and least squares on the draws.

    Parameters
    ----------
    stock
        The finite, non-negative lengths q_0, ..., q_N.
    covariates
        Shape (N, K - 1), with mean zero: row n - 1 holds the flows of the period that ends at
        q_n. They are orthogonalised here, and the model refers to the result.
    coverage
        For example 0.95, to get that central interval of each period's censored demand. Only
        the draws outside the interval are held in memory.
    predict
        Whether to predict each length from the one before, as R^2 needs.
    """
    lengths = np.ascontiguousarray(stock, dtype=float)
    kept = 0 if coverage is None else math.ceil(round(steps * (1 - coverage) / 2, 9))
    if steps < 1 or kept * len(lengths) > _MOST_KEPT_DRAWS:
        raise ValueError(f"steps is {steps}: choose at least 1, and fewer for so long a series")
    windows = orthogonal_sums(covariates, len(lengths) - 1, memory)
    trace = np.empty((steps + 1, 4))
    components = np.empty((steps + 1, 3, len(windows) + 1))
    censored, predicted = np.zeros(len(lengths)), np.zeros(len(lengths) if predict else 0)
    extremes = np.full((len(lengths), 2, kept), -np.inf)
    extremes[: memory + 1] = 0
    _iterate(
        lengths,
        windows,
        memory,
        float(omega),
        rng,
        trace,
        components,
        censored,
        predicted,
        extremes,
    )
    if predict:
        predicted[memory + 1 :] /= steps
        predicted[: memory + 1] = lengths[: memory + 1]
    return DMRun(
        model=NetInput(trace[1:, 0].mean(), components[1:].mean(axis=0), memory),
        trace=trace[:, :3],
        effects=_effects(components[1:], memory, windows, covariates),
        totals=trace[1:, 3],
        violations=int(np.any(components[1:, 1] <= 0, axis=1).sum()),
        censored=censored / steps,
        lower=np.abs(extremes[:, 0, 0]) if kept else None,
        upper=extremes[:, 1, 0].copy() if kept else None,
        predicted=predicted if predict else None,
    )


def r_squared(stock: ArrayLike, predicted: ArrayLike | None, memory: int) -> float:
    """``R^2 = 1 - sum (q_n - predicted_n)^2 / sum (q_n - mean)^2`` over n > M (eq. 7.6)."""
    actual = np.asarray(stock)[memory + 1 :]
    return float(1 - np.mean((actual - np.asarray(predicted)[memory + 1 :]) ** 2) / actual.var())


def _effects(
    components: Floats, memory: int, windows: Floats, covariates: ArrayLike | None
) -> Floats:
    """Average xi_2, ..., xi_K over the steps, and undo the orthogonalisation."""
    weights, thetas, taus = components.swapaxes(0, 1)
    slopes = -taus / (thetas - memory * taus)
    xi = np.mean(weights * (slopes - slopes[:, :1]), axis=0)[1:]
    given = window_sums(covariates, windows.shape[1] + memory, memory)
    return np.linalg.solve(windows @ given.T, windows @ (xi @ windows))


@kernel
def _iterate(
    stock: Floats,
    windows: Floats,
    memory: int,
    omega: float,
    rng: Generator,
    trace: Floats,
    components: Floats,
    censored: Floats,
    predicted: Floats,
    extremes: Floats,
) -> None:
    """Run every step, filling the last five arguments."""
    z = np.empty(len(stock) - 1)
    for n in range(len(z)):
        z[n] = stock[n + 1] - stock[n]
    for step in range(len(trace)):
        rho, current = least_squares(z, windows, memory)
        theta, tau = superpose(current)
        level, slope, variance = autoregression(rho, current, memory, windows)
        if not (theta > 0 and variance > 0):
            raise ValueError(
                "memory: the DM algorithm estimated a negative variance; "
                "choose another memory, drop a covariate or give a longer series"
            )
        trace[step, 0], trace[step, 1], trace[step, 2] = rho, theta, tau
        if theta > _RUNAWAY * trace[0, 1]:
            raise ValueError(
                "stock: the DM algorithm ran away, as it can when most periods are censored; "
                "use method='ml' or a smaller omega"
            )
        for row, i in np.ndindex(current.shape):
            components[step, row, i] = current[row, i]
        law = (level, slope, variance, omega * theta)
        if step > 0 and len(predicted):
            _predict(stock, trailing_sums(z, memory), law, rng, predicted)
        if step < len(trace) - 1:
            trace[step + 1, 3] = _impute(stock, z, law, rng, censored, extremes)


@kernel
def _impute(
    stock: Floats,
    z: Floats,
    law: tuple[Floats, float, float, float],
    rng: Generator,
    censored: Floats,
    extremes: Floats,
) -> float:
    """Redraw the net input ``z`` in time order; tally and total the demand that it censors."""
    level, slope, variance, spread = law
    memory = len(z) - len(level)
    recent, total = z[:memory].sum(), 0.0
    for r in range(len(level)):
        n = r + memory + 1
        drift = level[r] + slope * recent
        demand = censored_isf(1 - rng.random(), stock[n], stock[n - 1], drift, variance, spread)
        z[n - 1] = stock[n] - stock[n - 1] - demand
        recent += z[n - 1] - z[r]
        censored[n] += demand
        total += demand
        if extremes.shape[2]:
            keep_extremes(extremes, n, demand)
    return total


@kernel
def keep_extremes(extremes: Floats, n: int, value: float) -> None:
    """Update row n's k smallest values (negated) and k largest, each held in ascending order.

    ``extremes`` has shape (rows, 2, k) and starts at minus infinity.
    """
    for side in range(2):
        signed = value if side else -value
        if signed > extremes[n, side, 0]:
            place = 0
            while place + 1 < extremes.shape[2] and extremes[n, side, place + 1] < signed:
                extremes[n, side, place] = extremes[n, side, place + 1]
                place += 1
            extremes[n, side, place] = signed


@kernel
def _predict(
    stock: Floats,
    recent: Floats,
    law: tuple[Floats, float, float, float],
    rng: Generator,
    predicted: Floats,
) -> None:
    """Add to ``predicted`` one draw from F (eq. 3.15) for each period after M."""
    level, slope, variance, spread = law
    first, sd = len(stock) - len(level), math.sqrt(variance)
    for r in range(len(level)):
        net_input = level[r] + slope * recent[r] + sd * rng.standard_normal()
        noise = rng.standard_exponential()
        predicted[first + r] += end_of_period(stock[first + r - 1], net_input, spread, noise)
