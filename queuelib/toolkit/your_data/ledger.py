"""Find a ledger's sales: the column that balances with its stock, whatever it is called."""

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import are_few
from queuelib.toolkit.reading import Table
from queuelib.toolkit.reading.cells import Cells

MOST_COLUMNS, MOST_ROWS = 50, 2000  # to search; a wider file is no ledger
LEAST_BALANCED = 2 / 3  # of the periods, since real ledgers have write-offs and recounts


def find_sales(table: Table, names: list[str], rows: pd.Series, levels: pd.Series) -> str:
    """Return the best balanced of `names`, or "". Each period has one of `rows` and of `levels`."""
    if len(names) > MOST_COLUMNS:
        return ""
    rows, stock = rows.to_numpy()[:MOST_ROWS], levels.to_numpy()[:MOST_ROWS]
    part = table.part(pd.Index(rows[rows > 0]))
    columns = {name: _numbers(part, name).reindex(rows).fillna(0).to_numpy() for name in names}
    flows = {name: each[1:] for name, each in columns.items() if not (each == stock).all()}
    scores = {
        name: max(_balance(stock, sold, received) for received in [None, *flows.values()])
        for name, sold in flows.items()
        if are_few(np.sum(sold < 0), len(sold))
    }
    best = max(scores, key=scores.__getitem__, default="")
    return best if best and scores[best] >= LEAST_BALANCED else ""


def _numbers(table: Table, name: str) -> pd.Series:
    try:
        return table.column(name, "number").astype(float)
    except InputError:  # a fault in a column that may not be used stops nothing
        return Cells.of(name, table.cells[name]).rough_numbers()


def _balance(stock: np.ndarray, sold: np.ndarray, received: np.ndarray | None) -> float:
    """Return the share of periods in which the stock fell by what was `sold`, less any `received`.

    Periods that ended empty are judged apart, since only they tell sales from orders.
    """
    fall, empty = -np.diff(stock), stock[1:] == 0
    judged = (fall >= 0 if received is None else np.isfinite(fall)) & ((fall != 0) | (sold != 0))
    right = np.isclose(sold, fall if received is None else fall + received, 1e-3, 0)
    if np.sum(right & (sold > 0) & (fall > 0)) < 5:
        return 0.0
    # Two periods are granted, so that one recount does not decide for a stock that is seldom empty.
    return min(np.r_[right[judged & group], 1, 1].mean() for group in (empty, ~empty))
