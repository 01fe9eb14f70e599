"""The bundled real data sets. ``data/README.md`` gives their provenance."""

from pathlib import Path

import pandas as pd

from queuelib.locations import DATA


def data_path(name: str) -> Path:
    """Return the path of a bundled file, such as ``"jolts.csv"``."""
    return DATA / name


def jolts() -> pd.DataFrame:
    """US job openings, hires and separations in thousands, indexed by month."""
    return pd.read_csv(data_path("jolts.csv"), index_col="month", parse_dates=True).asfreq("MS")


def lake_erie() -> pd.DataFrame:
    """Gizzard shad larvae per 100 m³ in western Lake Erie, by day of 1977."""
    return pd.read_csv(data_path("lake_erie.csv"))


def flights() -> pd.DataFrame:
    """Take-off and landing times of the flights that left LaGuardia in October 2013."""
    return pd.read_csv(data_path("flights.csv"), parse_dates=["takeoff", "landing"])
