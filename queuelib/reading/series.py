"""Put a table's rows on regular periods, with the covariates of each period."""

import calendar
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from queuelib.estimators.inputs import row_label
from queuelib.estimators.periods import labels_from, period_length, refuse_too_many, regular_dates
from queuelib.reading import columns
from queuelib.reading.cells import name_key, quoted
from queuelib.reading.table import Table

SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
# Noon is the first hour, against which the others are measured: a night may have no arrivals.
_CYCLES = {
    "hour": ("hour", {hour % 24: f"{hour % 24:02}:00" for hour in range(12, 36)}),
    "weekday": ("day_of_week", dict(enumerate(calendar.day_abbr))),
    "month": ("month", dict(enumerate(calendar.month_abbr))),
}


@dataclass(frozen=True, eq=False)
class Periods:
    """Every period from the first to the last, `step` apart, and the row that holds each.

    `rows` is indexed by the periods' labels, and is 0 where `table` has no row.
    """

    table: Table | None
    rows: pd.Series
    step: Any

    @property
    def length(self) -> tuple[float, str]:
        """The length of a period, as in ``(30, "minute")``."""
        if not isinstance(self.step, pd.offsets.BaseOffset):
            return self.step, "time unit" if self.rows.index.name != "period" else "period"
        if isinstance(self.step, pd.offsets.CustomBusinessDay):
            return 1, "working day"
        if not isinstance(self.step, pd.offsets.Tick | pd.offsets.Day):
            return self.step.n, "month"
        seconds = self.step.nanos / 1e9
        unit = next((unit for unit, size in SECONDS.items() if seconds % size == 0), "second")
        return seconds / SECONDS[unit], unit

    @property
    def name(self) -> str:
        """The length of a period in words: "day", or "30 minutes"."""
        size, unit = self.length
        return unit if size == 1 else f"{size:g} {unit}s"

    def place(self, column: pd.Series) -> pd.Series:
        """Move a column from its rows to the periods."""
        return column.reindex(self.rows.to_numpy()).set_axis(self.rows.index)

    def ahead(self, count: int) -> pd.Index:
        """Return the labels of the periods after the last."""
        labels = self.rows.index
        return labels_from(labels[-1], self.step, count + 1)[1:].rename(labels.name)

    def working_days(self) -> "Periods":
        """Leave out, aloud, the one or two days of the week on which there is never a row."""
        if self.length != (1, "day") or len(self.rows) < 21:
            return self
        weekdays = pd.DatetimeIndex(self.rows.index).day_of_week
        is_open = np.isin(range(7), weekdays[self.rows > 0])
        if is_open.sum() not in (5, 6):
            return self
        shut = " or ".join(np.array(calendar.day_name)[~is_open])
        warnings.warn(
            f"there is never a row for {shut}, so nothing is taken to happen then; "
            "if that is wrong, add rows for those days, with only their dates",
            stacklevel=2,
        )
        step = pd.offsets.CustomBusinessDay(weekmask="".join(map(str, is_open.astype(int))))
        return replace(self, rows=self.rows[is_open[weekdays]], step=step)

    def within(self, opens: Any, closes: Any) -> "Periods":
        """Keep the periods that meet a window; if they are numbered, those that start in it."""
        starts = self.rows.index
        ends = starts[1:].append(self.ahead(1))
        try:
            covered = starts[0] <= opens and closes <= ends[-1]
        except TypeError:  # dates against numbers, or a zone against none
            covered = False
        if not covered:
            raise ValueError(
                f"covariate_data runs from {starts[0]} to {ends[-1]}, but the spells' window from "
                f"{opens} to {closes}; extend it, or set window_start, window_end or timezone"
            )
        begun = ends > opens if isinstance(starts, pd.DatetimeIndex) else starts >= opens
        rows = self.rows[begun & (starts < closes)]
        if len(rows) < 2:
            raise ValueError(
                f"the window from {opens} to {closes} holds too few periods ({len(rows)}); "
                "give more spells, or set a later window_end or a shorter period"
            )
        return replace(self, rows=rows)

    def covariates(
        self, names: Sequence[str], argument: str, categorical: Sequence[str], needed: Any
    ) -> pd.DataFrame | None:
        """Return the covariates of the periods that `needed` selects, or None if none are named.

        A name is a column of the table or, failing that, hour, weekday or month.
        """
        chosen = [self._covariate(name, argument, categorical, needed) for name in names]
        return pd.concat(chosen, axis="columns", sort=False) if chosen else None

    def _covariate(
        self, name: str, argument: str, categorical: Sequence[str], needed: Any
    ) -> pd.Series:
        table, rows, key = self.table, self.rows.iloc[needed], name_key(name)
        own = table is not None and any(
            name_key(column) == key and table.kind(column) != "date" for column in table.names
        )
        if not own and key in _CYCLES and isinstance(rows.index, pd.DatetimeIndex):
            field, labels = _CYCLES[key]
            levels = pd.Categorical(getattr(rows.index, field), list(labels)).rename_categories(
                labels
            )
            return pd.Series(levels, rows.index, name=key)
        if table is None:
            raise ValueError(
                f"{argument} has {quoted(name)}; with spells, give hour, weekday or month (for "
                "dates), or columns of covariate_data, a file with a row for each period"
            )
        name = table.find(name, argument)
        as_levels = name in [table.find(other, "categorical") for other in categorical]
        values = columns.covariate(table, name, categorical=as_levels)
        if (rows == 0).any():
            absent = row_label(rows.index[rows == 0][0])
            raise ValueError(
                f"{table.place(name)} has no row for {absent}; add one, with the covariates "
                "filled in and any count left empty"
            )
        values = values.loc[rows.to_numpy()]
        columns.refuse(table, name, values.isna(), "is missing; fill in this covariate")
        return values.set_axis(rows.index)


