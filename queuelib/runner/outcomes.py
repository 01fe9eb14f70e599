"""From the verdicts on single claims to an outcome for each item, and for each paper's finding."""

import csv
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from queuelib.locations import DATA
from queuelib.study.catalogue import PAPERS
from queuelib.study.claims import CAUSES, WHOLE, item_of, load_claims
from queuelib.study.verdicts import DIFFERS, NOT_JUDGED, REPRODUCED, STRONG, WEAK

Rows = list[dict[str, str]]

PARTLY, DIFFERENT, TOO_WEAK = "partly reproduced", "different", "too weakly tested"
DESCRIBED, NOT_DESCRIBED, REDRAWN = "as described", "not as described", "redrawn"
CONSISTENT = "consistent on revised data"
INPUT = "input"
OF_TABLES = (REPRODUCED, PARTLY, CONSISTENT, DIFFERENT, TOO_WEAK)
OF_THEOREMS = (REPRODUCED, PARTLY, DIFFERENT, TOO_WEAK)
OF_FIGURES = (DESCRIBED, NOT_DESCRIBED, TOO_WEAK, REDRAWN)
# The kinds that are counted apart, each with its possible outcomes.
KINDS = {"table": OF_TABLES, "theorem": OF_THEOREMS, "figure": OF_FIGURES}
KIND_OF = {
    "Table": "table",
    "Theorem": "theorem",
    "Proposition": "theorem",
    "Corollary": "theorem",
    "Figure": "figure",
}
PASSING = (REPRODUCED, PARTLY, CONSISTENT, DESCRIBED)
DIFFERING = (PARTLY, DIFFERENT, NOT_DESCRIBED)
OUTCOMES = tuple(dict.fromkeys([*OF_TABLES, *OF_FIGURES, INPUT]))
UNSETTLED = "another seed may change this outcome"
UNTRIED = "its checks have not been tried on a broken model"


class Item(NamedTuple):
    """A table, theorem or figure of a paper, with the notebook that makes it."""

    paper: str
    name: str
    notebook: str
    claims: Rows
    outcome: str
    remarks: list[str]
    cell: str  # the number of the cell that makes it, if known
    broken: dict[str, str]  # each broken model, with the check that caught it, if any did

    @property
    def kind(self) -> str:
        return KIND_OF[self.name.partition(" ")[0]]


def of_table(claims: Rows) -> str:
    """Sum up the verdicts on a table.

    A table that is tested whole stands or falls by that test, and not by how many of its cells
    miss their ranges, which changes with the seed.
    """
    passed = [row for row in claims if row["verdict"] == REPRODUCED]
    differences = [row for row in claims if row["verdict"] == DIFFERS]
    failed_whole = [row for row in differences if row["claim"] in WHOLE]
    missed = [row for row in differences if row["low"]]
    if any(row["basis"] == "revised data" for row in claims):  # no printed number can come back
        return DIFFERENT if len(differences) > len(missed) else CONSISTENT
    if failed_whole:
        unexplained = any(row["cause"] != "established" for row in failed_whole)
        # With 99% ranges, chance does not put a tenth of a table outside.
        widely = len(missed) > max(1, len(claims) / 10)
        return DIFFERENT if unexplained and widely or len(missed) > len(passed) else PARTLY
    if any(row["claim"] in WHOLE for row in passed):
        differences = [row for row in differences if row not in missed]
    if differences:
        return DIFFERENT if len(differences) > len(passed) else PARTLY
    strong = [row for row in passed if row["strength"] == STRONG]
    if any(row["claim"] in WHOLE for row in strong) or strong and 2 * len(strong) >= len(passed):
        return REPRODUCED
    return TOO_WEAK


def of_theorem(claims: Rows) -> str:
    """Sum up the verdicts on the parts of a theorem, a proposition or a corollary."""
    differences = sum(row["verdict"] == DIFFERS for row in claims)
    if differences:
        return DIFFERENT if 2 * differences > len(claims) else PARTLY
    return REPRODUCED


def of_figure(claims: Rows) -> str:
    """Sum up the verdicts on what the text says of a figure. We have not seen the figure itself."""
    if any(row["verdict"] == DIFFERS for row in claims):
        return NOT_DESCRIBED
    return DESCRIBED if claims else REDRAWN


def judge(name: str, claims: Rows, broken: Mapping[str, str]) -> tuple[str, list[str]]:
    """Return an item's outcome, and any remark on it.

    It passes only if its checks caught its first `broken` model.
    """
    rules = {"table": of_table, "theorem": of_theorem, "figure": of_figure}
    rule = rules[KIND_OF[name.partition(" ")[0]]]
    outcome = rule(claims)
    if outcome in PASSING and not next(iter(broken.values()), ""):
        return TOO_WEAK, [] if broken else [UNTRIED]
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
            broken = entry.get("broken_models", {}).get(name, {})
            outcome, remarks = (INPUT, []) if is_input else judge(name, own, broken)
            if remark := entry.get("remarks", {}).get(name):
                remarks.append(remark)
            found.append(Item(paper, name, maker, own, outcome, remarks, cell, broken))
    return sorted(found, key=lambda item: (list(PAPERS).index(item.paper), in_order(item.name)))


def _is_counted(paper: str, name: str) -> bool:
    kind, _, number = name.partition(" ")
    return paper in PAPERS and kind in KIND_OF and number.isdigit()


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
        if outcomes & {TOO_WEAK, REDRAWN}:
            return "cannot be confirmed"
        return "holds, as far as revised data can tell" if CONSISTENT in outcomes else "holds"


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
    """Sum up the outcomes in two sentences: the tables, and then the theorems and the figures."""
    clauses = {kind: _clause(kind, found) for kind in KINDS}
    rest = "; ".join(filter(None, [clauses["theorem"], clauses["figure"]]))
    return " ".join(f"O{sentence[1:]}." for sentence in (clauses["table"], rest) if sentence)


def _clause(kind: str, found: list[Item]) -> str:
    counts = Counter(item.outcome for item in found if item.kind == kind and item.outcome != INPUT)
    if not counts:
        return ""
    if len(counts) == 1 and counts.total() > 1:
        return f"of {counts.total()} {kind}s, all are {next(iter(counts))}"
    *parts, last = (
        f"{counts[outcome]} {'is' if counts[outcome] == 1 else 'are'} {outcome}"
        for outcome in KINDS[kind]
        if counts[outcome]
    )
    noun = kind if counts.total() == 1 else f"{kind}s"
    return f"of {counts.total()} {noun}, {' and '.join(filter(None, [', '.join(parts), last]))}"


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
