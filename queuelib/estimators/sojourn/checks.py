"""Checks of each method's assumptions: a figure, its limit, and what a larger figure means."""

import numpy as np
import pandas as pd

from queuelib.estimators.sojourn.calibration import LOADS
from queuelib.estimators.sojourn.intervals import band
from queuelib.estimators.sojourn.spectral import Estimate
from queuelib.papers.arguments import Floats

RUN = 20  # successive entries that are timed together
RUN_PRIOR = 20  # runs' worth of belief that the entries are Poisson


def gap_checks(arrivals: Floats, load: float) -> pd.DataFrame:
    """For the paper's methods, given sorted entries and the load that the head-count implies."""
    rows = {
        "Poisson entries": (
            _departure_from_poisson(arrivals),
            2.0,
            "entries do not come at random at one rate, as this method needs: look for a stray "
            'time, or use method="spectral"',
        ),
        "moderate load": (
            load,
            LOADS[-1],
            "the load is beyond the calibration, and this method's estimate is poor: use "
            'method="spectral"',
        ),
    }
    return _table(rows)


def spectral_checks(arrivals: Floats, estimate: Estimate) -> pd.DataFrame:
    """For the spectral method, given sorted entries and its estimate."""
    law, record = estimate.law, estimate.record
    lower, upper = band(estimate, 0.05, simultaneous=True)
    low, high, long = law.ppf([0.25, 0.75, 0.95])
    inside = np.searchsorted(record.arrivals, record.arrivals + estimate.mean, side="right")
    peak = (inside - np.arange(len(inside))).max()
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
            _regularity(arrivals),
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
    return _table(rows)


def _departure_from_poisson(arrivals: Floats) -> float:
    """By what factor, up or down, the time for `RUN` entries varies more than if Poisson."""
    expected = RUN * (arrivals[-1] - arrivals[0]) / (len(arrivals) - 1)
    squares = RUN * (np.diff(arrivals[::RUN]) / expected - 1) ** 2
    ratio = (squares.sum() + RUN_PRIOR) / (len(squares) + RUN_PRIOR)
    return float(max(ratio, 1 / ratio))


def _regularity(arrivals: Floats) -> float:
    """The mean gap between entries over its standard deviation, nights and closures aside."""
    gaps = np.diff(arrivals)
    usual = gaps[gaps < 10 * gaps.mean()]
    return float(usual.mean() / (usual.std() + gaps.mean() / 1000))


def _table(rows: dict[str, tuple[float, float, str]]) -> pd.DataFrame:
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "limit", "meaning"])
    frame.insert(2, "ok", frame["value"] <= frame["limit"])
    return frame
