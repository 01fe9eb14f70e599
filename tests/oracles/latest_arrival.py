"""Nelgabatz's estimator as printed, in plain NumPy and SciPy."""

import numpy as np
from scipy.optimize import isotonic_regression


def raw_pairs(arrivals, departures, r, outside="discard"):
    """The sorted gaps Z and eq. 5 at each."""
    rate = 1 / np.diff(arrivals).mean()
    departures = departures[departures <= arrivals[-1]]
    index = np.searchsorted(arrivals, departures) - r
    gaps = np.sort(departures[index >= 0] - arrivals[index[index >= 0]])
    empirical = np.searchsorted(gaps, gaps, side="right") / len(gaps)
    mean = rate * gaps
    term, head = np.exp(-mean), 0.0
    for j in range(1, r):
        head, term = head + term, term * mean / j
    values = 1 - (1 - empirical - head) / term
    if outside == "clip":
        return gaps, np.clip(values, 0, 1)
    inside = (values >= 0) & (values <= 1)
    return gaps[inside], values[inside]


def error(points, fitted, cdf):
    """The sup error of the step function through these points."""
    truth = cdf(points)
    before = np.concatenate([[0], fitted[:-1]])
    return max(np.abs(fitted - truth).max(), np.abs(before - truth).max(), 1 - fitted[-1])


def isotonic_error(arrivals, departures, r, cdf):
    """The study's work for one sample and one r."""
    gaps, values = raw_pairs(arrivals, departures, r)
    return error(gaps, isotonic_regression(values).x, cdf)
