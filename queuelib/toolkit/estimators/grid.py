"""The one regular time grid: which period each row belongs to.

Every fit treats a NaN, and a date that has no row, as a period that was not observed. Where fits
must differ, they say so in a `Policy`, and the grid says what it did.
"""

import calendar
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.errors import InputError
from queuelib.toolkit.estimators.drift import MOST_DRIFT, Places, nearest_periods
from queuelib.toolkit.estimators.inputs import row_label
from queuelib.toolkit.estimators.times import (
    DATE_KINDS,
    in_date_order,
    in_words,
    labels_from,
    looks_dated,
    refuse_too_many,
)

SPARSEST = 31  # periods between typical rows; beyond this the times are merely irregular
DRIFTING = 5  # periods between typical rows, from which a coarser grid is looked for


class Policy(NamedTuple):
    """How a fit reads an irregular index.

    Attributes
    ----------
    weekends
        One or two days of the week that never have a row: "closed" days are no periods at all,
        and "missing" ones pass unobserved.
    skipped_numbers
        Gaps in an index of whole numbers: "missing" periods, or "ignored" with a caution.
    shifted_days
        A weekly or monthly row on another day than usual: "snapped" to its week or month, or
        "kept" on its own day, on a daily grid.
    """

    weekends: Literal["closed", "missing"]
    skipped_numbers: Literal["missing", "ignored"]
    shifted_days: Literal["snapped", "kept"]


# A stock stands still while its shop is shut, and its fit needs rows in successive periods.
STOCK = Policy(weekends="closed", skipped_numbers="missing", shifted_days="snapped")
# People come and go whether or not they are counted, and that fit bridges any gap exactly.
HEAD_COUNTS = Policy(weekends="missing", skipped_numbers="ignored", shifted_days="kept")


class UnevenTimes(InputError):
    """No regular grid fits the times. `time` is the first that is out of step."""

    def __init__(self, name: str, time: Any) -> None:
        super().__init__(name, time)
        self.name, self.time = name, time

    def __str__(self) -> str:
        return f"{self.name}, row {self.time}: the dates are not evenly spaced: round them"


@dataclass(frozen=True, eq=False)
class Grid:
    """Every period from the first row to the last, and the place of each row among them.

    `step` is None if the labels are mere names. `notes` say what the policy did, and `cautions`
    what was a guess.
    """

    labels: pd.Index
    step: Any
    rows: pd.Index
    places: Places
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def spread(self, values: NDArray[Any], fill: float = np.nan) -> NDArray[np.float64]:
        """Move values from the rows, in their given order, to the periods."""
        spread = np.full((len(self.labels), *values.shape[1:]), fill)
        spread[self.places] = values
        return spread

    def relabel(self, table: Any) -> Any:
        """Give a table that shares the rows' own times the labels of their periods."""
        if not isinstance(table, pd.Series | pd.DataFrame) or not self.rows.is_unique:
            return table
        if not isinstance(self.rows, pd.DatetimeIndex) or not table.index.isin(self.rows).all():
            return table
        return table.set_axis(self.labels[self.places[self.rows.get_indexer(table.index)]])

    def ahead(self, count: int) -> pd.Index:
        """Return the labels of the next periods, or their positions if the labels have no step."""
        if self.step is None:
            return pd.RangeIndex(len(self.labels), len(self.labels) + count)
        return labels_from(self.labels[-1], self.step, count + 1)[1:].rename(self.labels.name)


def lay_out(index: pd.Index, name: str, policy: Policy) -> Grid:
    """Put the rows of `index` on a grid. Dated rows may come in any order."""
    if index.inferred_type not in DATE_KINDS:
        return _undated(index, name, policy)
    if len(index) < 2:
        raise InputError(f"{name} has too few rows ({len(index)}): give at least 2")
    positions = in_date_order(pd.Series(np.arange(len(index)), index), name)
    grid = _dated(positions.index, name, policy)
    order = np.argsort(positions.to_numpy())
    labels = grid.labels.rename(index.name)
    return replace(grid, labels=labels, rows=grid.rows[order], places=grid.places[order])


