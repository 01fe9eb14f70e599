"""Turn the text of a CSV or TSV file into a grid of cells."""

import csv
import io
import re
import warnings
from collections import Counter
from itertools import islice

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.reading.header import SAMPLE_ROWS, find_header, is_value
from queuelib.toolkit.reading.layout import Splitting
from queuelib.toolkit.reading.limits import check_grid

_NO_DELIMITER = "\x1f"


class _StrayQuote(InputError):
    """A quotation mark is not closed, or is closed only rows later."""


def _top_rows(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text[:100_000].lstrip("\n"))
    rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), SAMPLE_ROWS)
    return [[cell.strip() for cell in row] or [""] for row in rows]


def _find_delimiter(text: str) -> str:
    """Choose the delimiter that splits the names and leaves most digits in whole values."""
    scores = {}
    for delimiter in _NO_DELIMITER + "\t;|,":
        rows = _top_rows(text, delimiter)
        header = find_header(rows)
        names = 0 if header is None else len(rows[header])
        values = "".join(cell for row in rows for cell in row if is_value(cell))
        regular = sum(len(row) == names > 1 for row in rows)
        digits = sum(map(str.isdigit, values))
        scores[delimiter] = (digits > 0 and names > 1, digits, regular)
    return max(scores, key=scores.__getitem__)


def split(text: str, file: str, delimiter: str | None) -> tuple[pd.DataFrame, Splitting]:
    """Split text into a grid of stripped cells, and say how it was split."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if declared := re.match(r'"?sep=([,;|\t])"?\n', text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    check_grid(file, rows=text.count("\n"), columns=1)
    delimiter = delimiter or _find_delimiter(text)
    try:
        grid = _grid(text, file, delimiter)
    except _StrayQuote:
        text = _without_stray_quotes(text, file, delimiter)
        grid = _grid(text, file, delimiter)
    fewest = min((len(row) for row in _top_rows(text, delimiter) if any(row)), default=0)
    return grid, Splitting(delimiter, fewest)


def _without_stray_quotes(text: str, file: str, delimiter: str) -> str:
    """Drop the unpaired quotation marks from lines that are whole rows without them."""
    lines = text.split("\n")
    usual = Counter(line.count(delimiter) for line in lines if line).most_common(1)[0][0]
    odd = [at for at, line in enumerate(lines) if line.count('"') % 2]
    if odd and all(lines[at].count(delimiter) == usual > 0 for at in odd):
        warnings.warn(
            f"{file}, row {odd[0] + 1}: a quotation mark that is not closed was ignored",
            stacklevel=2,
        )
        for at in odd:
            lines[at] = lines[at].replace('"', "")
    return "\n".join(lines)


def _grid(text: str, file: str, delimiter: str) -> pd.DataFrame:
    lines = text.split("\n")
    height, width = len(lines) - (lines[-1] == ""), 1 + max(line.count(delimiter) for line in lines)
    del lines
    check_grid(file, rows=height, columns=width)
    try:
        grid = pd.read_csv(
            io.BytesIO(f"{delimiter.join('x' * (width + 1))}\n{text}".encode()),  # sets the width
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        place = re.search(r"(row|line) (\d+)", str(error))
        row = f", row {int(place[2]) - (place[1] == 'line')}" if place else ""
        raise _StrayQuote(
            f"{file}{row}: a quotation mark is not closed; close or remove it"
        ) from None
    stripped = {i + 1: [cell.strip() for cell in grid[i].to_numpy()] for i in range(grid.shape[1])}
    grid = pd.DataFrame(stripped, index=grid.index, dtype=object)
    if len(grid) < height:
        _refuse_swallowed_rows(grid, file, delimiter)
    return grid


def _refuse_swallowed_rows(grid: pd.DataFrame, file: str, delimiter: str) -> None:
    """Tell a cell of several lines from rows of data caught between two stray quotes."""
    delimiters = int((grid.to_numpy() != "").sum(axis=1).max()) - 1
    for _, column in grid.items():
        for row, cell in column[column.str.contains("\n", regex=False)].items():
            later = re.split(f"[\n{re.escape(delimiter)}]", cell.partition("\n")[2])
            if cell.count(delimiter) >= delimiters and any(map(is_value, later)):
                raise _StrayQuote(
                    f"{file}, row {row}: a quotation mark runs on over the rows below; "
                    "close or remove it"
                )
