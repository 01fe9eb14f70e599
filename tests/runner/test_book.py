"""The book and the gallery of toy runs: whole, linked, and never stale without saying so."""

import re
import shutil
from base64 import b64decode

import nbformat
import pytest

from queuelib.runner import scorecard
from queuelib.runner.book import build
from queuelib.runner.book.chapters import COMMITTED, EARLIER, chapter, executed_copy
from queuelib.runner.store import RunFolder
from tests.runner.conftest import BODY
from tests.runner.pages import broken_links, cell_at

IN_CELLS = """study.score("far", 1, low=0, high=2)

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

study.figure(plt.figure(), "figure_01", "A caption with <b>, {sub}`x`, *stars* and $5 or $6.")

# %%
study.score("near", 1, low=0, high=2)

# %%
study.finish()
"""
DOC = """# Notes

It costs $5 or $6. See [a heading](#its-15-heading), [the toy](../notebooks/patterson/first.ipynb),
[the scorecard](../RESULTS.md#single-claims), [code](../queuelib/locations.py) and [none](gone.md).

## It's 1.5: `heading`
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_batch_writes_a_book_whose_verdicts_lead_to_their_cells(toy, monkeypatch):
    toy.notebook("first", IN_CELLS)
    (toy.root / "docs").mkdir()
    (toy.root / "docs/notes.md").write_text(DOC)
    toy.build_books()
    done = toy("reproduce", "--jobs", "2")
    assert done.returncode == 0, done.stderr
    report = toy.out / "papermill_runs/paper/report"
    assert str(report / "index.html") in done.stdout
    assert not broken_links(report)
    assert not [path for path, held in contents(report).items() if bytes(toy.root) in held]

    def page(name):
        return (report / f"{name}.html").read_text("utf-8")

    verdicts = {
        text: link for link, text in re.findall(r'<td><a href="(.*?)">([^<]+)', page("claims"))
    }
    assert 'score("near"' in cell_at(report, verdicts["reproduced"])
    assert 'score("far"' in cell_at(report, verdicts["≠ differs"])
    (tile,) = re.findall(r'href="(\S+)" title="Patterson, Figure 1', page("index"))
    assert "study.figure(" in cell_at(report, tile)
    assert re.findall("Show the [a-z ]+", page("patterson/first")) == [
        "Show the default parameters",
        "Show the code",
    ]
    assert build.MATHJAX in page("patterson/first")
    (link,) = re.findall("<a [^>]*>Download", page("patterson/first"))
    assert 'download="first.ipynb"' in link
    offered = nbformat.reads(b64decode(re.search('base64,([^"]+)', link)[1]).decode(), 4)
    assert 'score("near"' in "".join(cell.source for cell in offered.cells)
    assert not any(cell.get("outputs") for cell in offered.cells)
    assert '"Patterson ' in (report / "searchindex.js").read_text("utf-8").split('"titles"')[1]
    assert "did not run" not in page("index") + page("patterson/first")
    assert "A caption with &lt;b&gt;, {sub}`x`, *stars* and $5 or $6." in page("figures/index")
    assert "It costs $5 or $6." in page("docs/notes")
    assert re.findall(r'href="(\S+)">(?:a heading|the toy|code|none)<', page("docs/notes")) == [
        "#its-15-heading",
        "../patterson/first.html",
        "../files/queuelib/locations.py.txt",
    ]

    # A build that fails at its very end leaves the last book, and nothing else.
    before = contents(toy.out)
    monkeypatch.setattr(build, "_run_sphinx", lambda sources, html, cores: html.mkdir())
    monkeypatch.setattr(build, "_trim", lambda html: 1 / 0)
    monkeypatch.setattr("queuelib.runner.book.sources.ROOT", toy.root)
    with pytest.raises(ZeroDivisionError):
        build.write(RunFolder(report.parent), toy.out)
    assert contents(toy.out) == before


def test_a_quick_run_has_a_book_without_outcomes(toy):
    toy.notebook("first")
    toy.build_books()
    assert toy("reproduce", "--quick").returncode == 0
    report = toy.out / "papermill_runs/quick/report"
    assert not broken_links(report)
    assert "overview" not in (report / "index.html").read_text("utf-8")
    assert "figure_01.png" in (report / "figures/index.html").read_text("utf-8")


def test_a_partial_run_after_a_pull_brings_nothing_stale_back(toy):
    toy.notebook("first")
    toy.notebook("other", number=2)
    assert toy("reproduce").returncode == 0
    run, figures = toy.out / "papermill_runs/paper", toy.out / "figures/patterson"
    overview = (toy.out / "figures/overview.png").read_bytes()
    (figures / "figure_02.png").write_text("pulled")
    (figures / "mine.png").write_text("mine")
    toy.notebook("first", BODY.format(number=3))
    assert toy("reproduce", "patterson/first").returncode == 0
    assert sorted(path.stem for path in figures.iterdir()) == ["figure_02", "figure_03", "mine"]
    assert (figures / "figure_02.png").read_text("utf-8") == "pulled"
    assert (toy.out / "figures/overview.png").read_bytes() != overview

    def shown():
        folder = RunFolder(run)
        (section,) = scorecard.sections(folder)
        cells = chapter(
            *executed_copy(folder, toy.out, "patterson/other"), section["notebooks"][1]
        ).cells
        return "\n".join(cell.source for cell in cells)

    pulled = shutil.copytree(run / "notebooks", toy.out / "notebooks") / "patterson/other.ipynb"
    pulled.write_text(pulled.read_text("utf-8").replace("Reproduces", "Pulled"))
    assert (EARLIER in shown(), "Pulled" in shown()) == (True, False)
    (run / "tables/patterson/other/echo.csv").write_text("x\npulled\n")
    assert (COMMITTED in shown(), "Pulled" in shown()) == (True, True)
