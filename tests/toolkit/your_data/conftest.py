"""Run a notebook's cells in this process, on a file that the test writes."""

import warnings
from functools import cache

import jupytext
import matplotlib.pyplot as plt
import pytest

from queuelib.study import Study, catalogue
from queuelib.toolkit.your_data import odd_rows


@cache
def _cells(name):
    cells = jupytext.read(catalogue.find(f"your_data/{name}").path).cells
    return [compile(cell.source, name, "exec") for cell in cells if cell.cell_type == "code"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that runs a notebook on a frame or a text, and gives its variables."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    draw = Study.figure

    def run_notebook(name, content=None, **parameters):
        if content is not None:
            text = content if isinstance(content, str) else content.to_csv(index=False)
            (tmp_path / "my data.csv").write_text(text, encoding="utf-8")
            parameters["data"] = "my data.csv"
        # Rendering is most of a run's time, so only the runs that save their figures do it.
        monkeypatch.setattr(Study, "figure", draw if "output_dir" in parameters else print)
        defaults, *cells = _cells(name)
        variables = {}
        with warnings.catch_warnings(), plt.rc_context():
            exec(defaults, variables)
            variables |= parameters
            for cell in cells:
                exec(cell, variables)
        plt.close("all")
        return variables

    return run_notebook


@pytest.fixture
def _no_row_spared(monkeypatch):
    """Refuse even one odd row, so that a test can read the message of each kind."""
    monkeypatch.setattr(odd_rows, "FEWEST_ROWS", float("inf"))
