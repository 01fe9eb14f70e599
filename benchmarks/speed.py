"""Print the speed table of docs/performance.md: ``python -m benchmarks.speed [TOPIC ...]``."""

import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.timing import Ratio


def measure(topics: list[str]) -> Iterator[Ratio]:
    modules = sorted(path.stem for path in Path(__file__).parent.glob("speed_*.py"))
    modules.remove("speed_many_series")  # it needs a file, and is run by itself
    for name in [f"speed_{topic}" for topic in topics] or modules:
        module = import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            ratios = module.measure()
        yield from ratios


def print_table(ratios: Iterable[Ratio]) -> None:
    print("| job | measured | target | from |\n| --- | ---: | --- | --- |")
    for ratio in ratios:
        target = f"≥ {ratio.at_least:g}" if ratio.at_least else f"≤ {ratio.at_most:g}"
        target += "" if ratio.met else ", **missed**"
        measured = f"{ratio.measured:,.0f}" if ratio.measured >= 100 else f"{ratio.measured:.3g}"
        print(f"| {ratio.job} | {measured} | {target} | {ratio.detail} |", flush=True)


if __name__ == "__main__":
    print_table(measure(sys.argv[1:]))
