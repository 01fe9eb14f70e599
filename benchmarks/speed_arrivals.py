"""How fit_arrivals scales to a million rows, at a fixed number of knots."""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks.timing import Job, Ratio, scaling
from queuelib import fit_arrivals
from queuelib.papers.patterson.simulation import simulate_counts

KNOTS = np.linspace(0, 1000, 9)
RATES = np.array([20.0, 60, 120, 80, 40, 30, 50, 10])
SERVICE = stats.gamma(2, scale=2)


def make_job(method: str, sampled: bool, rows: int) -> Job:
    """Make a fit to `rows` counts, with as many durations for its service law if `sampled`."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(KNOTS[0], KNOTS[-1], rows))
    counts = simulate_counts(times, KNOTS, RATES, SERVICE, rng=rng)
    service = SERVICE.rvs(rows, random_state=rng) if sampled else SERVICE

    def job() -> None:
        fit = fit_arrivals(times, counts, service=service, knots=KNOTS, method=method)
        np.testing.assert_allclose(fit.params, RATES, rtol=0.2)

    return job


def make_smooth_job(rows: int) -> Job:
    """Make a smooth fit to `rows` counts, spread over four seasons."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(KNOTS[0], KNOTS[-1], rows // 4))
    counts = np.concatenate(
        [simulate_counts(times, KNOTS, RATES, SERVICE, rng=rng) for _ in range(4)]
    )
    times = np.concatenate([times + 4000 * season for season in range(4)])

    def job() -> None:
        fit = fit_arrivals(times, counts, service=SERVICE, method="smooth")
        np.testing.assert_allclose(fit.seasons["estimate"], [RATES @ np.diff(KNOTS)] * 4, rtol=0.05)

    return job


def measure() -> list[Ratio]:
    ratios = scaling("fit_arrivals, smooth, four seasons", make_smooth_job)
    for method in ["gls", "l2", "l1"]:
        ratios += scaling(f"fit_arrivals, {method}", partial(make_job, method, False))
    return ratios + scaling("fit_arrivals, gls, a duration a row", partial(make_job, "gls", True))
