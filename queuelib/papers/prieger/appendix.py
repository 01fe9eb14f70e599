"""The paper's own generator of paths (appendix A.3), as a check on `simulation.simulate`."""

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.prieger.simulation import Path


def simulate_by_period(
    arrival_rate: Floats, service_rate: Floats, *, rng: np.random.Generator
) -> Path:
    """Draw a path from an empty start, one period at a time.

    Every wait and every stay is drawn at the period's own rate. One that would outlast the period
    is cut at its end, and drawn anew in the next.
    """
    starts: list[float] = []
    ends: list[float] = []
    present: list[int] = []
    counts = [0]
    for opening, (arrival, service) in enumerate(zip(arrival_rate, service_rate, strict=True)):
        closing = opening + 1
        now = opening + rng.exponential(1 / arrival)
        while now < closing:
            present.append(len(starts))
            starts.append(now)
            ends.append(np.inf)
            now += rng.exponential(1 / arrival)
        for unit in present:
            leaves = max(starts[unit], opening) + rng.exponential(1 / service)
            if leaves < closing:
                ends[unit] = leaves
        present = [unit for unit in present if ends[unit] == np.inf]
        counts.append(len(present))
    return Path(np.array(starts), np.array(ends), np.array(counts, float))
