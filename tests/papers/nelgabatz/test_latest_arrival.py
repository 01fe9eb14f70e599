import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression
from scipy.stats import poisson

from queuelib.papers.nelgabatz import latest_arrival as plain
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import MAX_R
from queuelib.papers.nelgabatz.monotone import isotonic, supremum
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate, uniform
from queuelib.papers.nelgabatz.sorting import sort
from queuelib.toolkit.estimators.sojourn.gap_methods import estimate_from_gaps

WHOLE = st.lists(st.integers(0, 30), max_size=80).map(lambda x: np.array(x, float))
METHODS = [("brown", None), ("fixed", 3), ("adaptive", None), ("pooled", None)]


def sample(law, n=2000):
    return simulate(law.draw, n, rng=np.random.default_rng(7))


@given(WHOLE, WHOLE)
def test_the_merge_is_searchsorted(arrivals, departures):
    arrivals, departures = np.sort(np.append(arrivals, [1, 30])), np.sort(departures)
    assert_array_equal(GateLog(arrivals, departures).earlier, np.searchsorted(arrivals, departures))


@given(WHOLE.filter(len), st.integers(1, 4))
def test_isotonic_is_scipys_fit_to_the_means_of_ties(values, tied):
    group = np.arange(len(values)) // tied
    weights = np.bincount(group)
    expected = isotonic_regression(np.bincount(group, values) / weights, weights=weights).x
    steps = isotonic(group.astype(float), values)
    assert_allclose(steps.at(np.unique(group)), expected, atol=1e-12)
    assert_array_equal(steps.ends, np.append(steps.jumps[1:] - 1, group[-1]))


@given(WHOLE.filter(len))
def test_supremum_is_the_running_maximum(values):
    points = np.arange(len(values), dtype=float)
    steps = supremum(points, values)
    assert steps.at(points).tolist() == [values[: i + 1].max() for i in range(len(values))]
    assert_array_equal(steps.ends, np.append(steps.jumps[1:] - 1, points[-1]))
    assert steps.at(np.array([-1.0])) == 0
    assert_array_equal(plain.supremum(points, values), steps)


@pytest.mark.parametrize("r", [1, 2, 5, 12])
@pytest.mark.parametrize("outside", ["discard", "clip"])
@pytest.mark.parametrize("rounded", [False, True])
def test_raw_estimate_is_the_printed_formula(r, outside, rounded):
    times = [np.round(3 * t) if rounded else 3 * t for t in sample(exponential(4))]
    ours = GateLog(*times, tie=0).raw_estimate(r, outside)
    assert_allclose(ours, plain.raw_estimate(*times, r, outside), atol=1e-8)


@pytest.mark.parametrize("r", [1, 2, 6])
def test_the_plain_estimate_is_equation_5_one_departure_at_a_time(r):
    arrivals, departures = sample(exponential(3), 200)
    seen = departures[(departures > arrivals[r - 1]) & (departures <= arrivals[-1])]
    gaps = np.sort([time - arrivals[arrivals < time][-r] for time in seen])
    longer, mean = np.mean(gaps > gaps[:, None], axis=1), gaps / np.diff(arrivals).mean()
    expected = 1 - (longer - poisson.cdf(r - 2, mean)) / poisson.pmf(r - 1, mean)
    ours = plain.raw_estimate(arrivals, departures, r, "clip")
    assert_allclose(ours, [gaps, expected.clip(0, 1)], atol=1e-9)


@pytest.mark.parametrize("ranks", [[1], [4], [2, 3, 4], [400]])
@pytest.mark.parametrize("form", ["isotonic", "supremum"])
@pytest.mark.parametrize("outside", ["discard", "clip"])
def test_the_compiled_twin_gives_the_plain_estimate(ranks, form, outside):
    times, x = sample(uniform(3), 300), np.linspace(0, 15, 3000)
    fast = GateLog(*times, tie=0).estimate(ranks, form, outside)
    assert_allclose(fast.at(x), plain.estimate(*times, ranks, form, outside).at(x), atol=1e-9)


@given(st.lists(st.floats(-1e300, 1e300) | st.floats(0, 1) | st.just(np.inf), max_size=100))
def test_sort_is_numpys_for_any_values(values):
    assert_array_equal(sort(np.array(values)), np.sort(values))


@pytest.mark.parametrize("power", [1, 2, 20])
def test_sort_is_numpys_for_spread_and_bunched_values(power):
    values = np.random.default_rng(power).uniform(1, 2, 5000) ** power
    assert_array_equal(sort(values), np.sort(values))


def test_the_largest_r_is_accurate():
    log = GateLog(*sample(exponential(200), 5000), tie=0)
    gaps, values = log.raw_estimate(MAX_R, "clip")
    longer, mean = 1 - np.arange(1, len(gaps) + 1) / len(gaps), log.rate * gaps
    expected = 1 - (longer - poisson.cdf(MAX_R - 2, mean)) / poisson.pmf(MAX_R - 1, mean)
    assert_allclose(values, np.clip(expected, 0, 1), atol=1e-6)


