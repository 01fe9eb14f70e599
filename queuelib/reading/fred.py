"""A monthly series as FRED serves it."""

import pandas as pd

from queuelib.estimators.inputs import as_numbers, as_times, refuse


def monthly_series(table: pd.DataFrame, name: str) -> pd.Series:
    """Return the one series of a FRED download, indexed by month and in order.

    ``table`` has a column of dates and a column of values; ``name`` names it in errors.
    """
    dated = table.select_dtypes(["datetime", "datetimetz"]).columns
    if table.shape[1] != 2 or len(dated) != 1:
        raise ValueError(
            f"{name} has the columns {list(table.columns)}: give a FRED download, "
            "with one column of dates and one of values"
        )
    dates = pd.DatetimeIndex(as_times(table[dated[0]], name)).tz_localize(None)
    months = dates.to_period("M").to_timestamp()
    series = table.drop(columns=dated).iloc[:, 0].set_axis(months).sort_index()
    cure = "is a second value for that month: give monthly data, and check dayfirst"
    refuse(series, name, series.index.duplicated(), cure)
    return pd.Series(as_numbers(series, name, missing=True), series.index)