def number_grid(numbers: pd.Index, name: str) -> Grid:
    """Put rising numbers on a grid of even steps, allowing for their rounding."""
    gaps = np.diff(numbers.to_numpy())
    usual = np.quantile(gaps, 0.5, method="lower")
    for unit in (usual, gaps.min()):
        multiples = np.maximum(np.round(gaps / unit), 1)
        step = gaps.sum() / multiples.sum()
        if np.abs(gaps / step - multiples).max() <= 0.05 and np.median(multiples) <= SPARSEST:
            refuse_too_many(multiples.sum(), f"the times of {name}", "correct the first or last")
            places = np.r_[0, np.cumsum(multiples)].astype(np.intp)
            step = int(step) if numbers.dtype.kind in "iu" and step % 1 == 0 else float(step)
            labels = labels_from(numbers[0], step, places[-1] + 1).rename(numbers.name)
            return Grid(labels, step, numbers, places)
    raise UnevenTimes(name, numbers[1:][np.argmax(np.abs((gaps / usual + 0.5) % 1 - 0.5) > 0.05)])


def _undated(index: pd.Index, name: str, policy: Policy) -> Grid:
    """Whole numbers that mostly rise by one step count periods; other labels are mere names."""
    consecutive = Grid(index, None, index, np.arange(len(index)))
    if index.dtype.kind in "iufm" and len(index) > 1 and not index.hasnans:
        gaps = np.diff(index.to_numpy()).astype(float)
        even = np.ptp(gaps) <= 1e-6 * abs(gaps[0])
        counted = index.dtype.kind in "iu" and 0 < gaps.min() == np.median(gaps)
        if counted and not (gaps % gaps.min()).any():
            if even:
                return replace(consecutive, step=int(gaps[0]))
            if policy.skipped_numbers == "missing":
                return number_grid(index, name)
        doubtful = "" if even or gaps.min() <= 0 else "uneven numbers"
    else:
        doubtful = "text" if looks_dated(index) else ""
    caution = (
        f"{name} is indexed by {doubtful}, so its rows are taken as consecutive periods: reset "
        "the index if they are, or else index it by datetimes, or mark gaps by NaN"
    )
    return replace(consecutive, cautions=(caution,) if doubtful else ())


