"""How the cost of each method of fit_sojourn grows with the data."""

import warnings
from functools import partial

import numpy as np

from benchmarks.timing import Job, Ratio, scaling
from benchmarks.trust.sojourn import Shop
from queuelib import AssumptionWarning, fit_sojourn
from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.simulation import exponential, simulate
from queuelib.toolkit.estimators.sojourn import SojournResult

METHODS = {"spectral": None, "brown": None, "fixed": 4, "adaptive": None, "pooled": None}
LOAD = 6


def make_job(method: str, rows: int) -> Job:
    arrivals, departures = simulate(exponential(LOAD).draw, rows, rng=np.random.default_rng(0))
    job = partial(fit_sojourn, arrivals, departures, method=method, r=METHODS[method])
    # Brown's estimator does not reach the median at this load, so all are checked early on.
    assert abs(job().cdf(LOAD / 4) - (1 - np.exp(-1 / 4))) < 0.05
    return job


def miscounted(rows: int) -> Job:
    shop = Shop(missed_out=0.03, tick=0.1)
    entries, exits, _ = shop.observe(np.random.default_rng(0), days=60, daily=rows // 55)
    job = partial(_quietly, entries, exits)
    assert abs(job().mean / 40 - 1) < 0.1
    return job


def _quietly(entries: Floats, exits: Floats) -> SojournResult:
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        return fit_sojourn(entries, exits)


def paired(rows: int) -> Job:
    rng = np.random.default_rng(0)
    came = rng.uniform(0, rows, rows)
    went = came + rng.exponential(LOAD, rows)
    job = partial(fit_sojourn, came, np.where(went < rows, went, np.nan), paired=True)
    assert abs(job().mean / LOAD - 1) < 0.1
    return job


def measure() -> list[Ratio]:
    jobs = {f'"{method}"': partial(make_job, method) for method in METHODS}
    jobs |= {"a counter that misses": miscounted, "paired": paired}
    return [ratio for name, job in jobs.items() for ratio in scaling(f"fit_sojourn, {name}", job)]
