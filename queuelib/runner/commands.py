"""Run notebooks, in a batch or singly, and keep what they produce."""

import os
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

import joblib
import nbformat
from tqdm import tqdm

from queuelib.runner import folders, published, scorecard
from queuelib.runner.console import BAR_STREAM, complain, say
from queuelib.runner.entries import describe, finished
from queuelib.runner.execute import Outcome, execute, stop_descendants
from queuelib.runner.saved import without_saved_values
from queuelib.runner.store import RunFolder
from queuelib.study import workers
from queuelib.study.catalogue import Notebook
from queuelib.study.files import write_file

MAX_KERNELS = 8
tqdm.monitor_interval = 0  # or its thread would outlive the bar, and keep Sphinx from forking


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
    if scheduler is not None:
        workers.connect(scheduler).close()
    _mention_saved_values(notebooks)
    path = out / "papermill_runs" / ("quick" if quick else "paper")
    settings = {notebook: notebook.setting("quick") if quick else {} for notebook in notebooks}
    with folders.only_writer(path):  # the lock of `paper` also covers RESULTS.md and figures/
        folders.remove_abandoned_drafts(path.parent)
        folder = RunFolder(path)
        due = {
            notebook: setting
            for notebook, setting in settings.items()
            if not (resume and folder.holds(notebook.name, describe(notebook, setting)))
        }
        folder.check(except_for=[notebook.name for notebook in due])
        if skipped := [each.name for each in notebooks if each not in due]:
            folder.fresh |= {name: [] for name in skipped}
            say(f"Skipping {len(skipped)} finished with this code, data and parameters.")
        cores = jobs or joblib.cpu_count()
        statement: list[str] = []
        rendered = True
        try:
            _run_batch(due, folder, quick, cores, scheduler)
        finally:
            if folder.notebooks and not quick:
                rendered = _render("the scorecard", lambda: _settle(folder, out, statement))
        if folder.notebooks:
            rendered &= _render("the headline", lambda: _say_headline(folder))
            say(f"Claims, tables and manifest: {path}")
            rendered &= _render("the report", lambda: _write_report(folder, out, cores))
    failed = [each.name for each in due if each.name in folder.manifest["failed"]]
    for name in failed:
        complain(f"{name} failed in {folder.manifest['failed'][name]} (see {folder.failure(name)})")
    for line in [published.NOT_FOR_QUICK] if quick else statement:
        say(line)
    return int(bool(failed) or not rendered)


def _run_batch(
    due: dict[Notebook, dict[str, object]],
    folder: RunFolder,
    quick: bool,
    cores: int,
    scheduler: str | None,
) -> None:
    """Run each notebook with its setting, and store it as soon as it ends."""
    # Large studies take turns, each with every core; the other notebooks run beside them. If they
    # can fill the cores by themselves, each gets one, which spares starting workers for each.
    studies = [each for each in due if "jobs" in each.parameters and not quick]
    side_by_side = cores == 1 or (len(studies) >= 2 * cores and scheduler is None)
    large = [] if side_by_side else studies
    lock, stopping = threading.Lock(), threading.Event()

    def work(notebook: Notebook) -> None:
        parameters = dict(due[notebook])
        if "jobs" in notebook.parameters:
            parameters |= {"jobs": cores if notebook in large else 1, "scheduler": scheduler}
        with folders.draft(folder.path) as outputs:
            entry, outcome = _execute_recorded(notebook, parameters, outputs, bar)
            with lock:  # off the main thread, so Ctrl-C cannot leave half a notebook stored
                if not (stopping.is_set() and outcome.error):
                    stored = folder.store(notebook.name, entry, outcome, outputs)
                    state = "done" if stored else "FAILED"
                    with bar.external_write_mode(BAR_STREAM):
                        say(f"{state:>6}  {outcome.seconds:4.0f} s  {notebook.name}")

    beside = min(cores - bool(large), MAX_KERNELS)
    small = [each for each in dict.fromkeys([*studies, *due]) if each not in large]
    with _progress(list(due)) as bar:
        _in_threads(work, [(large, 1), (small, beside)], stopping)


def run(notebook: Notebook, parameters: dict[str, Any], out: Path) -> int:
    """Run one notebook into a new folder under ``out/papermill_runs``; return the exit status."""
    runs, stem, ended = out / "papermill_runs", notebook.path.stem, []
    _mention_saved_values([notebook])
    folders.remove_abandoned_drafts(runs)
    with folders.draft(runs) as outputs:
        with _progress([notebook]) as bar:
            _in_threads(
                lambda each: ended.append(_execute_recorded(each, parameters, outputs, bar)),
                [([notebook], 1)],
                threading.Event(),
            )
        ((entry, outcome),) = ended
        if outcome.refusal:
            # Someone who brings a file needs to know what is wrong with it, and not in which cell.
            is_users = notebook.folder == "your_data"
            complain(outcome.refusal if is_users else f"{notebook.name} failed in {outcome.error}")
            return 1
        write_file(outputs / f"{stem}.ipynb", nbformat.writes(outcome.document))
        place = runs / notebook.name.replace("/", "-")
        if outcome.error:
            kept = folders.move_to_numbered(outputs, place.with_name(f"{place.name}-failed"))
            complain(f"{notebook.name} failed in {outcome.error} (see {kept / stem}.ipynb)")
            return 1
        folder = RunFolder(outputs)
        folder.record(notebook.name, finished(entry, outcome.seconds, outputs))
        folder.write_manifest()
        target = folders.move_to_numbered(outputs, place)
    page = target / f"{stem}.html"
    rendered = _render(page.name, lambda: _write_page(notebook, outcome.document, page))
    start = page.name if page.exists() else f"{stem}.ipynb"
    say(f"Results are in {target}{os.sep} (start with {start}):")
    for path in sorted(target.rglob("*.*")):
        say(f"  {path.relative_to(target)}")
    return int(not rendered)


