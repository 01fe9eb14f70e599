import json
import os
import shutil
import signal
import socket
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

from queuelib.runner.store import RunFolder
from tests.runner.conftest import needs_posix

HANG = """import os, pathlib, time

def wait(rng):
    pathlib.Path(f"{os.getpid()}.worker").touch()
    time.sleep(600)

study.replicate(wait, 2, "wait")
"""


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_batch_scores_resumes_and_survives_a_failure(toy):
    toy.notebook("first", parallel=True)
    toy.notebook("other", number=2)
    done = toy("reproduce", "--jobs", "2")
    assert done.returncode == 0, done.stderr
    run = toy.out / "papermill_runs/paper"
    claims = pd.read_csv(run / "claims.csv")
    assert ",".join(claims) == (
        "paper,item,claim,published,reproduced,low,high,basis,verdict,note,notebook,strength,cause,"
        "borderline"
    )
    assert list(claims.verdict) == ["reproduced", "differs"] * 2
    assert claims.low[0] == claims.low[2]  # two workers, and none
    results = (toy.out / "RESULTS.md").read_text("utf-8")
    assert "2 pass a strong test, 0 pass only a weak one, and 2 differ" in results
    assert "a misprint" in results
    assert (toy.out / "figures/patterson/figure_02.png").exists()
    assert not any(str(toy.root).encode() in content for content in snapshot(run).values())

    # A broken notebook is rerun, and keeps its earlier results; the other is skipped.
    toy.notebook("first", "1 / 0\n")
    failed = toy("reproduce", "--resume")
    assert failed.returncode == 1
    assert "Skipping 1" in failed.stdout
    assert "patterson/first failed in cell [3]: ZeroDivisionError" in failed.stderr
    assert "Traceback" not in failed.stderr
    pd.testing.assert_frame_equal(pd.read_csv(run / "claims.csv"), claims)
    assert (run / "tables/patterson/first/echo.csv").exists()
    assert "first failed" in (toy.out / "RESULTS.md").read_text("utf-8")


def test_a_quick_run_judges_nothing_and_goes_on_after_a_failure(toy):
    toy.notebook("first", "raise ValueError('no')\n")
    toy.notebook("other")
    assert toy("reproduce", "patterson", "--quick", "--jobs", "1").returncode == 1
    claims = pd.read_csv(toy.out / "papermill_runs/quick/claims.csv")
    assert list(claims.verdict) == ["not judged"] * 2
    assert [path.name for path in toy.out.iterdir()] == ["papermill_runs"]


def test_a_run_folder_of_format_1_keeps_its_rows(toy):
    stored = Path(__file__).with_name("format_1")
    run = shutil.copytree(stored, toy.out / "papermill_runs/paper")
    toy.notebook("other", number=2)
    toy.build_books()
    assert toy("reproduce", "patterson/other").returncode == 0
    assert "patterson/first" in (run / "report/results.html").read_text("utf-8")
    old, new = (pd.read_csv(path / "claims.csv", dtype=str).fillna("") for path in (stored, run))
    pd.testing.assert_frame_equal(new.loc[old.index, old.columns], old)
    assert list(new.strength + new.cause) == ["strong", "conjectured", "strong", "established"]
    before, after = (
        json.loads((path / "manifest.json").read_text("utf-8")) for path in (stored, run)
    )
    assert (before["format"], after["format"]) == (1, 3)
    kept = after["notebooks"]["patterson/first"]
    assert kept.items() >= before["notebooks"]["patterson/first"].items()
    assert kept["data"] == before["data"] != after["data"]

    (run / "manifest.json").write_text('{"format": 4}')
    assert "later release" in toy("reproduce").stderr


def test_a_run_folder_of_format_2_keeps_its_rows_and_its_files(toy):
    stored = Path(__file__).with_name("format_2")
    run = shutil.copytree(stored, toy.out / "papermill_runs/paper")
    assert RunFolder(run).is_intact("patterson/first")
    toy.notebook("other", number=2)
    assert toy("reproduce", "patterson/other").returncode == 0
    old, new = (pd.read_csv(path / "claims.csv", dtype=str).fillna("") for path in (stored, run))
    pd.testing.assert_frame_equal(new.loc[old.index, old.columns], old)
    assert list(new.borderline[old.index]) == ["True", "False"]
    folder = RunFolder(run)
    assert (folder.manifest["format"], folder.is_intact("patterson/first")) == (3, True)


def test_run_keeps_text_as_text_and_uses_its_own_kernel(toy):
    toy.notebook("first")
    stranger = toy.root / "jupyter/kernels/python3"
    stranger.mkdir(parents=True)
    (stranger / "kernel.json").write_text('{"argv": ["false"], "display_name": "x"}')
    (toy.out / "papermill_runs/patterson-first-1").mkdir(parents=True)
    text = "=1+\"a'\\n <b>$x$ {y} é"
    words = ["-p", "text", text, "-p", "mean", "-1e-3"]
    done = toy("run", "patterson/first", *words, JUPYTER_PATH=str(toy.root / "jupyter"))
    assert done.returncode == 0, done.stderr
    folder = toy.out / "papermill_runs/patterson-first-2"
    assert str(folder) in done.stdout
    assert pd.read_csv(folder / "tables/echo.csv").to_dict("list") == {f"'{text}": [f"'{text}"]}
    assert set(pd.read_csv(folder / "claims.csv").verdict) == {"not judged"}
    page = (folder / "first.html").read_text("utf-8")
    assert ("<b>$x$" in page, "<script" in page, "<math" in page) == (False, False, True)
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    assert manifest["notebooks"]["patterson/first"]["parameters"]["text"] == text


@needs_posix
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_process_and_earlier_results_whole(toy, interruption):
    run = toy.out / "papermill_runs/paper"
    before = snapshot(shutil.copytree(Path(__file__).with_name("format_1"), run))
    toy.notebook("first", HANG, parallel=True)
    process = toy.start("reproduce", "--jobs", "2")
    for _ in range(3000):
        if len(list(toy.root.glob("*.worker"))) == 2 or process.poll() is not None:
            break
        time.sleep(0.1)
    descendants = psutil.Process(process.pid).children(recursive=True)
    assert len(descendants) >= 3
    process.send_signal(interruption)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert not [p for p in descendants if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
    assert snapshot(run) == before


def test_a_closed_port_is_refused_before_any_notebook_runs(toy):
    toy.notebook("first", parallel=True)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        refused = toy("reproduce", "--scheduler", address)
    assert refused.returncode == 2
    assert refused.stderr.splitlines() == [
        f"queuelib: no Dask scheduler answers at {address!r}: start one, or correct the address"
    ]
    assert not toy.out.exists()


@needs_posix
def test_a_cells_progress_reaches_the_terminal(toy):
    import termios

    count = "from queuelib.study.progress import counter\ncounter(2, 'series')()\n"
    toy.notebook("first", count + "import time\ntime.sleep(100)\n")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    process, shown = toy.start("run", "patterson/first", output=terminal), b""
    os.close(terminal)
    while b"1 of 2 series" not in shown:
        shown += os.read(screen, 1000)  # raises once the command has ended
    process.terminate()
    assert process.wait(120) == 130
    os.close(screen)
