"""Bring the claims of an older run folder up to the current format."""

from queuelib.study.claims import Claim
from queuelib.study.verdicts import COLUMNS, DIFFERS, REPRODUCED, STRONG, WEAK, weakness_of_range

FORMAT_1_COLUMNS, FORMAT_2_COLUMNS = COLUMNS[:11], COLUMNS[:13]


def from_format_2(row: dict[str, str]) -> dict[str, str]:
    """Add `borderline` to a row. Format 2 said it in the note, which stays as it is."""
    return row | {"borderline": str("Borderline: another seed" in row["note"])}


def from_format_1(row: dict[str, str]) -> dict[str, str]:
    """Add the later columns to a row, claiming no more than the row itself shows.

    Format 1 did not say whose threshold a statement had, whether an explanation was proved, or
    whether a verdict was borderline.
    """
    strength = cause = ""
    if row["verdict"] == REPRODUCED:
        strength = WEAK if row["basis"] == "statement" or _is_weak(row) else STRONG
    elif row["verdict"] == DIFFERS:
        cause = "unknown" if row["note"].startswith("unexplained") else "conjectured"
    return row | {"strength": strength, "cause": cause, "borderline": ""}


def _is_weak(row: dict[str, str]) -> bool:
    printed = Claim(row["item"], "", "", row["claim"], row["published"], "exact")
    low, high = (float(row[end] or printed.value) for end in ("low", "high"))
    return bool(weakness_of_range(printed.value, low - printed.rounding, high + printed.rounding))
