"""The package works when installed outside the checkout, read-only, under a path with a space."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from queuelib.study import catalogue
from tests.runner.pages import broken_links

ROOT = Path(__file__).parents[2]
PAGES = ["docs", "README.md", "CITATION.cff"]
RUNS = ["papermill_runs/parameters", "papermill_runs/published"]
SOURCES = ["queuelib", "notebooks", "data", *RUNS, *PAGES]
BUILD_FILES = ["pyproject.toml", "LICENSE", ".gitignore", "tools/build_hook.py"]
STRAYS = [
    "patients.csv",
    "data/patients.csv",
    "docs/patients.md",
    "data/published/patterson/patients.csv",
    "notebooks/your_data/patients.py",
    "notebooks/your_data/patients.ipynb",
    "papermill_runs/parameters/patients.paper.yaml",
    "papermill_runs/published/tables/patients.csv",
    "queuelib/patients.csv",
]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*words, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    command = list(map(str, words))
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(scratch):
    call(*PIP, "wheel", *OFFLINE, ROOT, cwd=scratch)
    return next(scratch.glob("*.whl"))


def tracked(*folders):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    return call("git", "ls-files", *folders, cwd=ROOT).splitlines()


def small_clone(scratch):
    clone = scratch / "clone"
    for name in tracked(*SOURCES, *BUILD_FILES):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, clone / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *identity, *command, cwd=clone)
    return clone


def as_git_url(scratch):
    return f"git+{small_clone(scratch).as_uri()}"


def build(source, target):
    call(sys.executable, "-m", "hatchling", "build", "--target", target, cwd=source)
    return next(source.glob("dist/*.whl" if target == "wheel" else "dist/*.tar.gz"))


@pytest.mark.parametrize("origin", ["checkout", "archive", "sdist"])
def test_a_build_holds_all_of_the_projects_files_and_no_others(origin, tmp_path):
    source = small_clone(tmp_path)
    if origin == "archive":
        shutil.rmtree(source / ".git")
    elif origin == "sdist":
        shutil.unpack_archive(build(source, "sdist"), tmp_path, filter="data")
        (source,) = tmp_path.glob("queue_inference-*")
    else:
        (source / "queuelib/patients.py").touch()
    for name in STRAYS:
        (source / name).touch()

    with zipfile.ZipFile(build(source, "wheel")) as wheel:
        packed = [name for name in wheel.namelist() if ".dist-info/" not in name]
    packed = {name.removeprefix("queuelib/bundled/") for name in packed}
    assert packed == set(tracked(*SOURCES)), "list new notebooks, data and docs in pyproject.toml"
    with tarfile.open(build(source, "sdist")) as sdist:
        packed = {name.partition("/")[2] for name in sdist.getnames()}
    assert packed == {*tracked(*SOURCES, *BUILD_FILES), "PKG-INFO"}


@pytest.fixture(params=[as_wheel, as_git_url])
def command(request, tmp_path):
    home = tmp_path / "my environment"
    venv.create(home, symlinks=os.name == "posix")
    # The dependencies are borrowed from this environment, so that the test downloads nothing.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    programs = Path(sysconfig.get_path("scripts", "venv", {"base": home}))
    python = programs / "python"
    install = [python, *PIP[1:], "install", "--ignore-installed", *OFFLINE]
    call(*install, request.param(tmp_path), cwd=tmp_path)
    assert str(home) in call(python, "-c", "import queuelib; print(queuelib.__file__)", cwd=home)
    call("chmod", "-R", "a-w", packages, cwd=tmp_path)
    yield programs / "queuelib"
    call("chmod", "-R", "u+w", packages, cwd=tmp_path)


def test_an_installed_package_reproduces_runs_and_copies(command, tmp_path):
    desk = tmp_path / "my desk"
    (desk / "queuelib").mkdir(parents=True)
    (desk / "queuelib/__init__.py").write_text("raise ImportError('an edited clone')")
    call(command, "reproduce", "patterson/lake_erie", "--out", "my results", cwd=desk)
    ours = pd.read_csv(desk / "my results/papermill_runs/paper/claims.csv")
    committed = pd.read_csv(ROOT / "papermill_runs/paper/claims.csv")
    assert list(ours.verdict) == list(committed.verdict[committed.notebook == ours.notebook[0]])
    assert "agree with" in call(command, "compare", "my results/papermill_runs/paper", cwd=desk)
    report = desk / "my results/papermill_runs/paper/report"
    assert not broken_links(report)
    assert 'id="queuelib.fit_sojourn"' in (report / "docs/api.html").read_text("utf-8")

    assert "What was read" in call(command, "run", "your_data/arrivals", cwd=desk)
    run = desk / "papermill_runs/your_data-arrivals-1"
    assert len(pd.read_csv(run / "tables/estimates.csv")) > 0
    page = (run / "arrivals.html").read_text("utf-8")
    assert "What was read" in page
    assert "fit_arrivals" not in page
    assert "jolts.csv" in json.loads((run / "manifest.json").read_text("utf-8"))["data"]

    call(command, "copy", "mine", cwd=desk)
    for name in catalogue.names():
        assert (desk / f"mine/{name}.ipynb").stat().st_mode & 0o200
