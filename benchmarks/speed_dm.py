"""The DM algorithm at N = 8000, beside a plain transcription of the printed one."""

import numpy as np

from benchmarks.timing import Ratio, speedup
from queuelib.papers.fendick_2013.dm import r_squared, run_dm
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from tests.oracles import printed_dm

PERIODS, MEMORY, STEPS = 8000, 3, 6


def measure() -> list[Ratio]:
    model = NetInput.single(rho=-0.1, theta=1.1, tau=0.1, memory=MEMORY)
    stock = simulate_queue(model, PERIODS, start=0.1, rng=np.random.default_rng(0)).stock
    # The printed sampler accepts about q^2 of its proposals, so one stock near zero can hold it
    # up for minutes. Sparing it those periods favours it, and makes its time repeatable.
    stock = np.maximum(stock, 0.05)
    setting = {"memory": MEMORY, "steps": STEPS, "predict": True}

    def ours():
        return run_dm(stock, **setting, rng=np.random.default_rng(1))

    def peer():
        return printed_dm.dm(stock, np.empty((PERIODS, 0)), **setting, rng=np.random.default_rng(2))

    run, (params, censored, predicted) = ours(), peer()
    np.testing.assert_allclose(run.model.params, params, rtol=0.06)
    np.testing.assert_allclose(run.censored.mean(), censored.mean(), rtol=0.06)
    fits = [r_squared(stock, values, MEMORY) for values in (run.predicted, predicted)]
    np.testing.assert_allclose(*fits, atol=0.01)
    job = f"DM, N = {PERIODS}, {STEPS} steps, against the printed algorithm in NumPy and SciPy"
    return [speedup(job, ours, peer, at_least=100)]
