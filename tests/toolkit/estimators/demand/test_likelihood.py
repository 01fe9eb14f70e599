"""The filter, the maximum and the sampler, against quadrature, Gaussian algebra and particles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import toeplitz

from queuelib.papers.fendick_2013.laws import log_density
from queuelib.toolkit.estimators.demand.filtering import observe_period
from queuelib.toolkit.estimators.demand.gibbs import draw_censored, sample_demand
from queuelib.toolkit.estimators.demand.likelihood import (
    Model,
    choose_memory,
    estimate,
    lagged_sums,
)
from tests.oracles.censored_demand import (
    particle_filter,
    period_by_quadrature,
    simulate,
    simulate_driven,
)

NONE = np.empty(0)


def no_flows(stock):
    return np.empty((len(stock), 0))


def no_windows(stock):
    return np.empty((0, len(stock) - 1))


@given(st.floats(0, 5), st.floats(0, 5), st.floats(-4, 4), st.floats(0.3, 2), st.floats(0.5, 9))
def test_one_period_agrees_with_quadrature(start, end, mean, variance, spread):
    period = start, end, mean, variance, spread
    assert observe_period(*period) == pytest.approx(period_by_quadrature(*period), abs=1e-6)


@pytest.mark.parametrize("start", [0.0, 3.0, 1e4])
@pytest.mark.parametrize("end", [0.0, 3.0, 1e4])
@pytest.mark.parametrize("mean", [-500.0, 500.0])
def test_one_period_stays_finite_in_the_far_tails(start, end, mean):
    density, filtered, remaining = observe_period(start, end, mean, 1.0, 1.1)
    assert density == pytest.approx(log_density(end, start, mean, 1.0, 1.1))
    assert filtered <= end - start
    assert 0 <= remaining < 2


@pytest.mark.parametrize("mean", [-2.0, -0.6, 0.5, 6.0])
def test_an_empty_stock_without_spread_is_a_truncated_normal(mean):
    law, rng = stats.truncnorm(-np.inf, (-0.4 - mean) / 1.5, mean, 1.5), np.random.default_rng(0)
    expected = stats.norm.logcdf(-0.4, mean, 1.5), law.mean(), law.var()
    assert observe_period(0.4, 0.0, mean, 2.25, 0.0) == pytest.approx(expected)
    draws = [-0.4 - draw_censored(0.4, 0.0, mean, 2.25, 0.0, rng) for _ in range(3000)]
    assert stats.kstest(draws, law.cdf).pvalue > 0.001


@pytest.mark.parametrize("tau", [-0.4, 0.2])
def test_far_from_the_floor_the_likelihood_is_that_of_a_stationary_gaussian_series(tau):
    model = Model(0.3, 1.1, tau, 1.0, 3, NONE)
    covariances = [1.1 - tau, -tau, -tau, -tau]
    while len(covariances) < 30:
        covariances.append(-tau / (1.1 - 3 * tau) * sum(covariances[-3:]))
    stock = 1000 + np.random.default_rng(0).normal(size=31).cumsum()
    stock[[7, 20, 21]] = np.nan
    changes = np.diff(stock)
    seen = np.isfinite(changes)
    law = stats.multivariate_normal(np.full(seen.sum(), 0.3), toeplitz(covariances)[seen][:, seen])
    assert model.filter(stock, no_windows(stock))[0] == pytest.approx(law.logpdf(changes[seen]))


@pytest.mark.parametrize(("rho", "tau", "omega"), [(-0.1, 0.1, 5.0), (-1.0, 0.24, 1.0)])
def test_near_the_floor_the_likelihood_is_close_to_a_particle_filter(rho, tau, omega):
    rng = np.random.default_rng(1)
    stock, _ = simulate(100, rng, rho=rho, tau=tau, omega=omega)
    exact, _ = particle_filter(stock, rho, 1.1, tau, omega, 3, particles=2000, rng=rng)
    llf = Model(rho, 1.1, tau, omega, 3, NONE).filter(stock, no_windows(stock))[0]
    assert llf == pytest.approx(exact, abs=0.4)


def test_the_sampler_agrees_with_a_particle_smoother():
    rng = np.random.default_rng(2)
    stock = np.array([9, 8.2, 7.5, 6, 4.1, 2.9, 1.2, 0.1, 0.4, 0.0, 0.9, 1.2, 0.6])
    _, draws = particle_filter(stock, -1.0, 1.1, 0.22, 1.0, 3, particles=20_000, rng=rng)
    models = [Model(-1.0, 1.1, 0.22, 1.0, 3, NONE)] * 4000
    tally = sample_demand(stock, no_windows(stock), models, rng=rng)
    demand, totals = tally.bands(), np.array(tally.totals)
    assert demand[1:, 0] == pytest.approx(draws.mean(axis=1), abs=0.06)
    assert pytest.approx(np.quantile(draws, [0.025, 0.975], axis=1), abs=0.2) == demand[1:, 1:].T
    assert totals.std() == pytest.approx(draws.sum(axis=0).std(), rel=0.1)


def test_a_gap_holds_the_demand_of_simulated_paths_that_join_its_ends():
    rng = np.random.default_rng(3)
    level, lost = np.full(400_000, 1.0), 0
    for _ in range(4):
        z = rng.normal(-0.3, 1, len(level))
        rise = (z + np.sqrt(z**2 + 2 * rng.exponential(size=len(z)))) / 2
        level, lost = np.maximum(rise, level + z), lost + np.maximum(rise - level - z, 0)
    joined = lost[abs(level - 0.5) < 0.05]
    stock = np.array([1.0, np.nan, np.nan, np.nan, 0.5])
    models = [Model(-0.3, 1.0, 0.0, 1.0, 2, NONE)] * 2000
    demand = sample_demand(stock, no_windows(stock), models, rng=rng).bands()
    assert demand[1, 0] == pytest.approx(joined.mean(), abs=0.12)
    assert demand[1, 2] == pytest.approx(np.quantile(joined, 0.975), abs=0.4)


def test_lagged_sums_take_the_rows_before_the_closing_one():
    flows = np.array([[1.0], [10.0], [100.0], [1000.0]])
    assert lagged_sums(flows, 2).tolist() == [[1, 11, 110]]


def test_standard_errors_far_from_the_floor_are_those_of_an_autoregression():
    changes = np.random.default_rng(4).normal(0.2, 2, 2000)
    stock = 1000 + np.r_[0, changes.cumsum()]
    best = estimate(stock, no_flows(stock), 1, 1.0)
    assert best.converged
    assert best.model.rho == pytest.approx(changes.mean(), abs=1e-3)
    # With white noise, tau is minus the lag-one covariance, and theta the variance plus tau.
    expected = np.array([2, 4 * np.sqrt(3), 4, 0]) / np.sqrt(2000)
    assert best.errors() == pytest.approx(expected, rel=0.1)
    drawn = np.std([model[:3] for model in best.draw(2000, np.random.default_rng(0))], axis=0)
    assert drawn == pytest.approx(best.errors()[:3], rel=0.06)


def test_heavy_censoring_and_a_covariate_are_recovered():
    rng = np.random.default_rng(5)
    covariate = rng.standard_normal(3001)
    covariate -= covariate.mean()
    push = 0.2 * np.convolve(covariate, np.ones(3))[:-3]
    stock, _ = simulate_driven(push, rng, rho=-0.7, omega=2.0)
    best = estimate(stock, covariate[:, None], 3, None)
    found = np.r_[best.model[:4], best.model.effects]
    assert np.all(abs(found - [-0.7, 1.1, 0.1, 2.0, 0.2]) < 4 * best.errors())
    assert np.all(best.errors() < [0.1, 0.1, 0.04, 0.3, 0.02])


@pytest.mark.parametrize(("memory", "tau"), [(1, -0.3), (5, 0.1), (12, 0.06), (24, 0.035)])
def test_the_true_memory_is_chosen(memory, tau):
    stock, _ = simulate(1500, np.random.default_rng(6), memory=memory, tau=tau)
    assert choose_memory(stock, no_flows(stock), 1.0) == memory


def test_a_long_series_is_searched_where_it_moves():
    stock, _ = simulate(50_000, np.random.default_rng(7), memory=2, tau=0.2)
    stock = np.r_[np.full(51_000, stock[0]), stock]
    assert choose_memory(stock, no_flows(stock), 1.0) == 2
