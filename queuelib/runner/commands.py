"""Run notebooks, in a batch or singly, and keep what they produce."""

import itertools
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import nbformat
from tqdm import tqdm

from queuelib.runner import report, scorecard
from queuelib.runner.execute import execute, stop_descendants
from queuelib.runner.store import RunFolder, describe, finished
from queuelib.study import montecarlo
from queuelib.study.catalogue import Notebook
from queuelib.study.files import write_file

MAX_KERNELS = 8


def reproduce(
    notebooks: list[Notebook],
    out: Path,
    *,
    quick: bool,
    resume: bool,
    jobs: int | None,
    scheduler: str | None,
) -> int:
    """Run `notebooks` into ``out/papermill_runs/paper`` or ``quick``; return the exit status."""
    folder = RunFolder(out / "papermill_runs" / ("quick" if quick else "paper"))
    if scheduler is not None:
        montecarlo.connect(scheduler).close()
    settings = {notebook: notebook.setting("quick") if quick else {} for notebook in notebooks}
    entries = {notebook: describe(notebook, settings[notebook]) for notebook in notebooks}
    due = [each for each in notebooks if not (resume and folder.holds(each.name, entries[each]))]
    if len(due) < len(notebooks):
        print(f"Skipping {len(notebooks) - len(due)} finished with this code, data and parameters.")

    # Large studies take turns, each with every core; the other notebooks run beside them.
    cores = jobs or joblib.cpu_count()
    large = [each for each in due if "jobs" in each.parameters and not quick and cores > 1]
    lock, stopping = threading.Lock(), threading.Event()

    def work(notebook: Notebook) -> None:
        parameters = dict(settings[notebook])
        if "jobs" in notebook.parameters:
            parameters |= {"jobs": cores if notebook in large else 1, "scheduler": scheduler}
        with _draft(folder.path) as outputs:
            outcome = execute(notebook, parameters | {"output_dir": str(outputs)}, bar.update)
            with lock:  # off the main thread, so Ctrl-C cannot leave half a notebook stored
                if not (stopping.is_set() and outcome.error):
                    folder.store(notebook.name, entries[notebook], outcome, outputs)
                    state = "FAILED" if outcome.error else "done"
                    bar.write(f"{state:>6}  {outcome.seconds:4.0f} s  {notebook.name}")

    beside = min(cores - bool(large), MAX_KERNELS)
    try:
        with _progress(due) as bar:
            small = [each for each in due if each not in large]
            _in_threads(work, [(large, 1), (small, beside)], stopping)
    finally:
        if folder.notebooks and not quick:
            scorecard.publish(folder, out)
    if folder.notebooks:
        print(scorecard.headline(folder))
        print(f"Claims, tables and manifest: {folder.path}\nReport: {report.write(folder, out)}")
        if not quick:
            print(f"Scorecard: {out / 'RESULTS.md'}\nFigures: {out / 'figures'}")
    failed = [each.name for each in due if each.name in folder.manifest["failed"]]
    for name in failed:
        error = folder.manifest["failed"][name]
        print(f"queuelib: {name} failed in {error} (see {folder.failure(name)})", file=sys.stderr)
    return int(bool(failed))


def run(notebook: Notebook, parameters: dict[str, Any], out: Path) -> int:
    """Run one notebook into a new folder under ``out/papermill_runs``; return the exit status."""
    entry, outcomes = describe(notebook, parameters), []
    runs, stem = out / "papermill_runs", notebook.path.stem
    with _draft(runs) as outputs, _progress([notebook]) as bar:
        given = parameters | {"output_dir": str(outputs)}
        _in_threads(
            lambda each: outcomes.append(execute(each, given, bar.update)),
            [([notebook], 1)],
            threading.Event(),
        )
        (outcome,) = outcomes
        if outcome.error:
            bar.close()
            print(f"queuelib: {notebook.name} failed in {outcome.error}", file=sys.stderr)
            return 1
        write_file(outputs / f"{stem}.ipynb", nbformat.writes(outcome.document))
        # Someone who brings a file wants the answer; the code is in the .ipynb beside it.
        answer = notebook.folder == "your_data"
        page = report.without_code(outcome.document) if answer else outcome.document
        write_file(outputs / f"{stem}.html", report.as_html(page, notebook.title))
        RunFolder(outputs).record(notebook.name, finished(entry, outcome, outputs))
        names = (runs / f"{notebook.name.replace('/', '-')}-{n}" for n in itertools.count(1))
        target = outputs.rename(next(name for name in names if not name.exists()))
    if answer:
        print(page.cells[-1].outputs[-1].data["text/plain"], end="\n\n")
    print(f"Results are in {target}{os.sep} (start with {stem}.html):")
    for path in sorted(target.rglob("*.*")):
        print(f"  {path.relative_to(target)}")
    return 0


@contextmanager
def _draft(parent: Path) -> Iterator[Path]:
    """Give a notebook a folder to write in that is removed unless its files are moved out."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=parent) as scratch:
        outputs = Path(scratch, "outputs").absolute()
        outputs.mkdir()
        yield outputs


def _progress(notebooks: list[Notebook]) -> tqdm:
    # papermill adds one cell of parameters to each notebook.
    cells = sum(notebook.code_cells + 1 for notebook in notebooks)
    single = len(notebooks) == 1 and not sys.stderr.isatty()
    return tqdm(total=cells, unit="cell", leave=False, disable=single, mininterval=1, smoothing=0)


def _in_threads(
    work: Callable[[Notebook], None],
    lanes: list[tuple[list[Notebook], int]],
    stopping: threading.Event,
) -> None:
    """Work through each lane's notebooks, so many at a time. An interruption ends every kernel."""
    futures: list[Future[None]] = []
    try:
        for notebooks, width in lanes:
            pool = ThreadPoolExecutor(width)
            futures += [pool.submit(work, notebook) for notebook in notebooks]
            pool.shutdown(wait=False)
        for future in futures:
            future.result()
    finally:
        stopping.set()
        running = {future for future in futures if not future.cancel() and not future.done()}
        while running:
            stop_descendants()
            running = wait(running, timeout=0.2).not_done
