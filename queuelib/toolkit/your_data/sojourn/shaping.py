"""Entries and exits from each shape of file."""

from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.sojourn.tally import MOST_IN_A_ROW
from queuelib.toolkit.estimators.times import are_few
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.reading.cells import name_key, quoted
from queuelib.toolkit.reading.choose import IS_INWARD
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.wording import span

WAYS = ["entries", "exits"]


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters. A column that the file's shape does not have is "".

    The shapes are: `entries` and `exits` as times; the two as counts, beside `time`; `time` and
    `direction`; and those with `count`. `added` is a column whose doors were added unasked, and
    `shared` has the rows of doors that do not balance alone.
    """

    unit: str | None
    time: str = ""
    entries: str = ""
    exits: str = ""
    direction: str = ""
    count: str = ""
    entry_label: str | None = None
    paired: bool | None = None
    shared: Container[int] = ()
    added: str = ""


class Log(NamedTuple):
    """The arguments of `fit_sojourn`, and whether this door shares its people with others."""

    entries: pd.Series | pd.Index
    exits: pd.Series | pd.Index
    counts: tuple[pd.Series, pd.Series] | None = None
    paired: bool = False
    shares_people: bool = False


def read(table: Table, settings: Settings) -> Reading:
    """Take one series' entries and exits from its rows."""
    if not settings.time:
        return _two_columns(table, settings)
    rows = by_row(table, settings)
    sums = rows.groupby("time").sum().astype("int64")
    names = settings.entries or settings.count, settings.exits or settings.count
    facts: dict[str, object] = {"Times": f"in '{settings.time}', {span(sums.index)}"}
    for way, name in zip(WAYS, names, strict=True):
        source = f"counted in '{name}'" if name else "rows"
        if settings.direction:
            word = table.cells[settings.direction][rows[way].idxmax()]
            source += f", where '{settings.direction}' is '{word}'"
        facts[way.title()] = f"{sums[way].sum():,} {source}"
    if settings.added:
        facts["Doors"] = f"those in '{settings.added}' were added, as they balance only together"
    shared = rows.index[0] in settings.shared
    if not all(names):
        came, went = (rows["time"][rows[way] > 0] for way in WAYS)
        return Reading(Log(came, went, shares_people=shared), facts, sums.head())
    ins, outs = (sums[way].rename(name) for way, name in zip(WAYS, names, strict=True))
    _refuse_running_totals(table, [ins, outs], _otherwise(settings))
    key = [*table.parts(settings.time), *filter(None, [settings.direction])]
    facts["Rows added to another of the same time"] = table.cells.duplicated(key).sum()
    log = Log(sums.index, sums.index, (ins, outs), shares_people=shared)
    return Reading(log, facts, sums.head())


def by_row(table: Table, settings: Settings) -> pd.DataFrame:
    """Return each row's time, entries and exits. A time whose counts are all empty is absent."""
    when, otherwise = columns.row_times(table, settings.time), _otherwise(settings)
    columns.refuse_strays(table, settings.time, when)
    if settings.direction:
        ways = gate_log(table, settings.time, settings.direction, settings.entry_label)
        passed = pd.Series(1, when.index)
        if settings.count:
            passed = passing(table, settings.count, otherwise)
        counts = [passed[way.index] for way in ways]
    else:
        counts = [passing(table, name, otherwise) for name in (settings.entries, settings.exits)]
    counted = when.isin(when[pd.concat(counts).dropna().index])
    for way in counts:
        problem = "is missing; give the number who passed, or 0, or empty both ways' counts"
        columns.refuse(table, str(way.name), way.isna() & counted[way.index], problem)
    return pd.concat(counts, axis="columns", keys=WAYS).fillna(0).assign(time=when).loc[counted]


def _otherwise(settings: Settings) -> str:
    if settings.direction:
        return "or set count to '' if each row is one passage"
    return "or set time to '' if these are times"


