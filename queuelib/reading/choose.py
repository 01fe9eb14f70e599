"""Find the column that a user named or, if none was named, the only one that fits."""

from collections.abc import Sequence

from queuelib.reading.cells import name_key
from queuelib.reading.table import Table

_INWARD = "in entry entries enter entered arrival arrivals arrive arrived start admission admitted"
_OUTWARD = "out exit exits exited departure departures depart departed leave left end discharge"
IS_INWARD = dict.fromkeys([*_INWARD.split(), "checkin", "i", "+", "+1", "1"], True)
IS_INWARD |= dict.fromkeys([*_OUTWARD.split(), "discharged", "checkout", "o", "-", "-1"], False)
_TIME_NAMES = {"t", "time", "date", "period", "day", "week", "julianday", "dayofyear", "doy"}
_CYCLE_NAMES = {"year", "month", "hour", "minute"}  # these hold the time only if none repeats


def time_columns(table: Table) -> list[str]:
    """List the columns of dates or, if there are none, those named as if they held the time.

    Dates that repeat go with the only column of times of day, as ``date + time``.
    """
    dates, clocks = table.of_kind("date"), table.of_kind("time of day")
    if len(dates) == len(clocks) == 1:
        days = table.cells[dates[0]]
        if days.duplicated().any() and ":" not in days.iloc[0].removesuffix("00:00:00"):
            return [f"{dates[0]} + {clocks[0]}"]
    named = [
        name
        for name in table.names
        if name_key(name) in _TIME_NAMES
        or (
            name_key(name) in _CYCLE_NAMES
            and table.cells[name].is_unique
            and table.kind(name) != "text"
        )
    ]
    return dates or named or clocks


def named_for(table: Table, *, inward: bool) -> list[str]:
    """List the columns that are called something like entry, or like exit."""
    stems = {name: name_key(name).replace("time", "").replace("date", "") for name in table.names}
    return [name for name, stem in stems.items() if IS_INWARD.get(stem) is inward]


def direction_columns(table: Table) -> list[str]:
    """List the columns that are called direction or, failing that, that say only in and out."""

    def says_which_way(name: str) -> bool:
        words = table.cells[name].unique()
        return len(words) < 20 and {IS_INWARD.get(name_key(w)) for w in words} == {True, False}

    named = [name for name in table.names if name_key(name) == "direction"]
    return named or list(filter(says_which_way, table.names))


def time(table: Table, name: str | None) -> str:
    """Choose the column of times."""
    return _choose(table, name, "time", time_columns(table))


def order(table: Table, name: str | None) -> str:
    """Choose the column of times, or "" if the rows are to be taken as consecutive periods."""
    return "" if name == "" or (name is None and not time_columns(table)) else time(table, name)


def numbers(table: Table, name: str | None, argument: str, besides: Sequence[str | None]) -> str:
    """Choose a column of numbers, other than those `besides`."""
    taken = {name_key(other) for other in (*besides, *table.set_aside) if other}
    free = [own for own in table.of_kind("number") if name_key(own) not in taken]
    return _choose(table, name, argument, free)


def way(table: Table, name: str | None, argument: str, *, inward: bool) -> str:
    """Choose the column of entries, or of exits."""
    return _choose(table, name, argument, named_for(table, inward=inward))


def direction(table: Table, name: str | None) -> str:
    """Choose the column that says in or out."""
    found = direction_columns(table) if name is None else []
    return found[0] if len(found) == 1 else table.find(name, "direction")


def _choose(table: Table, name: str | None, argument: str, found: list[str]) -> str:
    if name is None and len(found) == 1:
        return found[0]
    return " + ".join(table.parts(name, argument))
