"""The stretch between two counts: its periods pooled into one, and the next count's cumulants."""

import math

import numpy as np
from numpy.typing import NDArray

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel

Positions = NDArray[np.intp]


@kernel
def pool_periods(
    arrival: Floats, service: Floats, seen: Positions
) -> tuple[Floats, Floats, Floats]:
    """Pool the periods between each two consecutive counts, taken at the edges `seen`.

    ``hazard = sum of mu_t``, so that a unit stays throughout with probability exp(-hazard), and
    ``newcomers = sum of w_t``, with ``w_t = lambda_t (1 - exp(-mu_t)) / mu_t * exp(-later mu)``
    the mean number who arrive in period t and are still there to be counted.
    Returns hazard, newcomers and w.
    """
    hazard, newcomers = np.zeros(len(seen) - 1), np.zeros(len(seen) - 1)
    counted = np.zeros(len(arrival))
    for i in range(len(hazard)):
        for t in range(seen[i + 1] - 1, seen[i] - 1, -1):
            counted[t] = -arrival[t] * math.expm1(-service[t]) / service[t] * math.exp(-hazard[i])
            newcomers[i] += counted[t]
            hazard[i] += service[t]
    return hazard, newcomers, counted


def cumulants(before: Floats, hazard: Floats, newcomers: Floats) -> tuple[Floats, ...]:
    """Return the first four cumulants of the next count: the binomial's plus the Poisson's."""
    stay = np.exp(-hazard)
    each = -stay * np.expm1(-hazard)
    binomial = (stay, each, each * (1 - 2 * stay), each * (1 - 6 * each))
    return tuple(before * cumulant + newcomers for cumulant in binomial)
