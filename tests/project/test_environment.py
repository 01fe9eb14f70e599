"""The logic of tools/environment.sh, run offline against stand-ins for Python."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STAND_IN = """#!/bin/sh
case "$*" in
  -c*) [ {name} != old ] && echo {name} ;;
  "-m venv"*) echo "venv {name}" >>"$LOG"
    rm -rf "$4"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python" ;;
  *constraints.txt*) echo pinned >>"$LOG"; [ -z "$NO_WHEELS$OFFLINE" ] ;;
  *install*) echo unpinned >>"$LOG"; [ -z "$OFFLINE" ] ;;
esac
"""


@pytest.fixture
def set_up(tmp_path):
    """Run `set_up` in a scratch clone; return its status, its messages and the steps it took."""
    clone, programs, log = tmp_path / "my clone", tmp_path / "programs", tmp_path / "log"
    shutil.copytree(ROOT / "tools", clone / "tools")
    (clone / "pyproject.toml").touch()
    (clone / "constraints.txt").touch()
    programs.mkdir()
    for name in ("python3", "other", "old"):
        (programs / name).write_text(STAND_IN.format(name=name))
        (programs / name).chmod(0o755)

    def run(**variables):
        log.write_text("")
        done = subprocess.run(
            ["bash", "-c", "set -euo pipefail; source tools/environment.sh; set_up test"],
            cwd=clone,
            env={"PATH": f"{programs}:/usr/bin:/bin", "LOG": str(log)} | variables,
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stderr, log.read_text().splitlines()

    return run


def test_the_environment_is_rebuilt_only_for_another_interpreter(set_up, tmp_path):
    assert set_up()[2] == ["venv python3", "pinned"]
    assert set_up() == set_up(PYTHON="python3") == (0, "", [])
    assert set_up(PYTHON="other")[2] == ["venv other", "pinned"]
    assert set_up() == (0, "", [])
    (tmp_path / "my clone/constraints.txt").write_text("numpy==2")
    assert set_up()[2] == ["pinned"]
    (tmp_path / "my clone/.venv/bin/python").unlink()
    assert set_up()[2] == ["venv python3", "pinned"]


@pytest.mark.parametrize("name", ["old", "absent"])
def test_a_named_python_that_will_not_do_is_refused(set_up, name):
    set_up()
    status, message, steps = set_up(PYTHON=name)
    assert (status, steps) == (1, [])
    assert f"PYTHON is '{name}'" in message


def test_without_wheels_unpinned_versions_are_used_and_every_run_says_so(set_up):
    assert set_up(NO_WHEELS="1")[2] == ["venv python3", "pinned", "unpinned"]
    status, message, steps = set_up()
    assert (status, steps) == (0, [])
    assert "holds unpinned versions" in message
    assert "unpinned" not in set_up(PYTHON="other")[1]


def test_a_failed_install_is_tried_again(set_up):
    assert set_up(PYTHON="other", OFFLINE="1")[0] == 1
    assert set_up()[2] == ["venv python3", "pinned"]


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_autocrlf_leaves_scripts_and_data_as_they_are(tmp_path):
    files = [".gitattributes", "reproduce.sh", "test.sh", "tools/environment.sh", "data/jolts.csv"]
    for name in files:
        shutil.copy(ROOT / name, tmp_path)
    for command in ("init", "add .", "checkout-index --all --prefix=clone/"):
        git = ["git", "-c", "core.autocrlf=true", *command.split()]
        subprocess.run(git, cwd=tmp_path, check=True, capture_output=True)
    for name in files:
        assert b"\r" not in (tmp_path / "clone" / Path(name).name).read_bytes()