def _two_columns(table: Table, settings: Settings) -> Reading:
    read_pair = columns.spells if settings.paired else columns.time_pair
    came, went = read_pair(table, settings.entries, settings.exits)
    columns.refuse_strays(table, settings.entries, came)
    columns.refuse_strays(table, settings.exits, went)
    if look_paired(came, went) if settings.paired is None else settings.paired:
        cure = "correct it, or set paired to False if a row's entry and exit are not one person's"
        columns.refuse(table, settings.exits, went < came, f"is before the row's entry; {cure}")
        # Kaplan and Meier would take an exit that went unrecorded for a very long stay.
        lost = went.isna() & (came.max() - came > 2 * (went - came).max())
        problem = "leaves a stay open for far longer than any other lasted; fill it in"
        columns.refuse(table, settings.exits, lost & are_few(lost.sum(), len(lost)), problem)
        given = came.notna() | went.notna()
        log = Log(came[given], went[given], paired=True)
        rows = "one stay each, still open if it has no exit; if not, set paired to False"
    else:
        log = Log(came.dropna(), went.dropna())
        rows = "not taken as pairs; if each is one stay, set paired to True"
    facts = {
        "Times": span(pd.concat([came, went]).dropna()),
        "Entries": f"{came.count():,} in '{settings.entries}'",
        "Exits": f"{went.count():,} in '{settings.exits}'",
        "Rows": rows,
    }
    return Reading(log, facts, pd.concat([came, went], axis="columns", keys=WAYS).head())


def look_paired(entries: pd.Series, exits: pd.Series) -> bool:
    """Say whether each row is one stay. Stays overtake each other; two sorted logs do not.

    Logs that were sorted in pieces, such as a door at a time, show that only in the file's order.
    """
    rows = pd.DataFrame({"came": entries, "went": exits}).dropna()
    if not are_few((rows["came"] < rows["came"].shift()).sum(), len(rows)):
        rows = rows.sort_values(["came", "went"])
    came, went, before = rows["came"], rows["went"], rows.shift()
    later = came > before["came"]
    overlaps = later & (came < before["went"])
    overtakes, follows = (overlaps & (went < before["went"])), (overlaps & (went > before["went"]))
    # Where hardly any stays overlap, the rows are pairs however they were sorted.
    in_order = overlaps.sum() > later.sum() / 100 and are_few(overtakes.sum(), follows.sum())
    return are_few((went < came).sum(), len(rows)) and not in_order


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
        raise InputError(
            f"{table.place(direction)} marks no {'exit' if inward.any() else 'entry'}; give both, "
            f"and set entry_label to the word for an entry, such as {quoted(words.iloc[0])}"
        )
    return when[inward], when[~inward]


def passing(table: Table, name: str, otherwise: str) -> pd.Series:
    """Return a column that counts passages. `otherwise` is the cure if it does not."""
    counts = columns.numbers(table, name, at_least=0)
    impossible = (counts % 1 > 0) | (counts > MOST_IN_A_ROW)
    columns.refuse(table, name, impossible, f"is not a count of passages; correct it, {otherwise}")
    return counts.rename(name)


def _refuse_running_totals(table: Table, ways: list[pd.Series], otherwise: str) -> None:
    """Refuse a count that never falls, or two that fall only when they are reset."""
    cure = f"give the number who passed in each interval, not a running total, {otherwise}"
    for counts in ways:
        if counts.is_monotonic_increasing and counts.nunique() > 1:
            raise InputError(f"{table.place(str(counts.name))} never falls; {cure}")
    if all(map(_rises_until_reset, ways)):
        place = table.place(str(ways[0].name))
        raise InputError(f"{place} falls only when it starts again; {cure}")


def _rises_until_reset(counts: pd.Series) -> bool:
    steps = counts.diff()
    resets = counts[steps < 0] < counts.shift()[steps < 0] / 2
    return len(resets) > 0 and resets.all() and (steps > 0).sum() >= max(4 * len(resets), 20)
