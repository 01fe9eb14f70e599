"""The sizes beyond which a file is refused, before it can fill memory."""

from queuelib.errors import InputError

MAX_BYTES = 300_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 25_000_000


def check_bytes(file: str, size: int, verb: str = "holds") -> None:
    """Refuse a file that holds, or unpacks to, too many bytes."""
    if size > MAX_BYTES:
        raise InputError(
            f"{file} {verb} {size / 1e6:,.0f} MB, over the limit of {MAX_BYTES / 1e6:,.0f} MB; "
            "keep only the rows and columns that you need"
        )


def check_grid(file: str, *, rows: int, columns: int) -> None:
    """Refuse a grid with too many rows, columns or cells."""
    sizes = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS)}
    for what, (size, limit) in (sizes | {"cells": (rows * columns, MAX_CELLS)}).items():
        if size > limit:
            raise InputError(
                f"{file} has more than the limit of {limit:,} {what}; "
                "keep only the rows and columns that you need"
            )
