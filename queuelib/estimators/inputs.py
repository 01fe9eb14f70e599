"""Turn what users pass into arrays, or say in one line what is wrong, where, and the cure."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.papers.arguments import Floats

Seed = np.random.Generator | int | None

MAX_ROWS = 10_000_000
MAX_COVARIATES = 200
MAX_COVARIATE_CELLS = 200_000_000


class ConvergenceWarning(UserWarning):
    """A fit stopped short of its optimum."""


class AssumptionWarning(UserWarning):
    """The data contradict the model, or say little about what is estimated."""


def label(values: Any, name: str) -> str:
    """Name an argument for a message, with its column's name if it has one."""
    column = getattr(values, "name", None)
    return name if column is None or column == name else f"{name} (column {column!r})"


def row_label(value: Any) -> str:
    """Write an index label for a message, with no clock at midnight."""
    return str(value).removesuffix(" 00:00:00")


def place(values: Any, position: int) -> str:
    """Name a row for a message: by its pandas label if it has one, else by position from 0."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return f"row {position}"
    return f"row {row_label(values.index[position])}"


def refuse(values: Any, name: str, bad: NDArray[np.bool_], problem: str) -> None:
    """Raise a ValueError that quotes the first of `values` where `bad` holds, if there is one."""
    if bad.any():
        position = int(np.argmax(bad))
        value = pd.Series(values).iloc[position]
        shown = repr(value) if isinstance(value, str) else str(value)
        raise ValueError(f"{label(values, name)}, {place(values, position)}: {shown} {problem}")


def lone_column(values: Any) -> Any:
    """Return the column of a DataFrame that has only one, and anything else as it is."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    return values


def _as_series(values: Any, name: str, min_rows: int, max_rows: int) -> pd.Series:
    values = lone_column(values)
    sequence = hasattr(values, "__len__") and not isinstance(values, str | bytes | dict | set)
    if not sequence or getattr(values, "ndim", 1) != 1:
        raise ValueError(f"{name} must be one column of values: pass a list, array or Series")
    if len(values) > max_rows:
        raise ValueError(
            f"{label(values, name)} has {len(values):,} rows, over the limit of {max_rows:,}: "
            "fit a shorter stretch"
        )
    if len(values) < min_rows:
        raise ValueError(
            f"{label(values, name)} has too few rows ({len(values)}): give at least {min_rows}"
        )
    return values if isinstance(values, pd.Series) else pd.Series(values)


def as_numbers(
    values: Any,
    name: str,
    *,
    nonnegative: bool = False,
    whole: bool = False,
    missing: bool = False,
    min_rows: int = 1,
    max_rows: int = MAX_ROWS,
) -> Floats:
    """Return a new array of finite floats. NaN is let through only if `missing` is true."""
    series = _as_series(values, name, min_rows, max_rows)
    if series.dtype.kind in "mMc":
        raise ValueError(f"{label(series, name)} holds {series.dtype} values: give real numbers")
    numbers = np.array(pd.to_numeric(series, errors="coerce"), dtype=np.float64)
    absent = np.asarray(series.isna())
    refuse(series, name, np.isnan(numbers) & ~absent, "is not a number: correct it")
    refuse(series, name, np.isinf(numbers), "is not finite: correct it")
    if not missing:
        refuse(series, name, absent, "is a missing value: fill it in or leave the row out")
    if nonnegative:
        refuse(series, name, numbers < 0, "is negative: correct it to 0 or more")
    if whole:
        refuse(series, name, numbers % 1 > 0, "is not a whole number: give counts")
    return numbers


