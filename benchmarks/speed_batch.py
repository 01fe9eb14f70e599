"""Whole reproductions: their time and memory, and what a second worker gains. Takes 15 minutes."""

import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.speed_commands import COMMAND
from benchmarks.timing import Ratio
from queuelib.catalogue import PAPERS

LARGE_STUDIES = ["nelgabatz/cutoffs", "fendick_2013/dm_algorithm"]


def reproduce(*words: str) -> tuple[float, float, bytes]:
    """Return the seconds taken, the peak of all processes' resident bytes, and the claims."""
    with tempfile.TemporaryDirectory() as out:
        start, peak = time.perf_counter(), 0
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen([COMMAND, "reproduce", *words, "--out", out], **quiet)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
        assert process.returncode == 0, words
        claims = next(Path(out).glob("papermill_runs/*/claims.csv")).read_bytes()
        return time.perf_counter() - start, peak, claims


def measure() -> list[Ratio]:
    seconds, peak, _ = reproduce(*PAPERS, "--jobs", "2")
    quick, *_ = reproduce("--quick", "--jobs", "2")
    ratios = [
        Ratio("the five papers, in minutes", seconds / 60, "aim: 4", at_most=8),
        Ratio("the five papers, in GB", peak / 1e9, "sum over all processes", at_most=2),
        Ratio("`--quick`, every notebook, in minutes", quick / 60, "", at_most=2),
    ]
    for name in LARGE_STUDIES:
        (one, _, alone), (two, _, shared) = (reproduce(name, "--jobs", jobs) for jobs in "12")
        assert alone == shared
        detail = f"{two:.0f} s against {one:.0f} s, the whole command"
        ratios.append(Ratio(f"two workers against one, `{name}`", one / two, detail, at_least=1.7))
    return ratios
