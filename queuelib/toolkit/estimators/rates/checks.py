"""Score tests of the model's assumptions, and what a rate may be if they fail unseen."""

from typing import NamedTuple

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.toolkit.estimators.rates.counts import pool_periods
from queuelib.toolkit.estimators.rates.newton import Optimum
from queuelib.toolkit.estimators.rates.stays import Stays

FLAG_BELOW = 0.01


class Steps(NamedTuple):
    """Each count `after` the one `before`: those `staying`, as a share, plus Poisson `newcomers`.

    The slopes have a row for each direction in which the fit could move the coefficients.
    """

    before: Floats
    after: Floats
    staying: Floats
    newcomers: Floats
    staying_slopes: Floats
    newcomer_slopes: Floats

    def moments(self, before: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the next count."""
        stayed = before * self.staying
        mean = stayed + self.newcomers
        return mean, mean - stayed * self.staying

    def shifts(self, before: Floats) -> Floats:
        """Return the slopes of that mean."""
        return before * self.staying_slopes + self.newcomer_slopes


def steps_between(counts: Floats, estimate: Optimum, directions: Floats) -> Steps:
    """Return the law at `estimate` of each count that is not NaN, and its slopes."""
    seen = np.flatnonzero(~np.isnan(counts))
    points = [estimate.coefficients, *(estimate.coefficients + 1e-6 * directions.T)]
    laws = np.empty((2, len(points), len(seen[1:])))
    for row, point in enumerate(points):
        hazard, laws[1, row], _ = pool_periods(estimate.design.rates(point), seen)
        laws[0, row] = np.exp(-hazard)
    laws[:, 1:] -= laws[:, :1]
    laws[:, 1:] /= 1e-6
    return Steps._make([counts[seen[:-1]], counts[seen[1:]], *laws[:, 0], *laws[:, 1:]])


def count_checks(steps: Steps) -> dict[str, tuple[float, float]]:
    """Test the one-step Pearson residuals r for ``E r^2 = 1`` and for no autocorrelation.

    A fit to counts soaks up much of any excess variance by shortening the stays, which would
    blind a plain chi-squared test. So each test is made orthogonal to the directions in which
    the fit could move (Neyman's C(alpha)), using the exact first four cumulants.
    Each gives a statistic and a standard normal score.
    """
    products, dispersion, correlation = _products(*steps)
    absorbed = np.linalg.lstsq(products[3:, 3:], products[3:, :3], 1e-14)[0]
    left = products[:3, :3] - products[:3, 3:] @ absorbed
    scores = left[0, 1:] / np.sqrt(np.maximum(left.diagonal()[1:], 1e-18))
    return {"dispersion": (dispersion, scores[0]), "autocorrelation": (correlation, scores[1])}


@kernel
def _products(
    before: Floats, after: Floats, staying: Floats, new: Floats, by_stay: Floats, by_new: Floats
) -> tuple[Floats, float, float]:
    """Return the inner products of the surprises, the two tested patterns and the fit's own.

    Each has a part for the mean and one for the spread. The two statistics follow.
    """
    terms = 3 + len(by_new)
    in_mean, in_spread, products = np.zeros(terms), np.zeros(terms), np.zeros((terms, terms))
    previous = weights = squares = lagged = size = 0.0
    for t in range(len(after)):
        stay, stayed = staying[t], before[t] * staying[t]
        binomial = stayed * (1 - stay)
        variance = binomial + new[t] + 1e-9  # an empty system with no arrivals has none
        spread, fourth = variance**0.5, variance - 6 * binomial * stay * (1 - stay)
        residual = (after[t] - stayed - new[t]) / spread
        skew = (variance - 2 * binomial * stay) / (variance * spread)
        width = max(2 + fourth / variance**2 - skew**2, 1e-6) ** 0.5
        weight = variance / (1 + variance)  # a nearly certain count has a wild residual
        in_mean[0], in_mean[2] = residual, weight * previous
        in_spread[0] = (residual**2 - 1 - skew * residual) / width
        in_spread[1] = weight * width
        for j in range(len(by_new)):
            shift = before[t] * by_stay[j, t] + by_new[j, t]
            widening = (shift - 2 * stayed * by_stay[j, t]) / variance
            in_mean[3 + j] = shift / spread
            in_spread[3 + j] = (widening - skew * shift / spread) / width
        for j in range(terms):
            for k in range(terms):
                products[j, k] += in_mean[j] * in_mean[k] + in_spread[j] * in_spread[k]
        lagged, previous = lagged + previous * weight * residual, weight * residual
        weights, squares, size = weights + weight, squares + previous * residual, size + previous**2
    return products, squares / weights, lagged / (size + 1e-300)


def without_poisson_noise(steps: Steps, directions: Floats) -> tuple[Floats, Floats]:
    """Re-estimate from the counts' mean alone, which bunching and miscounts leave as it is.

    The likelihood reads the turnover from the size of the jumps, and both faults enlarge those.
    This takes one step of instrumental variables from its maximum. The instrument for the count
    before is what was expected of that count, which is free of its error.

    Returns the step in the coefficients, and a square root of their covariance.
    """
    mean, variance = steps.moments(steps.before)
    expected_before = np.concatenate((steps.before[:1], mean[:-1]))
    # A floor keeps the nearly certain counts of an empty system from taking all the weight.
    spread = np.sqrt(steps.moments(expected_before)[1] + variance.mean() / 10)
    basis = np.linalg.qr((steps.shifts(expected_before) / spread).T)[0]
    residual = (steps.after - mean) / spread
    solve = np.linalg.lstsq(steps.shifts(steps.before) / spread @ basis, directions.T)[0].T
    return solve @ (residual @ basis), solve * np.sqrt(residual @ residual / len(residual))


def stay_check(stays: Stays, service: Floats) -> tuple[float, float]:
    """Test that the chance of leaving does not depend on the time already spent.

    Time is measured by the fitted integral of mu. The statistic is the mean age of those who
    leave over the mean age of those present: 1 for exponential stays, 2 for stays of one fixed
    length, and below 1 if stays vary more than exponential ones.
    """
    hazard, ended = stays.spent(service), stays.ends <= stays.followed[1]
    squares = np.sum(hazard**2)
    if stays.rounded:  # Sheppard's correction: each end's rounding adds 1/12
        rates = service[stays.ends[ended].astype(np.intp).clip(0, len(service) - 1)]
        squares -= min(np.sum(rates**2) / 6, squares / 2)
    age, age_at_exit = squares / (2 * hazard.sum()), hazard[ended].mean()
    beyond = hazard - age
    variance = (beyond**2 @ beyond + len(beyond) * age**3) / 3
    return age_at_exit / age, ended.sum() * (age_at_exit - age) / np.sqrt(variance)


def for_any_stay(stays: Stays, estimate: Optimum) -> tuple[Floats, float]:
    """Return a root of the service coefficients' covariance for any law of stay, and a likely bias.

    The first is the sandwich estimate. A spell's score is the covariates at its exit, less their
    integral against mu over its stay.

    The bias is relative. Time over exits gives a stay that is cut short a whole mean stay still
    to go. What it has in truth is judged from the stays that passed its age. Stays that are cut
    at the opening offset those cut at the close.
    """
    design, (since, until) = estimate.design, stays.followed
    rows, service = design.matrix[:, design.split :], design.rates(estimate.coefficients)[1]
    last_period = np.clip(np.ceil(stays.ends) - 1, 0, len(rows) - 1).astype(np.intp)
    ended, root = stays.ends <= until, estimate.root("hessian")[design.split :]
    spent = np.column_stack([stays.spent(service * covariate) for covariate in rows.T])
    scores = rows[last_period] * ended[:, None] - spent
    sandwich = root @ root.T @ np.transpose(np.linalg.qr(scores, mode="r"))
    if ended.all():
        return sandwich, 0.0
    beyond = np.maximum(spent[:, 0] - np.quantile(spent[~ended, 0], 0.75), 0)
    to_go = (beyond.sum() + 1) / (np.count_nonzero(beyond[ended]) + 1)
    unmatched = np.count_nonzero(~ended) - np.count_nonzero(stays.starts < since)
    return sandwich, float(abs(unmatched / ended.sum() * (to_go - 1)))
