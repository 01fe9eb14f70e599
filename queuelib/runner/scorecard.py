"""Turn a run's claims and figures into ``RESULTS.md`` and the gallery."""

import operator
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from queuelib.runner import errata, outcomes, overview
from queuelib.runner.outcomes import Rows
from queuelib.runner.store import RunFolder
from queuelib.study.catalogue import FOLDERS, PAPERS, SECTIONS
from queuelib.study.claims import WHOLE, in_notation, item_of
from queuelib.study.files import write_file
from queuelib.study.verdicts import DIFFERS

GALLERY = ["", *PAPERS, "beyond"]
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    autoescape=jinja2.select_autoescape(["html.j2"]),
    trim_blocks=True,
    keep_trailing_newline=True,
)


def plain(text: str) -> str:
    """Escape what Markdown would read as markup. An underscore inside a word is not."""
    return re.sub(r"[\\|*`$<\[\]]|\b_|_\b", r"\\\g<0>", text)


def _beside(row: dict[str, str], column: str) -> str:
    """Write one of our values in claims.csv as the paper writes its own, or else briefly."""
    cell = row[column].lstrip("'")  # without the guard against spreadsheets
    if row["published"] and row["basis"] != "statement" and cell:
        return in_notation(row["published"], float(cell))
    return re.sub(r"\d+\.\d{3,}", lambda number: f"{float(number[0]):.4g}", cell)


def headline(folder: RunFolder) -> str:
    """Sum up a run: its tables, figures and results first, and then their single claims."""
    first = outcomes.headline(items(folder))
    return f"{first}\n{outcomes.claims_line(folder.claims)}".strip()


