"""Plain versions of the mean, the covariance and the goal programme of head-counts."""

import numpy as np
from scipy.optimize import linprog


def exponential_integral(mean):
    return lambda u: -mean * np.expm1(-np.maximum(u, 0) / mean)


def plain_design(times, knots, integral):
    return -np.diff(integral(np.subtract.outer(times, knots)), axis=1)


def plain_covariance(times, knots, rates, integral):
    """Count those who came by the earlier time and are still there at the later one."""
    earlier, later = np.minimum.outer(times, times), np.maximum.outer(times, times)
    return sum(
        rate * (integral(later - np.minimum(a, earlier)) - integral(later - np.minimum(b, earlier)))
        for a, b, rate in zip(knots[:-1], knots[1:], rates, strict=True)
    )


def goal_programme(design, counts, nonnegative):
    """Solve Patterson's eq. 10 as printed, and return its least objective."""
    rows, rates = design.shape
    bounds = [(0 if sign else None, None) for sign in nonnegative] + [(0, None)] * 2 * rows
    costs = np.r_[np.zeros(rates), np.ones(2 * rows)]
    equations = np.c_[design, -np.eye(rows), np.eye(rows)]
    return linprog(costs, A_eq=equations, b_eq=counts, bounds=bounds).fun
