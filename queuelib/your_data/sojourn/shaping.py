"""Entries and exits from each shape of file."""

import pandas as pd

from queuelib.reading import Table
from queuelib.reading.cells import name_key, quoted
from queuelib.reading.choose import IS_INWARD
from queuelib.reading.columns import numbers, refuse, row_times
from queuelib.reading.limits import MAX_ROWS


def look_paired(entries: pd.Series, exits: pd.Series) -> bool:
    """Say whether each row is one stay. Two separate logs rise together, and stays do not."""
    rows = pd.DataFrame({"came": entries, "went": exits}).dropna(subset="went")
    in_order = rows.sort_values(["came", "went"])["went"].is_monotonic_increasing
    return bool((rows["went"] >= rows["came"]).all() and not in_order)


def tallied(table: Table, time: str, name: str) -> pd.Series:
    """Repeat each row's time once for every passage that the column `name` counts there."""
    when, counts = row_times(table, time), numbers(table, name, at_least=0)
    otherwise = "or set time to '' if these are times"
    refuse(table, name, counts % 1 > 0, f"is not a count of passages; correct it, {otherwise}")
    refuse(table, name, counts.isna(), "is missing; give the number who passed, or 0")
    in_order = counts[when.sort_values().index]
    if in_order.is_monotonic_increasing or counts.sum() > MAX_ROWS:
        raise ValueError(
            f"{table.place(name)} never falls, or adds up to over {MAX_ROWS:,}; give the number "
            f"who passed in each interval, not a running total, {otherwise}"
        )
    return when.repeat(counts.astype(int))


def gate_log(
    table: Table, time: str, direction: str, entry_label: str | None
) -> tuple[pd.Series, pd.Series]:
    """Split a log with a row for each passage into its entries and its exits."""
    when, words = row_times(table, time), table.cells[direction]
    refuse(table, direction, words == "", "is missing; give the direction, or delete the row")
    keys = words.map({word: name_key(word) for word in words.unique()})
    if entry_label is None:
        inward = keys.map(IS_INWARD)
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
