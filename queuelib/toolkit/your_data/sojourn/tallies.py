"""Files that count the passages of each interval."""

from typing import NamedTuple

import pandas as pd

from queuelib.toolkit.estimators.sojourn.tally import MOST_IN_A_ROW, intervals
from queuelib.toolkit.estimators.times import in_words
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.wording import span


class Tally(NamedTuple):
    """The numbers in and out, by time."""

    entries: pd.Series
    exits: pd.Series


def passing(table: Table, name: str, otherwise: str) -> pd.Series:
    """Return a column that counts passages. `otherwise` is the cure if it does not."""
    counts = columns.numbers(table, name, at_least=0)
    impossible = (counts % 1 > 0) | (counts > MOST_IN_A_ROW)
    columns.refuse(table, name, impossible, f"is not a count of passages; correct it, {otherwise}")
    return counts.rename(name)


def read_tally(
    table: Table, time: str, counts: list[pd.Series], sources: list[str], otherwise: str
) -> Reading:
    """Add up by time the entries and the exits that `counts` has by row.

    An interval whose counts are all empty is absent, like one that has no row.
    """
    when = columns.row_times(table, time)
    counted = when.isin(when[pd.concat(counts).dropna().index])
    ways = {}
    for label, way in zip(("entries", "exits"), counts, strict=True):
        problem = "is missing; give the number who passed, or 0, or empty both ways' counts"
        columns.refuse(table, str(way.name), way.isna() & counted[way.index], problem)
        ways[label] = way.dropna().groupby(when).sum()
    _refuse_running_totals(table, list(ways.values()), otherwise)
    frame = pd.concat(ways, axis="columns", sort=True).fillna(0).rename_axis(time)
    facts: dict[str, object] = {
        "Entries": f"{frame['entries'].sum():,.0f} {sources[0]}",
        "Exits": f"{frame['exits'].sum():,.0f} {sources[1]}",
        "Times": f"in '{time}', {span(frame.index)}",
        "Rows added to another of the same time": when[counts[0].index].duplicated().sum(),
    }
    if grid := intervals(frame.index, table.place(time)):
        facts["Intervals"] = f"{len(frame):,}, one every {in_words(grid.step)}"
    return Reading(Tally(frame["entries"], frame["exits"]), facts, frame.head().astype("int64"))


def _refuse_running_totals(table: Table, ways: list[pd.Series], otherwise: str) -> None:
    """Refuse a count that never falls, or two that fall only when they are reset."""
    cure = f"give the number who passed in each interval, not a running total, {otherwise}"
    for counts in ways:
        if counts.is_monotonic_increasing and counts.nunique() > 1:
            raise ValueError(f"{table.place(str(counts.name))} never falls; {cure}")
    if all(map(_rises_until_reset, ways)):
        place = table.place(str(ways[0].name))
        raise ValueError(f"{place} falls only when it starts again; {cure}")


def _rises_until_reset(counts: pd.Series) -> bool:
    steps = counts.diff()
    resets = counts[steps < 0] < counts.shift()[steps < 0] / 2
    return len(resets) > 0 and resets.all() and (steps > 0).sum() >= max(4 * len(resets), 20)
