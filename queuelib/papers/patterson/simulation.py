"""Head-counts of an M(t)/G/inf queue, simulated customer by customer."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from queuelib.arguments import Floats


def simulate_counts(
    times: Floats, knots: Floats, rates: Floats, service: Any, *, rng: Generator
) -> NDArray[np.intp]:
    """Count those present at `times`, for Poisson arrivals at `rates` between `knots`.

    `service` is the law of a stay, as a frozen SciPy distribution.
    """
    widths = np.diff(knots)
    interval = np.repeat(np.arange(len(widths)), rng.poisson(rates * widths))
    starts = knots[interval] + widths[interval] * rng.random(len(interval))
    ends = starts + service.rvs(size=len(starts), random_state=rng)
    entered, left = (np.searchsorted(np.sort(at), times, side="right") for at in (starts, ends))
    return entered - left
