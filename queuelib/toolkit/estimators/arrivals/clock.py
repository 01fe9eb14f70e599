"""Convert between the user's times, which may be datetimes, and plain numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.inputs import as_times, label
from queuelib.toolkit.estimators.times import same_clock, spelt_dates, stamp


@dataclass(frozen=True)
class Clock:
    """Datetimes count in `unit`s from `origin`. Numbers, with no origin, stay as they are."""

    origin: pd.Timestamp | None
    unit: pd.Timedelta

    @classmethod
    def of(cls, times: Floats | pd.DatetimeIndex, unit: Any) -> "Clock":
        try:
            length = pd.Timedelta(f"1{unit}" if str(unit).isalpha() else unit)
        except (TypeError, ValueError):
            length = pd.NaT
        if isinstance(unit, int | float) or not length > pd.Timedelta(0):
            raise InputError(f"unit is {unit!r}: give a fixed length of time, such as 'D' or 'min'")
        return cls(times.min() if isinstance(times, pd.DatetimeIndex) else None, length)

    def parse(self, values: Any, name: str) -> Any:
        """Turn a list such as ``["2024-01-31"]`` into datetimes, if this clock has them."""
        return values if self.origin is None else spelt_dates(values, name, self.origin.tz)

    def read(self, values: Any, name: str, min_rows: int = 1) -> Floats:
        """Return times as numbers."""
        times = as_times(values, name, min_rows=min_rows)
        same_clock(times, label(values, name), self.origin, "the times of the counts")
        if self.origin is None:
            return np.asarray(times)
        return np.asarray((times - self.origin) / self.unit)

    def write(self, numbers: Floats) -> pd.Index:
        """Return numbers as the user's kind of time."""
        if self.origin is None:
            return pd.Index(numbers, copy=True)
        microseconds = np.round(numbers * (self.unit / pd.Timedelta(1, "us"))).astype(np.int64)
        return self.origin + pd.to_timedelta(microseconds, unit="us")

    def between(self, ends: Floats) -> str:
        """Write two numbers as "from ... to ..."."""
        return "from {} to {}".format(*map(stamp, self.write(ends)))
