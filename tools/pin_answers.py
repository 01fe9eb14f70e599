"""Store what a release answers, for `tests/compat/` to hold later code to.

Give it a checkout of a release that `tests/compat/releases.py` lists. Only that checkout's code
is run. What the release refuses is named and left out. Each part takes a few minutes.
"""

import argparse
import csv
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.compat import asking, copies, ordinary  # noqa: E402
from tests.compat.releases import RELEASES  # noqa: E402


def answers(release, checkout):
    """Yield the main answers on the ordinary files."""
    sys.path.insert(0, str(checkout))
    assert Path(import_module("queuelib").__file__).is_relative_to(checkout)
    matplotlib.use("Agg")
    yield "case", "route", "quantity", *asking.LIMITS
    for name in ordinary.CASES:
        for route in asking.routes(name):
            with TemporaryDirectory() as folder:
                try:
                    found = asking.ask(name, route, Path(folder))
                except (TypeError, ValueError) as refusal:
                    print(f"Left out {name} by {route}: {refusal}")
                    continue
            for quantity, values in found.items():
                yield name, route, quantity, *(f"{value:.5g}" for value in values)


def numbers(release, checkout):
    """Yield the numbers that the release's own copies of the notebooks give."""
    yield "notebook", "table", "column", "value"
    for name in copies.names(release):
        with TemporaryDirectory() as folder:
            copies.run(release, name, checkout, Path(folder))
            for (table, column), value in copies.numbers(Path(folder)).items():
                yield name, table, column, f"{value:.5g}"


def main():
    parts = {"answers": answers, "numbers": numbers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda text: Path(text).resolve(), metavar="CHECKOUT")
    parser.add_argument("--only", choices=parts, help="the ordinary files, or the copies")
    options = parser.parse_args()
    git = ["git", "-C", str(options.checkout)]
    head = subprocess.run([*git, "rev-parse", "HEAD"], capture_output=True, text=True).stdout
    release = next((commit for commit in RELEASES if head.startswith(commit)), None)
    if release is None or subprocess.call([*git, "diff", "--quiet", "HEAD"]):
        parser.error(f"{options.checkout} is not an unedited checkout of {' or '.join(RELEASES)}")
    for part in [options.only] if options.only else parts:
        rows = list(parts[part](release, options.checkout))
        path = ROOT / f"tests/compat/{part}_{release}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        print(f"Wrote {len(rows) - 1} rows to {path}")


if __name__ == "__main__":
    main()
