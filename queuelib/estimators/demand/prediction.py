"""Predictions of the stock from a fitted model: one period ahead, and many."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri, roots_sh_legendre

from queuelib.estimators.demand.likelihood import Model, lagged_sums
from queuelib.papers.arguments import Floats
from queuelib.papers.fendick_2013.laws import end_of_period, queue_cdf, queue_log_sf

PATHS = 10_000
_ALMOST_ZERO = 1e-30  # the laws divide by omega, and are continuous at 0


def one_step_law(model: Model, stock: Floats, flows: Floats) -> tuple[Floats, ...]:
    """Return each period's start, drift, variance and spread, given only the rows before it."""
    moments = model.filter(stock, lagged_sums(flows, model.memory))[1]
    spread = np.full(len(moments), max(model.omega, _ALMOST_ZERO) * model.theta)
    return stock[:-1], moments[:, 0], moments[:, 1], spread


def expected_stock(start: Floats, drift: Floats, variance: Floats, spread: Floats) -> Floats:
    """``E[q] = integral of 1 - F(q)``, by Gauss-Legendre on each side of ``start + drift``."""
    centre = np.maximum(start + drift, 0)
    below, above = np.minimum(centre, 7 * np.sqrt(variance)), 7 * np.sqrt(variance + spread / 4)
    law, mean = (start, drift, variance, spread), centre.copy()
    for node, weight in zip(*roots_sh_legendre(24), strict=True):
        mean += weight * above * np.exp(queue_log_sf(centre + node * above, *law))
        mean -= weight * below * queue_cdf(centre - node * below, *law)
    return mean


def quantile_residuals(
    end: Floats, law: tuple[Floats, ...], *, empty: float, rng: Generator
) -> Floats:
    """``Phi^-1(F(q))``: independent standard normal numbers, if the model holds.

    A recorded 0 stands for any stock below ``empty``, and takes a random share of that chance.
    """
    below = queue_cdf(np.maximum(end, empty), *law) * np.where(end > 0, 1, rng.random(len(end)))
    above = np.where(end > 0, np.exp(queue_log_sf(end, *law)), 1 - below)
    return np.sign(above - below) * ndtri(np.maximum(np.minimum(below, above), 1e-15))


def forecast_stock(
    models: Sequence[Model],
    stock: Floats,
    flows: Floats,
    steps: int,
    *,
    ahead: Floats | None,
    alpha: float,
    rng: Generator,
) -> Floats:
    """Simulate the queue onwards, and return each step's mean and central interval.

    Each path takes one of ``models``; the first also filters the recent net inputs. ``ahead``
    holds the future rows of ``flows``. If it is None, each path replays a random past stretch.
    """
    memory = models[0].memory
    _, _, mean, covariance = models[0].filter(stock, lagged_sums(flows, memory))
    recent = rng.multivariate_normal(mean, covariance, PATHS, check_valid="ignore", method="eigh")
    chosen = np.arange(PATHS) % len(models)
    laws = np.array([(m.rho, m.pull, m.variance, m.omega * m.theta) for m in models])
    rho, pull, variance, spread = laws[chosen].T
    effects = np.array([model.effects for model in models])[chosen]
    source = flows if ahead is None else ahead
    first = rng.integers(len(flows), size=PATHS) if ahead is None else np.zeros(PATHS, int)
    window, level = flows[-memory:].sum(axis=0), np.full(PATHS, stock[-1])
    bands = np.empty((steps, 3))
    for step in range(steps):
        drift = rho + np.sum(effects * window, axis=1) - pull * (recent.sum(axis=1) - memory * rho)
        z = recent[:, step % memory] = rng.normal(drift, np.sqrt(variance))
        level = np.vectorize(end_of_period)(level, z, spread, rng.exponential(size=PATHS))
        bands[step] = level.mean(), *np.quantile(level, [alpha / 2, 1 - alpha / 2])
        gone = step - memory
        leaving = flows[gone] if gone < 0 else source[(first + gone) % len(source)]
        window = window + source[(first + step) % len(source)] - leaving
    return bands
