import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.jolts_revisions import measure
from queuelib.papers.fendick_2013.jobs import (
    JobQueue,
    exponential_trend,
    fit_and_simulate,
    fit_jobs,
    lower_bound_line,
    random_revision,
    relative_flows,
)
from queuelib.study.datasets import jolts, select_months
from queuelib.study.released import jolts_revisions
from queuelib.toolkit.reading.fred import monthly_series


def best_line_by_enumeration(values):
    """The optimum touches a point, and turns about it as far as the other points allow."""
    lines = []
    for pivot in range(len(values)):
        run, rise = np.arange(len(values)) - pivot, values - values[pivot]
        least = np.max(rise[run < 0] / run[run < 0], initial=-np.inf)
        most = np.min(rise[run > 0] / run[run > 0], initial=np.inf)
        if least <= most:
            lines.append(values[pivot] + run * np.clip(run @ rise / (run @ run), least, most))
    return min(lines, key=lambda line: np.sum((values - line) ** 2))


@given(st.integers(0, 999), st.floats(1e-3, 1e3))
def test_lower_bound_line_equals_enumeration(seed, unit):
    rng = np.random.default_rng(seed)
    values = unit * np.exp(np.cumsum(rng.normal(0, 0.1, rng.integers(5, 200))))
    line = lower_bound_line(values)
    np.testing.assert_allclose(line, best_line_by_enumeration(values), atol=1e-6 * values.max())
    assert np.min(values - line) == 0


def test_trend_ignores_zeros():
    curve = 3 * np.exp(0.01 * np.arange(50))
    np.testing.assert_allclose(exponential_trend(curve * (np.arange(50) % 7 > 0)), curve)


def test_relative_flows_are_the_departures_from_the_trend():
    swing = np.tile([1.25, 0.8, 0.8, 1.25], 10)
    flows = pd.DataFrame({"hires": swing * np.exp(5 + 0.02 * np.arange(40))})
    np.testing.assert_allclose(relative_flows(flows)[:, 0], swing - 1)


def test_the_queue_accounts_for_every_opening():
    data = jolts()
    queue = JobQueue.from_data(data)
    rebuilt = queue.stock * queue.trend + queue.floor * data["hires"]
    np.testing.assert_allclose(rebuilt, data["openings"])
    assert queue.stock.min() == 0
    assert np.log(queue.stock[queue.stock > 0]).mean() == pytest.approx(0, abs=1e-9)


def test_censored_demand_is_rescaled_by_the_trend_at_both_ends_of_its_month():
    queue = JobQueue(np.zeros(3), np.ones(3), trend=np.array([10.0, 20, 40]))
    assert queue.in_jobs(np.array([0, 1, 2])).tolist() == [0, 15, 60]


def papers_queue():
    data = jolts()[:"2013-06"]
    return JobQueue.from_data(data), relative_flows(data[["separations", "hires"]][:-1])


def test_a_fit_does_not_depend_on_the_unit_in_which_jobs_are_counted():
    queue, flows = papers_queue()
    in_ones = JobQueue(queue.floor, 1024 * queue.fillable, 1024 * queue.trend)
    first, second = (
        fit_jobs(each, flows, 11, steps=20, rng=np.random.default_rng(0))
        for each in (queue, in_ones)
    )
    np.testing.assert_allclose(second.estimates, first.estimates)
    np.testing.assert_allclose(second.lost_hires, 1024 * first.lost_hires)
    np.testing.assert_allclose(first.predicted[:12], queue.fillable[:12])


def test_simulations_start_from_the_observed_openings_and_hopeless_fits_are_refused():
    queue, flows = papers_queue()
    rng = np.random.default_rng(0)
    _, simulated, _ = fit_and_simulate(queue, flows, 11, steps=50, omega=1, rng=rng)
    np.testing.assert_allclose(simulated[:, 11], [queue.fillable[11]] * 10)
    with pytest.raises(ValueError, match="no fit with ω = 100 is usable"):
        fit_and_simulate(queue, flows, 11, steps=200, omega=100, rng=rng)


def test_a_revision_is_the_shift_in_a_change_over_the_year():
    before, after = jolts().loc[["2012-03-01", "2013-03-01"], "hires"]
    shifts = jolts_revisions()
    assert shifts["hires", "2013-03-01"] == pytest.approx((after - before - (4049 - 4210)) / after)
    assert shifts.notna().all()


def test_a_download_may_be_unsorted_and_dated_at_month_ends():
    table = pd.DataFrame({"x": [2, 1], "date": pd.to_datetime(["2015-07-31", "2015-06-30"])})
    expected = {pd.Timestamp("2015-06-01"): 1, pd.Timestamp("2015-07-01"): 2}
    assert list(monthly_series(table, "file").items()) == list(expected.items())


DAILY = pd.DataFrame({"date": pd.date_range("2015-01-06", periods=3), "x": [1, 2, 3]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: monthly_series(DAILY, "hires_file"), "hires_file.*2015-01-01.*dayfirst"),
        (lambda: monthly_series(DAILY.assign(y=1), "hires_file"), "one column of dates"),
        (lambda: select_months(jolts().drop(jolts().index[5]), "", ""), "openings.*2001-05-01"),
        (lambda: select_months(jolts().assign(hires=0), "", ""), "hires.*not positive"),
        (lambda: select_months(jolts().assign(hires=np.nan), "", ""), "no month in common"),
        (lambda: select_months(jolts(), "June", ""), "first_month is 'June'"),
        (lambda: select_months(jolts(), "2018-01", ""), "spans 11 months"),
        (lambda: JobQueue.from_data(jolts().assign(hires=jolts()["openings"])), "straight line"),
    ],
)
def test_bad_data_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_random_revision_has_the_stated_size_and_correlations():
    revision = pd.Series(random_revision(400_000, 0.03, 0.5, 0.35, rng=np.random.default_rng(0)))
    found = [revision.std() / 0.03, revision.autocorr(1), revision.autocorr(12)]
    np.testing.assert_allclose(found, [1, 0.5, 0.35], atol=0.01)


def test_the_benchmark_measures_a_planted_revision():
    rng, months = np.random.default_rng(0), jolts()[["openings", "hires"]]
    planted = np.column_stack(
        [random_revision(len(months), s, 0.5, 0, rng=rng) for s in (0.1, 0.01)]
    )
    measured = measure(months * np.exp(planted))
    np.testing.assert_allclose(measured["size"], [0.1, 0.01], rtol=0.2)
    np.testing.assert_allclose(measured["lag_1"], 0.5, atol=0.2)
