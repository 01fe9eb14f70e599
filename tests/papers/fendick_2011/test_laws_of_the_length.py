"""Section 5 of Fendick (2011), against high-precision arithmetic and quadrature."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

from queuelib import transient_queue
from queuelib.papers.fendick_2011.gmsi import GMSI
from queuelib.papers.fendick_2011.transient import (
    pinned_end_cdf,
    pinned_end_mean,
    transient_cdf,
    transient_density,
)
from tests.oracles.transient import printed_sf


@pytest.mark.parametrize(("start", "tau"), [(0.0, 0.4), (0.5, 0.0), (20.0, -0.6)])
def test_the_law_and_its_density_are_eq_5_3(start, tau):
    process, end = GMSI(1.1, tau, rho=-0.3), start + 0.2
    with mp.workdps(60):
        above = printed_sf(end, start, 2, -0.3, 1.1, tau)
        slope = mp.diff(lambda q: printed_sf(q, start, 2, -0.3, 1.1, tau), end)
    assert transient_cdf(end, start, 2, process) == pytest.approx(1 - float(above))
    assert transient_density(end, start, 2, process) == pytest.approx(-float(slope))


def test_a_horizon_past_the_bridges_end_is_refused():
    with pytest.raises(ValueError, match="horizon is 3.*below 2"):
        transient_cdf(1.0, 0.5, 3, GMSI(1.0, 0.5))


@pytest.mark.parametrize(("start", "end", "tau"), [(0.5, 0.6, -0.6), (2.0, 0.1, 0.4)])
def test_corollary_8_has_total_mass_one_with_the_jump_of_eq_5_19(start, end, tau):
    process, prior = GMSI(1.1, tau, rho=-0.3), stats.norm(-0.3, np.sqrt(1.1 - tau))

    def smooth_part(z):
        below, above = pinned_end_cdf([end + 1e-9, end + 1e-7], start, z, 1.1)
        return (above - below) / 99e-9 * prior.pdf(z)

    jump = pinned_end_cdf(end + 1e-12, start, end - start, 1.1) * prior.pdf(end - start)
    smooth, _ = integrate.quad(smooth_part, -12, end - start)
    assert jump + smooth == pytest.approx(transient_density(end, start, 1, process), rel=1e-5)


@pytest.mark.parametrize(("start", "change"), [(0.5, -0.2), (0.5, -3), (0, 1), (2, 60)])
def test_the_pinned_end_is_the_limit_of_the_bridge(start, change):
    near_end = transient_queue(
        start=start, horizon=2 - 1e-12, rho=change / 2, theta=1.1, tau=1.1 / 2
    )
    points = max(start + change, 0) + np.array([-100, -0.1, 0.01, 0.4, 2])
    assert pinned_end_cdf(points, start, change, 2.2) == pytest.approx(near_end.cdf(points))
    least = max(start + change, 0)
    tail = integrate.quad(lambda q: 1 - pinned_end_cdf(q, start, change, 2.2), least, least + 9)
    assert pinned_end_mean(start, change, 2.2) == pytest.approx(least + tail[0])
    assert pinned_end_mean(start, change, 2.2) == pytest.approx(near_end.mean())
