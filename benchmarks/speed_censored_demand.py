"""How the time and memory of `fit_censored_demand` grow, and one fully automatic fit."""

from functools import partial

import numpy as np

from benchmarks.timing import Job, Ratio, duration, scaling, seconds
from queuelib import fit_censored_demand
from tests.oracles.censored_demand import restock, simulate


def make_job(rows: int, **options: object) -> Job:
    stock, lost = simulate(rows, np.random.default_rng(0))

    def job() -> None:
        fit = fit_censored_demand(stock, rng=0, **options)
        assert fit.memory == 3
        assert abs(fit.total_demand["mean"] / lost.sum() - 1) < 0.2

    return job


def make_ledger_job(rows: int) -> Job:
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.gamma(10, 2, rows))
    stock, lost = restock(demand, up_to=30)
    sales = np.r_[0, demand] - lost

    def job() -> None:
        fit = fit_censored_demand(stock, sales=sales, rng=0)
        assert fit.trusted
        assert abs(fit.total_demand["mean"] / lost.sum() - 1) < 0.2

    return job


def measure() -> list[Ratio]:
    automatic = make_job(8000)
    automatic()
    taken = seconds(automatic)
    name = "fit_censored_demand, memory and omega automatic, 8,000 rows: seconds"
    ratios = [Ratio(name, taken, duration(taken), at_most=60)]
    ratios += scaling("fit_censored_demand, ml", make_job)
    ratios += scaling("fit_censored_demand, a ledger with sales", make_ledger_job, rows=10_000)
    return ratios + scaling(
        "fit_censored_demand, dm", partial(make_job, method="dm", memory=3, omega=1)
    )
