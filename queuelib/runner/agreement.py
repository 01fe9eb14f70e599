"""Say whether two runs gave the same results: `queuelib compare`."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from queuelib.runner import differences
from queuelib.runner.differences import Difference
from queuelib.runner.results import Results
from queuelib.study.precision import method_of, same_text
from queuelib.study.verdicts import NOT_JUDGED

AGREE, DIFFER, INCOMPARABLE = 0, 1, 2  # the command's exit status
MOST_SHOWN = 20
MOST_OF_A_TABLE = 3


class Finding(NamedTuple):
    """A difference, with the notebook and the table that it is in."""

    notebook: str
    table: str
    difference: Difference


@dataclass
class Agreement:
    """What comparing two runs found. Each notebook of both is in one of the four lists."""

    first: Results
    second: Results
    in_full: list[str] = field(default_factory=list)
    by_verdict: list[str] = field(default_factory=list)  # these ran with other settings
    unjudged: list[str] = field(default_factory=list)  # likewise, and one run judged nothing
    without_claims: list[str] = field(default_factory=list)  # likewise, and neither did
    settings: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def status(self) -> int:
        if self.findings:
            return DIFFER
        return AGREE if (self.in_full or self.by_verdict) and not self.unjudged else INCOMPARABLE

    @property
    def agreeing(self) -> list[str]:
        """The notebooks whose every number was compared, and is the same."""
        differing = {finding.notebook for finding in self.findings}
        return [name for name in self.in_full if name not in differing]

    def statement(self) -> list[str]:
        """Write the outcome: one line if the runs agree, else their largest differences too."""
        ours, theirs = f"The results in {self.first.label}", f"those in {self.second.label}"
        if self.status == AGREE:
            opening = f"{ours} agree with {theirs}: {self._scope()}."
        elif self.status == DIFFER:
            places = _counted(len(self.findings), "place")
            notebooks = ", ".join(dict.fromkeys(finding.notebook for finding in self.findings))
            opening = f"{ours} differ from {theirs} in {places}, in {notebooks}."
        else:
            opening = f"{ours} cannot be compared with {theirs}: {self._obstacle()}."
        lines = [" ".join([opening, *self._remarks()])]
        return lines + (self._details() if self.findings else [])

    def _scope(self) -> str:
        compared = len(self.in_full) + len(self.by_verdict)
        known = len(self.first.notebooks.keys() | self.second.notebooks.keys())
        notebooks = _counted(known, "notebook")
        parts = [_counted(self.counts[kind], kind) for kind in ("verdict", "table")]
        share = notebooks if compared == known else f"{compared} of the {notebooks}"
        return f"{' and '.join(parts if self.in_full else parts[:1])}, from {share}"

    def _obstacle(self) -> str:
        if self.unjudged:
            return f"one of the runs has no verdicts for {_counted(len(self.unjudged), 'notebook')}"
        if self.without_claims:
            return "their settings differ, and they have no verdicts"
        return "they have no notebook in common"

    def _remarks(self) -> Iterator[str]:
        if self.settings:
            pairs = [f"{name} ({a!r} against {b!r})" for name, (a, b) in self.settings.items()]
            others = len(self.by_verdict + self.unjudged + self.without_claims)
            yield (
                f"The runs differ in {', '.join(pairs)}, so only verdicts are compared "
                f"for {_counted(others, 'notebook')}."
            )
        for run in (self.first, self.second):
            if cloned := sum(not run.ran_here(name) for name in self.in_full):
                yield f"Of those in {run.label}, {cloned} came with the clone and were not rerun."

    def _details(self) -> list[str]:
        shown = _largest(self.findings)
        first, second = self.first.label, self.second.label
        lines = [f"The largest differences, as {first} against {second}:"]
        lines += [f"  {_described(finding)}" for finding in shown]
        if left_out := len(self.findings) - len(shown):
            lines.append(f"  ... and {left_out} more.")
        machines = {run.label: run.computed_on() for run in (self.first, self.second)}
        if len(set(machines.values())) > 1:
            lines += [f"Behind {label}: {text}." for label, text in machines.items() if text]
        return lines


def compare(first: Results, second: Results, only: Collection[str] | None = None) -> Agreement:
    """Compare the notebooks that both runs hold, or `only` some of them."""
    agreement = Agreement(first, second)
    for name in first.notebooks | first.failed:
        if (only is not None and name not in only) or name not in second.notebooks | second.failed:
            continue
        if name in first.failed or name in second.failed:
            states = Difference("", _state(first, name), _state(second, name))
            agreement.findings.append(Finding(name, "its last run", states))
        elif settings := _other_settings(first.notebooks[name], second.notebooks[name]):
            agreement.settings = settings | agreement.settings
            _compare_verdicts(agreement, name)
        else:
            _compare_in_full(agreement, name)
    return agreement


def _state(run: Results, name: str) -> str:
    return f"failed in {run.failed[name]}" if name in run.failed else "finished"


def _other_settings(first: dict[str, Any], second: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Name the parameters that differ. A file counts by its contents, wherever it lies."""
    ones, others = (_settings(entry) for entry in (first, second))
    shared = [name for name in ones if name in others]  # a later release may have more
    return {name: (ones[name], others[name]) for name in shared if ones[name] != others[name]}


