"""Maximum likelihood for the omega-M-GMSI queue, and the choice of its memory."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from queuelib.arguments import Floats
from queuelib.papers.fendick_2013.net_input import trailing_sums, window_sums
from queuelib.toolkit.estimators.demand.filtering import run_filter

MAX_OMEGA = 100
LONGEST_SEARCHED = 60
_LOG_MAX_OMEGA = math.log(MAX_OMEGA) - 1e-15  # rounding must not carry an estimate past the limit
_SEARCH_PERIODS = 50_000
_SHORTLIST = 5
_LEAST_INFORMATION = 0.25  # keeps draws finite in directions that the data leave open


class Model(NamedTuple):
    """``z_n ~ Normal(rho + effects'w_n - pull * sum(z_(n-j) - rho), variance)``.

    The sum runs over the last ``memory`` periods, and ``w_n`` sums the covariates over the same.
    """

    rho: float
    theta: float
    tau: float
    omega: float
    memory: int
    effects: Floats

    @property
    def pull(self) -> float:
        return self.tau / (self.theta - self.memory * self.tau)

    @property
    def variance(self) -> float:
        return self.theta * (1 - self.pull)

    def drift(self, windows: Floats) -> Floats:
        """Return ``rho + effects'w_n`` for each period."""
        return self.rho + self.effects @ windows

    def filter(self, stock: Floats, windows: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Return what `run_filter` does."""
        return run_filter(stock, self.drift(windows), *self[:5])


def lagged_sums(flows: Floats, memory: int) -> Floats:
    """Sum rows n - M to n - 1 of ``flows``, as column n - 1, for each row n from 1 on."""
    padded = np.pad(flows, ((memory - 1, 0), (0, 0)))
    return window_sums(padded, len(padded), memory)


class Likelihood:
    """The likelihood at one memory, in coordinates that have no units and few constraints.

    They are rho, log theta, ``-log(1 - (M + 1) tau / theta)``, the effects of uncorrelated
    combinations of the covariates and, if ``omega`` is None, log omega. ``stock`` is NaN where
    it is missing, and the columns of ``flows`` have mean 0 and variance 1.
    """

    def __init__(self, stock: Floats, flows: Floats, memory: int, omega: float | None) -> None:
        self.stock, self.memory, self.omega = stock, memory, omega
        self.windows = lagged_sums(flows, memory)
        changes = np.diff(stock)
        self.trend, self.scale = float(np.nanmean(changes)), float(np.nanstd(changes))
        self.periods = int(np.isfinite(changes).sum())
        self.basis = _whitening(self.windows[:, memory - 1 :])
        bounds = [(-30.0, 30.0), (-20, 10), (-10, 10)] + [(-30, 30)] * self.basis.shape[1]
        if omega is None:
            bounds.append((0, _LOG_MAX_OMEGA))
        self.bounds = np.array(bounds)

    def model(self, point: Floats) -> Model:
        """Return the model at ``point``, in the units of the data."""
        theta = self.scale**2 * math.exp(point[1])
        tau = -theta * math.expm1(-point[2]) / (self.memory + 1)
        effects = self.scale * self.basis @ point[3 : 3 + self.basis.shape[1]]
        omega = math.exp(point[-1]) if self.omega is None else self.omega
        return Model(self.trend + self.scale * point[0], theta, tau, omega, self.memory, effects)

    def __call__(self, point: Floats) -> float:
        """Return the log-likelihood of the stock measured in units of ``scale``."""
        llf = self.model(point).filter(self.stock, self.windows)[0]
        return llf + self.periods * math.log(self.scale)

    def maximise(self, near: Floats | None = None) -> Floats:
        """Return the best point, starting from the rho, theta and omega of ``near``."""
        start = np.zeros(len(self.bounds))
        if near is not None:
            shared = [0, 1, -1] if self.omega is None else [0, 1]
            start[shared] = near[shared]
        best = minimize(
            lambda point: -self(point) / self.periods,
            start,
            method="L-BFGS-B",
            bounds=self.bounds,
            options={"eps": 1e-7, "gtol": 1e-5, "ftol": 1e-13, "maxiter": 300, "maxcor": 30},
        )
        return best.x


def _whitening(windows: Floats) -> Floats:
    """Return the combinations of the rows that have unit variance and no correlation.

    Summing can cancel a combination, as twelve months do a seasonal pattern: it is left out.
    """
    # Equally common categories have equal variances, and rounding would then choose their axes.
    tie_breaker = 1 + 1e-6 * np.arange(len(windows))[:, np.newaxis]
    centred = tie_breaker * (windows - windows.mean(axis=1, keepdims=True))
    variances, axes = np.linalg.eigh(centred @ centred.T / windows.shape[1])
    kept = variances > 1e-9
    return tie_breaker * axes[:, kept] / np.sqrt(variances[kept])


@dataclass(frozen=True, eq=False)
class Maximum:
    """A maximum of the likelihood, and a square root of the covariance of its coordinates."""

    likelihood: Likelihood
    point: Floats
    root: Floats
    llf: float
    converged: bool

    @property
    def model(self) -> Model:
        return self.likelihood.model(self.point)

    def errors(self) -> Floats:
        """Return the standard errors of rho, theta, tau, omega and the effects."""
        return np.sqrt(np.diag(self.covariance()))

    def covariance(self) -> Floats:
        """Return the covariance of rho, theta, tau, omega and the effects (delta method)."""

        def values(point: Floats) -> Floats:
            model = self.likelihood.model(point)
            return np.r_[model[:4], model.effects]

        steps = 1e-4 * self.root.T
        slopes = [(values(self.point + step) - values(self.point - step)) / 2e-4 for step in steps]
        return np.transpose(slopes) @ slopes

    def draw(self, count: int, rng: Generator) -> list[Model]:
        """Draw models from the normal approximation to the posterior, in order of rho."""
        points = self.point + rng.standard_normal((count, len(self.point))) @ self.root.T
        low, high = self.likelihood.bounds.T
        # Draws may pass omega's bound of 1: stopping them there would bias the demand upwards.
        points = np.clip(points[np.argsort(points[:, 0])], low - 1, high)
        return [self.likelihood.model(point) for point in points]


def estimate(stock: Floats, flows: Floats, memory: int | None, omega: float | None) -> Maximum:
    """Maximise the likelihood. A ``memory`` or ``omega`` of None is estimated too."""
    likelihood = Likelihood(stock, flows, memory or choose_memory(stock, flows, omega), omega)
    point = likelihood.maximise()
    gradient = approx_fprime(point, likelihood, 1e-3, centered=True)
    hessian = approx_hess3(point, likelihood, 5e-4)
    low, high = likelihood.bounds.T
    inside = (low < point) & (point < high)
    if omega is None and point[-1] == 0:
        # A sharp boundary is a proper estimate, and a likelihood falling from it pins omega down.
        hessian[-1, -1] -= min(gradient[-1], 0) ** 2
        gradient[-1], inside[-1] = max(gradient[-1], 0), True
    information, axes = np.linalg.eigh(-hessian)
    root = axes / np.sqrt(np.maximum(np.abs(information), _LEAST_INFORMATION))
    root = root @ axes.T  # the symmetric root does not depend on the eigenvectors' signs
    model = likelihood.model(point)
    # A dozen periods can be fitted by a net input with no noise at all, which is no estimate.
    noisy = model.variance > model.theta / 100
    converged = inside.all() and noisy and np.linalg.norm(gradient @ root) < 0.1
    llf = model.filter(stock, likelihood.windows)[0]
    return Maximum(likelihood, point, root, llf, bool(converged))


def choose_memory(stock: Floats, flows: Floats, omega: float | None) -> int:
    """Return the M with the greatest ``log-likelihood - log M - number of effects``.

    Every M up to 60 (and to an eighth of the periods) is ranked by least squares on the net input
    that M = 1 implies, and the best five are fitted. ``log M`` is a prior that favours short
    memories, which matters when tau is near zero and every M fits alike.
    """
    if len(stock) > _SEARCH_PERIODS:  # keep the stretch in which the stock changes most often
        changes = trailing_sums((np.abs(np.diff(stock)) > 0).astype(float), _SEARCH_PERIODS - 2)
        rows = np.argmax(changes) + np.arange(_SEARCH_PERIODS)
        stock, flows = stock[rows], flows[rows]
    pilot = Likelihood(stock, flows, 1, omega)
    near = pilot.maximise()
    net_input = pilot.model(near).filter(stock, pilot.windows)[1][:, 2].copy()
    memories = range(1, min(LONGEST_SEARCHED, max(pilot.periods // 8, 1)) + 1)

    def rough_score(memory: int) -> float:
        own = trailing_sums(np.r_[np.full(memory, net_input.mean()), net_input], memory)
        design = np.vstack([np.ones(len(own)), own / pilot.scale, lagged_sums(flows, memory)]).T
        slopes, _, rank, _ = np.linalg.lstsq(design, net_input)
        return -pilot.periods * np.log(np.std(net_input - design @ slopes)) - np.log(memory) - rank

    def score(memory: int) -> float:
        likelihood = Likelihood(stock, flows, memory, omega)
        return likelihood(likelihood.maximise(near)) - math.log(memory) - len(likelihood.bounds)

    return max(sorted(memories, key=rough_score)[-_SHORTLIST:], key=score)
