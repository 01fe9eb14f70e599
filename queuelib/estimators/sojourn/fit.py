"""Time spent inside, from entries and exits that cannot be paired."""

import warnings
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from queuelib.estimators.inputs import AssumptionWarning, Seed, as_rng, as_times, label
from queuelib.estimators.sojourn.checks import gap_checks, spectral_checks
from queuelib.estimators.sojourn.gap_methods import estimate_from_gaps
from queuelib.estimators.sojourn.histogram import Histogram
from queuelib.estimators.sojourn.result import SECOND, SojournResult
from queuelib.estimators.sojourn.spectral import estimate_from_spectra
from queuelib.estimators.times import same_clock
from queuelib.papers.arguments import Floats, as_choice, as_scalar
from queuelib.papers.nelgabatz.latest_arrival import MAX_R, Form, Outside

Method = Literal["spectral", "brown", "fixed", "adaptive", "pooled"]

MIN_ROWS = 20
MAX_ROWS = 5_000_000
MIN_DISTINCT = 5


def fit_sojourn(
    arrivals: Any,
    departures: Any,
    *,
    method: Method = "spectral",
    r: int | None = None,
    rng: Seed = None,
    form: Form | None = None,
    outside: Outside = "discard",
) -> SojournResult:
    """Estimate ``G(x) = P(stay <= x)`` without knowing which exit belongs to which entry.

    Stays are taken to be independent draws from one law, whatever the entries do.

    Parameters
    ----------
    arrivals, departures : array-like of numbers or datetimes
        From 20 to 5,000,000 times each, in any order, logged over the same window. People may be
        inside when it opens and closes, so the two need not be equally long.
    method : {"spectral", "brown", "fixed", "adaptive", "pooled"}
        "spectral" regresses the exits on the entries, frequency by frequency. It alone allows a
        changing arrival rate and gives intervals. The others are those of Brown (1970) and
        Nelgabatz, built on the gap from each exit back to the r-th latest entry: r = 1, a given
        r, an r chosen from the load, and that r with its two neighbours.
    r : int, optional
        From 1 to 200: needed by "fixed", and allowed by "pooled".
    rng : Generator or int, optional
        Has no effect on the result: every method is deterministic.
    form : {"isotonic", "supremum"}, optional
        How the paper's methods make their estimate rise: "supremum" for "brown", else "isotonic".
    outside : {"discard", "clip"}
        What the paper's methods do with raw values outside [0, 1].

    Warns
    -----
    AssumptionWarning
        For each row of the result's ``checks`` that fails.
    """
    as_choice(method, "method", get_args(Method))
    as_choice(form, "form", (None, *get_args(Form)))
    as_choice(outside, "outside", get_args(Outside))
    as_rng(rng)
    if method == "spectral" and (r is not None or form is not None or outside != "discard"):
        name = "r" if r is not None else "form" if form else "outside"
        raise ValueError(f'{name} is not used by method="spectral": leave it out, or use "fixed"')
    rank = None if r is None else int(as_scalar(r, "r", at_least=1, at_most=MAX_R, whole=True))
    entries, exits, dated = _sorted_times(arrivals, departures)
    rate = float((len(entries) - 1) / (entries[-1] - entries[0]))

    if method == "spectral":
        estimate = estimate_from_spectra(entries, exits)
        law, checks = estimate.law.sharpened_at_zero(), spectral_checks(entries, estimate)
    else:
        steps, rank, load = estimate_from_gaps(entries, exits, method, rank, form, outside)
        edges = np.append(np.repeat(steps.jumps, 2), steps.ends[-1])
        law = Histogram(edges, np.diff(np.repeat(steps.values, 2), prepend=0))
        estimate, checks = None, gap_checks(entries, load)
    for meaning in checks.loc[~checks["ok"], "meaning"]:
        warnings.warn(meaning, AssumptionWarning, stacklevel=2)
    return SojournResult(method, rank, law, estimate, checks, rate, dated)


def _sorted_times(arrivals: Any, departures: Any) -> tuple[Floats, Floats, bool]:
    """Both logs as sorted numbers (seconds, if they are dates), and whether they are dates."""
    names = label(arrivals, "arrivals"), label(departures, "departures")
    first: Any = as_times(arrivals, "arrivals", min_rows=MIN_ROWS, max_rows=MAX_ROWS)
    second: Any = as_times(departures, "departures", min_rows=MIN_ROWS, max_rows=MAX_ROWS)
    dated, both = isinstance(first, pd.DatetimeIndex), " and ".join(names)
    same_clock(second, names[1], first, names[0])
    if dated:
        first, second = (first - first.min()) / SECOND, (second - first.min()) / SECOND
    entries, exits = _in_order(np.asarray(first)), _in_order(np.asarray(second))

    for name, times in zip(names, (entries, exits), strict=True):
        if np.count_nonzero(times[1:] != times[:-1]) + 1 < MIN_DISTINCT:
            raise ValueError(
                f"{name} is constant or nearly so: give at least {MIN_DISTINCT} different times"
            )
        if not 1e-100 < times[-1] - times[0] < 1e100:
            raise ValueError(f"{name} spans {times[-1] - times[0]:.3g}: give it in another unit")
    if np.array_equal(entries, exits):
        raise ValueError(f"{both} are the same times: give entries as one and exits as the other")
    paired = len(entries) == len(exits)
    if exits[-1] <= entries[0] or (paired and np.all(exits <= entries)):
        raise ValueError(
            f"{names[1]} come before {names[0]}: check that they are not swapped, and that both "
            "are times rather than lengths of stay"
        )
    if not paired and entries[-1] < exits[0] - (exits[-1] - exits[0]) - (entries[-1] - entries[0]):
        raise ValueError(f"{both} cover different times: give both on one clock, for one window")
    return entries, exits, dated


def _in_order(times: Floats) -> Floats:
    return times if np.all(times[:-1] <= times[1:]) else np.sort(times)
