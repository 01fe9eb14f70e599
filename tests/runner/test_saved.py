"""A reader's saved values change no command's results."""

import shutil

import jupytext
import pytest
from nbformat.v4 import new_code_cell

from queuelib.runner.saved import without_saved_values
from queuelib.study import Study, catalogue
from tests.notebooks.running import save_in_jupyter


@pytest.fixture
def played(tmp_path, monkeypatch):
    """Return a function that edits the parameters cell in a copy of the project's notebooks."""
    shutil.copytree(catalogue.NOTEBOOKS, tmp_path / "notebooks", copy_function=shutil.copy)
    monkeypatch.setattr(catalogue, "NOTEBOOKS", tmp_path / "notebooks")

    def play(name, old, new):
        def edit(cells):
            (cell,) = [cell for cell in cells if "parameters" in cell.metadata.get("tags", [])]
            assert old in cell.source
            cell.source = cell.source.replace(old, new)

        save_in_jupyter(tmp_path / f"notebooks/{name}.ipynb", edit)
        return catalogue.find(name)

    return play


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("patterson/lake_erie", "knots: list[float] = [126, 141,", "knots = [120,"),
        ("patterson/lake_erie", "long_stay: float = 50.0", "long_stay = 20"),
        ("patterson/lake_erie", "decimals: int = 2", "decimals = ("),
        ("fendick_2013/simulation", "draws: int = 100000", "draws: int = 10**4"),
        ("your_data/rates", "data = None  # type: str|None your", 'data = "gone.csv"  # your'),
    ],
)
def test_defaults_and_types_outlive_a_save(played, name, old, new):
    before = catalogue.find(name)
    parameters, sources = before.parameters, [c.source for c in jupytext.read(before.path).cells]
    notebook = played(name, old, new)
    assert new in notebook.path.read_text("utf-8")
    assert notebook.parameters == parameters
    document, saved = without_saved_values(notebook)
    assert [cell.source for cell in document.cells] == sources
    assert saved == [old.split()[0].rstrip(":")]


def test_the_papers_value_is_judged_after_another_was_saved(played):
    notebook = played("patterson/lake_erie", "long_stay: float = 50.0", "long_stay = 20")
    assert Study(notebook.name, {"long_stay": 50.0}).judged
    assert not Study(notebook.name, {"long_stay": 20}).judged


def results(toy):
    run = toy.out / "papermill_runs/paper"
    files = [toy.out / "RESULTS.md", run / "claims.csv", *toy.out.glob("figures/*/*.png")]
    return {path.name: path.read_bytes() for path in files}


def test_a_reproduction_sets_saved_values_aside_and_says_so(toy):
    toy.notebook("first")
    assert "Set aside" not in toy("reproduce").stdout
    before = results(toy)

    def edit(cells):
        cells[1].source = cells[1].source.replace("mean: float = 1.0", "mean = 2 + 3")
        cells.insert(2, new_code_cell("repeats = 3\nprint(repeats)"))

    source = toy.root / "notebooks/patterson/first.py"
    save_in_jupyter(source, edit)
    shutil.copy(source, source.with_name("first-Copy1.py"))
    saved = source.read_text("utf-8")
    done = toy("reproduce")
    assert done.returncode == 0, done.stderr
    assert "Set aside what was saved in patterson/first for mean, repeats" in done.stdout
    assert (results(toy), source.read_text("utf-8")) == (before, saved)

    # What cannot be set aside stops the notebook, and the results stay.
    sweep = new_code_cell("for mean in (2.0, 1.0):\n    twice = 2 * mean")
    save_in_jupyter(source, lambda cells: cells.insert(4, sweep))
    assert "a cell changes a parameter" in toy("reproduce").stderr
    assert results(toy)["claims.csv"] == before["claims.csv"]
