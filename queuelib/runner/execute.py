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

import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode
from nbformat.v4 import new_output
from papermill.translators import PythonTranslator

from queuelib.runner.kernel import REFUSAL_FILE
from queuelib.runner.saved import without_saved_values
from queuelib.study.catalogue import OWN_NOTEBOOK, PLUMBING, Notebook
from queuelib.study.progress import PROGRESS_FILE

# The cores go to notebooks and replications, so each process keeps to one thread.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
KERNEL_OPTIONS = [
    "--HistoryManager.enabled=False",
    "--InteractiveShellApp.ignore_cwd=True",
    "--InteractiveShellApp.extra_extensions=queuelib.runner.kernel",
    # Standard error goes straight to a file, where it outlives a kernel that crashes.
    "--IPKernelApp.capture_fd_output=False",
    "--IPKernelApp.quiet=False",
]
STDERR_KEPT = 20_000  # characters, from the end


@dataclass(frozen=True)
class Outcome:
    """An executed notebook, how long it took, and one line on why it failed, if it did."""

    document: NotebookNode
    seconds: float
    error: str | None
    refusal: str | None = None  # the message alone, if it was an InputError


class _OwnKernel(AsyncKernelManager):
    """Starts this interpreter, whatever the name ``python3`` means to the user's Jupyter."""

    scratch: Path  # the folder for the files "progress", "refusal" and "stderr"

    @property
    def kernel_spec(self) -> KernelSpec:
        # Not ipykernel_launcher, which drops the first import path if it is the current directory.
        command = [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, *KERNEL_OPTIONS])

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The kernel and its workers import from where this process does, and never from the
        # current directory, which may be a clone with another `queuelib`.
        search_path = os.pathsep.join(map(os.path.abspath, sys.path))
        imports = {"PYTHONPATH": search_path, "PYTHONSAFEPATH": "1"}
        for_the_runner = {
            OWN_NOTEBOOK: "1",
            PROGRESS_FILE: str(self.scratch / "progress"),
            REFUSAL_FILE: str(self.scratch / "refusal"),
        }
        options["env"] = os.environ | ONE_THREAD | imports | for_the_runner
        # The notebook records all output; the kernel's own copy would garble the progress bar.
        with (self.scratch / "stderr").open("wb") as stderr:
            await super().start_kernel(**options, stdout=subprocess.DEVNULL, stderr=stderr)


def execute(
    notebook: Notebook,
    parameters: Mapping[str, object],
    on_cell: Callable[[], object],
    on_progress: Callable[[str], object] = lambda _: None,
) -> Outcome:
    """Run `notebook` in the current directory, calling `on_cell` after each code cell.

    `on_progress` gets what a cell says of itself through `queuelib.study.progress`.
    """
    document, _ = without_saved_values(notebook)
    started = time.perf_counter()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        _watched(Path(scratch, "progress"), on_progress),
    ):
        document, lost_kernel = _run_papermill(document, parameters, Path(scratch), on_cell)
        error, reason = _failure(document, lost_kernel)
        refusal = reason if Path(scratch, "refusal").exists() else None
    _tidy(document, {key: value for key, value in parameters.items() if key not in PLUMBING})
    return Outcome(document, time.perf_counter() - started, error, refusal)


def _run_papermill(
    document: NotebookNode,
    parameters: Mapping[str, object],
    scratch: Path,
    on_cell: Callable[[], object],
) -> tuple[NotebookNode, str | None]:
    """Return the notebook as far as it ran, and what became of a kernel lost outside any cell."""
    # Sockets in a private folder cannot clash, as the ports of kernels started together do.
    private = os.name == "posix" and len(str(scratch)) < 90  # socket paths are limited in length
    sockets = {"transport": "ipc", "ip": f"{scratch}/kernel"} if private else {}
    # papermill gives nothing back when a kernel dies, so its hooks hand over its working copy.
    live = {"notebook": document}
    try:
        papermill.execute_notebook(
            document,
            None,
            dict(parameters),
            progress_bar=False,
            coalesce_streams=True,  # or timing would decide where printed text is split
            kernel_manager_class=type("Kernel", (_OwnKernel,), {"scratch": scratch, **sockets}),
            on_notebook_start=live.update,
            on_cell_execute=live.update,
            on_cell_executed=lambda **_: on_cell(),
        )
    except papermill.PapermillExecutionError:
        pass  # the error is among the cell's outputs
    except RuntimeError as death:
        log = scratch / "stderr"
        stderr = log.read_text("utf-8", "replace")[-STDERR_KEPT:] if log.exists() else ""
        if "cell" not in live:
            return document, " ".join([f"{death}.", *stderr.splitlines()[-1:]])
        evidence = [f"{death}. Its standard error ended with:", stderr]
        error = new_output("error", ename="DeadKernel", evalue=str(death), traceback=evidence)
        live["cell"].outputs.append(error)
    return live["notebook"], None


def _failure(document: NotebookNode, lost_kernel: str | None) -> tuple[str | None, str | None]:
    """Say where and why a notebook stopped, if it did, and give the bare reason too.

    papermill takes ``sys.exit(0)`` for a success, so this reads the cells themselves.
    """
    code = [cell for cell in document.cells if cell.cell_type == "code"]
    cells = [cell for cell in code if "injected-parameters" not in cell.metadata.get("tags", [])]
    for number, cell in enumerate(cells, start=1):
        for output in cell.outputs:
            if output.output_type == "error":
                reason = " ".join(output.evalue.split())
                return f"cell [{number}]: {output.ename}: {reason}", reason
    return lost_kernel and f"its kernel: {lost_kernel}", None


@contextmanager
def _watched(file: Path, on_change: Callable[[str], object]) -> Iterator[None]:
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
        yield
    finally:
        ended.set()
        watcher.join()


def _tidy(document: NotebookNode, parameters: dict[str, object]) -> None:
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
