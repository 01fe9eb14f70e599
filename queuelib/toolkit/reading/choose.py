"""Find the column that a user named or, if none was named, the only one that fits."""

import warnings
from collections.abc import Sequence

from queuelib.toolkit.reading import time_roles, time_search
from queuelib.toolkit.reading.cells import listed, name_key, quoted
from queuelib.toolkit.reading.table import Table

_INWARD = "in entry entries enter entered arrival arrivals arrive arrived start admission admitted"
_OUTWARD = "out exit exits exited departure departures depart departed leave left end discharge"
IS_INWARD = dict.fromkeys([*_INWARD.split(), "checkin", "intake", "ins", "i", "+", "+1", "1"], True)
IS_INWARD |= dict.fromkeys(
    [*_OUTWARD.split(), "discharged", "checkout", "outs", "o", "-", "-1"], False
)
_TIME_NAMES = {"t", "time", "date", "period", "day", "week", "julianday", "dayofyear", "doy"}
_CYCLE_NAMES = {"year", "month", "hour", "minute"}  # these hold the time only if none repeats


def time_columns(table: Table) -> list[str]:
    """List the columns of dates or, if there are none, those named as if they held the time.

    Pieces of one time are joined, as in ``date + time`` or ``year + month``.
    """
    named = [
        name
        for name in table.names
        if name_key(name) in _TIME_NAMES
        or (
            name_key(name) in _CYCLE_NAMES
            and not table.cells.duplicated(list({name, *table.set_aside})).any()
            and table.kind(name) != "text"
        )
    ]
    clocks = [name for name in table.names if time_roles.role(table, name) == "clock"]
    whole = time_search.whole_times(table)
    if len(named) == 1 and all(_adds_nothing(table, parts, named[0]) for parts in whole):
        return named
    return [" + ".join(parts) for parts in whole] or named or clocks


def _adds_nothing(table: Table, parts: list[str], name: str) -> bool:
    """Say whether `parts` only put a year before numbers that never start again."""
    if len(parts) != 2 or parts[1] != name or {table.kind(part) for part in parts} != {"number"}:
        return False
    years, numbers = (table.sample(part).rough_numbers() for part in parts)
    spans = numbers.groupby(years).agg(["min", "max"])
    return bool((spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all())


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
    found = time_columns(table)
    chosen = _choose(table, name, "time", found)
    wholes = [whole for whole in found if whole != chosen and chosen in table.parts(whole)]
    if not wholes or time_roles.role(table, chosen) in ("date", "serial", "clock"):
        return chosen
    if table.kind(chosen) != "number":  # 7-Sep, or March, means little without its year
        return wholes[0]
    others = [part for part in table.parts(wholes[0]) if part not in (chosen, *table.set_aside)]
    if any(table.cells[part].nunique() > 1 for part in others):
        warnings.warn(
            f"{table.place(chosen)} alone was taken as the time, without {listed(others)}; "
            f"set time to {quoted(wholes[0])} to use them all",
            stacklevel=2,
        )
    return chosen


def order(table: Table, name: str | None) -> str:
    """Choose the column of times, or "" if the rows are to be taken as consecutive periods."""
    if name == "":
        return ""
    if name is not None or time_columns(table):
        return time(table, name)
    if timely := like_time(table):
        warnings.warn(
            f"{table.file}: no whole time could be made of {listed(timely)}, so the rows keep the "
            "file's order; set time to the columns that order them, as in 'year + month', or to "
            "'' if that order is right",
            stacklevel=2,
        )
    return ""


def like_time(table: Table) -> list[str]:
    """List the columns that look as if they might order the rows."""
    free = [name for name in table.names if name not in table.set_aside]
    return [name for name in free if time_roles.seems_to_hold_time(table, name)]


def numbers(table: Table, name: str | None, argument: str, besides: Sequence[str | None]) -> str:
    """Choose a column of numbers, other than those `besides`."""
    others = [part for other in besides if other for part in (other, *other.split(" + "))]
    taken = {name_key(other) for other in (*others, *table.set_aside, *time_search.pieces(table))}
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
    if name is None:
        return found[0] if len(found) == 1 else table.find(None, argument, found)
    return " + ".join(table.parts(name, argument))
