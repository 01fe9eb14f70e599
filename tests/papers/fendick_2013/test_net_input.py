import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuelib.papers.fendick_2013.net_input import (
    NetInput,
    components_from_moments,
    fit_net_input,
    orthogonalise,
    window_sums,
)
from queuelib.papers.fendick_2013.simulation import simulate_queue
from tests.oracles import printed_dm

COMPONENTS = np.array([[1.0, 0.8, -0.5], [1.1, 0.6, 2.0], [0.1, -0.05, 0.2]])
PAPER = NetInput.single(rho=-0.1, theta=1.1, tau=0.1, memory=3)


def correlated(rng, rows=300):
    return rng.normal(size=(rows, 3)) @ [[1, 0.5, 0.2], [0, 1, 0.7], [0, 0, 1]] + [-0.3, 0.1, 0]


@pytest.mark.parametrize("memory", [1, 4])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_fit_equals_the_printed_matrix_formulas(size, memory):
    data = correlated(np.random.default_rng(1))
    z, covariates = data[:, 0], data[:, 1:size]
    rho, *components = printed_dm.estimate(z, orthogonalise(covariates, memory), memory)
    fit = fit_net_input(z, covariates, memory=memory)
    assert fit.rho == pytest.approx(rho, rel=1e-9)
    np.testing.assert_allclose(fit.components, components, rtol=1e-9)


def test_orthogonalising_decorrelates_the_sums_and_keeps_the_first_column():
    data = correlated(np.random.default_rng(2))
    result = orthogonalise(data, 5)
    np.testing.assert_allclose(np.corrcoef(window_sums(result, 300, 5)), np.eye(3), atol=1e-12)
    np.testing.assert_array_equal(result[:, 0], data[:, 0])
    np.testing.assert_allclose(np.diag(np.linalg.lstsq(data, result)[0]), 1)


@given(st.integers(1, 8))
def test_proposition_1_inverts_the_gmsi_covariances(memory):
    k, thetas, taus = COMPONENTS
    mixing = np.vstack([k, np.eye(3)[1:]])
    gamma = mixing @ np.diag(memory * (thetas - taus * memory)) @ mixing.T
    xi = np.linalg.solve(gamma, mixing @ (k * memory * (thetas - taus * (memory + 1))))
    back = components_from_moments(xi, gamma[0].copy(), np.diag(gamma).copy(), memory)
    np.testing.assert_allclose(back, COMPONENTS, rtol=1e-9)


@given(st.floats(1e-6, 1e6), st.floats(-50, 50))
def test_fit_follows_the_unit_and_a_shift_of_the_net_input(unit, shift):
    z = np.random.default_rng(3).normal(size=200)
    rho, theta, tau = fit_net_input(z, memory=3).params
    expected = [unit * (rho + shift), unit**2 * theta, unit**2 * tau]
    np.testing.assert_allclose(fit_net_input(unit * (z + shift), memory=3).params, expected, 1e-7)


@pytest.mark.parametrize("tau", [-0.1, 0.1])
def test_simulated_increments_have_the_gmsi_covariances(tau):
    model = NetInput.single(rho=-0.1, theta=1.1, tau=tau, memory=3)
    z = simulate_queue(model, 400_000, start=0, rng=np.random.default_rng(4)).net_input
    covariances = np.cov([z[lag : lag - 4] for lag in range(4)])[0]
    assert z.mean() == pytest.approx(-0.1, abs=0.008)
    assert covariances == pytest.approx([1.1 - tau, -tau, -tau, -tau], abs=0.01)


def test_simulation_with_covariates_equals_a_plain_loop_over_the_printed_laws():
    covariates, history = np.random.default_rng(5).normal(size=(200, 2)), [0.3, -1.0, 0.2]
    setting = {"start": 0.4, "omega": 3, "history": history, "covariates": covariates}
    path = simulate_queue(
        NetInput(-0.2, COMPONENTS, 3), 200, **setting, rng=np.random.default_rng(6)
    )
    rng = np.random.default_rng(6)
    normals, uniforms = rng.standard_normal(197), 1 - np.exp(-rng.standard_exponential(197))
    rho_r, theta, tau_r = printed_dm.law(-0.2, *COMPONENTS, 3)
    z, q = history, [0.4] * 4
    for r, u in enumerate(uniforms):
        z.append(
            rho_r(np.array(z[-3:]), covariates[r : r + 3]) + (theta - tau_r) ** 0.5 * normals[r]
        )
        free = q[-1] + z[-1]
        stays = free >= 0 and u <= 1 - np.exp(-2 * q[-1] * free / (3 * theta))
        q.append(free if stays else (z[-1] + np.sqrt(z[-1] ** 2 - 6 * theta * np.log(1 - u))) / 2)
    np.testing.assert_allclose(path.net_input[1:], z, atol=1e-10)
    np.testing.assert_allclose(path.stock, q, atol=1e-10)
    np.testing.assert_allclose(path.censored[4:], np.diff(q)[3:] - z[3:], atol=1e-10)
    assert path.censored.min() == 0


RNG, NOISE = np.random.default_rng(7), np.random.default_rng(8).normal(size=40)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NetInput.single(rho=0, theta=1, tau=0.3, memory=3), "tau < theta"),
        (lambda: simulate_queue(PAPER, 3, start=0, rng=RNG), "memory is 3"),
        (lambda: simulate_queue(PAPER, 9, start=-1, rng=RNG), "start >= 0"),
        (lambda: simulate_queue(PAPER, 9, start=0, omega=0.5, rng=RNG), "omega >= 1"),
        (lambda: simulate_queue(NetInput(0, COMPONENTS, 3), 9, start=0, rng=RNG), "2 columns"),
        (lambda: fit_net_input(np.full(40, 0.1), memory=2), "is constant"),
        (lambda: fit_net_input(NOISE, NOISE[:, None], memory=2), "fixed by the covariates"),
        (lambda: fit_net_input(NOISE, np.ones((39, 1)).cumsum(0), memory=2), "give 40 rows"),
        (lambda: orthogonalise(np.c_[NOISE, 2 * NOISE], 2), "column 1"),
        (lambda: orthogonalise(np.tile([[1.0], [-1.0]], (20, 1)), 2), "column 0"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
