"""The manual's recipes for plain papermill work as they are written."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from queuelib.locations import ROOT

MANUAL = (ROOT / "docs/notebooks.md").read_text("utf-8")


@pytest.fixture
def desk(tmp_path):
    for folder in ("notebooks", "papermill_runs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("paper"))
    return tmp_path


def test_the_sweep_gathers_one_table_and_one_plot(desk):
    (recipe,) = re.findall(r"(?s)```python\n(.*?)```", MANUAL)
    subprocess.run([sys.executable, "-c", recipe], cwd=desk, check=True)
    gathered = pd.read_csv(desk / "sweep/rates.csv", index_col="short_stay")
    assert gathered.loc[10, "days 141-157"] == pytest.approx(76, abs=0.5)  # as in the paper
    assert gathered["days 141-157"].is_monotonic_decreasing
    assert (desk / "sweep/rates.png").stat().st_size > 10_000
    for stay in gathered.index:
        record = yaml.safe_load((desk / f"sweep/{stay}/parameters_used.yaml").read_text("utf-8"))
        assert record["short_stay"] == stay


def test_papermill_runs_from_a_settings_file(desk):
    (command,) = re.findall(r"(?m)^papermill (.* -f .*)", MANUAL.replace("\\\n", ""))
    subprocess.run([sys.executable, "-m", "papermill", *command.split()], cwd=desk, check=True)
    record = yaml.safe_load((desk / "trial/parameters_used.yaml").read_text("utf-8"))
    assert (record["repeats"], record["seed"]) == (40, 3)