def periods_of_rows(table: Table, time: str, observed: pd.Series | None = None) -> Periods:
    """Sort rows by `time` onto a regular grid, from the first to the last that is `observed`."""
    rows = table.cells.index
    if not time:
        placed, step = pd.Series(rows, pd.RangeIndex(1, len(rows) + 1, name="period")), 1
    else:
        when = columns.row_times(table, time)
        cure = "give one row a period, or set timezone if the clocks went back then"
        columns.refuse(table, time, when.duplicated(), f"is repeated; {cure}")
        placed, step = _on_grid(table, time, when.sort_values())
    if observed is not None:
        seen = np.flatnonzero(placed.isin(observed.dropna().index))
        placed = placed.iloc[seen[0] : seen[-1] + 1]
    periods = Periods(table, placed, step)
    if (placed == 0).mean() > 0.5:
        warnings.warn(
            f"{table.place(time)} is unevenly spaced, so it was put on periods of {periods.name}, "
            "most of which have no row; round the times if each row is one period",
            stacklevel=2,
        )
    return periods


def _on_grid(table: Table, time: str, when: pd.Series) -> tuple[pd.Series, Any]:
    if len(when) < 2:
        raise ValueError(f"{table.place(time)} has too few rows (1); give a row for each period")
    if when.dtype.kind == "M":
        labels, step, places = regular_dates(pd.DatetimeIndex(when), table.place(time))
    else:
        gaps = when.diff().iloc[1:]
        multiples = (gaps / gaps.min()).round()
        step = gaps.sum() / multiples.sum()
        uneven = ((gaps / step - multiples).abs() > 0.05).any() or multiples.median() > 31
        odd = (gaps / gaps.median() + 0.05) % 1 > 0.1
        columns.refuse(table, time, odd & uneven, "is not evenly spaced; round the times")
        refuse_too_many(multiples.sum(), f"the times of {table.place(time)}", "correct them")
        places = np.r_[0, multiples.cumsum()].astype(np.intp)
        labels = labels_from(when.iloc[0], step, places[-1] + 1)
    rows = np.zeros(len(labels), dtype=np.intp)
    rows[places] = when.index
    return pd.Series(rows, labels.rename(time)), step


def periods_of_window(
    opens: Any, closes: Any, period: str | float | None, covariates: Sequence[str]
) -> Periods:
    """Cut a window into periods, counted from midnight if it is dated.

    By default a period is a day, or an hour if the window is short or a covariate is the hour.
    With numbers it is 1, or the power of ten that leaves at most 10,000 periods.
    """
    dated = isinstance(opens, pd.Timestamp)
    if period is None and dated:
        hourly = "hour" in map(name_key, covariates) or closes - opens < pd.Timedelta(days=7)
        period = "1h" if hourly else "1D"
    elif period is None:
        period = 10 ** np.ceil(np.log10(max((closes - opens) / 10_000, 1)))
    step = period_length(period, dated)
    first = opens.normalize() if dated else opens
    span = max((closes - first) / (pd.Timedelta(step.nanos) if dated else step), 0)
    refuse_too_many(span, "the spells", "set a longer period")
    labels = labels_from(first, step, int(span) + 2).rename("period start")
    return Periods(None, pd.Series(0, labels), step).within(opens, closes)
