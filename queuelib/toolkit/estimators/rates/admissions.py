"""Line admissions up with a census, and fit the stay to the periods that have both."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.grid import Grid
from queuelib.toolkit.estimators.inputs import (
    AssumptionWarning,
    as_numbers,
    label,
    lone_column,
    row_label,
)
from queuelib.toolkit.estimators.rates.admissions_checks import judge
from queuelib.toolkit.estimators.rates.admissions_result import AdmissionsFit
from queuelib.toolkit.estimators.rates.convolution import Equations, Record, find_stretches
from queuelib.toolkit.estimators.times import as_dates, in_date_order, is_dated, same_clock

FEWEST_COUNTS = 8


def fit_with_admissions(counts: Floats, grid: Grid, admissions: Any, period: Any) -> AdmissionsFit:
    """Fit `counts`, which lie on the edges of `grid`."""
    admissions = lone_column(admissions)
    name, arrivals = label(admissions, "admissions"), _by_period(admissions, grid)
    stretches = find_stretches(counts, arrivals)
    usable = int(np.isfinite(Record(counts, arrivals, stretches).used).sum())
    if usable < FEWEST_COUNTS:
        raise ValueError(
            f"{name} is known all the way from one count to the next only {usable} times: give "
            f"at least {FEWEST_COUNTS}, with a number for every period (0 if nobody came)"
        )
    for remark in _left_out(arrivals, stretches, grid.labels):
        warnings.warn(remark, AssumptionWarning, stacklevel=3)
    first, last = stretches[0][0], stretches[-1][1]
    counts, arrivals = counts[first : last + 1], arrivals[first:last]
    record = Record(counts, arrivals, find_stretches(counts, arrivals))
    if not record.admitted:
        raise ValueError(f"{name} is always 0: give the number who arrived in each period")
    if not np.nansum(record.used):
        raise ValueError("counts is always 0, so stays are far below a period: count more often")
    equations = Equations(record)
    stay = equations.solve()
    labels = grid.labels[first + 1 : last + 1]
    periods = Grid(labels, grid.step, labels, np.arange(len(labels)))
    checks = tuple(judge(equations, stay))
    covariance = equations.covariance(stay)
    return AdmissionsFit(usable, period, record, periods, stay, *covariance, _checks=checks)


def _by_period(admissions: Any, grid: Grid) -> Floats:
    """Return the admissions of each period between two edges of the grid, NaN where unknown."""
    edges = grid.labels
    if is_dated(admissions) and isinstance(edges, pd.DatetimeIndex | pd.PeriodIndex):
        return _by_date(in_date_order(grid.relabel(admissions), "admissions"), edges)
    values = as_numbers(admissions, "admissions", nonnegative=True, missing=True)
    if isinstance(admissions, pd.Series) and _same_rows(admissions.index, grid.rows):
        values = pd.Series(values, admissions.index).loc[grid.rows].to_numpy()
    if len(values) == len(grid.rows):
        return grid.spread(values)[1:]
    if len(values) in (len(edges) - 1, len(edges)):
        return values[1 - len(edges) :]
    raise ValueError(
        f"{label(admissions, 'admissions')} has {len(values)} rows: give {len(grid.rows)}, one "
        f"for each count, or {len(edges) - 1}, one for each period between counts"
    )


def _same_rows(index: pd.Index, rows: pd.Index) -> bool:
    return len(index) == len(rows) and rows.is_unique and bool(rows.isin(index).all())


def _by_date(admissions: pd.Series, edges: pd.Index) -> Floats:
    """Match admissions to the counts that end their periods, as covariates are matched."""
    values = as_numbers(admissions, "admissions", nonnegative=True, missing=True)
    have, dates = as_dates(admissions.index), as_dates(edges)
    same_clock(have, "admissions", dates, "counts")
    if len(have) == len(dates) - 1 and (have == dates[:-1]).all():
        return values
    between = (have > dates[0]) & (have < dates[-1]) & ~have.isin(dates)
    if between.any():
        raise ValueError(
            f"{label(admissions, 'admissions')}, row {row_label(have[between][0])}, falls between "
            "the counts' periods: date admissions like the count that ends their period or, if "
            "they are more frequent, give the counts their index, with NaN where none was taken"
        )
    return pd.Series(values, have).reindex(dates[1:]).to_numpy()


def _left_out(admissions: Floats, stretches: list[tuple[int, int]], edges: pd.Index) -> list[str]:
    """Say which periods were of no use, and why."""
    first, last = stretches[0][0], stretches[-1][1]
    remarks = []
    if first:
        lacking = "admissions" if np.isnan(admissions[first - 1]) else "counts"
        remarks.append(
            f"the {lacking} begin late, so the fit starts from the count of "
            f"{row_label(edges[first])}, and leaves out the {first:,} periods before"
        )
    if last < len(admissions):
        lacking = "admissions" if np.isnan(admissions[last]) else "counts"
        remarks.append(
            f"the {lacking} are blank at the end, so the last {len(admissions) - last:,} periods "
            f"were dropped: the fit ends, and forecasts start, at {row_label(edges[last])}"
        )
    if len(gaps := first + np.flatnonzero(np.isnan(admissions[first:last]))):
        remarks.append(
            f"the admissions of {len(gaps):,} periods are missing (the first is "
            f"{row_label(edges[gaps[0] + 1])}), so the fit starts afresh from the next count, and "
            "the stay is that of the other periods: write 0 if nobody came"
        )
    return remarks
