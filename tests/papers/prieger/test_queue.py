"""The transition law and the simulator against independent calculations."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from queuelib.papers.prieger.appendix import simulate_by_period
from queuelib.papers.prieger.simulation import simulate
from queuelib.papers.prieger.transition import transition
from tests.oracles import infinite_server as plain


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


def test_the_appendixs_generator_gives_the_exact_mean_counts():
    arrival, service = np.array([3.0, 0.5, 6.0]), np.array([0.2, 2.0, 0.7])
    rng = np.random.default_rng(0)
    paths = [simulate_by_period(arrival, service, rng=rng) for _ in range(4000)]
    means = [0.0]
    for coming, going in zip(arrival, service, strict=True):
        means.append(means[-1] * np.exp(-going) - coming / going * np.expm1(-going))
    found = np.mean([path.counts for path in paths], axis=0)
    assert np.all(np.abs(found - means) <= 4 * np.sqrt(np.divide(means, 4000)))
    assert all(np.isinf(path.ends).sum() == path.counts[-1] for path in paths)
