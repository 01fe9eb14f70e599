"""Least squares for independent errors: Patterson's L2 criterion, and given standard errors."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse, stats

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution

MISFIT_LEVEL = 0.01
# Weights never take a level to be under this share of the average, lest a zero weigh infinitely.
FLOOR = 0.05


def gram_matrix(design: sparse.csr_array) -> Floats:
    """Return ``design.T @ design``, by dense products over stretches of rows."""
    gram = np.zeros((design.shape[1],) * 2)
    for start in range(0, design.shape[0], 4096):
        rows = design[start : start + 4096]
        used = np.flatnonzero(np.bincount(rows.indices))
        dense = rows[:, used].toarray()
        gram[np.ix_(used, used)] += dense.T @ dense
    return gram


def least_squares(
    gram: Floats, moment: Floats, nonnegative: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """Minimise ``b' gram b - 2 b' moment``, with the sign constraints and then without them."""
    try:
        root = linalg.cholesky(gram, lower=True)
    except linalg.LinAlgError:
        raise InputError("knots: the weighted counts do not fix every rate: use fewer") from None
    unconstrained = linalg.cho_solve((root, True), moment)
    if not (unconstrained[nonnegative] < 0).any():
        return unconstrained, unconstrained
    # The dual is a non-negative least squares problem too, and takes a step only for each zero.
    normals = linalg.solve_triangular(root, np.eye(len(gram))[:, nonnegative], lower=True)
    target = -root.T @ unconstrained
    prices, _ = optimize.nnls(normals / linalg.norm(normals, axis=0), target / linalg.norm(target))
    free = np.ones(len(gram), dtype=bool)
    free[nonnegative] = prices == 0
    solution = np.zeros(len(gram))
    solution[free] = linalg.cho_solve(linalg.cho_factor(gram[np.ix_(free, free)]), moment[free])
    return np.where(nonnegative, np.maximum(solution, 0), solution), unconstrained


def inverse(matrix: Floats) -> Floats:
    """Invert a positive definite matrix, however its rows are scaled."""
    return linalg.cho_solve(linalg.cho_factor(matrix), np.eye(len(matrix)))


def fit_l2(problem: Problem) -> Solution:
    """Minimise the sum of squared residuals, for errors of one unknown variance (eq. 1)."""
    return _weighted(problem, np.ones(len(problem.counts)), least_dispersion=0)[0]


def fit_measurements(problem: Problem, standard_errors: Floats) -> Solution:
    """Weight by ``1 / standard_errors**2``, adding variance if they cannot explain the scatter.

    What is added is proportional to the mean, as a count's variance is, and just large enough
    for the weighted sum of squares to equal its degrees of freedom.
    """
    estimate, chi_square = _weighted(problem, standard_errors**2, least_dispersion=1)
    spare = len(problem.counts) - len(estimate.coefficients)
    if spare == 0:
        return replace(estimate, degrees_of_freedom=np.inf)
    pvalue = float(stats.chi2.sf(chi_square, spare))
    if pvalue >= MISFIT_LEVEL:
        estimate = replace(estimate, degrees_of_freedom=np.inf)
    else:
        estimate = fit_l2(problem)
        for _ in range(8):
            fitted = problem.design @ estimate.coefficients
            variances = _with_scatter(standard_errors**2, problem.counts, fitted, spare)
            estimate, _chi_square = _weighted(problem, variances, least_dispersion=1)
    return replace(estimate, dispersion=chi_square / spare, fit_pvalue=pvalue)


def _with_scatter(variances: Floats, counts: Floats, fitted: Floats, spare: int) -> Floats:
    level, squares = np.maximum(fitted, FLOOR * counts.mean()), (counts - fitted) ** 2
    enough = 2 * np.sum(squares / level) / spare

    def excess(share: float) -> float:
        return np.sum(squares / (variances + share * enough * level)) - spare

    return variances + optimize.brentq(excess, 0, 1) * enough * level


def _weighted(
    problem: Problem, variances: Floats, *, least_dispersion: float
) -> tuple[Solution, float]:
    """Return the weighted fit, and the weighted sum of squares of the unconstrained one."""
    design, counts = problem.design, problem.counts
    gram = gram_matrix(sparse.diags_array(variances**-0.5) @ design)
    weighted = sparse.diags_array(1 / variances) @ design
    solutions = least_squares(gram, weighted.T @ counts, problem.nonnegative)
    objective, chi_square = (
        float(np.sum((counts - design @ b) ** 2 / variances)) for b in solutions
    )
    spare, identity = len(counts) - len(gram), np.eye(len(gram))
    dispersion = max(least_dispersion, chi_square / spare) if spare else least_dispersion or np.inf
    variance = np.diag(problem.rates_and_total(problem.rates_and_total(inverse(gram)).T))
    estimate = Solution(problem, *solutions, dispersion * variance, (weighted, identity), objective)
    return replace(estimate, degrees_of_freedom=spare or 1), chi_square
