"""A rate that is constant between knots: build the regression, solve it, and give intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg, stats

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.gls import fit_counts
from queuelib.toolkit.estimators.arrivals.least_absolute import fit_l1
from queuelib.toolkit.estimators.arrivals.least_squares import fit_l2, fit_measurements, gram_matrix
from queuelib.toolkit.estimators.arrivals.model import MAX_CELLS
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.surveys import Surveys


@dataclass(frozen=True)
class Steps:
    """A solved regression. It takes the whole record for one season."""

    problem: Problem
    solution: Solution

    @property
    def knots(self) -> Floats:
        return self.problem.knots[int(self.problem.warm_up) :]

    @property
    def rates(self) -> Floats:
        return self.solution.coefficients[self.problem.reported]

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(self.solution.variance[:-1])

    @property
    def intercept(self) -> float:
        return float(self.solution.coefficients[-1]) if self.problem.intercept else 0.0

    @property
    def initial(self) -> float:
        if not self.problem.warm_up:
            return 0.0
        return float(self.predict(self.knots[:1])[0] - self.intercept)

    @property
    def objective(self) -> float:
        return self.solution.objective

    @property
    def dispersion(self) -> float | None:
        return self.solution.dispersion

    @property
    def fit_pvalue(self) -> float | None:
        return self.solution.fit_pvalue

    def predict(self, times: Floats) -> Floats:
        """Return the mean count at sorted `times`."""
        return self.problem.design_at(times) @ self.solution.coefficients

    def rate_limits(self, alpha: float) -> Floats:
        return self._limits(alpha)[:-1]

    def totals(self, alpha: float) -> Floats:
        """Return the total with its limits, for the one season and again for all together."""
        total = self.problem.rates_and_total(self.solution.coefficients)[-1]
        return np.tile(np.r_[total, self._limits(alpha)[-1]], (2, 1))

    def sensitivity(self) -> Floats:
        """Return the change in each rate (columns) for a unit rise in each count (rows)."""
        problem, (left, right) = self.problem, self.solution.instruments
        if len(problem.counts) * right.shape[1] > MAX_CELLS:
            raise ValueError(f"sensitivity is limited to {MAX_CELLS:,} cells: use fewer knots")
        free = ~problem.nonnegative | (self.solution.coefficients > 0)
        response = right[:, free].T @ (left.T @ problem.design).toarray()[:, free]
        changes = np.zeros_like(right)
        changes[:, free] = np.linalg.solve(response, right[:, free].T).T
        return left @ changes[:, problem.reported]

    def _limits(self, alpha: float) -> Floats:
        """Solve ``(estimate - value)^2 = z^2 variance(value)`` for each rate and the total.

        The estimate here is the unconstrained one, because holding rates at zero biases their
        neighbours and the total. The limits are then stretched to hold the reported value.
        """
        problem, solution = self.problem, self.solution
        z = stats.t.isf(alpha / 2, solution.degrees_of_freedom)
        reported = problem.rates_and_total(solution.coefficients)
        centre = problem.rates_and_total(solution.unconstrained)
        signs = problem.nonnegative[problem.reported]
        centre = np.maximum(centre, floor := np.where(np.r_[signs, signs.all()], 0, -np.inf))
        moved = np.maximum(centre, 0) - np.maximum(reported, 0)
        shift = z**2 * solution.slope / 2
        variance = np.maximum(solution.variance + solution.slope * moved, 0)
        half = np.sqrt(z**2 * variance + shift**2)
        lower = np.clip(centre + shift - half, floor, reported)
        return np.c_[lower, np.maximum(centre + shift + half, reported)]


def fit_steps(
    surveys: Surveys,
    law: Service,
    edges: Floats,
    labels: pd.Index,
    *,
    method: str,
    nonnegative: Any,
    intercept: bool,
    empty_start: bool | None,
) -> Steps:
    """Fit a rate between each pair of `edges`, which messages call by their `labels`."""
    times, counts = surveys.times, surveys.counts
    if empty_start is None:
        empty_start = intercept or not counts[times <= edges[0]].any()
    signs = _read_signs(nonnegative, len(edges) - 1)
    if not empty_start:
        edges, signs = np.r_[min(times[0], edges[0]) - law.reach, edges], np.r_[True, signs]
    signs = np.append(signs, False) if intercept else signs
    problem = Problem(times, counts, edges, law, signs, not empty_start, intercept)
    _refuse_unidentified(problem, labels)
    if surveys.errors is not None:
        return Steps(problem, fit_measurements(problem, surveys.errors))
    return Steps(problem, {"gls": fit_counts, "l1": fit_l1, "l2": fit_l2}[method](problem))


def _read_signs(nonnegative: Any, intervals: int) -> NDArray[np.bool_]:
    signs = np.asarray(nonnegative)
    if signs.dtype != bool or signs.shape not in [(), (intervals,)]:
        raise ValueError(
            f"nonnegative must be True, False, or {intervals} of them: one an interval"
        )
    return np.full(intervals, signs)


def _refuse_unidentified(problem: Problem, knots: pd.Index) -> None:
    unknowns, distinct = len(problem.nonnegative), 1 + np.count_nonzero(np.diff(problem.times))
    if unknowns > distinct:
        extra = " and those present at the start" if problem.warm_up else ""
        if problem.intercept:
            extra += " and a constant"
        raise ValueError(
            f"knots ask for more than {distinct} times of measurement can give "
            f"({len(knots) - 1} rates{extra}): use fewer knots"
        )
    gram = gram_matrix(problem.design)
    sizes = np.sqrt(np.diag(gram))
    weakest = int(np.argmin(sizes))
    if sizes[weakest] > 0:
        values, vectors = linalg.eigh(gram / np.outer(sizes, sizes), subset_by_index=[0, 0])
        if values[0] > 1e-12:
            return
        weakest = int(np.argmax(np.abs(vectors)))
    interval = weakest - problem.warm_up
    if not 0 <= interval < len(knots) - 1 or (problem.warm_up and problem.intercept):
        raise ValueError(
            "the counts cannot tell the rates from the intercept or from those present at the "
            "start: pass intercept=False or empty_start=True"
        )
    raise ValueError(
        f"knots: no count tells the rate from {knots[interval]} to {knots[interval + 1]} apart "
        "from the others: remove one of those knots"
    )
