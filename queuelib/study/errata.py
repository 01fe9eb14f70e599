"""The list of errata, ``data/published/errata.csv``. ``data/README.md`` explains its columns."""

import csv

from queuelib.locations import DATA

UNKNOWN_SOURCE = "not known"
SOURCES = ("the paper's", "possibly our copy's", "nobody's", UNKNOWN_SOURCE)


def load_errata() -> dict[str, dict[str, str]]:
    """Return each erratum by its key, which the claims that it concerns also carry."""
    file = DATA / "published" / "errata.csv"
    rows = csv.DictReader(file.read_text("utf-8").splitlines() if file.exists() else [])
    return {row.pop("key"): row for row in rows}
