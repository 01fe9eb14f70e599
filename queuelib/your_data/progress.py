"""Show how many series are done: in the terminal under `queuelib run`, else in the notebook."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from queuelib.study.progress import PROGRESS_FILE, counter


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of series that have just been fitted."""
    step = counter(total, "series")
    with tqdm(total=total, unit=" series", leave=False, disable=PROGRESS_FILE in os.environ) as bar:

        def advance(count: int) -> None:
            bar.update(count)
            for _ in range(count):
                step()

        yield advance
