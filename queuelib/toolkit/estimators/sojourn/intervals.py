"""Bands and intervals around a spectral estimate."""

import numpy as np
from scipy.special import ndtri

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.spectral import SpectralEstimate

WIDEST = 100  # an interval for the mean that reaches further than this factor gives no limit
TAIL_ALLOWANCE = 0.35  # the least standard error anywhere, as a share of the largest


def band(estimate: SpectralEstimate, alpha: float, *, simultaneous: bool) -> tuple[Floats, Floats]:
    """Rising limits ``G -+ c sd`` at the law's edges.

    For a simultaneous band, ``c`` solves Hotelling's tube bound ``(1 + L / pi) exp(-c^2 / 2) =
    alpha``, where ``L`` is the length of the standardised error's path on the unit sphere.
    """
    covariance = np.pad(estimate.covariance.cumsum(axis=0).cumsum(axis=1), (1, 0))
    variance = np.maximum(np.diag(covariance), 0)
    # The local variance vanishes with the fitted density, yet a thin tail may have been missed.
    allowance = TAIL_ALLOWANCE**2 * variance.max() + 1 / estimate.record.size**2
    error = np.sqrt(variance + allowance)
    correlations = (np.diag(covariance, 1) + allowance) / (error[1:] * error[:-1])
    length = np.arccos(np.clip(correlations, -1, 1)).sum()
    tube = np.sqrt(2 * np.log((1 + length / np.pi) / alpha))
    margin = np.hypot(error, _blur(estimate.law)) * (tube if simultaneous else -ndtri(alpha / 2))
    lower = np.maximum.accumulate(np.maximum(estimate.law.levels - margin, 0))
    upper = np.minimum.accumulate(np.minimum(estimate.law.levels + margin, 1)[::-1])[::-1]
    return lower, upper


def _blur(law: Histogram) -> Floats:
    """At each edge, the error of spreading mass evenly over cells where the density is steep."""
    widths = np.diff(law.edges)
    rises = np.abs(np.diff(law.mass / widths, prepend=law.mass[0] / widths[0], append=0))
    cells = np.pad(np.minimum(law.mass, np.maximum(rises[1:], rises[:-1]) * widths), 1)
    return np.maximum(cells[1:], cells[:-1]) / 2


def quantile_limits(estimate: SpectralEstimate, q: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The stays at which the pointwise band crosses `q`; infinite where it never does."""
    edges = estimate.law.edges
    lower, upper = band(estimate, alpha, simultaneous=False)
    earliest = Histogram(np.append(0, edges), np.diff(upper, prepend=0)).ppf(q)
    return earliest, np.where(q > lower[-1], np.inf, Histogram(edges, np.diff(lower)).ppf(q))


def mean_limits(estimate: SpectralEstimate, alpha: float) -> tuple[float, float]:
    """A normal interval for the logarithm of the mean."""
    reach = -ndtri(alpha / 2) * estimate.mean_variance**0.5 / estimate.mean
    factor = np.exp(reach) if reach < np.log(WIDEST) else np.inf
    return estimate.mean / factor, estimate.mean * factor
