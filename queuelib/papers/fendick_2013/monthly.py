"""Monthly series as FRED serves them, checked and lined up for the job-openings study."""

import numpy as np
import pandas as pd

from queuelib.estimators.inputs import as_numbers, as_times, refuse

_FEWEST_MONTHS, _MOST_MONTHS = 60, 2400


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


def select_months(data: pd.DataFrame, first: str, last: str) -> pd.DataFrame:
    """Return every month from ``first`` to ``last``; if empty, as far as all columns reach."""
    shared = data.dropna().index
    if shared.empty:
        raise ValueError(f"{', '.join(data)} have no month in common: download the same months")
    ends = {"first_month": first or shared.min(), "last_month": last or shared.max()}
    for name, month in ends.items():
        if pd.isna(pd.to_datetime(month, format="ISO8601", errors="coerce")):
            raise ValueError(f"{name} is {month!r}: give a year and month, such as '2013-06'")
    months = pd.date_range(*ends.values(), freq="MS", name="month")
    if not _FEWEST_MONTHS <= len(months) <= _MOST_MONTHS:
        raise ValueError(
            f"first_month to last_month spans {len(months)} months: "
            f"give {_FEWEST_MONTHS} to {_MOST_MONTHS}"
        )
    chosen = data.reindex(months)
    for _, column in chosen.items():
        cure = "is missing or not positive: correct it, or change first_month or last_month"
        refuse(column, "data", ~np.asarray(column > 0), cure)
    return chosen
