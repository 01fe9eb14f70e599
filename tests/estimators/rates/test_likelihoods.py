"""The transition law, the simulator and both likelihoods against independent calculations."""

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from queuelib.estimators.inputs import ConvergenceWarning
from queuelib.estimators.rates import fit_rates_from_counts, fit_rates_from_spells, newton
from queuelib.estimators.rates.counts import counts_likelihood
from queuelib.estimators.rates.pooling import cumulants
from queuelib.estimators.rates.spells import split_spells
from queuelib.papers.prieger.experiment import Experiment, resample_studies, shrink_means
from queuelib.papers.prieger.simulation import simulate
from queuelib.papers.prieger.transition import transition
from tests.oracles import infinite_server as plain


def covariates(periods, seed):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(-0.5, 0.6, periods), rng.normal(1, 0.7, periods)
    return x, z, np.exp(-x), np.exp(-z), rng


@given(st.integers(0, 3000), st.integers(0, 3000), st.floats(-12, 5), st.floats(-12, 9))
def test_transition_is_the_full_convolution(before, after, log_hazard, log_new):
    hazard, new, s = np.exp(log_hazard), np.exp(log_new), np.arange(min(before, after) + 1)
    terms = np.log(-np.expm1(-hazard)) * (before - s) - hazard * s
    terms += stats.binom.logpmf(s, before, 0.5) + before * np.log(2)
    terms += stats.poisson.logpmf(after - s, new)
    weights = special.softmax(terms)
    expected = special.logsumexp(terms), weights @ s, weights @ (s - weights @ s) ** 2
    assert transition(float(before), float(after), hazard, new) == pytest.approx(expected, abs=1e-7)


def test_transition_at_a_million_against_high_precision():
    before, after, hazard, new = 10**6, 10**6 + 700, 0.5, 393_000.0
    with mpmath.workdps(40):
        odds = 1 / mpmath.expm1(hazard)
        first = 602_000
        term = mpmath.binomial(before, first) * odds**first * (-mpmath.expm1(-hazard)) ** before
        term *= mpmath.mpf(new) ** (after - first) / mpmath.factorial(after - first)
        total = 0
        for s in range(first, 612_000):
            total += term
            term *= odds * (before - s) * (after - s) / (s + 1) / new
        expected = float(mpmath.log(total) - new)
    assert transition(float(before), float(after), hazard, new)[0] == pytest.approx(
        expected, abs=1e-7
    )


def test_law_and_cumulants_solve_the_forward_equation():
    law, states, new = plain.forward_matrix(3.0, 0.4)[15], np.arange(70), 7.5 * -np.expm1(-0.4)
    ours = np.exp([transition(15.0, float(n), 0.4, new)[0] for n in states])
    assert ours == pytest.approx(law, abs=1e-12)
    second, third, fourth = (law @ (states - law @ states) ** k for k in (2, 3, 4))
    assert cumulants(15, 0.4, new) == pytest.approx(
        (law @ states, second, third, fourth - 3 * second**2)
    )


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


def test_split_spells():
    pieces = split_spells(np.array([0.5, -2, 2.25]), np.array([2.0, 0.25, np.inf]), 4)
    expected = [[0, 0, 0.5, 1], [0, 1, 1, 0], [1, 0, 0.25, 0], [2, 2, 0.75, 1], [2, 3, 1, 1]]
    assert pieces.astype(float).to_numpy().tolist() == expected


