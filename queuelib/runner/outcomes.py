"""From the verdicts on single claims to an outcome for each item, and for each paper's finding."""

import csv
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from queuelib.locations import DATA
from queuelib.study.catalogue import PAPERS
from queuelib.study.claims import WHOLE, item_of, load_claims
from queuelib.study.verdicts import DIFFERS, NOT_JUDGED, REPRODUCED, STRONG, WEAK

Rows = list[dict[str, str]]

PARTLY, DIFFERENT, TOO_WEAK = "partly reproduced", "different", "too weakly tested"
DESCRIBED, NOT_DESCRIBED, REDRAWN = "as described", "not as described", "redrawn"
INPUT = "input"
OF_RESULTS = (REPRODUCED, PARTLY, DIFFERENT, TOO_WEAK)
OF_FIGURES = (DESCRIBED, NOT_DESCRIBED, REDRAWN)
DIFFERING = (PARTLY, DIFFERENT, NOT_DESCRIBED)
OUTCOMES = (*OF_RESULTS, *OF_FIGURES, INPUT)
CAUSES = ("established", "conjectured", "unknown")
UNSETTLED = "another seed may change this outcome"
# This paper prints no table or figure, so its theorems, propositions and corollaries count.
PAPER_OF_THEOREMS = "fendick_2011"


class Item(NamedTuple):
    """A table, figure or stated result of a paper, with the notebook that makes it."""

    paper: str
    name: str
    notebook: str
    claims: Rows
    outcome: str
    remarks: list[str]
    cell: str  # the number of the cell that makes it, if known


def of_result(claims: Rows) -> str:
    """Sum up the verdicts on a table or a stated result.

    A table that is tested whole stands or falls by that test, and not by how many of its cells
    miss their ranges, which changes with the seed.
    """
    passed = [row for row in claims if row["verdict"] == REPRODUCED]
    differences = [row for row in claims if row["verdict"] == DIFFERS]
    failed_whole = [row for row in differences if row["claim"] in WHOLE]
    missed = [row for row in differences if row["low"]]
    if failed_whole:
        unexplained = any(row["cause"] != "established" for row in failed_whole)
        # With 99% ranges, chance does not put a tenth of a table outside.
        widely = len(missed) > max(1, len(claims) / 10)
        return DIFFERENT if unexplained and widely or len(missed) > len(passed) else PARTLY
    if any(row["claim"] in WHOLE for row in passed):
        differences = [r for r in differences if r not in missed or r["cause"] == "established"]
    if differences:
        return DIFFERENT if len(differences) > len(passed) else PARTLY
    strong = [row for row in passed if row["strength"] == STRONG]
    if any(row["claim"] in WHOLE for row in strong) or strong and 2 * len(strong) >= len(passed):
        return REPRODUCED
    return TOO_WEAK


def of_figure(claims: Rows) -> str:
    """Sum up the verdicts on what the text says of a figure. We have not seen the figure itself."""
    if any(row["verdict"] == DIFFERS for row in claims):
        return NOT_DESCRIBED
    return DESCRIBED if claims else REDRAWN


def judge(name: str, claims: Rows) -> tuple[str, list[str]]:
    """Return an item's outcome, with a remark if one borderline verdict could overturn it."""
    rule = of_figure if name.startswith("Figure") else of_result
    outcome = rule(claims)
    for row in filter(is_borderline, claims):
        other = {"verdict": DIFFERS, "strength": "", "cause": "unknown"}
        if row["verdict"] == DIFFERS:
            other = {"verdict": REPRODUCED, "strength": STRONG, "cause": ""}
        if rule([row | other if each is row else each for each in claims]) != outcome:
            return outcome, [UNSETTLED]
    return outcome, []


def is_borderline(row: dict[str, str]) -> bool:
    return row["borderline"] == "True"


