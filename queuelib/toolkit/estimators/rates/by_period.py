"""What the results of all three rate fits share: periods, each with two rates and a count."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.summary import Summary
from queuelib.toolkit.estimators.checks import Check, at_most
from queuelib.toolkit.estimators.result import Result
from queuelib.toolkit.estimators.times import labels_from

SLACK = 0.05  # the share by which the plain mean stay may lie outside the interval
ARRIVALS = ["arrival_rate", "arrival_lower", "arrival_upper"]
EXITS = ["service_rate", "service_lower", "service_upper"]
STAYS = ["mean_stay", "stay_lower", "stay_upper"]


@dataclass(frozen=True, repr=False, eq=False)
class FitByPeriod(Result):
    """A fit of the mean stay to `nobs` observations, on periods of the length `period`."""

    nobs: int
    period: Any
    _index: pd.Index
    _counts: Floats  # at each edge, NaN where unknown
    _rates: Floats  # a row for arrivals, and one for exits

    _quantity = "the mean stay"

    @property
    def arrival_rate(self) -> pd.Series:
        """The mean number of arrivals in each period or, if they were given, its admissions."""
        return pd.Series(self._rates[0], self._index, name="arrival_rate", copy=True)

    @property
    def service_rate(self) -> pd.Series:
        """One over the mean stay, in each period."""
        return pd.Series(self._rates[1], self._index, name="service_rate", copy=True)

    @property
    def fitted(self) -> pd.DataFrame:
        """Each period's closing count, its mean under the fit, and Pearson's residual."""
        observed, (expected, variance) = self._counts[1:], self._moments()
        residual = (observed - expected) / np.sqrt(variance + 1e-9)
        columns = {"observed": observed, "expected": expected, "residual": residual}
        return pd.DataFrame(columns, self._index)

    @property
    def fittedvalues(self) -> pd.Series:
        """The `expected` column of `fitted`."""
        return self.fitted["expected"]

    @property
    def resid(self) -> pd.Series:
        """Each count less its expected value."""
        return (self.fitted["observed"] - self.fittedvalues).rename("resid")

    def _moments(self) -> Any:
        raise NotImplementedError

    def _labels_ahead(self, steps: int) -> pd.Index:
        index, step = self._index, self.period
        if index.dtype.kind in "iuf" and len(index) > 1:
            step = index[-1] - index[-2]
        elif index.dtype.kind not in "iuf" and not isinstance(step, pd.offsets.BaseOffset):
            return pd.RangeIndex(len(index) + 1, len(index) + steps + 1)
        return labels_from(index[-1], step, steps + 1)[1:].rename(index.name)

    def _by_period(self, arrival: Any, service: Floats) -> pd.DataFrame:
        """Tabulate both rates and the stay, from three rows for each: estimate, lower, upper."""
        with np.errstate(divide="ignore"):
            table = np.vstack([arrival, service, 1 / service[[0, 2, 1]]])
        return pd.DataFrame(table.T, self._index, [*ARRIVALS, *EXITS, *STAYS])

    def _summarise(self: Any, title: str, facts: dict[str, Any], note: str) -> Summary:
        length = getattr(self.period, "freqstr", self.period)
        facts = {"Periods": len(self._index), "Length of a period": length, **facts}
        table = pd.concat([self.params, self.bse, self.conf_int()], axis="columns")
        return self._summary(title, facts, table, [note])


def narrow_enough(limits: Any, cure: str) -> Check:
    """Check the limits of a mean stay: an interval that spans tenfold determines nothing."""
    lower, upper = map(float, limits)
    meaning = f"the stay's interval spans more than tenfold: {cure}"
    return at_most("the interval is of some use", upper / lower if lower else np.inf, 10, meaning)
