"""Fendick (2013) in plain NumPy and SciPy, formula by formula as printed."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf


def queue_cdf(q, start, rho_r, tau_r, theta, omega=1, *, erf=erf, exp=np.exp):
    """Eq. 3.15 in its omega form. Pass mpmath's erf and exp for high precision."""
    scale = (2 * (theta - tau_r)) ** 0.5
    tilt = q * (tau_r + (omega - 1) * theta) - theta * omega * rho_r
    growth = exp(-2 * q * tilt / (omega * theta) ** 2)
    far = -2 * tau_r * q + q * theta * (2 - omega) + omega * theta * (rho_r + start)
    near = erf((-q + start + rho_r) / scale)
    return (1 - growth - near + growth * erf(far / (omega * theta * scale))) / 2


def draw_queue(start, rho_r, tau_r, theta, omega, rng):
    """Section 3.1.1: invert eq. 3.15 numerically."""
    u, top = rng.random(), start + abs(rho_r) + 10 * (omega * theta) ** 0.5
    return brentq(lambda q: queue_cdf(q, start, rho_r, tau_r, theta, omega) - u, 0, top, xtol=1e-8)


def draw_proposal(q, start, spread, rng):
    """Draw from G (eq. 3.16), a mixture of an atom, an exponential law and a gamma law."""
    reach, scale = np.exp(-2 * q * start / spread), spread / (2 * q)
    atom, exponential, gamma = 1 - reach, reach * (q + start) / q, reach * scale / q
    u = rng.random() * (atom + exponential + gamma)
    if u < atom:
        return q - start
    return q - start - rng.gamma(1 if u < atom + exponential else 2, scale)


def draw_net_input(q, start, rho_r, variance, spread, rng):
    """Section 3.1.2: acceptance-rejection."""
    while True:
        y = draw_proposal(q, start, spread, rng)
        if rng.random() <= np.exp(-((y - rho_r) ** 2) / (2 * variance)):
            return y


def sums(x, width, count):
    return np.convolve(x, np.ones(width), "valid")[:count]


def estimate(z, covariates, memory):
    """Eqs. 4.11-4.13 and 4.21, for orthogonal covariates: rho, then k, theta and tau."""
    count = len(z) - memory
    w = np.array([sums(x, memory, count) for x in (z, *covariates.T)])
    y = sums(z, memory + 1, count)
    covariance = np.cov(y, w, bias=True)
    gamma = covariance[1:, 1:]
    xi = np.linalg.solve(gamma, covariance[0, 1:])
    rho = np.mean(y - xi @ w) / (memory + 1 - memory * xi[0])
    k = gamma[0] / gamma.diagonal()
    size = np.r_[gamma[0, 0] - k[1:] @ gamma[0, 1:], gamma.diagonal()[1:]]
    own_xi = np.r_[xi[0], xi[0] + xi[1:] / k[1:]]
    return rho, k, size * (1 + 1 / memory - own_xi), size * (1 - own_xi) / memory


def law(rho, k, thetas, taus, memory):
    """Eq. 3.12: a function of the recent net input and covariates for rho_r; theta; tau_r."""
    pull = taus / (thetas - memory * taus)

    def rho_r(z, covariates):
        w_1 = z.sum() - memory * rho
        if len(k) == 1:
            return rho - pull[0] * w_1
        w = covariates.sum(axis=0)
        return rho - pull[0] * (w_1 - k[1:] @ w) - (k * pull)[1:] @ w

    return rho_r, k**2 @ thetas, k**2 @ (thetas * pull)


def dm(q, covariates, *, memory, steps, omega=1, predict=True, rng):
    """Section 5: mean rho, theta and tau; mean censored demand; mean predicted lengths."""
    z, params = np.diff(q), []
    censored, predicted = np.zeros(len(q)), np.zeros(len(q))
    rho_r, theta, tau_r = law(*estimate(z, covariates, memory), memory)
    for _ in range(steps):
        for n in range(memory, len(z)):
            drift = rho_r(z[n - memory : n], covariates[n - memory : n])
            z[n] = draw_net_input(q[n + 1], q[n], drift, theta - tau_r, omega * theta, rng)
        rho, k, thetas, taus = estimate(z, covariates, memory)
        rho_r, theta, tau_r = law(rho, k, thetas, taus, memory)
        params.append([rho, theta, k**2 @ taus])
        censored[1:] += (np.diff(q) - z) / steps
        for n in range(memory, len(z) if predict else 0):
            drift = rho_r(z[n - memory : n], covariates[n - memory : n])
            predicted[n + 1] += draw_queue(q[n], drift, tau_r, theta, omega, rng) / steps
    return np.mean(params, axis=0), censored, predicted
