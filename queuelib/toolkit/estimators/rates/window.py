"""Put spells, given as numbers or datetimes, on a window of numbered periods."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators import times as calendar
from queuelib.toolkit.estimators.covariates import rows_for
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, lay_out
from queuelib.toolkit.estimators.inputs import AssumptionWarning, as_times, label, refuse
from queuelib.toolkit.estimators.rates.stays import CONSPICUOUS, Stays, due_to_end, follow
from queuelib.toolkit.estimators.strays import refuse_strays, strays


def place_spells(
    starts: Any, ends: Any, tables: dict[str, Any], period: Any, window: Any
) -> tuple[Stays, pd.Index, Any, list[Any]]:
    """Return the stays, and the labels, the length and the covariates of their periods."""
    first, last = _read_spells(starts, ends)
    given = {name: table for name, table in tables.items() if table is not None}
    dated = [name for name, table in given.items() if calendar.is_dated(table)]
    bounds = None
    if window is not None or not given:
        window = (None, None) if window is None else window
        bounds = settle_window(first, last, window)
        if window[0] is None:
            refuse_strays(pd.Series(starts)[first >= bounds[0]], "starts", at_any_distance=True)
    if dated and isinstance(first, pd.DatetimeIndex):
        refuse_strays(given[dated[0]].index, f"{dated[0]} index")
        grid = lay_out(given[dated[0]].index, dated[0], HEAD_COUNTS)
        tables = {name: grid.relabel(table) for name, table in tables.items()}
        index, step = grid.labels, grid.step
        edges = _dated_edges(index, step, dated[0], first, period)
    else:
        step = calendar.period_length(period, isinstance(first, pd.DatetimeIndex))
        edges = _even_periods(given, bounds, step)
        index = edges[:-1]
    covariates = [rows_for(table, name, index) for name, table in tables.items()]
    if not isinstance(first, pd.DatetimeIndex):
        labels = [table.index for table in covariates if hasattr(table, "iloc")]
        index = next((own for own in labels if len(own) == len(index)), index)
    opens, closes = (0, len(index)) if bounds is None else _in_periods(bounds, edges)
    if opens < 0 or closes > len(index):
        raise InputError(
            f"window must lie in the covariates' periods, {edges[0]} to {edges[-1]}: narrow it"
        )
    begun, ended = (_in_periods(times, edges) for times in (first, last))
    on_edges = (np.floor(begun) == begun) & (np.floor(ended) == ended)
    if _by_date(first):  # at noon, the head-count of each midnight is right
        noon = pd.Timedelta(hours=12)
        begun, ended = (_in_periods(times + noon, edges) for times in (first, last))
    outside = (begun >= closes) | (ended <= opens) & (begun < opens)
    if window is None:
        problem = (
            f"starts a spell outside the covariates' periods, {edges[0]} to {edges[-1]}: "
            "extend them, or pass window to leave such spells out"
        )
        refuse(starts, "starts", outside, problem)
    if outside.all():
        raise InputError("starts: no spell begins inside the window: give a wider window")
    last_end = ended[_believed(last) & ~outside].max(initial=opens)
    # Exits outside the window would have no covariates.
    free = window is not None and window[1] is None and "service_covariates" not in given
    rounded = bool(np.all(on_edges | outside))
    stays = follow(begun[~outside], ended[~outside], (opens, closes), last_end, rounded, free=free)
    return stays, index, step, covariates


def settle_window(first: pd.Index, last: pd.Index, window: Any) -> pd.Index:
    """Return the window of these starts and ends. A bound of None is their first or last start."""
    if isinstance(window, str) or not hasattr(window, "__len__") or len(window) != 2:
        raise InputError("window must be a pair: give (opening time, closing time)")
    opens, closes = window
    if opens is None:
        opens = _opening(first, last)
    if closes is None:
        day = pd.DateOffset(days=1) if _by_date(first) else first[0] - first[0]
        closes = first.max() + day
        if last.min() >= closes:  # all came before any left, and were followed to the end
            closes = last[_believed(last)].max() + day
        if closes == first.min():
            raise InputError("starts and ends are all the same time: give finer times")
    bounds = [opens, closes]
    if isinstance(first, pd.DatetimeIndex):
        bounds = calendar.spelt_dates(bounds, "window", first.tz)
    settled = _like(pd.Index(as_times(bounds, "window")), first, "window")
    if settled[1] <= settled[0]:
        raise InputError("window closes before it opens: give an earlier start or a later end")
    return settled


def _opening(first: pd.Index, last: pd.Index) -> Any:
    """Return the first start or, if the file has only the stays that ended from then, first end.

    In such a file the earlier starts are sparse, and too many of them outlast that time for chance.
    """
    opens, first_end, span = first.min(), last.min(), first.max() - first.min()
    if not first_end < first.max():
        return opens
    ages, lengths = first_end - first[first < first_end], (last - first).fillna(span)
    lacking = (first_end - opens) / span * len(first) - len(ages)
    if lacking < len(first) ** 0.5 or due_to_end(lengths, ages) < CONSPICUOUS:
        return opens
    warnings.warn(
        f"no stay ends before {calendar.stamp(first_end)}, though {len(ages):,} began earlier, so "
        "the file is taken to have been selected by its end dates, and the window opens then: "
        "if earlier arrivals are all there, give the window's start",
        AssumptionWarning,
        stacklevel=5,
    )
    return first_end


def _read_spells(starts: Any, ends: Any) -> tuple[Any, Any]:
    first = as_times(starts, "starts", min_rows=2)
    listed = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    if listed and (column := pd.Series(ends, copy=False)).dtype.kind == "f":
        ends = column.replace(np.inf, np.nan)
    last = as_times(ends, "ends", missing=True)
    if len(last) != len(first):
        raise InputError(
            f"{label(ends, 'ends')} has {len(last)} rows and starts has {len(first)}: "
            "give an end for each start, missing if the spell is still open"
        )
    if pd.isna(last).all():
        raise InputError(f"{label(ends, 'ends')} are all missing: give some spells that ended")
    last = _like(last, first, label(ends, "ends"))
    refuse(ends, "ends", np.asarray(last < first), "is before its start: correct it")
    return pd.Index(first), pd.Index(last)


def _by_date(starts: pd.Index) -> bool:
    return isinstance(starts, pd.DatetimeIndex) and starts.is_normalized


def _believed(last: pd.Index) -> Any:
    """Mark the ends that are given, and are not so far from the rest as a mistyped year is."""
    return last.notna() & ~strays(last, False) if last.dtype.kind == "M" else last.notna()


def _like(times: Any, first: Any, name: str) -> Any:
    """Return `times` in the zone of the starts, refusing times of another kind."""
    calendar.same_clock(times, name, first, "starts")
    return times if getattr(first, "tz", None) is None else times.tz_convert(first.tz)


def _dated_edges(index: pd.Index, step: Any, name: str, first: Any, period: Any) -> pd.Index:
    """Return the edges of the periods of dated covariates."""
    if period is not None and calendar.period_length(period, True) != step:
        raise InputError(f"period is {period!r} but {name} step by {step.freqstr!r}: leave it out")
    if isinstance(step, pd.offsets.MonthEnd) and isinstance(index, pd.DatetimeIndex):
        raise InputError(f"{name} is indexed by month ends: index it by each period's start")
    edges = calendar.as_dates(index.append(calendar.labels_from(index[-1], step, 2)[1:]))
    if isinstance(index, pd.PeriodIndex):  # periods have no zone: read them on the local clock
        edges = calendar.on_clock(edges, first.tz)
    return _like(edges, first, f"the index of {name}")


def _even_periods(given: dict[str, Any], bounds: Any, step: Any) -> pd.Index:
    """Return the edges of one period for each row of covariates, or else to fill the window."""
    if given:
        name, table = next(iter(given.items()))
        if not hasattr(table, "__len__") or not len(table):
            raise InputError(f"{name} must be a table: pass a DataFrame, Series or array")
        if bounds is None and not isinstance(step, float):
            raise InputError(f"{name} has no dates: index it by periods' starts, or pass window")
        rows = len(next(iter(table.values())) if isinstance(table, dict) else table)
        return calendar.labels_from(0.0 if bounds is None else bounds[0], step, rows + 1)
    span = (bounds[1] - bounds[0]) / (step if isinstance(step, float) else pd.Timedelta(step.nanos))
    calendar.refuse_too_many(span, "starts and ends", "pass a longer period")
    edges = calendar.labels_from(bounds[0], step, int(span) + 3)
    return edges[: max(int(np.ceil(_in_periods(bounds, edges)[1])), 1) + 1]


def _in_periods(times: pd.Index, edges: pd.Index) -> Floats:
    """Measure times in periods from the first edge. A missing time is infinitely late."""
    if isinstance(edges, pd.DatetimeIndex):
        times, edges = ((values - edges[0]) / pd.Timedelta(1, "s") for values in (times, edges))
    at, known = np.asarray(times, np.float64), np.asarray(edges, np.float64)
    lengths = np.diff(known)
    if not (lengths > 0).all():
        raise InputError("period is lost in the rounding of such large times: pass a longer one")
    beyond = at - at.clip(known[0], known[-1])
    places = np.interp(at, known, np.arange(len(known))) + beyond / lengths.mean()
    # Rounding must not move a time off an edge, or units would matter.
    places = np.where(np.abs(places - np.rint(places)) < 1e-9, np.rint(places), places)
    return np.nan_to_num(places, nan=np.inf)
