import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from queuelib.papers.fendick_2013 import laws
from tests.oracles import printed_dm

# start, drift, variance, spread
PERIODS = [
    (0.5, -0.3, 1.4, 1.1),
    (0.0, 0.2, 0.9, 1.1),
    (2.0, -0.1, 0.95, 5.5),
    (0.3, -6.0, 1.0, 1.1),
    (0.1, 14.0, 1.0, 1.1),
]


def joint_density(z, end, start, drift, variance, spread):
    """The density of z and q where demand was censored, straight from eqs. 3.12 and 6.2."""
    bridge = 2 * (2 * end - z) / spread * np.exp(-2 * end * (end - z) / spread)
    return bridge * np.exp(-((z - drift) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def mass_below(z, end, *period):
    return integrate.quad(joint_density, z - 30, z, (end, *period), epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize("omega", [1, 5])
@pytest.mark.parametrize("tau_r", [-0.5, -0.0786, 0, 0.14])
@pytest.mark.parametrize("start", [0, 0.7, 20])
def test_cdf_equals_the_printed_formula_in_high_precision(start, tau_r, omega):
    for end in (0.01, start + 0.3, start + 9):
        with mpmath.workdps(400):
            arguments = map(mpmath.mpf, (end, start, -0.1, tau_r, 1.1, omega))
            exact = printed_dm.queue_cdf(*arguments, erf=mpmath.erf, exp=mpmath.exp)
            log_sf = float(mpmath.log(1 - exact))
        period = (start, -0.1, 1.1 - tau_r, omega * 1.1)
        assert laws.queue_cdf(end, *period) == pytest.approx(float(exact), abs=1e-13)
        assert laws.queue_log_sf(end, *period) == pytest.approx(log_sf, rel=1e-11, abs=1e-13)


def test_a_long_queue_is_normal_where_the_printed_formula_collapses():
    assert printed_dm.queue_cdf(20, 20, -0.1, -0.0786, 1.1) == 0
    for start in (20, 1e3, 1e6):
        expected = stats.norm.cdf(0.1 / np.sqrt(1.1786))
        assert laws.queue_cdf(start, start, -0.1, 1.1786, 1.1) == pytest.approx(expected, abs=1e-9)


def test_cdf_at_the_ends_of_its_range():
    assert laws.queue_cdf([-1, 0, np.inf], *PERIODS[0]).tolist() == [0, 0, 1]
    assert laws.queue_log_sf([-1, 0], *PERIODS[0]).tolist() == [0, 0]


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("end", [0.0, 0.4, 3.0])
def test_density_and_censored_law_equal_quadrature(end, period):
    start, drift, variance, spread = period
    atom = stats.norm.pdf(end - start, drift, variance**0.5) * -np.expm1(-2 * end * start / spread)
    density = atom + mass_below(end - start, end, *period)
    assert laws.log_density(end, *period) == pytest.approx(np.log(density), abs=1e-9)
    for amount in (0.0, 0.1, 1.5):
        expected = mass_below(end - start - amount, end, *period) / density
        assert laws.censored_sf(amount, end, *period) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("period", PERIODS)
def test_simulated_periods_follow_the_cdf(period):
    start, drift, variance, spread = period
    rng = np.random.default_rng(1)
    z, noise = rng.normal(drift, variance**0.5, 20000), rng.standard_exponential(20000)
    ends = np.vectorize(laws.end_of_period)(start, z, spread, noise)
    assert stats.kstest(ends, lambda q: laws.queue_cdf(q, *period)).pvalue > 0.001


def test_a_sharp_boundary_is_reflection_on_a_fine_grid():
    rng = np.random.default_rng(2)
    walk = np.cumsum(rng.normal(-0.3 / 2000, (1.1 / 2000) ** 0.5, (2000, 2000)), axis=1)
    ends = walk[:, -1] + np.maximum(0.5, -walk.min(axis=1))
    assert stats.kstest(ends, lambda q: laws.queue_cdf(q, 0.5, -0.3, 1.1, 1.1)).pvalue > 0.001


@pytest.mark.parametrize("period", PERIODS[:3])
def test_inversion_and_the_printed_sampler_agree(period):
    rng, end, (start, drift, variance, spread) = np.random.default_rng(3), 0.6, period
    printed = [
        printed_dm.draw_net_input(end, start, drift, variance, spread, rng) for _ in range(4000)
    ]
    ours = end - start - np.vectorize(laws.censored_isf)(1 - rng.random(20000), end, *period)
    assert stats.ks_2samp(printed, ours).pvalue > 0.001


@pytest.mark.parametrize("period", [*PERIODS, (0.2, -45.0, 1.0, 1.1)])
@pytest.mark.parametrize("end", [0.0, 0.4, 1.5])
def test_drawn_demand_follows_its_law(end, period):
    rng, size = np.random.default_rng(7), 5000
    draws = np.array([laws.draw_censored(end, *period, rng) for _ in range(size)])
    lost, chance = draws[draws > 0], min(laws.censored_sf(0.0, end, *period), 1)
    assert stats.binomtest(len(lost), size, chance).pvalue > 0.001
    tails = [laws.censored_sf(amount, end, *period) / chance for amount in lost]
    assert stats.kstest(tails, "uniform").pvalue > 0.001


def test_a_missing_drift_is_refused_and_not_sampled_for_ever():
    with pytest.raises(ValueError, match="must be finite"):
        laws.draw_censored(0.1, 0.1, np.nan, 1.0, 1.1, np.random.default_rng(8))


def test_the_printed_proposals_follow_g():
    rng, grid = np.random.default_rng(4), np.array([-6, -2, -0.5, 0.099, 0.1, 1])
    draws = np.array([printed_dm.draw_proposal(0.6, 0.5, 1.1, rng) for _ in range(20000)])
    observed = np.mean(draws[:, None] <= grid, axis=0)
    assert laws.proposal_cdf(grid, 0.6, 0.5, 1.1) == pytest.approx(observed, abs=0.012)


def test_the_sampler_inverts_its_law_for_extreme_inputs():
    rng = np.random.default_rng(5)
    for _ in range(30000):
        end, start = 10 ** rng.uniform(-6, 2, 2) * (rng.random(2) > 0.15)
        drift = rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 2.5)
        period = (end, start, drift, *10 ** rng.uniform(-1, 1, 2))
        chance = rng.choice([1 - rng.random(), 10 ** rng.uniform(-15, 0), 1 - 1e-9])
        amount = laws.censored_isf(chance, *period)
        back = laws.censored_sf(amount, *period)
        assert abs(back / chance - 1) < 1e-6 if amount > 0 else back <= chance * (1 + 1e-8)


@given(st.floats(1e-6, 1e6), st.floats(0.001, 0.999), st.sampled_from(PERIODS))
def test_censored_demand_scales_with_the_unit_of_stock(unit, chance, period):
    scaled = np.multiply([0.2, *period], [unit, unit, unit, unit**2, unit**2])
    expected = laws.censored_isf(chance, 0.2, *period)
    assert laws.censored_isf(chance, *scaled) / unit == pytest.approx(expected, abs=1e-8)


def test_the_shortcut_far_from_the_floor_never_hides_censored_demand():
    rng = np.random.default_rng(6)
    for end, start, spread in 10 ** rng.uniform([-1, -1, 0], [1.5, 1.5, 3], (5000, 3)):
        period = (end, start, end - start + rng.normal(0, 3), 1.0, spread)
        chance = 0.999 * laws.censored_sf(0.0, *period)
        assert chance == 0 or laws.censored_isf(chance, *period) > 0
