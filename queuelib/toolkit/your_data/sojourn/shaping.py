"""Entries and exits from each shape of file."""

from typing import NamedTuple

import pandas as pd

from queuelib.toolkit.estimators.times import are_few
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.reading.cells import name_key, quoted
from queuelib.toolkit.reading.choose import IS_INWARD
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.sojourn.settings import Settings
from queuelib.toolkit.your_data.sojourn.tallies import passing, read_tally
from queuelib.toolkit.your_data.wording import span


class Log(NamedTuple):
    """A time for each passage and, if each row was one stay, the finished stays' lengths."""

    entries: pd.Series
    exits: pd.Series
    stays: pd.Series | None = None


def read(table: Table, settings: Settings) -> Reading:
    """Take one series' entries and exits from its rows."""
    time, direction, count = settings.time, settings.direction, settings.count
    if time:
        columns.refuse_strays(table, time, columns.row_times(table, time))
    if not time:
        log = _two_columns(table, settings)
        return _read_log(log, [f"in '{settings.entries}'", f"in '{settings.exits}'"])
    if not direction:
        names = settings.entries, settings.exits
        otherwise = "or set time to '' if these are times"
        counts = [passing(table, name, otherwise) for name in names]
        sources = [f"counted in '{name}'" for name in names]
        return read_tally(table, time, counts, sources, otherwise)

    ways = gate_log(table, time, direction, settings.entry_label)
    marks = [f"where '{direction}' is '{table.cells[direction][way.index[0]]}'" for way in ways]
    if not count:
        return _read_log(Log(*ways), [f"in '{time}', {mark}" for mark in marks])
    otherwise = "or set count to '' if each row is one passage"
    passed = passing(table, count, otherwise)
    sources = [f"counted in '{count}', {mark}" for mark in marks]
    return read_tally(table, time, [passed[way.index] for way in ways], sources, otherwise)


def _read_log(log: Log, sources: list[str]) -> Reading:
    facts = {
        "Entries": f"{len(log.entries):,} {sources[0]}",
        "Exits": f"{len(log.exits):,} {sources[1]}",
        "Times": span(pd.concat([log.entries, log.exits])),
    }
    earliest = {"first entries": log.entries.nsmallest(5), "first exits": log.exits.nsmallest(5)}
    preview = pd.DataFrame({name: pd.Series(times.array) for name, times in earliest.items()})
    return Reading(log, facts, preview)


def _two_columns(table: Table, settings: Settings) -> Log:
    read_pair = columns.spells if settings.paired else columns.time_pair
    came, went = read_pair(table, settings.entries, settings.exits)
    columns.refuse_strays(table, settings.entries, came)
    columns.refuse_strays(table, settings.exits, went)
    if not (look_paired(came, went) if settings.paired is None else settings.paired):
        return Log(came.dropna(), went.dropna())
    cure = "correct it, or set paired to False if a row's entry and exit are not one person's"
    columns.refuse(table, settings.exits, went < came, f"is before the row's entry; {cure}")
    return Log(came.dropna(), went.dropna(), (went - came).dropna())


def look_paired(entries: pd.Series, exits: pd.Series) -> bool:
    """Say whether each row is one stay. Two separate logs rise together, and stays do not."""
    rows = pd.DataFrame({"came": entries, "went": exits}).dropna()
    in_order = rows.sort_values(["came", "went"])["went"].is_monotonic_increasing
    return are_few((rows["went"] < rows["came"]).sum(), len(rows)) and not in_order


def gate_log(
    table: Table, time: str, direction: str, entry_label: str | None
) -> tuple[pd.Series, pd.Series]:
    """Split a log with a row for each passage into its entries and its exits."""
    when, words = columns.row_times(table, time), table.cells[direction]
    columns.refuse(
        table, direction, words == "", "is missing; give the direction, or delete the row"
    )
    keys = words.map({word: name_key(word) for word in words.unique()})
    if entry_label is None:
        inward = keys.map(IS_INWARD)
        cure = "correct it, or set entry_label to the word that marks an entry"
        columns.refuse(table, direction, inward.isna(), f"is not known as a way in or out; {cure}")
    else:
        rare = ~keys.isin(keys.value_counts().index[:2])
        columns.refuse(
            table, direction, rare, "is a third direction; use one word for in, one for out"
        )
        inward = keys == name_key(entry_label)
    inward = inward.astype(bool)
    if inward.all() or not inward.any():
        raise ValueError(
            f"{table.place(direction)} marks no {'exit' if inward.any() else 'entry'}; give both, "
            f"and set entry_label to the word for an entry, such as {quoted(words.iloc[0])}"
        )
    return when[inward], when[~inward]
