"""Time spent inside, from entries and exits that cannot be paired."""

from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from queuelib.arguments import as_choice, as_scalar
from queuelib.errors import InputError
from queuelib.papers.nelgabatz.latest_arrival import MAX_R, Form, Outside
from queuelib.toolkit.estimators.checks import at_most
from queuelib.toolkit.estimators.inputs import Seed, as_rng, as_times, label, refuse
from queuelib.toolkit.estimators.result import announce
from queuelib.toolkit.estimators.sojourn.checks import gap_checks, spectral_checks
from queuelib.toolkit.estimators.sojourn.gap_methods import estimate_from_gaps
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.pairs import estimate_from_pairs
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.estimators.sojourn.result import SojournResult, Traffic
from queuelib.toolkit.estimators.sojourn.spectral import estimate_from_spectra
from queuelib.toolkit.estimators.sojourn.tally import absence_check, elapsed, read_tally
from queuelib.toolkit.estimators.strays import refuse_strays
from queuelib.toolkit.estimators.times import same_clock

Method = Literal["spectral", "brown", "fixed", "adaptive", "pooled"]

MIN_ROWS = 20
MAX_ROWS = 5_000_000
MIN_DISTINCT = 5
PLOTTED_TIMES = 4001
ROUNDING = 0.03  # the error of Little's law in ticks, since traffic is uneven within a tick


def fit_sojourn(
    arrivals: Any,
    departures: Any,
    *,
    method: Method = "spectral",
    r: int | None = None,
    rng: Seed = None,
    form: Form | None = None,
    outside: Outside = "discard",
    counts: tuple[Any, Any] | None = None,
    paired: bool = False,
) -> SojournResult:
    """Estimate ``G(x) = P(stay <= x)`` without knowing which exit belongs to which entry.

    Stays are taken to be independent draws from one law, whatever the entries do. A counter
    may miss up to a fifth of those who pass, which is allowed for with a warning.

    Parameters
    ----------
    arrivals, departures : array-like of numbers or datetimes
        From 20 to 5,000,000 times each, in any order, logged over the same window. People may be
        inside when it opens and closes, so the two need not be equally long; "spectral" then
        uses the stretch that both cover. A missing time (NaN or NaT) is left out, with a warning.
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
    counts : (array-like, array-like), optional
        For "spectral": how many passed at each of the `arrivals`, and at each of the `departures`.
        The work then grows with the rows, not the people. If the times are those of regular
        intervals, one with no row, or NaN both ways, is taken to have had no traffic, with a
        warning and a check.
    paired : bool
        Whether each arrival and the departure in its position are one stay. The law is then Kaplan
        and Meier's, which needs no model, and a missing departure is a stay that is still open.

    Returns
    -------
    SojournResult

    Warns
    -----
    AssumptionWarning, ConvergenceWarning
        For each row of the result's ``checks`` that fails.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> entries = rng.uniform(0, 5000, 5000)
    >>> exits = entries + rng.gamma(4, 2.5, 5000)  # a mean of 10 and a median of 9.2
    >>> fit = fit_sojourn(entries, rng.permutation(exits))
    >>> round(fit.mean), round(fit.ppf(0.5)), fit.trusted
    (10, 9, True)

    The same people, counted in and out in each unit of time:

    >>> ins, outs = (np.bincount(times.astype(int), minlength=5050) for times in (entries, exits))
    >>> round(fit_sojourn(range(5050), range(5050), counts=(ins, outs)).mean)
    10
    """
    as_choice(method, "method", get_args(Method))
    as_choice(form, "form", (None, *get_args(Form)))
    as_choice(outside, "outside", get_args(Outside))
    as_rng(rng)
    if method == "spectral" and (r is not None or form is not None or outside != "discard"):
        name = "r" if r is not None else "form" if form else "outside"
        raise InputError(f'{name} is not used by method="spectral": leave it out, or use "fixed"')
    rank = None if r is None else int(as_scalar(r, "r", at_least=1, at_most=MAX_R, whole=True))
    names = label(arrivals, "arrivals"), label(departures, "departures")
    as_choice(paired, "paired", (True, False))
    if counts is not None and method != "spectral":
        raise InputError(f'counts are not used by method="{method}": use method="spectral"')
    if paired and (counts is not None or method != "spectral"):
        raise InputError("paired stays need no method and no counts: leave those out")
    first, second = _read_times(arrivals, departures, names, MIN_ROWS if counts is None else 1)
    if paired and len(first) != len(second):
        raise InputError(f"{names[1]} has {len(second)} rows: give {len(first)}, one for each stay")
    origin = first.min() if isinstance(first, pd.DatetimeIndex) else None
    if counts is None:
        came, went = elapsed(first, origin), elapsed(second, origin)
        entries, exits = Passages.singly(came), Passages.singly(went)
    else:
        tally = read_tally((first, second), counts, names[0], origin)
        entries, exits = (Passages.tallied(tally.times, n) for n in (tally.entries, tally.exits))
    _refuse_unusable(entries, exits, names)
    traffic = _traffic(entries, exits, origin)
    if paired:
        refuse(departures, "departures", went < came, "is before its arrival: correct it")
        estimate, check = estimate_from_pairs(came, went)
        result = SojournResult("paired", None, estimate.law, estimate, traffic, _checks=(check,))
    elif method == "spectral":
        result = _unpaired(entries, exits, traffic)
    else:
        steps, r, load = estimate_from_gaps(entries.times, exits.times, method, rank, form, outside)
        law = Histogram.of_steps(steps.jumps, steps.values, steps.ends[-1])
        checks = gap_checks(entries.times, load)
        result = SojournResult(method, r, law, None, traffic, _checks=checks)

    checks = result._checks
    if counts is not None and tally.grid is not None:
        # It comes first, because absent intervals make other checks fail too.
        checks = (absence_check(tally, tally.grid, result), *checks)
    if missing := int(pd.isna(first).sum() + (0 if paired else pd.isna(second).sum())):
        meaning = (
            f"missing times ({missing:,}) were left out: that is right for people who were inside "
            "when the record began or ended, but not for passages that went unrecorded"
        )
        checks = (*checks, at_most("no missing times", missing, 0, meaning, essential=False))
    return announce(replace(result, _checks=checks))


