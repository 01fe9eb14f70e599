"""Locks and drafts, which keep runs out of each other's way and unfinished work out of sight.

The operating system releases a lock when its process ends, however it ends.
"""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from queuelib.errors import InputError


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Hold the run folder `folder`, or refuse if another process does."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(folder.with_name(f".{folder.name}.lock"), timeout=0))
        except Timeout:
            raise InputError(
                f"another run is writing to {folder}: wait for it, or choose another --out"
            ) from None
        yield


@contextmanager
def draft(parent: Path) -> Iterator[Path]:
    """Give a notebook a folder to write in that is removed unless its files are moved out."""
    parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix=".draft-", dir=parent) as scratch,
        FileLock(Path(scratch, "lock")),
    ):
        outputs = Path(scratch, "outputs").absolute()
        outputs.mkdir()  # only now, so that a draft with outputs is either locked or abandoned
        yield outputs


def remove_abandoned_drafts(runs: Path) -> None:
    """Remove the drafts that killed processes left in `runs`, or in a run folder inside it."""
    for outputs in [*runs.glob(".draft-*/outputs"), *runs.glob("*/.draft-*/outputs")]:
        with suppress(Timeout, OSError):  # in use, or another user's
            with FileLock(outputs.with_name("lock"), timeout=0):
                shutil.rmtree(outputs, ignore_errors=True)
            shutil.rmtree(outputs.parent)


def move_to_numbered(outputs: Path, stem: Path) -> Path:
    """Rename `outputs` to the first of ``stem-1``, ``stem-2``, ... that is free."""
    for number in itertools.count(1):
        target = stem.with_name(f"{stem.name}-{number}")
        if os.path.lexists(target):
            continue
        try:
            outputs.rename(target)
            break
        except OSError:
            if not target.exists():  # if it does, another run has just taken the number
                raise
    return target


@contextmanager
def replacing(moves: Mapping[Path, Path]) -> Iterator[None]:
    """Put each folder of a draft in the place of another, and undo all that if anything fails.

    The old folder moves into the draft whole. Deleting it would stop half way at a file that
    Windows holds open.
    """
    with ExitStack() as undo:
        for source, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            for old, new in [(target, source.with_suffix(".previous")), (source, target)]:
                if old.exists():
                    old.rename(new)
                    undo.callback(new.rename, old)
        yield
        undo.pop_all()
