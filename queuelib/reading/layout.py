"""Find the table within a grid of cells: below any title, above any footnote."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import pandas as pd

from queuelib.reading.cells import MISSING, listed, name_key, quoted, tidy
from queuelib.reading.dates import is_clock, is_date
from queuelib.reading.numbers import is_number
from queuelib.reading.options import Options

SAMPLE_ROWS = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|[#%$\u20ac\u00a3]|(?:yy|dd|mm|hh)[-/.: ymdhst]*"
    r"|\S+ ?/ ?(?:s|h|d|day|[mc]?[lm]\d?)"
    r"|(?:in )?(?:units?|pcs|pieces|each|items|count|number|no\.|persons|people|patients|beds|fish"
    r"|[mk]?g|lbs?|tonnes|tons|m?l|lit(?:re|er)s|[ck]?m[23\u00b2\u00b3]?|ft|\u00b0[cf]|deg\w*|kwh"
    r"|s|sec|seconds|min|minutes|h|hours|d|days|weeks|utc|gmt|local|usd|eur|gbp|percent)",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(?i)(grand )?totals?:?")
_NAMES_OF_TIME = {"date", "time", "datetime", "timestamp", "day", "week", "month", "year", "datum"}


class Splitting(NamedTuple):
    """How a text file was cut into cells, and the fewest that one of its first lines had."""

    delimiter: str
    fewest_cells: int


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
        lowest = fullest[-1]
        has_units = lowest - 1 in fullest and _names_then_units(rows[lowest - 1], rows[lowest])
        return lowest - 1 if has_units else lowest
    # With one column of values, a lower row of words may be a mistyped datum: keep it.
    gap = max((i for i in range(fullest[-1]) if not any(rows[i])), default=-1)
    return next(i for i in fullest if i > gap)


def _names_then_units(upper: list[str], lower: list[str]) -> bool:
    """Tell names above units from a title above names."""
    upper_timed, lower_timed = (
        any(name_key(cell) in _NAMES_OF_TIME for cell in row) for row in (upper, lower)
    )
    units = [bool(_UNIT.fullmatch(cell)) for cell in lower if not MISSING.fullmatch(cell)]
    if upper_timed:
        return not lower_timed or any(units)
    return not lower_timed and 2 * sum(units) > len(units)


def _is_title(row: list[str], words: int, width: int) -> bool:
    lone = words == 1 < width and bool(row[0]) and not any(row[1:])
    return lone or _is_remark(row[0])


def _is_remark(cell: str) -> bool:
    return cell.endswith(":") or (cell.startswith("# ") and not cell.startswith("# of"))


def cut_table(
    grid: pd.DataFrame, file: str, options: Options, splitting: Splitting | None
) -> pd.DataFrame:
    """Return the data rows of `grid` under their names, without empty rows and columns."""
    filled = grid.to_numpy() != ""
    if not filled.any():
        raise ValueError(f"{file} is empty; give a file with a row of names and rows of data")
    header_row = options.header_row or _header_row(grid.iloc[filled.any(axis=1).argmax() :], file)
    if header_row is None:
        return _without_names(grid.loc[filled.any(axis=1), filled.any(axis=0)], file, options)
    if header_row > len(grid) or not filled[header_row - 1].any():
        raise ValueError(f"{file}, row {header_row} is empty; set header_row to the row of names")
    used = filled[header_row - 1 :].any(axis=0)
    names = grid.iloc[header_row - 1, used]
    body = grid.loc[filled.any(axis=1) & (grid.index > header_row), used]
    body = body[(body.to_numpy() != names.to_numpy()).any(axis=1)]  # names repeated page by page
    body = _without_side_notes(body, names, file, splitting)
    body = _without_footer(_without_units(body, file), file)
    if body.empty:
        raise ValueError(f"{file} has no data below the names in row {header_row}; add the rows")
    _mention_empty_rows(body, file)
    return body.set_axis(_distinct_names(names[body.columns], file), axis=1)


def _header_row(grid: pd.DataFrame, file: str) -> int | None:
    """Find the row of names in a grid that starts with a filled row."""
    rows = grid.head(SAMPLE_ROWS).to_numpy().tolist()
    position = find_header(rows)
    if position is None:
        return None
    names, header_row = rows[position], int(grid.index[position])
    above = rows[position - 1] if position else [""]
    if sum(map(bool, above)) >= sum(map(bool, names)) and not _is_remark(above[0]):
        warnings.warn(
            f"{file}: row {header_row} was read as the column names, and what is above it as a "
            "title; set header_row to confirm or change that",
            stacklevel=2,
        )
    return header_row


def _without_names(body: pd.DataFrame, file: str, options: Options) -> pd.DataFrame:
    """Name the columns of a file that starts with its data by their positions."""
    first = body.iloc[0]
    one_column = len(first) == 1 and options.delimiter is None and options.decimal is None
    if one_column and all("," in cell and is_number(cell) for cell in body.iloc[:SAMPLE_ROWS, 0]):
        raise ValueError(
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
    """Leave out the mostly empty columns to the right of the last name."""
    last = names.index[names != ""][-1]
    beyond = body.loc[:, body.columns > last]
    if beyond.empty:
        return body
    if splitting is not None and last + 1 in beyond and splitting.fewest_cells <= last:
        # A delimiter inside a value pushes the row's last cell out. A note follows a sound value.
        for row, cell in beyond[last + 1][beyond[last + 1] != ""].items():
            before = body.at[row, last]
            if is_value(cell) or MISSING.fullmatch(cell) or not is_value(before):
                raise ValueError(
                    f"{file}, row {row} has more cells than there are names in row {names.name}; "
                    f"put quotes round any value with {splitting.delimiter!r} in it, or name the "
                    "last column"
                )
    notes = beyond.loc[:, (beyond != "").mean() <= 0.5]
    if notes.empty:
        return body
    row = (notes != "").any(axis=1).idxmax()
    warnings.warn(
        f"{file}, row {row}: {listed(filter(None, notes.loc[row]))} and any other notes in "
        "columns with no name were ignored",
        stacklevel=2,
    )
    body = body.drop(columns=notes.columns)
    return body[(body.to_numpy() != "").any(axis=1)]


def _without_units(body: pd.DataFrame, file: str) -> pd.DataFrame:
    """Leave out a first row that has no data, but units over the columns of values."""
    if len(body) < 2 or any(map(is_value, body.iloc[0])):
        return body
    first, below = body.iloc[0], body.iloc[1:20]
    valued = below.map(is_value).sum() > (below != "").sum() / 2
    words = ~first.map(lambda cell: bool(MISSING.fullmatch(cell)))
    units = first.map(lambda cell: bool(_UNIT.fullmatch(cell)))
    # Over a lone column of values, an unknown word may be a mistyped datum.
    described = (words & valued).sum() > 1 or ((words & valued).any() and valued.sum() > 1)
    labelled = (words & ~valued & ~units & below.eq(first).any()).any()
    undated = not words.any() and any(map(is_date, below.iloc[0]))
    if (
        labelled
        or not valued.any()
        or not (described or undated or (units.any() and (units == words).all()))
    ):
        return body
    warnings.warn(
        f"{file}, row {first.name}: {listed(filter(None, first))} was skipped as a row of units; "
        f"set header_row to {first.name} if it has the names",
        stacklevel=2,
    )
    return body.iloc[1:]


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
