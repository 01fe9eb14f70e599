"""Run the notebooks that `queuelib copy` handed out at a release, and sum up what they save.

An archive holds a release's sources, and the small sizes of its parameter files.
"""

import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import jupytext
import numpy as np
import pandas as pd


def archive(release):
    return zipfile.Path(Path(__file__).with_name(f"copies_{release}.zip"))


def names(release):
    return [name[:-3] for name in archive(release).root.namelist() if name.endswith(".py")]


def run(release, name, checkout, folder):
    """Run a copy in `folder`, in a new process that imports the `queuelib` of `checkout`."""
    source, settings = (archive(release) / f"{name}.{suffix}" for suffix in ("py", "toml"))
    small = tomllib.loads(settings.read_text("utf-8")).get("quick", {}) if settings.exists() else {}
    parameters = small | {"output_dir": "results", "jobs": 1}
    code = []
    for cell in jupytext.reads(source.read_text("utf-8"), "py:percent").cells:
        if cell.cell_type == "code":
            code.append(cell.source)
        if "parameters" in cell.metadata.get("tags", []):
            code += [f"{key} = {value!r}" for key, value in parameters.items()]
    (folder / "mine.py").write_text("\n".join(code), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(checkout), "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "mine.py"], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert list(folder.glob("results/*/*"))


def numbers(folder):
    """Sum up each column of numbers that a run saved, by its table and its name.

    The figure is a mean of absolute values, with weights that rise down the column, so that it
    also moves when rows change places. A claim outside the tables counts as a column.
    """
    columns = {}
    for path in sorted(folder.glob("results/tables/*.csv")):
        columns |= {(path.stem, name): column for name, column in pd.read_csv(path).items()}
    for path in folder.glob("results/claims.csv"):
        claims = pd.read_csv(path)
        for (item, claim), values in claims.groupby(["item", "claim"])["reproduced"]:
            if not item.startswith("Table"):
                columns["claims", f"{item}: {claim}"] = values
    found = {}
    for key, column in columns.items():
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        if len(values := values[np.isfinite(values)]):
            found[key] = np.average(abs(values), weights=np.linspace(1, 2, len(values)))
    return found
