"""Stocks that the paper's queue does not cover: deliveries, reorder rules and a ceiling."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuelib import AssumptionWarning, fit_censored_demand
from queuelib.toolkit.estimators.demand.sales import draw_demand, level_prior, log_chances
from queuelib.toolkit.estimators.demand.series import periods_at_floor, read_series
from tests.oracles.censored_demand import restock, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = np.arange(420)
RULES = {
    "weekly": {"every": 7, "up_to": 140},
    "(s, S)": {"reorder_at": 50, "up_to": 250, "lead": 3},
    "fixed quantity": {"reorder_at": 60, "up_to": 200, "quantity": 200, "lead": 4},
    "a supplier's outage": {
        "reorder_at": np.where(abs(DAYS - 200) < 25, -1, 90),
        "up_to": 250,
        "lead": 2,
    },
}


def demand(mean=20.0, seed=0, periods=420):
    rng = np.random.default_rng(seed)
    return rng.poisson(mean * rng.gamma(10, 0.1, periods))


def fit(stock, covariates=None, **options):
    return fit_censored_demand(stock, covariates, rng=0, **options)


def failed(result):
    return list(result.checks.index[~result.checks["ok"]])


def assert_recovers(result, lost):
    mean, lower, upper = result.total_demand
    assert result.restocked
    assert result.trusted
    assert lower <= lost.sum() <= upper
    assert mean == pytest.approx(lost.sum(), rel=0.25)


@pytest.mark.parametrize("rule", RULES)
def test_the_loss_is_that_of_the_periods_that_ended_empty(rule):
    stock, lost = restock(demand(), **RULES[rule])
    result = fit(stock)
    assert_recovers(result, lost)
    assert not result.demand[stock > 0].any(axis=None)
    assert result.total_demand["mean"] == pytest.approx(result.demand["mean"].sum())
    inside = (result.demand["lower"] <= lost) & (lost <= result.demand["upper"])
    assert inside[stock == 0].mean() > 0.88


def test_demand_is_followed_through_a_trend_and_a_weekly_pattern():
    growth, week = np.exp(DAYS / 150), np.resize([1.2, 1.3, 1.2, 1.1, 1.1, 0.6, 0.5], 420)
    stock, lost = restock(demand(10 * growth * week), every=7, up_to=np.ceil(70 * growth))
    assert_recovers(fit(stock), lost)


def test_a_covariate_explains_the_demand_between_deliveries():
    promoted = np.random.default_rng(1).random(421) < 0.15
    stock, lost = restock(demand(np.where(promoted[:-1], 50, 15)), **RULES["(s, S)"])
    errors = [np.mean((fit(stock, x).demand["mean"] - lost) ** 2) for x in (promoted, None)]
    assert errors[0] < 0.75 * errors[1]


@pytest.mark.parametrize(
    "rule",
    [
        {"every": 3, "up_to": 130},
        {"every": 2, "up_to": 85},
        {"reorder_at": 60, "up_to": 150},
        {"up_to": 55},
    ],
    ids=str,
)
def test_a_short_ledger_that_never_ran_out_has_no_loss(rule):
    stock, lost = restock(demand(periods=42), **rule)
    result = fit(stock)
    assert not lost.any()
    assert result.trusted
    assert list(result.total_demand) == [0, 0, 0]


@pytest.mark.parametrize("options", [{"omega": 1}, {"omega": 0}, {"method": "dm", "omega": 1}])
def test_the_queue_can_be_forced_on_deliveries_but_is_not_trusted(options):
    stock, _ = restock(demand(), **RULES["weekly"])
    with pytest.warns(AssumptionWarning, match="do not determine the lost demand.*deliveries"):
        result = fit(stock, memory=1, **options)
    assert (result.restocked, result.trusted) == (False, False)
    assert repr(result).startswith("These data do not determine")
    assert "95%" not in repr(result)


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 999), st.sampled_from([-0.1, -0.7]), st.sampled_from([1.0, 5.0]))
def test_the_papers_queue_is_not_taken_for_deliveries(seed, rho, omega):
    stock, _ = simulate(200, np.random.default_rng(seed), rho=rho, omega=omega)
    assert not fit(stock, memory=3).restocked


def short_stocks(seed):
    """A queue in whole units, a ledger, and a ledger that is refilled in most periods."""
    rng = np.random.default_rng(seed)
    yield np.ceil(100 * simulate(61, rng)[0])
    yield restock(demand(seed=seed, periods=61), every=4, up_to=85)[0]
    yield ordered_every_month(61, 0, rng)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(-6, 6))
def test_scaling_the_stock_scales_the_answer_and_leaves_trust_alone(seed, log_scale):
    for stock in short_stocks(seed):
        plain, scaled = fit(stock), fit(stock * 10**log_scale)
        assert (scaled.restocked, failed(scaled)) == (plain.restocked, failed(plain))
        assert scaled.trusted == plain.trusted
        if plain.trusted:
            np.testing.assert_allclose(
                scaled.total_demand / 10**log_scale, plain.total_demand, 0.02
            )


@pytest.mark.parametrize("seed", range(3))
def test_one_more_row_does_not_change_a_trusted_answer(seed):
    queue, ledger, _ = short_stocks(seed)
    queues, ledgers = ([fit(stock[:rows]) for rows in range(59, 63)] for stock in (queue, ledger))
    # The model may tip either way, but trusted answers must not contradict one another.
    bands = pd.DataFrame([each.total_demand for each in queues if each.trusted])
    assert bands["lower"].max() <= bands["upper"].min()
    assert all(each.restocked for each in ledgers)


@pytest.mark.parametrize("unit", [1, 0.07, 12, np.pi, 1e-9])
def test_the_unit_is_the_largest_amount_that_divides_every_level(unit):
    packs = np.array([0, 35, 20, 90, 62, 41, 35, 0, 77, 56, 10, 1000])
    assert read_series(packs * unit, None).unit == pytest.approx(unit, rel=1e-12)


def test_short_gaps_are_bridged_and_long_ones_are_owned_up_to():
    stock, lost = restock(demand(), **RULES["(s, S)"])
    assert_recovers(fit(np.where(np.arange(421) % 6 == 4, np.nan, stock)), lost)
    stock[100:200] = np.nan
    assert failed(fit(stock)) == ["no long gap hides a stock-out"]


def test_what_the_record_cannot_show_is_withheld():
    stock, _ = restock(demand(), **RULES["weekly"])
    delisted, read_late = np.r_[stock, np.zeros(100)], np.where(np.arange(421) % 7, stock, 140)
    swallowed, _ = restock(demand(np.where(abs(DAYS - 200) < 60, 70, 20)), every=3, up_to=80)
    short = [0, 50, 0, 0, 40, 0, 0, 0, 60, 20, 0, 0, 45, 0, 0]
    for levels, check in [
        (delisted, "the item is stocked throughout"),
        (np.where(read_late < 25, 0, read_late), "deliveries come before their period's demand"),
        (swallowed, "a delivery outlasts its period"),
        (np.where(np.arange(421) == 100, 900, stock), "no fall is far out of line"),
        (short, "the level of demand is known"),
    ]:
        result = fit(levels)
        assert check in failed(result)
        assert not result.trusted


def test_every_attribute_has_a_value_and_the_forecast_keeps_the_schedule():
    stock, _ = restock(demand(periods=434), **RULES["weekly"])
    result = fit(pd.Series(stock[:421], pd.date_range("2024-01-01", periods=421)))
    ahead = result.forecast(14)
    names = ["params", "bse", "llf", "aic", "bic", "nobs", "memory", "fittedvalues", "resid"]
    parts = [result.conf_int(), result.cov_params(), result.checks["value"], ahead]
    for part in [*(getattr(result, name) for name in names), *parts]:
        assert np.isfinite(np.asarray(part)).all()
    assert np.diag(result.cov_params()) == pytest.approx(result.bse.to_numpy() ** 2)
    assert ahead["mean"].iloc[[0, 7]].tolist() == pytest.approx([120, 120], abs=8)
    assert np.mean((ahead["lower"] <= stock[421:]) & (stock[421:] <= ahead["upper"])) > 0.85


@pytest.mark.parametrize(("steps", "drift"), [(40, 0.5), (40, -0.2)])
def test_a_stock_that_is_often_full_is_not_trusted(steps, drift):
    levels = [7.0]
    for z in np.random.default_rng(0).normal(drift / steps, 3 / steps**0.5, 500 * steps):
        levels.append(min(max(levels[-1] + z, 0), 15))
    result = fit(np.round(levels[::steps], 1))
    assert not result.trusted
    assert "often full, at a ceiling near 15" in result.summary().lead


def test_the_plot_keeps_a_peak_and_shares_out_a_gaps_loss():
    plt.switch_backend("agg")
    stock, _ = simulate(12_000, np.random.default_rng(0), rho=-0.5)
    stock[1001], stock[3000:3300] = 30, np.nan
    result = fit(stock, memory=1, omega=1)
    top, bottom = result.plot().axes
    times, losses = bottom.lines[0].get_xydata().T
    assert np.nanmax(top.lines[0].get_ydata()) == 30
    in_gap = (times >= 3000) & (times <= 3300)
    assert losses[in_gap] == pytest.approx(result.demand["mean"][3300] / 301)
    plt.close("all")


@pytest.mark.parametrize("smooth", [False, True])
def test_the_prior_on_the_level_is_stationary_with_the_pace_asked_for(smooth):
    second, first, main = level_prior(30, 0.2, smooth).precision
    upper = np.diag(first[1:], 1) + np.diag(second[2:], 2)
    covariance = np.linalg.inv(np.diag(main) + upper + upper.T)
    assert np.diag(covariance) == pytest.approx(1)
    assert 2 - 2 * np.diag(covariance, 1) == pytest.approx(0.2**2)


@pytest.mark.parametrize("sold_out", [False, True])
def test_the_chances_of_sales_and_their_derivatives(sold_out):
    units, log_mean, step = np.array([1.0, 4, 30, 200]), np.log([0.3, 9, 20, 150]), 1e-4

    def exact(log_mean):
        law = stats.nbinom(4, 4 / (4 + np.exp(log_mean)))
        return law.logsf(units - 1) if sold_out else law.logpmf(units)

    below, at, above = (exact(log_mean + shift) for shift in (-step, 0, step))
    expected = at, (above - below) / (2 * step), (2 * at - above - below) / step**2
    found = log_chances(units, np.full(4, sold_out), log_mean, 0.5)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize(("pack", "at_least"), [(1, 0), (1, 12), (1, 60), (5, 12), (5, 60)])
def test_draws_of_demand_have_the_truncated_mean(pack, at_least):
    means, rng = np.full(5000, 10.0), np.random.default_rng(0)
    draws = draw_demand(means, 0.5, pack, np.array(at_least), rng)
    values = np.arange(at_least, 500)
    chances = stats.nbinom(4, 4 / (4 + 10 / pack)).pmf(np.round(values / pack))
    assert draws.min() == at_least
    assert draws.mean() == pytest.approx(np.average(values, weights=chances), rel=0.02)


def ordered_every_month(months, decimals, rng):
    """Return a ledger whose orders, filled in part, aim at 2.6 months' demand."""
    levels = [100.0]
    for demand in rng.gamma(6, 50 / 6, months):
        delivery = max(130 - levels[-1], 0) * rng.uniform(0.4, 1.3)
        levels.append(max(round(levels[-1] + delivery - demand, decimals), 0))
    return np.array(levels)


@pytest.mark.parametrize(("months", "decimals"), [(40, 0), (90, 0), (72, 1), (130, 1)])
def test_a_shelf_that_is_topped_up_in_most_periods_has_no_trusted_loss(months, decimals):
    rng = np.random.default_rng(months)
    for _ in range(4):
        result = fit(ordered_every_month(months, decimals, rng))
        assert not (result.trusted and result.total_demand["mean"] > 0)


def test_a_large_loss_leans_on_the_checks_though_the_levels_look_clear_of_the_floor():
    stock = np.random.default_rng(3).normal(125, 35, 40).round()
    fit = fit_censored_demand(stock, memory=1, omega=1, rng=0)
    assert periods_at_floor(stock, 1) < 1
    assert fit.total_demand["mean"] > np.diff(stock).std()
    assert not fit.trusted


def test_the_queue_in_whole_units_is_still_trusted_if_never_seen_empty():
    stock, lost = simulate(400, np.random.default_rng(0))
    fit = fit_censored_demand(np.ceil(1000 * stock), rng=0)
    assert not fit.restocked
    assert fit.trusted
    assert fit.total_demand["lower"] < 1000 * lost.sum() < fit.total_demand["upper"]
