"""The logic of tools/environment.sh, run offline against stand-ins for Python."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BASH = shutil.which("bash")
# All else that the script and the stand-ins call. The PATH holds no more, so no real Python.
UTILITIES = ["cat", "cksum", "cp", "dirname", "ls", "mkdir", "rm", "touch"]
STAND_IN = """#!/bin/sh
case "$*" in
  -c*) [ {name} != old ] && printf '{name}{line_end}' ;;
  "-m venv"*) echo "venv {name}" >>"$LOG"
    rm -rf "$4"; mkdir -p "$4/{folder}"; cp "$0" "$4/{folder}/python" ;;
  *constraints.txt*) echo pinned >>"$LOG"; [ -z "$NO_WHEELS$OFFLINE" ] ;;
  *install*) echo unpinned >>"$LOG"; [ -z "$OFFLINE" ] ;;
esac
"""
# Git Bash finds Scripts/python.exe under the name Scripts/python, so the stand-in has that name.
WINDOWS = {"folder": "Scripts", "line_end": r"\r\n"}
POSIX = {"folder": "bin", "line_end": r"\n"}
STORE_STUB = """#!/bin/sh
echo "Python was not found; run without arguments to install from the Microsoft Store" >&2
exit {status}
"""


def write_program(path, text):
    path.write_text(text)
    path.chmod(0o755)


@pytest.fixture(params=[POSIX, WINDOWS], ids=["posix", "windows"])
def system(request):
    return request.param


@pytest.fixture
def programs(tmp_path, system):
    """The only folder on the PATH."""
    if os.name != "posix" or not BASH:
        pytest.skip("the stand-ins need a POSIX shell")
    folder = tmp_path / "programs"
    folder.mkdir()
    for name in UTILITIES:
        (folder / name).symlink_to(shutil.which(name))
    for name in ("python3", "other", "old"):
        write_program(folder / name, STAND_IN.format(name=name, **system))
    return folder


@pytest.fixture
def set_up(tmp_path, programs):
    """Run `set_up` in a scratch clone; return its status, its messages and the steps it took."""
    clone = tmp_path / "my clone"
    log = tmp_path / "log"
    shutil.copytree(ROOT / "tools", clone / "tools")
    (clone / "pyproject.toml").touch()
    (clone / "constraints.txt").touch()

    def run(then="", **variables):
        log.write_text("")
        done = subprocess.run(
            [BASH, "-c", f"set -euo pipefail; source tools/environment.sh; set_up test; {then}"],
            cwd=clone,
            env={"PATH": str(programs), "LOG": str(log)} | variables,
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stderr, log.read_text().splitlines()

    return run


def test_the_environment_is_rebuilt_only_for_another_interpreter(set_up, system, tmp_path):
    assert set_up()[2] == ["venv python3", "pinned"]
    assert set_up() == set_up(PYTHON="python3") == (0, "", [])
    assert set_up(PYTHON="other")[2] == ["venv other", "pinned"]
    assert set_up() == (0, "", [])
    (tmp_path / "my clone/constraints.txt").write_text("numpy==2")
    assert set_up()[2] == ["pinned"]
    (tmp_path / "my clone/.venv" / system["folder"] / "python").unlink()
    assert set_up()[2] == ["venv python3", "pinned"]


def test_bin_holds_the_programs_of_a_new_environment_and_of_an_old_one(set_up):
    use_bin = '"$bin/python" -m venv --clear "$root/another"'
    assert set_up(then=use_bin)[2] == ["venv python3", "pinned", "venv python3"]
    assert set_up(then=use_bin) == (0, "", ["venv python3"])


def test_a_working_environment_made_without_the_script_is_kept(set_up, system, programs, tmp_path):
    folder = tmp_path / "my clone/.venv" / system["folder"]
    folder.mkdir(parents=True)
    shutil.copy(programs / "python3", folder / "python")
    assert set_up()[2] == ["pinned"]


def test_bin_follows_an_environment_that_changes_its_layout(set_up, system, programs):
    set_up()
    opposite = POSIX if system is WINDOWS else WINDOWS
    write_program(programs / "other", STAND_IN.format(name="other", **opposite))
    assert set_up(PYTHON="other")[2] == ["venv other", "pinned"]
    assert set_up() == (0, "", [])


def test_a_line_ending_does_not_make_another_interpreter(set_up, system, programs):
    set_up()
    for line_end in (r"\n", r"\r\n"):
        same = STAND_IN.format(name="python3", folder=system["folder"], line_end=line_end)
        write_program(programs / "other", same)
        assert set_up(PYTHON="other") == (0, "", [])


@pytest.mark.parametrize("status", [49, 0])  # 49 is the stub's 9009, cut to one byte
def test_the_stores_stub_is_passed_over_for_the_launcher(set_up, system, programs, status):
    for name in ("python3", "python"):
        write_program(programs / name, STORE_STUB.format(status=status))
    assert set_up() == (
        1,
        "Python 3.11 or later is needed: install it, or name it in PYTHON.\n",
        [],
    )
    write_program(programs / "py", STAND_IN.format(name="py", **system))
    assert set_up()[2] == ["venv py", "pinned"]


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
