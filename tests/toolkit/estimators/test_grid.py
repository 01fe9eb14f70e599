"""One grid serves every fit, and finds the periods behind times as people record them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuelib import fit_censored_demand, fit_rates_from_counts
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, STOCK, UnevenTimes, lay_out, number_grid

WORKING_DAYS = pd.DatetimeIndex(list(pd.bdate_range("2024-01-03", periods=100)))


def test_each_policy_says_what_it_did_with_weekends():
    closed, missing = (lay_out(WORKING_DAYS, "x", policy) for policy in (STOCK, HEAD_COUNTS))
    assert closed.labels.equals(WORKING_DAYS)
    assert closed.ahead(5).day_of_week.max() == 4
    assert "nothing is taken to happen" in closed.notes[0]
    assert missing.labels.equals(pd.date_range(WORKING_DAYS[0], WORKING_DAYS[-1]))
    assert "periods with no observation" in missing.notes[0]


def test_any_day_of_the_week_can_be_the_closed_one():
    days = pd.date_range("2024-01-02", periods=60)
    grid = lay_out(days[days.day_of_week != 0], "x", STOCK)
    assert list(grid.places) == list(range(52))
    assert "Monday" in grid.notes[0]


@given(
    step=st.sampled_from(["30s", "5min", "1h", "6h", "1D", "7D"]),
    drift=st.sampled_from([1e-9, 0.01, 0.1]),
    zone=st.sampled_from([None, "Asia/Kolkata"]),
    seed=st.integers(0, 1000),
)
def test_drifting_shuffled_rows_with_gaps_find_their_periods(step, drift, zone, seed):
    rng, length = np.random.default_rng(seed), pd.Timedelta(step)
    clean = pd.date_range("2024-03-04", periods=200, freq=step, tz=zone, unit="ns")
    places = rng.permutation(np.r_[0, 199, rng.choice(range(1, 199), 180, replace=False)])
    hour = pd.Timedelta(hours=12 if length.days else 0)
    recorded = clean[places] + hour + pd.to_timedelta(length * rng.uniform(-drift, drift, 182))
    grid = lay_out(recorded, "x", STOCK)
    assert list(grid.places) == list(places)
    assert list(grid.labels) == list(clean)
    if drift > 1e-9:
        assert "snapped" in grid.cautions[0]


def test_a_daily_report_may_move_by_many_hours():
    days = pd.date_range("2024-03-01", periods=50)
    reports = days + pd.to_timedelta(np.r_[np.full(20, 18), np.full(29, 17), 3], unit="h")
    grid = lay_out(reports, "x", HEAD_COUNTS)
    assert grid.labels.equals(days)
    assert grid.relabel(pd.Series(1, reports[1:])).index.equals(days[1:])


def test_a_logger_that_runs_slow_keeps_its_own_step():
    seconds = np.round(301.7 * np.arange(1000))
    grid = lay_out(pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s"), "x", STOCK)
    assert list(grid.places) == list(range(1000))
    assert grid.step.nanos / 1e9 == pytest.approx(301.7, abs=0.01)


def test_shifted_days_are_snapped_or_kept():
    ends = pd.DatetimeIndex(list(pd.date_range("2020-01-01", periods=24, freq="BME")))
    assert lay_out(ends, "x", STOCK).labels.equals(pd.date_range("2020", periods=24, freq="MS"))
    kept = lay_out(ends, "x", HEAD_COUNTS)
    assert kept.labels[kept.places].equals(ends)


def test_times_that_are_regular_on_a_finer_grid_are_not_moved():
    hours = np.add.outer(24 * np.arange(20), [8, 16]).ravel()
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, unit="h")
    grid = lay_out(times, "x", HEAD_COUNTS)
    assert grid.labels[grid.places].equals(times)


def test_times_with_no_grid_are_refused():
    seconds = np.random.default_rng(0).exponential(600, 100).cumsum()
    with pytest.raises(UnevenTimes, match="not evenly spaced"):
        lay_out(pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s"), "x", STOCK)
    with pytest.raises(UnevenTimes, match=r"row 3\.37"):
        number_grid(pd.Index([1, 2, 3.37, 4, 5, 6]), "x")


@pytest.mark.parametrize("fit", [fit_censored_demand, fit_rates_from_counts])
def test_nan_and_an_absent_date_are_the_same_gap_to_every_fit(fit):
    values = np.random.default_rng(0).poisson(3, 81)
    series = pd.Series(values[1:] + values[:-1], pd.date_range("2024", periods=80), dtype=float)
    series.iloc[[10, 40, 41]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        with_nan, absent, plain = fit(series), fit(series.dropna()), fit(series.to_numpy())
    pd.testing.assert_series_equal(with_nan.params, absent.params)
    pd.testing.assert_series_equal(with_nan.params, plain.params)
