"""`fit_censored_demand` as a user meets it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuelib import AssumptionWarning, ConvergenceWarning, fit_censored_demand, transient_queue
from tests.oracles.censored_demand import simulate, simulate_driven

LEVELS, LOST = simulate(2000, np.random.default_rng(0))
STOCK = pd.Series(LEVELS[:200], pd.date_range("2001-01-01", periods=200, freq="MS"), name="shelf")
NOISE = np.random.default_rng(1).standard_normal(200)
NOISELESS = [1.0, 1.023, 1.78, 1.063, 2.227, 1.279, 1.491, 0.625, 0.638, 0.496, 1.188]
both_methods = pytest.mark.parametrize("method", ["ml", "dm"])


def fit(stock=STOCK, covariates=None, **options):
    return fit_censored_demand(stock, covariates, **{"memory": 3, "omega": 1, "rng": 0} | options)


@both_methods
def test_an_automatic_fit_recovers_the_queue_and_its_demand(method):
    result = fit_censored_demand(LEVELS, method=method, rng=0)
    assert (result.memory, result.converged, result.method) == (3, True, method)
    assert list(result.params.index) == ["rho", "theta", "tau", "omega"]
    assert np.all(abs(result.params - [-0.1, 1.1, 0.1, 1]) < [0.05, 0.12, 0.035, 0.3])
    mean, lower, upper = result.demand.to_numpy().T
    assert np.all((lower >= 0) & (lower <= mean) & (mean <= upper))
    assert np.mean((lower <= LOST) & (upper >= LOST), where=upper > 0.01) > 0.93
    assert np.corrcoef(mean, LOST)[0, 1] > 0.6
    assert result.total_demand["mean"] == pytest.approx(mean.sum())
    assert result.total_demand.lower < LOST.sum() < result.total_demand.upper
    assert stats.kstest(result.resid, "norm").pvalue > 0.01
    assert np.corrcoef(result.resid, LEVELS[1:] - result.fittedvalues)[0, 1] > 0.9


@both_methods
def test_a_graduated_boundary_is_found(method):
    stock, _ = simulate(3000, np.random.default_rng(2), omega=5.0)
    assert fit(stock, omega="auto", method=method).params["omega"] == pytest.approx(5, rel=0.25)


def test_dm_keeps_a_sharp_boundary_unless_the_data_object():
    stock, _ = simulate(300, np.random.default_rng(3), omega=1.5)
    assert fit(stock, omega="auto").params["omega"] > 1
    assert fit(stock, omega="auto", method="dm").params["omega"] == 1


def test_intervals_for_demand_carry_the_uncertainty_of_omega():
    stock, _ = simulate(500, np.random.default_rng(4), omega=3.0)
    free = fit(stock, omega="auto")
    fixed = fit(stock, omega=free.params["omega"])
    assert free.llf == pytest.approx(fixed.llf, abs=1e-4)
    assert np.ptp(free.total_demand) > 1.3 * np.ptp(fixed.total_demand)


def test_confidence_limits():
    result = fit(omega="auto")
    (rho, theta, _, omega), errors, limits = result.params, result.bse, result.conf_int(0.1)
    reach = np.array([-1.644854, 1.644854])
    assert list(limits.loc["rho"]) == pytest.approx(rho + reach * errors["rho"])
    assert list(np.log(limits.loc["theta"] / theta)) == pytest.approx(reach * errors.theta / theta)
    assert 1 <= limits.lower["omega"] <= omega < limits.upper["omega"]
    assert list(fit(omega=2).conf_int().loc["omega"]) == [2, 2]


@pytest.mark.parametrize("name", ["bse", "llf"])
def test_dm_says_where_to_get_standard_errors(name):
    with pytest.raises(AttributeError, match="method='ml'"):
        getattr(fit(method="dm"), name)


@both_methods
@settings(max_examples=3)
@given(power=st.floats(-9, 9))
def test_units_of_stock_and_of_covariates_do_not_matter(method, power):
    unit = 10**power
    one, other = (
        fit(STOCK, NOISE, method=method),
        fit(STOCK * unit, NOISE / unit + 5 / unit, method=method),
    )
    assert list(other.params / [unit, unit**2, unit**2, 1]) == pytest.approx(list(one.params), 1e-3)
    assert np.allclose(other.demand / unit, one.demand, atol=1e-3)
    assert np.allclose(other.effects / unit**2, one.effects, rtol=1e-3)
    assert np.allclose(other.forecast(2) / unit, one.forecast(2), atol=1e-3)


@both_methods
@pytest.mark.filterwarnings("error")
def test_row_order_origin_and_units_of_time_do_not_matter(method):
    covariate = pd.Series(NOISE, STOCK.index)
    one = fit(STOCK, covariate, method=method)
    shuffled = STOCK.sample(frac=1, random_state=0)
    for paired in covariate[::-1], covariate[shuffled.index].to_numpy():
        pd.testing.assert_frame_equal(
            fit(shuffled, paired, method=method).demand, one.demand, check_freq=False
        )
    hours = pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Paris")
    for index in hours[np.arange(200)], STOCK.index.to_period(), 7 * np.arange(200) + 1990:
        result = fit(STOCK.set_axis(index), NOISE, method=method)
        assert result.demand.index.equals(pd.Index(index))
        assert np.array_equal(result.demand, one.demand)


def test_one_step_predictions_are_the_transient_law_where_the_past_is_known():
    stock = np.r_[LEVELS[:400], 9, 8, 7.5, 5.5, 4.0]
    result = fit(stock)
    rho, theta, tau, _ = result.params
    pull = tau / (theta - 3 * tau)
    drift = rho - pull * (5.5 - 9 - 3 * rho)
    law = transient_queue(start=5.5, horizon=1, rho=drift, theta=theta, tau=theta * pull)
    assert result.fittedvalues.iloc[-1] == pytest.approx(law.mean())
    assert result.resid.iloc[-1] == pytest.approx(stats.norm.ppf(law.cdf(4.0)))
    assert abs((stock[1:] - result.fittedvalues)[stock[:-1] < 0.5].mean()) < 0.2


def test_forecasts_follow_the_fitted_autoregression():
    stock = 500 + simulate(3000, np.random.default_rng(5), rho=0.5, tau=0.2)[0]
    with pytest.warns(AssumptionWarning, match="never nears"):
        result = fit(stock, method="dm")
    rho, theta, tau, _ = result.params
    pull, z, response = tau / (theta - 3 * tau), list(np.diff(stock)), [0, 0, 1]
    for _ in range(6):
        z.append(rho - pull * (sum(z[-3:]) - 3 * rho))
        response.append(-pull * sum(response[-3:]))
    mean = stock[-1] + np.cumsum(z[-6:])
    reach = 1.2816 * np.sqrt(theta * (1 - pull) * np.cumsum(np.cumsum(response[2:-1]) ** 2))
    ahead = result.forecast(6, alpha=0.2)
    assert ahead.to_numpy() == pytest.approx(np.c_[mean, mean - reach, mean + reach], abs=0.07)
    assert list(ahead.index) == list(range(3001, 3007))


def test_a_long_forecast_reaches_the_stationary_law_of_the_reflected_queue():
    result = fit(simulate(1000, np.random.default_rng(6), rho=-0.4, tau=0.0)[0], memory=1)
    stationary = result.params["theta"] / (-2 * result.params["rho"])
    assert result.forecast(100)["mean"].iloc[-1] == pytest.approx(stationary, rel=0.15)


@both_methods
def test_a_category_predicts_the_next_row_also_in_forecasts(method):
    rng, days = np.random.default_rng(7), pd.date_range("2024-01-01", periods=603)
    kind = pd.Series(rng.choice(["calm", "delivery"], 603), days, name="kind")
    kind.iloc[599:] = ["calm", "delivery", "calm", "calm"]
    stock, _ = simulate_driven(2.0 * (kind[:599] == "delivery") - 1, rng, memory=1)
    stock = pd.Series(stock, days[:600])
    result = fit(stock, kind, memory=1, method=method)
    assert result.effects.estimate["kind[delivery]"] == pytest.approx(2, abs=0.25)
    ahead, calm = result.forecast(3, kind), result.forecast(3, ["calm"] * 3)
    assert ahead.index.equals(days[600:])
    gain = (ahead - calm)["mean"]
    assert gain.iloc[0] == 0
    assert gain.iloc[1:].between(1, 2.3).all()
    assert np.ptp(result.forecast(3).iloc[2]) > np.ptp(calm.iloc[2])


def test_seasons_that_cancel_over_the_memory_are_left_out():
    result = fit(STOCK, STOCK.index.month_name(), memory=12)
    assert np.all(result.effects == 0)
    assert result.llf == pytest.approx(fit(memory=12).llf)


def test_missing_periods_are_bridged():
    days = pd.date_range("2020-01-01", periods=2001)
    kept = np.r_[0:500, 530:1200, 1200:1400:2, 1400:2001]
    stock = pd.Series(LEVELS, days).iloc[kept]
    result = fit(stock)
    assert result.demand.index.equals(stock.index)
    assert result.total_demand.lower < LOST.sum() < result.total_demand.upper
    assert result.demand.upper[days[530]] > max(1, LOST[500:531].sum())
    assert result.resid.index.equals(days[kept[1:][np.diff(kept) == 1]])
    assert result.summary().facts["Missing periods"] == 130
    assert np.array_equal(fit(stock.set_axis(kept)).demand, result.demand)
    assert result.forecast(1).index[0] == pd.Timestamp("2025-06-24")


def test_weekends_are_not_missing_from_a_series_of_working_days():
    days = pd.bdate_range("2024-01-03", periods=198).delete(50)
    result = fit(pd.Series(LEVELS[:197], days))
    assert result.summary().facts["Missing periods"] == 1
    assert list(result.forecast(2).index.day_name()) == ["Monday", "Tuesday"]


def test_a_stock_that_rests_at_zero_is_fitted_without_spread():
    stock, lost = simulate_driven(np.zeros(1000), np.random.default_rng(8), rho=-0.4, omega=0.0)
    with pytest.warns(AssumptionWarning, match="omega = 0"):
        result = fit(stock, omega="auto")
    assert np.all(abs(result.params - [-0.4, 1.1, 0.1, 0]) <= 3 * result.bse)
    assert result.total_demand.lower < lost.sum() < result.total_demand.upper
    assert result.demand.upper[stock > 0].max() == 0
    assert stats.kstest(result.resid, "norm").pvalue > 0.01
    assert result.forecast(5).lower.iloc[-1] == 0
    with pytest.warns(AssumptionWarning, match="overstates"):
        fit(stock)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("omega", [0.0, 3.0])
def test_the_settings_that_a_fit_reports_give_the_same_fit(omega):
    stock, _ = simulate_driven(np.zeros(400), np.random.default_rng(8), rho=-0.4, omega=omega)
    first = fit(np.round(stock, 1), memory="auto", omega="auto")
    again = fit(np.round(stock, 1), memory=first.memory, omega=first.params["omega"])
    assert (first.params["omega"] == 0) == (omega == 0)
    assert again.llf == pytest.approx(first.llf, abs=1e-3)


@both_methods
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_mistyped_level_is_pointed_out(method):
    with pytest.warns(AssumptionWarning, match="jumps by .* at row 2001-04-01"):
        fit(spoilt(20.0), method=method)


@pytest.mark.filterwarnings("error")
def test_a_jump_that_a_covariate_explains_is_not():
    delivery = np.arange(401) % 50 == 20
    stock, _ = simulate_driven(15.0 * delivery[:-1], np.random.default_rng(0), rho=-0.6, tau=0.0)
    fit(stock, delivery, memory=1)
    with pytest.warns(AssumptionWarning) as caught:
        fit(stock, memory=1)
    assert any("at row 21," in str(warning.message) for warning in caught)


@pytest.mark.parametrize("index", [np.cumsum(np.resize([1, 2, 4], 200)), STOCK.index.astype(str)])
def test_an_index_that_may_or_may_not_count_periods_is_pointed_out(index):
    with pytest.warns(AssumptionWarning, match="taken as consecutive"):
        result = fit(STOCK.set_axis(index))
    assert result.params.equals(fit().params)


def test_a_few_zeros_in_a_stock_that_moves_within_periods_leave_it_its_spread():
    walk = np.cumsum(np.random.default_rng(0).normal(-0.002, 0.1, 100_000))
    lost = -np.minimum.accumulate(np.minimum(walk, 0))
    with pytest.warns(AssumptionWarning, match="overstates"):
        result = fit((walk + lost)[::100], omega="auto")
    assert result.params["omega"] == 1


@pytest.mark.filterwarnings("error")
def test_moderate_rounding_leaves_rho_alone():
    rounded = fit(np.round(2 * LEVELS) / 2)
    assert rounded.params["rho"] == pytest.approx(fit(LEVELS).params["rho"], abs=0.005)


def test_a_stock_far_from_its_floor_is_flagged():
    with pytest.warns(AssumptionWarning, match="'shelf'.*never nears its floor"):
        result = fit(STOCK + 30, omega="auto")
    assert (result.params["omega"], result.total_demand.upper) == (1, 0)
    assert "never nears" in repr(result)


@pytest.mark.parametrize(
    ("stock", "category", "words"),
    [
        (np.round(LEVELS[:400]), AssumptionWarning, "steps of 1"),
        (simulate(400, np.random.default_rng(9), rho=-6.0)[0], AssumptionWarning, "nearly every"),
        (np.arange(50.0) % 2, ConvergenceWarning, "no clear maximum"),
        (STOCK[STOCK.index.month % 4 != 2], AssumptionWarning, "lacks 25% of its periods"),
        (NOISELESS, ConvergenceWarning, "no clear maximum"),
    ],
)
@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
def test_doubtful_fits_warn(stock, category, words):
    with pytest.warns(UserWarning, match=words) as caught:
        result = fit(stock, memory=1)
    assert category in [warning.category for warning in caught]
    assert category is AssumptionWarning or not result.converged


def test_a_result_is_frozen_repeatable_and_apart_from_its_input():
    stock = LEVELS[:200].copy()
    result = fit(stock)
    before = result.forecast(2)
    stock[:] = 0
    assert result.forecast(2).equals(before)
    assert result.demand.equals(fit(LEVELS[:200]).demand)
    assert result.params.equals(fit(LEVELS[:200], rng=1).params)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.memory = 4


def spoilt(value):
    return STOCK.astype(type(value)).mask(STOCK.index == "2001-04-01", value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stock": spoilt(-1.0)}, "'shelf'.*row 2001-04-01.*negative"),
        ({"stock": spoilt(np.inf)}, "row 2001-04-01.*not finite"),
        ({"stock": spoilt("n/k")}, "row 2001-04-01.*not a number"),
        ({"stock": STOCK[:10]}, "too few rows"),
        ({"stock": np.ones((20, 2))}, "one column"),
        ({"stock": np.zeros(20)}, "is constant"),
        ({"stock": np.arange(20) / 10}, "same amount"),
        ({"stock": STOCK * 1e200}, "rescale"),
        ({"stock": np.broadcast_to(1.0, 10**9)}, "over the limit"),
        ({"stock": STOCK.set_axis(np.r_[:199, 10**12])}, "span 1,000,000,000,000 periods"),
        ({"stock": STOCK.iloc[np.r_[0:5, 4:30]]}, "is repeated"),
        ({"stock": STOCK.iloc[np.r_[0:3, 3:60:2]]}, "follow one another"),
        ({"stock": STOCK.drop("2001-04-01"), "method": "dm"}, "row 2001-05-01.*method='ml'"),
        ({"covariates": NOISE[:50]}, "covariates has 50 rows"),
        ({"covariates": np.c_[NOISE, 2 * NOISE]}, "collinear"),
        ({"covariates": pd.Series(NOISE, STOCK.index)[1:]}, "no row for 2001-01-01"),
        ({"covariates": pd.Categorical(np.arange(200) % 80)}, "merge categories"),
        ({"memory": 0}, "memory is 0"),
        ({"memory": 2.5}, "whole number"),
        ({"memory": 150}, "at most 99"),
        ({"memory": "best"}, "or 'auto'"),
        ({"omega": 0.5}, "omega is 0.5"),
        ({"omega": 0, "method": "dm"}, "0 with method='ml'"),
        ({"omega": np.nan}, "omega is nan"),
        ({"method": "em"}, "'ml', 'dm'"),
        ({"sales": np.ones(50)}, "sales has 50 rows and stock 200"),
        ({"sales": spoilt(-1.0)}, "sales.*row 2001-04-01.*negative"),
        ({"sales": STOCK[1:]}, "sales.*no row for 2001-01-01"),
        ({"sales": np.zeros(200)}, "sales sums to 0"),
        ({"sales": spoilt(1e200)}, "sums to 1e.200"),
        ({"restocked": "yes"}, "True or False"),
        ({"restocked": True}, "asks for the queue"),
        ({"stock": np.r_[0, 0, :20], "omega": "auto", "restocked": True}, "shows its demand"),
        ({"rng": -1}, "rng is"),
    ],
)
def test_bad_input_is_refused_in_one_line(arguments, message):
    with pytest.raises(ValueError, match=message) as refusal:
        fit(**arguments)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"steps": 0}, "steps"), ({"alpha": 1}, "alpha"), ({"covariates": [1.0]}, "not in the fit")],
)
def test_bad_forecast_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit().forecast(**arguments)
