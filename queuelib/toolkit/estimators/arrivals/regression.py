"""A rate in steps: the regression that every method is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals.model import MAX_CELLS, design_matrix
from queuelib.toolkit.estimators.arrivals.service import Service


@dataclass(frozen=True)
class Problem:
    """``counts = design @ coefficients + error``, Patterson's eq. 9, with `times` sorted.

    There is a coefficient for each interval between `knots`, then one for the intercept if
    there is one. With `warm_up`, the first interval only supplies those present at its end.
    """

    times: Floats
    counts: Floats
    knots: Floats
    service: Service
    nonnegative: NDArray[np.bool_]
    warm_up: bool
    intercept: bool

    def design_at(self, times: Floats) -> sparse.csr_array:
        design = design_matrix(times, self.knots, self.service)
        if not self.intercept:
            return design
        return sparse.hstack([design, sparse.csr_array(np.ones((len(times), 1)))], format="csr")

    @cached_property
    def design(self) -> sparse.csr_array:
        return self.design_at(self.times)

    @property
    def reported(self) -> slice:
        """Which coefficients are the user's rates."""
        return slice(int(self.warm_up), len(self.knots) - 1)

    def rates_and_total(self, coefficients: Floats) -> Floats:
        """Keep the user's rates along the first axis, and append the total input."""
        rates = coefficients[self.reported]
        return np.concatenate([rates, [np.diff(self.knots)[self.reported] @ rates]])


@dataclass(frozen=True)
class Solution:
    """A method's coefficients, and what intervals for the rates and the total are made from.

    `unconstrained` has the `variance` (rates, then total), which grows by `slope` for each unit
    that the true value rises. The free coefficients solve ``(left @ right).T @ residuals = 0``,
    where ``left, right = instruments``.
    """

    problem: Problem
    coefficients: Floats
    unconstrained: Floats
    variance: Floats
    instruments: tuple[sparse.csr_array, Floats]
    objective: float
    slope: Floats | float = 0.0
    degrees_of_freedom: float = np.inf
    dispersion: float | None = None
    fit_pvalue: float | None = None
    started_full: bool = False

    @property
    def knots(self) -> Floats:
        return self.problem.knots[int(self.problem.warm_up) :]

    @property
    def rates(self) -> Floats:
        return self.coefficients[self.problem.reported]

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(self.variance[:-1])

    @property
    def totals(self) -> Floats:
        """The total of the one season, and again for all together."""
        return self.problem.rates_and_total(self.coefficients)[[-1, -1]]

    @property
    def intercept(self) -> float:
        return float(self.coefficients[-1]) if self.problem.intercept else 0.0

    @property
    def initial(self) -> float:
        return float(self.predict(self.knots[:1])[0] - self.intercept)

    def predict(self, times: Floats) -> Floats:
        """Return the mean count at sorted `times`."""
        return self.problem.design_at(times) @ self.coefficients

    def sensitivity(self) -> Floats:
        """Return the change in each rate (columns) for a unit rise in each count (rows)."""
        problem, (left, right) = self.problem, self.instruments
        if len(problem.counts) * right.shape[1] > MAX_CELLS:
            raise InputError(f"sensitivity is limited to {MAX_CELLS:,} cells: use fewer knots")
        free = ~problem.nonnegative | (self.coefficients > 0)
        response = right[:, free].T @ (left.T @ problem.design).toarray()[:, free]
        changes = np.zeros_like(right)
        changes[:, free] = np.linalg.solve(response, right[:, free].T).T
        return left @ changes[:, problem.reported]

    def limits(self, alpha: float) -> tuple[Floats, Floats]:
        """Solve ``(estimate - value)^2 = z^2 variance(value)`` for the rates, and the `totals`.

        The estimate here is the unconstrained one, because holding rates at zero biases their
        neighbours and the total. The limits are then stretched to hold the reported value.
        """
        problem = self.problem
        z = stats.t.isf(alpha / 2, self.degrees_of_freedom)
        reported = problem.rates_and_total(self.coefficients)
        centre = problem.rates_and_total(self.unconstrained)
        signs = problem.nonnegative[problem.reported]
        centre = np.maximum(centre, floor := np.where(np.r_[signs, signs.all()], 0, -np.inf))
        moved = np.maximum(centre, 0) - np.maximum(reported, 0)
        shift = z**2 * self.slope / 2
        variance = np.maximum(self.variance + self.slope * moved, 0)
        half = np.sqrt(z**2 * variance + shift**2)
        lower = np.clip(centre + shift - half, floor, reported)
        limits = np.c_[lower, np.maximum(centre + shift + half, reported)]
        return limits[:-1], limits[[-1, -1]]