def _settings(entry: dict[str, Any]) -> dict[str, Any]:
    files = {name: f"file {hashed[:8]}" for name, hashed in entry.get("inputs", {}).items()}
    return dict(entry["parameters"]) | files


def _compare_verdicts(agreement: Agreement, name: str) -> None:
    claims = [run.claims(name) for run in (agreement.first, agreement.second)]
    if not any(claims):
        agreement.without_claims.append(name)
    elif any(all(row["verdict"] == NOT_JUDGED for row in rows) for rows in claims):
        agreement.unjudged.append(name)
    else:
        agreement.by_verdict.append(name)
        agreement.counts["verdict"] += len(claims[0])
        found = differences.in_claims(claims[0], claims[1], None)
        agreement.findings += [Finding(name, "claims", each) for each in found]


def _compare_in_full(agreement: Agreement, name: str) -> None:
    first, second = agreement.first, agreement.second
    claims = first.claims(name)
    found = {"claims": differences.in_claims(claims, second.claims(name), method_of(name))}
    tables = sorted({*first.table_names(name), *second.table_names(name)})
    for table in tables:
        one, other = first.table(name, table), second.table(name, table)
        if one and other:
            found[f"table {table}"] = differences.in_tables(one, other, method_of(name, table))
        else:
            states = ["present" if each else differences.ABSENT for each in (one, other)]
            found[f"table {table}"] = [Difference("", states[0], states[1])]
    found["captions"] = list(_in_captions(name, first, second))
    agreement.in_full.append(name)
    agreement.counts.update(verdict=len(claims), table=len(tables))
    for part, own in found.items():
        agreement.findings += [Finding(name, part, each) for each in own]


def _in_captions(name: str, first: Results, second: Results) -> Iterator[Difference]:
    ones, others = (run.notebooks[name]["figures"] for run in (first, second))
    for figure in ones | others:
        if figure not in ones or figure not in others:
            yield differences.in_presence(figure, figure in ones)
        elif not same_text(ones[figure], others[figure], method_of(name)):
            yield Difference(figure, repr(ones[figure]), repr(others[figure]))


def _largest(findings: list[Finding]) -> list[Finding]:
    """Choose what to show: verdicts first, then by size, and only a few of any one table."""

    def rank(finding: Finding) -> tuple[bool, float]:
        return not finding.difference.place.endswith("'verdict'"), -finding.difference.gap

    chosen = []
    seen: Counter[tuple[str, str]] = Counter()
    for finding in sorted(findings, key=rank):
        seen[finding.notebook, finding.table] += 1
        if len(findings) <= MOST_SHOWN or seen[finding.notebook, finding.table] <= MOST_OF_A_TABLE:
            chosen.append(finding)
    return chosen[:MOST_SHOWN]


def _described(finding: Finding) -> str:
    place, first, second, gap, method = finding.difference
    text = ", ".join(filter(None, [finding.notebook, finding.table, place]))
    text += f": {first} against {second}"
    if method and gap < float("inf"):
        allowed = f"{100 * method.tolerance:g}%"
        percent = float(f"{100 * gap:.2g}")
        text += f" ({percent:g}% apart; {method.name} allows {allowed})"
    return text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
