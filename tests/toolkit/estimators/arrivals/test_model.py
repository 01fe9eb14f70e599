import numpy as np
import pytest
from scipy import special, stats

from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.toolkit.estimators.arrivals.model import Cohorts, design_matrix
from queuelib.toolkit.estimators.arrivals.service import from_law, from_sample
from tests.oracles.head_counts import exponential_integral, plain_covariance, plain_design

KNOTS = np.array([0.0, 0.01, 3, 4.5, 20, 31])
RATES = np.array([5.0, 2, 9, 0.5, 4])
TIMES = np.array([-1, 0, 0.004, 1, 3, 3.2, 7, 19, 20, 33, 300])


def capped_mean(atoms, chances):
    return lambda u: np.minimum(u[..., None], atoms) @ chances


def zipf_integral(u):
    atoms = np.arange(1, 400)
    chances = atoms**-1.5 / special.zeta(1.5)
    return capped_mean(atoms, chances)(u) + u * (1 - chances.sum())


WHOLE = np.arange(80)
LAWS = {
    "exponential": (stats.expon(scale=10), exponential_integral(10)),
    "very short": (stats.expon(scale=1e-6), exponential_integral(1e-6)),
    "very long": (stats.expon(scale=1e7), exponential_integral(1e7)),
    "kinked": (stats.uniform(2, 3), lambda u: np.minimum(u, 5) - np.clip(u - 2, 0, 3) ** 2 / 6),
    "nearly constant": (stats.norm(2.7, 1e-9), lambda u: np.minimum(u, 2.7)),
    "infinite mean": (stats.lomax(0.5), lambda u: 2 * (np.sqrt(1 + u) - 1)),
    "infinite density": (stats.weibull_min(0.2), lambda u: 120 * special.gammainc(5, u**0.2)),
    "poisson": (stats.poisson(4), capped_mean(WHOLE, stats.poisson.pmf(WHOLE, 4))),
    "shifted": (stats.poisson(4, loc=0.1), capped_mean(WHOLE + 0.1, stats.poisson.pmf(WHOLE, 4))),
    "zipf": (stats.zipf(1.5), zipf_integral),
    "listed": (
        stats.rv_discrete(values=([0.5, 6.25], [0.3, 0.7]))(loc=1),
        capped_mean([1.5, 7.25], [0.3, 0.7]),
    ),
    "new style": (stats.Uniform(a=0, b=4), lambda u: 2 - (4 - np.minimum(u, 4)) ** 2 / 8),
}


@pytest.mark.parametrize(("law", "integral"), LAWS.values(), ids=LAWS)
def test_design_matches_closed_forms(law, integral):
    expected = plain_design(TIMES, KNOTS, lambda u: integral(np.maximum(u, 0)))
    ours = design_matrix(TIMES, KNOTS, from_law(law, 1000)).toarray()
    np.testing.assert_allclose(ours, expected, atol=1e-9 * expected.max(), rtol=0)


def test_design_of_a_sample_is_exact_with_ties_and_zeros():
    durations = np.array([0, 2, 2, 0.3, 17, 5000])
    integral = capped_mean(durations, np.full(6, 1 / 6))
    expected = plain_design(TIMES, KNOTS, lambda u: integral(np.maximum(u, 0)))
    ours = design_matrix(TIMES, KNOTS, from_sample(durations, 1000)).toarray()
    np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_mean_and_covariance_match_simulated_customers():
    law, rng = stats.lognorm(1, scale=3), np.random.default_rng(0)
    draws = np.array([simulate_counts(TIMES, KNOTS, RATES, law, rng=rng) for _ in range(4000)])
    cohorts = Cohorts(TIMES, KNOTS, from_law(law, 1000))
    covariance = cohorts.covariance(cohorts.present(), RATES)
    means = design_matrix(TIMES, KNOTS, cohorts.service) @ RATES
    np.testing.assert_allclose(np.diag(covariance), means, atol=1e-12)
    assert (np.abs(draws.mean(axis=0) - means) <= 4 * np.sqrt(means / 4000)).all()
    error = np.sqrt((2 * np.outer(means, means) + covariance) / 4000)
    assert (np.abs(np.cov(draws.T) - covariance) <= 4 * error).all()


def test_covariance_and_own_variance_match_the_plain_formula():
    cohorts = Cohorts(TIMES, KNOTS, from_law(stats.expon(scale=4), 1000))
    weights = np.random.default_rng(0).normal(size=(len(RATES), len(TIMES)))
    alone = [plain_covariance(TIMES, KNOTS, one, exponential_integral(4)) for one in np.eye(5)]
    ours = cohorts.covariance(cohorts.present(), RATES)
    np.testing.assert_allclose(ours, np.tensordot(RATES, alone, 1), atol=1e-9)
    own = [w @ covariance @ w for w, covariance in zip(weights, alone, strict=True)]
    np.testing.assert_allclose(cohorts.own_variance(cohorts.present(), weights), own, rtol=1e-8)


@pytest.mark.parametrize("name", ["exponential", "very short", "kinked", "infinite mean"])
def test_block_covariance_matches_the_average_of_the_full_matrix(name):
    times = np.sort(np.random.default_rng(0).uniform(0, 35, 900))
    cohorts = Cohorts(times, KNOTS, from_law(LAWS[name][0], 1000))
    full = cohorts.covariance(cohorts.present(), RATES).reshape(300, 3, 300, 3).mean(axis=(1, 3))
    ours = cohorts.block_covariance(RATES, np.arange(0, 901, 3))
    for weights in np.ones(300), np.arange(300) < 40, np.cos(np.arange(300)):
        assert weights @ ours @ weights == pytest.approx(weights @ full @ weights, rel=0.05)
