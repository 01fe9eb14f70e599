"""The tables that an answer is saved as."""

import pandas as pd

from queuelib.summary import readable
from queuelib.toolkit.estimators.result import Result
from queuelib.toolkit.your_data.method import Answer


def tables_of(answer: Answer) -> dict[str, pd.DataFrame]:
    """Return every table of an answer by its file name, the estimates first."""
    trusted = answer.estimates.get("trusted", answer.fit.trusted)
    return {
        "estimates": answer.estimates.assign(trusted=trusted),
        **answer.tables,
        "assumptions": _assumptions(answer.fit),
    }


def _assumptions(fit: Result) -> pd.DataFrame:
    rows = {}
    for name, check in fit.checks.iterrows():
        evidence = f"{readable(check.value, 3)}, against a limit of {readable(check.limit, 3)}"
        rows[name] = ("yes", evidence) if check.ok else ("NO", f"{evidence}: {check.meaning}")
    index = pd.Index(rows, name="assumption")
    return pd.DataFrame(list(rows.values()), index, ["looks met", "evidence"])
