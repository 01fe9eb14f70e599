import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuelib.papers.fendick_2013.net_input import window_sums
from queuelib.toolkit.estimators.demand.dm_summary import covariate_effects, run_dm_with_intervals
from queuelib.toolkit.estimators.demand.gibbs import Tally
from queuelib.toolkit.estimators.demand.series import read_series
from tests.papers.fendick_2013.test_dm import dm, simulate


def with_intervals(stock, steps, omega=1):
    return run_dm_with_intervals(
        read_series(stock, None), 3, omega, steps, np.random.default_rng(2)
    )


def test_intervals_and_totals_equal_those_of_all_the_draws():
    stock, blocks = simulate(6000).stock, []
    dm(stock, steps=80, on_draws=blocks.append)
    draws = np.vstack(blocks)
    _, found = with_intervals(stock, steps=80)
    assert len(blocks) > 1
    np.testing.assert_allclose(found.totals, draws.sum(axis=1))
    np.testing.assert_array_equal(found.bands().T[1:], np.sort(draws, axis=0)[[1, -2]])


@pytest.mark.parametrize(("tau", "omega"), [(-0.1, 1), (0.1, 1), (0.1, 5)])
def test_intervals_cover_the_censored_demand(tau, omega):
    path = simulate(30_000, tau=tau, omega=omega)
    run, found = with_intervals(path.stock, steps=80, omega=omega)
    assert 0.9 < np.mean((path.censored <= found.bands()[:, 2])[run.censored > 0.3]) < 0.995


def test_a_runaway_points_to_the_likelihood():
    with pytest.raises(ValueError, match=r"ran away.*method='ml'"):
        with_intervals(simulate(2000, rho=-1, tau=-0.15).stock, steps=5000)


def test_effects_are_the_regression_slopes_on_the_covariates_as_given():
    rng = np.random.default_rng(5)
    flows = rng.normal(size=(500, 2)) @ [[1, 0.8], [0, 1]]
    sums = window_sums(flows, 500, 3)
    z = rng.normal(size=500) + np.r_[0, 0, 0, [0.1, -0.2] @ sums]
    design = np.c_[sums.T, window_sums(z[:, None], 500, 3).T, np.ones(497)]
    run = dm(1e4 + np.r_[0, z.cumsum()], flows, steps=2)
    np.testing.assert_allclose(
        covariate_effects(run), np.linalg.lstsq(design, z[3:])[0][:2], rtol=1e-7
    )
    assert not run.censored.any()


@given(st.lists(st.floats(0, 9), min_size=3, max_size=30))
def test_the_tally_keeps_the_extremes_that_sorting_finds(values):
    tally = Tally(np.array([True]), draws=120)
    tally.add(np.array(values)[:, np.newaxis])
    ranked = sorted(values)
    assert tally.bands()[0] == pytest.approx([np.mean(values), ranked[2], ranked[-3]])
