"""The spectral estimator's pieces, each against a direct computation."""

import numpy as np
import pytest
from scipy import stats

from queuelib.papers.nelgabatz.simulation import exponential, simulate, uniform
from queuelib.toolkit.estimators.sojourn import intervals, smoothing
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.estimators.sojourn.record import prepare as prepare_passages
from queuelib.toolkit.estimators.sojourn.spectral import SpectralEstimate
from queuelib.toolkit.estimators.sojourn.whittle import Spectra

CUTS = np.array([0.0, 1, 3, 4, 9, 20])
EVEN = Histogram(np.array([0.0, 12]), np.ones(1))


def prepare(entries, exits):
    return prepare_passages(Passages.singly(entries), Passages.singly(exits))


def window(law, n, seed=0):
    return prepare(*simulate(law.draw, n, rng=np.random.default_rng(seed)))


def cell_transforms(spectra, cuts):
    cells = np.zeros((len(cuts) - 1, spectra.length))
    for row, first, stop in zip(cells, cuts.astype(int), cuts[1:].astype(int), strict=False):
        row[first:stop] = 1 / (stop - first)
    return np.fft.fft(cells)[:, 1:]


def test_histogram_is_the_scipy_one():
    law = Histogram(np.array([1.0, 2, 5, 6]), np.array([0.2, 0.5, 0.3]))
    peer, x = stats.rv_histogram((law.mass, law.edges), density=False), np.linspace(0, 7, 30)
    assert law.cdf(x) == pytest.approx(peer.cdf(x))
    assert law.ppf(x / 7) == pytest.approx(peer.ppf(x / 7))
    assert (law.mean, law.variance) == pytest.approx((peer.mean(), peer.var()))


def test_histogram_of_steps_is_right_continuous_and_puts_lacking_mass_last():
    law = Histogram(np.array([1.0, 1, 3, 3, 4]), np.array([0.5, 0, 0.25, 0]))
    assert list(law.cdf([0.9, 1, 2.9, 3, 9])) == [0, 0.5, 0.5, 0.75, 0.75]
    assert list(law.ppf([0.2, 0.5, 0.6, 0.9])) == [1, 1, 3, 4]
    assert law.mean == 0.5 * 1 + 0.25 * 3 + 0.25 * 4


def test_first_cell_follows_a_steep_power_law_and_no_other():
    edges, x = np.linspace(0, 1, 11), np.geomspace(1e-8, 0.1)
    steep, even = (Histogram(edges, np.diff(edges**power)) for power in (0.3, 1))
    assert steep.sharpened_at_zero().cdf(x) == pytest.approx(x**0.3, abs=0.015)
    assert steep.sharpened_at_zero().cdf(edges) == pytest.approx(edges**0.3)
    assert even.sharpened_at_zero() is even


def test_normal_equations_are_those_of_the_dense_weighted_regression():
    rng = np.random.default_rng(0)
    entries = np.sort(rng.uniform(0, 300, 400))
    spectra = Spectra(prepare(entries, np.sort(entries + rng.uniform(0, 12, 400))), 0.7)
    spectra.update(EVEN)
    a, d = (np.fft.fft(x, spectra.length)[1:] for x in (spectra.entries, spectra.exits))
    k = np.arange(1, spectra.length)
    noise = spectra.noise[np.minimum(k, spectra.length - k) - 1]
    design = cell_transforms(spectra, CUTS) * a
    information, score = spectra.normal_equations(CUTS)
    assert information == pytest.approx(((design.conj() / noise) @ design.T).real)
    assert score == pytest.approx(((design.conj() / noise) @ d).real)


@pytest.mark.parametrize("long_stay", [np.inf, 12])
def test_true_law_leaves_the_noise_of_the_formula_and_solves_the_equations(long_stay):
    spectra = Spectra(window(uniform(6), 40_000), 0.25, long_stay)
    assert (spectra.block > 1) == (long_stay == 12)
    spectra.update(EVEN)
    assert spectra.excess.mean() == pytest.approx(1, abs=0.02)
    assert spectra.excess[50:400].mean() == pytest.approx(1, abs=0.2)
    cuts = np.array([0.0, 16, 32, 48, 64])
    mass = np.linalg.solve(*spectra.normal_equations(cuts))
    assert mass == pytest.approx(np.diff(EVEN.cdf(spectra.edges(cuts))), abs=0.02)


def test_averaging_over_blocks_keeps_the_information():
    record, cuts, diagonals = window(uniform(6), 40_000), np.arange(10.0), []
    for long_stay in np.inf, 12:
        spectra = Spectra(record, 0.25, long_stay)
        spectra.update(EVEN)
        diagonals.append(np.diff(spectra.normal_equations(cuts)[0][0])[0])
    assert diagonals[1] == pytest.approx(diagonals[0], rel=0.05)


