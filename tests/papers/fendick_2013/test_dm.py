import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuelib.papers.fendick_2013.dm import RunawayError, r_squared, run_dm
from queuelib.papers.fendick_2013.laws import draw_censored
from queuelib.papers.fendick_2013.net_input import (
    NetInput,
    fit_net_input,
    orthogonalise,
)
from queuelib.papers.fendick_2013.simulation import simulate_queue
from tests.oracles import printed_dm


def simulate(periods, *, rho=-0.1, tau=0.1, omega=1, seed=1):
    model = NetInput.single(rho=rho, theta=1.1, tau=tau, memory=3)
    return simulate_queue(model, periods, start=0.1, omega=omega, rng=np.random.default_rng(seed))


def dm(stock, covariates=None, *, memory=3, seed=2, **options):
    return run_dm(stock, covariates, memory=memory, rng=np.random.default_rng(seed), **options)


@pytest.mark.parametrize("size", [0, 2])
def test_every_output_equals_a_plain_loop_on_the_same_random_numbers(size, monkeypatch):
    monkeypatch.setattr("queuelib.papers.fendick_2013.dm._DRAWS_PER_BLOCK", 7 * 61)
    blocks = []
    q, given_flows = simulate(60).stock, np.random.default_rng(3).normal(size=(60, size))
    run = dm(q, given_flows, steps=40, omega=2, on_draws=blocks.append)
    rng, z, flows = np.random.default_rng(2), np.diff(q), orthogonalise(given_flows, 3)
    fits, draws = [printed_dm.estimate(z, flows, 3)], np.zeros((40, 61))
    for lost in draws:
        rho_r, theta, tau_r = printed_dm.law(*fits[-1], 3)
        for n in range(3, 60):
            law = (rho_r(z[n - 3 : n], flows[n - 3 : n]), theta - tau_r, 2 * theta)
            lost[n + 1] = draw_censored(q[n + 1], q[n], *law, rng)
            z[n] = q[n + 1] - q[n] - lost[n + 1]
        fits.append(printed_dm.estimate(z, flows, 3))
    trace = [[rho, k**2 @ thetas, k**2 @ taus] for rho, k, thetas, taus in fits]
    components = np.array([fit[1:] for fit in fits[1:]])
    np.testing.assert_allclose(run.trace, trace, atol=1e-7)
    np.testing.assert_allclose(run.model.components, components.mean(axis=0), atol=1e-6)
    assert run.model.rho == pytest.approx(np.mean(trace[1:], axis=0)[0])
    assert run.violations == np.sum(components[:, 1].min(axis=1) <= 0)
    np.testing.assert_allclose(run.censored, draws.mean(axis=0), atol=1e-7)
    np.testing.assert_allclose(np.vstack(blocks), draws, atol=1e-7)


@pytest.mark.parametrize("omega", [1, 3])
def test_agrees_with_the_printed_algorithm(omega):
    q, setting = simulate(300, rho=-0.3, omega=omega).stock, {"memory": 3, "omega": omega}
    q = np.maximum(q, 0.1)  # nearer zero, the printed sampler all but stalls
    run = dm(q, **setting, steps=2000, predict=True)
    params, censored, predicted = printed_dm.dm(
        q, np.empty((300, 0)), **setting, steps=60, rng=np.random.default_rng(4)
    )
    assert run.model.params == pytest.approx(params, abs=0.06)
    assert run.censored.mean() == pytest.approx(censored.mean(), rel=0.12)
    assert np.corrcoef(run.censored, censored)[0, 1] > 0.97
    assert np.mean(run.predicted[4:] - predicted[4:]) == pytest.approx(0, abs=0.03)
    assert np.std(run.predicted[4:] - predicted[4:]) < 0.13


@pytest.mark.parametrize(("tau", "omega"), [(-0.1, 1), (0.1, 1), (0.1, 5)])
def test_recovers_the_parameters(tau, omega):
    path = simulate(30_000, tau=tau, omega=omega)
    run = dm(path.stock, steps=80, omega=omega)
    seen = fit_net_input(path.net_input[1:], memory=3)
    assert run.model.params == pytest.approx(seen.params, abs=0.02)
    assert run.settled


def test_a_stock_of_exactly_zero_always_censors():
    stock = np.round(simulate(500).stock)
    blocks = []
    run = dm(stock, steps=50, on_draws=blocks.append)
    empty = np.flatnonzero(stock[4:] == 0) + 4
    assert len(empty) > 20
    assert np.all(np.vstack(blocks)[:, empty] > 0)
    assert np.isfinite(run.trace).all()


@given(st.floats(1e-6, 1e6))
def test_results_follow_the_unit_of_stock(unit):
    stock = simulate(100).stock
    run, scaled = dm(stock, steps=5, predict=True), dm(unit * stock, steps=5, predict=True)
    np.testing.assert_allclose(scaled.trace / [unit, unit**2, unit**2], run.trace, atol=1e-7)
    np.testing.assert_allclose(scaled.predicted / unit, run.predicted, atol=1e-7)


def test_a_runaway_is_flagged_and_then_stopped():
    stock = simulate(2000, rho=-1, tau=-0.15).stock
    assert not dm(stock, steps=100).settled
    with pytest.raises(RunawayError, match="ran away"):
        dm(stock, steps=5000)


def test_no_steps_is_refused():
    with pytest.raises(ValueError, match="steps is"):
        dm(simulate(50).stock, steps=0)


def test_r_squared_leaves_out_the_initial_periods():
    assert r_squared([50, 70, 1, 2, 3], [0, 0, 1, 2, 4], memory=1) == pytest.approx(0.5)
