"""The checks of a stay from a census and its admissions."""

from collections.abc import Iterator

import numpy as np

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_least, at_most
from queuelib.toolkit.estimators.rates.admissions_result import AdmissionsFit
from queuelib.toolkit.estimators.rates.by_period import SLACK, narrow_enough
from queuelib.toolkit.estimators.rates.convolution import Equations, Gamma

FEWEST_STAYS = 3  # mean stays that the record must span
SHORTEST_STAY = 0.5  # periods
MOST_MISFIT = 0.35
LEAST_RESPONSE = 0.25  # stays of the most variation give about this
MOST_DRIFT = 1.25
MOST_UNEXPLAINED = 0.05
LUCK = 2.5  # standard errors that each measure is given the benefit of


def judge(fit: AdmissionsFit) -> Iterator[Check]:
    """The mean stay leans on the admissions being those of this census, and on little else."""
    equations, stay, limits = fit._equations, fit._stay, tuple(fit.conf_int().iloc[0])
    record, counts, expected = equations.record, equations.counts, fit._moments()[0][equations.rows]
    yield at_least(
        "the record spans several stays",
        sum(last - first for first, last in record.stretches) / stay.mean,
        FEWEST_STAYS,
        "the record is too short beside a stay to see enough of them end: give a longer one",
    )
    yield at_least(
        "a stay lasts a good part of a period",
        stay.mean,
        SHORTEST_STAY,
        "stays seem far shorter than a period, so the count depends on the hour at which it is "
        "taken: count more often, and check that counts and admissions are not swapped",
    )
    beyond_chance = np.abs(counts - expected) - np.sqrt(expected)
    yield at_most(
        "the admissions explain the level of the census",
        max(beyond_chance.sum() / counts.sum(), 0),
        MOST_MISFIT,
        "the census strays far from what the admissions explain: give each period's own "
        "admissions (not a running total), and fit apart any years in which the stay differs",
    )
    yield at_least(
        "the census rises when more are admitted",
        _response(equations),
        LEAST_RESPONSE,
        "the census does not rise when more are admitted: check that both count the same people, "
        "and that a period's admissions are on the row of the count that ends it",
    )
    # The plain rule takes the census to end as it began, and is out by the share that it does not.
    change = sum(record.counts[last] - record.counts[first] for first, last in record.stretches)
    slack = SLACK + abs(change) / record.admitted
    cure = "so the answer rests on those present at the ends: give a longer record, with no gaps"
    yield agrees_with_plain("census over admissions", equations.rough_stay, limits, slack, cure)
    yield narrow_enough(limits, "give a longer record, with admissions for every period")
    yield at_most(
        "admissions are known all through the week",
        fit._doubt,
        0,
        "some days or hours of the week never have admissions, so the interval allows them "
        "anything from none to as many as the others: for a narrower one, give them rows with "
        "their admissions, or with 0 if nobody came or the next row includes them",
        essential=False,
    )
    yield _drift(counts, expected, stay)
    yield at_most(
        "the census never rises by more than was admitted",
        np.nansum(np.maximum(np.diff(record.counts) - record.admissions, 0)) / record.admitted,
        MOST_UNEXPLAINED,
        "the census often rises by more than was admitted: if some arrivals, such as transfers, "
        "are not among the admissions, the stay is overstated by their share",
        essential=False,
    )


def _response(equations: Equations) -> float:
    """Return the most that the census can be said to rise for each expected rise of one."""
    news = equations.news(equations.counts)
    steady = equations.news(np.ones_like(news))
    driver = equations.news(equations.rough)
    news, driver = (x - steady * (steady @ x) / (steady @ steady) for x in (news, driver))
    size = driver @ driver + 1e-12
    slope = news @ driver / size
    noise = np.mean((news - slope * driver) ** 2) + 1e-6  # steady admissions prove nothing
    return float(slope + LUCK * np.sqrt(noise / size))


def _drift(counts: Floats, expected: Floats, stay: Gamma) -> Check:
    """Compare the stays that the three thirds of the record imply."""
    counted, explained = (
        np.array([part.sum() + stay.mean for part in np.array_split(values, 3)])
        for values in (counts, expected)
    )
    stays = stay.mean * counted / explained
    chance = stay.variation * np.sqrt(2 * stay.mean / explained.min())
    first, second, last = (f"{each:.3g}" for each in stays)
    return at_most(
        "the stay is the same throughout",
        stays.max() / stays.min(),
        MOST_DRIFT + LUCK * chance,
        f"the mean stay drifts, at about {first}, {second} and {last} periods in the three thirds "
        "of the record: the estimate is the average over everyone admitted",
        essential=False,
    )
