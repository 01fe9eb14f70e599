"""Turn a run's claims and figures into ``RESULTS.md``, the gallery and the report's index."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from queuelib.runner import outcomes
from queuelib.runner.outcomes import Rows
from queuelib.runner.store import RunFolder
from queuelib.study.catalogue import FOLDERS, PAPERS
from queuelib.study.claims import item_of
from queuelib.study.files import write_file
from queuelib.study.verdicts import BORDERLINE, DIFFERS

GALLERY = [*PAPERS, "beyond"]
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def _plain(text: str) -> str:
    """Escape what Markdown would read as markup. An underscore inside a word is not."""
    return re.sub(r"[\\|*`$<\[\]]|\b_|_\b", r"\\\g<0>", text)


def _short(cell: str) -> str:
    """Cut the long decimals in a cell of claims.csv, and drop its guard against spreadsheets."""
    return re.sub(r"\d+\.\d{3,}", lambda number: f"{float(number[0]):.4g}", cell.lstrip("'"))


def headline(folder: RunFolder) -> str:
    """Sum up a run: its tables, figures and results first, and then their single claims."""
    first = outcomes.headline(outcomes.items(folder.notebooks, folder.claims))
    return f"{first}\n{outcomes.claims_line(folder.claims)}".strip()


def _spans(items: Iterable[str]) -> str:
    """Shorten a list of items.

    >>> _spans(["Table 1", "Table 3", "Table 2", "Table 7", "Text", "Corollary 4", "Text"])
    'Corollary 4; Tables 1-3, 7; Text'
    """
    numbers: dict[str, set[int]] = {}
    for item in items:
        kind, _, number = item.partition(" ")
        if number.isdigit():
            numbers.setdefault(kind, set()).add(int(number))
        elif item:
            numbers[item] = set()
    parts = []
    for kind, found in sorted(numbers.items()):
        firsts = sorted(n for n in found if n - 1 not in found)
        lasts = sorted(n for n in found if n + 1 not in found)
        runs = [f"{a}-{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True)]
        word = re.sub("y$", "ie", kind) + "s" if len(found) > 1 else kind
        parts.append(f"{word} {', '.join(runs)}".strip())
    return "; ".join(parts)


TEMPLATES.filters.update(plain=_plain, short=_short, spans=_spans)


def _differences(rows: Rows) -> list[dict[str, Any]]:
    """Group the claims that differ by their explanation, which a note gives before any ``[``."""
    causes: dict[tuple[str, str], Rows] = {}
    for row in rows:
        if row["verdict"] == DIFFERS:
            causes.setdefault((row["cause"], row["note"].partition(" [")[0]), []).append(row)
    groups: list[dict[str, Any]] = [
        {"cause": cause, "why": why, "where": _spans(row["item"] for row in group), "rows": group}
        for (cause, why), group in causes.items()
    ]
    return sorted(groups, key=lambda group: outcomes.in_order(group["rows"][0]["item"]))


def _sections(folder: RunFolder) -> list[dict[str, Any]]:
    sections, found = [], outcomes.items(folder.notebooks, folder.claims)
    for key, title in FOLDERS.items():
        notebooks, figures = [], []
        for name, entry in folder.notebooks.items():
            if name.rpartition("/")[0] != key:
                continue
            rows = [row for row in folder.claims if row["notebook"] == name]
            items = [
                *(r["item"] for r in rows),
                *map(item_of, [*entry["figures"], *entry["tables"]]),
            ]
            notebooks.append({"name": name, **entry, "covers": _spans(items)})
            figures += [
                {"name": figure, "item": item_of(figure), "caption": caption, "notebook": name}
                for figure, caption in entry["figures"].items()
                if key in GALLERY
            ]
        figures.sort(key=lambda figure: figure["name"] if figure["item"] else "~")
        rows = [row for row in folder.claims if row["paper"] == key]
        own = [item for item in found if item.paper == key]
        section = {
            "key": key,
            "title": title,
            "notebooks": notebooks,
            "figures": figures,
            "counts": outcomes.count_claims(rows),
            "differences": _differences(rows),
            "outcomes": {
                outcome: [item.name for item in own if item.outcome == outcome]
                for outcome in outcomes.OUTCOMES
            },
        }
        sections.append(section)
    return [section for section in sections if section["notebooks"]]


def render(template: str, folder: RunFolder, **links: Any) -> str:
    """Fill a Markdown template with the run's results."""
    return TEMPLATES.get_template(template).render(
        headline=outcomes.headline(outcomes.items(folder.notebooks, folder.claims)),
        claims_line=outcomes.claims_line(folder.claims),
        borderline=BORDERLINE,
        sections=_sections(folder),
        failed=folder.manifest["failed"],
        **links,
    )


def publish(folder: RunFolder, out: Path) -> None:
    """Bring ``RESULTS.md`` and ``figures/`` under `out` up to date with a paper-scale run."""
    for section in _sections(folder):
        for figure in section["figures"]:
            source = folder.figure(figure["notebook"], figure["name"])
            if source.exists():
                write_file(out / "figures" / section["key"] / source.name, source.read_bytes())

    def notebook(name: str) -> str:
        paired = f"notebooks/{name}.ipynb"  # a checkout has these; elsewhere, link to the run's
        return (
            paired
            if (out / paired).with_suffix(".py").exists()
            else f"papermill_runs/paper/{paired}"
        )

    links = {"claims": "papermill_runs/paper/claims.csv", "gallery": "figures/README.md"}
    write_file(out / "RESULTS.md", render("results.md.j2", folder, notebook=notebook, **links))
    gallery = render("gallery.md.j2", folder, notebook=lambda n: f"../{notebook(n)}", pictures="")
    write_file(out / "figures" / "README.md", gallery)
