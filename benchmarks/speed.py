"""Print the speed table of docs/performance.md: ``python -m benchmarks.speed [TOPIC ...]``."""

import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits


def main(topics: list[str]) -> None:
    modules = sorted(path.stem for path in Path(__file__).parent.glob("speed_*.py"))
    print("| job | measured | target | from |\n| --- | ---: | --- | --- |")
    for name in [f"speed_{topic}" for topic in topics] or modules:
        module = import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            ratios = module.measure()
        for ratio in ratios:
            target = f"≥ {ratio.at_least:g}" if ratio.at_least else f"≤ {ratio.at_most:g}"
            target += "" if ratio.met else ", **missed**"
            measured = (
                f"{ratio.measured:,.0f}" if ratio.measured >= 100 else f"{ratio.measured:.3g}"
            )
            print(f"| {ratio.job} | {measured} | {target} | {ratio.detail} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
