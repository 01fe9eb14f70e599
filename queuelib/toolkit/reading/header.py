"""Tell the row of names from a title above it, a row of units below it, and the data."""

import re
import warnings
from collections import Counter

import pandas as pd

from queuelib.toolkit.reading.cells import MISSING, UNCOMPUTED, listed, name_key
from queuelib.toolkit.reading.dates import is_clock, is_date
from queuelib.toolkit.reading.numbers import is_number

SAMPLE_ROWS = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|[#%$\u20ac\u00a3]|(?:yy|dd|mm|hh)[-/.: ymdhst]*"
    r"|\S+ ?/ ?(?:s|h|d|day|[mc]?[lm]\d?)"
    r"|(?:in )?(?:units?|pcs|pieces|each|items|count|number|no\.|persons|people|patients|beds|fish"
    r"|[mk]?g|lbs?|tonnes|tons|m?l|lit(?:re|er)s|[ck]?m[23\u00b2\u00b3]?|ft|\u00b0[cf]|deg\w*|kwh"
    r"|s|sec|seconds|min|minutes|h|hours|d|days|weeks|utc|gmt|local|usd|eur|gbp|percent)",
    re.IGNORECASE,
)
_NAMES_OF_TIME = {"date", "time", "datetime", "timestamp", "day", "week", "month", "year", "datum"}


def is_value(text: str) -> bool:
    """Say whether a cell is a number, a date or a time, or a formula that may give one."""
    return is_number(text) or bool(is_date(text) or is_clock(text)) or text.endswith(UNCOMPUTED)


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


def row_of_names(grid: pd.DataFrame, file: str) -> int | None:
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


def without_units(body: pd.DataFrame, file: str) -> pd.DataFrame:
    """Leave out a first row that has no data, but units over the columns of values."""
    if len(body) < 2 or any(map(is_value, body.iloc[0])):
        return body
    first, below = body.iloc[0], body.iloc[1:20]
    valued = below.map(is_value).sum() > (below != "").sum() / 2
    words = ~first.map(lambda cell: bool(MISSING.fullmatch(cell)))
    units = first.map(lambda cell: bool(_UNIT.fullmatch(cell)))
    # Over a lone column of values, an unknown word may be a mistyped datum.
    described = (words & valued).any() and valued.sum() > 1
    only_units = (units & valued).any() and (units == words).all()
    only_dashes = len(first) > 1 and first.str.fullmatch("[-\u2013\u2014]*").all()
    labelled = (words & ~valued & ~units & below.eq(first).any()).any()  # as the rows below are
    if labelled or not (valued.any() and (described or only_units or only_dashes)):
        return body
    warnings.warn(
        f"{file}, row {first.name}: {listed(filter(None, first))} was skipped as a row of units; "
        f"set header_row to {first.name} if it has the names",
        stacklevel=2,
    )
    return body.iloc[1:]
