"""What fit_arrivals returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.arguments import Floats
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.least_absolute import is_degenerate, optimal_ranges
from queuelib.toolkit.estimators.arrivals.smooth import Smooth
from queuelib.toolkit.estimators.arrivals.steps import Steps
from queuelib.toolkit.estimators.arrivals.surveys import Surveys
from queuelib.toolkit.estimators.inputs import as_alpha
from queuelib.toolkit.estimators.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Rows(NamedTuple):
    """The user's rows. `order` sorts those that have a count."""

    times: Floats
    counts: Floats
    order: NDArray[np.intp]
    labels: pd.Index
    names: tuple[str, str]  # of the times and the counts


@dataclass(frozen=True, repr=False, eq=False)
class ArrivalsResult(Result):
    """An arrival rate for each interval between `knots`, fitted by `method`.

    Under "smooth" the knots are a fine grid. A season's first interval ends at its first survey,
    and holds those who were already there. The rate between two seasons is NaN: nothing is
    claimed of it.
    """

    method: str
    knots: pd.Index
    _curve: Smooth | Steps
    _rows: Rows
    _surveys: Surveys
    _clock: Clock
    _stay: float

    _quantity = "the total arrivals"

    @property
    def params(self) -> pd.Series:
        """Arrivals per unit of time."""
        return self._by_interval(self._curve.rates, "rate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors of the rates, with no credit taken for the sign constraints."""
        return self._by_interval(self._curve.standard_errors, "standard_error")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each rate."""
        limits = self._curve.rate_limits(as_alpha(alpha))
        return pd.DataFrame(limits, self.params.index, ["lower", "upper"])

    @property
    def total(self) -> float:
        """Expected arrivals from the first knot to the last, leaving out any NaN rates."""
        return float(self._curve.totals(0.05)[-1, 0])

    def total_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return an interval for `total`. Under "smooth" it starts no lower than any count."""
        _, lower, upper = self._curve.totals(as_alpha(alpha))[-1]
        return float(lower), float(upper)

    @property
    def seasons(self) -> pd.DataFrame:
        """A row a season: its first and last survey, their number, and its total.

        The total has 95% limits, and the `trapezoid` estimate beside it. Only "smooth" tells
        seasons apart: the other methods have one row.
        """
        curve, parts, efficiency = self._curve, [self._surveys], 1.0
        if isinstance(curve, Smooth):
            parts, efficiency = [season.surveys for season in curve.seasons], curve.efficiency
        estimate, lower, upper = curve.totals(0.05)[:-1].T
        columns = {
            "from": self._clock.write(np.array([part.times[0] for part in parts])),
            "to": self._clock.write(np.array([part.times[-1] for part in parts])),
            "surveys": [len(part.times) for part in parts],
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
            "trapezoid": [part.area / self._stay / efficiency for part in parts],
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(parts) + 1, name="season"))

    @property
    def trapezoid(self) -> float:
        """The field's usual total: the area under the counts, over mean stay and efficiency.

        Counts are joined by straight lines within each of the `seasons`, and nothing is added
        before the first or after the last.
        """
        return float(self.seasons["trapezoid"].sum())

    @property
    def intercept(self) -> float:
        """The constant added to every mean, or 0 if none was asked for."""
        return self._curve.intercept

    @property
    def initial(self) -> float:
        """The expected number present at the first knot or, under "smooth", the first survey."""
        return self._curve.initial

    @property
    def nobs(self) -> int:
        """The number of counts, less any that are missing."""
        return len(self._rows.order)

    @property
    def fittedvalues(self) -> pd.Series:
        """The mean count for each row."""
        return pd.Series(self._means(self._rows.times), self._rows.labels, name="fitted")

    @property
    def resid(self) -> pd.Series:
        """Each count less its mean."""
        return (self._rows.counts - self.fittedvalues).rename("residual")

    @property
    def objective(self) -> float:
        """The sum of absolute ("l1"), squared ("l2"), or weighted squared residuals."""
        return self._curve.objective

    @property
    def dispersion(self) -> float | None:
        """The residuals' variance over what exact head-counts, or the standard errors, imply.

        None for "l1" and "l2". "smooth" expects field counts to exceed 1, and allows for it.
        """
        return self._curve.dispersion

    @property
    def fit_pvalue(self) -> float | None:
        """The chance of so large a `dispersion`. None if the data have no scale to judge it by."""
        return self._curve.fit_pvalue

    def predict(self, times: Any) -> Floats:
        """Return the mean count at `times`, if nobody arrives after the last knot.

        Under "smooth" it is what a survey would see, and NaN between seasons.
        """
        times = self._clock.parse([times] if pd.api.types.is_scalar(times) else times, "times")
        return self._means(self._clock.read(times, "times"))

    def sensitivity(self) -> pd.DataFrame:
        """Return the change in each rate (columns) for a unit rise in each count (rows).

        Weights, and rates held at zero, stay as they are. An "l1" fit responds only to the counts
        that it passes through, and if it is degenerate a rise and a fall may act differently.
        """
        if not isinstance(self._curve, Steps):
            raise ValueError("sensitivity is for rates in steps: use 'gls', 'l1' or 'l2'")
        changes = self._curve.sensitivity()
        by_row = np.zeros((len(self._rows.labels), changes.shape[1]))
        by_row[self._rows.order] = changes
        return pd.DataFrame(by_row, self._rows.labels, self.params.index)

    def diagnostics(self) -> dict[str, Any]:
        """Return, for "l1", each rate's `optimal_range` and the flags `unique` and `degenerate`."""
        if self.method != "l1" or not isinstance(self._curve, Steps):
            raise ValueError(f"diagnostics are for method 'l1': the {self.method!r} fit is unique")
        problem, coefficients = self._curve.problem, self._curve.solution.coefficients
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
        """Return the estimates, their intervals and any warnings, as text or HTML."""
        curve, (lower, upper) = self._curve, map(readable, self.total_conf_int())
        limits = "95% interval" if self.trusted else "if the model held,"
        facts = {
            "Measurements": self.nobs,
            "Missing counts": len(self._rows.labels) - self.nobs or None,
            "Rates are per": None if self._clock.origin is None else self._clock.unit,
            "Total input": f"{readable(self.total)} ({limits} {lower} to {upper})",
        }
        notes = []
        if isinstance(curve, Smooth):
            facts["By the trapezoid rule"] = self.trapezoid
            table = self.seasons
            notes.append(curve.scope)
            if len(table) > 1:
                notes.append("Nothing is claimed between seasons.")
        else:
            facts["Present at the first knot"] = self.initial if curve.problem.warm_up else None
            facts["Intercept"] = self.intercept if curve.problem.intercept else None
            facts |= {"Dispersion": self.dispersion, "P-value of the fit": self.fit_pvalue}
            table = pd.concat([self.params, self.bse, self.conf_int()], axis="columns")
        if self.method in ("l1", "l2"):
            notes.append("Intervals assume independent errors of one variance, unlike a queue's.")
        facts = {name: value for name, value in facts.items() if value is not None}
        return self._summary(f"Arrival rates by {self.method}", facts, table, notes)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.arrivals.plot import plot_arrivals

        rates = pd.concat([self.params, self.conf_int()], axis="columns")
        shown = self._surveys, self._means, rates, self._curve.knots, self._clock
        return plot_arrivals(*shown, names=self._rows.names, trusted=self.trusted)

    def _means(self, times: Floats) -> Floats:
        distinct, row = np.unique(times, return_inverse=True)
        return self._curve.predict(distinct)[row]

    def _by_interval(self, values: Floats, name: str) -> pd.Series:
        intervals = pd.IntervalIndex.from_breaks(self.knots, name="interval")
        return pd.Series(values, intervals, name=name, copy=True)
