"""The result of `fit_sojourn`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.inputs import as_alpha, as_numbers, as_shares
from queuelib.toolkit.estimators.result import Result
from queuelib.toolkit.estimators.sojourn import intervals
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.times import SECONDS, unit_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
ROWS = ["mean", *(f"{q:.0%}" for q in QUANTILES)]
SECOND = pd.Timedelta(seconds=1)


class Traffic(NamedTuple):
    """What a result keeps of its data. `net_entries` are entries less exits, by time."""

    passages: int
    arrival_rate: float
    net_entries: pd.Series


@dataclass(frozen=True, repr=False, eq=False)
class SojournResult(Result):
    """The estimated law of the time spent inside. Stays are Timedeltas if the times were dates.

    The `cdf` of the paper's methods can stop short of 1. Their `ppf` and `mean` put the rest at
    the longest gap that was used.

    Attributes
    ----------
    method : str
        As given, or "paired".
    r : int or None
        The rank of the arrival that the paper's methods measure back to.
    """

    method: str
    r: int | None
    _law: Histogram
    _estimate: intervals.Estimate | None
    _traffic: Traffic
    _mean_stands: bool = False
    _empties: bool = True

    _quantity = "the distribution of the stay"

    @property
    def mean(self) -> Any:
        """The mean stay."""
        return self._as_stays(self._mean)

    @property
    def mean_trusted(self) -> bool:
        """Whether the mean can be trusted, as by Little's law it may be when `trusted` is False."""
        return self.trusted or self._mean_stands

    @property
    def load(self) -> float:
        """The mean number inside: the arrival rate times the mean stay."""
        return self._traffic.arrival_rate * self._mean

    @property
    def params(self) -> pd.Series:
        """The mean stay and five quantiles."""
        return pd.Series(self._as_stays(np.append(self._mean, self._law.ppf(QUANTILES))), ROWS)

    @property
    def nobs(self) -> int:
        """The number of entries and exits given."""
        return self._traffic.passages

    def cdf(self, x: Any) -> Any:
        """The share of stays that last at most `x`, in the shape of `x`."""
        return _shaped_like(x, self._law.cdf(self._as_floats(x)))

    def ppf(self, q: Any) -> Any:
        """The shortest stay that a share `q` of stays do not exceed, in the shape of `q`."""
        return _shaped_like(q, self._as_stays(self._law.ppf(as_shares(q))))

    def band(self, x: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """``cdf`` between ``lower`` and ``upper``, which hold at all stays at once.

        The index is `x`, by default 201 stays that span the law. The paper's methods have none.
        """
        estimate = self._with_limits("band")
        limits = intervals.band(estimate, as_alpha(alpha), simultaneous=True)
        stays = self._usual_stays if x is None else self._as_floats(x)
        lower, upper = (np.interp(stays, estimate.law.edges, limit, left=0) for limit in limits)
        cdf = self._law.cdf(stays)
        columns = {"cdf": cdf, "lower": lower, "upper": np.maximum(upper, cdf)}
        return pd.DataFrame(columns, pd.Index(self._as_stays(stays), name="stay"))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean and five quantiles: ``estimate``, ``lower`` and ``upper``.

        The paper's methods have none. An upper limit that the data lack is ``inf``, or ``NaT``.
        """
        estimate, alpha = self._with_limits("conf_int"), as_alpha(alpha)
        quantiles = intervals.quantile_limits(estimate, QUANTILES, alpha)
        lower, upper = np.column_stack([intervals.mean_limits(estimate, alpha), quantiles])
        limits = {"lower": self._as_stays(lower), "upper": self._as_stays(upper)}
        return self.params.to_frame("estimate").assign(**limits)

    def summary(self) -> Summary:
        """The mean and quantiles, with any intervals, and any failed check."""
        facts: dict[str, object] = {"method": self.method, "mean number inside": self.load}
        if self._estimate is None:
            facts["r"], table = self.r, self.params.to_frame("estimate")
            lacking = 1 - self._law.levels[-1]
            note = f"The cdf stops {lacking:.3f} short of 1; that share is put at the longest gap."
            notes = [note] if lacking >= 0.0005 else []
        else:
            facts["by Little's law"] = self._little
            table = self.conf_int()
            notes = ["Intervals are 95%." if self.trusted else "The limits assume that model."]
            if self.mean_trusted and not self.trusted:
                notes.append("The mean does not lean on it, and its interval can be trusted.")
        if self._dated and self._mean >= 100:
            table = table.apply(lambda column: column.dt.round("s"))
        elif not self._dated:  # where the bins' edges happen to fall decides a fourth digit
            table = table.map(readable, digits=3)
        return self._summary("Time spent inside", facts, table, notes)

    def _draw(self, unit: str | None = None) -> "Figure":
        import matplotlib.pyplot as plt

        from queuelib.toolkit.estimators import plotting

        figure, (top, bottom) = plt.subplots(2, figsize=(8, 6), height_ratios=(1, 2.4))
        top.plot(plotting.drawable(self._traffic.net_entries), color="0.2", linewidth=0.7)
        top.set_ylabel("entries less\nexits, so far")
        plotting.label_time(top, self._traffic.net_entries.index)
        curve, label = self._curve(unit), f"estimate, with {plotting.interval_label(self.trusted)}"
        if self._estimate:
            plotting.draw_band(bottom, curve, label, "C0")
        else:
            bottom.plot(curve["cdf"], color="C0", label="estimate (this method has no interval)")
        if self._estimate and self.mean_trusted:
            mean = self._mean / (SECONDS[unit or unit_for(self._mean)] if self._dated else 1)
            bottom.axvline(mean, color="C1", label=f"mean stay, {mean:.3g} (trusted)")
        bottom.set(title="How long they stay", ylabel="share who have left by then")
        bottom.set_xlabel(str(curve.index.name))
        bottom.legend(loc="lower right")
        return figure

    def _curve(self, unit: str | None) -> pd.DataFrame:
        """The distribution function, with any band, by stays as plain numbers of `unit`."""
        stays = self._usual_stays
        curve = self.band() if self._estimate else pd.DataFrame({"cdf": self._law.cdf(stays)})
        if self._dated:
            unit = unit or unit_for(self._mean)
            stays = stays / SECONDS[unit]
        return curve.set_axis(pd.Index(stays, name=f"stay in {unit or 'time unit'}s"))

    @property
    def _usual_stays(self) -> Floats:
        return np.linspace(0, 1.2 * self._law.ppf(0.98), 201)

    @property
    def _dated(self) -> bool:
        return isinstance(self._traffic.net_entries.index, pd.DatetimeIndex)

    @property
    def _mean(self) -> float:
        return float((self._estimate or self._law).mean)

    @property
    def _little(self) -> Any:
        return self._as_stays(self._with_limits("plain estimate").little)

    def _with_limits(self, name: str) -> intervals.Estimate:
        if self._estimate is None:
            raise InputError(f'method="{self.method}" gives no {name}: use method="spectral"')
        return self._estimate

    def _as_stays(self, values: Floats | float) -> Any:
        if not self._dated:
            return values
        return pd.to_timedelta(np.where(np.isinf(values), np.nan, values)[()], unit="s")

    def _as_floats(self, x: Any) -> Floats:
        stays = pd.Series(np.ravel(x))
        if self._dated and len(stays):
            if pd.api.types.infer_dtype(stays) not in ("timedelta", "timedelta64"):
                raise InputError('x must be durations, as the times were dates: pd.Timedelta("2h")')
            stays = pd.to_timedelta(stays) / SECOND
        # An infinite stay is a fair question to ask of a distribution function.
        largest = np.finfo(float).max
        return as_numbers(stays.replace([-np.inf, np.inf], [-largest, largest]), "x", min_rows=0)


def _shaped_like(template: Any, values: Any) -> Any:
    if isinstance(template, pd.Series):
        return pd.Series(values, template.index)
    if np.ndim(template) == 0:
        return values[0]
    return values if np.ndim(template) == 1 else np.reshape(np.asarray(values), np.shape(template))
