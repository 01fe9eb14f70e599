"""Collect what the reader and the fits warn of, to show it as plain text beside the answer."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Python keeps one set of warning filters for all threads, such as those of a Dask worker.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def collected(cautions: list[str]) -> Iterator[None]:
    """Add each distinct warning that is raised in the block to `cautions`."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        try:
            yield
        finally:
            for warning in caught:
                if str(warning.message) not in cautions:
                    cautions.append(str(warning.message))
