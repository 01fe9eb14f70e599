"""Choose the executed copy of each notebook that the book shows, and dress it as a chapter."""

from base64 import b64encode
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from queuelib.runner import scorecard
from queuelib.runner.report import folded
from queuelib.runner.store import RunFolder
from queuelib.study.catalogue import PAPERS, SECTIONS

EARLIER = "This notebook did not run this time. The page shows an earlier run."
COMMITTED = "This notebook did not run this time. The page shows the copy stored in `notebooks/`."
FAILED = "This notebook failed in its last run. The page shows an earlier one."


def chapter(path: Path, notice: str, notebook: dict[str, Any]) -> NotebookNode:
    """Make the page of a notebook that the scorecard describes, from its executed copy."""
    document = nbformat.reads(path.read_text("utf-8"), as_version=4)
    opening, *rest = document.cells
    cells = [new_markdown_cell(_title(notebook)), new_markdown_cell(_download(path))]
    if notice:
        cells.append(new_markdown_cell(f"```{{note}}\n{notice}\n```"))
    cells.append(new_markdown_cell(opening.source.partition("\n")[2]))
    for cell in rest:
        if count := cell.get("execution_count"):
            cells.append(new_markdown_cell(f'<div class="place" id="cell-{count}"></div>'))
        cells.append(_dressed(cell) if cell.cell_type == "code" else cell)
    document.cells = cells
    return document


def _download(path: Path) -> str:
    """Offer a notebook without its outputs, inside the link: a browser only shows a local file."""
    document = nbformat.read(path, as_version=4)
    for cell in document.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    address = (
        "data:application/json;base64," + b64encode(nbformat.writes(document).encode()).decode()
    )
    return f'<a href="{address}" download="{path.name}">Download this notebook</a>'


def executed_copy(folder: RunFolder, out: Path, name: str) -> tuple[Path, str]:
    """Find the copy that belongs to the folder's results, and what a reader must be told of it."""
    if name in folder.fresh:
        return folder.executed(name), ""
    path, notice = out / "notebooks" / f"{name}.ipynb", COMMITTED
    # A clone's paper-scale results come with git, and a pull leaves the run's own copy behind.
    if folder.is_quick or folder.is_intact(name) or not path.exists():
        path, notice = folder.executed(name), EARLIER
    return path, FAILED if name in folder.manifest["failed"] else notice


def _title(notebook: dict[str, Any]) -> str:
    """Head a chapter with its paper, which a search then shows, its section and its items."""
    name, folder = notebook["name"], notebook["name"].rpartition("/")[0]
    paper = f"**{PAPERS[folder]}**" if folder in PAPERS else ""
    numbered = scorecard.spans(item for item in notebook["covered"] if item[-1:].isdigit())
    parts = ["#", paper, SECTIONS.get(name), notebook["title"], numbered and f"*{numbered}*"]
    return " ".join(filter(None, parts))


def _dressed(cell: NotebookNode) -> NotebookNode:
    """Tell myst-nb whether to fold a code cell, and what its picture shows."""
    options: dict[str, Any] = {}
    if what := folded(cell):
        cell.metadata.tags = ["hide-input"]
        options |= {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
    images = [each.metadata for each in cell.outputs if "image/png" in each.get("data", {})]
    if len(images) == 1:  # the option holds for all of a cell's pictures
        options["image"] = {"alt": images[0].get("image/png", {}).get("alt", "A figure")}
    cell.metadata["mystnb"] = options
    return cell
