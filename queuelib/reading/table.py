"""The reader's entry points, and the conversion of each column on demand."""

import codecs
import os
import re
import warnings
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from queuelib.reading import dates, delimited, numbers
from queuelib.reading.cells import MISSING, STORED_POINT, Cells, listed, name_key, quoted
from queuelib.reading.layout import cut_table
from queuelib.reading.limits import check_bytes
from queuelib.reading.workbook import read_sheet

_KINDS = {"number": numbers.is_number, "date": dates.is_date, "time of day": dates.is_clock}
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"
_NAMED_AS_DATE = re.compile(r"(?i)dat(e|um)|day|time|month|period")


def read_table(
    path: str | os.PathLike[str],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    text: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file, with numbers as numbers and dates as dates.

    The result does not depend on how the file was saved, so column names are stripped and
    put in lower case. Each option is needed only where the file leaves the matter open.

    Parameters
    ----------
    path
        The file: at most 300 MB, 5 million rows and 25 million cells.
    dayfirst
        Whether ``01/02/2024`` is 1 February (True) or January 2 (False).
    decimal
        The decimal mark, ``"."`` or ``","``; the other then separates thousands.
    encoding
        The text encoding, such as ``"cp1250"``.
    sheet
        The name of the sheet, in a workbook with several.
    timezone
        The zone, such as ``"Europe/Paris"``, of times written without one, and of the result.
    delimiter
        The character between cells.
    header_row
        The row of column names, counting from 1.
    text
        Columns to leave as text, such as codes that look like numbers.

    Raises
    ------
    ValueError
        If the file is ambiguous or unusable, naming the column, the row and the cure.
    """
    table = open_table(
        path,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        timezone=timezone,
        delimiter=delimiter,
        header_row=header_row,
    )
    as_text = {table.find(name, "text") for name in ([text] if isinstance(text, str) else text)}
    advice = ", or name the column in text= to keep it as text"
    columns = {
        name: table.column(name, "text" if name in as_text else None, advice)
        for name in table.cells
    }
    frame = pd.DataFrame(columns).reset_index(drop=True)
    lower = frame.columns.str.lower()
    return frame.set_axis(lower.where(~lower.duplicated(keep=False), frame.columns), axis=1)


def open_table(
    path: str | os.PathLike[str],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
) -> "Table":
    """Find the table in a file, and convert nothing yet. The options are `read_table`'s."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    _check_options(dayfirst, decimal, encoding, timezone, delimiter, header_row)
    raw, file = _read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        cells = cut_table(read_sheet(raw, file, sheet), file, header_row)
    elif sheet is not None:
        raise ValueError(f"{file} is not a workbook and has no sheets; leave sheet unset")
    else:
        grid, delimiter = delimited.split(delimited.decode(raw, file, encoding), file, delimiter)
        cells = cut_table(grid, file, header_row, delimiter)
    return Table(file, cells, dayfirst, decimal, timezone, delimiter)


def _check_options(
    dayfirst: object,
    decimal: object,
    encoding: str | None,
    timezone: str | None,
    delimiter: object,
    header_row: object,
) -> None:
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False, not {dayfirst!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if delimiter is not None and not re.fullmatch(r"[\t !#-/:-@\\^_|~]", str(delimiter)):
        raise ValueError(f"delimiter must be one mark, such as ';', or 'tab', not {delimiter!r}")
    if header_row is not None and not (isinstance(header_row, int) and header_row >= 1):
        raise ValueError(f"header_row counts rows from 1, so it cannot be {header_row!r}")
    try:
        b"text".decode(codecs.lookup(encoding or "utf-8").name, "replace")
    except (LookupError, TypeError):
        raise ValueError(f"encoding {encoding!r} is unknown; try 'utf-8' or 'cp1252'") from None
    if timezone is not None and timezone not in zoneinfo.available_timezones():
        raise ValueError(f"timezone {timezone!r} is unknown; use a name such as 'Europe/Paris'")


def _read_bytes(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not a {type(path).__name__}")
    location = Path(os.path.expanduser(path))
    try:
        if not location.is_file():
            raise ValueError(
                f"there is no file {os.fspath(path)!r}; "
                "give the path of a CSV, TSV or xlsx file, from the working directory"
            )
        file = " ".join(location.name.splitlines())
        check_bytes(file, location.stat().st_size)
        raw = location.read_bytes()
    except OSError as error:
        raise ValueError(f"{os.fspath(path)!r} cannot be opened: {error.strerror}") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{file} is an old or locked Excel file; save it as plain xlsx or CSV")
    return raw, file


@dataclass(frozen=True, eq=False)
class Table:
    """A file's cells as text, under their own names and indexed by spreadsheet row.

    Columns are converted one at a time, so a fault in an unused column stops nothing.
    """

    file: str
    cells: pd.DataFrame
    dayfirst: bool | None
    decimal: str | None
    timezone: str | None
    delimiter: str | None

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def with_column(self, name: str, text: pd.Series) -> "Table":
        """Return the table with one more column of cells."""
        return replace(self, cells=self.cells.join(text.astype(object).rename(name)))

    def find(self, name: str | None, argument: str) -> str:
        """Return the column that `name` means, whatever its case and padding."""
        names = self.names
        if name in names:
            return str(name)
        found = [own for own in names if name is not None and name_key(own) == name_key(name)]
        if len(found) == 1:
            return found[0]
        problem = "needs a column to be named" if name is None else f"has no column {quoted(name)}"
        raise ValueError(f"{self.file} {problem}; set {argument} to one of {listed(names)}")

    def place(self, name: str) -> str:
        """Name the file and the column, for a message."""
        return f"{self.file}, column {quoted(name)}"

    def kind(self, name: str) -> str:
        """Say what at least half of a column is: number, date or time of day; else text."""
        sample = self._samples[name]
        compact = sample.shapes == ["9" * 8] and sample.text.str.fullmatch(_COMPACT_DATE).all()
        if compact and _NAMED_AS_DATE.search(name):
            return "date"
        votes = {kind: int(sample.where(test).sum()) for kind, test in _KINDS.items()}
        kind = max(votes, key=votes.__getitem__)
        return kind if 2 * votes[kind] >= len(sample.text) else "text"

    def column(self, name: str, kind: str | None = None, advice: str = "") -> pd.Series:
        """Convert a column to `kind`, by default its own. Missing cells become NaN or NaT."""
        kind, text = kind or self.kind(name), self.cells[name]
        if kind == "text":
            # Among words, "none" is more often an answer than the lack of one.
            missing = [w for w in text.unique() if MISSING.fullmatch(w) and w.lower() != "none"]
            return text.mask(text.isin(missing)).astype("str").str.replace(STORED_POINT, ".")
        cells = Cells.of(self.place(name), text)
        cells.refuse(
            ~cells.where(_KINDS[kind]), f"is not a {kind}; correct or empty the cell{advice}"
        )
        if kind == "time of day":
            return dates.parse_clocks(cells).reindex(text.index).rename(name)
        if kind == "date":
            fields = dates.date_fields(cells)
            values = dates.parse_dates(cells, fields, self._order(cells, fields), self.timezone)
            return values.reindex(text.index).rename(name)
        values = numbers.parse_numbers(cells, self._mark(cells)).reindex(text.index).rename(name)
        if re.search(r"(?i)(\b|_)dat(e|um)$", name) and values.between(20_000, 70_000).all():
            warnings.warn(
                f"{cells.place} was left as numbers, though they look like a spreadsheet's day "
                "numbers; format the cells as dates to get dates",
                stacklevel=2,
            )
        whole = (values == np.round(values)) & (values.abs() < 2**53)
        return values.astype("int64") if whole.all() else values

    @cached_property
    def _samples(self) -> dict[str, Cells]:
        """Up to 2,000 filled cells from all along each column."""
        filled = {name: self.cells[name][self.cells[name] != ""] for name in self.cells.columns}
        spread = {name: text.iloc[:: len(text) // 1000 or 1] for name, text in filled.items()}
        return {name: Cells.of(self.place(name), text) for name, text in spread.items()}

    def _of_kind(self, kind: str) -> list[Cells]:
        return [sample for name, sample in self._samples.items() if self.kind(name) == kind]

    def _mark(self, cells: Cells) -> str:
        """Take the decimal mark from the option, the column, the other columns, or custom."""
        if self.decimal is not None or not numbers.has_marks(cells):
            return self.decimal or "."
        if own := numbers.proven_marks(cells):
            return max(own, key=own.__getitem__)
        others = {mark for other in self._of_kind("number") for mark in numbers.proven_marks(other)}
        return others.pop() if len(others) == 1 else numbers.customary_mark(cells, self.delimiter)

    def _order(self, cells: Cells, fields: pd.DataFrame) -> bool:
        """Take day or month first from the option, the column, the others, or plausibility."""
        if self.dayfirst is not None or fields["first"].equals(fields["middle"]):
            return bool(self.dayfirst)
        if own := dates.proven_orders(fields):
            dates.refuse_year_first(cells, fields)
            return max(own, key=own.__getitem__)
        proofs = [dates.proven_orders(dates.date_fields(other)) for other in self._of_kind("date")]
        others = {order for proof in proofs for order in proof}
        return others.pop() if len(others) == 1 else dates.likely_order(cells, fields)
