"""Patterson's goal programme (eq. 10): least absolute deviations, and its diagnostics."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals.least_squares import fit_l2
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution

ZERO = 1e-9  # as a share of the largest count
MAX_DIAGNOSED_CELLS = 100_000_000


def fit_l1(problem: Problem) -> Solution:
    """Minimise the sum of absolute residuals. Under normal errors its variance is pi/2 of L2's."""
    design, counts = problem.design, problem.counts
    coefficients = least_absolute(design, counts, problem.nonnegative)
    misses = np.abs(counts - design @ coefficients)
    squares = fit_l2(problem)
    met_exactly = sparse.diags_array(1.0 * (misses <= ZERO * counts.max())) @ design
    return replace(
        squares,
        coefficients=coefficients,
        unconstrained=coefficients,
        variance=np.pi / 2 * squares.variance,
        instruments=(met_exactly, np.eye(len(coefficients))),
        objective=float(misses.sum()),
    )


def least_absolute(
    design: sparse.csr_array, counts: Floats, nonnegative: NDArray[np.bool_]
) -> Floats:
    """Minimise ``sum |counts - design @ b|`` exactly, with ``b[nonnegative] >= 0``.

    Summing rows whose residuals share a sign leaves the objective unchanged. So solve for sums
    of rows, split each group of mixed sign, and repeat until none is left (Park and Klabjan's
    aggregate and iterative disaggregate): the programmes stay small however many rows there are.
    """
    design, counts, units = _standardise(design, counts)
    rows = len(counts)
    group = np.arange(rows) * min(rows, max(500, 4 * len(units), 5 * math.isqrt(rows))) // rows
    sums, totals = _sum_rows(design, group), np.bincount(group, counts).astype(float)
    while True:
        coefficients, _ = _solve(sums, totals, nonnegative)
        residuals = counts - design @ coefficients
        above, below = residuals > 1e-12, residuals < -1e-12
        mixed = (np.bincount(group, above) > 0) & (np.bincount(group, below) > 0)
        if not mixed.any():
            return coefficients * units
        moved = np.flatnonzero(mixed[group])
        halves = 2 * (np.cumsum(mixed) - 1)[group[moved]] + above[moved]
        group = (np.cumsum(~mixed) - 1)[group]
        group[moved] = np.sum(~mixed) + halves
        sums = sparse.vstack([sums[~mixed], _sum_rows(design[moved], halves)], format="csr")
        totals = np.r_[totals[~mixed], np.bincount(halves, counts[moved])]


def _sum_rows(design: sparse.csr_array, group: NDArray[np.intp]) -> sparse.csr_array:
    return (
        sparse.csc_array((np.ones(len(group)), group, np.arange(len(group) + 1))).tocsr() @ design
    )


def diagnose(fit: Solution) -> tuple[Floats, bool]:
    """Return each rate's extremes over all optimal solutions, and whether `fit` is degenerate.

    By complementary slackness, a solution is optimal if and only if each residual has the sign
    of its price, is zero where the price is inside (-1, 1), and each costly rate is zero.
    A degenerate solution meets more constraints exactly than it takes to fix a vertex.
    """
    design, counts, nonnegative = fit.problem.design, fit.problem.counts, fit.problem.nonnegative
    exact = np.abs(counts - design @ fit.coefficients) <= ZERO * counts.max()
    degenerate = exact.sum() + np.sum(fit.coefficients[nonnegative] == 0) > len(nonnegative)
    if design.shape[0] * design.shape[1] ** 2 > MAX_DIAGNOSED_CELLS or len(counts) > 100_000:
        raise InputError(
            f"diagnostics take up to 100,000 rows, and rows x rates x rates up to "
            f"{MAX_DIAGNOSED_CELLS:,}: fit fewer rows or use fewer knots"
        )
    design, counts, units = _standardise(design, counts)
    _, prices = _solve(design, counts, nonnegative)
    met, costly = np.abs(prices) < 1 - 1e-7, design.T @ prices < -1e-7
    signs = sparse.diags_array(np.sign(prices[~met]))
    face = {
        "A_ub": signs @ design[~met],
        "b_ub": signs @ counts[~met],
        "A_eq": design[met],
        "b_eq": counts[met],
        "bounds": np.c_[np.where(nonnegative, 0, -np.inf), np.where(costly, 0, np.inf)],
    }
    ends = [[_optimum(way * one, **face).x @ one for way in (1, -1)] for one in np.eye(len(units))]
    return (np.array(ends) * units[:, None] + 0.0)[fit.problem.reported], bool(degenerate)


def _standardise(
    design: sparse.csr_array, counts: Floats
) -> tuple[sparse.csr_array, Floats, Floats]:
    """Scale columns and counts to at most 1, because the solver's tolerances are absolute."""
    columns, largest = design.max(axis=0).toarray().ravel(), counts.max() or 1.0
    return design @ sparse.diags_array(1 / columns), counts / largest, largest / columns


def _solve(
    design: sparse.csr_array, counts: Floats, nonnegative: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Return the coefficients and each row's price, from the dual of the goal programme."""
    columns, zeros = design.T.tocsr(), np.zeros(design.shape[1])
    dual = _optimum(
        -counts,
        A_ub=columns[nonnegative],
        b_ub=zeros[nonnegative],
        A_eq=columns[~nonnegative],
        b_eq=zeros[~nonnegative],
        bounds=(-1, 1),
    )
    coefficients = np.empty(design.shape[1])
    coefficients[nonnegative] = np.maximum(-dual.ineqlin.marginals, 0)
    coefficients[~nonnegative] = -dual.eqlin.marginals
    return coefficients + 0.0, dual.x


def _optimum(costs: Floats, **constraints: object) -> OptimizeResult:
    options = {"dual_feasibility_tolerance": ZERO, "presolve": False}
    solution = linprog(costs, **constraints, method="highs-ds", options=options)
    if not solution.success:
        raise InputError("knots: the goal programme is too ill-conditioned to solve: use fewer")
    return solution
