"""Turn one sheet of an xlsx workbook into a grid of cells."""

import datetime as dt
import io
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.reading import sheet_xml
from queuelib.toolkit.reading.cells import STORED_POINT, UNCOMPUTED, listed, name_key, quoted
from queuelib.toolkit.reading.header import SAMPLE_ROWS, is_value
from queuelib.toolkit.reading.limits import check_bytes, check_grid

_MAX_PACKING = 100  # real sheets unpack to some 5 to 30 times their size
_DAY_ZERO = "1899-12-31"  # of times with no date, which reach 1900 once they pass 24 hours


def read_sheet(raw: bytes, file: str, sheet: str | None) -> pd.DataFrame:
    """Return the cells of `sheet`, or of the only sheet with data, as text."""
    with _unpacking(file), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        is_open_document = "content.xml" in archive.namelist()
    if is_open_document:
        raise InputError(f"{file} is an OpenDocument file; save it as xlsx or CSV")
    check_bytes(file, size, "unpacks to")
    if size > max(_MAX_PACKING * len(raw), 10_000_000):
        raise InputError(
            f"{file} unpacks to over the limit of {_MAX_PACKING} times its size; save it as CSV"
        )
    sheets = _open(raw, file)
    chosen = sheets[_choose(sheets, file, sheet)]
    grid = _grid(chosen, file)
    with _unpacking(file), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        xml = archive.read(chosen._worksheet_path)
        book = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        formulas, hidden = sheet_xml.uncomputed_formulas(xml, book), sheet_xml.hidden_rows(xml)
    _mention_hidden(grid[grid.index.isin(hidden)], file)
    return _with_formulas(grid.apply(_past_midnight), formulas, file)


def _mention_hidden(rows: pd.DataFrame, file: str) -> None:
    hidden = rows.index[(rows != "").any(axis=1)]
    if len(hidden):
        warnings.warn(
            f"{file}, row {hidden[0]} is hidden, as by a filter, but was read like the rest "
            f"(hidden rows: {len(hidden):,}); a notebook's where keeps only some rows",
            stacklevel=2,
        )


def _with_formulas(
    grid: pd.DataFrame, formulas: dict[tuple[int, int], str], file: str
) -> pd.DataFrame:
    """Spell out formulas with no result, which would pass for missing values or for zeros."""
    if not formulas:
        return grid
    height, width = map(max, zip(grid.shape, *formulas, strict=True))
    check_grid(file, rows=height, columns=width)
    grid = grid.reindex(range(1, height + 1), columns=range(1, width + 1), fill_value="")
    cells = grid.to_numpy(object, copy=True)
    for (row, column), formula in formulas.items():
        cells[row - 1, column - 1] = f"={formula}{UNCOMPUTED}"
    return pd.DataFrame(cells, grid.index, grid.columns, dtype=object)


def _past_midnight(column: pd.Series) -> pd.Series:
    """Mend a column of times of day in which 24:00, or hours filled down, have become dates."""
    dated = [cell for cell in column.to_numpy() if cell.startswith("1900-0")]
    if not dated or not (clocks := column.str.match(r"\d\d:\d\d:\d\d")).any():
        return column
    if max(dated) < "1900-01-01 00:00:01":
        return column.mask(column.isin(dated), "24:00:00")
    return column.mask(clocks, f"{_DAY_ZERO} " + column)


@contextmanager
def _unpacking(file: str) -> Iterator[None]:
    """Report any failure of the zip and XML layers as a damaged file."""
    failures = (OSError, EOFError, LookupError, RuntimeError, SyntaxError, TypeError, ValueError)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            yield
    except (*failures, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{file} is not a sound xlsx workbook; save it as xlsx or CSV") from error


def _open(raw: bytes, file: str) -> dict[str, Any]:
    from openpyxl import load_workbook  # calamine is faster, but reads an error cell as empty

    with _unpacking(file):
        source = io.BytesIO(sheet_xml.with_nan_as_text(raw))
        book = load_workbook(source, read_only=True, data_only=True, keep_links=False)
    return {sheet.title: sheet for sheet in book.worksheets}


def _choose(sheets: dict[str, Any], file: str, wanted: str | None) -> str:
    if wanted is not None:
        for title in sheets:
            if name_key(title) == name_key(str(wanted)):
                return title
        raise InputError(
            f"{file} has no sheet {quoted(wanted)}; set sheet to one of {listed(sheets)}"
        )
    shown = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    tops = {title: list(islice(_rows(sheets[title], file), SAMPLE_ROWS)) for title in shown}
    # Two rows of values outrank one, which outranks words alone, as on a cover sheet.
    ranks = {
        title: any(map(any, top)) + min(2, sum(any(map(is_value, row)) for row in top))
        for title, top in tops.items()
    }
    choices = [title for title in shown if ranks[title] == max(ranks.values())]
    if len(choices) != 1:
        raise InputError(f"{file} has several sheets; set sheet to one of {listed(sheets)}")
    return choices[0]


def _rows(sheet: Any, file: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state a size that would cut the data short
    rows = sheet.iter_rows(values_only=True)
    while True:
        with _unpacking(file):
            batch = list(islice(rows, SAMPLE_ROWS))
        if not batch:
            return
        yield from ([_as_text(value) for value in row] for row in batch)


def _grid(sheet: Any, file: str) -> pd.DataFrame:
    rows, width, seen = [], 1, 0
    for row in _rows(sheet, file):
        seen += len(row)
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row), seen // len(rows))
        check_grid(file, rows=len(rows), columns=width)
    grid = pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=object)
    return grid.set_axis(grid.index + 1).set_axis(grid.columns + 1, axis=1)


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", STORED_POINT)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())
