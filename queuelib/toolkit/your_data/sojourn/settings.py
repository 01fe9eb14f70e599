"""Which of its shapes a file of entries and exits has, and in which columns."""

import shlex
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from queuelib.arguments import as_choice
from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import SECONDS, are_few
from queuelib.toolkit.reading import Table, choose
from queuelib.toolkit.reading.cells import listed, name_key, quoted
from queuelib.toolkit.reading.time_roles import is_dated
from queuelib.toolkit.your_data.method import Plan
from queuelib.toolkit.your_data.selection import columns_named
from queuelib.toolkit.your_data.sojourn.doors import with_doors
from queuelib.toolkit.your_data.sojourn.shaping import Settings

_COUNT_NAMES = {"count", "counts", "people", "persons", "passages", "quantity", "qty"}


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    """Settle the columns, and refuse a bad parameter."""
    given = dict(parameters)
    if given["data"] is None:
        given |= {"entries": given["entries"] or "takeoff", "exits": given["exits"] or "landing"}
        given["paired"] = given["paired"] or False  # the example is of unpaired entries and exits
    as_choice(given["paired"], "paired", (None, True, False))
    by_direction = given["direction"] or given["count"] or given["entry_label"] is not None
    in_two_columns = given["entries"] or given["exits"] or given["paired"]
    if by_direction and in_two_columns:
        raise InputError(
            "set time, direction and count, or else entries, exits and paired, but not both"
        )
    if not (by_direction or in_two_columns):
        named = choose.named_for(table, inward=True) or choose.named_for(table, inward=False)
        coded = not named and len(choose.time_columns(table)) == 1 and _two_valued(table)
        by_direction = choose.direction_columns(table) or coded
    if by_direction:
        settings = _by_direction(table, given)
        key = [*table.parts(settings.time), settings.direction]
        # Logs of single passages may be pooled over doors. A tally has one row an interval.
        key, used = (key, [settings.count]) if settings.count else ([], key)
    else:
        settings = _in_two_columns(table, given)
        key = table.parts(settings.time) if settings.time else []
        used = [*table.parts(settings.entries), *table.parts(settings.exits)]
    if settings.unit and is_dated(table, settings.time or settings.entries):
        settings = replace(
            settings, unit=as_choice(settings.unit.removesuffix("s"), "unit", SECONDS)
        )
    whole = Plan(settings, key or None, used, "; or add -p by '' to add them up")
    if not settings.time or given["by"] == "":
        return whole
    return with_doors(table, whole, columns_named(table, given["by"]))


def _in_two_columns(table: Table, given: Mapping[str, Any]) -> Settings:
    entries = choose.way(table, given["entries"], "entries (or direction)", inward=True)
    exits = choose.way(table, given["exits"], "exits", inward=False)
    if entries == exits:
        raise InputError(f"{table.place(entries)} is named for both coming and going; name two")
    # Numbers beside a column of times count passages; on their own they are times.
    beside = given["time"] is None and set(choose.time_columns(table)) - {entries, exits}
    if given["time"] or (beside and not given["paired"] and entries in table.of_kind("number")):
        return Settings(given["unit"], choose.time(table, given["time"]), entries, exits)
    return Settings(given["unit"], "", entries, exits, paired=given["paired"])


def _by_direction(table: Table, given: Mapping[str, Any]) -> Settings:
    label = None if given["entry_label"] is None else str(given["entry_label"])
    time = choose.time(table, given["time"])
    direction = _direction(table, given["direction"], label)
    count = "" if given["count"] == "" else _count(table, given["count"], time, direction)
    return Settings(given["unit"], time, direction=direction, count=count, entry_label=label)


def _two_valued(table: Table) -> dict[str, list[str]]:
    """Find the columns that could give the direction in a code, with their two values."""
    free = [name for name in table.names if name not in table.set_aside]
    shares = {name: table.cells[name].value_counts(normalize=True) for name in free}
    return {
        name: sorted(share.index[:2])
        for name, share in shares.items()
        if len(share) > 1 and share.iloc[:2].sum() > 0.99 and share.iloc[1] > 0.3
    }


def _direction(table: Table, name: str | None, label: str | None) -> str:
    if name is None and not choose.direction_columns(table):
        coded = _two_valued(table)
        marked = [own for own in coded if label and name_key(label) in map(name_key, coded[own])]
        if len(marked) == 1:
            return marked[0]
        if len(coded) == 1 and label is None:
            [(column, values)] = coded.items()
            options = " or ".join(f"-p entry_label {shlex.quote(value)}" for value in values)
            raise InputError(
                f"{table.place(column)} holds {' and '.join(map(quoted, values))}; if that is the "
                f"direction, say which marks an entry with {options}; if not, set entries and "
                f"exits, or direction, to one of {listed(table.names)}, and if it names separate "
                f"series add -p by {shlex.quote(column)}"
            )
    return choose.direction(table, name)


def _count(table: Table, name: str | None, time: str, direction: str) -> str:
    """Choose the column that says how many passed, or "" if each row is one passage."""
    taken = [*table.parts(time), direction]
    if name is not None:
        count = table.find(name, "count")
        if count in taken:
            raise InputError(
                f"{table.place(count)} is the time or the direction; set count to another"
            )
        return count
    free = [own for own in table.of_kind("number") if own not in {*taken, *table.set_aside}]
    free = [own for own in free if not _runs_on(table, own)]
    named = [own for own in free if name_key(own) in _COUNT_NAMES]
    is_tally = bool(free) and _looks_tallied(table, taken)
    candidates = named or (free if is_tally else [])
    if len(candidates) > 1:
        raise InputError(
            f"{table.file} seems to count those who passed in each row; set count to one of "
            f"{listed(candidates)}, or to '' if each row is one passage"
        )
    if candidates and not (named and is_tally):
        warnings.warn(
            f"{table.place(candidates[0])} is taken as the number who passed in each row; set "
            "count to '' if each row is one passage",
            stacklevel=2,
        )
    return candidates[0] if candidates else ""


def _runs_on(table: Table, name: str) -> bool:
    """Say whether a column moves by one in each row, as a running count of those inside does."""
    steps = pd.to_numeric(table.cells[name], errors="coerce").diff().abs()
    return are_few((steps.iloc[1:] != 1).sum(), len(steps))


def _looks_tallied(table: Table, time_and_direction: list[str]) -> bool:
    """Say whether times have as many rows in as out, more often than single passages would.

    A tally has them at nearly every time. Without its rows of 0 it has fewer, but no repeats.
    """
    rows = table.cells[time_and_direction].value_counts().unstack(fill_value=0)
    matched = (rows.min(axis="columns") == rows.max(axis="columns")).mean()
    return rows.shape[1] > 1 and matched > (0.2 if rows.to_numpy().max() == 1 else 0.9)
