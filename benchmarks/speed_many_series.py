"""Many stock series in one file: ``python -m benchmarks.speed_many_series FOLDER``.

FOLDER holds clinics.csv, which docs/accuracy.md describes. The whole command is timed by the clock,
so use an idle machine. It takes about ten minutes on two cores, nearly all for the larger file.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.speed import print_table
from benchmarks.speed_batch import watch
from benchmarks.speed_commands import COMMAND
from benchmarks.timing import Ratio, duration

BY = ["site_code", "product_code"]


def run(ledgers: pd.DataFrame) -> tuple[int, float]:
    """Fit every series with two workers, and return their number and the seconds taken."""
    with tempfile.TemporaryDirectory() as out:
        ledgers.to_csv(Path(out, "ledgers.csv"), index=False)
        given = {"data": "ledgers.csv", "stock": "stock_end", "by": ",".join(BY), "jobs": "2"}
        words = [word for pair in given.items() for word in ("-p", *pair)]
        cost = watch([str(COMMAND), "run", "your_data/censored_demand", *words], out)
        (answers,) = Path(out).glob("papermill_runs/*/tables/series.csv")
        assert len(pd.read_csv(answers)) == ledgers.groupby(BY).ngroups
    return ledgers.groupby(BY).ngroups, cost.seconds


def measure_on(ledgers: pd.DataFrame) -> list[Ratio]:
    run(ledgers[ledgers["site_code"] == ledgers["site_code"].iloc[0]])  # compiles the kernels
    copies = [ledgers.assign(site_code=ledgers["site_code"] + f"-{copy}") for copy in range(10)]
    (few, short), (many, long) = run(ledgers), run(pd.concat(copies))
    times = f"{duration(short)} to {duration(long)}"
    return [
        Ratio(f"{few:,} stock series in one file: seconds", short, "two workers", at_most=120),
        Ratio(f"{few:,} to {many:,} series: time", long / short, times, at_most=11),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=int, help="only the first so many, to try the benchmark")
    given = parser.parse_args()
    ledgers = pd.read_csv(given.folder / "clinics.csv")
    sites = ledgers["site_code"].unique()[: given.sites]
    print_table(measure_on(ledgers[ledgers["site_code"].isin(sites)]))


if __name__ == "__main__":
    main()
