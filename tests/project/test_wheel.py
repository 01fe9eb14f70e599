"""The package works when installed outside the checkout, read-only, under a path with a space."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

from queuelib import catalogue

ROOT = Path(__file__).parents[2]
SOURCES = ["queuelib", "notebooks", "data", "papermill_runs/parameters"]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*words, cwd):
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(scratch):
    call(*PIP, "wheel", *OFFLINE, ROOT, cwd=scratch)
    return next(scratch.glob("*.whl"))


def as_git_url(scratch):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    clone = scratch / "clone"
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, clone / folder)
    for file in ["pyproject.toml", "README.md", "LICENSE", ".gitignore"]:
        shutil.copy(ROOT / file, clone)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *identity, *command, cwd=clone)
    return f"git+{clone.as_uri()}"


@pytest.fixture(params=[as_wheel, as_git_url])
def command(request, tmp_path):
    home = tmp_path / "my environment"
    venv.create(home, symlinks=os.name == "posix")
    # The dependencies are borrowed from this environment, so that the test downloads nothing.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (home / "share").symlink_to(Path(sys.prefix, "share"))  # nbconvert's templates
    python = home / "bin" / "python"
    install = [python, *PIP[1:], "install", "--ignore-installed", *OFFLINE]
    call(*install, request.param(tmp_path), cwd=tmp_path)
    assert str(home) in call(python, "-c", "import queuelib; print(queuelib.__file__)", cwd=home)
    call("chmod", "-R", "a-w", packages, cwd=tmp_path)
    yield home / "bin" / "queuelib"
    call("chmod", "-R", "u+w", packages, cwd=tmp_path)


def test_an_installed_package_reproduces_runs_and_copies(command, tmp_path):
    desk = tmp_path / "my desk"
    desk.mkdir()
    call(command, "reproduce", "patterson/lake_erie", "--out", "my results", cwd=desk)
    ours = pd.read_csv(desk / "my results/papermill_runs/paper/claims.csv")
    committed = pd.read_csv(ROOT / "papermill_runs/paper/claims.csv")
    assert list(ours.verdict) == list(committed.verdict[committed.notebook == ours.notebook[0]])

    assert "In plain words" in call(command, "run", "your_data/arrivals", cwd=desk)
    run = desk / "papermill_runs/your_data-arrivals-1"
    assert len(pd.read_csv(run / "tables/estimates.csv")) > 0
    page = (run / "arrivals.html").read_text("utf-8")
    assert "In plain words" in page
    assert "fit_arrivals" not in page
    assert "jolts.csv" in json.loads((run / "manifest.json").read_text())["data"]

    call(command, "copy", "mine", cwd=desk)
    for name in catalogue.names():
        assert (desk / f"mine/{name}.ipynb").stat().st_mode & 0o200
