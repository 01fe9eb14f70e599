"""The least sum of squared deviations (L2, the paper's MSSD), and the statistics of its run 3."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from queuelib.arguments import Floats


class Regression(NamedTuple):
    """A least-squares fit with no constant."""

    rates: Floats
    objective: float  # the sum of squared residuals
    r_squared: float  # about the mean of the counts
    p_value: float  # of the F test that every rate is zero
    rate_p_values: Floats  # of the two-sided t test that one rate is zero


def least_squares(design: Floats, counts: Floats) -> Floats:
    """Solve eq. 9 for the rates, of either sign, with the least sum of squared residuals."""
    return np.linalg.lstsq(design, counts)[0].astype(float)


def regress(design: Floats, counts: Floats) -> Regression:
    """Fit by least squares, and test the fit as if the errors were independent and normal."""
    rates = least_squares(design, counts)
    fitted = design @ rates
    objective = np.sum((counts - fitted) ** 2)
    freedom = len(counts) - len(rates)
    variance = objective / freedom
    standard_errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    return Regression(
        rates,
        objective,
        r_squared=1 - objective / np.sum((counts - counts.mean()) ** 2),
        p_value=stats.f.sf(fitted @ fitted / len(rates) / variance, len(rates), freedom),
        rate_p_values=2 * stats.t.sf(np.abs(rates) / standard_errors, freedom),
    )
