"""Write results so that an interruption leaves the old file, and text stays text."""

import os
import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _inert(value: object) -> object:
    formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if formula else value


def as_csv(frame: pd.DataFrame) -> str:
    """Write a table as CSV, with an apostrophe before text that a spreadsheet would calculate."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, parts)) for parts in frame.columns], axis=1)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.apply(lambda column: column.map(_inert) if column.dtype.kind == "O" else column)
    header = [_inert(str(title)) for title in frame.columns]
    return str(frame.to_csv(index=False, header=header, float_format="%.10g", lineterminator="\n"))
