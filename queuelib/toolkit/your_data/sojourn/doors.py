"""Tell the doors of one place from separate places."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.sojourn.balance import days_of
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.reading import Table
from queuelib.toolkit.reading.cells import OddRows
from queuelib.toolkit.your_data.cautions import collected
from queuelib.toolkit.your_data.method import Plan
from queuelib.toolkit.your_data.selection import separating_columns
from queuelib.toolkit.your_data.sojourn.shaping import WAYS, Settings, by_row

MISCOUNT = 1.1  # the ratio of entries to exits, either way, that is put down to a door's counter


def with_doors(table: Table, plan: Plan, by: list[str]) -> Plan:
    """Add up doors that balance only together or, if `by` parts them, mark them."""
    key = [*(plan.row_key or [])]
    more = separating_columns(table, replace(plan, row_key=[*key, *by])) if key else []
    if not (by or more) or len(more) > 1:
        return plan
    with suppress(InputError), collected([]):  # any fault is told when its series is read
        rows = _rows(table, plan.settings)
        shared = _shares_people(rows, table.cells.groupby([*by, *more]).ngroup()[rows.index])
        one_place = np.average(shared, weights=rows[WAYS].sum(axis="columns")) > 0.5
        if not more:
            marked = rows.index[shared | (one_place and len(by) == 1)]
            return replace(plan, settings=replace(plan.settings, shared=marked))
        if one_place:
            return replace(plan, settings=replace(plan.settings, added=more[0]), row_key=key + more)
    return plan


def _rows(table: Table, settings: Settings) -> pd.DataFrame:
    try:
        return by_row(table, settings)
    except OddRows as odd:
        return _rows(table.part(table.cells.index.drop(odd.rows)), settings)


def _shares_people(rows: pd.DataFrame, door: pd.Series) -> pd.Series:
    """Mark the rows of each door that does not balance alone.

    On a day when such a door has entries to spare, the others have exits to spare. Separate places
    miscount independently.
    """
    when = pd.to_numeric(rows["time"]).to_numpy(float)
    cuts, _ = days_of(*(Passages.tallied(when, rows[way].to_numpy(float)) for way in WAYS))
    sums = rows[WAYS].groupby([np.searchsorted(cuts, when), door]).sum()
    ins, outs = (sums[way].unstack(fill_value=0).iloc[1:-1] for way in WAYS)
    own = ins - outs * (ins.sum() / outs.sum()).clip(1 / MISCOUNT, MISCOUNT)
    others = own.rsub(own.sum(axis="columns"), axis="index")
    correlation = (own * others).sum() / np.sqrt((own**2).sum() * (others**2).sum())
    three_errors = np.tanh(3 / np.sqrt((ins + outs > 0).sum()))
    return door.map(correlation < -three_errors)
