"""Print messages so that an odd encoding, a closed pipe or a closed terminal never ends a run."""

import errno
import os
import re
import sys
from typing import Any, TextIO


def say(text: str) -> None:
    """Print a line on standard output."""
    _write(f"{_harmless(text)}\n", sys.stdout)


def complain(text: str) -> None:
    """Print a line on standard error, under the command's name."""
    _write(f"queuelib: {_harmless(text)}\n", sys.stderr)


def _harmless(text: str) -> str:
    """Spell out the control characters of a user's text, which a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


class _BarStream:
    """Standard error, as a file for progress bars that is written to in the same way."""

    def write(self, text: str) -> None:
        _write(text, sys.stderr)

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


BAR_STREAM = _BarStream()


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):  # the last on Windows
            raise
        with open(os.devnull, "w") as nowhere:  # nobody is reading any more
            os.dup2(nowhere.fileno(), stream.fileno())
