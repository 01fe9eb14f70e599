"""The commands' start-up, and what a second worker gains."""

import subprocess
import sys
import time
from pathlib import Path

from benchmarks.timing import Ratio, duration

COMMAND = Path(sys.executable).with_name("queuelib")


def elapsed(*words: object) -> float:
    start = time.perf_counter()
    subprocess.run(list(map(str, words)), check=True, capture_output=True)
    return time.perf_counter() - start


def measure() -> list[Ratio]:
    bare = min(elapsed(sys.executable, "-c", "pass") for _ in range(20))
    ratios = []
    for word in ("--help", "list"):
        ours = min(elapsed(COMMAND, word) for _ in range(20))
        detail = f"{duration(ours)} against {duration(bare)}"
        ratios.append(
            Ratio(f"`queuelib {word}` over a bare start", ours / bare, detail, at_most=10)
        )
    return ratios
