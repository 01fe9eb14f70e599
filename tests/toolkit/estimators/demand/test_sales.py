"""Ledgers whose sales are known, against the demand that was put through them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from queuelib import fit_censored_demand
from queuelib.toolkit.estimators.demand.sales import Sales, fit_demand
from tests.oracles.censored_demand import restock, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def ledger(demand, **rule):
    stock, lost = restock(demand, **rule)
    return stock, np.r_[0, demand] - lost, lost


def topped_up_daily(rng):
    return ledger(rng.poisson(6, 180), up_to=9)


def seldom_empty(rng):
    return ledger(rng.poisson(rng.gamma(12, 2.5, 180)), up_to=48)


def packs_thrice_weekly(rng):
    due = np.where(np.isin(np.arange(400) % 7, [0, 2, 4]), np.inf, -1)
    return ledger(5 * rng.poisson(1.2, 400) + rng.poisson(0.5, 400), up_to=18, reorder_at=due)


def monthly_and_often_empty(rng):
    return ledger(rng.poisson(rng.gamma(15, 2, 48)), up_to=rng.integers(18, 42, 48))


def fit(stock, sales=None, rng=0, **options):
    return fit_censored_demand(stock, sales=sales, rng=rng, **options)


def failed(result):
    return list(result.checks.index[~result.checks["ok"]])


@pytest.mark.parametrize(
    "shelf", [topped_up_daily, seldom_empty, packs_thrice_weekly, monthly_and_often_empty]
)
def test_frequent_deliveries_need_the_sales(shelf):
    stock, sales, lost = shelf(np.random.default_rng(0))
    result = fit(stock, sales)
    assert result.restocked
    assert result.trusted
    assert result.total_demand.lower <= lost.sum() <= result.total_demand.upper
    assert result.total_demand["mean"] == pytest.approx(lost.sum(), rel=0.4)
    assert not result.demand[stock > 0].any(axis=None)
    wanted = (sales + lost)[1:].mean()
    assert result.demand_per_period.lower <= wanted <= result.demand_per_period.upper
    assert not fit(stock).trusted


@pytest.mark.parametrize("with_sales", [False, True])
def test_checks_depend_on_neither_the_seed_nor_the_unit(with_sales):
    stock, sales, _ = seldom_empty(np.random.default_rng(1))
    one, other = (
        fit(stock * unit, sales * unit if with_sales else None, rng=seed)
        for seed, unit in [(1, 1), (2, 0.37)]
    )
    np.testing.assert_allclose(one.checks["value"], other.checks["value"], rtol=1e-3)
    assert other.total_demand["mean"] == pytest.approx(0.37 * one.total_demand["mean"], rel=0.1)


@pytest.mark.parametrize("method", ["ml", "dm"])
def test_the_queues_checks_do_not_depend_on_the_seed(method):
    stock = simulate(120, np.random.default_rng(0), rho=-0.4)[0].round(1)
    one, other = (fit(stock, rng=seed, memory=3, method=method) for seed in (1, 2))
    assert (stock == 0).any()
    assert one.checks.equals(other.checks)


@pytest.mark.parametrize("pack", [1, 6])
def test_the_law_finds_the_size_of_a_pack(pack):
    units = pack * np.random.default_rng(0).poisson(2, 300).astype(float)
    law = fit_demand(Sales(units, np.zeros(300, bool)), np.empty((300, 0)))
    assert law.modes[0].pack == pack
    assert np.exp(law.modes[0].log_mean).mean() == pytest.approx(2 * pack, rel=0.1)


@pytest.mark.parametrize("pack", [1, 4, 5])
def test_the_chances_of_units_within_packs_sum_to_one(pack):
    packed = [Sales(np.array([units]), np.array([False])).in_packs(pack) for units in range(200)]
    chances = [stats.poisson.pmf(sales.units[0], 2) * np.exp(within) for sales, within in packed]
    assert sum(chances) == pytest.approx(1)


def test_dated_sales_are_matched_by_date_and_a_gap_has_no_loss():
    days = pd.date_range("2024-01-01", periods=181)
    stock, sales, lost = (pd.Series(x, days) for x in topped_up_daily(np.random.default_rng(2)))
    kept = np.arange(181) % 10 != 3
    result = fit(stock[kept], sales[::-1])
    assert result.demand.equals(fit(stock.where(kept), sales.to_numpy()).demand)
    assert (result.trusted, failed(result)) == (True, ["no long gap hides a stock-out"])
    assert result.total_demand.lower <= lost[kept].sum() <= result.total_demand.upper


def test_a_blank_is_no_sale_if_the_stock_stood_still():
    stock, sales, _ = ledger(np.random.default_rng(0).poisson(0.5, 140), up_to=20, every=14)
    blank = np.where((sales == 0) & (np.diff(stock, prepend=0) == 0), np.nan, sales)
    assert list(fit(stock, blank).demand_per_period) == pytest.approx([sales[1:].mean()] * 3)


def test_what_a_ledger_cannot_show_is_withheld():
    demand = np.random.default_rng(0).poisson(20, 100)
    stock, sales, _ = ledger(demand, up_to=130, every=7)
    levels = np.r_[30, np.random.default_rng(1).integers(15, 30, 100)]
    starved = ledger(
        demand * np.resize([1, 1, 1, 8, 8, 8, 8], 100), up_to=np.resize([40] * 3 + [110] * 4, 100)
    )
    for arguments, check in [
        ((stock, np.where(stock > 0, sales, np.nan)), "the sales account for the falls"),
        ((stock[:-1], sales[1:]), "the sales account for the falls"),
        (
            (levels, np.r_[0, np.minimum(demand, levels[:-1])]),
            "deliveries come before their period's demand",
        ),
        (starved[:2], "the fit agrees with the mean demand of the periods in stock"),
    ]:
        result = fit(*arguments)
        assert check in failed(result)
        assert not result.trusted


def test_the_user_can_say_which_model_holds():
    stock, lost = simulate(200, np.random.default_rng(0))
    sales = np.full(201, 10.0) + np.r_[0, -np.diff(stock)] / 2
    inferred, stated = fit(stock, sales), fit(stock, restocked=False)
    assert not inferred.restocked
    assert inferred.total_demand.equals(stated.total_demand)
    assert inferred.demand_per_period["mean"] == pytest.approx((sales + lost)[1:].mean(), rel=0.01)
    assert "there are no deliveries" not in stated.checks.index
    shelf = fit(stock, restocked=True)
    assert (shelf.restocked, shelf.total_demand.upper, shelf.demand_per_period) == (True, 0, None)