def spans(items: Iterable[str]) -> str:
    """Shorten a list of items.

    >>> spans(["Table 1", "Table 3", "Table 2", "Table 7", "Text", "Corollary 4", "Text"])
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


TEMPLATES.tests["holding"] = operator.contains
TEMPLATES.filters.update(
    plain=plain,
    beside=_beside,
    spans=spans,
    as_title=lambda name: item_of(name) or name.replace("_", " "),
    words=lambda cell: " ".join(cell.lstrip("'").split()),
    in_order_of_papers=lambda groups: sorted(groups, key=lambda each: list(PAPERS).index(each[0])),
    in_order=lambda names: sorted(names, key=outcomes.in_order),
)


def _title(rows: Rows) -> str:
    """Name some claims by their tables or figures, and a lone remark by what it says."""
    where, claims = spans(row["item"] for row in rows), [row["claim"] for row in rows]
    if len(claims) == 1 and claims[0] in WHOLE:
        return f"{where}, tested as a whole"
    return f"In the text: {claims[0]}" if where == "Text" and len(claims) == 1 else where


def _differences(rows: Rows) -> list[dict[str, Any]]:
    """Group the claims that differ by their explanation, which a note gives before any ``[``."""
    causes: dict[tuple[str, str], Rows] = {}
    for row in rows:
        if row["verdict"] == DIFFERS:
            causes.setdefault((row["cause"], row["note"].partition(" [")[0]), []).append(row)
    groups: list[dict[str, Any]] = [
        {"cause": cause, "why": why, "title": _title(group), "rows": group}
        for (cause, why), group in causes.items()
    ]
    return sorted(groups, key=lambda group: outcomes.in_order(group["rows"][0]["item"]))


def _with_cells(folder: RunFolder) -> Rows:
    """Add to each claim the number of the cell that scored it, which an older run did not keep."""
    cells = {
        name: iter(entry.get("claim_cells", "").split()) for name, entry in folder.notebooks.items()
    }
    return [row | {"cell": next(cells.get(row["notebook"], iter([])), "")} for row in folder.claims]


def items(folder: RunFolder) -> list[outcomes.Item]:
    """List the run's tables, theorems and figures."""
    return outcomes.items(folder.notebooks, _with_cells(folder))


class Picture(NamedTuple):
    """A figure of the gallery. `item` is its name in a paper, if it has one."""

    notebook: str
    name: str
    caption: str
    item: str
    path: str


def _figures(notebook: str, entry: dict[str, Any]) -> list[Picture]:
    return [
        Picture(notebook, name, caption, item_of(name), published(notebook, name))
        for name, caption in entry["figures"].items()
    ]


def sections(folder: RunFolder) -> list[dict[str, Any]]:
    """Describe each paper, or other folder of notebooks, that the run holds, in reading order."""
    described, found, claims = [], items(folder), _with_cells(folder)
    names = [name for name in SECTIONS | folder.notebooks if name in folder.notebooks]
    for key, title in FOLDERS.items():
        notebooks, figures = [], []
        for name in names:
            if name.rpartition("/")[0] != key:
                continue
            entry, rows = folder.notebooks[name], [row for row in claims if row["notebook"] == name]
            files = [*entry["figures"], *entry["tables"]]
            covered = {*(row["item"] for row in rows), *map(item_of, files)}
            notebooks.append({"name": name, **entry, "rows": rows, "covered": covered})
            figures += _figures(name, entry) if key in GALLERY else []
        printed = sorted((each for each in figures if each.item), key=lambda each: each.name)
        strips = [each for each in figures if each.name.endswith("_ranges")]
        rows = [row for row in claims if row["paper"] == key]
        own = [item for item in found if item.paper == key]
        section = {
            "key": key,
            "title": title,
            "notebooks": notebooks,
            "figures": figures,
            "printed": printed,
            "strips": strips,
            "ours": [each for each in figures if each not in printed + strips],
            "found": own,
            "counts": outcomes.count_claims(rows),
            "differences": _differences(rows),
        }
        described.append(section)
    return [section for section in described if section["notebooks"]]


def render(template: str, folder: RunFolder, **links: Any) -> str:
    """Fill a template with the run's results."""
    return TEMPLATES.get_template(template).render(
        headline=outcomes.headline(items(folder)),
        claims_line=outcomes.claims_line(folder.claims),
        findings=outcomes.findings(items(folder)),
        papers=PAPERS,
        kinds=outcomes.KINDS,
        errata=errata.of_run(folder.notebooks, folder.claims),
        sections=sections(folder),
        failed=folder.manifest["failed"],
        **links,
    )


def publish(folder: RunFolder, out: Path, *, keep_alike: bool = False) -> list[str]:
    """Bring ``RESULTS.md``, ``ERRATA.md`` and ``figures/`` under `out` up to date with a run.

    With `keep_alike`, a picture that already shows what the new one does stays as it is, although
    their pixels may differ. Returns the pictures that were replaced.
    """
    pictures = _new_figures(folder, out)
    if found := items(folder):
        pictures["figures/overview.png"] = overview.as_png(found)
    replaced = []
    for path, png in pictures.items():
        if (out / path).exists():
            if keep_alike and _look_alike((out / path).read_bytes(), png):
                continue
            replaced.append(path)
        write_file(out / path, png)
    _remove_dropped_figures(folder, out)

    def notebook(name: str, cell: str = "") -> str:  # a code host cannot link to a cell
        paired = f"notebooks/{name}.ipynb"  # a checkout has these; elsewhere, link to the run's
        return (
            paired
            if (out / paired).with_suffix(".py").exists()
            else f"papermill_runs/paper/{paired}"
        )

    write_file(out / "RESULTS.md", render("results.md.j2", folder, notebook=notebook))
    write_file(out / "ERRATA.md", render("errata.md.j2", folder))
    write_file(out / "figures" / "README.md", render("gallery.md.j2", folder, notebook=notebook))
    return replaced


def _look_alike(first: bytes, second: bytes) -> bool:
    from queuelib.study import drawing  # here, since matplotlib is slow to import

    return first == second or not drawing.differences(first, second)


def _gallery(folder: RunFolder) -> dict[str, Picture]:
    return {each.path: each for section in sections(folder) for each in section["figures"]}


def _new_figures(folder: RunFolder, out: Path) -> dict[str, bytes]:
    """Return the figures of the notebooks just run. The others' may have come with a pull."""
    return {
        path: folder.figure(each.notebook, each.name).read_bytes()
        for path, each in _gallery(folder).items()
        if each.notebook in folder.fresh
        or (not (out / path).exists() and folder.is_intact(each.notebook))
    }


def _remove_dropped_figures(folder: RunFolder, out: Path) -> None:
    shown = set(_gallery(folder))
    for name, earlier in folder.fresh.items():
        if name.rpartition("/")[0] in GALLERY:
            for path in {published(name, figure) for figure in earlier} - shown:
                (out / path).unlink(missing_ok=True)


def published(notebook: str, figure: str) -> str:
    """Return the path of a notebook's figure in the gallery."""
    return f"figures/{notebook.partition('/')[0]}/{figure}.png"
