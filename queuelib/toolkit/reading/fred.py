"""A monthly series as FRED serves it."""

from collections.abc import Mapping

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.inputs import as_numbers, as_times, refuse
from queuelib.toolkit.reading.table import read_table


def jolts_downloads(files: Mapping[str, str], dayfirst: bool | None) -> pd.DataFrame:
    """Return the bundled series of jobs, from a user's FRED download of each."""
    if not all(files.values()):
        raise InputError(
            "a file is missing: give all of openings_file, hires_file and separations_file, or none"
        )
    tables = {name: read_table(path, dayfirst=dayfirst) for name, path in files.items()}
    return pd.DataFrame({name: monthly_series(tables[name], f"{name}_file") for name in files})


def monthly_series(table: pd.DataFrame, name: str) -> pd.Series:
    """Return the one series of a FRED download, indexed by month and in order.

    ``table`` has a column of dates and a column of values; ``name`` names it in errors.
    """
    dated = table.select_dtypes(["datetime", "datetimetz"]).columns
    if table.shape[1] != 2 or len(dated) != 1:
        raise InputError(
            f"{name} has the columns {list(table.columns)}: give a FRED download, "
            "with one column of dates and one of values"
        )
    dates = pd.DatetimeIndex(as_times(table[dated[0]], name)).tz_localize(None)
    months = dates.to_period("M").to_timestamp()
    series = table.drop(columns=dated).iloc[:, 0].set_axis(months).sort_index()
    cure = "is a second value for that month: give monthly data, and check dayfirst"
    refuse(series, name, series.index.duplicated(), cure)
    return pd.Series(as_numbers(series, name, missing=True), series.index)
