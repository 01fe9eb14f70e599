"""Compiled twins of `counts.fit` and `spells.fit`, for one covariate a rate.

Both likelihoods are sums over the periods, of a term that depends on that period's two rates. So
one Newton search serves both, and reaches the maximum that BFGS does in fewer steps.
"""

import math

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.prieger.transition import transition

# A period's log-likelihood; its slopes in u = log lambda and v = log mu; those in uu, uv and vv.
Term = tuple[float, float, float, float, float, float]

MAX_STEPS = 200
NEAR = 1e-4  # squared distance to the maximum, in standard errors, from which one step arrives
FLAT = 1e-3  # information below this is a standard error above 30: no finite maximum


@kernel
def _counts_term(before: float, after: float, u: float, v: float) -> Term:
    """Return a term of eq. 40, by the chain rule through mu and the log of the mean newcomers.

    ``by_a`` is the term's derivative in a, ``by_a_b`` its second derivative in a and b, and
    ``new_by_v`` the derivative of the log of the mean newcomers in v.
    """
    mu = math.exp(v)
    leave = -math.expm1(-mu)
    odds, new = (1 - leave) / leave, math.exp(u) * leave / mu
    log_probability, stayed, variance = transition(before, after, mu, new)
    by_new, by_mu = after - stayed - new, (before - stayed) * odds - stayed
    by_new_new, by_new_mu = variance - new, variance / leave
    by_mu_mu = (by_new_mu - (before - stayed) * odds) / leave
    new_by_v, new_by_vv = mu * odds - 1, mu * odds * (1 - mu / leave)
    by_uv = by_new_new * new_by_v + by_new_mu * mu
    by_vv = (by_uv + by_new_mu * mu) * new_by_v + by_mu_mu * mu**2 + by_new * new_by_vv + by_mu * mu
    return log_probability, by_new, by_new * new_by_v + by_mu * mu, by_new_new, by_uv, by_vv


@kernel
def _spells_term(arrivals: float, exits: float, time_present: float, u: float, v: float) -> Term:
    """Return the sum of eq. 10 over one period's pieces, of waits and of stays."""
    due_in, due_out = math.exp(u), time_present * math.exp(v)
    log_likelihood = arrivals * u - due_in + exits * v - due_out
    return log_likelihood, arrivals - due_in, exits - due_out, -due_in, 0.0, -due_out


@kernel
def _evaluate(params: Floats, x: Floats, z: Floats, data: Floats) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and minus its Hessian."""
    total, gradient, information = 0.0, np.zeros(4), np.zeros((4, 4))
    for t in range(len(x)):
        # The bounds keep a wild step clear of overflow and of zero.
        u = min(max(-params[0] - params[1] * x[t], -100.0), 100.0)
        v = min(max(-params[2] - params[3] * z[t], -100.0), 100.0)
        if len(data) == 1:
            term = _counts_term(data[0, t], data[0, t + 1], u, v)
        else:
            term = _spells_term(data[0, t], data[1, t], data[2, t], u, v)
        total += term[0]
        slopes, curvatures, row = term[1:3], term[3:], (1.0, x[t], 1.0, z[t])
        for j in range(4):
            gradient[j] -= slopes[j // 2] * row[j]
            for k in range(4):
                information[j, k] -= curvatures[j // 2 + k // 2] * row[j] * row[k]
    return total, gradient, information


@kernel
def maximise(start: Floats, x: Floats, z: Floats, data: Floats) -> tuple[Floats, Floats]:
    """Return the estimates and their standard errors, or NaN if there is no finite maximum.

    `data` has one row, the counts n_0..n_T, or the three rows of `tally`.
    """
    params = start
    height, gradient, information = _evaluate(params, x, z, data)
    for _ in range(MAX_STEPS):
        curvature, axes = np.linalg.eigh(information)
        step, errors, distance = _newton_step(gradient, curvature, axes)
        if distance < NEAR:
            if curvature[0] < FLAT:
                break
            return _moved(params, step, 1.0), errors
        share = 1 / max(1.0, abs(step[0]), abs(step[1]), abs(step[2]), abs(step[3]))
        trial = _evaluate(_moved(params, step, share), x, z, data)
        while trial[0] < height:
            share /= 2
            trial = _evaluate(_moved(params, step, share), x, z, data)
        params = _moved(params, step, share)
        height, gradient, information = trial
    return np.full(4, np.nan), np.full(4, np.nan)


@kernel
def _newton_step(gradient: Floats, curvature: Floats, axes: Floats) -> tuple[Floats, Floats, float]:
    """Return the step, the standard errors, and the step's squared length in standard errors.

    The information is given by its eigenvalues `curvature` and its eigenvectors `axes`.
    """
    step = np.zeros(4)
    errors = np.zeros(4)
    distance = 0.0
    for k in range(4):
        slope = 0.0
        for j in range(4):
            slope += gradient[j] * axes[j, k]
        # Taking the curvature's size turns the step uphill where the surface is convex.
        along = slope / (abs(curvature[k]) + 1e-12)
        distance += slope * along
        for j in range(4):
            step[j] += axes[j, k] * along
            errors[j] += axes[j, k] ** 2 / max(curvature[k], FLAT)
    for j in range(4):
        errors[j] = math.sqrt(errors[j])
    return step, errors, distance


@kernel
def _moved(params: Floats, step: Floats, share: float) -> Floats:
    """Return ``params + share * step``."""
    moved = np.zeros(4)
    for j in range(4):
        moved[j] = params[j] + share * step[j]
    return moved


@kernel
def tally(starts: Floats, ends: Floats, counts: Floats) -> Floats:
    """Return each period's arrivals, exits and total time present, for a path that starts empty."""
    periods = len(counts) - 1
    sums = np.zeros((3, periods))
    arrivals, exits, time_present = sums[0], sums[1], sums[2]
    for t in range(periods):
        time_present[t] = counts[t]
    for times, events, sign in ((starts, arrivals, 1.0), (ends, exits, -1.0)):
        for time in times:
            if time < periods:
                events[int(time)] += 1
                time_present[int(time)] += sign * (int(time) + 1 - time)
    return sums
