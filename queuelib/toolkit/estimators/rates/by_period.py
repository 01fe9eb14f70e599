"""What the results of all three rate fits share: periods, each with a count and its mean."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from queuelib.toolkit.estimators.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class FitByPeriod(Result):
    """A fit of the mean stay to `nobs` observations, on periods of the length `period`."""

    nobs: int
    period: Any

    _quantity = "the mean stay"

    @property
    def fitted(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def fittedvalues(self) -> pd.Series:
        """The `expected` column of `fitted`."""
        return self.fitted["expected"]

    @property
    def resid(self) -> pd.Series:
        """Each count less its expected value."""
        return (self.fitted["observed"] - self.fittedvalues).rename("resid")
