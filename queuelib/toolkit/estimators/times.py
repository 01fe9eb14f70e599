"""Dates and lengths of time: telling them from numbers, comparing them, and stepping on."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.arguments import as_scalar
from queuelib.errors import InputError
from queuelib.toolkit.estimators.inputs import (
    MAX_ROWS,
    as_times,
    refuse,
)

NO_DATE = "1970-01-01"  # stands in where a file has only times of day
DATE_KINDS = ("datetime64", "period", "date", "datetime")
SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def is_dated(values: Any) -> bool:
    """Say whether `values` is a pandas object whose rows carry their own dates."""
    return isinstance(values, pd.Series | pd.DataFrame) and values.index.inferred_type in DATE_KINDS


def looks_dated(labels: Any) -> bool:
    """Say whether `labels` begin with text such as 2024-01-31 or 1/31/24."""
    return any(re.match(r"\d+[-/.]\d+[-/.]\d|\d{4}[-/]\d", str(first)) for first in labels[:1])


def stamp(time: Any) -> str:
    """Write a time briefly, with no clock at midnight."""
    if not isinstance(time, pd.Timestamp):
        return f"{time:.10g}"
    return f"{time:%Y-%m-%d %H:%M}".removeprefix(f"{NO_DATE} ").removesuffix(" 00:00")


def as_dates(index: Any) -> pd.DatetimeIndex:
    """Return the dates of a DatetimeIndex or a PeriodIndex."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def refuse_too_many(periods: float, name: str, cure: str) -> None:
    """Raise if `periods` is more than a fit may have."""
    if periods > MAX_ROWS:
        raise InputError(
            f"{name} span {periods:,.0f} periods, over the limit of {MAX_ROWS:,}: {cure}"
        )


def in_date_order(values: Any, name: str) -> Any:
    """Sort dated rows, refusing a missing or repeated date."""
    if values.index.dtype == object:
        values = values.set_axis(as_times(values.index, f"{name} index"))
    rows = pd.Series(values.index)
    refuse(rows, f"{name} index", values.index.isna(), "is a missing date: fill it in")
    refuse(rows, f"{name} index", values.index.duplicated(), "is repeated: give one row a date")
    return values.sort_index()


def labels_from(first: Any, step: Any, count: int) -> pd.Index:
    """Return `count` labels, `step` apart: numbers, periods or dates."""
    if isinstance(first, pd.Period):
        return pd.PeriodIndex.from_ordinals(
            first.ordinal + step.n * np.arange(count), freq=first.freq
        )
    if not isinstance(first, pd.Timestamp):
        return pd.Index(first + step * np.arange(count))
    if isinstance(step, pd.offsets.Tick) and not isinstance(step, pd.offsets.Day):
        return pd.date_range(first, periods=count, freq=step)
    wall = first.tz_localize(None)
    if type(step) is pd.DateOffset:  # each from the first, or a short month would shift the rest
        dates = pd.DatetimeIndex([wall + step * number for number in range(count)])
    else:
        dates = pd.date_range(wall, periods=count, freq=step)
    return on_clock(dates, first.tz)


def on_clock(dates: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Read dates on a zone's clock: a repeated time as its first, a skipped one as the next."""
    summer = np.full(len(dates), True)
    return dates.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def spelt_dates(values: Any, name: str, zone: Any) -> Any:
    """Read any text in a list as a date written year first, in `zone` unless it states one."""
    if not isinstance(values, list | tuple):
        return values

    def read(text: str) -> pd.Timestamp:
        date = pd.to_datetime(text, format="ISO8601", errors="coerce")
        if pd.isna(date):
            raise InputError(f"{name} has {text!r}: give dates year first, as in '2024-01-31'")
        return date if date.tz else on_clock(pd.DatetimeIndex([date]), zone)[0]

    return [read(value) if isinstance(value, str) else value for value in values]


def period_length(period: Any, dated: bool) -> Any:
    """Read the `period` argument: a number for numeric times, else a length of time."""
    if not dated:
        return as_scalar(1 if period is None else period, "period", above=0)
    if period is None:
        return pd.offsets.Day()
    try:
        if isinstance(period, str | datetime.timedelta | np.timedelta64 | pd.offsets.BaseOffset):
            step = pd.tseries.frequencies.to_offset(
                pd.Timedelta(period) if isinstance(period, np.timedelta64) else period
            )
            if step.nanos > 0:
                return step
    except ValueError:
        pass
    raise InputError(
        f"period is {period!r}: give a length of time such as '1h' or '7D' "
        "(for calendar months, pass covariates indexed by month)"
    )


def length_of(step: Any) -> tuple[float, str]:
    """Write the step of a grid as a number of units, such as ``(30, "minute")``."""
    if not isinstance(step, pd.offsets.BaseOffset):
        return step, "time unit"
    if isinstance(step, pd.offsets.BusinessDay):
        return step.n, "working day"
    if isinstance(step, pd.offsets.Tick | pd.offsets.Day):
        seconds = step.nanos / 1e9
        unit = next((unit for unit, size in SECONDS.items() if seconds % size == 0), "second")
        return seconds / SECONDS[unit], unit
    kind = type(step).__name__.lower()
    unit = next((unit for unit in ("week", "quarter", "year", "hour") if unit in kind), "month")
    return step.n, unit


def in_words(step: Any) -> str:
    """Write the step of a grid as "day", or "30 minutes"."""
    size, unit = length_of(step)
    return unit if size == 1 else f"{size:g} {unit}s"


def unit_for(seconds: float) -> str:
    """Choose a unit in which a length of time is easy to read."""
    fitting = (unit for unit in ("day", "hour", "minute") if seconds >= 3 * SECONDS[unit])
    return next(fitting, "second")


def same_clock(times: Any, name: str, other: Any, other_name: str, cure: str = "") -> None:
    """Refuse two sets of times that cannot be compared: numbers, datetimes, zoned datetimes."""
    kind, other_kind = _kind_of_time(times), _kind_of_time(other)
    if kind != other_kind:
        raise InputError(
            f"{name} is not on the clock of {other_name}: it holds {kind}, against {other_kind}; "
            f"give both as one or the other{cure}"
        )


def _kind_of_time(times: Any) -> str:
    dtype = getattr(times, "dtype", None)
    if isinstance(times, pd.Timestamp) or getattr(dtype, "kind", "") == "M":
        zone = getattr(dtype or times, "tz", None)
        return "datetimes without a time zone" if zone is None else "datetimes with a time zone"
    return "numbers"


def far_from_the_rest(times: Any) -> NDArray[np.bool_]:
    """Mark the earliest and latest times, up to one in a hundred, that a void parts from the rest.

    A mistyped year does that. A void is over half as long as the rest, and ten times their widest
    gap, so the pause between two seasons is none.
    """
    values = pd.Series(times).reset_index(drop=True)
    known = values.dropna().sort_values()
    most = max(len(known) // 100, 1)
    rest = known.iloc[most:-most]
    if rest.nunique() < 6:
        return np.zeros(len(values), bool)
    void = max((rest.iloc[-1] - rest.iloc[0]) / 2, 10 * rest.diff().max())
    stretch = (known.diff() > void).cumsum()
    return np.asarray((stretch != stretch[rest.index[0]]).reindex(values.index, fill_value=False))


def are_few(odd: int, rows: int) -> bool:
    """Say whether that many odd rows can be slips: a single one, or up to a tenth."""
    return odd <= max(1, rows / 10)
