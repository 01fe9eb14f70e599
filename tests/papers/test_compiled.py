"""Machine code on disk is reused only while every source that went into it is unchanged."""

import os
import shutil
import subprocess
import sys

from queuelib.locations import PACKAGE
from queuelib.papers.compiled import kernel

KERNEL = "from {} import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
REPORT = "from queuelib.outer import outer; print(outer(), len(outer.stats.cache_hits))"


def test_a_change_in_an_imported_file_is_compiled(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "queuelib", ignore=lambda *_: ["__pycache__"])

    def write(name, imports, value):
        (package / f"{name}.py").write_text(KERNEL.format(kernel.__module__, imports, name, value))

    def result_and_cache_hits():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        words = [sys.executable, "-B", "-c", REPORT]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True).split()

    (package / "constant.py").write_text("SIZE = 1\n")
    write("inner", "from queuelib import constant", "constant.SIZE")
    write("outer", "from queuelib.inner import inner", "inner()")
    assert result_and_cache_hits() == ["1", "0"]
    (package / "unrelated.py").write_text("SIZE = 9\n")
    assert result_and_cache_hits() == ["1", "1"]

    write("inner", "from queuelib import constant", "2 * constant.SIZE")
    assert result_and_cache_hits() == ["2", "0"]
    (package / "constant.py").write_text("SIZE = 3\n")
    assert result_and_cache_hits() == ["6", "0"]
