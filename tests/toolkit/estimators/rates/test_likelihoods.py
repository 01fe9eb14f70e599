"""Both fits and their likelihoods against independent calculations."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from queuelib.papers.prieger.simulation import simulate
from queuelib.papers.prieger.spells import split_spells
from queuelib.papers.prieger.transition import transition, transitions
from queuelib.toolkit.estimators.inputs import ConvergenceWarning
from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells, newton
from queuelib.toolkit.estimators.rates.checks import Steps
from queuelib.toolkit.estimators.rates.counts import counts_likelihood
from tests.oracles import infinite_server as plain


def covariates(periods, seed):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(-0.5, 0.6, periods), rng.normal(1, 0.7, periods)
    return x, z, np.exp(-x), np.exp(-z), rng


def test_law_and_moments_solve_the_forward_equation():
    law, states, new = plain.forward_matrix(3.0, 0.4)[15], np.arange(70), 7.5 * -np.expm1(-0.4)
    ours = np.exp([transition(15.0, float(n), 0.4, new)[0] for n in states])
    assert ours == pytest.approx(law, abs=1e-12)
    steps = Steps(None, None, np.exp(-0.4), new, None, None)
    assert steps.moments(15) == pytest.approx((law @ states, law @ (states - law @ states) ** 2))


def test_steps_that_repeat_are_looked_up_rightly():
    rng = np.random.default_rng(0)
    counts = rng.choice([3.0, 4, 35, 36], 400)  # these share their places in the table
    hazard, new = rng.choice([0.2, 0.5], 399), rng.choice([1.0, 9], 399)
    each = [transition(*step) for step in zip(counts, counts[1:], hazard, new, strict=False)]
    np.testing.assert_array_equal(transitions(counts, hazard, new), each)


def test_gaps_with_varying_covariates_are_exact_and_so_are_the_derivatives():
    x, z, arrival, service, rng = covariates(30, 1)
    counts = plain.step_counts(arrival, service, rng, 5)
    counts[[0, 4, 5, 6, 11, 20, 21, 30]] = np.nan
    seen, design = np.flatnonzero(~np.isnan(counts)), newton.make_design(x[:, None], z[:, None])
    scores, at = np.empty((len(seen) - 1, 4)), np.array([-0.4, 0.3, 0.7, -0.5])

    def evaluate(coefficients):
        return counts_likelihood(coefficients, counts[seen], seen, design, scores)

    point = evaluate(at)
    assert point.llf == pytest.approx(plain.forward_llf(counts, *design.rates(at)), abs=1e-8)
    slope = approx_fprime(at, lambda c: evaluate(c).llf, centered=True)
    assert point.gradient == pytest.approx(slope, rel=1e-6)
    assert -point.information == pytest.approx(approx_hess(at, lambda c: evaluate(c).llf), abs=1e-4)


def test_counts_standard_errors_against_numerical_derivatives():
    x, z, arrival, service, rng = covariates(200, 2)
    counts = plain.step_counts(arrival, service, rng)
    fit, s = fit_rates_from_counts(counts, x, z), np.arange(counts.max() + 1)[:, None]

    def each(params):
        lam, mu = np.exp(-params[0] - params[1] * x), np.exp(-params[2] - params[3] * z)
        new = stats.poisson.pmf(counts[1:] - s, -lam / mu * np.expm1(-mu))
        return np.log((stats.binom.pmf(s, counts[:-1], np.exp(-mu)) * new).sum(axis=0))

    params = fit.params.to_numpy()
    scores = approx_fprime(params, each, centered=True)
    hessian = approx_hess(params, lambda p: each(p).sum(), epsilon=1e-4)
    assert fit.llf == pytest.approx(each(params).sum())
    assert scores.sum(axis=0) == pytest.approx(0, abs=1e-5)
    for ours, information in (
        (fit.bse, -hessian),
        (fit.standard_errors["bhhh"], scores.T @ scores),
    ):
        assert ours.to_numpy() == pytest.approx(np.diag(np.linalg.inv(information)) ** 0.5, 1e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("missing", [0, 0.3])
def test_counts_fit_against_birdepy(missing):
    rng = np.random.default_rng(3)
    counts = plain.step_counts(np.full(300, 3.0), np.full(300, 0.5), rng, 6)
    counts[rng.random(301) < missing] = np.nan
    fit, theirs = fit_rates_from_counts(counts), plain.birdepy_fit(counts)
    rates = np.exp(-fit.params.to_numpy())
    assert rates == pytest.approx(theirs.p, rel=1e-3)
    assert fit.llf == pytest.approx(theirs.val, abs=1e-4)
    assert rates * fit.bse.to_numpy() == pytest.approx(theirs.se, rel=0.02)


@pytest.mark.parametrize("level", [0.5, 100, 1e4, 1e6])
@pytest.mark.parametrize("turnover", [0.002, 0.5])
@pytest.mark.parametrize("empty", [True, False])
def test_counts_fit_finds_the_truth_at_any_size(level, turnover, empty):
    rng, turnover = np.random.default_rng(4), max(turnover, 0.1 / level)
    x, z = np.sin(np.arange(200) / 5), rng.normal(size=200)
    rates = level * turnover * np.exp(-x), turnover * np.exp(-z)
    fit = fit_rates_from_counts(plain.step_counts(*rates, rng, 0 if empty else int(level)), x, z)
    truth = [-np.log(level * turnover), 1, -np.log(turnover), 1]
    assert fit.converged
    assert (np.abs(fit.params - truth) < 4 * fit.bse).all()


@pytest.mark.parametrize(
    ("level", "turnover", "seed"), [(60, 0.03, 26), (50_000, 0.003, 42), (1_000_000, 0.003, 57)]
)
def test_a_short_slow_series_does_not_end_on_a_false_peak(level, turnover, seed):
    """Each of these series has a far lower peak at a quick turnover, next to the first guess."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, 30))
    rates = level * turnover * np.exp(-2 * x), turnover * np.exp(-2 * z)
    counts = plain.step_counts(*rates, rng, level)
    counts[rng.random(31) < 0.3] = np.nan
    fit = fit_rates_from_counts(counts, x, z)
    truth = [-np.log(level * turnover), 2, -np.log(turnover), 2]
    assert fit.converged
    assert (np.abs(fit.params - truth) < 4 * fit.bse).all()


