"""A user's stock series, sales and covariates, checked and laid on a regular grid of periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.covariates import Covariates, read_covariates, rows_for
from queuelib.toolkit.estimators.grid import STOCK, Grid, lay_out
from queuelib.toolkit.estimators.inputs import as_numbers, index_of, label, lone_column, row_label
from queuelib.toolkit.estimators.strays import refuse_strays
from queuelib.toolkit.estimators.times import is_dated

MIN_PERIODS = 10
_LARGEST = 1e50  # the filter multiplies several variances


@dataclass(frozen=True, eq=False)
class StockSeries:
    """The data of a fit.

    Attributes
    ----------
    stock
        One value for each period of the grid, NaN where none was observed.
    sales
        What left between each level and the next, NaN where unknown; None if it was not given.
    flows
        The encoded covariates on that grid, less ``centre`` and over ``size``; 0 where missing.
    index
        The labels of the observed rows, in time order.
    floor
        For plots of a file: the level that was subtracted from its stock.
    """

    name: str
    column: str
    stock: Floats
    sales: Floats | None
    flows: Floats
    index: pd.Index
    grid: Grid
    covariates: Covariates
    centre: Floats
    size: Floats
    floor: float = 0.0

    @property
    def complete(self) -> np.ndarray:
        """Whether each period has both its opening and its closing stock."""
        return np.isfinite(np.diff(self.stock))

    @property
    def moves(self) -> tuple[Floats, Floats]:
        """The opening and the closing stock of each complete period."""
        return self.stock[:-1][self.complete], self.stock[1:][self.complete]

    @cached_property
    def unit(self) -> float:
        """The amount in which demand is counted: the largest that divides every level and sale.

        For a stock that is not counted, it is too small to matter.
        """
        start, end = self.moves
        finest = np.abs(end - start).mean() / 1000
        sold = 0 if self.sales is None else np.nan_to_num(self.sales)
        levels = np.unique(np.r_[0, start, end, sold])
        gaps = np.diff(levels)
        unit = gaps.max()
        while unit > finest:  # Euclid's algorithm, allowing for rounding errors
            left = np.abs(gaps - unit * np.round(gaps / unit))
            if left.max() < finest / 1000:
                return float(levels[-1] / np.round(levels[-1] / unit))
            unit = left[left >= finest / 1000].min()
        return float(finest)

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

    def levels_for(self, omega: float | None) -> Floats:
        """Return the stock as the queue's likelihood takes it.

        A rounded 0 stands for anything up to half a step; taking the middle keeps rho unbiased.
        """
        return self.stock if omega == 0 else np.maximum(self.stock, self.resolution / 4)

    def row_after(self, period: int) -> str:
        """Name the first row observed once `period`, counted from 0, has ended."""
        position = np.count_nonzero(np.isfinite(self.stock[: period + 1]))
        return f"{self.index.name or 'row'} {row_label(self.index[position])}"

    def flows_ahead(self, covariates: Any, steps: int) -> Floats:
        """Encode the covariates of the next periods as `flows` is."""
        if is_dated(covariates) and isinstance(self.index, pd.DatetimeIndex | pd.PeriodIndex):
            covariates = rows_for(covariates, "covariates", self.grid.ahead(steps))
        return (self.covariates.encode(covariates, steps)[:, 1:] - self.centre) / self.size


def nears_floor(stock: Floats, omega: float = 1.0) -> bool:
    """Say whether at least one period can be expected to have censored demand."""
    return periods_at_floor(stock, omega) >= 1


def periods_at_floor(stock: Floats, omega: float) -> float:
    """By eq. 6.2, a period from v to q loses demand with a chance near ``exp(-2 v q / spread)``.

    The variance of the changes stands in for theta, so that no fit is needed.
    """
    spread = max(omega, 1) * np.nanvar(np.diff(stock))
    return float(np.nansum(np.exp(-2 * stock[:-1] * stock[1:] / spread)))


def read_series(stock: Any, covariates: Any, sales: Any = None) -> StockSeries:
    """Check the arguments of `fit_censored_demand`, and sort them if they are dated."""
    stock = lone_column(stock)
    values = as_numbers(stock, "stock", nonnegative=True, missing=True, min_rows=MIN_PERIODS + 1)
    name, index, seen = label(stock, "stock"), index_of(stock), ~np.isnan(values)
    refuse_strays(index, f"{name} index")
    grid = lay_out(index, name, STOCK)
    covariates = _rows_seen(covariates, "covariates", stock, seen)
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
    sold = None
    if sales is not None:
        sold = grid.spread(
            _read_sales(_rows_seen(sales, "sales", stock, seen), values[seen])[order]
        )[1:]
        sold[np.isnan(sold) & (np.diff(levels[span]) == 0)] = 0  # ledgers leave such cells blank
    column = str(getattr(stock, "name", None) or "stock")
    return StockSeries(
        name, column, levels[span], sold, flows[span], observed, grid, coding, centre, size
    )


def _rows_seen(table: Any, name: str, stock: Any, seen: np.ndarray) -> Any:
    """Return the rows of `table` for the levels that are `seen`, by date if both are dated."""
    if is_dated(stock) and is_dated(table) and not table.index.equals(stock.index):
        return rows_for(table, name, stock.index[seen])
    if table is not None and not seen.all() and len(pd.DataFrame(table)) == len(seen):
        return pd.DataFrame(table)[seen]
    return table


def _read_sales(sales: Any, levels: Floats) -> Floats:
    sold = as_numbers(sales, "sales", nonnegative=True, missing=True)
    if len(sold) != len(levels):
        raise InputError(f"sales has {len(sold):,} rows and stock {len(levels):,}: give one each")
    if not 0 < (total := np.nansum(sold)) < 1e12 * levels.max():
        raise InputError(f"{label(sales, 'sales')} sums to {total:.3g}: give the units sold")
    return sold


def _refuse_degenerate(stock: Floats, name: str) -> None:
    changes = np.diff(stock)
    changes, largest = changes[np.isfinite(changes)], np.nanmax(stock, initial=0)
    if len(changes) < MIN_PERIODS:
        raise InputError(
            f"{name} has too few rows that follow one another ({len(changes)}): give at least "
            f"{MIN_PERIODS}, or sample it at a longer, regular interval"
        )
    if largest == 0:
        raise InputError(
            f"{name} is constant at zero, so nothing shows its demand: give a series that is "
            "sometimes in stock"
        )
    if np.ptp(changes) <= 1e-12 * largest:
        kind = "changes by the same amount every period" if changes.any() else "is constant"
        raise InputError(f"{name} {kind}: give a series that rises and falls")
    if not 1 / _LARGEST < largest < _LARGEST:
        raise InputError(f"{name} reaches {largest:.3g}: rescale it to lie nearer 1")
