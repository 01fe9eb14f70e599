"""What only the jobs notebook of an earlier release calls. Users' copies of it still run."""

import pandas as pd

from queuelib.study.datasets import data_path, jolts


def jolts_revisions() -> pd.Series:
    """How far ten changes over the year, as published in 2013, have moved in `jolts`.

    Each is a share of that month's figure, indexed by series and month.
    """
    then = pd.read_csv(data_path("jolts_2013.csv"), index_col=[0, 1], parse_dates=["month"])
    now = jolts()
    moved = now.diff(12).unstack().reindex(then.index) - then["change"]
    return moved / now.unstack().reindex(then.index)
