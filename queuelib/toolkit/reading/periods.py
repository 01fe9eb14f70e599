"""Put a table's rows on regular periods, with the covariates of each period."""

import calendar
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.grid import (
    HEAD_COUNTS,
    STOCK,
    Grid,
    Policy,
    UnevenTimes,
    lay_out,
    number_grid,
)
from queuelib.toolkit.estimators.inputs import row_label
from queuelib.toolkit.estimators.times import in_words, labels_from, length_of
from queuelib.toolkit.reading import choose, columns
from queuelib.toolkit.reading.cells import name_key, quoted
from queuelib.toolkit.reading.table import Table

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
        return (1, "period") if self.rows.index.name == "period" else length_of(self.step)

    @property
    def name(self) -> str:
        """The length of a period in words: "day", or "30 minutes"."""
        return "period" if self.rows.index.name == "period" else in_words(self.step)

    def place(self, column: pd.Series) -> pd.Series:
        """Move a column from its rows to the periods."""
        return column.reindex(self.rows.to_numpy()).set_axis(self.rows.index)

    def ahead(self, count: int) -> pd.Index:
        """Return the labels of the periods after the last."""
        labels = self.rows.index
        return labels_from(labels[-1], self.step, count + 1)[1:].rename(labels.name)

    def working_days(self) -> "Periods":
        """Leave out the weekdays that never have a row. Only released copies call this."""
        if self.length != (1, "day"):
            return self
        rows = self.rows[self.rows > 0]
        grid = lay_out(pd.DatetimeIndex(rows.index, freq=None), "", STOCK)
        return _on_grid(self.table, grid, rows)

    def within(self, opens: Any, closes: Any) -> "Periods":
        """Keep the periods that meet a window; if they are numbered, those that start in it."""
        starts = self.rows.index
        ends = starts[1:].append(self.ahead(1))
        try:
            covered = starts[0] <= opens and closes <= ends[-1]
        except TypeError:  # dates against numbers, or a zone against none
            covered = False
        if not covered:
            raise InputError(
                f"covariate_data runs from {starts[0]} to {ends[-1]}, but the spells' window from "
                f"{opens} to {closes}; extend it, or set window_start, window_end or timezone"
            )
        begun = ends > opens if isinstance(starts, pd.DatetimeIndex) else starts >= opens
        rows = self.rows[begun & (starts < closes)]
        if len(rows) < 2:
            raise InputError(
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
            raise InputError(
                f"{argument} has {quoted(name)}; with spells, give hour, weekday or month (for "
                "dates), or columns of covariate_data, a file with a row for each period"
            )
        name = table.find(name, argument)
        as_levels = name in [table.find(other, "categorical") for other in categorical]
        values = columns.covariate(table, name, categorical=as_levels)
        if (rows == 0).any():
            absent = row_label(rows.index[rows == 0][0])
            raise InputError(
                f"{table.place(name)} has no row for {absent}; add one, with the covariates "
                "filled in and any count left empty"
            )
        values = values.loc[rows.to_numpy()]
        columns.refuse(table, name, values.isna(), "is missing; fill in this covariate")
        return values.set_axis(rows.index)


def periods_of_rows(
    table: Table, time: str, observed: pd.Series | None = None, policy: Policy = HEAD_COUNTS
) -> Periods:
    """Sort rows by `time` onto a regular grid, from the first to the last that is `observed`."""
    rows = table.cells.index
    if not time:
        periods = Periods(table, pd.Series(rows, pd.RangeIndex(1, len(rows) + 1, name="period")), 1)
    else:
        when = columns.row_times(table, time)
        columns.refuse_strays(table, time, when)
        _refuse_repeats(table, time, when)
        when = when.sort_values()
        periods = _on_grid(table, _grid_of(table, time, when, policy), when.index)
    placed = periods.rows
    if observed is not None:
        seen = np.flatnonzero(placed.isin(observed.dropna().index))
        placed = placed.iloc[seen[0] : seen[-1] + 1]
    periods = replace(periods, rows=placed)
    steps = np.diff(np.flatnonzero(placed.to_numpy()))
    if (placed == 0).mean() > 0.5 and np.median(steps) > 1:
        warnings.warn(
            f"{table.place(time)} is unevenly spaced, so it was put on periods of {periods.name}, "
            "most of which have no row; round the times if each row is one period",
            stacklevel=2,
        )
    return periods


def _refuse_repeats(table: Table, time: str, when: pd.Series) -> None:
    """Name the first row that has another's time, and the likeliest cure."""
    repeats = when.duplicated(keep=False)
    if not repeats.any():
        return
    twice = when[repeats].iloc[0]
    fuller = [whole for whole in choose.time_columns(table) if whole.count("+") > time.count("+")]
    cure = "give one row a period, or set by if they belong to different series"
    if fuller:
        cure = f"set time to {quoted(fuller[0])}"
    elif isinstance(twice, pd.Timestamp):
        if twice.tz is None and when.dt.hour.nunique() > 1 and twice.hour < 4:
            cure = "set timezone if the clocks went back then, or else give one row a period"
        elif twice.tz and twice.utcoffset() > (twice - pd.Timedelta(hours=1)).utcoffset():
            cure = "leave timezone unset if this clock does not go forward in spring"
    # A copy of a row is merely dropped. Of two rows that disagree, neither can be preferred.
    columns.refuse(table, time, table.cells.duplicated(), f"is repeated in a copy of a row; {cure}")
    again = when.index[when == twice][1]
    columns.refuse(table, time, repeats, f"is repeated in row {again}; {cure}")


def _grid_of(table: Table, time: str, when: pd.Series, policy: Policy) -> Grid:
    if len(when) < 2:
        raise InputError(f"{table.place(time)} has too few rows (1); give a row for each period")
    times, place = pd.Index(when, name=time), table.place(time)
    try:
        return (
            lay_out(times, place, policy) if when.dtype.kind == "M" else number_grid(times, place)
        )
    except UnevenTimes as error:
        columns.refuse(table, time, when == error.time, "is not evenly spaced; round the times")
        raise


def _on_grid(table: Table | None, grid: Grid, rows: Any) -> Periods:
    """Put the spreadsheet's `rows` on their periods, and pass on what the grid had to say."""
    for remark in (*grid.cautions, *grid.notes):
        warnings.warn(remark, stacklevel=3)
    placed = grid.spread(np.asarray(rows), fill=0).astype(np.intp)
    return Periods(table, pd.Series(placed, grid.labels), grid.step)
