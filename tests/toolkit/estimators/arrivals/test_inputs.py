import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from queuelib import fit_arrivals
from queuelib.papers.patterson.simulation import simulate_counts

pytestmark = pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")

KNOTS, LAW = np.array([0.0, 8, 20, 30]), stats.gamma(2, scale=1.5)
TIMES = np.r_[np.arange(0.0, 31), 7, 7, 20]
METHODS = st.sampled_from(["l1", "l2", "gls"])
SEEDS, SCALES = st.integers(0, 1000), st.floats(-6, 6).map(lambda power: 10**power)


def queue(seed=0):
    return simulate_counts(
        TIMES, KNOTS, np.array([4, 20, 0.0]), LAW, rng=np.random.default_rng(seed)
    )


def fit(**options):
    return fit_arrivals(
        **{"times": TIMES, "counts": queue(), "service": LAW, "knots": KNOTS} | options
    )


@given(SEEDS, METHODS, SCALES, st.floats(-1e4, 1e4), st.booleans())
def test_the_unit_and_origin_of_time_change_nothing_but_the_unit(
    seed, method, scale, shift, choose
):
    base = fit(counts=queue(seed), method=method, knots=None if choose else KNOTS)
    moved = fit(
        times=(TIMES + shift) * scale,
        counts=queue(seed),
        knots=None if choose else (KNOTS + shift) * scale,
        service=stats.gamma(2, scale=1.5 * scale),
        method=method,
    )
    np.testing.assert_allclose(moved.params * scale, base.params, atol=1e-5)
    np.testing.assert_allclose(moved.total_conf_int(), base.total_conf_int(), rtol=1e-5)


@given(SEEDS, METHODS, SCALES)
def test_rates_scale_with_the_unit_of_concentration(seed, method, scale):
    base, scaled = (fit(counts=(queue(seed) + 0.3) * s, method=method) for s in (1, scale * np.pi))
    np.testing.assert_allclose(scaled.params / scale / np.pi, base.params, atol=1e-6)
    np.testing.assert_allclose(scaled.conf_int() / scale / np.pi, base.conf_int(), atol=1e-6)


@given(SEEDS, st.sampled_from(["l1", "l2", "gls", "errors"]))
def test_row_order_does_not_matter_and_the_index_is_kept(seed, method):
    frame = pd.DataFrame({"times": TIMES, "counts": queue(seed)}).rename(index="r{}".format)
    if method == "errors":
        frame["standard_errors"], method = np.sqrt(frame.counts), "gls"
    mixed = frame.sample(frac=1, random_state=seed)
    base, shuffled = (fit(**rows, method=method) for rows in (frame, mixed))
    pd.testing.assert_frame_equal(shuffled.conf_int(), base.conf_int())
    pd.testing.assert_series_equal(shuffled.resid, base.resid[mixed.index])


@settings(max_examples=60)
@given(st.lists(st.integers(0, 3) | st.just(0), min_size=5, max_size=30), METHODS, st.booleans())
def test_any_small_counts_give_ordered_finite_intervals(counts, method, intercept):
    assume(len(set(counts)) > 1 or not any(counts))  # a constant series is refused
    times = np.arange(len(counts))
    result = fit(times=times, counts=counts, knots=None, method=method, intercept=intercept)
    limits, (lower, upper) = result.conf_int(), result.total_conf_int()
    assert ((limits.lower >= 0) & result.params.between(limits.lower, limits.upper)).all()
    assert 0 <= lower <= result.total <= upper < np.inf


@pytest.mark.parametrize("knots", [KNOTS, 3, None])
def test_datetimes_across_a_clock_change_match_numbers(knots):
    def dated(hours):
        return pd.Timestamp("2021-03-27 12:00", tz="Europe/Paris") + pd.to_timedelta(hours, "h")

    durations = np.array([1.0, 2.5, 3, 6])
    plain = fit(service=durations, knots=knots)
    knots = dated(knots) if knots is KNOTS else knots
    ours = fit(times=dated(TIMES), knots=knots, service=pd.to_timedelta(durations, "h"), unit="h")
    np.testing.assert_allclose(ours.conf_int(), plain.conf_int())
    np.testing.assert_allclose(ours.predict(dated(TIMES).tz_convert("UTC")), plain.fittedvalues)
    assert ours.knots.equals(dated(plain.knots))
    assert "Rates are per: 0 days 01:00:00" in repr(ours)


def test_knots_and_predictions_take_written_dates_on_the_clock_of_the_times():
    times = pd.date_range("2021-03-01", periods=len(TIMES), tz="Europe/Paris")
    written = fit(times=times, knots=["2021-03-01", "2021-03-15", "2021-04-03"])
    assert written.knots.equals(times[[0, 14, 33]])
    assert written.predict("2021-03-30") == pytest.approx([written.fittedvalues[29]])
    with pytest.raises(ValueError, match="knots has '03/04/2021': give dates year first"):
        fit(times=times, knots=["2021-03-01", "03/04/2021"])


