"""The autoregressive net input of Fendick (2013), and its estimation from increments (section 4).

The net input is a drift rho plus K independent GMSI components with weights k_i. The first
component is hidden and has weight 1; the increments of the others are the covariates. Throughout,
``windows`` holds the covariates' sums over the last M periods: the paper's w-bar (eq. 3.2).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.compiled import kernel


@dataclass(frozen=True, eq=False)
class NetInput:
    """``z_n ~ Normal(rho_r, theta - tau_r)`` given the last ``memory`` (M) increments: eq. 3.12.

    Attributes
    ----------
    components
        Shape (3, K): the weights k_i, the thetas and the taus of the components.
    """

    rho: float
    components: Floats
    memory: int

    @classmethod
    def single(cls, *, rho: float, theta: float, tau: float, memory: int) -> "NetInput":
        """Return the model without covariates (K = 1)."""
        if memory < 1 or not (theta > 0 and tau < theta / (memory + 1)):
            raise InputError(
                f"memory = {memory}, theta = {theta} and tau = {tau} define no process: "
                "choose memory >= 1, theta > 0 and tau < theta / (memory + 1)"
            )
        return cls(float(rho), np.array([[1.0], [theta], [tau]]), memory)

    @property
    def params(self) -> Floats:
        """Rho, ``theta = sum k_i^2 theta_i`` and ``tau = sum k_i^2 tau_i`` (eq. 2.3)."""
        return np.array([self.rho, *superpose(self.components)])


@kernel
def superpose(components: Floats) -> tuple[float, float]:
    """Return theta and tau of the weighted sum of the components (eq. 2.3)."""
    theta = tau = 0.0
    for i in range(components.shape[1]):
        theta += components[0, i] ** 2 * components[1, i]
        tau += components[0, i] ** 2 * components[2, i]
    return theta, tau


@kernel
def autoregression(
    rho: float, components: Floats, memory: int, windows: Floats
) -> tuple[Floats, float, float]:
    """Write eq. 3.12 as ``z_n ~ Normal(level[n - M] + slope * (last M increments), variance)``.

    Returns level, slope and variance; ``windows`` comes from `window_sums` of the covariates.
    """
    slope = -components[2, 0] / (components[1, 0] - memory * components[2, 0])
    level = np.full(windows.shape[1], rho * (1 - memory * slope))
    variance = 0.0
    for i in range(components.shape[1]):
        weight, theta, tau = components[0, i], components[1, i], components[2, i]
        own_slope = -tau / (theta - memory * tau)
        variance += weight**2 * theta * (1 + own_slope)
        if i > 0:
            for r in range(len(level)):
                level[r] += weight * (own_slope - slope) * windows[i - 1, r]
    return level, slope, variance


@kernel
def components_from_moments(xi: Floats, cross: Floats, variances: Floats, memory: int) -> Floats:
    """Proposition 1: the components with autoregression coefficients ``xi``.

    ``cross`` is the first row of Gamma, the covariance of the sums over M periods, and
    ``variances`` is its diagonal. A theta comes out negative where inequality 4.6 or 4.7 fails.
    """
    explained = 0.0
    for i in range(1, len(xi)):
        explained += np.divide(cross[i], variances[i]) * cross[i]
    hidden_variance = variances[0] - explained
    components = np.empty((3, len(xi)))
    for i in range(len(xi)):
        weight = np.divide(cross[i], variances[i])  # eq. 2.22; the first is 1
        if i == 0:
            own_xi, own_variance = xi[0], hidden_variance
        else:
            own_xi, own_variance = xi[0] + xi[i] / weight, variances[i]
        components[0, i] = weight
        components[1, i] = own_variance * (1 + 1 / memory - own_xi)  # eq. 2.23
        components[2, i] = own_variance * (1 - own_xi) / memory  # eq. 2.24
    return components


def window_sums(covariates: ArrayLike | None, periods: int, memory: int) -> Floats:
    """Sum each covariate over the M periods before period n = M + 1, ..., N (eq. 3.2).

    ``covariates`` has a row for each period. The result has shape (K - 1, N - M).
    """
    if not 1 <= memory < periods:
        raise InputError(f"memory is {memory}: choose 1 or more, and under the {periods} periods")
    flows = np.empty((periods, 0)) if covariates is None else np.asarray(covariates, dtype=float)
    if flows.ndim != 2 or len(flows) != periods:
        raise InputError(f"covariates has shape {flows.shape}: give {periods} rows of columns")
    totals = np.cumsum(np.pad(flows.T, ((0, 0), (1, 0))), axis=1)
    return np.ascontiguousarray(totals[:, memory:-1] - totals[:, : periods - memory])


def orthogonalise(covariates: ArrayLike, memory: int) -> Floats:
    """Gram-Schmidt of eq. 4.17: make the covariates' sums over M periods uncorrelated."""
    flows = np.array(covariates, dtype=float)
    sums = window_sums(flows, len(flows), memory)
    sizes = np.sum(sums**2, axis=1)
    sums -= sums.mean(axis=1, keepdims=True)
    for k in range(len(sums)):
        for i in range(k):
            share = sums[k] @ sums[i] / (sums[i] @ sums[i])
            sums[k] -= share * sums[i]
            flows[:, k] -= share * flows[:, i]
        if not sums[k] @ sums[k] > 1e-18 * sizes[k]:
            raise InputError(
                f"covariates: summed over {memory} periods, column {k} is constant or repeats "
                "earlier columns; drop it or change memory"
            )
    return flows


