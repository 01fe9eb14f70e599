"""Whole reproductions: their time and memory, and what a second worker gains. Takes 10 minutes.

``python -m benchmarks.speed_batch CHECKOUT`` instead runs the five papers in a checkout of another
commit and then here, each with a cold numba cache and all cores. Use an idle machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.speed import print_table
from benchmarks.speed_commands import COMMAND
from benchmarks.timing import Ratio
from queuelib.study.catalogue import PAPERS

HERE = Path(__file__).resolve().parents[1]
LARGE_STUDIES = ["nelgabatz/cutoffs", "fendick_2013/dm_algorithm"]


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int  # resident, summed over all processes


class Run(NamedTuple):
    seconds: float
    notebook_seconds: float  # kernels and workers starting included; the report left out
    peak_bytes: int  # resident, summed over all processes
    claims: bytes


def watch(command: list[str], folder: str, environment: dict[str, str] | None = None) -> Cost:
    """Run a command in `folder`, and measure it with every process that it starts."""
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
        if process.returncode != 0:
            log.seek(0)
            sys.exit(f"{log.read().decode(errors='replace')}\nThis run failed: {command}")
        return Cost(time.perf_counter() - start, peak)


def reproduce(*words: str) -> Run:
    with tempfile.TemporaryDirectory() as out:
        seconds, peak = watch([str(COMMAND), "reproduce", *words, "--out", out], out)
        (folder,) = Path(out).glob("papermill_runs/*")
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


def cold_run(checkout: Path, words: list[str]) -> Cost:
    """Reproduce with the code of `checkout`, in this Python and with no kernel compiled yet."""
    project = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]
    module, function = project["scripts"]["queuelib"].split(":")
    with tempfile.TemporaryDirectory() as out:
        # Notebooks and workers inherit the path. They run in an empty folder, since Python
        # would import a `queuelib` in the current one first.
        environment = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": f"{out}/numba"}
        ask = [sys.executable, "-c", "import queuelib; print(queuelib.__path__[0])"]
        found = subprocess.check_output(ask, cwd=out, env=environment, text=True).strip()
        if Path(found) != checkout / "queuelib":
            sys.exit(f"{checkout} would run the code in {found}, not its own")
        program = f"import sys, {module}; sys.exit({module}.{function}())"
        command = [sys.executable, "-c", program, "reproduce", *words, "--out", out]
        return watch(command, out, environment)


def side_by_side(checkout: Path, words: list[str]) -> list[Ratio]:
    """Measure how many times faster this checkout is than another."""
    there, here = cold_run(checkout, words), cold_run(HERE, words)
    job = f"`reproduce {' '.join(words)}`"
    times = f"{here.seconds:.1f} s here against {there.seconds:.1f} s there"
    memory = f"all processes; {there.peak_bytes / 1e9:.2f} there"
    return [
        Ratio(f"{job}, times faster", there.seconds / here.seconds, times, at_least=1),
        Ratio(f"{job}, peak GB", here.peak_bytes / 1e9, memory, at_most=2),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the papers in another checkout, and here.")
    parser.add_argument("checkout", type=Path, help="a checkout of the commit to compare with")
    parser.add_argument("names", nargs="*", default=[*PAPERS], help="default: the five papers")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the benchmark")
    given = parser.parse_intermixed_args()
    if not all((given.checkout / name).exists() for name in ("pyproject.toml", "queuelib")):
        parser.error(f"{given.checkout} is not a checkout of this project")
    words = [*given.names, "--quick"] if given.quick else given.names
    print_table(side_by_side(given.checkout.resolve(), words))


if __name__ == "__main__":
    main()
