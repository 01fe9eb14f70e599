"""An IPython extension, which tells the runner when a cell has stopped on bad input.

A notebook records only the name of an error's class, and not the classes that it derives from.
"""

import os
from pathlib import Path
from typing import Any

from queuelib.errors import InputError

REFUSAL_FILE = "QUEUELIB_REFUSAL_FILE"  # the runner names a file in this environment variable


def load_ipython_extension(shell: Any) -> None:
    def after_cell(result: Any) -> None:
        if isinstance(result.error_in_exec, InputError):
            Path(os.environ[REFUSAL_FILE]).touch()

    shell.events.register("post_run_cell", after_cell)