def items(notebooks: Mapping[str, Mapping[str, Any]], claims: Rows) -> list[Item]:
    """List what a run made at the papers' settings, in each paper's order of kind and number."""
    unjudged = {row["notebook"] for row in claims if row["verdict"] == NOT_JUDGED}
    makers = {(row["paper"], row["item"]): row["notebook"] for row in reversed(claims)}
    for name, entry in notebooks.items():
        for file in [*entry["tables"], *entry["figures"]]:
            makers[name.partition("/")[0], item_of(file)] = name
    declared = {name: {claim.row for claim in load_claims(name)} for name in set(makers.values())}
    found = []
    for (paper, name), maker in makers.items():
        if _is_counted(paper, name) and maker not in unjudged:
            entry = notebooks.get(maker, {})
            own = [row for row in claims if (row["paper"], row["item"]) == (paper, name)]
            first = next((row.get("cell", "") for row in own if row["notebook"] == maker), "")
            cell = str(entry.get("item_cells", {}).get(name, first))
            is_input = f"{name} is an input" in declared[maker]
            outcome, remarks = (INPUT, []) if is_input else judge(name, own)
            if remark := entry.get("remarks", {}).get(name):
                remarks.append(remark)
            found.append(Item(paper, name, maker, own, outcome, remarks, cell))
    return sorted(found, key=lambda item: (list(PAPERS).index(item.paper), in_order(item.name)))


def _is_counted(paper: str, name: str) -> bool:
    kind, _, number = name.partition(" ")
    if paper not in PAPERS or not number.isdigit():
        return False
    return kind in ("Table", "Figure") or paper == PAPER_OF_THEOREMS


def in_order(name: str) -> tuple[str, str]:
    """Sort Table 2 before Table 10."""
    kind, _, number = name.partition(" ")
    return kind, number.zfill(3)


class Finding(NamedTuple):
    """A paper's main finding, the items that it rests on, and all of the paper's that differ."""

    paper: str
    citation: str
    text: str
    items: list[Item]
    differing: list[str]

    @property
    def answer(self) -> str:
        outcomes = {item.outcome for item in self.items}
        if outcomes & {DIFFERENT, NOT_DESCRIBED}:
            return "does not hold as printed"
        return "cannot be confirmed" if outcomes & {TOO_WEAK, REDRAWN} else "holds"


def findings(found: list[Item]) -> list[Finding]:
    """List the main findings whose every item is among `found`."""
    by_name, complete = {(item.paper, item.name): item for item in found}, []
    file = DATA / "published" / "findings.csv"
    for row in csv.DictReader(file.read_text("utf-8").splitlines() if file.exists() else []):
        paper = row["paper"]
        keys = [(paper, name) for name in row["rests_on"].split("; ")]
        if by_name.keys() >= set(keys):
            rests_on = [by_name[key] for key in keys]
            off = [item.name for item in found if item.paper == paper and item.outcome in DIFFERING]
            complete.append(Finding(paper, row["citation"], row["finding"], rests_on, off))
    return complete


def count_claims(claims: Rows) -> Counter[str]:
    """Count the printed claims by verdict, strength and cause, without our whole-table tests."""
    counts: Counter[str] = Counter()
    for row in claims:
        if row["claim"] not in WHOLE:
            counts.update(["claims", row["verdict"], row["strength"] or row["cause"]])
            counts["borderline"] += is_borderline(row)
    return counts


def headline(found: list[Item]) -> str:
    """Sum up the outcomes, with a sentence for each kind of item that there is."""
    counts, sentences = Counter(item.outcome for item in found), []
    kinds = {"tables and stated results": OF_RESULTS, "figures, which we have not seen": OF_FIGURES}
    for kind, outcomes in kinds.items():
        if total := sum(counts[each] for each in outcomes):
            parts = ", ".join(f"{counts[each]} {each}" for each in outcomes if counts[each])
            sentences.append(f"Of {total} {kind}: {parts}.")
    if counts[INPUT]:
        sentences.append(f"Inputs, with nothing to reproduce: {counts[INPUT]}.")
    return " ".join(sentences)


def claims_line(claims: Rows) -> str:
    """Sum up the single claims in a sentence or two."""
    counts, sentences = count_claims(claims), []
    if judged := counts[REPRODUCED] + counts[DIFFERS]:
        established, conjectured, unknown = (counts[cause] for cause in CAUSES)
        sentences.append(
            f"Of {judged} printed cells and statements, {counts[STRONG]} pass a strong test, "
            f"{counts[WEAK]} pass only a weak one, and {counts[DIFFERS]} differ (cause established "
            f"for {established}, conjectured for {conjectured}, unknown for {unknown})."
        )
    if counts[NOT_JUDGED]:
        sentences.append(
            f"{counts[NOT_JUDGED]} claims are not judged: they did not run at the paper's setting."
        )
    return " ".join(sentences) or "These notebooks score no claims."
