"""Whole reproductions: their time and memory, and what a second worker gains. Takes 10 minutes."""

import json
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.speed_commands import COMMAND
from benchmarks.timing import Ratio
from queuelib.study.catalogue import PAPERS

LARGE_STUDIES = ["nelgabatz/cutoffs", "fendick_2013/dm_algorithm"]


class Run(NamedTuple):
    seconds: float
    notebook_seconds: float  # kernels and workers starting included; the report left out
    peak_bytes: int  # resident, summed over all processes
    claims: bytes


def reproduce(*words: str) -> Run:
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
        seconds, (folder,) = time.perf_counter() - start, Path(out).glob("papermill_runs/*")
        entries = json.loads((folder / "manifest.json").read_text())["notebooks"].values()
        inside = sum(entry["seconds"] for entry in entries)
        return Run(seconds, inside, peak, (folder / "claims.csv").read_bytes())


def measure() -> list[Ratio]:
    papers, quick = reproduce(*PAPERS, "--jobs", "2"), reproduce("--quick", "--jobs", "2")
    ratios = [
        Ratio("the five papers, in minutes", papers.seconds / 60, "aim: 4", at_most=8),
        Ratio("the five papers, in GB", papers.peak_bytes / 1e9, "all processes", at_most=2),
        Ratio("`--quick`, every notebook, in minutes", quick.seconds / 60, "", at_most=2),
    ]
    for name in LARGE_STUDIES:
        one, two = (reproduce(name, "--jobs", jobs) for jobs in "12")
        assert one.claims == two.claims
        gain = one.notebook_seconds / two.notebook_seconds
        detail = f"{two.notebook_seconds:.0f} s against {one.notebook_seconds:.0f} s"
        detail += f"; {one.seconds / two.seconds:.2f} for the whole command"
        ratios.append(Ratio(f"two workers against one, `{name}`", gain, detail, at_least=1.7))
    return ratios
