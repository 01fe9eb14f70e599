"""Take checked columns out of a table. Each stays indexed by spreadsheet row."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.strays import strays
from queuelib.toolkit.estimators.times import same_clock
from queuelib.toolkit.reading import clock_changes, time_pieces, time_roles
from queuelib.toolkit.reading.cells import OddRows, name_key, quoted
from queuelib.toolkit.reading.dates import has_zone
from queuelib.toolkit.reading.table import Table


def refuse(table: Table, name: str, marked: pd.Series, problem: str) -> None:
    """Raise for the first row that is marked, naming the file, the column and the cell."""
    if marked.any():
        row = marked.index[marked].min()
        cell = " ".join(table.cells.loc[row, table.parts(name)]).strip()
        shown = quoted(cell) if cell else "the empty cell"
        place = table.place(name)
        raise OddRows(f"{place}, row {row}: {shown} {problem}", place, marked.index[marked])


def refuse_strays(
    table: Table, name: str, when: pd.Series, *, at_any_distance: bool = False
) -> None:
    """Raise if some dates lie far from the rest."""
    if when.dtype.kind == "M":
        far = pd.Series(strays(when, at_any_distance), when.index)
        refuse(table, name, far, "is far from the other dates; correct it")


def numbers(
    table: Table, name: str, *, at_least: float = -np.inf, whole: bool = False
) -> pd.Series:
    """Return a column of finite numbers, with NaN where one is missing."""
    values = table.column(table.find(name, "the column"), "number").astype(float)
    refuse(table, name, np.isinf(values), "is not finite; correct or empty the cell")
    problem = "is negative" if at_least == 0 else f"is below the floor of {at_least:g}"
    refuse(table, name, values < at_least, f"{problem}; correct or empty the cell")
    if whole:
        refuse(table, name, values % 1 > 0, "is not a whole number; give head-counts")
    if values.isna().all():
        raise InputError(f"{table.place(name)} is empty; name a column of numbers")
    return values


def times(table: Table, name: str) -> pd.Series:
    """Return a column of datetimes or numbers, or join the pieces of ``year + month``."""
    when = _as_written(table, name)
    if when.dtype.kind == "M":
        unreal = (when.dt.year < 1000) | (when.dt.year > 2261)
        refuse(table, name, unreal, "has an impossible year; correct it")
    return when


def _as_written(table: Table, name: str) -> pd.Series:
    parts = table.parts(name)
    role = time_roles.role(table, parts[0])
    if len(parts) > 1 or (role != "date" and (role,) in time_roles.CALENDARS):
        return time_pieces.assemble(table, parts)
    kind = table.kind(name)
    if kind == "number":
        values = numbers(table, name)
        if role in ("month", "week", "day of year"):
            _mention_new_year(table, name, values.dropna())
        return values
    if kind == "date" or role != "clock":
        return time_pieces.whole_dates(table, name)
    if dates := table.of_kind("date"):
        raise InputError(
            f"{table.place(name)} holds times with no date; "
            f"name a column of dates with it, as in {quoted(f'{dates[0]} + {name}')}"
        )
    warnings.warn(
        f"{table.file} has times but no dates, so all were put on one day; "
        "if it covers more, add a column of dates",
        stacklevel=2,
    )
    return time_pieces.on_one_day(table, name)


def _mention_new_year(table: Table, name: str, values: pd.Series) -> None:
    """Say so if months, weeks or days rise but for one fall to below the first of them."""
    falls = values.index[values.diff() < 0]
    if len(falls) == 1 and len(values) > 3 and values.iloc[-1] < values.iloc[0]:
        warnings.warn(
            f"{table.place(name)} starts again in row {falls[0]}, but was sorted as plain numbers; "
            "if a new year begins there, join a column of calendar years to it with +",
            stacklevel=2,
        )


def row_times(table: Table, name: str) -> pd.Series:
    """Return a column of times that every row must have."""
    when = times(table, name)
    problem = "is missing" if len(table.parts(name)) == 1 else "lacks a piece of the time"
    refuse(table, name, when.isna(), f"{problem}; give the time, or delete the row")
    return when


def time_pair(table: Table, first: str, second: str) -> tuple[pd.Series, pd.Series]:
    """Return two different columns of times on one clock."""
    if first == second:
        raise InputError(f"{table.place(first)} is named for both coming and going; name two")
    early, late = times(table, first), times(table, second)
    same_clock(late, table.place(second), early, quoted(first), ", or set timezone")
    # Two logs that are each in order are not pairs, and may well lie this way round.
    both = pd.concat([early, late], axis="columns").dropna()
    in_order = all(column.is_monotonic_increasing for _, column in both.items())
    if len(both) > 10 and not in_order and (both[second] <= both[first]).all():
        raise InputError(
            f"{table.place(second)} is never after {quoted(first)}; swap the two names"
        )
    zone = getattr(early.dtype, "tz", None)
    if zone is None:
        return early, late
    late = late.dt.tz_convert(zone)
    backward = both[second] < both[first]
    if backward.mean() > 0.5 or (in_order and not backward.any()):
        return early, late
    starts, ends = clock_changes.shortest_stays(early, late)
    moved = table.cells.loc[late.notna() & (ends - starts != late - early)]
    zoned = moved[[*table.parts(first), *table.parts(second)]].map(has_zone).any(axis="columns")
    guessed = early.index.isin(moved.index[~zoned])
    return early.mask(guessed, starts), late.mask(guessed, ends)


def spells(table: Table, start: str, end: str) -> tuple[pd.Series, pd.Series]:
    """Return when each spell began and ended; an open spell has a missing end."""
    starts, ends = time_pair(table, start, end)
    refuse(table, start, starts.isna(), "is missing; give the spell's start, or delete the row")
    cure = "correct it"
    unzoned = starts.dtype.kind == "M" and starts.dt.tz is None
    if unzoned and (starts - ends).max() < pd.Timedelta(hours=1):
        cure += ", or set timezone if the clocks went back then"
    refuse(table, end, ends < starts, f"is before the row's start; {cure}")
    return starts, ends


def covariate(table: Table, name: str, *, categorical: bool) -> pd.Series:
    """Return a column as numbers or, if it holds words or is `categorical`, as categories."""
    if table.kind(name) == "number":
        values = numbers(table, name)
        whole = categorical and not (values % 1 > 0).any()
        values = values.astype("Int64") if whole else values
        return values.astype("category") if categorical else values
    words = table.column(name, "text")
    # "North" and "north " are one level, under the spelling that sorts first.
    spelling = {name_key(word): word for word in sorted(words.dropna().unique(), reverse=True)}
    levels = {word: spelling[name_key(word)] for word in words.dropna().unique()}
    return words.map(levels).astype("category")


def times_like(values: Sequence[object], like: pd.Series, argument: str) -> pd.Index:
    """Read a parameter's times as the same kind as the column `like`, in its zone."""
    dated = like.dtype.kind == "M"
    try:
        if not dated:
            return pd.Index(values, dtype=float)
        stamps = [pd.to_datetime(str(value), format="ISO8601") for value in values]
        local = [t.tz_localize(like.dt.tz) if t.tz is None else t for t in stamps]
        return pd.DatetimeIndex([t.tz_convert(like.dt.tz) if t.tz else t for t in local])
    except ValueError:
        form = "dates such as 2024-01-31 or 2024-01-31T08:00" if dated else "numbers"
        raise InputError(
            f"{argument} is {', '.join(map(str, values))}; give {form}, like {quoted(like.name)}"
        ) from None


if not TYPE_CHECKING:

    def __getattr__(name):
        """Find the names that have moved, for released copies of the notebooks."""
        from queuelib.compat import look_up

        return look_up("toolkit.reading.columns", name)
