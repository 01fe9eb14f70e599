"""A user's stock series and covariates, checked and laid on a regular grid of periods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from queuelib.estimators.inputs import MAX_ROWS, as_numbers, index_of, label, lone_column, refuse
from queuelib.estimators.periods import (
    Covariates,
    in_date_order,
    is_dated,
    labels_from,
    read_covariates,
    regular_dates,
    rows_for,
)
from queuelib.papers.arguments import Floats

MIN_PERIODS = 10
_LARGEST = 1e50  # the filter multiplies several variances


@dataclass(frozen=True, eq=False)
class StockSeries:
    """The data of a fit.

    Attributes
    ----------
    stock
        One value for each period of the grid, NaN where none was observed.
    flows
        The encoded covariates on that grid, less ``centre`` and over ``size``; 0 where missing.
    index, step
        The labels of the observed rows, and the distance between periods if the labels have one.
    """

    name: str
    stock: Floats
    flows: Floats
    index: pd.Index
    step: Any
    covariates: Covariates
    centre: Floats
    size: Floats

    @property
    def complete(self) -> np.ndarray:
        """Whether each period has both its opening and its closing stock."""
        return np.isfinite(np.diff(self.stock))

    @cached_property
    def resolution(self) -> float:
        """The step to which the stock is rounded, or 0 if its levels seldom repeat."""
        positive = self.stock[self.stock > 0]
        levels = np.unique(np.r_[0, positive])
        return float(np.diff(levels).min()) if len(levels) < 0.75 * len(positive) else 0.0

    @property
    def empty(self) -> float:
        """The level below which a stock is recorded as 0."""
        return float(self.stock[self.stock > 0].min()) - self.resolution / 2

    def label_after(self, period: int) -> Any:
        """Return the label of the first row observed once `period`, counted from 0, has ended."""
        return self.index[np.count_nonzero(np.isfinite(self.stock[: period + 1]))]

    def labels_ahead(self, steps: int) -> pd.Index:
        """Return the labels of the next periods, or their positions if the index has no step."""
        if self.step is None:
            return pd.RangeIndex(len(self.index), len(self.index) + steps)
        return labels_from(self.index[-1], self.step, steps + 1)[1:].rename(self.index.name)

    def flows_ahead(self, covariates: Any, steps: int) -> Floats:
        """Encode the covariates of the next periods as `flows` is."""
        if is_dated(covariates) and isinstance(self.index, pd.DatetimeIndex | pd.PeriodIndex):
            covariates = rows_for(covariates, "covariates", self.labels_ahead(steps))
        return (self.covariates.encode(covariates, steps)[:, 1:] - self.centre) / self.size


def read_series(stock: Any, covariates: Any) -> StockSeries:
    """Check the arguments of `fit_censored_demand`, and sort them if they are dated."""
    stock = lone_column(stock)
    values = as_numbers(stock, "stock", nonnegative=True, missing=True, min_rows=MIN_PERIODS + 1)
    # Merely deleting the value from an array would join two periods into one.
    cure = "is a missing value: fill it in, or pass pd.Series(stock).dropna() to bridge the gap"
    refuse(stock, "stock", np.isnan(values), cure)
    name, index = label(stock, "stock"), index_of(stock)
    if is_dated(stock) and is_dated(covariates) and not covariates.index.equals(index):
        covariates = rows_for(covariates, "covariates", index)
    design, coding = read_covariates(covariates, "covariates", len(values))
    order = np.arange(len(values))
    if is_dated(stock):
        order = in_date_order(pd.Series(order, index), name).to_numpy()
        index = index if index.is_monotonic_increasing else index[order]
    step, places = _places(index, name)
    grid, flows = np.full(places[-1] + 1, np.nan), np.zeros((places[-1] + 1, design.shape[1]))
    grid[places] = values[order]
    _refuse_degenerate(grid, name)
    encoded = design[order]
    centre, size = encoded.mean(axis=0), encoded.std(axis=0)
    flows[places] = (encoded - centre) / size
    return StockSeries(name, grid, flows, index, step, coding, centre, size)


def _places(index: pd.Index, name: str) -> tuple[Any, np.ndarray]:
    """Return the step from one period to the next, if any, and each row's place on the grid."""
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        return index.freq, np.arange(len(index))
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        _, step, places = regular_dates(index, name)
        if isinstance(index, pd.DatetimeIndex) and step == "D" and index.day_of_week.max() < 5:
            weeks = (places + index[0].day_of_week) // 7  # weekends never recorded are no periods
            return pd.offsets.BusinessDay(), places - 2 * weeks
        return step, places
    if index.dtype.kind in "iu" and not index.hasnans:
        gaps = np.diff(index.to_numpy(np.int64))
        step = int(gaps.min())
        # Whole numbers that mostly rise by one step count periods; any others are mere labels.
        if step > 0 and np.median(gaps) == step == np.gcd.reduce(gaps):
            if gaps.sum() // step > MAX_ROWS:
                raise ValueError(
                    f"{name}: the index spans over {MAX_ROWS:,} periods: correct or reset it"
                )
            return step, np.r_[0, np.cumsum(gaps // step)]
    return None, np.arange(len(index))


def _refuse_degenerate(stock: Floats, name: str) -> None:
    changes = np.diff(stock)
    changes, largest = changes[np.isfinite(changes)], np.nanmax(stock)
    if len(changes) < MIN_PERIODS:
        raise ValueError(
            f"{name} has too few rows that follow one another ({len(changes)}): give at least "
            f"{MIN_PERIODS}, or sample it at a longer, regular interval"
        )
    if np.ptp(changes) <= 1e-12 * largest:
        kind = "changes by the same amount every period" if changes.any() else "is constant"
        raise ValueError(f"{name} {kind}: give a series that rises and falls")
    if not 1 / _LARGEST < largest < _LARGEST:
        raise ValueError(f"{name} reaches {largest:.3g}: rescale it to lie nearer 1")
