"""Take checked columns out of a table. Each stays indexed by spreadsheet row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from queuelib.reading.cells import name_key, quoted
from queuelib.reading.table import Table

_INWARD = "in entry entries enter entered arrival arrivals arrive arrived start admission admitted"
_OUTWARD = "out exit exits exited departure departures depart departed leave left end discharge"
_DIRECTIONS = dict.fromkeys([*_INWARD.split(), "checkin", "i", "+", "+1", "1"], True)
_DIRECTIONS |= dict.fromkeys([*_OUTWARD.split(), "discharged", "checkout", "o", "-", "-1"], False)
_TIME_NAMES = {"t", "time", "date", "period", "day", "week"}


def refuse(table: Table, name: str, marked: pd.Series, problem: str) -> None:
    """Raise for the first row that is marked, naming the file, the column and the cell."""
    if marked.any():
        row = marked.index[marked].min()
        cell = " ".join(table.cells.loc[row, _parts(table, name, "the column")]).strip()
        shown = quoted(cell) if cell else "the empty cell"
        raise ValueError(f"{table.place(name)}, row {row}: {shown} {problem}")


def time_columns(table: Table) -> list[str]:
    """List the columns of dates or, if there are none, those named as if they held the time."""
    dated = [name for name in table.names if table.kind(name) == "date"]
    return dated or [name for name in table.names if name_key(name) in _TIME_NAMES]


def choose_time(table: Table, name: str | None) -> str:
    """Return the column called `name` or, if that is None, the only column of times."""
    return _choose(table, name, "time", time_columns(table))


def choose_numbers(
    table: Table, name: str | None, argument: str, besides: Sequence[str | None]
) -> str:
    """Return the column called `name` or, if that is None, the only other column of numbers."""
    taken = {name_key(other) for other in besides if other}
    free = [own for own in table.names if name_key(own) not in taken]
    found = [own for own in free if table.kind(own) == "number" and table.cells[own].any()]
    return _choose(table, name, argument, found)


def choose_by_direction(table: Table, name: str | None, argument: str, *, inward: bool) -> str:
    """Return the column called `name`, or the only one called something like entry, or exit."""
    return _choose(table, name, argument, named_for_direction(table, inward=inward))


def named_for_direction(table: Table, *, inward: bool) -> list[str]:
    """List the columns that are called something like entry, or like exit."""
    stems = {own: name_key(own).removesuffix("time").removesuffix("date") for own in table.names}
    return [own for own, stem in stems.items() if _DIRECTIONS.get(stem) is inward]


def _choose(table: Table, name: str | None, argument: str, found: list[str]) -> str:
    if name is None and len(found) == 1:
        return found[0]
    return " + ".join(_parts(table, name, argument))


def _parts(table: Table, name: str | None, argument: str) -> list[str]:
    """Find one column, or the two of ``date + time``."""
    if name is None or name_key(name) in map(name_key, table.names) or name.count("+") != 1:
        return [table.find(name, argument)]
    return [table.find(part, argument) for part in name.split("+")]


def numbers(
    table: Table, name: str, *, at_least: float = -np.inf, whole: bool = False
) -> pd.Series:
    """Return a column of finite numbers, with NaN where one is missing."""
    values = table.column(table.find(name, "the column"), "number").astype(float)
    refuse(table, name, np.isinf(values), "is not finite; correct or empty the cell")
    problem = "is negative" if at_least == 0 else f"is below {at_least:g}"
    refuse(table, name, values < at_least, f"{problem}; correct or empty the cell")
    if whole:
        refuse(table, name, values % 1 > 0, "is not a whole number; give head-counts")
    if values.isna().all():
        raise ValueError(f"{table.place(name)} is empty; name a column of numbers")
    return values


def times(table: Table, name: str) -> pd.Series:
    """Return a column of datetimes or numbers, or join the two columns of ``date + time``."""
    parts = _parts(table, name, "the column")
    if len(parts) == 2:
        joined = (table.cells[parts[0]] + " " + table.cells[parts[1]]).str.strip()
        return table.with_column(name, joined).column(name, "date")
    kind = table.kind(name)
    if kind == "time of day":
        raise ValueError(
            f"{table.place(name)} holds times with no date; "
            f"name a column of dates with it, as in {quoted(f'date + {name}')}"
        )
    return numbers(table, name) if kind == "number" else table.column(name, "date")


def time_pair(table: Table, first: str, second: str) -> tuple[pd.Series, pd.Series]:
    """Return two different columns of times on one clock."""
    if first == second:
        raise ValueError(f"{table.place(first)} is named for both coming and going; name two")
    early, late = times(table, first), times(table, second)
    zones = [getattr(column.dtype, "tz", None) for column in (early, late)]
    if early.dtype.kind != late.dtype.kind or zones.count(None) == 1:
        raise ValueError(
            f"{table.place(second)} is not on the clock of {quoted(first)}; "
            "give both as numbers or both as dates, and set timezone if only one has a zone"
        )
    # Two logs that are each in order are not pairs, and may well lie this way round.
    both = pd.concat([early, late], axis="columns").dropna()
    in_order = all(column.is_monotonic_increasing for _, column in both.items())
    if len(both) > 10 and not in_order and (both[second] <= both[first]).all():
        raise ValueError(
            f"{table.place(second)} is never after {quoted(first)}; swap the two names"
        )
    return early, late if zones[0] is None else late.dt.tz_convert(zones[0])


def spells(table: Table, start: str, end: str) -> tuple[pd.Series, pd.Series]:
    """Return when each spell began and ended; an open spell has a missing end."""
    starts, ends = time_pair(table, start, end)
    refuse(table, start, starts.isna(), "is missing; give the spell's start, or delete the row")
    refuse(table, end, ends < starts, "is before the row's start; correct it")
    return starts, ends


def gate_log(
    table: Table, time: str, direction: str, entry_label: str | None
) -> tuple[pd.Series, pd.Series]:
    """Split a log with a row for each passage into its entries and its exits."""
    when, words = times(table, time), table.cells[direction]
    refuse(table, time, when.isna(), "is missing; give the time, or delete the row")
    refuse(table, direction, words == "", "is missing; give the direction, or delete the row")
    keys = words.map({word: name_key(word) for word in words.unique()})
    if entry_label is None:
        inward = keys.map(_DIRECTIONS)
        cure = "correct it, or set entry_label to the word that marks an entry"
        refuse(table, direction, inward.isna(), f"is not known as a way in or out; {cure}")
    else:
        rare = ~keys.isin(keys.value_counts().index[:2])
        refuse(table, direction, rare, "is a third direction; use one word for in, one for out")
        inward = keys == name_key(entry_label)
    inward = inward.astype(bool)
    if inward.all() or not inward.any():
        raise ValueError(
            f"{table.place(direction)} marks no {'exit' if inward.any() else 'entry'}; give both, "
            f"and set entry_label to the word for an entry, such as {quoted(words.iloc[0])}"
        )
    return when[inward], when[~inward]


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
        raise ValueError(
            f"{argument} is {', '.join(map(str, values))}; give {form}, like {quoted(like.name)}"
        ) from None
