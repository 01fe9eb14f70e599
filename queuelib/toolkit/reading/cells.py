"""A column's cells as text, grouped by shape so that a million of them parse quickly."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.errors import InputError

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

MISSING = re.compile(
    r"|#?n[/.]?a\.?|<na>|-?nan|nat|null|\(null\)|nil|none|missing|\\n|[-\u2013\u2014.\u2026?]{1,3}",
    re.IGNORECASE,
)
# Stands for the point of a number that a workbook stores, which no `decimal` can change.
STORED_POINT = "\u066b"
# Ends the text of a workbook's formula that has no stored result.
UNCOMPUTED = " (not computed)"

_LEADING_ZERO = re.compile(r"0(?=[.,])(?<![0-9.,]0)")
_TO_SHAPE = str.maketrans("012345678\x01", "9999999990")


class OddRows(InputError):
    """Some rows cannot be read. The message names the first, and `place` their file and column."""

    def __init__(self, message: str, place: str = "", rows: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.place, self.rows = place, sorted(rows)


def quoted(text: object) -> str:
    """Quote a cell or a name on one short line."""
    plain = str(text).replace(STORED_POINT, ".")
    return repr(plain if len(plain) <= 60 else plain[:57] + "...")


def listed(names: Iterable[object]) -> str:
    """Quote the first of many names."""
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:30]) + (", ..." if len(shown) > 30 else "")


def tidy(name: str) -> str:
    """Collapse the padding and line breaks of a name."""
    return " ".join(name.replace(STORED_POINT, ".").split())


@lru_cache(maxsize=10_000)
def name_key(name: str) -> str:
    """Reduce a name to what is left when case, padding and word breaks do not count."""
    joined = re.sub(r"(?<=\w)[ _-]+(?=\w)", "", tidy(name))
    return unicodedata.normalize("NFKC", joined).casefold()


def words_of(name: str) -> list[str]:
    """Split a name such as ``surveyYear`` or ``Año_1`` into plain lower-case words."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", spaced).casefold())


@dataclass(frozen=True)
class Cells:
    """The cells of one column that are not missing, indexed by their spreadsheet rows.

    A shape is a cell with its digits turned to 9, bar the zero of ``0,5``. A column has few
    shapes, so patterns are matched against those and not against every cell.
    """

    place: str
    text: pd.Series
    shapes: list[str]
    shape_of: NDArray[np.intp]

    @classmethod
    def of(cls, place: str, text: pd.Series) -> "Cells":
        """Group `text` by shape, leaving out the spellings of a missing value."""
        joined = _LEADING_ZERO.sub("\x01", "\0".join(text.to_numpy())).translate(_TO_SHAPE)
        codes, shapes = pd.factorize(np.array(joined.split("\0")[: len(text)], dtype=object))
        present = np.array([not MISSING.fullmatch(shape) for shape in shapes], dtype=bool)
        kept = present[codes]
        return cls(place, text[kept], list(shapes[present]), (present.cumsum() - 1)[codes[kept]])

    def at(self, rows: pd.Index) -> "Cells":
        """Keep some of the rows."""
        return self if len(rows) == len(self.text) else Cells.of(self.place, self.text.loc[rows])

    def rough_numbers(self) -> pd.Series:
        """Read plain numbers with either decimal mark, to judge a column by; NaN for the rest."""
        plain = self.text.str.replace(f"[,{STORED_POINT}]", ".", regex=True)
        return pd.to_numeric(plain, errors="coerce")

    def where(self, test: Callable[[str], object]) -> Mask:
        """Mark the cells whose shape passes `test`."""
        return np.array([bool(test(shape)) for shape in self.shapes], dtype=bool)[self.shape_of]

    def first(self, marked: Mask) -> str:
        """Name the file, column, row and text of the first marked cell."""
        at = int(np.argmax(marked))
        return f"{self.place}, row {self.text.index[at]}: {quoted(self.text.iloc[at])}"

    def refuse(self, marked: Mask, problem: str) -> None:
        """Raise for the first marked cell, if there is one."""
        if marked.any():
            raise OddRows(f"{self.first(marked)} {problem}", self.place, self.text.index[marked])
