"""The DM (distribution minimisation) algorithm of Fendick (2013), section 5.

With ``omega`` above 1 it is the omega-DM algorithm of section 6. The notebook ``dm_algorithm``
writes it in plain NumPy, and checks that against this compiled version.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import accept_or_reject, end_of_period, is_clear_of_floor
from queuelib.papers.fendick_2013.net_input import (
    NetInput,
    autoregression,
    least_squares,
    orthogonal_sums,
    superpose,
)

_DRAWS_PER_BLOCK = 100_000  # bounds the memory that a long run needs
_RUNAWAY = 1000  # times the theta that the stock shows by itself

# The level, slope and variance of `autoregression`, and omega * theta.
Law = tuple[Floats, float, float, float]


class BreakdownError(InputError):
    """The algorithm cannot go on from its own estimates."""


class RunawayError(BreakdownError):
    """The estimates grew without end."""


@dataclass(frozen=True, eq=False)
class DMRun:
    """What the DM algorithm found. Arrays by period have an entry for each of q_0, ..., q_N.

    Attributes
    ----------
    model
        Rho and each component's k, theta and tau, averaged over steps 1 to S.
    trace
        Shape (S + 1, 3): rho, theta and tau after each step, from step 0.
    components
        Shape (S + 1, 3, K): each component's k, theta and tau after each step.
    covariates
        As they were given.
    censored
        Mean censored demand. The algorithm takes it to be zero up to period M.
    predicted
        Mean of the lengths predicted one period ahead, if they were asked for.
    """

    model: NetInput
    trace: Floats
    components: Floats
    covariates: ArrayLike | None
    censored: Floats
    predicted: Floats | None

    @property
    def violations(self) -> int:
        """The number of steps whose estimates broke inequality 4.6 or 4.7."""
        return int(np.any(self.components[1:, 1] <= 0, axis=1).sum())

    @property
    def failed(self) -> bool:
        """Whether this stands for a run of `try_dm` that broke down."""
        return math.isnan(self.model.rho)

    @property
    def settled(self) -> bool:
        """False if theta was still climbing: its last tenth of steps is a fifth over its median."""
        theta = self.trace[1:, 1]
        return bool(theta[len(theta) * 9 // 10 :].mean() < 1.2 * np.median(theta))


def run_dm(
    stock: ArrayLike,
    covariates: ArrayLike | None = None,
    *,
    memory: int,
    steps: int,
    omega: float = 1.0,
    predict: bool = False,
    on_draws: Callable[[Floats], None] | None = None,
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
    predict
        Whether to predict each length from the one before, as R^2 needs.
    on_draws
        Is given the draws of censored demand, a block of steps at a time and a row for each step.
    """
    if steps < 1:
        raise InputError(f"steps is {steps}: choose at least 1")
    lengths = np.ascontiguousarray(stock, dtype=float)
    windows = orthogonal_sums(covariates, len(lengths) - 1, memory)
    trace, components = np.empty((steps + 1, 3)), np.empty((steps + 1, 3, len(windows) + 1))
    censored, predicted = np.zeros(len(lengths)), np.zeros(len(lengths) if predict else 0)

    z = np.diff(lengths)  # step 0 supposes that no demand was censored
    _estimate(z, windows, memory, 0, trace, components)
    block = max(_DRAWS_PER_BLOCK // len(lengths), 1)
    for first in range(1, steps + 1, block):
        draws = np.zeros((min(block, steps + 1 - first), len(lengths)))
        _take_steps(
            lengths, z, windows, float(omega), rng, first, trace, components, draws, predicted
        )
        censored += draws.sum(axis=0)
        if on_draws:
            on_draws(draws)

    if predict:
        predicted /= steps
        predicted[: memory + 1] = lengths[: memory + 1]
    model = NetInput(trace[1:, 0].mean(), components[1:].mean(axis=0), memory)
    return DMRun(
        model, trace, components, covariates, censored / steps, predicted if predict else None
    )


def try_dm(
    stock: Floats, covariates: Floats | None = None, *, memory: int, steps: int, **options: Any
) -> DMRun:
    """Call `run_dm`. A run that breaks down gives NaN for everything, so that a study goes on."""
    try:
        return run_dm(stock, covariates, memory=memory, steps=steps, **options)
    except BreakdownError:
        components, by_period = np.full((steps + 1, 3, 1), np.nan), np.full(len(stock), np.nan)
        model = NetInput(np.nan, components[0], memory)
        return DMRun(model, components[..., 0], components, covariates, by_period, by_period)


def r_squared(stock: ArrayLike, predicted: ArrayLike | None, memory: int) -> float:
    """``R^2 = 1 - sum (q_n - predicted_n)^2 / sum (q_n - mean)^2`` over n > M (eqs. 5.1, 7.6)."""
    actual = np.asarray(stock)[memory + 1 :]
    return float(1 - np.mean((actual - np.asarray(predicted)[memory + 1 :]) ** 2) / actual.var())


@kernel
def _take_steps(
    stock: Floats,
    z: Floats,
    windows: Floats,
    omega: float,
    rng: Generator,
    first: int,
    trace: Floats,
    components: Floats,
    draws: Floats,
    predicted: Floats,
) -> None:
    """Take a step for each row of ``draws``, from step ``first``, writing to the last four."""
    memory = len(z) - windows.shape[1]
    law = _law(trace[first - 1], components[first - 1], memory, windows, omega)
    for step in range(first, first + len(draws)):
        _redraw(stock, z, law, rng, draws[step - first])
        _estimate(z, windows, memory, step, trace, components)
        law = _law(trace[step], components[step], memory, windows, omega)
        if len(predicted):
            _predict(stock, z, law, rng, predicted)


@kernel
def _estimate(
    z: Floats, windows: Floats, memory: int, step: int, trace: Floats, components: Floats
) -> None:
    """Record the least-squares estimates from the current net input as those of ``step``."""
    rho, current = least_squares(z, windows, memory)
    theta, tau = superpose(current)
    trace[step, 0], trace[step, 1], trace[step, 2] = rho, theta, tau
    for row, i in np.ndindex(current.shape):  # a slice assignment takes seconds to compile
        components[step, row, i] = current[row, i]
    if step > 0 and theta > _RUNAWAY * trace[0, 1]:
        raise RunawayError(
            "stock: the DM algorithm ran away, as it can when most periods are censored"
        )


@kernel
def _law(params: Floats, components: Floats, memory: int, windows: Floats, omega: float) -> Law:
    """Return the law of a period under one step's estimates."""
    rho, theta = params[0], params[1]
    level, slope, variance = autoregression(rho, components, memory, windows)
    if not (theta > 0 and variance > 0):
        raise BreakdownError(
            "memory: the DM algorithm estimated a negative variance; "
            "choose another memory, drop a covariate or give a longer series"
        )
    return level, slope, variance, omega * theta


@kernel
def _redraw(stock: Floats, z: Floats, law: Law, rng: Generator, censored: Floats) -> None:
    """Redraw the net input ``z`` from H(z | q) in time order, and note the demand it censors."""
    level, slope, variance, spread = law
    memory = len(z) - len(level)
    recent = z[:memory].sum()
    for r in range(len(level)):
        n = r + memory + 1
        period = (stock[n], stock[n - 1], level[r] + slope * recent, variance, spread)
        # This is `draw_censored` written out, to spare most periods the cost of passing `rng`.
        chance, demand = 1 - rng.random(), 0.0
        if not is_clear_of_floor(chance, *period):
            demand = accept_or_reject(chance, *period, rng)
        censored[n] = demand
        z[n - 1] = stock[n] - stock[n - 1] - demand
        recent += z[n - 1] - z[r]


@kernel
def _predict(stock: Floats, z: Floats, law: Law, rng: Generator, predicted: Floats) -> None:
    """Add to ``predicted`` one draw from F (eq. 3.15) for each period after M."""
    level, slope, variance, spread = law
    memory, sd = len(z) - len(level), math.sqrt(variance)
    recent = z[:memory].sum()
    for r in range(len(level)):
        n = r + memory + 1
        net_input = level[r] + slope * recent + sd * rng.standard_normal()
        predicted[n] += end_of_period(stock[n - 1], net_input, spread, rng.standard_exponential())
        recent += z[n - 1] - z[r]
