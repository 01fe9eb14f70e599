"""Write the book's sources: the run's own pages, a chapter for each notebook, and the docs."""

import json
from pathlib import Path
from typing import Any

from queuelib.locations import ROOT
from queuelib.runner import overview, scorecard
from queuelib.runner.book import api
from queuelib.runner.book.chapters import chapter, executed_copy
from queuelib.runner.store import RunFolder
from queuelib.study.catalogue import FOLDERS
from queuelib.study.files import write_file

# The manual's order. Any other page of docs/ follows these.
MANUAL = """notebooks your-data methods api accuracy differences reproducing performance
upgrading maintaining""".split()
# The pages that the run fills in, each with the path that links call it by, and its template.
FIRST_PAGE = {"index": ("index.md", "book_index.md.j2")}
RESULTS = {
    "results": ("RESULTS.md", "results.md.j2"),
    "errata": ("ERRATA.md", "errata.md.j2"),
    "figures/index": ("figures/README.md", "gallery.md.j2"),
    "claims": ("claims.md", "book_claims.md.j2"),
}
# Outside the notebooks, "$5 or $6" is money.
STRICT_DOLLARS = "---\nmyst:\n  dmath_allow_space: false\n  dmath_allow_digits: false\n---\n"


class Sources:
    """Fills the folder `path`. Files in its ``extra`` folder go into the book as they are.

    Links stay as they are written for the repository. `pages` maps each path there to the page
    that stands for it in the book, and `links` resolves them by it.
    """

    def __init__(self, path: Path, folder: RunFolder, out: Path) -> None:
        self.path, self._folder, self._out = path, folder, out
        self.pages: dict[str, str] = {}
        self._cells: dict[str, set[str]] = {}  # the cells that each chapter has anchors for

    def write(self) -> None:
        contents = {FOLDERS[""]: [], "Results": list(RESULTS)}
        for section in scorecard.sections(self._folder):
            written = [self._write_chapter(notebook) for notebook in section["notebooks"]]
            contents[section["title"]] = [name for name in written if name]
            for figure in section["figures"]:
                self._copy_figure(figure)
        contents["Manual"] = self._write_manual()
        self._write_results(contents)

    def _write_chapter(self, notebook: dict[str, Any]) -> str | None:
        name: str = notebook["name"]
        path, notice = executed_copy(self._folder, self._out, name)
        if not path.exists():
            return None
        document = chapter(path, notice, notebook)
        write_file(self.path / f"{name}.ipynb", json.dumps(document))
        self.pages[f"notebooks/{name}.ipynb"] = name
        self._cells[name] = {str(cell.get("execution_count")) for cell in document.cells}
        return name

    def _copy_figure(self, figure: scorecard.Picture) -> None:
        folder, path = self._folder, figure.path
        copies = [folder.figure(figure.notebook, figure.name)]
        if figure.notebook not in folder.fresh and not folder.is_quick:
            copies.insert(0, self._out / path)
        if source := next(filter(Path.exists, copies), None):
            write_file(self.path / path, source.read_bytes())

    def _write_manual(self) -> list[str]:
        docs = [*MANUAL, *sorted(path.stem for path in ROOT.glob("docs/*.md"))]
        pages = {f"docs/{name}.md": f"docs/{name}" for name in docs}
        pages = {"README.md": "about", **pages, "data/README.md": "data/index"}
        pages = {origin: page for origin, page in pages.items() if (ROOT / origin).exists()}
        for origin, page in pages.items():
            text = (ROOT / origin).read_text("utf-8")
            if origin == "README.md":  # its own title is the book's
                text = "# About the project\n" + text.partition("\n")[2]
            self._write_page(
                origin, page, api.with_docstrings(text) if page == "docs/api" else text
            )
        return list(pages.values())

    def _write_results(self, contents: dict[str, list[str]]) -> None:
        folder, found = self._folder, scorecard.items(self._folder)
        for file in [folder.path / "claims.csv", *folder.path.glob("tables/**/*.csv")]:
            write_file(self.path / "extra" / file.relative_to(folder.path), file.read_bytes())
        if found:
            picture = overview.as_png(found)
            write_file(self.path / "extra/overview.png", picture)
            write_file(self.path / "figures/overview.png", picture)
        tiles, width, height = overview.lay_out(found)
        given = {
            "notebook": lambda name, cell="": self._link("notebooks/{}.ipynb", name, cell),
            "href": lambda name, cell="": self._link("{}.html", name, cell),
            "contents": contents,
            "left_over": len(folder.notebooks) - len(folder.fresh),
            "tiles": tiles,
            "tile_height": overview.TILE_HEIGHT,
            "width": width,
            "height": height,
        }
        for page, (origin, template) in (FIRST_PAGE | RESULTS).items():
            self._write_page(origin, page, scorecard.render(template, folder, **given))

    def _write_page(self, origin: str, page: str, text: str) -> None:
        write_file(self.path / f"{page}.md", STRICT_DOLLARS + text)
        self.pages[origin] = page

    def _link(self, pattern: str, name: str, cell: str) -> str:
        if name not in self._cells:
            return ""
        return pattern.format(name) + (f"#cell-{cell}" if cell in self._cells[name] else "")
