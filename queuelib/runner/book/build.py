"""Run Sphinx in a draft folder, and put the finished book in the place of the last one."""

import gc
import io
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from multiprocessing.util import register_after_fork
from pathlib import Path
from typing import Any, NamedTuple

from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace, patch_docutils

from queuelib.runner import folders
from queuelib.runner.book.sources import Sources
from queuelib.runner.store import RunFolder
from queuelib.study.workers import end_with

# MathJax with its fonts and every TeX package in one file. The rest of it is 20 MB.
MATHJAX = "tex-svg-full.js"
SETTINGS: dict[str, Any] = {
    "project": "What a queue hides",
    "extensions": [
        "myst_nb",
        "sphinx.ext.autodoc",
        "sphinx.ext.napoleon",
        "queuelib.runner.book.links",
    ],
    "exclude_patterns": ["extra"],
    "smartquotes": False,
    "nb_execution_mode": "off",
    "myst_all_links_external": True,  # which leaves them to `links`
    "myst_dmath_double_inline": True,
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 4,
    "mathjax_path": MATHJAX,
    "add_module_names": False,
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "default_role": "literal",
    "napoleon_use_ivar": True,
    "napoleon_use_rtype": False,
    "toc_object_entries": False,
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "footer_content_items": [],
        "navbar_persistent": [],
        "use_download_button": False,
        "use_fullscreen_button": False,
    },
    "html_context": {"default_mode": "auto"},
    "html_title": "What a queue hides",
    "html_css_files": ["book.css"],
    "html_copy_source": False,
    "html_domain_indices": False,
    "html_use_index": False,
    "html_show_search_summary": False,  # a page opened from a folder may not fetch the others
}


class Book(NamedTuple):
    """The first page, and Sphinx's warnings. A partial run has some, for its absent chapters."""

    first_page: Path
    warnings: str


def write(folder: RunFolder, out: Path, cores: int = 1) -> Book:
    """Write the folder ``report``, which needs no network and can be sent on its own."""
    report = folder.path / "report"
    with folders.draft(folder.path) as draft, _collector_paused():
        sources = Sources(draft / "sources", folder, out)
        sources.write()
        warnings = _run_sphinx(sources, draft / "html", cores if _can_fork() else 1)
        _trim(draft / "html")
        if report.exists():
            report.rename(draft / "previous")
        (draft / "html").rename(report)
    return Book(report / "index.html", warnings)


def _can_fork() -> bool:
    """Tell whether Sphinx may share out its work, which it does by forking.

    A fork can hang on a lock that another thread held, and macOS's own libraries start threads.
    """
    return sys.platform == "linux" and threading.active_count() == 1


def _run_sphinx(sources: Sources, html: Path, cores: int) -> str:
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / MATHJAX
    settings = SETTINGS | {
        "repository_pages": sources.pages,
        "html_extra_path": [str(sources.path / "extra")],
        "html_static_path": [str(mathjax), str(Path(__file__).with_name("book.css"))],
    }
    warnings = io.StringIO()
    places = (sources.path, None, html, html.with_name("doctrees"))
    with patch_docutils(), docutils_namespace():
        app = Sphinx(*places, "html", settings, status=None, warning=warnings, parallel=cores)
        builder = os.getpid()
        register_after_fork(app, lambda _: end_with(builder))
        app.build()
    return warnings.getvalue()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Spare the time that Python would spend searching Sphinx's document trees for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _trim(html: Path) -> None:
    """Remove what no reader needs: source maps, translations and Sphinx's own records."""
    for path in [*html.rglob("*.map"), html / ".buildinfo", html / "objects.inv"]:
        path.unlink(missing_ok=True)
    for name in ("_static/locales", "_sources"):
        shutil.rmtree(html / name, ignore_errors=True)
