"""A user's stock series and covariates, checked and laid on a regular grid of periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from queuelib.estimators.covariates import Covariates, read_covariates, rows_for
from queuelib.estimators.grid import STOCK, Grid, lay_out
from queuelib.estimators.inputs import as_numbers, index_of, label, lone_column
from queuelib.estimators.times import is_dated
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
    index
        The labels of the observed rows, in time order.
    """

    name: str
    stock: Floats
    flows: Floats
    index: pd.Index
    grid: Grid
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

    def flows_ahead(self, covariates: Any, steps: int) -> Floats:
        """Encode the covariates of the next periods as `flows` is."""
        if is_dated(covariates) and isinstance(self.index, pd.DatetimeIndex | pd.PeriodIndex):
            covariates = rows_for(covariates, "covariates", self.grid.ahead(steps))
        return (self.covariates.encode(covariates, steps)[:, 1:] - self.centre) / self.size


def read_series(stock: Any, covariates: Any) -> StockSeries:
    """Check the arguments of `fit_censored_demand`, and sort them if they are dated."""
    stock = lone_column(stock)
    values = as_numbers(stock, "stock", nonnegative=True, missing=True, min_rows=MIN_PERIODS + 1)
    name, index, seen = label(stock, "stock"), index_of(stock), ~np.isnan(values)
    grid = lay_out(index, name, STOCK)
    if is_dated(stock) and is_dated(covariates) and not covariates.index.equals(index):
        covariates = rows_for(covariates, "covariates", index[seen])
    elif covariates is not None and not seen.all() and len(pd.DataFrame(covariates)) == len(seen):
        covariates = pd.DataFrame(covariates)[seen]
    design, coding = read_covariates(covariates, "covariates", int(seen.sum()))
    levels = grid.spread(values)
    _refuse_degenerate(levels, name)
    order = np.argsort(grid.places[seen], kind="stable")
    places, encoded = grid.places[seen][order], design[order]
    centre, size = encoded.mean(axis=0), encoded.std(axis=0)
    flows = np.zeros((len(levels), encoded.shape[1]))
    flows[places] = (encoded - centre) / size
    # Periods before the first level, or after the last, say nothing.
    span = slice(places[0], places[-1] + 1)
    observed = index[seen][order]
    grid = replace(grid, labels=grid.labels[span], rows=observed, places=places - places[0])
    return StockSeries(name, levels[span], flows[span], observed, grid, coding, centre, size)


def _refuse_degenerate(stock: Floats, name: str) -> None:
    changes = np.diff(stock)
    changes, largest = changes[np.isfinite(changes)], np.nanmax(stock, initial=0)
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