def as_times(
    values: Any, name: str, *, missing: bool = False, min_rows: int = 1, max_rows: int = MAX_ROWS
) -> Floats | pd.DatetimeIndex:
    """Return datetimes as a DatetimeIndex (in UTC if their zones differ), numbers as floats."""
    series = _as_series(values, name, min_rows, max_rows)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if pd.api.types.infer_dtype(series) not in ("datetime64", "datetime", "date"):
        if series.dtype.kind == "O":
            text = np.asarray(pd.to_numeric(series, errors="coerce").isna() & series.notna())
            cure = "is not a time: give all numbers or all datetimes (read_table parses text)"
            refuse(series, name, text, cure)
        return as_numbers(series, name, missing=missing, min_rows=min_rows, max_rows=max_rows)
    if series.dtype.kind == "O":
        zoned = np.array([getattr(time, "tzinfo", None) is not None for time in series])
        if zoned.any():
            naive = ~zoned & np.asarray(series.notna())
            refuse(series, name, naive, "has no time zone, though other rows do: give it one")
        series = pd.to_datetime(series, utc=bool(zoned.any()))
    if not missing:
        absent = np.asarray(series.isna())
        refuse(series, name, absent, "is a missing time: fill it in or leave the row out")
    return pd.DatetimeIndex(series)


def as_covariates(values: Any, name: str, *, rows: int) -> pd.DataFrame:
    """Return `rows` rows of floats, without a constant. None gives no columns.

    A text or categorical column becomes one indicator, ``column[level]``, for each level but the
    first. Columns that are constant or collinear are refused.
    """
    if values is None:
        return pd.DataFrame(index=pd.RangeIndex(rows))
    frame = _as_frame(values, name)
    if len(frame) != rows:
        raise ValueError(f"{name} has {len(frame)} rows: give {rows}, one for each period")
    columns: dict[str, Floats] = {}
    room = min(MAX_COVARIATES, MAX_COVARIATE_CELLS // max(rows, 1))
    for _, column in frame.items():
        columns |= _encode(column, name, room - len(columns))
    design = pd.DataFrame(columns, index=frame.index)
    _refuse_collinear(design, name)
    return design


def _as_frame(values: Any, name: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(values)
    except (ValueError, TypeError):
        raise ValueError(f"{name} must be a table: pass a DataFrame, Series or array") from None
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    titles = pd.Index([f"x{title + 1}" if unnamed else str(title) for title in frame.columns])
    if titles.has_duplicates:
        raise ValueError(f"{name} has two columns {titles[titles.duplicated()][0]!r}: rename one")
    return frame.set_axis(titles, axis="columns")


def _encode(column: pd.Series, name: str, room: int) -> dict[str, Floats]:
    if column.notna().all() and column.isin(column.head(1)).all():
        raise ValueError(f"{label(column, name)} is constant: leave it out (a constant is added)")
    # A column that is mostly numbers is a number column with a typing error, not categories.
    categorical = isinstance(column.dtype, pd.CategoricalDtype) or (
        column.dtype.kind == "O" and pd.to_numeric(column, errors="coerce").notna().mean() <= 0.5
    )
    width = column.nunique() - 1 if categorical else 1
    if width > room:
        raise ValueError(
            f"{label(column, name)} needs {width:,} more coefficients, and the limit leaves room "
            f"for {room}: use fewer covariates or merge categories"
        )
    if not categorical:
        return {column.name: as_numbers(column, name)}
    refuse(column, name, np.asarray(column.isna()), "is a missing value: fill it in")
    levels = pd.Categorical(column).remove_unused_categories()
    return {
        f"{column.name}[{level}]": (levels.codes == code).astype(np.float64)
        for code, level in enumerate(levels.categories)
        if code > 0
    }


def _refuse_collinear(design: pd.DataFrame, name: str) -> None:
    rows, width = design.shape
    if width >= rows > 0:
        raise ValueError(f"{name} has {width} columns for {rows} rows: give more rows or fewer")
    if width > 1:
        centred = np.asarray(design - design.mean())
        unexplained = np.diag(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
        redundant = np.abs(unexplained) < 1e-7
        if redundant.any():
            raise ValueError(
                f"{name} (column {design.columns[np.argmax(redundant)]!r}) is collinear with the "
                "columns before it and a constant: leave it out"
            )


def as_rng(rng: Seed) -> np.random.Generator:
    """Return a Generator from a Generator, a seed or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(f"rng is {rng!r}: give a NumPy Generator or a seed of 0 or more") from None


def index_of(values: Any) -> pd.Index:
    """Return a pandas object's index, or 0, 1, ... for any other sequence."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.index
    return pd.RangeIndex(len(values))
