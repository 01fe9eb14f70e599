"""Times, units and intervals in plain words."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from queuelib.summary import readable
from queuelib.toolkit.estimators.times import stamp


def span(times: Any) -> str:
    """Say from when to when, and on which clock."""
    first, last = times.min(), times.max()
    text = f"{stamp(first)} to {stamp(last)}"
    if not isinstance(first, pd.Timestamp):
        return text
    if first.tz is not None:
        return f"{text} ({first.tz})"
    if pd.DatetimeIndex(times).is_normalized:
        return text
    return f"{text} (no zone: set timezone if the clocks changed)"


def interval(values: Collection[float] | pd.Series, unit: str = "", trusted: bool = True) -> str:
    """Write an estimate and its two limits, with the digits that it takes to tell those apart.

    Limits that cannot be trusted are not called a 95% interval.
    """
    written = [[readable(float(value), digits) for value in values] for digits in range(3, 7)]
    estimate, lower, upper = next((row for row in written if row[1] != row[2]), written[0])
    limits = f"95% interval {lower} to {upper}" if trusted else f"{lower} to {upper} in that model"
    if upper in ("inf", ""):
        limits = "no interval"
    return f"{estimate} {unit}".strip() + f" ({limits})"


def described(covariates: pd.DataFrame | None) -> str:
    """Say how each covariate was understood."""
    if covariates is None:
        return "nothing"
    kinds = {
        name: f"{column.nunique()} categories" if column.dtype == "category" else "numbers"
        for name, column in covariates.items()
    }
    return ", ".join(f"'{name}' ({kind})" for name, kind in kinds.items())
