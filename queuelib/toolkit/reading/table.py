"""The reader's entry points, and the conversion of each column on demand."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.reading import dates, delimited, encodings, numbers
from queuelib.toolkit.reading.cells import (
    MISSING,
    STORED_POINT,
    UNCOMPUTED,
    Cells,
    listed,
    name_key,
    quoted,
)
from queuelib.toolkit.reading.layout import cut_table
from queuelib.toolkit.reading.limits import check_bytes
from queuelib.toolkit.reading.options import Options
from queuelib.toolkit.reading.workbook import read_sheet

_KINDS: dict[str, Callable[[str], object]] = {
    "number": numbers.is_number,
    "date": dates.is_date,
    "time of day": dates.is_clock,
}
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
    r"""Read a CSV, TSV or xlsx file, with numbers as numbers and dates as dates.

    The result does not depend on how the file was saved, so column names are stripped and put in
    lower case. A column with no name is called by its position, as ``column 3``. Each option is
    needed only where the file leaves the matter open.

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
        Without it, differing offsets give UTC.
    delimiter
        The character between cells, if it is not to be detected.
    header_row
        The row of column names, counting from 1.
    text
        Columns to leave as text, such as codes that look like numbers. Otherwise a word in a
        column that is at least half numbers or dates is an error.

    Returns
    -------
    pandas.DataFrame
        Numbers are ``int64`` if all are whole and present, and otherwise ``float64``. Dates are
        ``datetime64``, and times with no date ``timedelta64``. Pieces of a date, such as a year
        and a month, stay separate columns.

    Raises
    ------
    InputError
        If the file is ambiguous or unusable, naming the column, the row and the cure.

    Warns
    -----
    UserWarning
        For each judgement, such as a detected code page or a skipped row of units.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stock.csv")
    ...     _ = path.write_text("Report\n\nDate; Units\n30.01.2024;1.234,5\n31.01.2024;n/a\n")
    ...     read_table(path)
            date   units
    0 2024-01-30  1234.5
    1 2024-01-31     NaN
    """
    options = Options(dayfirst, decimal, encoding, sheet, timezone, delimiter, header_row)
    table = open_table(path, options)
    as_text = {table.find(name, "text") for name in ([text] if isinstance(text, str) else text)}
    for name in table.set_aside:  # notes in the margin may mix words and numbers
        if not table.sample(name).where(_KINDS.get(table.kind(name), bool)).all():
            as_text.add(name)
    advice = ", or name the column in text= to keep it as text"
    columns = {
        name: table.column(name, "text" if name in as_text else None, advice)
        for name in table.cells
    }
    for name, values in columns.items():
        numeric = values.dtype.kind in "if" and re.search(r"(?i)(\b|_)dat(e|um)$", name)
        if numeric and values.between(20_000, 70_000).all():
            warnings.warn(
                f"{table.place(name)} was left as numbers, though they look like a spreadsheet's "
                "day numbers; pd.to_datetime(..., unit='D', origin='1899-12-30') gives the dates",
                stacklevel=2,
            )
    frame = pd.DataFrame(columns).reset_index(drop=True)
    lower = frame.columns.str.lower()
    return frame.set_axis(lower.where(~lower.duplicated(keep=False), frame.columns), axis=1)


def open_table(path: str | os.PathLike[str], options: Options) -> "Table":
    """Find the table in a file, and convert nothing yet."""
    raw, file = _read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        grid, splitting = read_sheet(raw, file, options.sheet), None
    elif options.sheet is not None:
        raise InputError(f"{file} is not a workbook and has no sheets; leave sheet unset")
    else:
        text = encodings.decode(raw, file, options.encoding)
        grid, splitting = delimited.split(text, file, options.delimiter)
    cells = cut_table(grid, file, options, splitting)
    unnamed = cells.filter(regex=r"^column \d+$")
    notes = tuple(name for name in unnamed if (unnamed[name] != "").mean() <= 0.5)
    return Table(file, cells, options, splitting.delimiter if splitting else None, notes)


def _read_bytes(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}")
    location = Path(os.path.expanduser(path))
    try:
        if not location.is_file():
            raise InputError(
                f"there is no file {location.name!r} in {str(location.absolute().parent)!r}; "
                "give the path of a CSV, TSV or xlsx file"
            )
        file = " ".join(location.name.splitlines())
        check_bytes(file, location.stat().st_size)
        raw = location.read_bytes()
    except OSError as error:
        raise InputError(f"{os.fspath(path)!r} cannot be opened: {error.strerror}") from None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is an old or locked Excel file; save it as plain xlsx or CSV")
    return raw, file


@dataclass(frozen=True, eq=False)
class Table:
    """A file's cells as text, under their own names and indexed by spreadsheet row.

    Columns are converted one at a time, so a fault in an unused column stops nothing. Those that
    are `set_aside` only name a series or hold notes, and are never guessed to hold its numbers.
    """

    file: str
    cells: pd.DataFrame
    options: Options
    delimiter: str | None
    set_aside: tuple[str, ...] = ()
    # What has been found out about whole columns. Every part of the table shares it.
    verdicts: dict[str, str | None] = field(default_factory=dict, repr=False)

    def part(self, rows: pd.Index, set_aside: Sequence[str] = ()) -> "Table":
        """Keep some rows. The whole file still settles each column's kind, marks and order."""
        part = replace(self, cells=self.cells.loc[rows], set_aside=(*self.set_aside, *set_aside))
        vars(part)["_samples"] = self._samples
        return part

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: str | None, argument: str, fitting: list[str] | None = None) -> str:
        """Return the column that `name` means, whatever its case and padding, or by position."""
        names = self.names
        if name in names:
            return str(name)
        if name is not None:
            for key in (name_key(str(name)), name_key(f"column {name}")):
                if len(found := [own for own in names if name_key(own) == key]) == 1:
                    return found[0]
        problem = "needs a column to be named" if name is None else f"has no column {quoted(name)}"
        choices = f"one of {listed(fitting or names)}"
        if all(re.fullmatch(r"column \d+", own) for own in names):
            first = self.cells.iloc[0, :30]
            shown = (f"{own.split()[1]} ({quoted(cell)})" for own, cell in first.items())
            choices = f"a position, since it has no row of names: {', '.join(shown)}"
        raise InputError(f"{self.file} {problem}; set {argument} to {choices}")

    def parts(self, name: str | None, argument: str = "the column") -> list[str]:
        """Find one column, or the several of ``date + time`` or ``year + month + day``."""
        if name is None or "+" not in str(name) or name_key(name) in map(name_key, self.names):
            return [self.find(name, argument)]
        return [self.find(part.strip(), argument) for part in name.split("+")]

    def place(self, name: str) -> str:
        """Name the file and the column, for a message."""
        return f"{self.file}, column {quoted(name)}"

    def kind(self, name: str) -> str:
        """Say what at least half of a column is: number, date or time of day; else text."""
        key = f"kind of {name}"
        if key not in self.verdicts:
            self.verdicts[key] = self._vote(name)
        return str(self.verdicts[key])

    def _vote(self, name: str) -> str:
        sample = self._samples[name]
        compact = sample.shapes == ["9" * 8] and sample.text.str.fullmatch(_COMPACT_DATE).all()
        if compact and _NAMED_AS_DATE.search(name):
            return "date"
        votes = {kind: int(sample.where(test).sum()) for kind, test in _KINDS.items()}
        kind = max(votes, key=votes.__getitem__)
        computed = sample.where(lambda shape: UNCOMPUTED not in shape).sum()
        return kind if 2 * votes[kind] >= computed else "text"

    def sample(self, name: str) -> Cells:
        """Return up to 2,000 filled cells from all along a column of the whole file."""
        return self._samples[name]

    def of_kind(self, kind: str) -> list[str]:
        """List the columns of one kind that are not empty."""
        return [n for n in self.names if self._samples[n].shapes and self.kind(n) == kind]

    def column(self, name: str, kind: str | None = None, advice: str = "") -> pd.Series:
        """Convert a column to `kind`, by default its own. Missing cells become NaN or NaT."""
        kind, text = kind or self.kind(name), self.cells[name]
        if kind == "text":
            # Among words, "none" is more often an answer than the lack of one.
            missing = [w for w in text.unique() if MISSING.fullmatch(w) and w.lower() != "none"]
            words = text.mask(text.isin(missing)).astype("str").str.removesuffix(UNCOMPUTED)
            return words.str.replace(STORED_POINT, ".")
        values = self.convert(Cells.of(self.place(name), text), kind, advice)
        values = values.reindex(text.index).rename(name)
        if kind != "number":
            return values
        plain = values.to_numpy()
        whole = (plain == np.round(plain)) & (np.abs(plain) < 2**53)
        return values.astype("int64") if whole.all() else values

    def convert(self, cells: Cells, kind: str, advice: str = "") -> pd.Series:
        """Convert cells to numbers, dates or times of day, as this file writes them."""
        cells.refuse(
            cells.where(lambda shape: UNCOMPUTED in shape),
            "is a formula with no stored result, so the workbook needs recalculating; open it in "
            "a spreadsheet program, recalculate and save it",
        )
        cells.refuse(
            ~cells.where(_KINDS[kind]), f"is not a {kind}; correct or empty the cell{advice}"
        )
        if kind == "time of day":
            return dates.parse_clocks(cells)
        if kind == "number":
            return numbers.parse_numbers(cells, self._mark(cells))
        fields = dates.date_fields(cells)
        return dates.parse_dates(cells, fields, self._order(cells, fields), self.options.timezone)

    @cached_property
    def _samples(self) -> dict[str, Cells]:
        filled = {name: self.cells[name][self.cells[name] != ""] for name in self.cells.columns}
        spread = {name: text.iloc[:: len(text) // 1000 or 1] for name, text in filled.items()}
        return {name: Cells.of(self.place(name), text) for name, text in spread.items()}

    def _mark(self, cells: Cells) -> str:
        """Take the decimal mark from the option, the column, the other columns, or custom."""
        if self.options.decimal is not None or not numbers.has_marks(cells):
            return self.options.decimal or "."
        if own := numbers.proven_marks(cells):
            return max(own, key=own.__getitem__)
        samples = map(self._samples.__getitem__, self.of_kind("number"))
        others = {mark for other in samples for mark in numbers.proven_marks(other)}
        return others.pop() if len(others) == 1 else numbers.customary_mark(cells, self.delimiter)

    def _order(self, cells: Cells, fields: pd.DataFrame) -> bool:
        """Take day or month first from the option, the column, the others, or plausibility."""
        if self.options.dayfirst is not None or fields["first"].equals(fields["middle"]):
            return bool(self.options.dayfirst)
        if own := dates.proven_orders(fields):
            dates.refuse_year_first(cells, fields)
            return max(own, key=own.__getitem__)
        samples = (dates.date_fields(self._samples[name]) for name in self.of_kind("date"))
        others = {order for other in samples for order in dates.proven_orders(other)}
        return others.pop() if len(others) == 1 else dates.likely_order(cells, fields)
