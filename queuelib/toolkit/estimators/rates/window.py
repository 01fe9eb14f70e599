"""Put spells, given as numbers or datetimes, on a window of numbered periods."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel
from queuelib.toolkit.estimators import times as calendar
from queuelib.toolkit.estimators.covariates import rows_for
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, lay_out
from queuelib.toolkit.estimators.inputs import as_times, label, refuse
from queuelib.toolkit.estimators.strays import refuse_strays

DAY = pd.Timedelta(days=1)


class Placed(NamedTuple):
    """The spells that overlap the window, with all times in periods from the first edge.

    They are `rounded` if all were given in whole periods, as dates without a time of day are.
    """

    starts: Floats
    ends: Floats
    window: tuple[float, float]
    index: pd.Index
    period: Any
    covariates: list[Any]
    rounded: bool


def place_spells(
    starts: Any, ends: Any, tables: dict[str, Any], period: Any, window: Any
) -> Placed:
    """Check the arguments of `fit_rates_from_spells` and measure their times in periods."""
    first, last = _read_spells(starts, ends)
    bounds = None if window is None else _read_window(window, first)
    given = {name: table for name, table in tables.items() if table is not None}
    dated = [name for name, table in given.items() if calendar.is_dated(table)]
    by_date = _whole_days(first) and _whole_days(last)
    if not given and bounds is None:
        bounds = _own_window(starts, ends, first, last, by_date)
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
        labels = (
            table.index for table in covariates if isinstance(table, pd.Series | pd.DataFrame)
        )
        index = next((own for own in labels if len(own) == len(index)), index)
    opens, closes = (0, len(index)) if bounds is None else _in_periods(bounds, edges)
    if opens < 0 or closes > len(index):
        raise ValueError(
            f"window must lie in the covariates' periods, {edges[0]} to {edges[-1]}: narrow it"
        )
    begun, ended = (_in_periods(times, edges) for times in (first, last))
    on_edges = (np.floor(begun) == begun) & (np.floor(ended) == ended)
    if by_date:  # at noon, the head-count of each midnight is right
        begun, ended = (_in_periods(times + DAY / 2, edges) for times in (first, last))
    outside = (begun > closes) | (ended <= opens) & (begun < opens)
    if given or window is not None:
        outside |= begun == closes
    if window is None:
        problem = (
            f"starts a spell outside the covariates' periods, {edges[0]} to {edges[-1]}: "
            "extend them, or pass window to leave such spells out"
        )
        refuse(starts, "starts", outside, problem)
    if outside.any():
        begun, ended = begun[~outside], ended[~outside]
    rounded = bool(np.all(on_edges | outside))
    return Placed(begun, ended, (float(opens), float(closes)), index, step, covariates, rounded)


def _read_spells(starts: Any, ends: Any) -> tuple[Any, Any]:
    first = as_times(starts, "starts", min_rows=2)
    listed = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    if listed and (column := pd.Series(ends, copy=False)).dtype.kind == "f":
        ends = column.replace(np.inf, np.nan)
    last = as_times(ends, "ends", missing=True)
    if len(last) != len(first):
        raise ValueError(
            f"{label(ends, 'ends')} has {len(last)} rows and starts has {len(first)}: "
            "give an end for each start, missing if the spell is still open"
        )
    if pd.isna(last).all():
        raise ValueError(f"{label(ends, 'ends')} are all missing: give some spells that ended")
    last = _like(last, first, label(ends, "ends"))
    refuse(ends, "ends", np.asarray(last < first), "is before its start: correct it")
    return first, last


def _whole_days(times: Any) -> bool:
    return isinstance(times, pd.DatetimeIndex) and times.dropna().is_normalized


def _own_window(starts: Any, ends: Any, first: Any, last: Any, by_date: bool) -> pd.Index:
    """Return the window of spells that came with none. `first` and `last` are their times."""
    refuse_strays(starts, "starts", at_any_distance=True)
    refuse_strays(ends, "ends")
    if by_date:
        closes = first.max() + pd.DateOffset(days=1)
        if last.min() < closes:  # or else all came before any left, and were followed to the end
            return pd.Index([first.min(), closes])
    latest = max(first.max(), pd.Series(last, copy=False).max())
    return pd.Index([first.min(), latest + pd.DateOffset(days=1) if by_date else latest])


def _like(times: Any, first: Any, name: str) -> Any:
    """Return `times` in the zone of the starts, refusing times of another kind."""
    calendar.same_clock(times, name, first, "starts")
    return times if getattr(first, "tz", None) is None else times.tz_convert(first.tz)


def _read_window(window: Any, first: Any) -> pd.Index:
    if isinstance(window, str) or not hasattr(window, "__len__") or len(window) != 2:
        raise ValueError("window must be a pair: give (opening time, closing time)")
    if isinstance(first, pd.DatetimeIndex):
        window = calendar.spelt_dates(list(window), "window", first.tz)
    bounds = pd.Index(_like(as_times(list(window), "window"), first, "window"))
    if bounds[1] <= bounds[0]:
        raise ValueError("window closes before it opens: give (opening time, closing time)")
    return bounds


def _dated_edges(index: pd.Index, step: Any, name: str, first: Any, period: Any) -> pd.Index:
    """Return the edges of the periods of dated covariates."""
    if period is not None and calendar.period_length(period, True) != step:
        raise ValueError(f"period is {period!r} but {name} step by {step.freqstr!r}: leave it out")
    if isinstance(step, pd.offsets.MonthEnd) and isinstance(index, pd.DatetimeIndex):
        raise ValueError(f"{name} is indexed by month ends: index it by each period's start")
    edges = calendar.as_dates(index.append(calendar.labels_from(index[-1], step, 2)[1:]))
    if isinstance(index, pd.PeriodIndex):  # periods have no zone: read them on the local clock
        edges = calendar.on_clock(edges, first.tz)
    return _like(edges, first, f"the index of {name}")


def _even_periods(given: dict[str, Any], bounds: Any, step: Any) -> pd.Index:
    """Return the edges of one period for each row of covariates, or else to fill the window."""
    if given:
        name, table = next(iter(given.items()))
        if not hasattr(table, "__len__") or not len(table):
            raise ValueError(f"{name} must be a table: pass a DataFrame, Series or array")
        if bounds is None and not isinstance(step, float):
            raise ValueError(
                f"{name} has no dates: index it by each period's start, or pass window"
            )
        rows = len(next(iter(table.values())) if isinstance(table, dict) else table)
        return calendar.labels_from(0.0 if bounds is None else bounds[0], step, rows + 1)
    span = (bounds[1] - bounds[0]) / (step if isinstance(step, float) else pd.Timedelta(step.nanos))
    if span == 0:
        raise ValueError("starts and ends are all the same time: give finer times")
    calendar.refuse_too_many(span, "starts and ends", "pass a longer period")
    edges = calendar.labels_from(bounds[0], step, int(span) + 3)
    return edges[: max(int(np.ceil(_in_periods(bounds, edges)[1])), 1) + 1]


def _in_periods(times: Any, edges: pd.Index) -> Floats:
    """Measure times in periods from the first edge. A missing time falls after the last edge."""
    if isinstance(edges, pd.DatetimeIndex):
        times, edges = ((values - edges[0]) / pd.Timedelta(1, "s") for values in (times, edges))
    known = np.array(edges, np.float64)
    if not (known[1:] > known[:-1]).all():
        raise ValueError("period is lost in the rounding of such large times: pass a longer one")
    return _locate(np.array(times, np.float64), known)


@kernel
def _locate(times: Floats, edges: Floats) -> Floats:
    """Overwrite `times` with their places. Periods are nearly even, so a division finds each."""
    periods = len(edges) - 1
    typical = (edges[-1] - edges[0]) / periods
    for i in range(len(times)):
        time = math.inf if math.isnan(times[i]) else times[i]
        t = int(min(max((time - edges[0]) / typical, 0.0), periods - 1.0))
        while t > 0 and time < edges[t]:
            t -= 1
        while t < periods - 1 and time >= edges[t + 1]:
            t += 1
        place = min(max(t + (time - edges[t]) / (edges[t + 1] - edges[t]), -1.0), periods + 1.0)
        # Rounding must not move a time off an edge, or units would matter.
        times[i] = np.rint(place) if abs(place - np.rint(place)) < 1e-9 else place
    return times
