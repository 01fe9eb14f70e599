"""Refuse a date that would stretch a fit over years in which nothing was recorded."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.toolkit.estimators.inputs import as_times, refuse
from queuelib.toolkit.estimators.times import DATE_KINDS, far_from_the_rest

NEARLY_A_YEAR = pd.Timedelta(days=330)


def strays(dates: Any, at_any_distance: bool) -> NDArray[np.bool_]:
    """Mark the dates that are far from the rest.

    If all lie within a year, none is, since a lone early visit or a long stay can be as far from
    the rest as a slip is. Where even that would bias the answer, mark them `at_any_distance`.
    """
    if at_any_distance or dates.max() - dates.min() > NEARLY_A_YEAR:
        return far_from_the_rest(dates)
    return np.zeros(len(dates), bool)


def refuse_strays(values: Any, name: str, *, at_any_distance: bool = False) -> None:
    """Name the first of the `strays`. Numbers have no year to mistype, and pass."""
    if pd.api.types.infer_dtype(values) in DATE_KINDS:
        far = strays(as_times(values, name, missing=True), at_any_distance)
        refuse(values, name, far, "is far from the other dates: correct it, or leave the row out")
