"""Numbers as people write them: either decimal mark, digit groups, currency, per cent."""

import re

import numpy as np
import pandas as pd

from queuelib.toolkit.reading.cells import STORED_POINT, Cells

_SPACES = " \u00a0\u202f\u2009"
_GROUPERS = _SPACES + "'\u2019"
_CURRENCIES = "$\u20ac\u00a3\u00a5\u20b9"
_MINUSES = "-\u2212\u2013"
_OTHER = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    group, point = f"[{_OTHER[mark]}{_GROUPERS}]", f"[{mark}{STORED_POINT}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    digits = rf"(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?"
    money, sign = f"[{_CURRENCIES}][{_SPACES}]*", f"[{_MINUSES}+]"
    amount = f"(?:{money})?{digits}(?:[{_SPACES}]?[{_CURRENCIES}%])?"
    forms = rf"(?:{money})?(?:{sign}?{amount}|\({amount}\)|{amount}-)|[-+]?inf(?:inity)?"
    return re.compile(forms, re.IGNORECASE | re.ASCII)


_GRAMMAR = {mark: _grammar(mark) for mark in _OTHER}


def is_number(text: str) -> bool:
    """Say whether `text` is a number under either decimal mark."""
    return any(grammar.fullmatch(text) for grammar in _GRAMMAR.values())


def proven_marks(cells: Cells) -> dict[str, int]:
    """Count, for each decimal mark, the cells that are numbers under that mark alone."""
    fits = {mark: cells.where(grammar.fullmatch) for mark, grammar in _GRAMMAR.items()}
    counts = {mark: int((fits[mark] & ~fits[_OTHER[mark]]).sum()) for mark in fits}
    return {mark: count for mark, count in counts.items() if count}


def has_marks(cells: Cells) -> bool:
    """Say whether the decimal mark matters to this column."""
    return any("." in shape or "," in shape for shape in cells.shapes)


def customary_mark(cells: Cells, delimiter: str | None) -> str:
    """Take ``1.234`` for a decimal, unless the file hints otherwise; refuse ``1,234``."""
    doubtful = cells.where(lambda shape: "," in shape)
    like_thousands = any(re.fullmatch("-?9{1,3}", shape) for shape in cells.shapes)
    if delimiter == ";" or (delimiter != "," and like_thousands):
        doubtful |= cells.where(lambda shape: "." in shape)
    cells.refuse(
        doubtful,
        "is ambiguous, for its separator may mark thousands or decimals; "
        "set decimal='.' or decimal=',' to say which is the decimal mark",
    )
    return "."


def parse_numbers(cells: Cells, mark: str) -> pd.Series:
    """Convert cells that are numbers with the decimal mark `mark`."""
    cells.refuse(
        ~cells.where(_GRAMMAR[mark].fullmatch),
        f"is not a number with the decimal mark {mark!r}; correct the cell, or set decimal",
    )
    if all(re.fullmatch("9{16,18}", shape) for shape in cells.shapes):
        return cells.text.astype("int64")  # too long for a float to hold exactly
    ornaments = _OTHER[mark] + _GROUPERS + _CURRENCIES + "()"
    plain = str.maketrans(mark + STORED_POINT + _MINUSES, "..---", ornaments)
    joined = ("\0".join(cells.text.to_numpy()) + "\0").translate(plain)
    joined = joined.replace("-\0", "\0").replace("%", "")
    values = np.array(joined.split("\0")[:-1], dtype=object).astype(float)
    values[cells.where(lambda shape: shape[-1] in ")-")] *= -1
    values[cells.where(lambda shape: "%" in shape)] /= 100
    return pd.Series(values, index=cells.text.index)