def test_spells_fit_against_glm_and_equation_14():
    x, z, arrival, service, rng = covariates(150, 6)
    starts, ends, _ = simulate(arrival, service, rng=rng, start=6)
    fit, pieces = fit_rates_from_spells(starts, ends, x, z), split_spells(starts, ends, 150)
    new, period, poisson = starts[starts >= 0], pieces["period"].to_numpy(), sm.families.Poisson()
    first = sm.GLM(np.bincount(new.astype(int), minlength=150), sm.add_constant(x), poisson)
    exits = 1 - pieces["censored"].to_numpy()
    second = sm.GLM(exits, sm.add_constant(z[period]), poisson, exposure=pieces["duration"])
    glms = first.fit(tol=1e-13), second.fit(tol=1e-13)
    assert -fit.params.to_numpy() == pytest.approx(np.r_[glms[0].params, glms[1].params], abs=1e-7)
    observed = fit.standard_errors["hessian"].to_numpy()
    assert observed == pytest.approx(np.r_[glms[0].bse, glms[1].bse], rel=1e-4)

    lam, mu = fit.arrival_rate.to_numpy(), fit.service_rate.to_numpy()
    llf = np.log(lam[new.astype(int)]).sum() - lam.sum() + exits @ np.log(mu[period])
    assert fit.llf == pytest.approx(llf - pieces["duration"] @ mu[period])
    errors, waits = [], np.r_[np.arange(150), new]
    stays = np.maximum(starts[pieces["spell"]], period)
    for begun, rate, covariate in ((waits, lam, x), (stays, mu, z)):
        t = begun.astype(int)
        rows, chance = sm.add_constant(covariate[t]), 1 - np.exp(-rate[t] * (t + 1 - begun))
        errors.extend(np.diag(np.linalg.inv(rows.T * chance @ rows)) ** 0.5)
    assert fit.bse.to_numpy() == pytest.approx(errors)


def test_simulator_against_ciw():
    cycle = [1.0, 6.0, 3.0]
    starts, ends = plain.ciw_spells(cycle, 0.7, 3000, seed=7)
    ours = simulate(np.tile(cycle, 1000), np.full(3000, 0.7), rng=np.random.default_rng(7))
    edges = np.arange(3001)
    counts = np.searchsorted(np.sort(starts), edges) - np.searchsorted(np.sort(ends), edges)
    stays = (ours.ends - ours.starts)[np.isfinite(ours.ends)]
    assert stats.ks_2samp(stays, ends - starts).pvalue > 0.001
    assert stats.ks_2samp(ours.starts % 3, starts % 3).pvalue > 0.001
    for phase in range(3):
        assert stats.ttest_ind(ours.counts[phase::9], counts[phase::9]).pvalue > 0.001


def test_simulator_follows_the_forward_equation_as_both_rates_vary():
    arrival, service, rng = (
        np.array([5, 0, 2.0]),
        np.array([0.1, 1.5, 0.4]),
        np.random.default_rng(8),
    )
    paths = [simulate(arrival, service, rng=rng, start=4) for _ in range(5000)]
    law = np.linalg.multi_dot(list(map(plain.forward_matrix, arrival, service)))[4]
    shares = np.bincount([int(path.counts[-1]) for path in paths], minlength=70) / 5000
    assert np.abs(np.cumsum(shares - law)).max() < stats.kstwo.isf(0.001, 5000)
    starts, ends, counts = paths[0]
    assert counts.tolist() == [np.sum((starts <= t) & (t < ends)) for t in range(4)]


def test_a_round_is_the_public_fits_on_one_path():
    x, z, arrival, service, _ = covariates(80, 9)
    experiment = Experiment(x, z, [0, 1, 0, 1])
    starts, ends, counts = simulate(arrival, service, rng=np.random.default_rng(9))
    fits = fit_rates_from_counts(counts, x, z), fit_rates_from_spells(starts, ends, x, z)
    expected = np.stack([[fit.params - [0, 1, 0, 1], fit.bse] for fit in fits], axis=-1)
    assert experiment.fit_both(np.random.default_rng(9)) == pytest.approx(expected)
    table = experiment.describe(np.random.default_rng(9))
    for row, sample in ((2, (ends - starts)[np.isfinite(ends)]), (3, counts[1:])):
        assert table[row] == pytest.approx([f(sample) for f in (min, np.mean, np.median, max)])
    assert table[:2, 1] == pytest.approx([starts[-1] / len(starts), len(starts) / 80])


def test_stand_ins_have_the_spread_of_full_studies():
    rng = np.random.default_rng(10)
    scale = rng.lognormal(0, 0.3, (400, 1, 1, 1)) * np.ones((1, 20, 4, 2))
    pilots = np.stack([scale * rng.normal(size=scale.shape), scale], axis=2)
    variances = resample_studies(pilots, 500, rng=rng).var(axis=1)
    assert np.log(variances / scale[:, 0] ** 2).std() == pytest.approx((2 / 500) ** 0.5, rel=0.15)
    means = rng.normal(5, 0.1, (4000, 1)) + rng.normal(size=(4000, 25))
    assert shrink_means(means, 100).var() == pytest.approx(0.1**2 + 1 / 100, rel=0.15)
