"""The sojourn study's work for one sample and one r, beside plain NumPy and SciPy."""

import numpy as np

from benchmarks.timing import Ratio, speedup
from queuelib.papers.nelgabatz.errors import sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.simulation import LAWS, simulate
from tests.oracles.latest_arrival import isotonic_error

RANKS = range(1, 11)


def measure() -> list[Ratio]:
    rng = np.random.default_rng(0)
    laws = [law(load) for law in LAWS.values() for load in (1, 3, 6, 10)]
    samples = [(simulate(law.draw, 5000, rng=rng), law.cdf) for law in laws]

    def shared() -> list[float]:
        logs = [(GateLog(*times, tie=0), cdf) for times, cdf in samples]
        return [sup_error(log.estimate([r]), cdf) for r in RANKS for log, cdf in logs]

    def alone() -> list[float]:
        return [sup_error(GateLog(*t, tie=0).estimate([r]), f) for r in RANKS for t, f in samples]

    def plain() -> list[float]:
        return [isotonic_error(*times, r, cdf) for r in RANKS for times, cdf in samples]

    np.testing.assert_allclose([shared(), alone()], [plain()] * 2, atol=1e-8)
    job = f"sojourn study against NumPy and SciPy, {len(samples)} samples by {len(RANKS)} ranks"
    return [
        speedup(f"{job}, as the study runs", shared, plain, at_least=4),
        speedup(f"{job}, nothing shared between ranks", alone, plain, at_least=4),
    ]
