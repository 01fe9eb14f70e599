"""The periods of a fit: their dates and their covariates."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.estimators.inputs import (
    MAX_ROWS,
    as_covariates,
    as_numbers,
    as_times,
    label,
    refuse,
    row_label,
)
from queuelib.papers.arguments import Floats, as_scalar

_DATE_KINDS = ("datetime64", "period", "date", "datetime")
_SPARSEST = 31  # periods between typical rows; beyond this the dates are merely irregular


def is_dated(values: Any) -> bool:
    """Say whether `values` is a pandas object whose rows carry their own dates."""
    return (
        isinstance(values, pd.Series | pd.DataFrame) and values.index.inferred_type in _DATE_KINDS
    )


def looks_dated(labels: Any) -> bool:
    """Say whether `labels` begin with text such as 2024-01-31 or 1/31/24."""
    return any(re.match(r"\d+[-/.]\d+[-/.]\d|\d{4}[-/]\d", str(first)) for first in labels[:1])


def as_dates(index: Any) -> pd.DatetimeIndex:
    """Return the dates of a DatetimeIndex or a PeriodIndex."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def refuse_too_many(periods: float, name: str, cure: str) -> None:
    """Raise if `periods` is more than a fit may have."""
    if periods > MAX_ROWS:
        raise ValueError(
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


def regular_dates(index: Any, name: str) -> tuple[pd.Index, Any, NDArray[np.intp]]:
    """Find the coarsest calendar through sorted dates. Return it, its step and their places."""
    if len(index) < 2:
        raise ValueError(f"{name} has too few rows ({len(index)}): give at least 2")
    ticks, unit = _ticks(index)
    gaps = np.diff(ticks)
    stride = int(np.gcd.reduce(gaps))
    if np.median(gaps) > _SPARSEST * stride:
        odd = index[1:][np.argmax(gaps % np.sort(gaps)[len(gaps) // 2] > 0)]
        raise ValueError(f"{name}, row {odd}: the dates are not evenly spaced: round them")
    places = (ticks - ticks[0]) // stride
    refuse_too_many(places[-1], f"the dates of {name}", "correct the first or last date")
    step = pd.tseries.frequencies.to_offset(unit * stride)
    dates = index if len(index) > places[-1] else labels_from(index[0], step, places[-1] + 1)
    return dates.rename(index.name), step, places


def _ticks(index: Any) -> tuple[NDArray[np.intp], Any]:
    """Write dates as whole numbers of months, else of days on the wall clock, else of instants."""
    if isinstance(index, pd.PeriodIndex):
        return index.astype("int64").to_numpy(), index.freq.base
    wall = index.tz_localize(None)
    days = wall.to_numpy().astype("datetime64[D]")
    if np.ptp(wall.to_numpy() - days) == np.timedelta64(0) and wall.is_unique:
        months = days.astype("datetime64[M]").astype(np.intp)
        if wall.is_month_end.all():
            return months, pd.offsets.MonthEnd()
        if wall.day.min() == wall.day.max():
            return months, pd.DateOffset(months=1) if wall.day[0] > 1 else pd.offsets.MonthBegin()
        return days.astype(np.intp), pd.offsets.Day()
    return index.asi8, pd.Timedelta(1, index.unit)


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
            raise ValueError(f"{name} has {text!r}: give dates year first, as in '2024-01-31'")
        return date if date.tz else on_clock(pd.DatetimeIndex([date]), zone)[0]

    return [read(value) if isinstance(value, str) else value for value in values]


def rows_for(covariates: Any, name: str, *choices: pd.Index) -> Any:
    """Return the rows of `covariates` for the first choice of dates, if both are dated.

    A later choice is taken only if the covariates have exactly those dates.
    """
    if not is_dated(covariates):
        return covariates
    covariates = in_date_order(covariates, name)
    if not isinstance(choices[0], pd.DatetimeIndex | pd.PeriodIndex):
        return covariates
    have = as_dates(covariates.index)
    if (have.tz is None) != (as_dates(choices[0]).tz is None):
        raise ValueError(f"{name} and the other dates must all have a time zone or all have none")
    for dates in choices:
        rows = have.get_indexer(as_dates(dates))
        if rows.min() >= 0 and (dates is choices[0] or len(have) == len(dates)):
            return covariates.iloc[rows]
    absent = choices[0][np.argmin(have.get_indexer(as_dates(choices[0])))]
    raise ValueError(
        f"{label(covariates, name)} has no row for {row_label(absent)}: "
        "give a row for every period, also where nothing was observed"
    )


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
    raise ValueError(
        f"period is {period!r}: give a length of time such as '1h' or '7D' "
        "(for calendar months, pass covariates indexed by month)"
    )


class Covariates(NamedTuple):
    """One rate's covariates as they were given, and the names of their encoded columns."""

    name: str
    given: pd.DataFrame | None
    columns: list[str]

    def encode(self, values: Any, rows: int) -> Floats:
        """Encode `rows` further periods in the same way, after a constant."""
        if self.given is None or not self.columns:
            if values is not None and np.size(values):
                raise ValueError(f"{self.name} were not in the fit: leave them out")
            return np.ones((rows, 1))
        frame, titles = pd.DataFrame(values), self.given.columns
        if isinstance(values, pd.DataFrame) and not isinstance(titles, pd.RangeIndex):
            frame = frame[[title for title in titles if title in frame]]
        if frame.shape != (rows, len(titles)):
            unnamed = isinstance(titles, pd.RangeIndex)
            wanted = f"{len(titles)} to a row" if unnamed else ", ".join(map(repr, titles))
            raise ValueError(
                f"{self.name} must have {rows} rows, one for each period ahead, and the "
                f"columns of the fit: give {wanted}"
            )
        encoded = [np.ones(rows)]
        for (title, past), (_, column) in zip(self.given.items(), frame.items(), strict=True):
            first = self.columns[len(encoded) - 1]
            if first == str(title) or not first.endswith("]"):
                encoded.append(as_numbers(column, self.name))
                continue
            levels = pd.Categorical(past).remove_unused_categories().categories
            codes = levels.get_indexer(pd.Index(column.astype(object)))
            refuse(column, self.name, codes < 0, "is a level not seen in the fit: use one that was")
            encoded += [(codes == code).astype(np.float64) for code in range(1, len(levels))]
        return np.column_stack(encoded)


def read_covariates(values: Any, name: str, rows: int) -> tuple[Floats, Covariates]:
    """Encode `rows` periods of covariates, and keep what is needed to encode later ones."""
    if values is None:
        return np.empty((rows, 0)), Covariates(name, None, [])
    if isinstance(values, pd.DataFrame | pd.Series | pd.Index):
        for _, column in pd.DataFrame(values).items():
            _refuse_dates(column, name)
    encoded = as_covariates(values, name, rows=rows)
    if "const" in encoded:
        raise ValueError(f"{name} (column 'const') has the name of the added constant: rename it")
    return encoded.to_numpy(np.float64), Covariates(name, pd.DataFrame(values).copy(), [*encoded])


def _refuse_dates(column: pd.Series, name: str) -> None:
    """Refuse a column that only says which period each row is."""
    kind = pd.api.types.infer_dtype(column)
    if kind in _DATE_KINDS or (kind == "string" and column.is_unique and looks_dated(column.array)):
        raise ValueError(
            f"{label(column, name)} holds dates: make them a DatetimeIndex to match rows by date "
            "or, for a trend, give the number of periods elapsed"
        )