def test_counts_without_memory_say_that_they_did_not_converge():
    with pytest.warns(ConvergenceWarning, match="do not determine"):
        fit = fit_rates_from_counts([3, 8, 2, 7, 4, 9] * 20)
    assert not fit.converged
    assert np.isinf(fit.bse).all()
    assert "did not converge" in repr(fit)


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    x, z, arrival, service, rng = covariates(100, 5)
    with pytest.warns(ConvergenceWarning, match="search did not converge"):
        assert not fit_rates_from_counts(plain.step_counts(arrival, service, rng), x, z).converged


def test_spells_fit_against_glm_and_equation_14():
    x, z, arrival, service, rng = covariates(150, 6)
    starts, ends, _ = simulate(arrival, service, rng=rng, start=6)
    fit, pieces = fit_rates_from_spells(starts, ends, x, z), split_spells(starts, ends, 150)
    new, period, poisson = starts[starts >= 0], pieces.period, sm.families.Poisson()
    first = sm.GLM(np.bincount(new.astype(int), minlength=150), sm.add_constant(x), poisson)
    exits = 1 - pieces.censored
    second = sm.GLM(exits, sm.add_constant(z[period]), poisson, exposure=pieces.duration)
    glms = first.fit(tol=1e-13), second.fit(tol=1e-13)
    assert -fit.params.to_numpy() == pytest.approx(np.r_[glms[0].params, glms[1].params], abs=1e-7)
    observed = fit.standard_errors["hessian"].to_numpy()
    assert observed == pytest.approx(np.r_[glms[0].bse, glms[1].bse], rel=1e-4)

    lam, mu = fit.arrival_rate.to_numpy(), fit.service_rate.to_numpy()
    llf = np.log(lam[new.astype(int)]).sum() - lam.sum() + exits @ np.log(mu[period])
    assert fit.llf == pytest.approx(llf - pieces.duration @ mu[period])
    errors, waits = [], np.r_[np.arange(150), new]
    stays = np.maximum(starts[pieces.spell], period)
    for begun, rate, covariate in ((waits, lam, x), (stays, mu, z)):
        t = begun.astype(int)
        rows, chance = sm.add_constant(covariate[t]), 1 - np.exp(-rate[t] * (t + 1 - begun))
        errors.extend(np.diag(np.linalg.inv(rows.T * chance @ rows)) ** 0.5)
    assert fit.bse.to_numpy() == pytest.approx(errors)
