"""Refuse a date that would stretch a fit over years in which nothing was recorded."""

from typing import Any

import pandas as pd

from queuelib.toolkit.estimators.inputs import as_times, refuse
from queuelib.toolkit.estimators.times import DATE_KINDS, far_from_the_rest

NEARLY_A_YEAR = pd.Timedelta(days=330)


def refuse_strays(values: Any, name: str, *, at_any_distance: bool = False) -> None:
    """Name the first date that is far from the rest. Numbers have no year to mistype, and pass.

    So do dates that all lie within a year, since a lone early visit or a long stay can be as far
    from the rest as a slip is. Where even that would bias the answer, refuse `at_any_distance`.
    """
    if pd.api.types.infer_dtype(values) not in DATE_KINDS:
        return
    dates: Any = as_times(values, name, missing=True)
    if at_any_distance or dates.max() - dates.min() > NEARLY_A_YEAR:
        problem = "is far from the other dates: correct it, or leave the row out"
        refuse(values, name, far_from_the_rest(dates), problem)
