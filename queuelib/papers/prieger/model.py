"""The rates of the M(t)/M(t)/inf queue, which are constant within a period."""

import numpy as np

from queuelib.arguments import Floats


def with_constant(covariate: Floats) -> Floats:
    """Return the paper's X or Z: a row a period, led by a 1."""
    return np.column_stack([np.ones(len(covariate)), covariate])


def rate(regressors: Floats, coefficients: Floats) -> Floats:
    """Return ``exp(-X'alpha)``, eq. 15, or likewise eq. 16."""
    return np.exp(-regressors @ coefficients)
