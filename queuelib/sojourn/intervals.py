"""Bands and intervals around a spectral estimate, and checks of its assumptions."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from queuelib.inputs import Floats
from queuelib.sojourn.histogram import Histogram
from queuelib.sojourn.spectral import Estimate

TAIL_ALLOWANCE = 0.35  # the least standard error anywhere, as a share of the largest


def band(estimate: Estimate, alpha: float, *, simultaneous: bool) -> tuple[Floats, Floats]:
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


def quantile_limits(estimate: Estimate, q: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The stays at which the pointwise band crosses `q`; infinite where it never does."""
    edges = estimate.law.edges
    lower, upper = band(estimate, alpha, simultaneous=False)
    earliest = Histogram(np.append(0, edges), np.diff(upper, prepend=0)).ppf(q)
    return earliest, np.where(q > lower[-1], np.inf, Histogram(edges, np.diff(lower)).ppf(q))


def mean_limits(estimate: Estimate, alpha: float) -> tuple[float, float]:
    """A normal interval for the logarithm of the mean."""
    factor = np.exp(-ndtri(alpha / 2) * estimate.mean_variance**0.5 / estimate.mean)
    return estimate.mean / factor, estimate.mean * factor


def checks(estimate: Estimate) -> pd.DataFrame:
    """One row an assumption: a figure, the most it should be, and what a larger one means."""
    law, record = estimate.law, estimate.record
    lower, upper = band(estimate, 0.05, simultaneous=True)
    low, high, long = law.ppf([0.25, 0.75, 0.95])
    inside = np.searchsorted(record.arrivals, record.arrivals + estimate.mean, side="right")
    peak = (inside - np.arange(len(inside))).max()
    gaps = np.diff(record.arrivals)
    rows = {
        "independent stays": (
            estimate.excess_noise,
            2.0,
            "the head-count strays further than independent stays from one law allow: stays "
            "change with time or crowding, people move in groups, or records are lost",
        ),
        "one law at all hours": (
            estimate.rhythm_noise,
            2.0,
            "stays vary with the hour or follow a timetable: the estimate is a blend of their "
            "laws, and its band may be too narrow",
        ),
        "balanced records": (
            record.inside.max() / (peak + 3 * peak**0.5),
            1.2,
            "the head-count drifts further than the entries can explain: entries or exits "
            "go unrecorded, or the two logs are not of the same people",
        ),
        "long window": (
            long / record.span if record.cropped else 0.0,
            0.1,
            "the longer stays are a large part of the record: it is too short, or the exits do "
            "not follow these entries (are the two swapped?)",
        ),
        "irregular entries": (
            gaps.mean() / (gaps.std() + gaps.mean() / 1000),
            20.0,
            "entries are evenly spaced, so stays that differ by that spacing look alike",
        ),
        "fine clock": (
            record.tick / (high - low),
            0.5,
            "times are rounded coarsely for the spread of the stays, which is blurred",
        ),
        "enough data": (
            (upper - lower).max() / 2,
            0.3,
            "the band is wide somewhere: records are few, or many stays share one exact length",
        ),
    }
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "limit", "meaning"])
    frame.insert(2, "ok", frame["value"] <= frame["limit"])
    return frame