@pytest.mark.parametrize(("r", "ranks"), [(1, [1, 2]), (4, [3, 4, 5])])
def test_pooled_fits_the_union_of_raw_pairs(r, ranks):
    times = sample(uniform(3), 300)
    points, values = np.hstack([plain.raw_estimate(*times, k) for k in ranks])
    order = np.argsort(points)
    steps, used, _ = estimate_from_gaps(*times, "pooled", r)
    assert used == r
    assert_allclose(steps.at(points[order]), isotonic_regression(values[order]).x, atol=1e-9)


def test_brown_is_his_formula():
    arrivals, departures = sample(exponential(1), 300)
    departures = departures[(departures > arrivals[0]) & (departures < arrivals[-1])]
    gaps = np.sort([time - arrivals[arrivals < time].max() for time in departures])
    longer = 1 - np.arange(1, len(gaps) + 1) / len(gaps)
    raw = 1 - longer * np.exp(gaps / np.diff(arrivals).mean())
    steps, r, _ = estimate_from_gaps(arrivals, departures, "brown")
    assert r == 1
    assert_allclose(steps.at(gaps), np.maximum.accumulate(raw.clip(0)), atol=1e-12)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("method", ["adaptive", "pooled"])
def test_a_long_record_recovers_the_law(name, method):
    law = LAWS[name](3)
    steps, _, _ = estimate_from_gaps(*sample(law, 200_000), method)
    x = np.linspace(0.5, 6, 12)  # where gaps are plentiful; the far tail converges slowly
    assert_allclose(steps.at(x), law.cdf(x), atol=0.03)


def test_rounded_times_recover_the_rounded_stay():
    arrivals, departures = sample(exponential(2), 200_000)
    steps, _, _ = estimate_from_gaps(np.floor(2 * arrivals), np.floor(2 * departures), "fixed", 2)
    ticks = np.arange(1.0, 6)
    # A stay of mean 4 ticks starts anywhere within a tick; one that ends in the same tick is lost.
    longer = 4 * (np.exp(-ticks / 4) - np.exp(-(ticks + 1) / 4))
    lost = 1 - 4 * (1 - np.exp(-1 / 4))
    assert_allclose(steps.at(ticks), 1 - longer - lost, atol=0.02)


@pytest.mark.parametrize(("method", "r"), METHODS)
def test_ties_survive_a_change_of_unit_and_origin(method, r):
    times = [np.round(5 * t) for t in sample(exponential(3))]
    steps, used, _ = estimate_from_gaps(*times, method, r)
    moved, used_moved, _ = estimate_from_gaps(*(0.1 * t + 1e5 / 3 for t in times), method, r)
    x = np.arange(100) + 0.5
    assert used == used_moved
    assert_allclose(moved.at(0.1 * x), steps.at(x), atol=1e-6)


def test_departures_after_the_last_arrival_change_nothing():
    arrivals, departures = sample(exponential(3))
    longer = np.append(departures, departures[-1] + np.arange(1, 500))
    steps, other = (estimate_from_gaps(arrivals, d, "pooled")[0] for d in (departures, longer))
    assert_array_equal(steps, other)


@pytest.mark.parametrize("outside", ["discard", "clip"])
@pytest.mark.parametrize(("method", "r"), METHODS)
def test_a_gap_that_overflows_exp_leaves_a_distribution_function(method, r, outside):
    arrivals, departures = sample(exponential(2))
    times = np.append(arrivals, 9000), np.append(departures, [8000, 8999])
    values = estimate_from_gaps(*times, method, r, outside=outside)[0].values
    assert (np.diff([0, *values, 1 + 1e-12]) >= 0).all()


def test_a_load_beyond_the_calibration_extrapolates_r():
    _, r, _ = estimate_from_gaps(*sample(exponential(200), 20_000), "adaptive")
    assert r > 20


@pytest.mark.parametrize(
    ("arrivals", "departures", "method", "r", "message"),
    [
        ([0, 1], [1], "fixed", None, "r is missing"),
        ([0, 1], [1], "brown", 2, "leave it out"),
        ([0, 1], [1], "adaptive", 2, "leave it out"),
        ([1, 1], [2], "brown", None, "two different times"),
        ([5, 6], [1, 2], "adaptive", None, "swapped"),
        ([0, 1], [5, 6], "pooled", None, "overlap"),
        ([0, 1], [5, 6], "brown", None, "overlap"),
        ([0, 1, 2], [1.5], "fixed", 9, "smaller r"),
    ],
)
def test_unusable_input_is_refused(arrivals, departures, method, r, message):
    with pytest.raises(ValueError, match=message):
        estimate_from_gaps(np.array(arrivals, float), np.array(departures, float), method, r)
