"""The code that runs is the code that is recorded, and the record changes only with the results."""

import json
import shutil
import subprocess
import sys

import pandas as pd

from queuelib.locations import PACKAGE

WHOSE_CODE = """import pathlib

def whose_code(rng):
    import queuelib
    return [queuelib.__file__, pathlib.Path("relative.txt").read_text()]

found = [whose_code(None), *study.replicate(whose_code, 4, "code")]
pathlib.Path("found.txt").write_text("\\n".join({" ".join(each) for each in found}))
"""
FINISH = """study.score("near", 1, low=0, high=2)
study.score("far", 1, low=0, high=2)
study.finish()
"""


def git(folder, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    return subprocess.check_output(["git", *identity, *words], cwd=folder, text=True)


def entries(out):
    return json.loads((out / "papermill_runs/paper/manifest.json").read_text("utf-8"))["notebooks"]


def test_kernels_and_workers_import_the_runners_package_inside_another_clone(toy):
    toy.notebook("first", WHOSE_CODE + FINISH, parallel=True)
    clone = toy.root / "clone"
    (clone / "queuelib").mkdir(parents=True)
    (clone / "queuelib/__init__.py").write_text("raise ImportError('the edited clone')")
    (clone / "relative.txt").write_text("data")
    script = toy.root / "command.py"  # finds the package beside it, whatever the directory
    script.write_text("import sys, queuelib.runner.cli as cli; sys.exit(cli.main())")
    subprocess.run([sys.executable, script, "reproduce", "--jobs", "2"], cwd=clone, check=True)
    assert (clone / "found.txt").read_text() == f"{toy.root / 'queuelib/__init__.py'} data"


def test_an_edit_during_a_run_is_not_recorded_as_either_code(toy):
    toy.notebook("first", "open('queuelib/added.py', 'w').close()\n" + FINISH)
    assert "changed while patterson/first ran" in toy("reproduce").stderr
    assert entries(toy.out)["patterson/first"]["fingerprint"] == ""


def test_a_fresh_clone_stays_clean_and_resumes_only_what_ran_there(toy):
    toy.notebook("first", parallel=True)
    toy.notebook("other", number=2)
    assert toy("reproduce", "--jobs", "1").returncode == 0
    committed = entries(toy.out)
    shutil.copy(PACKAGE.parent / ".gitignore", toy.out)
    for command in ("init", "add .", "commit --no-gpg-sign -m Test", "clean -dxf"):
        git(toy.out, *command.split())

    # Another patch version of Python, another comment in the library, and other cores.
    with (toy.root / "queuelib/__init__.py").open("a") as file:
        file.write("import platform\nplatform.python_version = lambda: '3.11.99'\n# A comment.\n")
    assert "Skipping" not in toy("reproduce", "patterson/first", "--jobs", "2", "--resume").stdout
    assert git(toy.out, "status", "--short") == ""
    first, other = entries(toy.out).values()
    assert first["fingerprint"] not in ("", committed["patterson/first"]["fingerprint"])
    assert first["seconds"] > 0
    assert (other["fingerprint"], other["versions"], other["claims"]) == ("", {}, 2)
    run = toy.out / "papermill_runs/paper"
    assert "3.11.99" in (run / "manifest.json").read_text("utf-8")
    executed = json.loads((run / "notebooks/patterson/first.ipynb").read_text("utf-8"))
    assert "version" not in executed["metadata"]["language_info"]
    assert "Skipping 1" in toy("reproduce", "patterson/first", "--resume").stdout

    # git, or a person, replaces a table behind the manifest's back.
    (run / "tables/patterson/first/echo.csv").write_text("x\nstale\n")
    assert "Skipping" not in toy("reproduce", "patterson/first", "--resume").stdout
    assert list(pd.read_csv(run / "tables/patterson/first/echo.csv").x) == ["y"]
