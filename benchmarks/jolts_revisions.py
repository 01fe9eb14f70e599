"""Measure how the Bureau of Labor Statistics revises its figures, for ``data/jolts_revisions.csv``.

Run ``python -m benchmarks.jolts_revisions FILE``. The file is an older release of the bundled
series, with the columns month, openings and hires; ``data/README.md`` says where ours is from.
"""

import argparse

import numpy as np
import pandas as pd

from queuelib.study import datasets


def measure(older: pd.DataFrame) -> pd.DataFrame:
    """Return the size of each series' revisions, and their correlations.

    A revision is the logarithm of the older figure over the bundled one. It is correlated with
    that of 1 and of 12 months before, and with that of the same month's openings.
    """
    revisions = np.log(older / datasets.jolts().loc[older.index, older.columns])
    measured = {
        "size": revisions.std(),
        "lag_1": revisions.corrwith(revisions.shift(1)),
        "lag_12": revisions.corrwith(revisions.shift(12)),
        "with_openings": revisions.corrwith(revisions["openings"]),
    }
    return pd.DataFrame(measured).rename_axis("series").round(4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="the older release")
    older = pd.read_csv(parser.parse_args().file, index_col="month", parse_dates=True)
    measured = measure(older)
    print(measured.to_csv(), end="")
    if not measured.equals(datasets.revision_sizes()):
        raise SystemExit("These differ from data/jolts_revisions.csv.")


if __name__ == "__main__":
    main()
