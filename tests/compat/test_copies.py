"""The notebooks that `queuelib copy` handed out at each release still run, unedited.

An archive holds a release's sources, and the small sizes of its parameter files.
"""

import importlib
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import jupytext
import pytest

from queuelib.compat import MOVED
from queuelib.locations import PACKAGE

ARCHIVES = {path.stem: zipfile.Path(path) for path in Path(__file__).parent.glob("copies_*.zip")}
COPIES = [
    (release, name.removesuffix(".py"))
    for release, archive in sorted(ARCHIVES.items())
    for name in archive.root.namelist()
    if name.endswith(".py")
]


@pytest.mark.parametrize(("release", "name"), COPIES)
def test_a_copy_runs(release, name, tmp_path):
    archive = ARCHIVES[release]
    settings = archive / f"{name}.toml"
    small = tomllib.loads(settings.read_text("utf-8")).get("quick", {}) if settings.exists() else {}
    parameters = small | {"output_dir": "results", "jobs": 1}
    code = []
    for cell in jupytext.reads((archive / f"{name}.py").read_text("utf-8"), "py:percent").cells:
        if cell.cell_type == "code":
            code.append(cell.source)
        if "parameters" in cell.metadata.get("tags", []):
            code += [f"{key} = {value!r}" for key, value in parameters.items()]
    (tmp_path / "mine.py").write_text("\n".join(code), "utf-8")
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent), "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "mine.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("results/*/*"))


def test_every_released_path_leads_somewhere():
    assert len(COPIES) == 48
    for path, homes in MOVED.items():
        released = importlib.import_module(f"queuelib.{path}")
        for home in homes:
            if " = " in home:
                assert hasattr(released, home.partition(" = ")[0])
            else:
                importlib.import_module(f"queuelib.{home}")
        assert not hasattr(released, "no_such_name")


def test_a_released_path_into_the_toolkit_gives_the_same_module():
    from queuelib.estimators.rates import fit

    from queuelib.toolkit.estimators.rates import fit as moved

    assert fit is moved is importlib.import_module("queuelib.estimators.rates.fit")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("queuelib.estimators.no_such_module")