def fit_net_input(
    increments: ArrayLike, covariates: ArrayLike | None = None, *, memory: int
) -> NetInput:
    """Regress each sum of M + 1 increments on the sums over its first M: Proposition 3.

    ``covariates`` has a row for each increment and mean zero. The fitted components refer to
    the covariates after `orthogonalise`.
    """
    z = np.ascontiguousarray(increments, dtype=float)
    return NetInput(*least_squares(z, orthogonal_sums(covariates, len(z), memory), memory), memory)


def orthogonal_sums(covariates: ArrayLike | None, periods: int, memory: int) -> Floats:
    """Return the `window_sums` of the orthogonalised covariates."""
    flows = None if covariates is None else orthogonalise(covariates, memory)
    return window_sums(flows, periods, memory)


@kernel
def least_squares(z: Floats, windows: Floats, memory: int) -> tuple[float, Floats]:
    """Return rho (eq. 4.21) and the components (4.11-4.13), given uncorrelated ``windows``.

    The notebook ``net_input_estimation`` has the case K = 1 in plain NumPy, checked against this.
    """
    size = len(windows) + 1
    own, following = trailing_sums(z, memory), z[memory:]
    means, variances, cross, beta = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        sums = windows[i - 1] if i > 0 else own
        means[i], variances[i], cross[i], beta[i] = _moments(sums, own, following)
    # With y the sum of M + 1 increments, xi solves Gamma xi = beta, its covariances with the sums.
    # Gamma is diagonal but for its first row and column, so eq. 4.19 needs only reciprocals.
    explained, hidden = beta[0], variances[0]
    for i in range(1, size):
        explained -= cross[i] * beta[i] / variances[i]
        hidden -= cross[i] ** 2 / variances[i]
    if not hidden > 1e-18 * (variances[0] + means[0] ** 2):
        raise InputError(
            "memory: the net input summed over that many periods is constant, or fixed by the "
            "covariates; change memory or drop a covariate"
        )
    xi = np.full(size, explained / hidden)
    constant = following.mean() + (1 - xi[0]) * means[0]
    for i in range(1, size):
        xi[i] = (beta[i] - xi[0] * cross[i]) / variances[i]
        constant -= xi[i] * means[i]
    rho = constant / (memory + 1 - memory * xi[0])
    return rho, components_from_moments(xi, cross, variances, memory)


@kernel
def trailing_sums(z: Floats, memory: int) -> Floats:
    """Return the sum of the M increments before each of ``z[M:]`` (eq. 4.18)."""
    sums = np.empty(len(z) - memory)
    total = z[:memory].sum()
    for r in range(len(sums)):
        sums[r] = total
        total += z[r + memory] - z[r]
    return sums


@kernel
def _moments(x: Floats, own: Floats, following: Floats) -> tuple[float, float, float, float]:
    """Return the mean of x and its covariances with x, own and own + following (section 4.1)."""
    mean = x.mean()
    with_x = with_own = with_following = 0.0
    for r in range(len(x)):
        centred = x[r] - mean
        with_x += centred * centred
        with_own += centred * own[r]
        with_following += centred * following[r]
    return mean, with_x / len(x), with_own / len(x), (with_own + with_following) / len(x)
