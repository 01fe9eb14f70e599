"""Counts of those who passed in each interval, and the intervals that they leave out."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.checks import Check, at_most
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, Grid, UnevenTimes, lay_out, number_grid
from queuelib.toolkit.estimators.inputs import AssumptionWarning, as_numbers, label, refuse
from queuelib.toolkit.estimators.sojourn.result import SECOND, SojournResult
from queuelib.toolkit.estimators.times import in_words, stamp

MOST_IN_A_ROW = 1e12
# With three exits due, and as many entries, an interval is empty by chance once in 400 times.
FEWEST_DUE = 3


class Tally(NamedTuple):
    """The numbers in and out at rising `times`, with their `grid` unless they are irregular."""

    times: Floats
    entries: Floats
    exits: Floats
    grid: Grid | None


def elapsed(times: Any, origin: pd.Timestamp | None) -> Floats:
    """Return dates as seconds from `origin`, and numbers as they are."""
    return np.asarray(times if origin is None else (times - origin) / SECOND, float)


def read_tally(
    times: tuple[Any, Any], counts: Any, name: str, origin: pd.Timestamp | None
) -> Tally:
    """Add up the entries and the exits at each of their `times`, and find the intervals.

    An interval whose counts are all missing is absent, like one that has no row.
    """
    if not isinstance(counts, tuple | list) or len(counts) != 2:
        raise InputError("counts must be a pair: give (entry counts, exit counts)")
    ways = [_by_time(*way) for way in zip(times, counts, strict=True)]
    sums = [way.dropna().groupby(level=0).sum() for way in ways]
    frame = pd.concat(sums, axis="columns", sort=True).fillna(0)
    for way, given in zip(ways, counts, strict=True):
        problem = "is missing: give the number who passed, or 0, or leave out both ways' counts"
        refuse(given, "counts", way.isna().to_numpy() & way.index.isin(frame.index), problem)
    when, (entries, exits) = frame.index, frame.to_numpy().T
    if len(when) < 2:
        return Tally(elapsed(when, origin), entries, exits, None)
    try:
        grid = number_grid(when, name) if origin is None else lay_out(when, name, HEAD_COUNTS)
    except UnevenTimes:
        return Tally(elapsed(when, origin), entries, exits, None)
    cautions = list(grid.cautions)
    if len(grid.labels) > len(when):
        first = stamp(grid.labels.delete(grid.places)[0])
        cautions.append(
            f"{_absent(grid)}, the first at {first}; they are taken to have had no traffic"
        )
    for caution in cautions:
        warnings.warn(caution, AssumptionWarning, stacklevel=3)
    # Months, and days on which the clocks change, are given the mean length.
    start, end = elapsed(grid.labels[[0, -1]], origin)
    return Tally(np.linspace(start, end, len(grid.labels))[grid.places], entries, exits, grid)


def _by_time(times: Any, counts: Any) -> pd.Series:
    numbers = as_numbers(counts, "counts", nonnegative=True, whole=True, missing=True)
    refuse(counts, "counts", numbers > MOST_IN_A_ROW, "is too many to have passed: correct it")
    if len(numbers) != len(times):
        raise InputError(
            f"{label(counts, 'counts')} has {len(numbers)} rows: give {len(times)}, one for each "
            "time"
        )
    return pd.Series(numbers, times)


def _absent(grid: Grid) -> str:
    """Say, for instance, "208 of 728 days are absent"."""
    step = in_words(grid.step)
    intervals = f"{step}s" if step.isalpha() else f"intervals of {step}"
    count = len(grid.labels) - len(grid.places)
    return f"{count:,} of {len(grid.labels):,} {intervals} {'are' if count > 1 else 'is'} absent"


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
