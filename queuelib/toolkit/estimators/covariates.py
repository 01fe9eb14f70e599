"""Covariates: their rows for the periods of a fit, and their encoding as numbers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.inputs import as_numbers, label, refuse, row_label
from queuelib.toolkit.estimators.times import (
    DATE_KINDS,
    as_dates,
    in_date_order,
    is_dated,
    looks_dated,
    same_clock,
)

MAX_COVARIATES = 200
MAX_COVARIATE_CELLS = 200_000_000


class Covariates(NamedTuple):
    """How one table of covariates is encoded.

    `levels` has, for each column, its categories, or None if it holds numbers. A column of
    categories becomes one indicator, ``column[level]``, for each level but the first.
    """

    name: str
    levels: dict[str, pd.Index | None]
    named: bool = False

    @property
    def columns(self) -> list[str]:
        """The names of the encoded columns."""
        names = []
        for title, levels in self.levels.items():
            names += [title] if levels is None else [f"{title}[{each}]" for each in levels[1:]]
        return names

    def encode(self, values: Any, rows: int) -> Floats:
        """Encode `rows` further periods in the same way, after a constant."""
        if not self.levels:
            if values is not None and np.size(values):
                raise InputError(f"{self.name} were not in the fit: leave them out")
            return np.ones((rows, 1))
        frame, titles = pd.DataFrame(values), list(self.levels)
        if isinstance(values, pd.DataFrame) and self.named:
            frame = frame.rename(columns=str)
            frame = frame[[title for title in titles if title in frame]]
        if frame.shape != (rows, len(titles)):
            wanted = ", ".join(map(repr, titles)) if self.named else f"{len(titles)} to a row"
            raise InputError(
                f"{self.name} must have {rows} rows, one for each period ahead, and the "
                f"columns of the fit: give {wanted}"
            )
        return np.column_stack([np.ones(rows), _encode(frame, self)])


def read_covariates(values: Any, name: str, rows: int) -> tuple[Floats, Covariates]:
    """Encode `rows` periods of covariates, without a constant, and keep the encoding.

    Columns that are constant or collinear are refused.
    """
    if values is None:
        return np.empty((rows, 0)), Covariates(name, {})
    frame = _as_frame(values, name)
    if len(frame) != rows:
        raise InputError(f"{name} has {len(frame)} rows: give {rows}, one for each period")
    if "const" in frame:
        raise InputError(f"{name} (column 'const') has the name of the added constant: rename it")
    named = not isinstance(pd.DataFrame(values).columns, pd.RangeIndex)
    coding = Covariates(name, {}, named)
    most = min(MAX_COVARIATES, MAX_COVARIATE_CELLS // max(rows, 1))
    for title, column in frame.items():
        _refuse_dates(column, name)
        coding.levels[title] = _levels(column, name, room=most - len(coding.columns))
    encoded = _encode(frame, coding)
    _refuse_collinear(pd.DataFrame(encoded, columns=coding.columns, copy=False), name)
    return encoded, coding


def rows_for(covariates: Any, name: str, *choices: pd.Index) -> Any:
    """Return the rows of `covariates` for the first choice of dates, if both are dated.

    A later choice is taken only if the covariates have exactly those dates.
    """
    if not is_dated(covariates):
        return covariates
    covariates = in_date_order(covariates, name)
    if not isinstance(choices[0], pd.DatetimeIndex | pd.PeriodIndex):
        return covariates
    have = as_dates(covariates.index)
    same_clock(have, name, as_dates(choices[0]), "the other dates")
    for dates in choices:
        rows = have.get_indexer(as_dates(dates))
        if rows.min() >= 0 and (dates is choices[0] or len(have) == len(dates)):
            return covariates.iloc[rows]
    absent = choices[0][np.argmin(have.get_indexer(as_dates(choices[0])))]
    raise InputError(
        f"{label(covariates, name)} has no row for {row_label(absent)}: "
        "give a row for every period, also where nothing was observed"
    )


def _as_frame(values: Any, name: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a table: pass a DataFrame, Series or array") from None
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    titles = pd.Index([f"x{title + 1}" if unnamed else str(title) for title in frame.columns])
    if titles.has_duplicates:
        raise InputError(f"{name} has two columns {titles[titles.duplicated()][0]!r}: rename one")
    return frame.set_axis(titles, axis="columns")


def _levels(column: pd.Series, name: str, room: int) -> pd.Index | None:
    if column.notna().all() and column.isin(column.head(1)).all():
        raise InputError(f"{label(column, name)} is constant: leave it out (a constant is added)")
    # A column that is mostly numbers is a number column with a typing error, not categories.
    categorical = isinstance(column.dtype, pd.CategoricalDtype) or (
        column.dtype.kind == "O" and pd.to_numeric(column, errors="coerce").notna().mean() <= 0.5
    )
    width = column.nunique() - 1 if categorical else 1
    if width > room:
        raise InputError(
            f"{label(column, name)} needs {width:,} more coefficients, and the limit leaves room "
            f"for {room}: use fewer covariates or merge categories"
        )
    return pd.Categorical(column).remove_unused_categories().categories if categorical else None


def _encode(frame: pd.DataFrame, coding: Covariates) -> Floats:
    encoded, name = [np.empty((len(frame), 0))], coding.name
    for levels, (_, column) in zip(coding.levels.values(), frame.items(), strict=True):
        if levels is None:
            encoded.append(as_numbers(column, name))
            continue
        refuse(column, name, np.asarray(column.isna()), "is a missing value: fill it in")
        codes = pd.Categorical(column).set_categories(levels).codes
        refuse(column, name, codes < 0, "is a level not seen in the fit: use one that was")
        encoded.append(codes[:, np.newaxis] == np.arange(1, len(levels)))
    return np.column_stack(encoded)


def _refuse_dates(column: pd.Series, name: str) -> None:
    """Refuse a column that only says which period each row is."""
    kind = pd.api.types.infer_dtype(column)
    if kind in DATE_KINDS or (kind == "string" and column.is_unique and looks_dated(column.array)):
        raise InputError(
            f"{label(column, name)} holds dates: make them a DatetimeIndex to match rows by date "
            "or, for a trend, give the number of periods elapsed"
        )


def _refuse_collinear(design: pd.DataFrame, name: str) -> None:
    rows, width = design.shape
    if width >= rows > 0:
        raise InputError(f"{name} has {width} columns for {rows} rows: give more rows or fewer")
    if width > 1:
        centred = np.asarray(design - design.mean())
        unexplained = np.diag(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
        redundant = np.abs(unexplained) < 1e-7
        if redundant.any():
            raise InputError(
                f"{name} (column {design.columns[np.argmax(redundant)]!r}) is collinear with the "
                "columns before it and a constant: leave it out"
            )
