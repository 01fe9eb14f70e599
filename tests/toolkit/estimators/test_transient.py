"""transient_queue against high-precision arithmetic, quadrature and brute-force paths."""

import itertools

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from queuelib import transient_queue
from tests.oracles.transient import printed_sf

USUAL = {"start": 0.5, "horizon": 2.0, "rho": -0.3, "theta": 1.1, "tau": 0.2}
CASES = [
    dict(zip(USUAL, (start, horizon, rho, 1.1, tau), strict=True))
    for start, (horizon, tau), rho in itertools.product(
        [0, 0.5, 20, 1000],
        [(1, 0), (1, 0.3), (1, 1.0999), (1, -0.0786), (30, -5), (1e-4, -1), (400, 0.002)],
        [-4, -0.1, 2],
    )
]


@pytest.mark.parametrize("case", CASES[::2])
def test_both_tails_and_the_density_match_high_precision(case):
    law = transient_queue(**case)
    points = np.r_[law.ppf([1e-30, 1e-9, 1e-3, 0.3, 0.5]), law.isf([0.1, 1e-9, 1e-200])]
    with mp.workdps(120):
        sf = [printed_sf(q, **case) for q in points]
        cdf = [1 - value for value in sf]
        step = mp.mpf(10) ** -50
        pdf = [(s - printed_sf(q + step, **case)) / step for q, s in zip(points, sf, strict=True)]
    assert law.cdf(points) == pytest.approx(np.array(cdf, float), rel=0, abs=1e-10)
    for ours, exact in [(law.cdf, cdf), (law.sf, sf), (law.pdf, pdf)]:
        assert ours(points) == pytest.approx(np.array(exact, float), rel=1e-8, abs=0)


def test_quantiles_invert_both_tails():
    law = transient_queue(**pd.DataFrame(CASES))
    chance = np.array([[1e-100], [1e-12], [0.01], [0.5], [0.9]])
    assert law.cdf(law.ppf(chance)) / chance == pytest.approx(1, rel=1e-7)
    assert law.sf(law.isf(chance)) / chance == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("case", CASES[::5])
def test_mean_and_std_match_quadrature_of_the_density(case):
    law = transient_queue(**case)
    tails = np.geomspace(1e-15, 0.5, 25)
    edges = np.unique(np.r_[law.ppf(tails), law.isf(tails), law.ppf(np.linspace(0.1, 0.9, 200))])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (nodes + 1)
    mass = half * weights * law.pdf(x)
    mean = np.sum(mass * x)
    assert law.mean() == pytest.approx(mean, rel=1e-8)
    assert law.std() == pytest.approx(np.sqrt(np.sum(mass * (x - mean) ** 2)), rel=1e-7)


def test_closed_forms_of_reflected_brownian_motion():
    folded = transient_queue(start=0, horizon=4, rho=0, theta=2.25, tau=0)
    settled = transient_queue(start=3, horizon=1e6, rho=-2, theta=1, tau=0)
    for law, known in [(folded, stats.halfnorm(scale=3)), (settled, stats.expon(scale=0.25))]:
        assert (law.mean(), law.std()) == pytest.approx((known.mean(), known.std()), rel=1e-8)
        assert law.pdf([0, 1, 5]) == pytest.approx(known.pdf([0, 1, 5]), rel=1e-8)


@pytest.mark.parametrize("tau", [0.4, -0.5])
def test_cdf_matches_a_finely_stepped_diffusion(tau):
    rng, steps, case = np.random.default_rng(1), 1000, USUAL | {"tau": tau}
    dt, noise, queue = 2 / steps, np.zeros(8000), np.full(8000, 0.5)
    floor = 0.5826 * np.sqrt(1.1 * dt)  # Siegmund's allowance for dips between steps
    for t in np.arange(steps) * dt:
        step = rng.normal(-tau * noise / (1.1 - tau * t) * dt, np.sqrt(1.1 * dt))
        noise, queue = noise + step, np.maximum(queue + step - 0.3 * dt, floor)
    points = [0.2, 0.5, 1, 2, 3]
    seen = np.mean(queue[:, None] <= points, axis=0)
    assert transient_queue(**case).cdf(points) == pytest.approx(seen, abs=0.02)


@pytest.mark.parametrize("case", CASES[::9])
def test_draws_follow_the_law(case):
    law = transient_queue(**case)
    assert stats.kstest(law.rvs(20_000, random_state=2), law.cdf).pvalue > 1e-3


