"""Execute one notebook through papermill, in a kernel of this interpreter."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from papermill.translators import PythonTranslator

from queuelib.runner.saved import without_saved_values
from queuelib.study.catalogue import OWN_NOTEBOOK, PLUMBING, Notebook
from queuelib.study.progress import PROGRESS_FILE

# The cores go to notebooks and replications, so each process keeps to one thread.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


@dataclass(frozen=True)
class Outcome:
    """An executed notebook, how long it took, and one line on why it failed, if it did."""

    document: nbformat.NotebookNode
    seconds: float
    error: str | None
    refusal: str | None = None  # the message alone, if it was a ValueError: bad input


class _OwnKernel(AsyncKernelManager):
    """Starts this interpreter, whatever the name ``python3`` means to the user's Jupyter."""

    progress_file: Path

    @property
    def kernel_spec(self) -> KernelSpec:
        # Not ipykernel_launcher, which drops the first import path if it is the current directory.
        command = [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"]
        options = ["--HistoryManager.enabled=False", "--InteractiveShellApp.ignore_cwd=True"]
        return KernelSpec(argv=[*command, *options])

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The kernel and its workers import from where this process does, and never from the
        # current directory, which may be a clone with another `queuelib`.
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        imports = {"PYTHONPATH": search_path, "PYTHONSAFEPATH": "1"}
        for_the_study = {OWN_NOTEBOOK: "1", PROGRESS_FILE: str(self.progress_file)}
        options["env"] = os.environ | ONE_THREAD | imports | for_the_study
        # The notebook records all output; the kernel's own copy would garble the progress bar.
        await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def execute(
    notebook: Notebook,
    parameters: Mapping[str, object],
    on_cell: Callable[[], object],
    on_progress: Callable[[str], object] = lambda _: None,
) -> Outcome:
    """Run `notebook` in the current directory, calling `on_cell` after each code cell.

    `on_progress` gets what a cell says of itself through `queuelib.study.progress`.
    """
    (document, _), error, refusal = without_saved_values(notebook), None, None
    started = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as scratch,
        _watched(Path(scratch, "progress"), on_progress) as progress_file,
    ):
        # Sockets in a private folder cannot clash, as the ports of kernels started together do.
        private = os.name == "posix" and len(scratch) < 90  # socket paths are limited in length
        sockets = {"transport": "ipc", "ip": f"{scratch}/kernel"} if private else {}
        kernel = type("Kernel", (_OwnKernel,), {"progress_file": progress_file, **sockets})
        result = Path(scratch, "executed.ipynb")
        try:
            papermill.execute_notebook(
                document,
                result,
                dict(parameters),
                progress_bar=False,
                coalesce_streams=True,  # or timing would decide where printed text is split
                request_save_on_cell_execute=False,
                kernel_manager_class=kernel,
                on_cell_executed=lambda **_: on_cell(),
            )
        except papermill.PapermillExecutionError as failure:
            reason = " ".join(failure.evalue.split())
            error = f"cell [{(failure.exec_count or 1) - 1}]: {failure.ename}: {reason}"
            refusal = reason if failure.ename == "InputError" else None
        except RuntimeError as failure:
            error = f"its kernel: {failure}"
        if result.exists():
            document = nbformat.read(result, as_version=4)
    _tidy(document, {key: value for key, value in parameters.items() if key not in PLUMBING})
    return Outcome(document, time.perf_counter() - started, error, refusal)


@contextmanager
def _watched(file: Path, on_change: Callable[[str], object]) -> Iterator[Path]:
    """Create `file`, and pass on its text whenever that has changed."""
    file.touch()
    ended = threading.Event()

    def watch() -> None:
        shown = ""
        while not ended.wait(0.5):
            if (text := file.read_text("utf-8")) != shown:
                on_change(shown := text)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield file
    finally:
        ended.set()
        watcher.join()


def _tidy(document: nbformat.NotebookNode, parameters: dict[str, object]) -> None:
    """Leave out timings, paths and versions, and store the rest as JupyterLab would."""
    document.metadata.get("jupytext", {}).pop("text_representation", None)
    document.metadata.pop("papermill", None)
    document.metadata.get("language_info", {}).pop("version", None)
    cells = []
    for cell in document.cells:
        tags = cell.metadata.get("tags", [])
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not tags:
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":  # a notice with nothing to say is a blank output
            cell.outputs = [output for output in cell.outputs if output.get("data", True)]
        if "injected-parameters" in tags:
            cell.source = PythonTranslator.codify(parameters, "Parameters of this run").strip()
            cell.execution_count = None
            cells += [cell] if parameters else []
        elif "papermill-error-cell-tag" not in tags:
            cells.append(cell)
    executed = [cell for cell in cells if cell.get("execution_count")]
    for count, cell in enumerate(executed, start=1):
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = count
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    document.cells = cells


def stop_descendants() -> None:
    """End every kernel that this process started, and their workers."""
    processes = psutil.Process().children(recursive=True)
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                end(process)
        _, processes = psutil.wait_procs(processes, timeout=1)
