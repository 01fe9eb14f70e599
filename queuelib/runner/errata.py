"""A run's errata: the listed ones, each with what the run itself found on that point."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from queuelib.runner.outcomes import Rows
from queuelib.study.claims import load_claims
from queuelib.study.errata import load_errata
from queuelib.study.files import as_csv, write_file
from queuelib.study.verdicts import DIFFERS, NOT_JUDGED

FILE = "errata.csv"


def of_run(notebooks: Collection[str], claims: Rows) -> Rows:
    """List the errata of the papers that a run has notebooks of."""
    verdicts = {(row["notebook"], row["item"], row["claim"]): row["verdict"] for row in claims}
    found: dict[str, list[str]] = {}
    for notebook in notebooks:
        for claim in load_claims(notebook):
            if verdict := verdicts.get((notebook, claim.item, claim.text)):
                found.setdefault(claim.erratum, []).append(verdict)
    papers = {notebook.partition("/")[0] for notebook in notebooks}
    return [
        erratum | {"in this run": _outcome(found.get(key, []))}
        for key, erratum in load_errata().items()
        if erratum["paper"] in papers
    ]


def _outcome(verdicts: list[str]) -> str:
    if set(verdicts) <= {NOT_JUDGED}:
        return "not scored"
    if len(verdicts) == 1:
        return "its claim differs" if verdicts == [DIFFERS] else "its claim passes"
    return f"{verdicts.count(DIFFERS)} of its {len(verdicts)} claims differ"


def write(folder: Path, notebooks: Collection[str], claims: Rows) -> None:
    """Write ``errata.csv`` into a run folder, if the run is of a paper."""
    if rows := of_run(notebooks, claims):
        write_file(folder / FILE, as_csv(pd.DataFrame(rows)))