def test_the_result_is_frozen_detached_and_can_be_pickled():
    knots, counts = KNOTS.copy(), queue().astype(float)
    result = fit(knots=knots, counts=counts)
    before, rates = repr(result), result.params
    knots[1], counts[:], rates[:] = 9, 0, 0
    assert repr(pickle.loads(pickle.dumps(result))) == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.method = "l1"


def spoiled(value):
    return pd.Series([*queue()[:3], value, *queue()[4:]], name="aloft")


DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(TIMES, "D")
BAD = [
    ({"counts": spoiled(-1)}, r"counts \(column 'aloft'\), row 3: -1 is negative"),
    ({"counts": np.r_[3, np.full(33, np.nan)]}, "counts has too few values"),
    ({"times": np.r_[np.nan, TIMES[1:]]}, "times, row 0: nan is a missing value"),
    ({"efficiency": 0.5}, "not used by 'gls': drop it or use 'smooth'"),
    ({"method": "smooth"}, "knots, .* not used by 'smooth'"),
    ({"method": "smooth", "knots": None, "intercept": True}, "not used by 'smooth'"),
    ({"method": "smooth", "knots": None, "service": 0}, "service is 0"),
    ({"efficiency": 0}, "efficiency is 0"),
    ({"efficiency": 80}, "efficiency is 80"),
    ({"efficiency_error": 20}, r"efficiency_error \(0.2 is 20%\) is 20"),
    ({"stay_error": np.nan}, "stay_error .* is nan"),
    ({"counts": spoiled(np.inf)}, "row 3: inf is not finite"),
    ({"counts": spoiled("many")}, "row 3: 'many' is not a number"),
    ({"counts": queue()[1:]}, "counts has 33 rows: give 34"),
    ({"counts": spoiled(1)[::-1], "times": pd.Series(TIMES)}, "in another order"),
    ({"times": [1], "counts": [1]}, "too few rows"),
    ({"times": np.ones(34)}, "all the same"),
    ({"counts": np.ones(34)}, "counts is constant"),
    ({"times": np.broadcast_to(1.0, 10**9)}, "over the limit"),
    ({"times": DAYS}, "knots is not on the clock.*holds numbers"),
    ({"times": DAYS, "knots": DAYS[:3].tz_localize("UTC")}, "holds datetimes with a time zone"),
    ({"knots": [0, 9, 9, 30]}, "knots, row 2: 9 is not after"),
    ({"knots": 0}, "knots is 0"),
    ({"knots": np.arange(3000)}, "steps between knots is 2999"),
    ({"knots": 40}, "more than 31 times of measurement"),
    ({"knots": [0, 30, 40]}, "rate from 30.0 to 40.0"),
    ({"knots": [0, 5.2, 5.4, 5.6, 30], "service": stats.expon()}, r"rate from 5\.\d to 5\.\d"),
    ({"intercept": True, "empty_start": False}, "pass intercept=False"),
    ({"service": 3}, "service is 3: give a frozen"),
    ({"service": stats.gamma(-1)}, "not a law of positive durations"),
    ({"service": stats.norm(1, 1)}, "not a law of positive durations"),
    ({"service": stats.expon(scale=-1)}, "not a law of positive durations"),
    ({"service": stats.expon(scale=[1, 2])}, "not a law of positive durations"),
    ({"service": [1, -2]}, "service, row 1: -2 is negative"),
    ({"service": [0, 0]}, "every duration is 0"),
    ({"service": stats.expon}, "service is 'expon': give a frozen"),
    ({"knots": "auto"}, "knots is 'auto'"),
    ({"knots": 2.5}, "knots is 2.5: give a whole number"),
    ({"service": []}, "too few rows"),
    ({"method": "L3"}, "choose one of 'gls', 'l1', 'l2'"),
    ({"nonnegative": [True, False]}, "or 3 of them"),
    ({"intercept": "no"}, "intercept is 'no'"),
    ({"unit": "month"}, "fixed length of time"),
    ({"standard_errors": np.zeros(34)}, "no positive value"),
    ({"standard_errors": -np.ones(34)}, "standard_errors, row 0"),
    ({"standard_errors": np.ones(34), "method": "l1"}, "not used by 'l1'"),
    (
        {"times": np.arange(2e5), "counts": np.arange(2e5), "knots": 2000, "service": [1e6]},
        "over the limit of 100,000,000",
    ),
]


@pytest.mark.parametrize(("options", "message"), BAD)
def test_bad_input_is_refused_in_one_line(options, message):
    with pytest.raises(ValueError, match=message) as refusal:
        fit(**options)
    assert "\n" not in str(refusal.value)


def test_result_methods_refuse_what_they_cannot_answer():
    with pytest.raises(ValueError, match="alpha is 95"):
        fit().conf_int(95)
    with pytest.raises(ValueError, match="diagnostics are for method 'l1'"):
        fit().diagnostics()
