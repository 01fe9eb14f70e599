"""Find the table within a grid of cells: below any title, above any footnote."""

import re
import warnings
from collections import Counter

import pandas as pd

from queuelib.reading.cells import MISSING, quoted, tidy
from queuelib.reading.dates import is_clock, is_date
from queuelib.reading.numbers import is_number

SAMPLE_ROWS = 200


def is_value(text: str) -> bool:
    """Say whether a cell is a number, a date or a time."""
    return is_number(text) or bool(is_date(text) or is_clock(text))


def find_header(rows: list[list[str]]) -> int | None:
    """Return the position of the row of names: the fullest row of words above the data."""
    values = [tuple(i for i, cell in enumerate(row) if is_value(cell)) for row in rows]
    words = [sum(not MISSING.fullmatch(cell) for cell in row) for row in rows]
    if not any(values):
        return words.index(max(words)) if any(words) else None
    typical = Counter(filter(None, reversed(values))).most_common(1)[0][0]
    # A row whose first value lies where the data's does is data, however incomplete.
    like_data = [i for i, found in enumerate(values) if found[:1] == typical[:1]]
    width = max(words[i] for i in like_data)
    start = next((i for i in like_data if not _is_title(rows[i], words[i], width)), like_data[0])
    above = [i for i in range(start) if words[i] and not values[i]]
    above = [i for i in above if not _is_title(rows[i], words[i], width)] or above
    if not above:
        return None
    fullest = [i for i in above if min(words[i], width) == min(max(words[j] for j in above), width)]
    if len(typical) > 1:
        return fullest[-1]
    # With one column of values, a lower row of words may be a mistyped datum: keep it.
    gap = max((i for i in range(fullest[-1]) if not any(rows[i])), default=-1)
    return next(i for i in fullest if i > gap)


def _is_title(row: list[str], words: int, width: int) -> bool:
    lone = words == 1 < width and bool(row[0]) and not any(row[1:])
    return lone or _is_remark(row[0])


def _is_remark(cell: str) -> bool:
    return cell.endswith(":") or (cell.startswith("# ") and not cell.startswith("# of"))


def cut_table(
    grid: pd.DataFrame, file: str, header_row: int | None, delimiter: str | None = None
) -> pd.DataFrame:
    """Return the data rows of `grid` under their names, without empty rows and columns."""
    filled = grid.to_numpy() != ""
    if not filled.any():
        raise ValueError(f"{file} is empty; give a file with a row of names and rows of data")
    if header_row is None:
        top = grid.iloc[int(filled.any(axis=1).argmax()) :].head(SAMPLE_ROWS)
        position = find_header(top.to_numpy().tolist())
        if position is None:
            raise ValueError(
                f"{file}, row {top.index[0]}: the data begin with no row of column names; "
                "add one, or set header_row if the names are numbers or dates"
            )
        header_row = int(top.index[position])
        _mention_rival(grid, file, header_row)
    if header_row > len(grid) or not filled[header_row - 1].any():
        raise ValueError(f"{file}, row {header_row} is empty; set header_row to the row of names")
    used = filled[header_row - 1 :].any(axis=0)
    names = grid.iloc[header_row - 1, used]
    body = grid.loc[filled.any(axis=1) & (grid.index > header_row), used]
    body = body[(body.to_numpy() != names.to_numpy()).any(axis=1)]  # names repeated page by page
    body = _without_footer(body, file)
    if body.empty:
        raise ValueError(f"{file} has no data below the names in row {header_row}; add the rows")
    if delimiter is not None and not names.iloc[-1]:
        raise ValueError(
            f"{file}, row {(body.iloc[:, -1] != '').idxmax()} has more cells than there are names "
            f"in row {header_row}; put quotes round any value with {delimiter!r} in it, "
            "or name the last column"
        )
    if body.shape[1] == 1 and (steps := body.index.to_series().diff()).max() > 1:
        warnings.warn(
            f"{file}: the empty row above row {steps.idxmax()} was skipped, like any others; "
            "write NA there if it stands for a missing value",
            stacklevel=2,
        )
    return body.set_axis(_distinct_names(names, file, header_row), axis=1)


def _mention_rival(grid: pd.DataFrame, file: str, header_row: int) -> None:
    """Say so if the row just above the names could as well have been the names."""
    above, names = grid.iloc[header_row - 2], grid.iloc[header_row - 1]
    if header_row > 1 and (above != "").sum() >= (names != "").sum() and not _is_remark(above[1]):
        warnings.warn(
            f"{file}: row {header_row} was read as the column names, and what is above it as a "
            "title; set header_row to confirm or change that",
            stacklevel=2,
        )


def _without_footer(body: pd.DataFrame, file: str) -> pd.DataFrame:
    """Leave out, aloud, lone lines of words set off below a table that starts with values."""
    tail = body.tail(20)
    lone = [bool(row[0]) and not any(row[1:]) and not is_value(row[0]) for row in tail.to_numpy()]
    notes = lone[::-1].index(False) if False in lone else 0
    if notes:
        last, first = tail.index[-notes - 1], tail.index[-notes]
        if first > last + 1 and body.shape[1] > 1 and is_value(tail.loc[last].iloc[0]):
            warnings.warn(
                f"{file}, row {first}: {quoted(tail.loc[first].iloc[0])} and anything below it "
                "was skipped as a footnote",
                stacklevel=2,
            )
            body = body.iloc[:-notes]
    if len(body) > 1 and re.fullmatch(r"(?i)(grand )?totals?:?", body.iloc[-1].iloc[0]):
        raise ValueError(f"{file}, row {body.index[-1]} is a total, not data; delete the row")
    return body


def _distinct_names(cells: pd.Series, file: str, row: int) -> list[str]:
    names = [tidy(cell) or f"column {position}" for position, cell in cells.items()]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"{file}, row {row}: {count} columns are named {quoted(name)}; rename them"
        )
    return names
