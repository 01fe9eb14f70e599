"""Turn what users pass into arrays, or say in one line what is wrong, where, and the cure."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.arguments import Floats, as_scalar
from queuelib.errors import InputError

Seed = np.random.Generator | int | None

MAX_ROWS = 10_000_000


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
    """Raise an InputError that quotes the first of `values` where `bad` holds, if there is one."""
    if bad.any():
        position = int(np.argmax(bad))
        value = pd.Series(values).iloc[position]
        shown = repr(value) if isinstance(value, str) else str(value)
        raise InputError(f"{label(values, name)}, {place(values, position)}: {shown} {problem}")


def lone_column(values: Any) -> Any:
    """Return the column of a DataFrame that has only one, and anything else as it is."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.iloc[:, 0]
    return values


def _as_series(values: Any, name: str, min_rows: int, max_rows: int) -> pd.Series:
    values = lone_column(values)
    sequence = hasattr(values, "__len__") and not isinstance(values, str | bytes | dict | set)
    if not sequence or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must be one column of values: pass a list, array or Series")
    if len(values) > max_rows:
        raise InputError(
            f"{label(values, name)} has {len(values):,} rows, over the limit of {max_rows:,}: "
            "fit a shorter stretch"
        )
    if len(values) < min_rows:
        raise InputError(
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
    plain = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "iuf"
    if plain and min_rows <= len(values) <= max_rows:
        # A sound array needs no Series, which would take a tenth of a small fit's time.
        sound = np.isfinite(values).all() and not (nonnegative and (values < 0).any())
        if sound and not (whole and (values % 1).any()):
            return values.astype(np.float64)
    series = _as_series(values, name, min_rows, max_rows)
    if series.dtype.kind in "mMc":
        raise InputError(f"{label(series, name)} holds {series.dtype} values: give real numbers")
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


def as_alpha(alpha: float) -> float:
    """Return the share that an interval may miss."""
    return as_scalar(alpha, "alpha", above=0, below=1)


def as_steps(steps: int, most: int = 100_000) -> int:
    """Return the number of periods to forecast."""
    return int(as_scalar(steps, "steps", at_least=1, at_most=most, whole=True))


def as_shares(q: Any) -> Floats:
    """Return the shares whose quantiles were asked for, in one flat array."""
    shares = as_numbers(np.ravel(q), "q", min_rows=0)
    refuse(shares, "q", (shares < 0) | (shares > 1), "is not a share: give one from 0 to 1")
    return shares


def as_rng(rng: Seed) -> np.random.Generator:
    """Return a Generator from a Generator, a seed or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng is {rng!r}: give a NumPy Generator or a seed of 0 or more") from None


def index_of(values: Any) -> pd.Index:
    """Return a pandas object's index, or 0, 1, ... for any other sequence."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.index
    return pd.RangeIndex(len(values))
