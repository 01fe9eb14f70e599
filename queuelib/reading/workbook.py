"""Turn one sheet of an xlsx workbook into a grid of cells."""

import datetime as dt
import io
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import pandas as pd

from queuelib.reading.cells import STORED_POINT, listed, name_key, quoted
from queuelib.reading.layout import SAMPLE_ROWS, is_value
from queuelib.reading.limits import check_bytes, check_grid

_MAX_PACKING = 100  # real sheets unpack to some 5 to 30 times their size
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>)?</c>|</f><v></v></c>")


def read_sheet(raw: bytes, file: str, sheet: str | None) -> pd.DataFrame:
    """Return the cells of `sheet`, or of the only sheet with data, as text."""
    with _unpacking(file), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_bytes(file, size, "unpacks to")
    if size > max(_MAX_PACKING * len(raw), 10_000_000):
        raise ValueError(
            f"{file} unpacks to over the limit of {_MAX_PACKING} times its size; save it as CSV"
        )
    sheets = _open(raw, file, computed=True)
    title = _choose(sheets, file, sheet)
    grid = _grid(sheets[title], file)
    if _has_uncomputed_formulas(raw, file):
        # Such cells would pass for missing values; as text they are named and refused.
        formulas = _grid(_open(raw, file, computed=False)[title], file)
        grid = grid.reindex_like(formulas).fillna("")
        grid = grid.where(grid != "", formulas)
    return grid


@contextmanager
def _unpacking(file: str) -> Iterator[None]:
    """Report any failure of the zip and XML layers as a damaged file."""
    failures = (OSError, EOFError, LookupError, RuntimeError, SyntaxError, TypeError, ValueError)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            yield
    except (*failures, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{file} is not a sound xlsx workbook; save it as xlsx or CSV") from error


def _open(raw: bytes, file: str, *, computed: bool) -> dict[str, Any]:
    from openpyxl import load_workbook

    with _unpacking(file):
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=computed, keep_links=False)
    return {sheet.title: sheet for sheet in book.worksheets}


def _has_uncomputed_formulas(raw: bytes, file: str) -> bool:
    with _unpacking(file), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(_UNCOMPUTED.search(archive.read(name)) for name in sheets)


def _choose(sheets: dict[str, Any], file: str, wanted: str | None) -> str:
    if wanted is not None:
        for title in sheets:
            if name_key(title) == name_key(str(wanted)):
                return title
        raise ValueError(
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
        raise ValueError(f"{file} has several sheets; set sheet to one of {listed(sheets)}")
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
