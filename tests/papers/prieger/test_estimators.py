"""The paper's two likelihoods against independent calculations, and the compiled twins."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from queuelib.papers.prieger import counts, fast_fits, spells
from queuelib.papers.prieger.experiment import Experiment
from queuelib.papers.prieger.model import rate, with_constant
from queuelib.papers.prieger.simulation import simulate
from tests.oracles.infinite_server import forward_llf

TRUTH = np.array([0.0, 1, 0, 1])


def sample(periods, seed, means=(-0.193, 1.193)):
    """Return an experiment, its regressors, and the path that its round under `seed` draws."""
    rng = np.random.default_rng([seed, periods])
    model = Experiment(*(rng.normal(mean, 1, periods) for mean in means), TRUTH)
    path = simulate(model.arrival, model.service, rng=np.random.default_rng(seed))
    return model, with_constant(model.x), with_constant(model.z), path


def test_the_counts_likelihood_solves_the_forward_equation_and_has_the_printed_gradient():
    _, x, z, path = sample(25, 0)
    at, data = np.array([0.3, 0.6, -0.2, 0.8]), (path.counts, x, z)
    expected = forward_llf(path.counts, rate(x, at[:2]), rate(z, at[2:]))
    assert counts.log_likelihood(at, *data) == pytest.approx(expected, abs=1e-8)
    slope = approx_fprime(at, counts.log_likelihood, args=data, centered=True)
    assert counts.scores(at, *data).sum(axis=0) == pytest.approx(slope, rel=1e-6)


def test_pieces():
    pieces = spells.split_spells(np.array([0.5, -2, 2.25]), np.array([2.0, 0.25, np.inf]), 4)
    assert np.transpose(pieces).tolist() == [
        [0, 0, 0.5, 1, 0.5],
        [0, 1, 1, 0, 1],
        [1, 0, 0.25, 0, 1],
        [2, 2, 0.75, 1, 0.75],
        [2, 3, 1, 1, 1],
    ]


def test_the_fit_of_waits_is_a_poisson_regression_of_the_arrivals():
    _, x, _, path = sample(2000, 1)
    waits = spells.split_spells(*spells.waits(path.starts), 2000)
    arrivals = np.bincount(path.starts.astype(int), minlength=2000)
    theirs, ours = sm.GLM(arrivals, x, sm.families.Poisson()).fit(), spells.fit(waits, x)
    assert ours == pytest.approx(-theirs.params, abs=1e-5)
    assert spells.covariance(ours, waits, x) == pytest.approx(theirs.cov_params(), rel=0.05)


@pytest.mark.parametrize("means", [(-0.193, 1.193), (1.193, -0.193)])
@pytest.mark.parametrize("seed", range(3))
def test_a_compiled_round_is_the_plain_fits(means, seed):
    model, x, z, path = sample(200, seed, means)
    errors, standard_errors = model.fit_both(np.random.default_rng(seed))
    from_counts = counts.fit(TRUTH, path.counts, x, z).x
    waits = spells.split_spells(*spells.waits(path.starts), 200)
    stays = spells.split_spells(path.starts, path.ends, 200)
    from_spells = np.r_[spells.fit(waits, x), spells.fit(stays, z)]
    assert errors + TRUTH[:, None] == pytest.approx(np.c_[from_counts, from_spells], abs=1e-4)
    hessian = approx_hess(from_counts, counts.log_likelihood, 1e-4, args=(path.counts, x, z))
    assert standard_errors[:, 0] == pytest.approx(np.diag(np.linalg.inv(-hessian)) ** 0.5, 0.01)


def test_bhhh_agrees_with_the_hessian_on_a_long_series():
    model, x, z, path = sample(3000, 2)
    estimates, standard_errors = fast_fits.maximise(TRUTH, model.x, model.z, path.counts[None])
    bhhh = np.diag(counts.covariance(estimates, path.counts, x, z)) ** 0.5
    assert bhhh == pytest.approx(standard_errors, rel=0.1)


def test_a_path_with_no_arrivals_has_no_estimates():
    model = Experiment(np.linspace(30, 31, 10), np.linspace(0, 1, 10), TRUTH)
    assert np.isnan(model.fit_both(np.random.default_rng(0))).all()


def test_the_summary_of_a_path():
    model, _, _, (starts, ends, heads) = sample(80, 9)
    table = model.describe(np.random.default_rng(9))
    for row, values in ((2, (ends - starts)[np.isfinite(ends)]), (3, heads[1:])):
        assert table[row] == pytest.approx([f(values) for f in (min, np.mean, np.median, max)])
    assert table[:2, 1] == pytest.approx([starts[-1] / len(starts), len(starts) / 80])
