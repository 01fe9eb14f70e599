"""A run in a clone ends by saying whether it agrees, and changes tracked files only if not."""

import shutil
import subprocess
import sys

from queuelib.locations import ROOT
from tests.runner.test_record import git

# SCALE stands for a processor's rounding, or for a fault.
BODY = """import os

import matplotlib.pyplot as plt
import pandas as pd

value = 0.999 * float(os.environ.get("SCALE", 1))
study.score("near", value, low=0, high=2)
study.score("far", value, low=0, high=2)
figure, axes = plt.subplots()
axes.plot([0, 1], [0, value])
axes.set_ylim(0, 2)
study.figure(figure, "figure_01", f"It reaches {value:.4f}.")
study.table(pd.DataFrame({"value": [value]}), "echo")
study.finish()
"""
PUBLISH = "from queuelib.runner.published import publish; publish()"


def test_git_stays_clean_unless_the_results_differ(toy):
    def reproduce(scale):
        process = toy.start("reproduce", out=toy.root, SCALE=scale)
        said, errors = process.communicate()
        assert process.returncode == 0, errors
        return said.splitlines(), git(toy.root, "status", "--short")

    toy.notebook("first", BODY)
    git(toy.root, "init")
    reproduce("1")
    subprocess.run([sys.executable, "-c", PUBLISH], cwd=toy.root, check=True)
    assert (toy.root / "notebooks/patterson/first.ipynb").exists()
    shutil.copy(ROOT / ".gitignore", toy.root)
    for command in ("add .", "commit --no-gpg-sign -m Test", "clean -dxf"):
        git(toy.root, *command.split())

    said, changed = reproduce("1.0009")
    assert ("agree with those in the published run" in said[-1], changed) == (True, "")

    said, changed = reproduce("1.05")
    assert "table echo, row 2" in "".join(said)
    assert "These figures have changed: figures/patterson/figure_01.png." in said
    assert "paper/tables/patterson/first/echo.csv" in changed
    assert "published" not in changed
    assert "1.04895" in (toy.root / "papermill_runs/paper/claims.csv").read_text("utf-8")

    assert reproduce("1")[1] == ""
