"""The book of the committed notebooks and docs has no warning and no broken link."""

import re
import shutil

import pytest

import queuelib
from queuelib.locations import ROOT
from queuelib.runner import scorecard
from queuelib.runner.book import build
from queuelib.runner.store import RunFolder
from queuelib.study import catalogue
from tests.runner.pages import broken_links, cell_at


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The run as a fresh clone has it."""
    path = tmp_path_factory.mktemp("paper")
    for name in ("claims.csv", "contents.json"):
        shutil.copy(ROOT / "papermill_runs/paper" / name, path)
    shutil.copytree(ROOT / "papermill_runs/paper/tables", path / "tables")
    return RunFolder(path)


@pytest.fixture(scope="module")
def book(folder):
    return build.write(folder, ROOT)


def page(book, name):
    return (book.first_page.parent / f"{name}.html").read_text("utf-8")


def test_sphinx_has_no_warning(book):
    assert book.warnings == ""


def test_every_link_and_anchor_leads_somewhere(book):
    assert not broken_links(book.first_page.parent)


def test_it_holds_no_path_of_this_machine(book, folder):
    for path in book.first_page.parent.rglob("*.*"):
        assert not [own for own in (ROOT, folder.path) if bytes(own) + b"/" in path.read_bytes()]


def test_the_chapters_go_in_the_papers_order(book):
    names = [name for name in catalogue.names() if name.partition("/")[0] in catalogue.PAPERS]
    assert set(catalogue.SECTIONS) == set(names)
    listed = re.findall(r'toctree-l1[^>]*><a [^>]*href="(\S+)\.html"', page(book, "index"))
    assert [name for name in listed if name in names] == list(catalogue.SECTIONS)
    assert listed[0] == "start_here"
    assert set(listed) >= set(catalogue.names())


def test_every_verdict_and_item_leads_to_a_cell_that_computes(book, folder):
    verdicts = re.findall(r'<td><a href="(\S+#cell-\d+)">', page(book, "claims"))
    tiles = re.findall(r'<a href="(\S+#cell-\d+)" title=', page(book, "index"))
    assert (len(verdicts), len(tiles)) == (len(folder.claims), len(scorecard.items(folder)))
    for address in {*verdicts, *tiles}:
        assert "(" in cell_at(book.first_page.parent, address)


def test_the_api_page_has_every_public_name_and_the_results(book):
    documented = re.findall(r'id="queuelib\.([\w.]+)"', page(book, "docs/api"))
    assert set(documented) >= set(queuelib.__all__)
    assert len([name for name in documented if name.endswith(".trusted")]) >= 4
