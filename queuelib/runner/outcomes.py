"""From the verdicts on single claims to one outcome for each table, figure and stated result."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from queuelib.study.catalogue import PAPERS
from queuelib.study.claims import JOINT, item_of
from queuelib.study.verdicts import BORDERLINE, DIFFERS, NOT_JUDGED, REPRODUCED, STRONG, WEAK

Rows = list[dict[str, str]]

PARTLY, DIFFERENT, TOO_WEAK = "partly reproduced", "different", "too weakly tested"
OUTCOMES = (REPRODUCED, PARTLY, DIFFERENT, TOO_WEAK)
CAUSES = ("established", "conjectured", "unknown")
# This paper prints no table or figure, so its theorems, propositions and corollaries count.
PAPER_OF_THEOREMS = "fendick_2011"


class Item(NamedTuple):
    """A table, figure or stated result of a paper, with the notebook that makes it."""

    paper: str
    name: str
    notebook: str
    claims: Rows
    cell: str = ""  # the number of the cell that makes it, if known

    @property
    def outcome(self) -> str:
        return outcome(self.claims)


def outcome(claims: Rows) -> str:
    """Sum up the verdicts on one item.

    It is different if more of its claims differ than reproduce, and else partly reproduced if any
    differs. With no difference, it is reproduced if at least half of its claims pass a strong
    test, or its joint test is strong. In a table that passes its joint test, a borderline cell of
    no established cause is the chance miss that many cells must give, and is not counted.
    """
    joint = next((row for row in claims if row["claim"] == JOINT), None)
    passed = [row for row in claims if row["verdict"] == REPRODUCED]
    differences = [row for row in claims if row["verdict"] == DIFFERS]
    if joint in passed:
        differences = [row for row in differences if not _is_chance_miss(row)]
    if differences:
        return DIFFERENT if len(differences) > len(passed) else PARTLY
    strong = [row for row in passed if row["strength"] == STRONG]
    if joint in strong or (strong and 2 * len(strong) >= len(passed)):
        return REPRODUCED
    return TOO_WEAK


def _is_chance_miss(row: dict[str, str]) -> bool:
    return BORDERLINE in row["note"] and row["cause"] != "established"


def items(notebooks: Mapping[str, Mapping[str, Any]], claims: Rows) -> list[Item]:
    """List what a run made at the papers' settings, in each paper's order of kind and number."""
    unjudged = {row["notebook"] for row in claims if row["verdict"] == NOT_JUDGED}
    makers = {(row["paper"], row["item"]): row["notebook"] for row in reversed(claims)}
    for name, entry in notebooks.items():
        for file in [*entry["tables"], *entry["figures"]]:
            makers[name.partition("/")[0], item_of(file)] = name
    found = []
    for (paper, name), maker in makers.items():
        if _is_counted(paper, name) and maker not in unjudged:
            own = [row for row in claims if (row["paper"], row["item"]) == (paper, name)]
            first = next((row.get("cell", "") for row in own if row["notebook"] == maker), "")
            cell = notebooks.get(maker, {}).get("item_cells", {}).get(name, first)
            found.append(Item(paper, name, maker, own, str(cell)))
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


def count_claims(claims: Rows) -> Counter[str]:
    """Count the printed claims by verdict, strength and cause, without our joint tests."""
    counts: Counter[str] = Counter()
    for row in claims:
        if row["claim"] != JOINT:
            counts.update(["claims", row["verdict"], row["strength"] or row["cause"]])
            counts["borderline"] += BORDERLINE in row["note"]
    return counts


def headline(found: list[Item]) -> str:
    """Sum up the outcomes in a sentence, if there are any."""
    if not found:
        return ""
    counts = Counter(item.outcome for item in found)
    return (
        f"Of {len(found)} tables, figures and stated results: {counts[REPRODUCED]} reproduced, "
        f"{counts[PARTLY]} partly reproduced, {counts[DIFFERENT]} different, and "
        f"{counts[TOO_WEAK]} too weakly tested to say."
    )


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
