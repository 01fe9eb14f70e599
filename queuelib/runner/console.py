"""Print messages so that an odd encoding, a closed pipe or a closed terminal never ends a run."""

import errno
import os
import sys
from typing import TextIO


def say(text: str) -> None:
    """Print a line on standard output."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    """Print a line on standard error, under the command's name."""
    _write(f"queuelib: {text}", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EIO:
            raise
        with open(os.devnull, "w") as nowhere:  # nobody is reading any more
            os.dup2(nowhere.fileno(), stream.fileno())
