"""What only the `your_data` notebooks of version 1.0 call. Users' copies of them still run."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display

from queuelib.errors import InputError
from queuelib.study.datasets import data_path
from queuelib.summary import Summary
from queuelib.toolkit.reading import Options, Table, columns, open_table
from queuelib.toolkit.reading.limits import MAX_ROWS
from queuelib.toolkit.your_data.sojourn.shaping import passing

FLAG_BELOW = 0.01


def open_data(parameters: Mapping[str, Any], bundled: str) -> Table:
    """Open the notebook's `data` with its reader options or, if it has none, a bundled file."""
    given = parameters["data"]
    options = Options(**{field.name: parameters[field.name] for field in fields(Options)})
    return open_table(data_path(bundled) if given is None else given, options)


def tallied(table: Table, time: str, name: str) -> pd.Series:
    """Repeat each row's time once for every passage that the column `name` counts there."""
    otherwise = "or set time to '' if these are times"
    when, counts = columns.row_times(table, time), passing(table, name, otherwise)
    columns.refuse(table, name, counts.isna(), "is missing; give the number who passed, or 0")
    if counts[when.sort_values().index].is_monotonic_increasing or counts.sum() > MAX_ROWS:
        raise InputError(
            f"{table.place(name)} never falls, or adds up to over {MAX_ROWS:,}; give the number "
            f"who passed in each interval, not a running total, {otherwise}"
        )
    return when.repeat(counts.astype(int))


def speak_plainly() -> list[str]:
    """Show each warning once, as plain text, and keep a user's words in plots as they are.

    Returns the list to which the warnings are added.
    """
    cautions: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in cautions:
            cautions.append(str(message))
            display(Summary("", notes=[f"Caution: {message}"]))

    warnings.showwarning = show
    warnings.simplefilter("always", UserWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    plt.rcParams.update({"text.parse_math": False, "date.converter": "concise"})
    return cautions


def checklist(checks: Mapping[str, tuple[Any, str]]) -> pd.DataFrame:
    """Tabulate assumptions, each given with whether it looks met and the evidence."""
    rows = [("yes" if met else "NO", evidence) for met, evidence in checks.values()]
    return pd.DataFrame(rows, pd.Index(checks, name="assumption"), ["looks met", "evidence"])


def by_test(p_value: float, evidence: str) -> tuple[bool, str]:
    """Judge an assumption by a test at the 1% level."""
    shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    return p_value >= FLAG_BELOW, f"{evidence} ({shown})"


def reading(findings: list[str], checks: pd.DataFrame, cautions: list[str]) -> Summary:
    """Follow the findings with how far they can be trusted."""
    failed = checks.index[checks["looks met"] == "NO"]
    rest = "but mind the cautions" if cautions else "though that does not prove the model right"
    trust = f"Every check passed, {rest}."
    if len(failed):
        trust = (
            "Take this as a rough guide: the estimates may be off, and the intervals too narrow. "
            f"These assumptions do not look met: {'; '.join(failed)}."
        )
    return Summary("In plain words", notes=[*findings, trust, *(f"Caution: {c}" for c in cautions)])
