"""Smooth a noisy histogram by averaging over priors on its log density, weighted by evidence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.histogram import Histogram

WALL_WIDTH = 0.05  # in half inter-quartile ranges, as is the next
WALL_PLAY = 0.5
LEAK = 1e-4  # the density beyond a wall, relative to that inside
MAX_STEPS = 200
TOLERANCE = 0.01  # of the log posterior


class Prior(NamedTuple):
    """Log masses are ``mean + root z``, and fall away at walls: a shortest stay, or a longest too.

    Column ``j`` of ``walls`` is each cell's distance inside wall ``j``, which is free to move.
    """

    mean: Floats
    root: Floats
    walls: Floats


class Mode(NamedTuple):
    """Laplace's approximation to the posterior of the masses under one prior."""

    mass: Floats
    covariance: Floats
    log_evidence: float
    converged: bool


class Smoothed(NamedTuple):
    """A law, the covariance of its masses, and the weight of the priors whose climb settled."""

    law: Histogram
    covariance: Floats
    settled: float


def smooth(pilot: Histogram, information: Floats, score: Floats) -> Smoothed:
    """Estimate masses ``p`` with log-likelihood ``score'p - p' information p / 2``.

    `pilot` gives the cells, and the priors' location and scale. The covariance returned is the
    mean square distance from the estimate under a rough prior, so that it allows for detail
    that was smoothed away.
    """
    modes = [_mode(prior, information, score, pilot.mass) for prior in _priors(pilot)]
    weights = _softmax(np.array([mode.log_evidence for mode in modes]))
    settled = float(weights @ [mode.converged for mode in modes])
    mass = weights @ np.array([mode.mass for mode in modes])
    rough = modes[-1] if weights[-1] > 0.5 else modes[-2]
    apart = rough.mass - mass
    covariance = rough.covariance + np.outer(apart, apart)
    return Smoothed(Histogram(pilot.edges, mass), covariance, settled)


def _priors(pilot: Histogram) -> Iterator[Prior]:
    """Familiar families with slight departures, walls, free curves, a rough one, and spikes."""
    x, log_width = pilot.centres, np.log(np.diff(pilot.edges))
    first, low, median, high, last, far = pilot.ppf([0.04, 0.25, 0.5, 0.75, 0.94, 0.98])
    spread = (high - low) / 2
    place = np.arcsinh((x - median) / spread)
    walls = np.column_stack([x - first, last - x]) / spread
    # A few stays as long as the record cannot be ruled out, and would swamp the mean.
    fade = np.minimum(x / (20 * far), 20)

    def prior(log_density: Floats, rough: Floats, *free: Floats, sides: int = 0) -> Prior:
        return Prior(
            log_width + log_density - fade, np.column_stack([rough, *free]), walls[:, :sides]
        )

    slight, loose = _matern(place, 0.1, 2), _matern(place, 2, 3)
    log_x, shape = np.log(x / median), np.clip((median / (1.48 * spread)) ** 2, 1, 1e4)
    y = np.minimum(x / min(pilot.mean, 2 * median), 30)
    gamma_terms = 0.3 * shape * (log_x - y + 1), 0.3 * shape**0.5 * y, 0.3 * log_x
    for rough in (slight, _matern(place, 0.7, 2)):
        yield prior((shape - 1) * log_x - shape * y, rough, *gamma_terms)
    normal = log_x / (np.log(high / low) / 1.35)
    yield prior(-log_x - normal**2 / 2, slight, 0.3 * normal, 0.15 * normal**2)
    power = np.log1p(x / (3 * median))
    yield prior(-3.4 * power, slight, power, 0.7 * np.log1p(x / median))

    student = -2.25 * np.log1p(((x - median) / (2.5 * spread)) ** 2)
    yield prior(student, loose, 0.7 * place, sides=1)
    yield prior(-np.log1p(((x - median) / (4 * spread)) ** 6), loose / 2, sides=2)
    yield prior(student, _matern(place, 4, 1))
    # On this scale every hump of the pilot is stretched, wherever it lies.
    yield prior(student, _matern((place + 6 * pilot.cdf(x)) / 2.5, 4, 1))
    yield prior(student, _matern(place, 4, 0.3))
    # Unrelated cells can hold spikes, such as tickets of a few fixed lengths.
    yield prior(-log_width, 4 * np.eye(len(x)))


def _matern(place: Floats, size: float, reach: float) -> Floats:
    """The Cholesky factor of a Matérn 3/2 covariance."""
    distance = 3**0.5 * np.abs(place[:, None] - place) / reach
    return size * np.linalg.cholesky((1 + distance) * np.exp(-distance) + 1e-8 * np.eye(len(place)))


def _softmax(logs: Floats) -> Floats:
    values = np.exp(logs - logs.max())
    return values / values.sum()


def _mode(prior: Prior, information: Floats, score: Floats, start: Floats) -> Mode:
    """Climb by Gauss-Newton steps in ``z``, which the prior makes standard normal."""
    root, terms, sides = prior.root, prior.root.shape[1], prior.walls.shape[1]

    def evaluate(z: Floats) -> tuple[float, Floats, Floats]:
        inside = expit((prior.walls + WALL_PLAY * z[terms:]) / WALL_WIDTH)
        mass = _softmax(prior.mean + root @ z[:terms] + np.log(inside + LEAK).sum(axis=1))
        return float(mass @ (score - information @ mass / 2) - z @ z / 2), mass, inside

    trust = 100 * start * np.all(prior.walls > 2 * WALL_WIDTH, axis=1) + 1e-12
    target = np.log(start + 1e-9) - prior.mean
    target -= np.average(target, weights=trust)
    z = np.linalg.solve(np.eye(terms) + (root.T * trust) @ root, root.T @ (trust * target))
    z = np.append(z, np.zeros(sides))
    value, mass, inside = evaluate(z)
    for _ in range(MAX_STEPS):
        slopes = np.hstack([root, WALL_PLAY / WALL_WIDTH * inside * (1 - inside) / (inside + LEAK)])
        jacobian = mass[:, None] * (slopes - mass @ slopes)
        curvature = np.eye(len(z)) + jacobian.T @ information @ jacobian
        gradient = jacobian.T @ (score - information @ mass) - z
        step = np.linalg.solve(curvature, gradient)
        while gradient @ step > TOLERANCE and (trial := evaluate(z + step))[0] < value:
            step /= 2
        if converged := bool(gradient @ step <= TOLERANCE):
            break
        z, (value, mass, inside) = z + step, trial
    covariance = jacobian @ np.linalg.solve(curvature, jacobian.T)
    return Mode(mass, covariance, value - np.linalg.slogdet(curvature)[1] / 2, converged)
