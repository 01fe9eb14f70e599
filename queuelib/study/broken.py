"""Broken models: what an item's checks would have caught, and what they would have let through.

``data/published/broken_models.csv`` lists them. An item's first one breaks the very mechanism that
the item is about, and the item passes only if its checks catch that one.
"""

import csv

import pandas as pd

from queuelib.locations import DATA

NOT_CAUGHT = "nothing: it passes"


def listed(notebook: str) -> list[tuple[str, str]]:
    """Return each item of a notebook with each of its broken models."""
    file = DATA / "published" / "broken_models.csv"
    rows = csv.DictReader(file.read_text("utf-8").splitlines() if file.exists() else [])
    own = [row for row in rows if row["notebook"] == notebook]
    return [(item, row["broken model"]) for row in own for item in row["items"].split("; ")]


class Trials:
    """Which checks have been run on each broken model of a notebook, and which of them failed."""

    def __init__(self, notebook: str) -> None:
        self._checks: dict[tuple[str, str], dict[str, bool]] = {key: {} for key in listed(notebook)}

    def note(self, item: str, model: str, check: str, *, caught: bool) -> None:
        """Record a check's result, unless the model is not listed for that item."""
        if (item, model) in self._checks:
            self._checks[item, model][check] = caught

    @property
    def untried(self) -> list[tuple[str, str]]:
        return [key for key, checks in self._checks.items() if not checks]

    def results(self) -> dict[str, dict[str, str]]:
        """Say, by item and broken model, what caught it. That is empty if nothing did."""
        found: dict[str, dict[str, str]] = {}
        for (item, model), checks in self._checks.items():
            if checks:
                failed = [check for check, caught in checks.items() if caught]
                found.setdefault(item, {})[model] = _summed_up(failed)
        return found

    def table(self) -> pd.DataFrame:
        rows = [
            (item, model, caught_by or NOT_CAUGHT)
            for item, models in self.results().items()
            for model, caught_by in models.items()
        ]
        return pd.DataFrame(rows, columns=["item", "broken model", "caught by"])


def _summed_up(checks: list[str]) -> str:
    if len(checks) <= 1:
        return "".join(checks)
    return f"{checks[0]}; and {len(checks) - 1} more"
