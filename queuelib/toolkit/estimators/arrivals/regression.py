"""What every method is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.model import design_matrix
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

    def variances(self, covariance: Floats) -> Floats:
        """Return the variances of the rates and the total, given the coefficients' covariance."""
        return np.diag(self.rates_and_total(self.rates_and_total(covariance).T))


@dataclass(frozen=True)
class Solution:
    """A method's coefficients, and what intervals for the rates and the total are made from.

    `unconstrained` has the `variance` (rates, then total), which grows by `slope` for each unit
    that the true value rises. The free coefficients solve ``(left @ right).T @ residuals = 0``,
    where ``left, right = instruments``.
    """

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
