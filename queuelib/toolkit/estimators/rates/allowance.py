"""How far a log rate may be off if the model's less credible assumptions fail."""

import numpy as np

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.rates.checks import spent_hazard
from queuelib.toolkit.estimators.rates.newton import Optimum
from queuelib.toolkit.estimators.rates.pooling import Positions, cumulants, pool_periods


def without_poisson_noise(
    counts: Floats, seen: Positions, estimate: Optimum
) -> tuple[Floats, Floats]:
    """Re-estimate from the counts' mean alone, which bunching and miscounts leave as it is.

    The likelihood reads the turnover from the size of the jumps, and both faults enlarge those.
    This takes one step of instrumental variables from its maximum. The instrument for the count
    before is what was expected of that count, which is free of its error.

    Returns the step in the coefficients, and a square root of their covariance.
    """
    design, directions = estimate.design, estimate.identified
    before, after = counts[seen[:-1]], counts[seen[1:]]

    def law(coefficients: Floats) -> tuple[Floats, Floats]:
        return pool_periods(*design.rates(coefficients), seen)[:2]

    hazard, newcomers = law(estimate.coefficients)
    mean, variance, *_ = cumulants(before, hazard, newcomers)
    expected_before = np.r_[before[0], mean[:-1]]
    # A floor keeps the nearly certain counts of an empty system from taking all the weight.
    spread = np.sqrt(cumulants(expected_before, hazard, newcomers)[1] + variance.mean() / 10)
    slopes, instruments = np.empty((2, len(after), directions.shape[1]))
    for column, direction in enumerate(directions.T):
        moved_hazard, moved_newcomers = law(estimate.coefficients + 1e-6 * direction)
        staying = (np.exp(-moved_hazard) - np.exp(-hazard)) / 1e-6
        new = (moved_newcomers - newcomers) / 1e-6
        slopes[:, column] = (before * staying + new) / spread
        instruments[:, column] = (expected_before * staying + new) / spread
    basis = np.linalg.qr(instruments)[0]
    residual = (after - mean) / spread
    solve = directions @ np.linalg.pinv(basis.T @ slopes)
    return solve @ (basis.T @ residual), solve * np.sqrt(np.mean(residual**2))


def for_any_stay(
    starts: Floats, ends: Floats, window: tuple[float, float], estimate: Optimum
) -> Floats:
    """Return a root of the service coefficients' covariance, whatever the law of the stays.

    This is the sandwich estimate. A spell's score is the covariates at its exit, less their
    integral against mu over its stay.
    """
    design = estimate.design
    rows, service = design.matrix[:, design.split :], design.rates(estimate.coefficients)[1]
    last_period = np.clip(np.ceil(ends) - 1, 0, len(rows) - 1).astype(np.intp)
    at_exit = rows[last_period] * (ends <= window[1])[:, None]
    spent = [spent_hazard(starts, ends, window, service * covariate) for covariate in rows.T]
    scores = at_exit - np.column_stack(spent)
    root = estimate.root("hessian")[design.split :]
    return root @ root.T @ np.transpose(np.linalg.qr(scores, mode="r"))


def censoring_bias(
    starts: Floats, ends: Floats, window: tuple[float, float], service: Floats
) -> float:
    """Return the relative error that the stays cut by the window may leave in the mean stay.

    Time over exits gives a stay that is cut short a whole mean stay still to go. What it has in
    truth is judged from the stays that passed its age. Stays that are cut at the opening offset
    those cut at the close.
    """
    ages, ended = spent_hazard(starts, ends, window, service), ends <= window[1]
    if ended.all():
        return 0.0
    beyond = np.maximum(ages - np.quantile(ages[~ended], 0.75), 0)
    to_go = (beyond.sum() + 1) / (np.count_nonzero(beyond[ended]) + 1)
    unmatched = np.count_nonzero(~ended) - np.count_nonzero(starts < window[0])
    return float(abs(unmatched / ended.sum() * (to_go - 1)))