def _dated(dates: Any, name: str, policy: Policy) -> Grid:
    """Find the coarsest calendar through sorted dates or, if they drift, the one nearest them."""
    if isinstance(dates, pd.DatetimeIndex) and dates.freq and policy.weekends == "closed":
        return Grid(dates, dates.freq, dates, np.arange(len(dates)), _business_note(dates.freq))
    ticks, unit = _ticks(dates)
    gaps = np.diff(ticks)
    stride = int(np.gcd.reduce(gaps))
    sparseness = np.median(gaps) / stride
    by_day = isinstance(unit, pd.offsets.Day)
    kept = by_day and policy.shifted_days == "kept" and sparseness <= SPARSEST
    may_drift = isinstance(dates, pd.DatetimeIndex) and (by_day or isinstance(unit, pd.Timedelta))
    if may_drift and sparseness >= DRIFTING and not kept and (snapped := _snapped(dates, name)):
        return _with_weekends(snapped, policy)
    if sparseness > SPARSEST:
        raise UnevenTimes(name, dates[1:][np.argmax(_out_of_step(gaps))])
    step = pd.tseries.frequencies.to_offset(unit * stride)
    return _with_weekends(_grid(dates, step, (ticks - ticks[0]) // stride, name), policy)


def _out_of_step(gaps: Places) -> NDArray[np.bool_]:
    """Mark the gaps that are far from a multiple of the usual one or, if none is, not one."""
    multiples = gaps / np.quantile(gaps, 0.5, method="lower")
    error = np.abs(multiples - np.maximum(np.round(multiples), 1))
    return error > (MOST_DRIFT if error.max() > MOST_DRIFT else 0)


def _grid(dates: Any, step: Any, places: Places, name: str) -> Grid:
    refuse_too_many(places[-1], f"the dates of {name}", "correct the first or last date")
    labels = dates if len(dates) > places[-1] else labels_from(dates[0], step, places[-1] + 1)
    return Grid(labels, step, dates, places)


def _ticks(dates: Any) -> tuple[Places, Any]:
    """Write dates as whole numbers of months, else of days on the wall clock, else of instants."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.astype("int64").to_numpy(), dates.freq.base
    wall = dates.tz_localize(None)
    days = wall.to_numpy().astype("datetime64[D]")
    if np.ptp(wall.to_numpy() - days) == np.timedelta64(0, "s") and wall.is_unique:
        months = days.astype("datetime64[M]").astype(np.intp)
        if wall.is_month_end.all():
            return months, pd.offsets.MonthEnd()
        if wall.day.min() == wall.day.max():
            return months, pd.DateOffset(months=1) if wall.day[0] > 1 else pd.offsets.MonthBegin()
        return days.astype(np.intp), pd.offsets.Day()
    return dates.asi8, pd.Timedelta(1, dates.unit)


def _snapped(dates: pd.DatetimeIndex, name: str) -> Grid | None:
    """Move drifting dates to the nearest periods, if each then has a period of its own."""
    found = nearest_periods(dates)
    if found is None:
        return None
    first, step, places = found
    refuse_too_many(places[-1], f"the dates of {name}", "correct the first or last date")
    labels = labels_from(first, step, places[-1] + 1)
    moves = abs(labels[places] - dates)
    furthest = int(np.argmax(moves))
    late = dates[moves > moves[furthest] / 2]
    named = ", ".join(row_label(time.round("s")) for time in late[:5])
    caution = (
        f"the times of {name} drift, so each was snapped to a grid of one row every "
        f"{in_words(step)}; {len(late):,} moved far: {named}{', ...' if len(late) > 5 else ''}"
    )
    noticeable = moves[furthest] >= pd.Timedelta(milliseconds=100)  # more than rounding errors
    return Grid(labels, step, dates, places, cautions=(caution,) if noticeable else ())


def _with_weekends(grid: Grid, policy: Policy) -> Grid:
    """Apply the policy to the one or two days of the week on which there is never a row."""
    if not isinstance(grid.labels, pd.DatetimeIndex) or grid.step != pd.offsets.Day():
        return grid
    weekdays = grid.labels.day_of_week.to_numpy()
    is_open = np.isin(range(7), weekdays[grid.places])
    if not is_open[5:].any() and (len(weekdays) < 21 or is_open.sum() < 5):
        is_open[:5] = True  # too few rows to tell of any other day than the weekend's
    elif len(weekdays) < 21 or is_open.sum() not in (5, 6):
        return grid
    if is_open[weekdays].all():
        return grid
    shut = " or ".join(np.array(calendar.day_name)[~is_open])
    if policy.weekends == "missing":
        note = f"there is never a row for {shut}, so those days are periods with no observation"
        return replace(grid, notes=(note,))
    step: Any = pd.offsets.CustomBusinessDay(weekmask="".join(map(str, is_open.astype(int))))
    if is_open[:5].all() and not is_open[5:].any():
        step = pd.offsets.BusinessDay()
    note = (
        f"there is never a row for {shut}, so nothing is taken to happen then; if that is wrong, "
        "add rows for those days, with only their dates"
    )
    places = np.cumsum(is_open[weekdays])[grid.places] - 1
    labels = grid.labels[is_open[weekdays]]
    return replace(grid, labels=labels, step=step, places=places, notes=(note,))


def _business_note(step: Any) -> tuple[str, ...]:
    if not isinstance(step, pd.offsets.BusinessDay):
        return ()
    return ("the index is of business days, so nothing is taken to happen on other days",)
