"""Show how far a slow cell is: under the cell or, in a batch, beside the command's progress bar."""

import contextvars
import os
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

# The runner names a file in this environment variable, and shows what it holds.
PROGRESS_FILE = "QUEUELIB_PROGRESS_FILE"
QUIET_SECONDS = 2

_status = ""


def counter(total: int, noun: str) -> Callable[..., None]:
    """Return a function to call after each of `total` steps, or with a number of them."""
    done = 0

    def step(count: int = 1) -> None:
        global _status
        nonlocal done
        done += count
        _status = f"{done:,} of {total:,} {noun}" if done < total else ""

    step(0)
    return step


@cache  # once in a kernel
def follow_cells(shell: Any) -> None:
    """Report on each cell that `shell` runs from now on."""
    ended, reporters = threading.Event(), []

    def start(_: object) -> None:
        ended.clear()
        # The context tells the kernel which cell the thread's output belongs to.
        reporters.append(
            threading.Thread(target=contextvars.copy_context().run, args=(_report, ended))
        )
        reporters[-1].start()

    def stop(_: object) -> None:
        global _status
        _status = ""
        ended.set()
        while reporters:
            reporters.pop().join()

    shell.events.register("pre_run_cell", start)
    shell.events.register("post_run_cell", stop)


def _report(ended: threading.Event) -> None:
    started = time.monotonic()
    if file := os.environ.get(PROGRESS_FILE):
        while not ended.wait(0.5):
            Path(file).write_text(_status, "utf-8")
        Path(file).write_text("")
    elif not ended.wait(QUIET_SECONDS):
        line = blank_output()
        while not ended.is_set():
            text = f"Working: {time.monotonic() - started:.0f} s. {_status}"
            line.update({"text/plain": text}, raw=True)
            ended.wait(0.5)
        line.update({}, raw=True)


def blank_output() -> Any:
    """Add an output to be filled by updates. nbval compares neither it nor them."""
    from IPython.display import display

    return display({}, raw=True, display_id=True)
