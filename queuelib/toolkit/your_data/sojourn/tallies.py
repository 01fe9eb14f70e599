"""Files that count the passages of each interval, and the intervals that they leave out."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from queuelib.toolkit.estimators.checks import Check, at_most
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, Grid, UnevenTimes, lay_out, number_grid
from queuelib.toolkit.estimators.sojourn import SojournResult
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.estimators.sojourn.result import SECOND
from queuelib.toolkit.estimators.times import in_words, stamp
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.wording import span

MOST_IN_A_ROW = 1e12
# With three exits due, and as many entries, an interval is empty by chance once in 400 times.
FEWEST_DUE = 3


class Tally(NamedTuple):
    """The numbers in and out at rising `times`, which are seconds from `origin` if dated.

    `grid` has the intervals, unless the times are irregular, as in a log of parties.
    """

    times: np.ndarray
    entries: np.ndarray
    exits: np.ndarray
    origin: pd.Timestamp | None
    grid: Grid | None

    def passages(self) -> tuple[Passages, Passages]:
        return Passages.tallied(self.times, self.entries), Passages.tallied(self.times, self.exits)


def passing(table: Table, name: str, otherwise: str) -> pd.Series:
    """Return a column that counts passages. `otherwise` is the cure if it does not."""
    counts = columns.numbers(table, name, at_least=0)
    impossible = (counts % 1 > 0) | (counts > MOST_IN_A_ROW)
    columns.refuse(table, name, impossible, f"is not a count of passages; correct it, {otherwise}")
    return counts.rename(name)


def read_tally(
    table: Table, time: str, counts: list[pd.Series], sources: list[str], otherwise: str
) -> Reading:
    """Put the entries and the exits that `counts` has, by row, on the file's intervals.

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
    grid = _intervals(frame.index, table.place(time))
    labels = frame.index if grid is None else grid.labels
    origin = labels[0] if isinstance(labels, pd.DatetimeIndex) else None
    times = np.asarray(labels if origin is None else (labels - origin) / SECOND, float)
    facts: dict[str, object] = {
        "Entries": f"{frame['entries'].sum():,.0f} {sources[0]}",
        "Exits": f"{frame['exits'].sum():,.0f} {sources[1]}",
        "Times": f"in '{time}', {span(frame.index)}",
        "Rows added to another of the same time": when[counts[0].index].duplicated().sum(),
    }
    if grid is not None:
        # Months, and days on which the clocks change, are given the mean length.
        times = np.linspace(times[0], times[-1], len(times))[grid.places]
        facts["Intervals"] = f"{len(frame):,}, one every {in_words(grid.step)}"
        cautions = list(grid.cautions)
        if len(labels) > len(frame):
            first = stamp(labels.delete(grid.places)[0])
            cautions.append(
                f"{table.file}: {_absent(grid)}, the first at {first}; they are taken to have had "
                "no traffic"
            )
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
    tally = Tally(times, frame["entries"].to_numpy(), frame["exits"].to_numpy(), origin, grid)
    return Reading(tally, facts, frame.head().astype("int64"))


def _intervals(times: pd.Index, name: str) -> Grid | None:
    if len(times) < 2:
        return None
    try:
        if isinstance(times, pd.DatetimeIndex):
            return lay_out(times, name, HEAD_COUNTS)
        return number_grid(times, name)
    except UnevenTimes:
        return None


def _absent(grid: Grid) -> str:
    """Say, for instance, "208 of 728 days are absent"."""
    step = in_words(grid.step)
    intervals = f"{step}s" if step.isalpha() else f"intervals of {step}"
    count = len(grid.labels) - len(grid.places)
    return f"{count:,} of {len(grid.labels):,} {intervals} {'are' if count > 1 else 'is'} absent"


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


def absence_check(tally: Tally, grid: Grid, fit: SojournResult) -> Check:
    """Measure the harm if absent intervals were not quiet, but went unrecorded.

    A gap that hides ``k`` entries and ``k`` exits looks like a dip in the entries that comes back
    at once. Beside the chance variation of ``n`` entries, it puts a share of about ``k^2 / n`` of
    the stays at 0. Nothing is hidden if the place was empty, or the traffic on either side slight.
    """
    step = (tally.times[-1] - tally.times[0]) / (len(grid.labels) - 1)
    lags = step * (np.arange(len(grid.labels)) + 0.5)
    survival = 1 - fit._law.cdf(lags)
    inside = fftconvolve(grid.spread(tally.entries, fill=0), survival)[grid.places[:-1]]
    gaps = np.diff(grid.places) - 1
    leaving = inside * -np.expm1(-gaps * step / fit._mean)
    due = np.minimum(leaving, gaps * np.minimum(tally.exits[:-1], tally.exits[1:]))
    hidden = due[due >= FEWEST_DUE]
    return at_most(
        "no traffic in absent intervals",
        hidden @ hidden / tally.entries.sum(),
        0.03,
        f"{_absent(grid)}, though people were inside and due to leave: add their rows, with 0 if "
        "nobody passed, or fit a stretch that has no gap",
    )
