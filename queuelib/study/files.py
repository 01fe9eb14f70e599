"""Write results so that an interruption leaves the old file, and text stays text."""

import os
import re
from pathlib import Path

import pandas as pd

ALL_DIGITS = 10  # significant ones, enough for a time in seconds since 1970

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, unless it holds `content` already."""
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _inert(value: object) -> object:
    formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if formula else value


def as_csv(frame: pd.DataFrame, digits: int = ALL_DIGITS) -> str:
    """Write a table as CSV, with an apostrophe before text that a spreadsheet would calculate.

    Numbers are rounded to `digits` significant digits.
    """
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, parts)) for parts in frame.columns], axis=1)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
    header = [_inert(str(title)) for title in frame.columns]

    def rounded(number: float) -> str:
        return f"{float(f'{number:.{digits}g}') + 0.0:.{ALL_DIGITS}g}"

    return str(frame.to_csv(index=False, header=header, float_format=rounded, lineterminator="\n"))
