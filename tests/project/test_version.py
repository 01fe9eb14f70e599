"""pip keeps an installed copy that has the same version, so changed code needs a higher one."""

import shutil
import subprocess
import tomllib

import pytest
import yaml
from packaging.version import Version

from queuelib.locations import PACKAGE
from tests.compat.releases import RELEASES

ROOT = PACKAGE.parent
RUNS = ["papermill_runs/parameters", "papermill_runs/published"]
SHIPPED = ["queuelib", "notebooks", "data", *RUNS, "pyproject.toml"]

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")


def git(root, *words):
    command = ["git", "--git-dir", ".git", *words]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout


def version(root):
    return tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]["version"]


def hidden_changes(root, commit, released):
    """List the shipped files that differ from a release's, unless the version is higher."""
    changed = git(root, "diff", "--name-only", commit, "--", *SHIPPED).splitlines()
    return [] if Version(version(root)) > Version(released) else changed


@needs_git
def test_the_version_has_risen_if_the_code_has_changed_since_the_last_release():
    commit, released = list(RELEASES.items())[-1]
    try:
        git(ROOT, "cat-file", "-e", commit)
    except subprocess.CalledProcessError:
        pytest.skip("this copy lacks the history of the last release")
    assert not hidden_changes(ROOT, commit, released), (
        "raise the version in pyproject.toml and CITATION.cff"
    )


@needs_git
def test_a_change_under_the_same_version_is_noticed(tmp_path):
    (tmp_path / "queuelib").mkdir()
    (tmp_path / "queuelib/fit.py").write_text("answer = 1")
    (tmp_path / "notes.txt").write_text("not shipped")
    (tmp_path / "pyproject.toml").write_text('project.version = "1.9.0"')
    git(tmp_path, "init")
    git(tmp_path, "--work-tree", ".", "add", ".")
    release = git(tmp_path, "write-tree").strip()

    (tmp_path / "notes.txt").write_text("edited")
    assert not hidden_changes(tmp_path, release, "1.9.0")
    (tmp_path / "queuelib/fit.py").write_text("answer = 22")
    assert hidden_changes(tmp_path, release, "1.9.0") == ["queuelib/fit.py"]
    (tmp_path / "pyproject.toml").write_text('project.version = "1.8.0"')
    assert hidden_changes(tmp_path, release, "1.9.0")
    (tmp_path / "pyproject.toml").write_text('project.version = "1.10.0"')
    assert not hidden_changes(tmp_path, release, "1.9.0")


def test_the_citation_gives_the_same_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == version(ROOT)
