"""Find the table within a grid of cells: below any title, above any footnote."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.reading.cells import MISSING, listed, quoted, tidy
from queuelib.toolkit.reading.header import SAMPLE_ROWS, is_value, row_of_names, without_units
from queuelib.toolkit.reading.numbers import is_number
from queuelib.toolkit.reading.options import Options

_TOTAL = re.compile(r"(?i)(grand )?totals?:?")


class Splitting(NamedTuple):
    """How a text file was cut into cells, and the fewest that one of its first lines had."""

    delimiter: str
    fewest_cells: int


def cut_table(
    grid: pd.DataFrame, file: str, options: Options, splitting: Splitting | None
) -> pd.DataFrame:
    """Return the data rows of `grid` under their names, without empty rows and columns."""
    filled = grid.to_numpy() != ""
    if not filled.any():
        raise InputError(f"{file} is empty; give a file with a row of names and rows of data")
    header_row = options.header_row or row_of_names(grid.iloc[filled.any(axis=1).argmax() :], file)
    if header_row is None:
        return _without_names(grid.loc[filled.any(axis=1), filled.any(axis=0)], file, options)
    if header_row > len(grid) or not filled[header_row - 1].any():
        raise InputError(f"{file}, row {header_row} is empty; set header_row to the row of names")
    used = filled[header_row - 1 :].any(axis=0)
    names = grid.iloc[header_row - 1, used]
    body = grid.loc[filled.any(axis=1) & (grid.index > header_row), used]
    if not options.header_row and _is_title(names, body):
        return _without_names(body, file, options)
    body = body[(body.to_numpy() != names.to_numpy()).any(axis=1)]  # names repeated page by page
    body = _without_side_notes(body, names, file, splitting)
    body = _without_footer(without_units(body, file), file)
    if body.empty:
        raise InputError(f"{file} has no data below the names in row {header_row}; add the rows")
    _mention_empty_rows(body, file)
    return body.set_axis(_distinct_names(names[body.columns], file), axis=1)


def _is_title(names: pd.Series, body: pd.DataFrame) -> bool:
    """Say whether the supposed names are too few for the rows, and set off above them."""
    if body.empty:
        return False
    named, width = (names != "").sum(), (body.iloc[0] != "").sum()
    set_off = body.index[0] > names.name + 1 or names.iloc[0].endswith(":")
    return bool(named < width and names.iloc[0] and (set_off or named == 1 < width - 1))


def _without_names(body: pd.DataFrame, file: str, options: Options) -> pd.DataFrame:
    """Name the columns of a file that starts with its data by their positions."""
    first = body.iloc[0]
    one_column = len(first) == 1 and options.delimiter is None and options.decimal is None
    if one_column and all("," in cell and is_number(cell) for cell in body.iloc[:SAMPLE_ROWS, 0]):
        raise InputError(
            f"{file}, row {first.name}: {quoted(first.iloc[0])} is ambiguous, for with no row of "
            "names it may be one number or two; set decimal=',' or delimiter=','"
        )
    warnings.warn(
        f"{file} has no row of column names, so row {first.name} was read as data, and the columns "
        f"go by position, as 'column {body.columns[0]}' or just {body.columns[0]}; set header_row "
        "if the names are numbers or dates",
        stacklevel=2,
    )
    body = _without_footer(body, file)
    _mention_empty_rows(body, file)
    return body.set_axis([f"column {position}" for position in body.columns], axis=1)


def _without_side_notes(
    body: pd.DataFrame, names: pd.Series, file: str, splitting: Splitting | None
) -> pd.DataFrame:
    """Leave out the rows that hold nothing but a note, right of the last name."""
    last = names.index[names != ""][-1]
    beyond = body.loc[:, body.columns > last]
    if beyond.empty:
        return body
    if splitting is not None and last + 1 in beyond and splitting.fewest_cells <= last:
        # A delimiter inside a value pushes the row's last cell out. A note follows a sound value.
        for row, cell in beyond[last + 1][beyond[last + 1] != ""].items():
            before = body.at[row, last]
            if is_value(cell) or MISSING.fullmatch(cell) or not is_value(before):
                raise InputError(
                    f"{file}, row {row} has more cells than there are names in row {names.name}; "
                    f"put quotes round any value with {splitting.delimiter!r} in it, or name the "
                    "last column"
                )
    in_table = (body.loc[:, body.columns <= last] != "").any(axis=1)
    if not in_table.all():
        row = (~in_table).idxmax()
        warnings.warn(
            f"{file}, row {row}: {listed(filter(None, body.loc[row]))} and any other rows that "
            "hold only a note, in a column with no name, were ignored",
            stacklevel=2,
        )
    body = body[in_table]
    return body.loc[:, (body.columns <= last) | (body != "").any()]


def _mention_empty_rows(body: pd.DataFrame, file: str) -> None:
    if body.shape[1] == 1 and (steps := body.index.to_series().diff()).max() > 1:
        warnings.warn(
            f"{file}: the empty row above row {steps.idxmax()} was skipped, like any others; "
            "write NA there if it stands for a missing value",
            stacklevel=2,
        )


def _without_footer(body: pd.DataFrame, file: str) -> pd.DataFrame:
    """Leave out, aloud, lone lines of words set off below a table that starts with values."""
    tail = body.tail(20)
    lone = [bool(row[0]) and not any(row[1:]) and not is_value(row[0]) for row in tail.to_numpy()]
    notes = lone[::-1].index(False) if False in lone else 0
    if notes:
        last, first = tail.index[-notes - 1], tail.index[-notes]
        if first > last + 1 and body.shape[1] > 1 and _starts_a_row(tail.loc[last].iloc[0]):
            warnings.warn(
                f"{file}, row {first}: {quoted(tail.loc[first].iloc[0])} and anything below it "
                "was skipped as a footnote",
                stacklevel=2,
            )
            body = body.iloc[:-notes]
    if len(body) > 1 and _TOTAL.fullmatch(body.iloc[-1].iloc[0]):
        warnings.warn(f"{file}, row {body.index[-1]} is a total, and was skipped", stacklevel=2)
        return body.iloc[:-1]
    return body


def _starts_a_row(cell: str) -> bool:
    return is_value(cell) or bool(_TOTAL.fullmatch(cell))


def _distinct_names(cells: pd.Series, file: str) -> list[str]:
    """Name a column that has no name, or shares one, by its position."""
    names = {position: tidy(cell) or f"column {position}" for position, cell in cells.items()}
    counts = Counter(names.values())
    shared = {at: f"{name} (column {at})" for at, name in names.items() if counts[name] > 1}
    if shared:
        warnings.warn(
            f"{file}, row {cells.name}: columns that share a name are called "
            f"{listed(shared.values())}",
            stacklevel=2,
        )
    return list((names | shared).values())
