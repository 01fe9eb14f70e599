"""The likelihood of head-counts (Prieger's section 4), with missing periods summed out exactly."""

import math

import numpy as np
from numpy.typing import NDArray

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.papers.prieger.transition import transitions
from queuelib.toolkit.estimators.rates.newton import Design, Optimum, Point, maximise

Positions = NDArray[np.intp]


def estimate_from_counts(counts: Floats, design: Design) -> Optimum:
    """Maximise eq. 40 for the counts n_0..n_T, NaN where missing. Nothing is validated."""
    seen = np.flatnonzero(~np.isnan(counts))
    observed = counts[seen]
    scores = np.empty((len(seen) - 1, len(design.restore)))

    def evaluate(coefficients: Floats) -> Point:
        return counts_likelihood(coefficients, observed, seen, design, scores)

    def climb(start: Floats) -> Optimum:
        estimate = maximise(evaluate, start, design)
        estimate.information["bhhh"] = scores.T @ scores
        return estimate

    arrival, service = _first_guess(observed, seen)
    starts = [design.constant_rates(arrival, service)]
    # With large counts or few of them, a quick turnover can pass the covariates' effects off as
    # noise, which misleads the guess and makes a false peak. So the search also starts from a far
    # slower turnover, and from a fit to the mean alone.
    if len(design.restore) > 2 and (observed.max() > 500 or len(seen) < 100):
        slow = design.constant_rates(arrival / 100, service / 100)
        starts += [slow, _fit_the_flow(observed, seen, design, slow)]
    return max(map(climb, starts), key=lambda estimate: estimate.llf)


def _fit_the_flow(observed: Floats, seen: Positions, design: Design, start: Floats) -> Floats:
    """Fit ``change = sum of lambda - mean count * sum of mu`` between counts, by least squares."""
    change, level = np.diff(observed), (observed[1:] + observed[:-1]) / 2
    split, scale = design.split, np.sqrt(np.mean(change**2) + 1)

    def evaluate(coefficients: Floats) -> Point:
        flows = np.repeat(design.rates(coefficients), [split, len(start) - split], axis=0).T
        slopes = np.add.reduceat((flows * design.matrix)[: seen[-1]], seen[:-1]) / scale
        slopes[:, split:] *= -level[:, None]
        error = slopes[:, 0] + slopes[:, split] - change / scale
        return Point(-error @ error / 2, error @ slopes, slopes.T @ slopes)

    return maximise(evaluate, start, design).coefficients


def _first_guess(observed: Floats, seen: Positions) -> tuple[float, float]:
    """Guess constant rates from ``E (n_t - n_{t-1})^2 = 2 variance (1 - exp(-mu))``.

    The guess errs towards long stays, since the likelihood is flat where stays are very short.
    """
    steps, span = np.diff(observed), seen[-1] - seen[0]
    level = observed.mean() + 1 / span
    leaving = (steps @ steps + 1) / len(steps) / (2 * max(level, observed.var()))
    service = -math.log1p(-min(leaving, 0.7)) * len(steps) / span
    return service * level + max(steps.sum(), 0) / span, service


def counts_likelihood(
    coefficients: Floats, observed: Floats, seen: Positions, design: Design, scores: Floats
) -> Point:
    """Return eq. 40 and its derivatives, and write each count's gradient (eq. 41-43) to `scores`.

    The counts `observed` were taken at the edges `seen`.
    """
    rates = design.rates(coefficients)
    pooled = pool_periods(rates, seen)
    sums = _accumulate(observed, seen, rates[1], *pooled, design.matrix, design.split, scores)
    return Point(*sums)


