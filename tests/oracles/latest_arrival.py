"""The error of Nelgabatz's plain estimator, with nothing compiled."""

import numpy as np
from scipy.optimize import isotonic_regression

from queuelib.papers.nelgabatz.latest_arrival import raw_estimate


def error(points, fitted, cdf):
    """The sup error of the step function through these points."""
    truth = cdf(points)
    before = np.concatenate([[0], fitted[:-1]])
    return max(np.abs(fitted - truth).max(), np.abs(before - truth).max(), 1 - fitted[-1])


def isotonic_error(arrivals, departures, r, cdf):
    """The study's work for one sample and one r."""
    gaps, values = raw_estimate(arrivals, departures, r)
    return error(gaps, isotonic_regression(values).x, cdf)
