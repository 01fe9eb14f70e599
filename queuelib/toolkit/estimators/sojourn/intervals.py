"""Bands and intervals around an estimate."""

import numpy as np
from scipy.special import ndtri

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.pairs import PairedEstimate
from queuelib.toolkit.estimators.sojourn.spectral import SpectralEstimate

Estimate = SpectralEstimate | PairedEstimate

WIDEST = 100  # an interval for the mean that reaches further than this factor gives no limit


def band(estimate: Estimate, alpha: float, *, simultaneous: bool) -> tuple[Floats, Floats]:
    """Rising limits for the distribution function, at the law's edges."""
    margin = estimate.margin(alpha, simultaneous=simultaneous)
    lower = np.maximum.accumulate(np.maximum(estimate.law.levels - margin, 0))
    upper = np.minimum.accumulate(np.minimum(estimate.law.levels + margin, 1)[::-1])[::-1]
    return lower, upper


def quantile_limits(estimate: Estimate, q: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The stays at which the pointwise band crosses `q`; infinite where it never does."""
    edges = estimate.law.edges
    lower, upper = band(estimate, alpha, simultaneous=False)
    earliest = Histogram(np.append(0, edges), np.diff(upper, prepend=0)).ppf(q)
    return earliest, np.where(q > lower[-1], np.inf, Histogram(edges, np.diff(lower)).ppf(q))


def mean_limits(estimate: Estimate, alpha: float) -> tuple[float, float]:
    """A normal interval for the logarithm of the mean."""
    reach = -ndtri(alpha / 2) * estimate.mean_variance**0.5 / estimate.mean
    factor = np.exp(reach) if reach < np.log(WIDEST) else np.inf
    return estimate.mean / factor, estimate.mean * factor
