"""The least sum of absolute deviations (L1, the paper's MSAD), by the goal programme of eq. 10.

Throughout, the first `nonnegative` rates are held at zero or more, and the others are free.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from queuelib.arguments import Floats

ZERO = 1e-7  # the solver's own tolerance


def goal_programme(design: Floats, counts: Floats, nonnegative: int) -> Floats:
    """Return the rates with the least sum of absolute residuals.

    Eq. 10, with no constant: minimise ``sum(u + v)`` subject to
    ``design @ rates - u + v = counts``, where u >= 0 is the fit's excess and v >= 0 its shortfall.
    """
    costs, equations, lowest = _programme(design, counts, nonnegative)
    return _minimise(costs, [equations], lowest)[: design.shape[1]]


def optimal_ranges(design: Floats, counts: Floats, nonnegative: int) -> Floats:
    """Return each rate's least and greatest value over all the optimal solutions of eq. 10."""
    costs, equations, lowest = _programme(design, counts, nonnegative)
    least_cost = costs @ _minimise(costs, [equations], lowest)
    optimal = [equations, LinearConstraint(costs, ub=least_cost + ZERO)]
    ranges = [
        [rate @ _minimise(sign * rate, optimal, lowest) for sign in (1, -1)]
        for rate in np.eye(design.shape[1], len(costs))
    ]
    return np.array(ranges)


def met_exactly(design: Floats, counts: Floats, rates: Floats) -> NDArray[np.bool_]:
    """Say which counts the fit passes through."""
    return np.abs(design @ rates - counts) < ZERO


def is_degenerate(design: Floats, counts: Floats, rates: Floats, nonnegative: int) -> bool:
    """Say whether a solution is primal degenerate, which is to have a basic variable of zero.

    It takes as many zeros as there are rates to fix a vertex, so any further zero is basic.
    """
    zeros = met_exactly(design, counts, rates).sum() + np.sum(rates[:nonnegative] < ZERO)
    return bool(zeros > len(rates))


def _programme(
    design: Floats, counts: Floats, nonnegative: int
) -> tuple[Floats, LinearConstraint, Floats]:
    """Lay out the costs, equations and lower bounds of the variables: the rates, u and v."""
    rows, rates = design.shape
    costs = np.r_[np.zeros(rates), np.ones(2 * rows)]
    equations = LinearConstraint(np.c_[design, -np.eye(rows), np.eye(rows)], counts, counts)
    lowest = np.zeros(len(costs))
    lowest[nonnegative:rates] = -np.inf
    return costs, equations, lowest


def _minimise(costs: Floats, constraints: list[LinearConstraint], lowest: Floats) -> Floats:
    # With no integer variable this is `linprog`, less most of its overhead.
    solution = milp(costs, constraints=constraints, bounds=Bounds(lowest))
    if not solution.success:
        raise ValueError(f"the goal programme has no solution: {solution.message}")
    return solution.x + 0.0  # no negative zeros