def _unpaired(entries: Passages, exits: Passages, traffic: Traffic) -> SojournResult:
    """Fit the law. If it cannot be trusted and the place empties, the mean is Little's alone."""
    estimate = estimate_from_spectra(entries, exits)
    law, checks = estimate.law.sharpened_at_zero(), spectral_checks(entries, exits, estimate)
    record = estimate.record
    result = SojournResult(
        "spectral", None, law, estimate, traffic, False, record.empties, _checks=checks
    )
    # Balancing each day has already measured how the stays vary.
    sampling = 0 if record.balance.little else law.variance / record.size
    little, variance = record.plain, estimate.doubt + sampling + (ROUNDING * record.tick) ** 2
    if result.trusted or not (record.empties and max(record.tick / 2, 3 * variance**0.5) < little):
        return result
    estimate = estimate._replace(mean=little, mean_variance=variance)
    return replace(result, _estimate=estimate, _mean_stands=True)


def _read_times(
    arrivals: Any, departures: Any, names: tuple[str, str], min_rows: int
) -> tuple[Any, Any]:
    """Both logs on one clock: numbers, or datetimes in one zone."""
    first: Any = as_times(arrivals, "arrivals", missing=True, min_rows=min_rows, max_rows=MAX_ROWS)
    second: Any = as_times(
        departures, "departures", missing=True, min_rows=min_rows, max_rows=MAX_ROWS
    )
    same_clock(second, names[1], first, names[0])
    refuse_strays(arrivals, "arrivals")
    refuse_strays(departures, "departures")
    for given, times, name in (arrivals, first, "arrivals"), (departures, second, "departures"):
        if isinstance(times, pd.DatetimeIndex):
            wall = times.tz_localize(None)
            impossible = (wall < pd.Timestamp.min) | (wall > pd.Timestamp.max)
            refuse(given, name, impossible, "is in the wrong century: correct its year")
    return first, second if getattr(first, "tz", None) is None else second.tz_convert(first.tz)


def _refuse_unusable(entries: Passages, exits: Passages, names: tuple[str, str]) -> None:
    for name, way in zip(names, (entries, exits), strict=True):
        if way.total < MIN_ROWS:
            raise InputError(
                f"{name} has too few passages ({way.total:.0f}): give at least {MIN_ROWS}"
            )
        if np.count_nonzero(way.times[1:] != way.times[:-1]) + 1 < MIN_DISTINCT:
            raise InputError(
                f"{name} is constant or nearly so: give at least {MIN_DISTINCT} different times"
            )
        if not 1e-100 < way.span < 1e100:
            raise InputError(f"{name} spans {way.span:.3g}: give it in another unit")
    both = " and ".join(names)
    if np.array_equal(entries.times, exits.times) and np.array_equal(entries.counts, exits.counts):
        raise InputError(f"{both} are the same times: give entries as one and exits as the other")
    if exits.times[-1] <= entries.times[0] or exits.can_pair_with(entries):
        raise InputError(
            f"{names[1]} come before {names[0]}: check that they are not swapped, and that both "
            "are times rather than lengths of stay"
        )
    apart = exits.times[0] - entries.times[-1]
    if entries.total != exits.total and apart > entries.span + exits.span:
        raise InputError(f"{both} cover different times: give both on one clock, for one window")


def _traffic(entries: Passages, exits: Passages, origin: pd.Timestamp | None) -> Traffic:
    first, last = min(entries.times[0], exits.times[0]), max(entries.times[-1], exits.times[-1])
    times = np.linspace(first, last, PLOTTED_TIMES)
    index = times if origin is None else origin + pd.to_timedelta(times, unit="s")
    net_entries = pd.Series(entries.so_far(times) - exits.so_far(times), index)
    return Traffic(
        int(entries.total + exits.total), (entries.total - 1) / entries.span, net_entries
    )
