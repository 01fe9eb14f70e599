"""Simulation of the omega-M-GMSI queue of Fendick (2013), sections 3.1 and 6."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import end_of_period
from queuelib.papers.fendick_2013.net_input import NetInput, autoregression, superpose, window_sums


@dataclass(frozen=True, eq=False)
class QueuePath:
    """One path, with ``stock[n] = stock[n - 1] + net_input[n] + censored[n]`` for n > M.

    Each array has N + 1 entries. The stock rests at its initial value up to period M, and
    entry 0 of the two flows is zero.
    """

    stock: Floats
    net_input: Floats
    censored: Floats


def simulate_queue(
    model: NetInput,
    periods: int,
    *,
    start: float,
    omega: float = 1.0,
    history: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    rng: Generator,
) -> QueuePath:
    """Draw each period's net input from eq. 3.12, then its closing length from eq. 6.2.

    Parameters
    ----------
    periods
        N, the M initial periods included.
    start
        The queue length q_M.
    omega
        1 for a sharp boundary; more for a graduated one.
    history
        The first M increments of the net input; by default each is rho.
    covariates
        Shape (N, K - 1): the increments of the model's other components.
    """
    memory = model.memory
    windows = window_sums(covariates, periods, memory)
    if len(windows) + 1 != model.components.shape[1]:
        raise InputError(f"covariates: give {model.components.shape[1] - 1} columns for this model")
    level, slope, variance = autoregression(model.rho, model.components, memory, windows)
    theta, _ = superpose(model.components)
    if not (theta > 0 and variance > 0):
        raise InputError("model: theta and theta - tau_r must be positive; lower tau")
    if not (start >= 0 and omega >= 1):
        raise InputError(f"start = {start}, omega = {omega}: choose start >= 0 and omega >= 1")
    stock, net_input = np.full(periods + 1, float(start)), np.zeros(periods + 1)
    net_input[1 : memory + 1] = model.rho if history is None else history
    noise = rng.standard_normal(len(level)) * math.sqrt(variance)
    rises = rng.standard_exponential(len(level))
    _advance(stock, net_input, level + noise, slope, omega * theta, rises)
    censored = np.zeros(periods + 1)
    censored[memory + 1 :] = stock[memory + 1 :] - (stock[memory:-1] + net_input[memory + 1 :])
    return QueuePath(stock, net_input, censored)


@kernel
def _advance(
    stock: Floats, net_input: Floats, shocks: Floats, slope: float, spread: float, rises: Floats
) -> None:
    """Fill the stock and the net input from period M + 1 on."""
    first = len(stock) - len(shocks)
    recent = net_input[1:first].sum()
    for r in range(len(shocks)):
        n = first + r
        net_input[n] = shocks[r] + slope * recent
        stock[n] = end_of_period(stock[n - 1], net_input[n], spread, rises[r])
        recent += net_input[n] - net_input[r + 1]
