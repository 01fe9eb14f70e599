"""Imports run one way, and the pages that state results agree with the committed run."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest

from queuelib.compat import IN_TOOLKIT, MOVED, PLACES
from queuelib.locations import PACKAGE, PUBLISHED_RUN
from queuelib.runner import scorecard
from queuelib.runner.agreement import compare
from queuelib.runner.results import Results
from queuelib.runner.store import RunFolder
from queuelib.study import catalogue
from queuelib.study.claims import JOINT, PATTERN, WHOLE, item_of, load_claims, name_of

ROOT = PACKAGE.parent
RUN = RunFolder(ROOT / "papermill_runs/paper")
RELEASED = [*MOVED, *IN_TOOLKIT, *PLACES]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "figures/README.md"]


def imports(path):
    """The modules that a file imports, at any depth, and the names that it takes from them."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names |= {prefix + alias.name for alias in node.names}
    return names


def parts_used(paths):
    names = {name for path in paths for name in imports(path) if name.startswith("queuelib.")}
    return {re.match(r"queuelib\.((toolkit\.)?\w+)", name)[1] for name in names}


ESTIMATORS, READING = "toolkit.estimators", "toolkit.reading"


@pytest.mark.parametrize(
    ("package", "allowed"),
    [
        ("papers", set()),
        ("study", {"summary"}),
        ("runner", {"study"}),
        (ESTIMATORS, {"papers", "summary"}),
        (READING, {ESTIMATORS}),
        ("toolkit.your_data", {"papers", "summary", "study", ESTIMATORS, READING}),
    ],
)
def test_imports_run_one_way(package, allowed):
    used = parts_used(PACKAGE.joinpath(*package.split(".")).rglob("*.py"))
    assert used <= {package, "arguments", "compat", "errors", "locations", *allowed}


def test_the_papers_know_nothing_of_tables_or_plots():
    names = {name for path in (PACKAGE / "papers").rglob("*.py") for name in imports(path)}
    assert not {name.split(".")[0] for name in names} & {"pandas", "matplotlib", "seaborn"}


@pytest.mark.parametrize("paper", catalogue.PAPERS)
def test_a_papers_notebooks_need_only_the_small_helper(paper):
    for path in (ROOT / "notebooks" / paper).glob("*.py"):
        for_own_files = {READING} if path.stem == "job_openings" else set()
        assert parts_used([path]) == {"papers", "study", *for_own_files}


def test_the_project_uses_no_released_path():
    sources = [*PACKAGE.rglob("*.py"), *ROOT.glob("notebooks/**/*.py")]
    used = {f"{name}." for path in sources for name in imports(path)}
    assert not {name for name in used for old in RELEASED if name.startswith(f"queuelib.{old}.")}


def test_the_committed_run_is_the_published_one():
    RUN.check()
    assert compare(Results(RUN.path), Results(PUBLISHED_RUN)).agreeing == catalogue.names()


def test_the_committed_run_is_whole_and_at_the_papers_setting():
    assert list(RUN.notebooks) == catalogue.names()
    assert not RUN.manifest["failed"]
    printed = [c for name in catalogue.names() for c in load_claims(name) if c.basis != "input"]
    scored = [row["published"].lstrip("'") for row in RUN.claims if row["claim"] not in WHOLE]
    assert scored == [claim.published for claim in printed]
    assert {row["verdict"] for row in RUN.claims} == {"reproduced", "differs"}


@pytest.mark.parametrize(
    ("paper", "tables", "figures"),
    [("fendick_2013", 12, 22), ("prieger", 3, 1), ("patterson", 4, 0), ("nelgabatz", 1, 6)],
)
def test_every_table_and_figure_is_made(paper, tables, figures):
    entries = [entry for name, entry in RUN.notebooks.items() if name.startswith(paper)]
    made = {item_of(file) for entry in entries for file in [*entry["tables"], *entry["figures"]]}
    expected = [f"Table {n + 1}" for n in range(tables)]
    assert made - {""} == {*expected, *(f"Figure {n + 1}" for n in range(figures))}


def test_every_simulated_table_is_tested_jointly_and_plotted():
    cells = [row for row in RUN.claims if "Table" in row["item"] and row["claim"] != PATTERN]
    sampled = [row for row in cells if row["basis"] == "sampling"]
    tables = {(row["notebook"], row["item"]) for row in sampled}
    assert tables == {(row["notebook"], row["item"]) for row in sampled if row["claim"] == JOINT}
    for notebook, item in tables:
        assert f"{name_of(item)}_ranges" in RUN.notebooks[notebook]["figures"]


def test_the_gallery_holds_each_figure_once_and_no_other():
    shown = re.findall(r"\]\((\S+\.png)\)", (ROOT / "figures/README.md").read_text("utf-8"))
    files = [path.relative_to(ROOT / "figures") for path in ROOT.glob("figures/*/*.png")]
    assert sorted(map(Path, shown)) == sorted(f for f in files if not f.stem.endswith("_ranges"))
    numbered = [bool(item_of(Path(path).stem)) for path in shown]
    assert numbered == sorted(numbered, reverse=True)


def test_every_table_figure_and_notebook_is_two_clicks_from_the_readme():
    def linked(page):
        links = re.findall(r"\]\((?!https:|#)([^)#\s]+)", page.read_text("utf-8"))
        return {(page.parent / link).resolve() for link in links}

    pages = [page for page in linked(ROOT / "README.md") if page.suffix == ".md"]
    reached = set().union(*map(linked, pages))
    kinds = ["figures/*/*.png", "papermill_runs/paper/tables/**/*.csv", "notebooks/*/*.ipynb"]
    assert not {path for kind in kinds for path in ROOT.glob(kind)} - reached


def test_the_readme_opens_as_the_book_does():
    opening = scorecard.render("opening.md.j2", RUN, notebook="notebooks/{}.ipynb".format)
    readme = (ROOT / "README.md").read_text("utf-8")
    places = [readme.find(paragraph) for paragraph in opening.strip().split("\n\n")]
    assert places[0] == 0
    assert places == sorted(places)


@pytest.mark.parametrize("page", ["README.md", "RESULTS.md"])
def test_the_headline_is_the_committed_runs(page):
    assert scorecard.headline(RUN).splitlines()[0] in " ".join(
        (ROOT / page).read_text("utf-8").split()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:|#)([^)#\s]+)", page.read_text("utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]


@pytest.mark.parametrize(
    ("sentence", "table", "row", "column"),
    [
        ("R² of {:.2f} falls", "jobs_forecast/jobs_r_squared", "DM, flows", "in sample"),
        ("falls to {:.2f}", "jobs_forecast/jobs_r_squared", "DM, flows", "unseen, from July 2013"),
        ("scores {:.2f}", "jobs_forecast/jobs_r_squared", "naive", "unseen, from July 2013"),
        ("{:,.0f} per 100 m³ if larvae stay 10", "input_curve/lake_erie_totals", 10, "total"),
        ("{:,.0f} if they stay 2,", "input_curve/lake_erie_totals", 2, "total"),
    ],
)
def test_the_readmes_figures_are_the_committed_runs(sentence, table, row, column):
    value = pd.read_csv(RUN.path / f"tables/beyond/{table}.csv", index_col=0).loc[row, column]
    assert sentence.format(value) in (ROOT / "README.md").read_text("utf-8")
