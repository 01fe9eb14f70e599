"""Put spells, given as numbers or datetimes, on a window of numbered periods."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib import periods as calendar
from queuelib.inputs import Floats, as_times, label, refuse


class Placed(NamedTuple):
    """The spells that overlap the window, with all times in periods from the first edge."""

    starts: Floats
    ends: Floats
    window: tuple[float, float]
    index: pd.Index
    period: Any
    covariates: list[Any]


def place_spells(
    starts: Any, ends: Any, tables: dict[str, Any], period: Any, window: Any
) -> Placed:
    """Check the arguments of `fit_rates_from_spells` and measure their times in periods."""
    first, last = _read_spells(starts, ends)
    bounds = None if window is None else _read_window(window, first)
    given = {name: table for name, table in tables.items() if table is not None}
    dated = [name for name, table in given.items() if calendar.is_dated(table)]
    if dated and isinstance(first, pd.DatetimeIndex):
        index, edges, step = _dated_periods(given[dated[0]], dated[0], first, period)
    else:
        step = calendar.period_length(period, isinstance(first, pd.DatetimeIndex))
        if not given and bounds is None:
            times = pd.Index(first).append(pd.Index(last))
            bounds = pd.Index([times.min(), times.max()])
        edges = _even_periods(given, bounds, step)
        index = edges[:-1]
    covariates = [calendar.rows_for(table, name, index) for name, table in tables.items()]
    if not isinstance(first, pd.DatetimeIndex):
        labels = (
            table.index for table in covariates if isinstance(table, pd.Series | pd.DataFrame)
        )
        index = next((own for own in labels if len(own) == len(index)), index)
    opens, closes = (0, len(index)) if bounds is None else calendar.in_periods(bounds, edges)
    if opens < 0 or closes > len(index):
        raise ValueError(
            f"window must lie in the covariates' periods, {edges[0]} to {edges[-1]}: narrow it"
        )
    begun, ended = (calendar.in_periods(times, edges) for times in (first, last))
    outside = (begun > closes) | (ended <= opens) & (begun < opens)
    if given or window is not None:
        outside |= begun == closes
    if window is None:
        problem = (
            f"starts a spell outside the covariates' periods, {edges[0]} to {edges[-1]}: "
            "extend them, or pass window to leave such spells out"
        )
        refuse(starts, "starts", outside, problem)
    spells = begun[~outside], ended[~outside]
    return Placed(*spells, (float(opens), float(closes)), index, step, covariates)


def _read_spells(starts: Any, ends: Any) -> tuple[Any, Any]:
    first = as_times(starts, "starts", min_rows=2)
    listed = isinstance(ends, list | tuple) or getattr(ends, "ndim", 0) == 1
    if listed and (column := pd.Series(ends)).dtype.kind == "f":
        ends = column.mask(column == np.inf)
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


def _like(times: Any, first: Any, name: str) -> Any:
    """Return `times` in the zone of the starts, refusing times of another kind."""

    def kind(values: Any) -> str:
        if not isinstance(values, pd.DatetimeIndex):
            return "numbers"
        return "datetimes without a zone" if values.tz is None else "datetimes with a zone"

    if kind(times) != kind(first):
        raise ValueError(f"{name} holds {kind(times)}: give {kind(first)}, as in starts")
    return times if getattr(first, "tz", None) is None else times.tz_convert(first.tz)


def _read_window(window: Any, first: Any) -> pd.Index:
    if isinstance(window, str) or not hasattr(window, "__len__") or len(window) != 2:
        raise ValueError("window must be a pair: give (opening time, closing time)")
    if isinstance(first, pd.DatetimeIndex) and all(isinstance(time, str) for time in window):
        try:
            window = [pd.Timestamp(time, tz=first.tz) for time in window]
        except ValueError:
            raise ValueError(f"window is {window!r}: give two dates such as '2024-01-31'") from None
    bounds = pd.Index(_like(as_times(list(window), "window"), first, "window"))
    if bounds[1] <= bounds[0]:
        raise ValueError("window closes before it opens: give (opening time, closing time)")
    return bounds


def _dated_periods(
    table: Any, name: str, first: Any, period: Any
) -> tuple[pd.Index, pd.Index, Any]:
    """Return the labels, the edges and the length of the periods of dated covariates."""
    index, step, _ = calendar.regular_dates(calendar.in_date_order(table, name).index, name)
    if period is not None and calendar.period_length(period, True) != step:
        raise ValueError(f"period is {period!r} but {name} are {step.freqstr} apart: leave it out")
    if isinstance(step, pd.offsets.MonthEnd) and isinstance(index, pd.DatetimeIndex):
        raise ValueError(f"{name} is indexed by month ends: index it by each period's start")
    edges = calendar.as_dates(index.append(calendar.labels_from(index[-1], step, 2)[1:]))
    if isinstance(index, pd.PeriodIndex):  # periods have no zone: read them on the local clock
        summer = np.full(len(edges), True)
        edges = edges.tz_localize(first.tz, ambiguous=summer, nonexistent="shift_forward")
    return index, _like(edges, first, f"the index of {name}"), step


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
    return edges[: max(int(np.ceil(calendar.in_periods(bounds, edges)[1])), 1) + 1]
