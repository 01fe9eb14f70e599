"""Predictions of the stock from a fitted model: one period ahead, and many."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree
from scipy.special import ndtri, roots_sh_legendre

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.fendick_2013.laws import end_of_period, queue_cdf, queue_log_sf
from queuelib.toolkit.estimators.demand.likelihood import Model, lagged_sums
from queuelib.toolkit.estimators.demand.series import StockSeries

PATHS = 10_000
_ANALOGIES = 2000  # paths, for a stock that has deliveries
_ALMOST_ZERO = 1e-30  # the laws divide by omega, and are continuous at 0


def one_step_law(model: Model, stock: Floats, flows: Floats) -> tuple[Floats, ...]:
    """Return each period's start, drift, variance and spread, given only the rows before it."""
    moments = model.filter(stock, lagged_sums(flows, model.memory))[1]
    spread = np.full(len(moments), max(model.omega, _ALMOST_ZERO) * model.theta)
    return stock[:-1], moments[:, 0], moments[:, 1], spread


def complete_law(model: Model, series: StockSeries) -> tuple[Floats, ...]:
    """Return `one_step_law` for the periods whose opening and closing stock are both known."""
    return tuple(part[series.complete] for part in one_step_law(model, series.stock, series.flows))


def binned_llf(series: StockSeries, model: Model, width: float) -> float:
    """Return the log-likelihood of the stock cut into bins, a fair test of a mass at 0 or none."""
    law, end = complete_law(model, series), series.moves[1]
    return log_sum(queue_cdf(end + width / 2, *law) - queue_cdf(end - width / 2, *law))


def log_sum(chances: Floats) -> float:
    """Add up log chances, with a floor, so that no one period decides between two models."""
    return float(np.log(np.maximum(chances, 1e-12)).sum())


def expected_stock(start: Floats, drift: Floats, variance: Floats, spread: Floats) -> Floats:
    """``E[q] = integral of 1 - F(q)``, by Gauss-Legendre on each side of ``start + drift``."""
    centre = np.maximum(start + drift, 0)
    below, above = np.minimum(centre, 7 * np.sqrt(variance)), 7 * np.sqrt(variance + spread / 4)
    law, mean = (start, drift, variance, spread), centre.copy()
    for node, weight in zip(*roots_sh_legendre(24), strict=True):
        mean += weight * above * np.exp(queue_log_sf(centre + node * above, *law))
        mean -= weight * below * queue_cdf(centre - node * below, *law)
    return mean


def quantile_residuals(model: Model, series: StockSeries) -> Floats:
    """``Phi^-1(F(q))``: independent standard normal numbers, if the model holds.

    A recorded 0 stands for any stock that is too small to record, and takes a random share of that
    chance. The shares have a fixed seed, since trust rests on them.
    """
    law, end = complete_law(model, series), series.moves[1]
    shares = np.where(end > 0, 1, np.random.default_rng(0).random(len(end)))
    below = shares * queue_cdf(np.maximum(end, series.empty), *law)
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
        level = _close_periods(level, z, spread, rng.exponential(size=PATHS))
        bands[step] = level.mean(), *np.quantile(level, [alpha / 2, 1 - alpha / 2])
        gone = step - memory
        leaving = flows[gone] if gone < 0 else source[(first + gone) % len(source)]
        window = window + source[(first + step) % len(source)] - leaving
    return bands


@kernel
def _close_periods(start: Floats, net_input: Floats, spread: Floats, noise: Floats) -> Floats:
    end = np.empty(len(start))
    for path in range(len(start)):
        end[path] = end_of_period(start[path], net_input[path], spread[path], noise[path])
    return end


def forecast_by_analogy(
    stock: Floats, lost: Floats, steps: int, *, alpha: float, rng: Generator
) -> Floats:
    """Simulate a stock that has deliveries, and return each step's mean and central interval.

    Each period repeats the net input of a past one that opened in a like state, which is the level
    and the time since the last delivery. That follows a reorder rule without naming it.
    """
    changes, rows = np.diff(stock), np.arange(len(stock))
    waited = rows - np.maximum.accumulate(np.where(np.r_[False, changes > 0], rows, 0))
    past = np.flatnonzero(np.isfinite(changes))
    net_input, scale = (changes - lost)[past], np.nanstd(stock)
    # A wait of one period more counts as much as a standard deviation of the level.
    states = KDTree(np.c_[stock[past] / scale, waited[past]])
    nearest = int(np.clip(np.sqrt(len(past)), 6, 40))
    level, wait = np.full(_ANALOGIES, stock[-1]), np.full(_ANALOGIES, waited[-1])
    bands = np.empty((steps, 3))
    for step in range(steps):
        _, alike = states.query(np.c_[level / scale, wait], nearest)
        z = net_input[alike[np.arange(_ANALOGIES), rng.integers(nearest, size=_ANALOGIES)]]
        level, wait = np.maximum(level + z, 0), np.where(z > 0, 0, wait + 1)
        bands[step] = level.mean(), *np.quantile(level, [alpha / 2, 1 - alpha / 2])
    return bands
