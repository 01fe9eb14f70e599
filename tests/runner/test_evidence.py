"""A failure leaves what is needed to understand it, and damaged results are never scored."""

import json
from pathlib import Path

import nbformat
import pytest

from queuelib.errors import InputError
from queuelib.runner.execute import Outcome
from queuelib.runner.store import RunFolder
from tests.runner.conftest import BODY

CRASH = """print("an earlier output")

# %%
import os, sys

print("from Python", file=sys.stderr)
os.write(2, b"from a library")
os.abort()
"""
REFUSAL = """from queuelib import InputError

class OddRow(InputError):
    pass

raise OddRow("row 3 is\\nnegative")
"""


def as_users_notebook(toy):
    (toy.root / "notebooks/your_data").mkdir()
    source = (toy.root / "notebooks/patterson/first.py").read_text("utf-8")
    (toy.root / "notebooks/your_data/first.py").write_text(source)
    return "your_data/first"


def test_bad_input_gives_one_line_and_leaves_nothing(toy):
    toy.notebook("first", REFUSAL)
    refused = toy("run", as_users_notebook(toy))
    assert (refused.returncode, refused.stderr) == (1, "queuelib: row 3 is negative\n")
    assert toy("run", "patterson/first").stderr.splitlines() == [
        "queuelib: patterson/first failed in cell [3]: OddRow: row 3 is negative"
    ]
    assert not list(toy.out.rglob("*.*"))


def test_any_other_value_error_keeps_its_traceback(toy):
    toy.notebook("first", "import numpy as np\nnp.ones(2) + np.ones(3)\n")
    failed = toy("run", as_users_notebook(toy))
    (kept,) = toy.out.rglob("first.ipynb")
    assert failed.returncode == 1
    assert "cell [3]: ValueError: operands" in failed.stderr
    assert str(kept) in failed.stderr
    assert nbformat.read(kept, 4).cells[-1].outputs[0].traceback


@pytest.mark.parametrize("command", ["run", "reproduce"])
def test_a_dead_kernel_leaves_its_cell_the_earlier_outputs_and_its_stderr(toy, command):
    toy.notebook("first", CRASH)
    failed = toy(command, "patterson/first")
    assert failed.returncode == 1
    assert "failed in cell [4]: DeadKernel" in failed.stderr
    (kept,) = toy.out.rglob("first.ipynb")
    earlier, fatal = nbformat.read(kept, 4).cells[-2:]
    assert earlier.outputs[0].text == "an earlier output\n"
    for words in ("from Python", "from a library"):
        assert words in "".join(fatal.outputs[-1].traceback)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (BODY.format(number=1) + "\n# %%\nimport sys\nsys.exit(0)\n", "cell [5]: SystemExit"),
        ("pass\n", "never called study.finish()"),
    ],
    ids=["exit", "unfinished"],
)
def test_leaving_early_is_a_failure(toy, body, reason):
    toy.notebook("first", body)
    failed = toy("reproduce")
    assert (failed.returncode, reason in failed.stderr) == (1, True), failed.stderr


def test_damaged_results_are_named_and_are_mended_by_running_them_again(toy):
    toy.notebook("first")
    toy.notebook("other", number=2)
    assert toy("reproduce").returncode == 0
    run = toy.out / "papermill_runs/paper"
    machine = json.loads((run / "manifest.json").read_text("utf-8"))["machine"]
    assert machine["processor"]
    assert machine["blas"]

    claims, table = run / "claims.csv", run / "tables/patterson/other/echo.csv"
    text = claims.read_text("utf-8")
    scorecard = (toy.out / "RESULTS.md").read_text("utf-8")
    for file, damaged, reason in [
        (table, None, "is missing"),
        (table, "x\nz\n", "is damaged"),
        (claims, None, "is missing"),
        (claims, "".join(text.splitlines(keepends=True)[:-1]), "is damaged"),
        (claims, text[:-30], "not whole"),
        (claims, text.replace("differs", "reproduced"), "is damaged"),
        (claims, f"{text}<<<<<<< HEAD\n", "conflict markers"),
    ]:
        whole = file.read_bytes()
        file.unlink() if damaged is None else file.write_text(damaged)
        with pytest.raises(InputError, match=reason) as refusal:
            RunFolder(run).check(except_for=["patterson/first"])
        assert str(file) in str(refusal.value)
        file.write_bytes(whole)

    claims.write_text(damaged)
    refused = toy("reproduce", "patterson/first")
    assert (refused.returncode, "rerun patterson/other" in refused.stderr) == (2, True)
    assert (toy.out / "RESULTS.md").read_text("utf-8") == scorecard
    assert toy("reproduce", "--resume").returncode == 0
    assert (claims.read_text("utf-8"), (run / "claims.damaged.csv").read_text("utf-8")) == (
        text,
        damaged,
    )


@pytest.mark.parametrize("held", ["tables/toy/b.csv", "figures/toy/a.png", "claims.csv"])
def test_a_file_that_windows_holds_open_costs_no_earlier_result(held, tmp_path, monkeypatch):
    def store(text):
        outputs = tmp_path / text
        claim = "paper,item,claim,published,reproduced,low,high,basis,verdict,note,notebook\n"
        files = dict.fromkeys(["tables/a.csv", "tables/b.csv", "figures/a.png"], text)
        files |= {"captions.json": "{}", "claims.csv": f"{claim},,{text},,,,,,,,toy\n"}
        for name, content in files.items():
            (outputs / name).parent.mkdir(parents=True, exist_ok=True)
            (outputs / name).write_text(content)
        outcome = Outcome(nbformat.v4.new_notebook(), 1.0, None)
        return folder.store("toy", {"parameters": {}}, outcome, outputs)

    def refusing(move):
        def attempt(source, target):
            if any((folder.path / held).is_relative_to(path) for path in (source, target)):
                raise PermissionError(13, "Access is denied", str(source))
            return move(source, target)

        return attempt

    def results():
        return {path: path.read_text("utf-8") for path in folder.path.rglob("*.[cp][sn][vg]")}

    folder = RunFolder(tmp_path / "run")
    assert store("old")
    before = results()
    with monkeypatch.context() as windows:
        for name in ("rename", "replace"):
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        assert not store("new")
    assert (results(), len(before)) == (before, 4)
    assert "Close any program" in RunFolder(folder.path).manifest["failed"]["toy"]
    RunFolder(folder.path).check()
    assert store("newer")
    assert not folder.manifest["failed"]
