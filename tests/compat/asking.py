"""Ask whichever `queuelib` is first on the path for its answers, using only what is released."""

import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
import pandas as pd

from tests.compat import ordinary

LIMITS = ["estimate", "lower", "upper"]
MAIN_ROWS = {
    "censored_demand": "total unmet demand$",
    "rates": "arrivals per|mean stay in",
    "arrivals": "total arrivals$",
    "sojourn": "mean$|50%$",
}


def routes(name):
    """Return the ways in which a case can be asked."""
    case = ordinary.CASES[name]
    return [route for route, way in [("function", case.call), ("command", case.notebook)] if way]


def ask(name, route, folder, seed=0, **more):
    """Return the estimate and limits of each main quantity. `more` are notebook parameters."""
    import queuelib

    case, path = ordinary.CASES[name], ordinary.write(name, folder)
    if route == "function":
        with warnings.catch_warnings(action="ignore"):
            found = case.call(queuelib, queuelib.read_table(path), seed)
        return {quantity: [float(value) for value in row] for quantity, row in found.items()}
    source = Path(queuelib.__file__).parents[1] / f"notebooks/your_data/{case.notebook}.py"
    parameters = case.parameters | more | {"data": str(path), "seed": seed}
    execute(source.read_text("utf-8"), parameters, folder)
    return main_rows(case.notebook, folder / "results")


def execute(source, parameters, folder):
    """Run a notebook's cells in this process, so that they save their tables under `results`."""
    variables = {"__name__": "__main__"}
    with (
        chdir(folder),
        redirect_stdout(None),
        warnings.catch_warnings(action="ignore"),
        plt.rc_context(),
        mock.patch.object(plt.Figure, "savefig"),  # rendering is most of a small run's time
    ):
        try:
            for cell in jupytext.reads(source, "py:percent").cells:
                if cell.cell_type == "code":
                    exec(cell.source, variables)
                if "parameters" in cell.metadata.get("tags", []):
                    if unknown := parameters.keys() - variables.keys():
                        raise ValueError(f"no such parameters: {sorted(unknown)}")
                    variables |= parameters | {"output_dir": "results", "jobs": 1}
        finally:
            plt.close("all")


def main_rows(notebook, results):
    """Read the main rows of the estimates that a run saved. Their labels include the unit."""
    (path,) = results.rglob("estimates.csv")
    table = pd.read_csv(path)
    labels = table.iloc[:, 0]
    table = table[labels.str.match(MAIN_ROWS[notebook])]
    if notebook == "sojourn":
        labels = labels + " " + table.columns[0]
    if notebook == "rates":
        labels = (labels + ": " + table["when"]).str.removesuffix(": always")
    return dict(zip(labels[table.index], table[LIMITS].to_numpy(float).tolist(), strict=True))
