"""The public fits as users call them: dates, invariances, intervals, checks and forecasts."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal

from queuelib.papers.prieger.simulation import simulate
from queuelib.toolkit.estimators.inputs import AssumptionWarning
from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
from queuelib.toolkit.estimators.rates.checks import Steps, count_checks
from tests.oracles import infinite_server as plain

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X, Z = RNG.normal(-1, 0.5, 120), RNG.normal(1, 0.5, 120)
STARTS, ENDS, COUNTS = simulate(np.exp(-X), np.exp(-Z), rng=RNG, start=5)
HOLES = np.isin(np.arange(121), [3, 4, 17, 60, 61, 62])
ZONE = "America/New_York"


@pytest.fixture
def _failing_checks():
    """Let a test fit models that its data contradict."""
    warnings.simplefilter("ignore", AssumptionWarning)


misspecified = pytest.mark.usefixtures("_failing_checks")


def same(fit, other):
    assert fit.params.to_numpy() == pytest.approx(other.params.to_numpy(), abs=1e-6)
    assert fit.bse.to_numpy() == pytest.approx(other.bse.to_numpy(), rel=1e-4)


@pytest.mark.parametrize(
    "dates",
    [
        *(pd.date_range("2021-01-31", periods=124, freq=f) for f in ("D", "W", "MS", "ME", "QS")),
        *(pd.date_range("2021-03-12", periods=124, freq=f, tz=ZONE) for f in ("D", "h", "6h")),
        pd.date_range("2021-11-06", periods=124, freq="30min", tz=ZONE),
        pd.date_range("2021-01-15", periods=124, freq=pd.DateOffset(months=1)),
        pd.period_range("2021-01", periods=124, freq="M"),
        pd.period_range("2021-01-01", periods=124, freq="2D"),
    ],
)
def test_absent_dates_are_missing_periods_in_any_row_order(dates):
    counts = pd.Series(COUNTS, dates[:121])[~HOLES].sample(frac=1, random_state=1)
    table = pd.DataFrame({"x": np.r_[9, X, 0, 0, 0]}, dates).sample(frac=1, random_state=2)
    fit = fit_rates_from_counts(counts, table)
    undated = fit_rates_from_counts(np.where(HOLES, np.nan, COUNTS), X)
    same(fit, undated)
    assert list(fit.arrival_rate.index) == list(dates[1:121])
    assert fit.fitted["residual"].isna().tolist() == HOLES[1:].tolist()
    assert_frame_equal(
        fit.forecast(3, table),
        undated.forecast(3, [0, 0, 0]).set_axis(dates[121:]),
        check_freq=False,
        check_index_type=False,
    )
    same(fit_rates_from_counts(counts, pd.Series(X, dates[:120])), undated)


@misspecified
def test_an_undated_index_is_kept_and_continued_and_its_gaps_are_warned_of():
    counts = pd.Series(COUNTS, np.arange(1900, 2021))
    fit = fit_rates_from_counts(counts)
    assert_index_equal(fit.service_rate.index, counts.index[1:])
    assert list(fit.forecast(2).index) == [2021, 2022]
    with pytest.warns(AssumptionWarning, match="taken as consecutive"):
        fit_rates_from_counts(counts[~HOLES])
    days = pd.date_range("2021", periods=121)
    with pytest.warns(AssumptionWarning, match="indexed by text"):
        fit_rates_from_counts(counts.set_axis(days.astype(str)))
    by_date = fit_rates_from_counts(counts.set_axis(days.date)[~HOLES])
    same(by_date, fit_rates_from_counts(counts.mask(HOLES)))


@given(st.integers(-9, 9), st.floats(-1e5, 1e5))
def test_units_and_origin_of_covariates_do_not_matter(power, shift):
    scale = 10.0**power
    for fit, data in ((fit_rates_from_counts, [COUNTS]), (fit_rates_from_spells, [STARTS, ENDS])):
        base, moved = fit(*data, X, Z), fit(*data, (X + shift) * scale, Z / scale)
        assert_frame_equal(moved.intervals(), base.intervals(), rtol=1e-5)
        assert moved.bse["alpha_x1"] * scale == pytest.approx(base.bse["alpha_x1"], rel=1e-5)


@misspecified
@given(st.floats(1e-3, 1e5), st.floats(-1e3, 1e3), st.integers(0, 99))
def test_units_origin_and_order_of_spells_do_not_matter(unit, shift, seed):
    order = np.random.default_rng(seed).permutation(len(STARTS))
    starts, ends = (STARTS[order] + shift) * unit, (ENDS[order] + shift) * unit
    window = shift * unit, (shift + 120) * unit
    moved = fit_rates_from_spells(starts, ends, X, Z, period=unit, window=window)
    same(moved, fit_rates_from_spells(STARTS, ENDS, X, Z))
    same(fit_rates_from_spells(starts, ends, period=unit), fit_rates_from_spells(STARTS, ENDS))


@misspecified
def test_constant_rates_are_events_over_exposure():
    starts, ends = [-5, -9, 1, 2, 6, 12], [3, -1, 1, np.nan, 14, 13]
    fit = fit_rates_from_spells(starts, ends, window=(0, 9.5))
    assert fit.nobs == 4
    assert np.exp(-fit.params).tolist() == pytest.approx([3 / 9.5, 2 / (3 + 7.5 + 3.5)])
    stay, new = np.exp(-1.5 / 7), 3 / 9.5 * 7
    assert fit.forecast(1)["mean"].iloc[0] == pytest.approx(2 * stay + new * (1 - stay))


@misspecified
def test_zoned_spells_across_a_clock_change():
    hours = pd.date_range("2021-11-05", periods=120, freq="h", tz=ZONE)
    starts = hours[0] + pd.to_timedelta(STARTS, "h")
    ends = hours[0] + pd.to_timedelta(np.where(np.isinf(ENDS), np.nan, ENDS), "h")
    x, z = pd.Series(X, hours)[::-1], pd.Series(Z, hours.tz_convert("UTC"))
    fit = fit_rates_from_spells(pd.Series(starts), pd.Series(ends.tz_convert("Asia/Tokyo")), x, z)
    same(fit, fit_rates_from_spells(STARTS, ENDS, X, Z))
    assert list(fit.arrival_rate.index) == list(hours)
    assert fit.forecast(1, [0], [0]).index[0] == hours[-1] + pd.Timedelta("1h")
    same(fit_rates_from_spells(starts, ends, period="1h"), fit_rates_from_spells(STARTS, ENDS))
    early = fit_rates_from_spells(starts, ends, period="1h", window=("2021-11-05", "2021-11-07"))
    same(early, fit_rates_from_spells(STARTS, ENDS, window=(0, 48)))


@pytest.mark.parametrize("index", [pd.period_range, pd.date_range])
def test_calendar_months_are_periods(index):
    months = index("2001-01", periods=120, freq="M" if index is pd.period_range else "MS")
    edges = (pd.date_range("2001-01", periods=121, freq="MS") - pd.Timestamp("2001")).days
    starts, ends = (
        pd.Timestamp("2001") + pd.to_timedelta(np.interp(t, range(121), edges, -9, np.nan), "D")
        for t in (STARTS, ENDS)
    )
    dated = fit_rates_from_spells(starts, ends, pd.Series(X, months))
    same(dated, fit_rates_from_spells(STARTS, ENDS, X))


@pytest.mark.parametrize("levels", [["day", "late", "night"], ["night", "day", "late"]])
@pytest.mark.parametrize("kind", ["counts", "spells"])
def test_a_level_with_no_arrivals_is_reported_and_the_rest_holds(kind, levels):
    shift = pd.DataFrame({"shift": pd.Categorical(["day", "late", "night"] * 200, levels)})
    path = simulate(np.tile([2, 1, 0.0], 200), np.full(600, 0.3), rng=np.random.default_rng(3))
    fit_rates = fit_rates_from_counts if kind == "counts" else fit_rates_from_spells
    with pytest.warns(AssumptionWarning, match=r"no arrivals in 200 of 600 periods"):
        fit = fit_rates(*([path.counts] if kind == "counts" else path[:2]), shift)
    rates = fit.intervals().iloc[:3]
    assert fit.converged
    assert np.isinf(fit.bse).sum() == (1 if levels[0] == "day" else 3)
    assert rates["arrival_rate"].tolist() == pytest.approx([2, 1, 0], rel=0.25, abs=1e-6)
    assert np.isinf(rates["arrival_upper"]).tolist() == [False, False, True]
    assert (rates["stay_upper"] / rates["stay_lower"] < 1.4).all()
    assert fit.forecast(1, ["night"])["upper"].iloc[0] <= path.counts[-1]
    assert not fit.check_fit()["flagged"].any()


def test_intervals_agree_with_the_coefficients():
    fit = fit_rates_from_counts(COUNTS, X)
    low, high = fit.conf_int(0.1).loc["beta_const"]
    assert high - low == pytest.approx(2 * 1.644854 * fit.bse["beta_const"], rel=1e-6)
    row = fit.intervals(0.1).iloc[0]
    assert np.log(row[["stay_lower", "stay_upper"]]).tolist() == pytest.approx([low, high])
    assert np.log(row[["service_lower", "service_upper"]]).tolist() == pytest.approx([-high, -low])
    centred = fit_rates_from_counts(COUNTS, X - X[0]).conf_int(0.1).loc["alpha_const"]
    assert (-np.log(row[["arrival_upper", "arrival_lower"]])).tolist() == pytest.approx(
        list(centred)
    )


def test_forecast_solves_the_forward_equation_from_the_last_count():
    rng, z = np.random.default_rng(4), np.tile([0.0, 1.0], 5000)
    counts = plain.step_counts(np.full(10_000, 6), np.exp(-z), rng)
    counts[-1] = np.nan
    fit = fit_rates_from_counts(counts, None, z)
    ahead, law = fit.forecast(2, None, [2.0, 0.0]), np.eye(70)[int(counts[-2])]
    lam, (constant, slope) = fit.arrival_rate.iloc[0], fit.params.iloc[1:]
    for step, value in enumerate([1, 2, 0], -1):
        law = law @ plain.forward_matrix(lam, np.exp(-constant - slope * value))
        if step >= 0:
            assert ahead["mean"].iloc[step] == pytest.approx(law @ np.arange(70))
            quantiles = np.searchsorted(law.cumsum(), [0.025, 0.975])
            assert ahead.iloc[step, 1:].to_numpy() == pytest.approx(quantiles, abs=1)


def test_forecast_widens_with_the_uncertainty_of_the_coefficients():
    counts = plain.step_counts(np.full(10, 300), np.full(10, 0.1), np.random.default_rng(5))
    mean, lower, upper = fit_rates_from_counts(counts).forecast(100).iloc[-1]
    assert upper - lower > 2 * (2 * 1.96 * mean**0.5)


@misspecified
def test_checks_have_their_stated_size_and_see_what_they_should():
    rng, service = np.random.default_rng(6), np.full(300, 0.3)

    def p_values(arrival):
        path = simulate(arrival, service, rng=rng, start=10)
        fits = fit_rates_from_counts(path.counts), fit_rates_from_spells(*path[:2], window=(0, 300))
        return np.concatenate([fit.check_fit()["p_value"] for fit in fits])

    rejected = np.mean([p_values(np.full(300, 3.0)) < 0.3 for _ in range(250)], axis=0)
    assert rejected[[0, 1, 4]] == pytest.approx(0.3, abs=0.1)
    assert (rejected < 0.4).all()
    assert (p_values(rng.exponential(3, 300))[[0, 2]] < 0.01).all()
    assert p_values(np.repeat(rng.uniform(0, 6, 15), 20))[3] < 0.01
    bunched = plain.step_counts(rng.exponential(3, 300), service, rng)
    summary = repr(fit_rates_from_counts(bunched))
    assert "overdispersed" in summary
    assert "may be far off" in summary
    fixed = (
        fit_rates_from_spells(STARTS, STARTS + 2, window=(-9, 130))
        .check_fit()
        .loc["stay_regularity"]
    )
    assert fixed["flagged"]
    assert fixed["statistic"] == pytest.approx(2)


def test_results_do_not_alias_inputs_or_outputs():
    counts, x = COUNTS.copy(), X.copy()
    fit = fit_rates_from_counts(counts, x)
    before, rate = fit.fitted, fit.arrival_rate
    counts[:], x[:], rate.iloc[:] = 0, 0, 0
    assert_frame_equal(fit.fitted, before)
    assert fit.arrival_rate.min() > 0


def test_check_scores_are_standard_normal_for_sparse_skewed_counts():
    rng, law = np.random.default_rng(7), (np.full(400, 0.6), np.full(400, 0.3))
    before, no_slopes = rng.poisson(1, 400), np.empty((2, 0, 400))
    draws = rng.binomial(before, 0.6, (1500, 400)) + rng.poisson(0.3, (1500, 400))
    checks = [count_checks(Steps(1.0 * before, 1.0 * after, *law, *no_slopes)) for after in draws]
    scores = np.array([[score for _, score in check.values()] for check in checks])
    assert scores.mean(axis=0) == pytest.approx(0, abs=0.15)
    assert scores.std(axis=0) == pytest.approx(1, abs=0.1)


def test_spells_fall_in_the_right_calendar_months_however_uneven():
    months = pd.date_range("2001-01-01", periods=121, freq="MS", tz=ZONE)

    def dated(times):
        days = np.interp(times, np.arange(121), (months - months[0]) / pd.Timedelta(days=1))
        return months[0] + pd.to_timedelta(np.where(np.isinf(times), np.nan, days), "D")

    starts, ends, x = STARTS[STARTS >= 0], ENDS[STARTS >= 0], pd.Series(X, months[:-1])
    same(
        fit_rates_from_spells(dated(starts), dated(ends), x), fit_rates_from_spells(starts, ends, X)
    )


def test_text_categories_that_begin_with_a_number_are_not_dates():
    bands = pd.Series(np.where(X > -1, "2020-2024", "2015-2019"), name="era")
    assert "alpha_era[2020-2024]" in fit_rates_from_counts(COUNTS, bands).params


@misspecified
def test_times_rounded_to_whole_periods_give_the_true_counts_and_no_false_alarm():
    starts, ends, counts = simulate(
        np.full(400, 20.0), np.full(400, 1.0), rng=np.random.default_rng(0)
    )
    fit = fit_rates_from_spells(np.floor(starts), np.floor(ends), window=(0, 400))
    assert fit.fitted["observed"].tolist() == counts[1:].tolist()
    assert not fit.check_fit()["flagged"].any()
    regular = fit_rates_from_spells(np.floor(starts), np.floor(starts + 1.5), window=(0, 400))
    assert regular.check_fit().loc["stay_regularity", "flagged"]
