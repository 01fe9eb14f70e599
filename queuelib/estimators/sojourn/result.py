"""The result of `fit_sojourn`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuelib.estimators.inputs import as_alpha, as_numbers, refuse
from queuelib.estimators.sojourn import intervals
from queuelib.estimators.sojourn.histogram import Histogram
from queuelib.estimators.sojourn.spectral import Estimate
from queuelib.papers.arguments import Floats
from queuelib.summary import Summarised, Summary

QUANTILES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
ROWS = ["mean", *(f"{q:.0%}" for q in QUANTILES)]
SECOND = pd.Timedelta(seconds=1)


@dataclass(frozen=True, repr=False, eq=False)
class SojournResult(Summarised):
    """The estimated law of the time spent inside. Stays are Timedeltas if the times were dates.

    Attributes
    ----------
    method : str
    r : int or None
        The rank of the arrival that the paper's methods measure back to.
    """

    method: str
    r: int | None
    _law: Histogram
    _spectral: Estimate | None
    _checks: pd.DataFrame
    _arrival_rate: float
    _dated: bool

    @property
    def mean(self) -> Any:
        """The mean stay."""
        return self._as_stays(self._mean)

    @property
    def load(self) -> float:
        """The mean number inside: the arrival rate times the mean stay."""
        return self._arrival_rate * self._mean

    @property
    def checks(self) -> pd.DataFrame:
        """A row an assumption: ``value``, its ``limit``, ``ok`` and a failure's ``meaning``."""
        return self._checks.copy()

    def cdf(self, x: Any) -> Any:
        """The share of stays that last at most `x`, in the shape of `x`."""
        return _shaped_like(x, self._law.cdf(self._as_floats(x)))

    def ppf(self, q: Any) -> Any:
        """The shortest stay that a share `q` of stays do not exceed, in the shape of `q`."""
        shares = as_numbers(np.ravel(q), "q", min_rows=0)
        refuse(shares, "q", (shares < 0) | (shares > 1), "is not a share: give one from 0 to 1")
        return _shaped_like(q, self._as_stays(self._law.ppf(shares)))

    def band(self, x: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """``cdf`` between ``lower`` and ``upper``, which hold at all stays at once.

        The index is `x`, by default 201 stays that span the law.
        """
        estimate = self._needs_spectral("band")
        limits = intervals.band(estimate, as_alpha(alpha), simultaneous=True)
        stays = np.linspace(0, 1.2 * self._law.ppf(0.98), 201) if x is None else self._as_floats(x)
        lower, upper = (np.interp(stays, estimate.law.edges, limit, left=0) for limit in limits)
        cdf = self._law.cdf(stays)
        columns = {"cdf": cdf, "lower": lower, "upper": np.maximum(upper, cdf)}
        return pd.DataFrame(columns, pd.Index(self._as_stays(stays), name="stay"))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean and five quantiles: ``estimate``, ``lower`` and ``upper``."""
        estimate, alpha = self._needs_spectral("conf_int"), as_alpha(alpha)
        quantiles = intervals.quantile_limits(estimate, QUANTILES, alpha)
        lower, upper = np.column_stack([intervals.mean_limits(estimate, alpha), quantiles])
        return self._estimates().assign(lower=self._as_stays(lower), upper=self._as_stays(upper))

    def summary(self) -> Summary:
        """The mean and quantiles, with intervals under "spectral", and any failed check."""
        facts: dict[str, object] = {"method": self.method, "mean number inside": self.load}
        if self._spectral is None:
            facts["r"], table = self.r, self._estimates()
            lacking = 1 - self._law.levels[-1]
            note = f"The cdf stops {lacking:.3f} short of 1; that share is put at the longest gap."
            notes = [note] if lacking >= 0.0005 else []
        else:
            record = self._spectral.record
            facts["used"] = f"{len(record.arrivals):,} entries and {len(record.departures):,} exits"
            table, notes = self.conf_int(), ["Intervals are 95%."]
        notes += [f"Warning: {text}." for text in self._checks.loc[~self._checks["ok"], "meaning"]]
        if self._dated and self._mean >= 100:
            table = table.apply(lambda column: column.dt.round("s"))
        return Summary("Time spent inside", facts, table, notes)

    @property
    def _mean(self) -> float:
        return float((self._spectral or self._law).mean)

    def _estimates(self) -> pd.DataFrame:
        stays = np.append(self._mean, self._law.ppf(QUANTILES))
        return pd.DataFrame({"estimate": self._as_stays(stays)}, ROWS)

    def _needs_spectral(self, name: str) -> Estimate:
        if self._spectral is None:
            raise ValueError(f'method="{self.method}" gives no {name}: use method="spectral"')
        return self._spectral

    def _as_stays(self, values: Floats | float) -> Any:
        if not self._dated:
            return values
        return pd.to_timedelta(np.where(np.isinf(values), np.nan, values)[()], unit="s")

    def _as_floats(self, x: Any) -> Floats:
        stays = pd.Series(np.ravel(x))
        if self._dated and len(stays):
            if pd.api.types.infer_dtype(stays) not in ("timedelta", "timedelta64"):
                raise ValueError('x must be durations, as the times were dates: pd.Timedelta("2h")')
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
