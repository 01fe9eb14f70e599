"""What fit_arrivals returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.arrivals.allowances import Allowances
from queuelib.toolkit.estimators.arrivals.checks import Judged
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.least_absolute import diagnose
from queuelib.toolkit.estimators.arrivals.regression import Solution
from queuelib.toolkit.estimators.arrivals.smooth import Smooth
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

    Attributes
    ----------
    intercept
        The constant added to every mean, or 0 if none was asked for.
    initial
        The expected number present at the first knot or, under "smooth", the first survey.
    objective
        The sum of absolute ("l1"), squared ("l2"), or weighted squared residuals.
    dispersion, fit_pvalue
        The residuals' variance over what exact head-counts, or the standard errors, imply, and the
        chance of so much. None for "l1" and "l2", or if the data have no scale to judge it by.
        "smooth" expects field counts to exceed 1, and allows for it.
    """

    method: str
    knots: pd.Index
    intercept: float
    initial: float
    objective: float
    dispersion: float | None
    fit_pvalue: float | None
    _curve: Smooth | Solution
    _seasons: Sequence[Judged]
    _allowances: Allowances
    _rows: Rows
    _clock: Clock

    _quantity = "the total arrivals"

    @property
    def params(self) -> pd.Series:
        """Arrivals per unit of time."""
        return self._by_interval(self._curve.rates, "rate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors of the rates, with no credit taken for the sign constraints."""
        shared = self._curve.rates * np.sqrt(self._allowances.variance)
        return self._by_interval(np.hypot(self._curve.standard_errors, shared), "standard_error")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return an interval for each rate."""
        limits = self._curve.limits(as_alpha(alpha))[0]
        limits = self._allowances.widen(self._curve.rates, limits, alpha)
        return pd.DataFrame(limits, self.params.index, ["lower", "upper"])

    @property
    def total(self) -> float:
        """Expected arrivals from the first knot to the last, leaving out any NaN rates."""
        return float(self._curve.totals[-1])

    def total_conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return an interval for `total`. Under "smooth" it starts no lower than any count."""
        lower, upper = self._total_limits(as_alpha(alpha))[-1]
        return float(lower), float(upper)

    @property
    def seasons(self) -> pd.DataFrame:
        """A row a season: its first and last survey, their number, and its total.

        The total has 95% limits, the `trapezoid` estimate beside it, and whether that season alone
        is ``trusted``. Only "smooth" tells seasons apart: the other methods have one row.
        """
        times = [season.surveys.times for season in self._seasons]
        lower, upper = self._total_limits(0.05)[:-1].T
        columns = {
            "from": self._clock.write(np.array([each[0] for each in times])),
            "to": self._clock.write(np.array([each[-1] for each in times])),
            "surveys": list(map(len, times)),
            "estimate": self._curve.totals[:-1],
            "lower": lower,
            "upper": upper,
            "trapezoid": [season.trapezoid for season in self._seasons],
            "trusted": [Result(_checks=tuple(season.checks)).trusted for season in self._seasons],
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(times) + 1, name="season"))

    @property
    def trapezoid(self) -> float:
        """The field's usual total: the area under the counts, over mean stay and efficiency.

        Counts are joined by straight lines within each of the `seasons`, and nothing is added
        before the first or after the last.
        """
        return float(self.seasons["trapezoid"].sum())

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
        if not isinstance(self._curve, Solution):
            raise InputError("sensitivity is for rates in steps: use 'gls', 'l1' or 'l2'")
        changes = self._curve.sensitivity()
        by_row = np.zeros((len(self._rows.labels), changes.shape[1]))
        by_row[self._rows.order] = changes
        return pd.DataFrame(by_row, self._rows.labels, self.params.index)

    def diagnostics(self) -> dict[str, Any]:
        """Return, for "l1", each rate's `optimal_range` and the flags `unique` and `degenerate`."""
        if self.method != "l1" or not isinstance(self._curve, Solution):
            raise InputError(f"diagnostics are for method 'l1': the {self.method!r} fit is unique")
        ranges, degenerate = diagnose(self._curve)
        return {
            "optimal_range": pd.DataFrame(ranges, self.params.index, ["lowest", "highest"]),
            "unique": bool(np.ptp(ranges, axis=1).max() <= 1e-7 * np.abs(ranges).max()),
            "degenerate": degenerate,
        }

    def summary(self) -> Summary:
        """Return the estimates, their intervals and any warnings, as text or HTML."""
        lower, upper = map(readable, self.total_conf_int())
        limits = "95% interval" if self.trusted else "if the model held,"
        facts = {
            "Measurements": self.nobs,
            "Missing counts": len(self._rows.labels) - self.nobs or None,
            "Rates are per": None if self._clock.origin is None else self._clock.unit,
            "Total input": f"{readable(self.total)} ({limits} {lower} to {upper})",
            "By the trapezoid rule": self.trapezoid,
        }
        table, notes = self.seasons, [str(self._allowances)]
        if self.method != "smooth":
            facts["Present at the first knot"] = self.initial or None
            facts["Intercept"] = self.intercept or None
            facts |= {"Dispersion": self.dispersion, "P-value of the fit": self.fit_pvalue}
            table = pd.concat([self.params, self.bse, self.conf_int()], axis="columns")
        if self.method in ("l1", "l2"):
            notes.append("Intervals assume independent errors of one variance, unlike a queue's.")
        facts = {name: value for name, value in facts.items() if value is not None}
        return self._summary(f"Arrival rates by {self.method}", facts, table, notes)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.arrivals.plot import plot_arrivals

        rates = pd.concat([self.params, self.conf_int()], axis="columns")
        parts = [season.surveys for season in self._seasons]
        return plot_arrivals(self.seasons, parts, self._means, rates, self._clock, self._rows.names)

    def _total_limits(self, alpha: float) -> Floats:
        """Return the limits of each season's total, and then of their sum."""
        curve = self._curve
        limits = self._allowances.widen(curve.totals, curve.limits(alpha)[1], alpha)
        if isinstance(curve, Smooth):
            return np.maximum(limits, curve.least_limits(alpha))
        return limits

    def _means(self, times: Floats) -> Floats:
        distinct, row = np.unique(times, return_inverse=True)
        return self._curve.predict(distinct)[row]

    def _by_interval(self, values: Floats, name: str) -> pd.Series:
        intervals = pd.IntervalIndex.from_breaks(self.knots, name="interval")
        return pd.Series(values, intervals, name=name, copy=True)
