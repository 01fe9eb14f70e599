"""What a second worker gains on the replications alone, once the workers have started."""

import timeit
from functools import partial

import numpy as np

from benchmarks.timing import Ratio, duration
from queuelib.papers.fendick_2013.dm import run_dm
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study.montecarlo import replicate


def experiment(rng):
    model = NetInput.single(rho=-0.1, theta=1.1, tau=0.1, memory=3)
    stock = simulate_queue(model, 8000, start=0.1, rng=rng).stock
    return run_dm(stock, memory=3, steps=50, rng=rng).model.params


def measure() -> list[Ratio]:
    studies = [partial(replicate, experiment, 200, seed=0, label="DM", jobs=n) for n in (1, 2)]
    np.testing.assert_array_equal(*(study() for study in studies))
    one, two = (min(timeit.repeat(study, number=1, repeat=3)) for study in studies)
    job = "two workers against one, 200 DM fits at N = 8000"
    return [Ratio(job, one / two, f"{duration(two)} against {duration(one)}", at_least=1.7)]
