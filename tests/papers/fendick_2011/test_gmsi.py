"""GMSI processes against general Gaussian conditioning, and the reflection against a loop."""

import numpy as np
import pytest
from scipy import stats

from queuelib.papers.fendick_2011.gmsi import GMSI, superpose
from queuelib.papers.fendick_2011.reflection import low_points, reflect

TIMES = np.array([0.3, 0.7, 1.5, 2.0])


def matrix(process, times):
    return process.covariance(times[:, None], times)


@pytest.mark.parametrize("tau", [-0.8, 0.0, 0.3, 0.6])  # the last is a bridge that ends at time 2
def test_paths_have_the_stated_mean_and_covariance(tau):
    process = GMSI(1.2, tau, rho=-0.4)
    paths = process.sample(TIMES, 200_000, rng=np.random.default_rng(0))
    expected = [[min(s, t) * (1.2 - tau * max(s, t)) for s in TIMES] for t in TIMES]
    assert matrix(process, TIMES) == pytest.approx(np.array(expected))
    assert np.cov(paths.T) == pytest.approx(np.array(expected), rel=0.03, abs=0.005)
    assert paths.mean(axis=0) == pytest.approx(-0.4 * TIMES, abs=0.02)


@pytest.mark.parametrize("tau", [-0.8, 0.0, 0.3])
def test_conditioning_agrees_with_the_schur_complement(tau):
    process = GMSI(1.2, tau, rho=-0.4)
    full = matrix(process, TIMES)
    for known, ours, origin, offset in [
        (0, process.after(0.3, 1.7), 0.3, 1.7),
        (3, process.pinned(2.0, 1.7), 0.0, 0.0),
    ]:
        slope = full[known] / full[known, known]
        mean = -0.4 * TIMES + slope * (1.7 + 0.4 * TIMES[known])
        assert offset + ours.rho * (TIMES - origin) == pytest.approx(mean)
        assert matrix(ours, TIMES - origin) == pytest.approx(full - np.outer(slope, full[known]))


def test_a_weighted_sum_has_the_superposed_law():
    parts, weights, rng = (
        [GMSI(1, 0.4, 1.0), GMSI(0.5, -0.6, 0.5)],
        [2, -3],
        np.random.default_rng(1),
    )
    paths = sum(k * p.sample(TIMES, 200_000, rng=rng) for k, p in zip(weights, parts, strict=True))
    total = superpose(parts, weights)
    assert np.cov(paths.T) == pytest.approx(matrix(total, TIMES), rel=0.03)
    assert paths.mean(axis=0) == pytest.approx(total.rho * TIMES, abs=0.05)


def test_each_path_may_have_its_own_drift():
    bridges = GMSI(1, -1).pinned(2.0, np.array([-1.0, 4.0]))
    assert bridges.sample(TIMES, 2, rng=np.random.default_rng(2))[:, -1] == pytest.approx([-1, 4])


def test_reflection_on_the_grid_is_lindleys_recursion():
    net_input = np.random.default_rng(3).normal(-0.1, 1, (3, 200)).cumsum(axis=1)
    length = start = np.array([0.0, 2.0, 500.0])
    queue, lost = reflect(start, net_input, net_input)
    for step, change in enumerate(np.diff(net_input, prepend=0).T):
        length = np.maximum(length + change, 0)
        assert queue[:, step] == pytest.approx(length)
    assert lost == pytest.approx(queue - start[:, None] - net_input)


def test_low_points_give_brownian_motion_its_half_normal_minimum():
    rng = np.random.default_rng(4)
    paths = GMSI(2.0, 0.0).sample(TIMES, 50_000, rng=rng)
    lowest = low_points(paths, TIMES, 2.0, rng=rng).min(axis=1)
    assert stats.kstest(-lowest, stats.halfnorm(scale=2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GMSI(0, 1), "theta is 0"),
        (lambda: GMSI(1, np.nan), "tau or rho"),
        (lambda: GMSI(1, 1).sample([0.5, 1.5], 1, rng=None), "at most 1"),
        (lambda: GMSI(1, 0).sample([2, 1], 1, rng=None), "rise from 0"),
        (lambda: GMSI(1, 1).after(1, 0), "time is 1"),
        (lambda: GMSI(1, 1).pinned(0, 0), "width is 0"),
        (lambda: superpose([GMSI(1, 0)], [1, 2]), "weights has 2"),
        (lambda: reflect(-1, np.zeros(2), np.zeros(2)), "start is negative"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
