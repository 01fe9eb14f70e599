"""Checks of each method's assumptions: a figure, its limit, and what a larger figure means."""

from dataclasses import replace

import numpy as np

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning
from queuelib.toolkit.estimators.sojourn.balance import MOST_MISSED
from queuelib.toolkit.estimators.sojourn.gap_methods import LOADS
from queuelib.toolkit.estimators.sojourn.intervals import band, mean_limits
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.estimators.sojourn.spectral import SpectralEstimate

RUN = 20  # successive entries that are timed together
RUN_PRIOR = 20  # runs' worth of belief that the entries are Poisson
# Groups of k multiply the noise by k, and the band grows to match. Beyond this, suspect worse.
LARGEST_GROUP = 5


def gap_checks(arrivals: Floats, load: float) -> tuple[Check, ...]:
    """For the paper's methods, given sorted entries and the load that the head-count implies."""
    return (
        at_most(
            "Poisson entries",
            _departure_from_poisson(arrivals),
            2,
            "entries do not come at random at one rate, as this method needs: look for a stray "
            'time, or use method="spectral"',
        ),
        at_most(
            "moderate load",
            load,
            LOADS[-1],
            "the load is beyond the calibration, and this method's estimate is poor: use "
            'method="spectral"',
        ),
    )


def spectral_checks(
    arrivals: Passages, exits: Passages, estimate: SpectralEstimate
) -> tuple[Check, ...]:
    """For the spectral method. A failure that the band allows for does not withhold the answer."""
    law, record = estimate.law, estimate.record
    lower, upper = band(estimate, 0.05, simultaneous=True)
    low, high, long = law.ppf([0.25, 0.75, 0.95])
    converged = at_least(
        "converged",
        estimate.settled,
        0.5,
        "smoothing the law of the stays did not settle: look for stray times, or give a longer "
        "record",
    )
    balance, (least, most) = record.balance, mean_limits(estimate, 0.05)
    seen = f"{exits.total:,.0f} exits were counted for {arrivals.total:,.0f} entries"
    # Little's law misses those who are always inside, and takes a drift for people who stay.
    opens_empty = arrivals.never_behind(exits) and exits.times[0] - arrivals.times[0] < record.plain
    least = least if balance.little or opens_empty else 0
    drifts = estimate.missed and not balance.little
    return (
        at_most(
            "balanced records",
            1 if balance.nightly and not record.empties else balance.missed,
            MOST_MISSED,
            f"{seen}, and the two do not balance from day to day: add the counts of every door, "
            "leave out days when a counter was faulty, and give a month or more; or, if people "
            "stay overnight, give dates without the time of day",
        ),
        agrees_with_plain(
            "Little's law",
            estimate.little,
            (0, np.inf) if drifts else (least, most),
            0.1,
            f"as when passages are missed ({seen}) or stays grow longer: add the counts of every "
            "door, give a record in which the place empties each night, or give each stay a row",
        ),
        at_most(
            "no miscounts",
            estimate.missed,
            0,
            f"{seen}: the counter seems to miss {balance.missed:.1%} of those who pass, so the "
            f"exits were scaled to the entries{' of each day' if balance.little else ''}",
            essential=False,
        ),
        at_most(
            "fine clock",
            record.tick / (high - low),
            0.5,
            "the times are too coarse to show how the stays vary: give finer times, or counts for "
            "shorter intervals",
        ),
        at_most(
            "independent stays",
            estimate.excess_noise,
            2,
            "the head-count strays further than independent stays from one law allow, as when "
            "stays change with time or crowding, people move in groups, or records are lost: fit "
            "a steadier stretch, or record which exit belongs to which entry",
            essential=estimate.excess_noise > LARGEST_GROUP,
        ),
        at_most(
            "one law at all hours",
            estimate.rhythm_noise,
            2,
            "stays may vary with the hour or follow a timetable: the estimate is a blend of their "
            "laws, and its band has been widened for that",
            essential=False,
        ),
        at_most(
            "long window",
            long / record.span if record.cropped else 0.0,
            0.1,
            "the longer stays are a large part of the record, or the exits do not follow these "
            "entries: give a longer record, and check that the two are not swapped",
        ),
        at_most(
            "irregular entries",
            _regularity(arrivals),
            20,
            "entries are evenly spaced, so stays that differ by that spacing look alike: give "
            "the times at which people came, not those at which they were due",
        ),
        at_most(
            "informative band",
            np.interp(np.linspace(0, long, 200), law.edges, upper - lower).mean(),
            0.5,
            "the band allows almost any distribution: give a longer record, or one in which the "
            "stays do not change with the hour",
        ),
        replace(converged, category=ConvergenceWarning),
    )


def _departure_from_poisson(arrivals: Floats) -> float:
    """By what factor, up or down, the time for `RUN` entries varies more than if Poisson."""
    expected = RUN * (arrivals[-1] - arrivals[0]) / (len(arrivals) - 1)
    squares = RUN * (np.diff(arrivals[::RUN]) / expected - 1) ** 2
    ratio = (squares.sum() + RUN_PRIOR) / (len(squares) + RUN_PRIOR)
    return float(max(ratio, 1 / ratio))


def _regularity(arrivals: Passages) -> float:
    """The mean gap between entries over its standard deviation, nights and closures aside."""
    gaps, overall = np.diff(arrivals.times), arrivals.span / (arrivals.total - 1)
    usual = gaps[gaps < 10 * overall]
    count = len(usual) + arrivals.total - len(arrivals.times)  # with the gaps of 0 in a tally
    mean = usual.sum() / count
    deviation = max(usual @ usual / count - mean**2, 0) ** 0.5
    return float(mean / (deviation + overall / 1000))
