"""Find the columns that make up a whole time, when the user has named none."""

from collections.abc import Iterable

from queuelib.toolkit.reading.table import Table
from queuelib.toolkit.reading.time_roles import (
    CALENDARS,
    CLOCKS,
    NUMBERED_DAYS,
    in_range,
    name_besides_role,
    role,
)


def pieces(table: Table) -> list[str]:
    """List the columns that plainly hold a piece of the time, and so no measurement."""
    plain = _by_role(table)[""]
    return [name for found in plain.keys() - {"minute", "second"} for name in plain[found]]


def whole_times(table: Table) -> list[list[str]]:
    """List the columns, alone or together, that give each row a date, with its clock if needed."""
    groups = _by_role(table)
    plain = groups.pop("")
    dated = [name for name in table.of_kind("date") if role(table, name) != "clock"]
    if len(dated) > 1:
        return [[name] for name in dated]
    # The pieces of "start year" and "start month" go together, and may borrow a plain "day".
    choices = [plain | own for own in groups.values()]
    if "date" in plain or ("year" in plain and _first_met(CALENDARS, plain)):
        choices = []
    times = {}
    for columns in [*choices, plain]:
        if day := _first_met(CALENDARS, columns):
            times[tuple(day)] = _with_clock(table, day, columns)
    whole = [time for day, time in times.items() if not any({*day} < {*other} for other in times)]
    if not whole and (day := _first_met(NUMBERED_DAYS, plain)):
        return [time] if (time := _with_clock(table, day, plain)) != day else []
    return whole


def _by_role(table: Table) -> dict[str, dict[str, list[str]]]:
    """Sort the pieces by the rest of their names, which is "" for most, and then by role."""
    groups: dict[str, dict[str, list[str]]] = {"": {}}
    for name in table.names:
        if (found := role(table, name)) and in_range(table, name, found):
            rest = name_besides_role(table, name)
            groups.setdefault(rest, {}).setdefault(found, []).append(name)
    return groups


def _first_met(choices: Iterable[tuple[str, ...]], columns: dict[str, list[str]]) -> list[str]:
    for roles in choices:
        if all(columns.get(each) for each in roles):
            return [columns[each][0] for each in roles]
    return []


def _with_clock(table: Table, day: list[str], columns: dict[str, list[str]]) -> list[str]:
    """Add the time of day, if there is one and the days repeat without it."""
    clock = _first_met(CLOCKS, columns)
    if not clock or len(columns.get("clock", [])) > 1:
        return day
    days = table.cells[day]
    has_clock = ":" in days.iloc[0, 0].removesuffix("00:00:00")
    return day + clock if days.duplicated().any() and not has_clock else day
