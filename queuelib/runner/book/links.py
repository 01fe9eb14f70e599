"""A Sphinx extension that makes links which are written for the repository work in the book."""

import posixpath
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.osutil import relative_uri

from queuelib.locations import PACKAGE, ROOT
from queuelib.study.files import write_file

LOGGER = logging.getLogger(__name__)
RUN = "papermill_runs/paper/"


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("repository_pages", {}, "env")
    app.connect("doctree-read", _resolve, priority=100)  # before Sphinx looks for the pictures
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _resolve(app: Sphinx, doctree: nodes.document) -> None:
    page = app.env.docname
    origin = next(path for path, name in app.config.repository_pages.items() if name == page)
    for section in doctree.findall(nodes.section):  # the anchors that a code host gives headings
        if section.get("slug") and section["slug"] not in doctree.ids:
            section["ids"].append(section["slug"])
    for image in list(doctree.findall(nodes.image)):
        if not isinstance(image.parent, nodes.container):  # as the outputs of a cell are
            _resolve_image(app, image, origin)
    for link in list(doctree.findall(nodes.reference)):
        address = urlsplit(link.get("refuri", ""))
        if address.scheme or not address.path:
            continue
        if target := _in_book(app, _in_repository(origin, address.path), link):
            anchor = f"#{address.fragment}" if address.fragment else ""
            link["refuri"] = relative_uri(f"{page}.html", quote(target)) + anchor
            link["internal"] = True
        else:
            link.parent.replace(link, link.children)


def _in_repository(origin: str, relative: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(origin), unquote(relative)))


def _resolve_image(app: Sphinx, image: nodes.image, origin: str) -> None:
    """Show a figure of the gallery. One that this run lacks is left out."""
    path = _in_repository(origin, image["uri"])
    if Path(app.srcdir, path).is_file():
        image["uri"] = f"/{path}"
    else:
        LOGGER.warning("the book has no picture %s", path, location=image)
        image.parent.remove(image)


def _in_book(app: Sphinx, path: str, link: nodes.reference) -> str | None:
    """Find the page for a path of the repository, or put a copy of the file into the book."""
    pages = app.config.repository_pages
    for origin in (path, path.removesuffix(".py") + ".ipynb", f"{path}/README.md"):
        if origin in pages:
            return f"{pages[origin]}.html"
    if path.startswith(RUN):  # this run's claims and tables, whichever folder it has
        own = path.removeprefix(RUN)
        return own if Path(app.srcdir, "extra", own).exists() else None
    source = (PACKAGE.parent if path.startswith("queuelib/") else ROOT) / path
    if path.startswith("figures/"):  # this run's, and not the committed ones
        source = Path(app.srcdir, path)
    elif path.endswith(".ipynb") or path.startswith(("../", "/")):
        source = Path(app.srcdir, "absent")
    if source.is_file():
        # With this suffix a browser shows a source file, and does not offer to save it.
        target = f"files/{path}" + ("" if source.suffix in (".csv", ".png") else ".txt")
        write_file(Path(app.outdir, target), source.read_bytes())
        return target
    if not source.is_dir():
        LOGGER.warning("the book has no page or file for the link to %s", path, location=link)
    return None
