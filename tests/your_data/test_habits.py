"""Files as clerks, shopkeepers, ecologists and gate counters keep them."""

import numpy as np
import pandas as pd
import pytest

from queuelib.your_data import presentation as your_data

OPENING = pd.Timestamp("2024-05-13 08:00")


@pytest.fixture(scope="module")
def visits():
    """Return 1,500 visits in ten hours, each of four minutes on average."""
    rng = np.random.default_rng(5)
    came = rng.uniform(0, 36_000, 1500)
    seconds = {"Time in": came, "Time out": came + rng.gamma(4, 60, len(came))}
    return pd.DataFrame({k: OPENING + pd.to_timedelta(s.round(), "s") for k, s in seconds.items()})


def clocks(frame):
    return frame.apply(lambda column: column.dt.time)


def test_counts_of_passages_are_not_taken_for_times(run, visits):
    rounded = visits.apply(lambda column: column.dt.floor("min"))
    log = rounded.set_axis(["In", "Out"], axis=1).melt(var_name="way", value_name="when")
    by_passage = run("sojourn", log)
    tallied = run("sojourn", pd.crosstab(log["when"], log["way"]).reset_index())
    np.testing.assert_allclose(tallied["estimates"], by_passage["estimates"])
    assert tallied["estimates"].loc["mean", "estimate"] == pytest.approx(4, rel=0.05)


def test_one_day_needs_no_dates(run, visits):
    dated, undated = run("sojourn", visits), run("sojourn", clocks(visits))
    np.testing.assert_allclose(undated["estimates"], dated["estimates"])
    assert "all were put on one day" in undated["cautions"][0]
    assert undated["facts"]["Times"].startswith("08:00 to 18:0")


def test_rows_are_paired_only_if_they_are_stays(run, visits):
    assert run("sojourn", visits)["paired"]
    two_logs = visits.apply(np.sort).sample(frac=1, random_state=0)
    assert not run("sojourn", two_logs)["paired"]


def test_a_narrow_interval_keeps_its_limits_apart():
    assert your_data.interval([13.333, 13.321, 13.344]) == "13.33 (95% interval 13.32 to 13.34)"