@kernel
def pool_periods(rates: Floats, seen: Positions) -> tuple[Floats, Floats, Floats]:
    """Pool the periods between each two consecutive counts, taken at the edges `seen`.

    ``hazard = sum of mu_t``, so that a unit stays throughout with probability exp(-hazard), and
    ``newcomers = sum of w_t``, with ``w_t = lambda_t (1 - exp(-mu_t)) / mu_t * exp(-later mu)``
    the mean number who arrive in period t and are still there to be counted.
    Returns hazard, newcomers and w.
    """
    arrival, service = rates[0], rates[1]
    hazard, newcomers = np.zeros(len(seen[1:])), np.zeros(len(seen[1:]))
    counted, mu, gone = np.zeros(len(arrival)), np.nan, 0.0
    for i in range(len(hazard)):
        later = 1.0
        for t in range(seen[i + 1] - 1, seen[i] - 1, -1):
            if service[t] != mu:
                mu, gone = service[t], -math.expm1(-service[t])
            counted[t] = arrival[t] * gone / mu * later
            newcomers[i] += counted[t]
            hazard[i] += mu
            later *= 1 - gone
    return hazard, newcomers, counted


@kernel
def _accumulate(
    observed: Floats,
    seen: Positions,
    service: Floats,
    hazard: Floats,
    newcomers: Floats,
    counted: Floats,
    matrix: Floats,
    split: int,
    scores: Floats,
) -> tuple[float, Floats, Floats]:
    """Apply the chain rule through each stretch's hazard H and log newcomers L = log sum w_t.

    With S survivors and odds = 1 / (exp(H) - 1), the slopes in H and L are the means, given both
    counts, of ``(before - S) odds - S`` and ``after - S - newcomers``.
    """
    width = matrix.shape[1]
    llf, gradient, hessian = 0.0, np.zeros(width), np.zeros((width, width))
    d_hazard, d_new, d_counted = np.zeros(width), np.zeros(width), np.zeros(width)
    newcomers, odds = np.maximum(newcomers, 1e-300), 0.0
    laws = transitions(observed, hazard, newcomers)
    for i in range(len(hazard)):
        before, after, new = observed[i], observed[i + 1], newcomers[i]
        log_probability, survivors, variance = laws[i, 0], laws[i, 1], laws[i, 2]
        if i == 0 or hazard[i] != hazard[i - 1]:
            odds = 1 / math.expm1(min(hazard[i], 700.0))
        by_hazard, by_new = (before - survivors) * odds - survivors, after - survivors - new
        llf += log_probability
        for j in range(width):
            d_hazard[j] = d_new[j] = 0.0
        earlier = 1.0  # the share of the newcomers who arrived before period t
        for t in range(seen[i + 1] - 1, seen[i] - 1, -1):
            mu, share = service[t], counted[t] / new
            earlier = earlier - share if t > seen[i] else 0.0
            ratio = mu * odds if mu == hazard[i] else mu / math.expm1(min(mu, 700.0))
            bend = by_hazard * mu - by_new * (share * ratio * (mu + ratio - 1) + earlier * mu)
            for j in range(width):
                x = matrix[t, j]
                d_counted[j] = -x if j < split else (1 - ratio) * x - d_hazard[j]
                d_hazard[j] -= 0.0 if j < split else mu * x
                d_new[j] += share * d_counted[j]
                for k in range(j + 1):
                    hessian[j, k] += by_new * share * d_counted[j] * d_counted[k]
                for k in range(split, j + 1):
                    hessian[j, k] += bend * x * matrix[t, k]
        cross = variance * (1 + odds)
        twice_hazard = (cross - (before - survivors) * odds) * (1 + odds)
        twice_new = variance - new - by_new
        for j in range(width):
            scores[i, j] = by_hazard * d_hazard[j] + by_new * d_new[j]
            gradient[j] += scores[i, j]
            with_hazard = twice_hazard * d_hazard[j] + cross * d_new[j]
            with_new = cross * d_hazard[j] + twice_new * d_new[j]
            for k in range(j + 1):
                hessian[j, k] += with_hazard * d_hazard[k] + with_new * d_new[k]
    for j in range(width):
        for k in range(j + 1):
            hessian[k, j] = hessian[j, k] = -hessian[j, k]
    return llf, gradient, hessian