def test_noise_equations_are_the_linearised_noise_level():
    spectra = Spectra(window(uniform(6), 5000), 1.0)
    mass, change = np.array([0.1, 0.2, 0.1, 0.5, 0.1]), np.array([0, -1, 0, 0, 1])
    spectra.update(Histogram(spectra.edges(CUTS), mass))
    information, score = spectra.noise_equations(CUTS, mass)
    cells, bands = cell_transforms(spectra, CUTS)[:, :256], [4, 8, 16, 32, 64, 128]
    nearby = [-5000 * np.abs((mass + h * change) @ cells) ** 2 for h in (1e-4, -1e-4)]
    slope = (nearby[0] - nearby[1]) / 2e-4 / spectra.expected[:256]
    slope, excess = (
        np.array([band.mean() for band in np.split(x, bands)])
        for x in (slope, spectra.excess[:256])
    )
    weight = 1 / (1 / np.diff([0, *bands, 256]) + 0.04 + (excess.mean() - 1) ** 2)
    assert change @ information @ change == pytest.approx(weight @ slope**2, rel=0.03)
    gradient = change @ (score - information @ mass)
    assert gradient == pytest.approx(weight @ (slope * (excess - 1)), rel=0.05)


def test_people_inside_at_the_ends_add_no_noise():
    """A rising rate leaves 10 inside at the start and 190 at the end."""
    rng = np.random.default_rng(0)
    entries = 1000 * np.sqrt(rng.random(10_000))
    exits = entries + rng.uniform(0, 20, 10_000)
    spectra = Spectra(prepare(np.sort(entries[entries > 50]), np.sort(exits[exits < 1000])), 0.5)
    spectra.update(Histogram(np.array([0.0, 20]), np.ones(1)))
    assert spectra.excess[:10].mean() < 2


def test_unevenness_of_a_full_sinusoid_is_three_halves():
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 10_000, 40_000))
    times = times[2 * rng.random(40_000) < 1 + np.sin(times / 50)]
    assert Spectra(prepare(times, times + 100), 1.0).unevenness(5) == pytest.approx(1.5, abs=0.06)


def test_littles_law_finds_the_mean_where_the_queue_empties():
    mean, variance = window(exponential(2), 20_000).little(2)
    assert mean == pytest.approx(2, abs=0.04)
    assert 0 < variance < 1e-5


def test_littles_law_allows_for_people_hidden_at_the_minimum():
    record = window(exponential(2), 2000)
    (visible, _), (mean, _) = record.little(1e-3), record.little(500)
    at_minimum = np.diff(record.changes)[record.inside[:-1] == 0].sum()
    hidden = np.average(np.arange(200), weights=np.exp(-np.arange(200) * at_minimum / 500))
    assert mean - visible == pytest.approx(hidden * record.span / record.size)


def test_littles_law_says_nothing_of_a_drifting_head_count():
    entries, exits = simulate(exponential(2).draw, 2000, rng=np.random.default_rng(0))
    assert prepare(entries, np.delete(exits, slice(0, None, 100))).little(2)[1] == np.inf


@pytest.mark.parametrize("tick", [0.0, 0.1, 1 / 3, 7.0])
def test_rounding_is_found(tick):
    times = simulate(exponential(5).draw, 500, rng=np.random.default_rng(0))
    times = [1e6 + (np.round(x / tick) * tick if tick else x) for x in times]
    assert prepare(*times).tick == pytest.approx(tick)


def test_only_spells_with_nobody_inside_are_shortened():
    entries = np.array([0.0, 1, 1000, 1001])
    assert list(prepare(entries, entries + 2).departures.times) == [2, 3, 8, 9]
    assert prepare(entries, np.array([0.5, 1001.5, 1002, 1003])).span == 1003


def test_mode_and_evidence_of_two_cells_match_quadrature():
    prior = smoothing.Prior(np.zeros(2), np.array([[1.0], [0]]), np.empty((2, 0)))
    information = 1000 * np.eye(2)
    score = information @ [0.7, 0.3]
    mode = smoothing._mode(prior, information, score, np.full(2, 0.5))
    z = np.linspace(-6, 6, 4001)
    p = 1 / (1 + np.exp(-z))
    weight = np.exp(score @ [p, 1 - p] - 500 * (p**2 + (1 - p) ** 2)) * stats.norm.pdf(z)
    mean = np.average(p, weights=weight)
    assert mode.mass[0] == pytest.approx(mean, abs=0.003)
    assert mode.covariance[0, 0] == pytest.approx(
        np.cov(p, aweights=weight / weight.max(), ddof=0), rel=0.03
    )
    assert mode.log_evidence == pytest.approx(np.log(np.trapezoid(weight, z)), abs=0.03)


def test_intervals_for_a_plain_sample_are_near_the_classical_ones():
    """With multinomial errors the band should be a little wider than Kolmogorov's."""
    edges = np.linspace(0, 1, 65)
    law, gate = Histogram(edges, np.diff(stats.beta(3, 3).cdf(edges))), window(uniform(1), 400)
    covariance = (np.diag(law.mass) - np.outer(law.mass, law.mass)) / 400
    estimate = SpectralEstimate(law, covariance, 0.5, 1e-6, 1, 1, 1, gate, 0, 0)
    lower, upper = intervals.band(estimate, 0.05, simultaneous=True)
    assert 1.1 < (upper - lower).max() / 2 / stats.kstwo(400).ppf(0.95) < 1.4
    error = 1.96 * (0.25 / 400) ** 0.5 / stats.beta(3, 3).pdf(0.5)
    limits = np.ravel(intervals.quantile_limits(estimate, np.array([0.5]), 0.05))
    assert limits - 0.5 == pytest.approx([-error, error], rel=0.1)
    assert intervals.mean_limits(estimate, 0.05) == pytest.approx((0.49804, 0.50196), abs=1e-5)
