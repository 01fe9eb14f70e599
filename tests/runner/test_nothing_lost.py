"""Other runs, kills, closed outputs and broken renderers lose no result and leave no litter."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Barrier

import psutil
import pytest

from queuelib.runner import folders
from tests.runner.conftest import needs_posix

WAIT = """import pathlib, time

pathlib.Path("waiting").touch()
while not pathlib.Path("go").exists():
    time.sleep(0.05)
study.score("near", 1, low=0, high=2)
study.score("far", 1, low=0, high=2)
study.finish()
"""
STALL = """import os, pathlib, time

def stall(*_):
    pathlib.Path(f"stalled-{os.getpid()}").touch()
    time.sleep(600)
"""
STALLED_WORKERS = f"""{STALL}
from queuelib.study.workers import parallel_map

parallel_map(stall, range(2), jobs=2)
"""
# Sphinx reads the pages in its forks, so that is where this extension stalls.
STALLED_FORKS = f"""{STALL}
def setup(app):
    app.connect("source-read", stall)
    return {{"parallel_read_safe": True}}
"""


def start_waiting(toy, *words):
    toy.notebook("first", WAIT)
    toy.notebook("other", number=2)
    process = toy.start(*words, "patterson/first")
    while not (toy.root / "waiting").exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.1)
    return process


def test_a_second_batch_is_refused_and_a_single_run_disturbs_nothing(toy):
    first = start_waiting(toy, "reproduce")
    second, single = toy("reproduce", "patterson/other"), toy("run", "patterson/other")
    (toy.root / "go").touch()
    first.communicate()
    assert (first.returncode, second.returncode, single.returncode) == (0, 2, 0)
    assert "another run is writing to" in second.stderr
    assert "patterson/first" in (toy.out / "RESULTS.md").read_text("utf-8")


def test_runs_that_end_together_get_a_folder_each(tmp_path, monkeypatch):
    together, exists = Barrier(4), os.path.lexists

    def all_find_the_first_free(path):
        found = exists(path)
        if Path(path).name == "run-1":
            together.wait()
        return found

    def finish(text):
        with folders.draft(tmp_path) as outputs:
            (outputs / "result").write_text(text)
            return folders.move_to_numbered(outputs, tmp_path / "run")

    monkeypatch.setattr(os.path, "lexists", all_find_the_first_free)
    with ThreadPoolExecutor(4) as pool:
        targets = list(pool.map(finish, "abcd"))
    assert [(target / "result").read_text("utf-8") for target in targets] == list("abcd")


@pytest.mark.parametrize("command", ["run", "reproduce"])
def test_the_next_run_clears_up_after_a_killed_one(toy, command):
    process = start_waiting(toy, command)
    for member in [process, *psutil.Process(process.pid).children(recursive=True)]:
        member.kill()
    process.communicate()
    assert list(toy.out.rglob(".draft-*"))
    (toy.out / ".RESULTS.md.1.part").touch()
    assert toy("reproduce", "patterson/other").returncode == 0
    assert [path.name for path in toy.out.rglob(".*")] == [".paper.lock"]


def survivors_of_a_killed_parent(toy, process):
    """Kill the parent of the workers that have stalled, and return its children that live on."""
    while not (stalled := list(toy.root.glob("stalled-*"))):
        assert process.poll() is None, process.communicate()
        time.sleep(0.1)
    parent = psutil.Process(int(stalled[0].name.removeprefix("stalled-"))).parent()
    assert parent.pid != os.getpid(), "the work was not handed to a worker"
    children, deadline = parent.children(), time.monotonic() + 60
    parent.kill()
    while (alive := list(filter(is_alive, children))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for child in alive:
        child.kill()
    process.communicate()
    return alive


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_killed_kernel_leaves_no_workers(toy):
    toy.notebook("first", STALLED_WORKERS)
    assert not survivors_of_a_killed_parent(toy, toy.start("run", "patterson/first"))


@pytest.mark.skipif(sys.platform != "linux", reason="Sphinx forks only on Linux")
def test_a_killed_build_leaves_no_forks(toy):
    toy.notebook("first")
    toy.build_books()
    (toy.root / "stalling.py").write_text(STALLED_FORKS)
    with (toy.root / "queuelib/runner/book/build.py").open("a") as build:
        build.write('SETTINGS["extensions"].append("stalling")\n')
    assert not survivors_of_a_killed_parent(toy, toy.start("reproduce", "--jobs", "2"))


@needs_posix
def test_a_closed_terminal_ends_the_run_and_leaves_no_draft(toy):
    toy.notebook("first", WAIT)
    toy.notebook("other")
    screen, terminal = os.openpty()
    process = toy.start("reproduce", "--jobs", "1", output=terminal)
    os.close(terminal)
    while not (toy.root / "waiting").exists():
        assert process.poll() is None
        time.sleep(0.1)
    os.close(screen)
    for _ in range(2):  # one from the terminal, and one from its shell
        process.send_signal(signal.SIGHUP)
        time.sleep(0.02)
    assert process.wait(120) == 130
    assert not list(toy.out.rglob(".draft-*"))


@needs_posix
def test_a_batch_outlives_its_reader(toy):
    toy.notebook("first")
    toy.notebook("other", number=2)
    reader, pipe = os.pipe()
    os.close(reader)
    process = toy.start("reproduce", "--jobs", "1", output=pipe)
    os.close(pipe)
    assert process.wait(600) == 0
    assert "patterson/other" in (toy.out / "RESULTS.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "folder"), [("run", "patterson-first-1"), ("reproduce", "paper")]
)
def test_a_failure_in_rendering_keeps_the_results(toy, command, folder):
    toy.notebook("first")
    toy.build_books()
    (toy.root / "queuelib/runner/report.py").write_text("raise AttributeError('a new Pygments')")
    (toy.root / "queuelib/runner/templates/results.md.j2").write_text("{{ undefined }}")
    done = toy(command, "patterson/first")
    assert done.returncode == 1
    assert "the results are kept" in done.stderr
    assert "Traceback" not in done.stderr
    run = toy.out / "papermill_runs" / folder
    assert str(run) in done.stdout
    for name in ("claims.csv", "manifest.json", "echo.csv", "first.ipynb", "figure_01.png"):
        assert list(run.rglob(name))


def test_a_narrow_encoding_still_shows_where_the_results_are(toy):
    toy.notebook("first∞")
    done = toy("run", "patterson/first∞", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert r"patterson-first\u221e-1" in done.stdout
