"""The bundled real data sets. ``data/README.md`` gives their provenance."""

from pathlib import Path

import pandas as pd

from queuelib.errors import InputError
from queuelib.locations import DATA

_FEWEST_MONTHS, _MOST_MONTHS = 60, 2400


def data_path(name: str) -> Path:
    """Return the path of a bundled file, such as ``"jolts.csv"``."""
    return DATA / name


def jolts() -> pd.DataFrame:
    """US job openings, hires and separations in thousands, indexed by month."""
    return pd.read_csv(data_path("jolts.csv"), index_col="month", parse_dates=True).asfreq("MS")


def revision_sizes() -> pd.DataFrame:
    """How large the revisions of `jolts` are, in logs, and how they correlate over time."""
    return pd.read_csv(data_path("jolts_revisions.csv"), index_col="series")


def select_months(data: pd.DataFrame, first: str, last: str) -> pd.DataFrame:
    """Return every month from ``first`` to ``last``; if empty, as far as all columns reach."""
    shared = data.dropna().index
    if shared.empty:
        raise InputError(f"{', '.join(data)} have no month in common: download the same months")
    ends = {"first_month": first or shared.min(), "last_month": last or shared.max()}
    for name, month in ends.items():
        if pd.isna(pd.to_datetime(month, format="ISO8601", errors="coerce")):
            raise InputError(f"{name} is {month!r}: give a year and month, such as '2013-06'")
    months = pd.date_range(*ends.values(), freq="MS", name="month")
    if not _FEWEST_MONTHS <= len(months) <= _MOST_MONTHS:
        raise InputError(
            f"first_month to last_month spans {len(months)} months: "
            f"give {_FEWEST_MONTHS} to {_MOST_MONTHS}"
        )
    chosen = data.reindex(months)
    for name, column in chosen.items():
        if len(bad := months[~(column > 0)]):
            raise InputError(
                f"{name} for {bad[0]:%Y-%m-%d} is missing or not positive: correct it, or change "
                "first_month or last_month"
            )
    return chosen


def lake_erie() -> pd.DataFrame:
    """Gizzard shad larvae per 100 m³ in western Lake Erie, by day of 1977."""
    return pd.read_csv(data_path("lake_erie.csv"))


def flights() -> pd.DataFrame:
    """Take-off and landing times of the flights that left LaGuardia in October 2013."""
    return pd.read_csv(data_path("flights.csv"), parse_dates=["takeoff", "landing"])


def __getattr__(name: str) -> object:
    """Find the names that have moved, for released copies of the notebooks."""
    from queuelib.compat import look_up

    return look_up("study.datasets", name)