@settings(max_examples=25, deadline=None)
@given(st.floats(1e-6, 1e6), st.floats(1e-6, 1e6), st.sampled_from(CASES))
def test_units_of_stock_and_time_do_not_matter(stock, time, case):
    factors = [stock, time, stock / time, stock**2 / time, stock**2 / time**2]
    scaled = transient_queue(**{k: case[k] * f for k, f in zip(case, factors, strict=True)})
    law = transient_queue(**case)
    assert scaled.ppf(0.8) == pytest.approx(stock * law.ppf(0.8), rel=1e-8, abs=0)
    assert scaled.mean() == pytest.approx(stock * law.mean(), rel=1e-8, abs=0)


def test_edges_and_shapes_are_as_in_scipy():
    law, points = transient_queue(**USUAL), [-np.inf, -1, 1e300, np.inf]
    assert law.cdf(points).tolist() == [0, 0, 1, 1]
    assert law.sf(points).tolist() == [1, 1, 0, 0]
    assert law.pdf(points).tolist() == [0, 0, 0, 0]
    assert law.ppf([0, 1]).tolist() == law.isf([1, 0]).tolist() == [0, np.inf]
    for value in (law.cdf(1e-9), law.sf(1), law.pdf(1), law.ppf(0.5), law.mean(), law.rvs()):
        assert isinstance(value, float)
    assert law.cdf([]).shape == law.pdf([]).shape == law.ppf([]).shape == law.rvs(0).shape == (0,)
    assert np.array_equal(law.rvs((2, 3), 5), law.rvs((2, 3), np.random.default_rng(5)))


def test_array_parameters_give_one_law_each_and_keep_their_index():
    start = pd.Series([0.0, 1.0, 50.0], index=list("abc"))
    law = transient_queue(**USUAL | {"start": start})
    each = [transient_queue(**USUAL | {"start": value}) for value in start]
    start[:] = 7  # the law holds its own copy
    assert law.mean().to_dict() == pytest.approx(
        {k: e.mean() for k, e in zip("abc", each, strict=True)}
    )
    assert law.ppf(0.1).tolist() == [e.ppf(0.1) for e in each]
    assert law.rvs((4, 3)).shape == (4, 3)
    assert each[0].cdf(start).index.equals(start.index)
    assert each[0].sf(start.to_frame("x")).columns.tolist() == ["x"]
    assert law.summary().table["mean"].equals(law.mean())
    assert f"{each[0].mean():.4g}" in repr(each[0])


def test_moments_of_more_laws_than_one_block():
    horizon = np.linspace(1, 9, 600).reshape(2, 300)
    law = transient_queue(start=0, horizon=horizon, rho=0, theta=1, tau=0)
    assert law.mean() == pytest.approx(np.sqrt(2 * horizon / np.pi))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": -1}, "start: -1 is negative"),
        ({"start": pd.Series([1, -2], index=["a", "b"])}, "start, row b: -2 is negative"),
        ({"horizon": 0}, "horizon: 0 is too small"),
        ({"horizon": [1, 5.5]}, "horizon, row 1: 5.5 is not below theta / tau"),
        ({"theta": -1}, "theta: -1 is too small"),
        ({"rho": np.nan}, "rho is nan: give a finite number"),
        ({"tau": -np.inf}, "tau is -inf"),
        ({"rho": [1, "fast"]}, "rho, row 1.*not a number"),
        ({"rho": 1e200}, "rho.*too large"),
        ({"start": [1, 2], "rho": [1, 2, 3]}, "shapes that broadcast"),
        ({"start": pd.Series([1], [0]), "rho": pd.Series([1], [1])}, "different indexes"),
        ({"start": np.ones((10**5, 1)), "rho": np.ones(10**5)}, "work in batches"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        transient_queue(**USUAL | change)


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("cdf", [1, np.nan], "x, row 1: nan is not a number"),
        ("pdf", "one", "x cannot be used"),
        ("ppf", 95, "q: 95 is no probability"),
        ("rvs", -1, "size is -1"),
        ("rvs", 10**12, "work in batches"),
    ],
)
def test_bad_arguments_are_refused(method, argument, message):
    with pytest.raises(ValueError, match=message):
        getattr(transient_queue(**USUAL), method)(argument)


def test_a_queue_too_long_to_meet_zero_has_the_moments_of_its_net_input():
    law = transient_queue(**USUAL | {"start": 1e15})
    assert law.mean() == 1e15 - 0.6
    assert law.std() == pytest.approx(np.sqrt(2 * (1.1 - 0.2 * 2)), rel=1e-9)
