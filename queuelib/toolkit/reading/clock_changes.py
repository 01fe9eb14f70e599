"""Local times in the hour that the clocks repeat in autumn, or skip in spring."""

import warnings

import numpy as np
import pandas as pd

from queuelib.toolkit.reading.cells import Cells, Mask


def localise(cells: Cells, wall: pd.Series, timezone: str) -> pd.Series:
    """Place wall-clock times in a zone. A few that are in doubt are settled, with a caution."""
    first, second = both_readings(wall, timezone)
    skipped = (first.isna() & wall.notna()).to_numpy()
    if skipped.any():
        problem = f"never happened in {timezone}, where the clocks went forward"
        _mention(cells, skipped, problem, "an hour later", "correct it or timezone")
        moved = wall.mask(skipped, wall + pd.Timedelta(hours=1))
        first, second = both_readings(moved, timezone)
        cells.refuse(skipped & first.isna().to_numpy(), f"{problem}; correct it or timezone")
    repeated = (first < second).to_numpy()
    if not repeated.any():
        return first
    local, proven = _by_order(first, second, repeated)
    if not proven:
        problem = f"happened twice in {timezone}, where the clocks went back"
        cure = "add its offset from UTC to the cell, as in 01:30-04:00"
        _mention(cells, repeated, problem, "whichever suits the rows around it", cure)
    return local


def both_readings(wall: pd.Series, zone: object) -> tuple[pd.Series, pd.Series]:
    """Return the earlier and the later instant that each time may mean; NaT if it means none."""
    one, other = (
        wall.dt.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    return one.where(one <= other, other), other.where(one <= other, one)


def _mention(cells: Cells, marked: Mask, problem: str, reading: str, cure: str) -> None:
    """Warn of a few doubtful rows. If they are most of the file, they cannot be guessed."""
    if marked.mean() > 0.5:
        cells.refuse(marked, f"{problem}; {cure}")
    warnings.warn(
        f"{cells.first(marked)} {problem}, so it was read as {reading}, and may be an hour out "
        f"(such rows: {marked.sum():,})",
        stacklevel=2,
    )


def _by_order(first: pd.Series, second: pd.Series, repeated: Mask) -> tuple[pd.Series, bool]:
    """Take the rows after the clock's longest step back as the second time round.

    Also says whether that leaves no doubt, by putting the whole column in order.
    """
    known = first.dropna()
    direction = -1 if known.iloc[0] > known.iloc[-1] else 1
    positions = np.flatnonzero(repeated)[::direction]
    times = first.dt.tz_convert(None).to_numpy()[positions]
    nights = times.astype("datetime64[Y]")
    later, stepped = np.zeros(len(first), dtype=bool), []
    for night in np.unique(nights):
        steps = np.diff(times[nights == night]).astype(np.int64)
        stepped.append(len(steps) > 0 and steps.min() <= 0)
        if stepped[-1]:
            later[positions[nights == night][steps.argmin() + 1 :]] = True
    local = first.mask(later, second)
    return local, all(stepped) and local.dropna()[::direction].is_monotonic_increasing


def shortest_stays(starts: pd.Series, ends: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Read a pair's times in the repeated hour so that its stay is shortest, but not negative."""
    zone = starts.dt.tz
    for start in both_readings(starts.dt.tz_localize(None), zone):
        for end in both_readings(ends.dt.tz_localize(None), zone):
            better = (end >= start) & ((ends < starts) | (end - start < ends - starts))
            starts, ends = starts.mask(better, start), ends.mask(better, end)
    return starts, ends
