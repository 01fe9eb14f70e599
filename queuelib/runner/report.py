"""Static HTML of a run: an index and each executed notebook, readable without a network."""

import posixpath
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from queuelib.runner import scorecard
from queuelib.runner.store import RunFolder
from queuelib.study.files import write_file


class _Renderer(IPythonRenderer):
    """Writes equations as MathML, and keeps only the links that work in the report."""

    def __init__(self, pages: Collection[str], folder: str) -> None:
        super().__init__(escape=False)
        self.pages, self.folder = pages, folder

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return convert(body, display="block")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        target = posixpath.normpath(posixpath.join(self.folder, url)).removesuffix(".ipynb")
        if target in self.pages:
            url = url.removesuffix(".ipynb") + ".html"
        elif not url.startswith(("https:", "#")):
            return text
        return str(super().link(text, url, title))


class _Exporter(HTMLExporter):
    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        renderer = _Renderer(context["resources"]["pages"], context["resources"]["folder"])
        return str(MarkdownWithMath(renderer=renderer).render(source))


@cache
def _exporter() -> _Exporter:
    folder = str(Path(__file__).with_name("templates"))
    return _Exporter(extra_template_paths=[folder], template_file="notebook.html.j2")


def as_html(
    document: nbformat.NotebookNode, title: str, *, name: str = "", pages: Collection[str] = ()
) -> str:
    """Render an executed notebook. It may link to the other `pages` of a report, from `name`."""
    resources = {
        "metadata": {"name": title},
        "pages": pages,
        "folder": posixpath.dirname(name),
        "index": "../" * name.count("/") + "index.html" if pages else "",
    }
    return str(_exporter().from_notebook_node(document, resources)[0])


def without_code(document: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Return a copy whose page shows prose, outputs and the run's parameters, and no other code."""
    copy = nbformat.from_dict(document)
    for cell in copy.cells:
        if cell.cell_type == "code" and "injected-parameters" not in cell.metadata.get("tags", []):
            cell.metadata["transient"] = {"remove_source": True}
    return copy


def write(folder: RunFolder, out: Path) -> Path:
    """Write the folder ``report``, which can be sent on its own. Return its index."""
    report = folder.path / "report"
    pages = [name for name in folder.notebooks if folder.executed(name).exists()]
    for name, entry in folder.notebooks.items():
        if name in pages:
            document = nbformat.read(folder.executed(name), as_version=4)
            html = as_html(document, entry["title"], name=name, pages=pages)
            write_file(report / f"{name}.html", html)
        for figure in entry["figures"]:
            # After a partial run in a fresh checkout, the other figures are the committed ones.
            published = Path("figures", posixpath.dirname(name), f"{figure}.png")
            for source in (folder.figure(name, figure), out / published):
                if source.exists() and published.parent.name in scorecard.GALLERY:
                    write_file(report / published, source.read_bytes())
                    break
    write_file(report / "claims.csv", (folder.path / "claims.csv").read_bytes())

    def part(template: str) -> str:
        links = {"claims": "claims.csv", "gallery": "#gallery", "pictures": "figures/"}
        text = scorecard.render(
            template, folder, notebook=lambda name: name in pages and f"{name}.html", **links
        )
        renderer = IPythonRenderer(escape=False, exclude_anchor_links=True)
        return str(MarkdownWithMath(renderer=renderer).render(text))

    index = scorecard.TEMPLATES.get_template("index.html.j2")
    page = index.render(results=part("results.md.j2"), gallery=part("gallery.md.j2"))
    write_file(report / "index.html", page)
    return report / "index.html"