def _mention_saved_values(notebooks: list[Notebook]) -> None:
    for notebook in notebooks:
        if saved := without_saved_values(notebook)[1]:
            say(
                f"Set aside what was saved in {notebook.name} for {', '.join(saved)}: commands "
                "start from the project's setting. To change that, use `queuelib run` with -p."
            )


def _execute_recorded(
    notebook: Notebook, parameters: Mapping[str, object], outputs: Path, bar: tqdm
) -> tuple[dict[str, Any], Outcome]:
    """Execute a notebook, and return with its outcome a manifest entry of what it ran with."""
    entry = describe(notebook, parameters)
    given = {**parameters, "output_dir": str(outputs)}

    def note(text: str) -> None:
        bar.set_postfix_str(text, refresh=False)
        bar.update(0)  # redraws only when that is due

    outcome = execute(notebook, given, bar.update, note)
    if not (outcome.error or (outputs / "captions.json").exists()):
        outcome = replace(outcome, error="its last cell: it never called study.finish()")
    if not outcome.error and describe(notebook, parameters) != entry:
        complain(f"code or data changed while {notebook.name} ran, so it gets no fingerprint")
        entry["fingerprint"] = ""
    return entry, outcome


def _render(what: str, write: Callable[[], None]) -> bool:
    """Call `write`, which presents results that are stored already. Tell whether it worked."""
    try:
        write()
    except Exception as error:  # the renderers and their templates can raise anything
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        complain(f"the results are kept, but {what} could not be brought up to date: {reason}")
        return False
    return True


def _settle(folder: RunFolder, out: Path, statement: list[str]) -> None:
    """Hold the results against the published ones, add that to `statement`, and score them."""
    for part in [*out.glob(".[RE]*.md.*.part"), *out.glob("figures/**/.*.[0-9]*.part")]:
        part.unlink()  # left by a run that was killed inside `write_file`
    folder.check()
    statement += published.hold_against(folder)
    in_clone = published.is_the_clones(folder)
    redrawn = scorecard.publish(folder, out, keep_alike=in_clone)
    say(f"Scorecard: {out / 'RESULTS.md'}\nFigures: {out / 'figures'}")
    if redrawn and in_clone:
        more = f", and {len(redrawn) - 5} more" if len(redrawn) > 5 else ""
        statement.append(f"These figures have changed: {', '.join(redrawn[:5])}{more}.")


def _say_headline(folder: RunFolder) -> None:
    folder.check()
    say(scorecard.headline(folder))


def _write_report(folder: RunFolder, out: Path, cores: int) -> None:
    from queuelib.runner.book import build  # here, since a broken Sphinx can fail on import

    folder.check()
    say(f"Report: {build.write(folder, out, cores).first_page}")


def _write_page(notebook: Notebook, document: nbformat.NotebookNode, page: Path) -> None:
    for cell in document.cells:
        if "answer" in cell.metadata.get("tags", []):
            say(cell.outputs[-1].data["text/plain"] + "\n")
    from queuelib.runner import report

    render = report.answer_page if notebook.folder == "your_data" else report.notebook_page
    write_file(page, render(document, notebook.title))


def _progress(notebooks: list[Notebook]) -> tqdm:
    # papermill adds one cell of parameters to each notebook.
    cells = sum(notebook.code_cells + 1 for notebook in notebooks)
    single = len(notebooks) == 1 and not sys.stderr.isatty()
    return tqdm(
        total=cells,
        unit="cell",
        leave=False,
        disable=single,
        mininterval=1 if sys.stderr.isatty() else 10,
        miniters=0,
        smoothing=0,
        file=BAR_STREAM,
        dynamic_ncols=True,
    )


def _in_threads(
    work: Callable[[Notebook], None],
    lanes: list[tuple[list[Notebook], int]],
    stopping: threading.Event,
) -> None:
    """Work through each lane's notebooks, so many at a time. An interruption ends every kernel."""
    futures: list[Future[None]] = []
    pools = [ThreadPoolExecutor(width) for _, width in lanes]
    try:
        for pool, (notebooks, _) in zip(pools, lanes, strict=True):
            futures += [pool.submit(work, notebook) for notebook in notebooks]
        for future in futures:
            while not future.done():
                wait([future], timeout=0.2)  # on Windows, Ctrl-C cannot end an untimed wait
            future.result()
    finally:
        stopping.set()
        running = {future for future in futures if not future.cancel() and not future.done()}
        while running:
            stop_descendants()
            running = wait(running, timeout=0.2).not_done
        for pool in pools:
            pool.shutdown()
