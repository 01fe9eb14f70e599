"""The one policy for rows that cannot be right: a few are set aside and named, many are refused."""

import warnings
from dataclasses import replace

from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import are_few
from queuelib.toolkit.reading import Table
from queuelib.toolkit.reading.cells import OddRows
from queuelib.toolkit.your_data.method import Method, Plan, Reading

MOST_NAMED = 10  # rows in a caution
FEWEST_ROWS = 10  # a shorter file cannot spare one


def read_without_odd_rows(method: Method, table: Table, plan: Plan) -> Reading:
    """Read one series, again and again, each time without the rows that stopped it."""
    rows = len(table.cells)
    refusals: list[OddRows] = []
    aside: set[int] = set()
    while True:
        try:
            reading = method.read(table, plan.settings)
            break
        except InputError as error:
            if not isinstance(error, OddRows) or not error.place.startswith(table.file):
                raise [*refusals, error][0] from None  # the first fault may have caused this one
            refusals.append(error)
            aside.update(error.rows)
            if (
                rows < FEWEST_ROWS
                or not are_few(len(aside), rows)
                or len(refusals) > 2 * MOST_NAMED
            ):
                many = f" (odd rows: {len(aside):,} of {rows:,}, too many to set aside)"
                raise InputError(f"{error}{many}") from None
            table = _without(table, plan, error)
    for refusal in refusals:
        warnings.warn(f"{_listed(refusal.rows)} set aside. {refusal}", stacklevel=2)
    return replace(reading, facts={**reading.facts, "Odd rows set aside": len(aside) or "none"})


def _without(table: Table, plan: Plan, odd: OddRows) -> Table:
    """Drop the rows. If they are periods, empty only the odd cell, and keep the rest."""
    cells = table.cells.copy()
    column = next((name for name in plan.used if table.place(name) == odd.place), None)
    if plan.row_key is None or column is None or (cells.loc[odd.rows, column] == "").any():
        return table.part(cells.index.drop(odd.rows))
    cells.loc[odd.rows, column] = ""
    return replace(table, cells=cells)


def _listed(rows: list[int]) -> str:
    more = f" and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
    named = ", ".join(map(str, rows[:MOST_NAMED]))
    return f"Row {named} was" if len(rows) == 1 else f"Rows {named}{more} were"
