"""Find where two tables, or two lists of claims, differ by more than rounding can explain."""

import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import chain
from typing import NamedTuple

from queuelib.study.precision import STORED_DIGITS, Method, gap, same_text

Row = Sequence[str]

VERDICTS = ("verdict", "strength", "cause", "borderline")
VERBATIM = ("published", *VERDICTS)  # columns that no tolerance applies to
ABSENT = "missing"
LONGEST_CELL = 120  # characters that are quoted


class Difference(NamedTuple):
    """What each of two runs has in one place. Only two numbers have a finite `gap`."""

    place: str
    first: str
    second: str
    gap: float = math.inf
    method: Method | None = None


def in_presence(place: str, is_in_first: bool) -> Difference:
    """Return the difference of something that only one of the runs has."""
    return Difference(place, *(("present", ABSENT) if is_in_first else (ABSENT, "present")))


def in_tables(first: list[list[str]], second: list[list[str]], method: Method) -> list[Difference]:
    """Compare two tables, each with its header first."""
    (one_header, *ones), (other_header, *others) = first, second
    found = []
    columns = []
    for one, other in _aligned(one_header, other_header):
        if one is None or other is None:
            title = one_header[one] if one is not None else other_header[other or 0]
            found.append(in_presence(f"column {title!r}", one is not None))
        else:
            typical = _typical([row[one] for row in ones], [row[other] for row in others])
            typical = typical or _typical(chain(*ones), chain(*others)) or 1.0  # if all are zeros
            columns.append((one_header[one], one, other, typical))
    for one, other in _paired(ones, others):
        if one is None or other is None:
            place = _place(ones, one) if one is not None else _place(others, other or 0)
            found.append(in_presence(place, one is not None))
            continue
        for title, left, right, typical in columns:
            cells = ones[one][left], others[other][right]
            if difference := _in_cells(title, *cells, typical, method):
                found.append(difference._replace(place=f"{_place(ones, one)}, column {title!r}"))
    return found


def in_claims(
    first: list[dict[str, str]], second: list[dict[str, str]], method: Method | None
) -> list[Difference]:
    """Compare a notebook's claims. Without a `method`, only their verdicts are compared."""
    found = []
    names = [[f"{row['item']}: {row['claim']}" for row in rows] for rows in (first, second)]
    for one, other in _aligned(*names):
        place = repr(names[0][one] if one is not None else names[1][other or 0])
        if one is None or other is None:
            found.append(in_presence(place, one is not None))
            continue
        shared = [title for title in first[one] if title in second[other]]
        for title in shared if method else ["verdict"]:
            cells = first[one][title], second[other][title]
            if difference := _in_cells(title, *cells, _typical_of_claim(first[one]), method):
                found.append(difference._replace(place=f"{place}, column {title!r}"))
    return found


def _in_cells(
    title: str, first: str, second: str, typical: float, method: Method | None
) -> Difference | None:
    if first == second:
        return None
    different = Difference("", _quoted(first), _quoted(second))
    if method is None or title in VERBATIM:
        return different
    one, other = _number(first), _number(second)
    if one is None or other is None:
        return None if same_text(first, second, method) else different
    distance = gap(one, other, typical)
    if distance <= method.tolerance and not (_is_count(first) and _is_count(second)):
        return None
    return different._replace(gap=distance, method=method)


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def _is_count(cell: str) -> bool:
    """Tell whether a cell is a whole number that storing has not rounded, such as a year."""
    return cell.isdigit() and 1000 <= int(cell) < 10 ** (STORED_DIGITS - 2)


def _quoted(cell: str) -> str:
    if not cell:
        return "empty (NaN)"
    if _number(cell) is not None:
        return cell
    return repr(cell if len(cell) <= LONGEST_CELL else f"{cell[:LONGEST_CELL]}...")


def _typical(ones: Iterable[str], others: Iterable[str]) -> float:
    """Return the median size of two runs' numbers other than zero, or 0 if a run has none."""
    medians = []
    for cells in (ones, others):
        sizes = [abs(number) for number in map(_number, cells) if number and math.isfinite(number)]
        medians.append(statistics.median(sizes or [0.0]))
    return max(medians) if all(medians) else 0.0


def _typical_of_claim(row: dict[str, str]) -> float:
    """Return the size of the printed number, or of its last digit if it is a zero."""
    printed = row["published"]
    return abs(_number(printed) or 10.0 ** -len(printed.partition(".")[2]))


def _label(row: Row) -> str:
    """Name a row by its first cell, and by the second too if that holds words."""
    return ", ".join([row[0], *(cell for cell in row[1:2] if cell and _number(cell) is None)])


def _place(rows: Sequence[Row], position: int) -> str:
    return f"row {position + 2} ({_label(rows[position])[:LONGEST_CELL]!r})"  # as in a spreadsheet


def _paired(ones: Sequence[Row], others: Sequence[Row]) -> Iterator[tuple[int | None, int | None]]:
    """Pair the rows of two tables by position or, if one has lost some, by their labels."""
    if len(ones) == len(others):
        return zip(range(len(ones)), range(len(others)), strict=True)
    return _aligned(*([_rough_key(row) for row in rows] for rows in (ones, others)))


def _rough_key(row: Row) -> str:
    return " ".join(cell if (n := _number(cell)) is None else f"{n:.4g}" for cell in row[:2])


def _aligned(ones: list[str], others: list[str]) -> Iterator[tuple[int | None, int | None]]:
    """Pair the positions of equal names. None stands for a name that one side lacks."""
    matcher = SequenceMatcher(None, ones, others, autojunk=False)
    for change, start, end, other_start, other_end in matcher.get_opcodes():
        left, right = range(start, end), range(other_start, other_end)
        if change == "equal":
            yield from zip(left, right, strict=True)
        else:
            yield from ((position, None) for position in left)
            yield from ((None, position) for position in right)
