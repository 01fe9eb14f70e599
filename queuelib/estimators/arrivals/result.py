"""What fit_arrivals returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from queuelib.estimators.arrivals.clock import Clock
from queuelib.estimators.arrivals.least_absolute import is_degenerate, optimal_ranges
from queuelib.estimators.arrivals.least_squares import MISFIT_LEVEL
from queuelib.estimators.arrivals.model import MAX_CELLS
from queuelib.estimators.arrivals.regression import Estimate, Problem
from queuelib.estimators.inputs import as_alpha
from queuelib.papers.arguments import Floats
from queuelib.summary import Summarised, Summary, readable


@dataclass(frozen=True, repr=False, eq=False)
class ArrivalsResult(Summarised):
    """An arrival rate for each interval between `knots`, fitted by `method`."""

    method: str
    knots: pd.Index
    _problem: Problem
    _estimate: Estimate
    _clock: Clock
    _rank: NDArray[np.intp]  # where each of the user's rows went when sorted
    _index: pd.Index

    @property
    def params(self) -> pd.Series:
        """Arrivals per unit of time."""
        return self._by_interval(self._estimate.coefficients[self._problem.reported], "rate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors of the rates, with no credit taken for the sign constraints."""
        return self._by_interval(np.sqrt(self._estimate.variance[:-1]), "standard_error")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each rate."""
        return pd.DataFrame(self._limits(alpha)[:-1], self.params.index, ["lower", "upper"])

    @property
    def total(self) -> float:
        """Expected arrivals from the first knot to the last."""
        return float(self._problem.rates_and_total(self._estimate.coefficients)[-1])

    def total_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return an interval for `total`."""
        lower, upper = self._limits(alpha)[-1]
        return float(lower), float(upper)

    @property
    def intercept(self) -> float:
        """The constant added to every mean, or 0 if none was asked for."""
        return float(self._estimate.coefficients[-1]) if self._problem.intercept else 0.0

    @property
    def initial(self) -> float:
        """The expected number present at the first knot."""
        return float(self.predict(self.knots[:1])[0] - self.intercept) * self._problem.warm_up

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean count for each row."""
        fitted = self._problem.design @ self._estimate.coefficients
        return pd.Series(fitted[self._rank], self._index, name="fitted")

    @property
    def resid(self) -> pd.Series:
        """Each count less its mean."""
        return (self._problem.counts[self._rank] - self.fittedvalues).rename("residual")

    @property
    def objective(self) -> float:
        """The minimised sum: of absolute, squared, or weighted squared residuals."""
        return self._estimate.objective

    @property
    def dispersion(self) -> float | None:
        """For "gls", the residuals' variance over what the model or standard errors imply."""
        return self._estimate.dispersion

    @property
    def fit_pvalue(self) -> float | None:
        """The chance of so large a `dispersion`. None if the data have no scale to judge it by."""
        return self._estimate.fit_pvalue

    def predict(self, times: Any) -> Floats:
        """Return the mean count at `times`, if nobody arrives after the last knot."""
        times = self._clock.parse([times] if pd.api.types.is_scalar(times) else times, "times")
        distinct, row = np.unique(self._clock.read(times, "times"), return_inverse=True)
        return (self._problem.design_at(distinct) @ self._estimate.coefficients)[row]

    def sensitivity(self) -> pd.DataFrame:
        """Return the change in each rate (columns) for a unit rise in each count (rows).

        Weights, and rates held at zero, stay as they are. An "l1" fit responds only to the counts
        that it passes through, and if it is degenerate a rise and a fall may act differently.
        """
        problem, (left, right) = self._problem, self._estimate.instruments
        if len(self._rank) * right.shape[1] > MAX_CELLS:
            raise ValueError(f"sensitivity is limited to {MAX_CELLS:,} cells: use fewer knots")
        free = ~problem.nonnegative | (self._estimate.coefficients > 0)
        response = right[:, free].T @ (left.T @ problem.design).toarray()[:, free]
        changes = np.zeros_like(right)
        changes[:, free] = np.linalg.solve(response, right[:, free].T).T
        by_row = (left @ changes[:, problem.reported])[self._rank]
        return pd.DataFrame(by_row, self._index, self.params.index)

    def diagnostics(self) -> dict[str, Any]:
        """Return, for "l1", each rate's `optimal_range` and the flags `unique` and `degenerate`."""
        if self.method != "l1":
            raise ValueError(f"diagnostics are for method 'l1': the {self.method!r} fit is unique")
        problem, coefficients = self._problem, self._estimate.coefficients
        ranges = optimal_ranges(problem.design, problem.counts, problem.nonnegative)
        ranges = ranges[problem.reported]
        return {
            "optimal_range": pd.DataFrame(ranges, self.params.index, ["lowest", "highest"]),
            "unique": bool(np.ptp(ranges, axis=1).max() <= 1e-7 * np.abs(ranges).max()),
            "degenerate": is_degenerate(
                self.resid.to_numpy(), coefficients, problem.nonnegative, problem.counts.max()
            ),
        }

    def summary(self) -> Summary:
        lower, upper = map(readable, self.total_conf_int())
        facts = {
            "Measurements": len(self._rank),
            "Rates are per": None if self._clock.origin is None else self._clock.unit,
            "Total input": f"{readable(self.total)} (95% interval {lower} to {upper})",
            "Present at the first knot": self.initial if self._problem.warm_up else None,
            "Intercept": self.intercept if self._problem.intercept else None,
            "Dispersion": self.dispersion,
            "P-value of the fit": self.fit_pvalue,
        }
        notes = self._doubts()
        if self.method != "gls":
            notes.append("Intervals assume independent errors of one variance, unlike a queue's.")
        return Summary(
            f"Arrival rates by {self.method}",
            {name: value for name, value in facts.items() if value is not None},
            pd.concat([self.params, self.bse, self.conf_int()], axis="columns"),
            notes,
        )

    def _by_interval(self, values: Floats, name: str) -> pd.Series:
        intervals = pd.IntervalIndex.from_breaks(self.knots, name="interval")
        return pd.Series(values, intervals, name=name, copy=True)

    def _limits(self, alpha: float) -> Floats:
        """Solve ``(estimate - value)^2 = z^2 variance(value)`` for each rate and the total.

        The estimate here is the unconstrained one, because holding rates at zero biases their
        neighbours and the total. The limits are then stretched to hold the reported value.
        """
        problem, estimate = self._problem, self._estimate
        alpha = as_alpha(alpha)
        z = stats.t.isf(alpha / 2, estimate.degrees_of_freedom)
        reported = problem.rates_and_total(estimate.coefficients)
        centre = problem.rates_and_total(estimate.unconstrained)
        signs = problem.nonnegative[problem.reported]
        centre = np.maximum(centre, floor := np.where(np.r_[signs, signs.all()], 0, -np.inf))
        moved = np.maximum(centre, 0) - np.maximum(reported, 0)
        shift = z**2 * estimate.slope / 2
        variance = np.maximum(estimate.variance + estimate.slope * moved, 0)
        half = np.sqrt(z**2 * variance + shift**2)
        lower = np.clip(centre + shift - half, floor, reported)
        return np.c_[lower, np.maximum(centre + shift + half, reported)]

    def _doubts(self) -> list[str]:
        doubts = []
        if self.fit_pvalue is not None and self.fit_pvalue < MISFIT_LEVEL:
            doubts.append(
                f"The measurements have {readable(self.dispersion, 3)} times the expected variance "
                "about the fit, so the intervals were widened: check the service law and the knots."
            )
        problem = self._problem
        counted_too_early = problem.counts[problem.times <= problem.knots[0]].any()
        if self._estimate.started_full or (counted_too_early and not problem.intercept):
            doubts.append("Some seem to be present before the first knot: try empty_start=False.")
        if np.isinf(self._estimate.variance).any():
            doubts.append("No measurement is left over to estimate the error: use fewer knots.")
        return doubts
