"""Let a long cell show how far it is beside the command's progress bar, and not in its output."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path

# The runner names a file in this environment variable, and shows what it holds.
PROGRESS_FILE = "QUEUELIB_PROGRESS_FILE"


def counter(total: int, noun: str) -> Callable[[], None]:
    """Return a function to call after each of `total` steps. Outside a run it does nothing."""
    steps = itertools.count(1)

    def step() -> None:
        if file := os.environ.get(PROGRESS_FILE):
            done = next(steps)
            Path(file).write_text(f"{done} of {total} {noun}" if done < total else "", "utf-8")

    return step
