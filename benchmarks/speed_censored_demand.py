"""How the time and memory of `fit_censored_demand` grow, and one fully automatic fit."""

from functools import partial

import numpy as np

from benchmarks.timing import Job, Ratio, duration, scaling, seconds
from queuelib import fit_censored_demand
from tests.oracles.censored_demand import simulate


def make_job(rows: int, **options: object) -> Job:
    stock, lost = simulate(rows, np.random.default_rng(0))

    def job() -> None:
        fit = fit_censored_demand(stock, rng=0, **options)
        assert fit.memory == 3
        assert abs(fit.total_demand["mean"] / lost.sum() - 1) < 0.2

    return job


def measure() -> list[Ratio]:
    automatic = make_job(8000)
    automatic()
    taken = seconds(automatic)
    name = "fit_censored_demand, memory and omega automatic, 8,000 rows: seconds"
    ratios = [Ratio(name, taken, duration(taken), at_most=60)]
    ratios += scaling("fit_censored_demand, ml", make_job)
    return ratios + scaling(
        "fit_censored_demand, dm", partial(make_job, method="dm", memory=3, omega=1)
    )
