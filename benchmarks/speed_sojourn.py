"""How the cost of each method of fit_sojourn grows with the data."""

from functools import partial

import numpy as np

from benchmarks.timing import Job, Ratio, scaling
from queuelib import fit_sojourn
from queuelib.papers.nelgabatz.simulation import exponential, simulate

METHODS = {"spectral": None, "brown": None, "fixed": 4, "adaptive": None, "pooled": None}
LOAD = 6


def make_job(method: str, rows: int) -> Job:
    arrivals, departures = simulate(exponential(LOAD).draw, rows, rng=np.random.default_rng(0))
    job = partial(fit_sojourn, arrivals, departures, method=method, r=METHODS[method])
    # Brown's estimator does not reach the median at this load, so all are checked early on.
    assert abs(job().cdf(LOAD / 4) - (1 - np.exp(-1 / 4))) < 0.05
    return job


def measure() -> list[Ratio]:
    return [
        ratio
        for method in METHODS
        for ratio in scaling(f'fit_sojourn, "{method}"', partial(make_job, method))
    ]
