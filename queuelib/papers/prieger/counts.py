"""The likelihood of head-counts (section 4; the paper's NIS, or "number in service", data).

`params` is alpha and then beta, `counts` is n_0..n_T, and `x` and `z` have a row a period.
"""

import numpy as np
from scipy import linalg, optimize
from scipy.special import gammaln, logsumexp

from queuelib.arguments import Floats
from queuelib.papers.prieger.model import rate


def log_terms(before: Floats, after: Floats, arrival: Floats, service: Floats) -> Floats:
    """Return the log of eq. 39's B, with a row for each number m of units that stay throughout."""
    m = np.arange(np.minimum(before, after).max() + 1)[:, None]
    # Past the smaller count gammaln is infinite, which makes the term zero.
    choose = gammaln(before + 1) - gammaln(m + 1) - gammaln(before - m + 1)
    newcomers = (after - m) * np.log(arrival / service) - gammaln(after - m + 1)
    return choose + newcomers - service * m + (after + before - 2 * m) * np.log(-np.expm1(-service))


def log_likelihood(params: Floats, counts: Floats, x: Floats, z: Floats) -> float:
    """Return eq. 40, the sum over the periods of the log of eq. 38."""
    arrival, service = _rates(params, x, z)
    terms = log_terms(counts[:-1], counts[1:], arrival, service)
    return np.sum(arrival / service * np.expm1(-service) + logsumexp(terms, axis=0))


def scores(params: Floats, counts: Floats, x: Floats, z: Floats) -> Floats:
    """Return each period's term of the gradient (eq. 41-43), a row a period."""
    arrival, service = _rates(params, x, z)
    before, after = counts[:-1], counts[1:]
    terms = log_terms(before, after, arrival, service)
    weights = np.exp(terms - terms.max(axis=0))
    # The equations average over m with the weights B, and are linear in m.
    m = np.arange(len(terms)) @ weights / weights.sum(axis=0)
    by_arrival = np.expm1(-service) / service + (after - m) / arrival
    by_service = (
        arrival / service**2 * (1 - (1 + service) * np.exp(-service))
        + (after + before - 2 * m) / np.expm1(service)
        - m
        - (after - m) / service
    )
    return -np.c_[(by_arrival * arrival)[:, None] * x, (by_service * service)[:, None] * z]


def fit(start: Floats, counts: Floats, x: Floats, z: Floats) -> optimize.OptimizeResult:
    """Minimise minus eq. 40 by BFGS, as the paper does. It can fail: see the result's `success`."""
    with np.errstate(all="ignore"):  # a long step overflows (footnote 5), and is then shortened
        return optimize.minimize(
            lambda params: -log_likelihood(params, counts, x, z),
            start,
            jac=lambda params: -scores(params, counts, x, z).sum(axis=0),
            method="BFGS",
            options={"gtol": 1e-4},
        )


def covariance(params: Floats, counts: Floats, x: Floats, z: Floats) -> Floats:
    """Return the inverse of the scores' outer product: the BHHH estimate of the variance."""
    each = scores(params, counts, x, z)
    return linalg.inv(each.T @ each)


def _rates(params: Floats, x: Floats, z: Floats) -> tuple[Floats, Floats]:
    return rate(x, params[: x.shape[1]]), rate(z, params[x.shape[1] :])
