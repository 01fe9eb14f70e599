"""The checks of a stay from a census and its admissions."""

from collections.abc import Iterator

import numpy as np

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning
from queuelib.toolkit.estimators.rates.convolution import WIDEST_SEARCH, Equations, Gamma

FEWEST_STAYS = 3  # mean stays that the record must span
SHORTEST_STAY = 0.5  # periods
MOST_VARIATION = 3.0
MOST_MISFIT = 0.35
LEAST_RESPONSE = 0.25  # stays of the most variation give about this
MOST_DRIFT = 1.25
MOST_UNEXPLAINED = 0.05
LUCK = 2.5  # standard errors that each measure is given the benefit of


def judge(equations: Equations, stay: Gamma) -> Iterator[Check]:
    """The mean stay leans on the admissions being those of this census, and on little else."""
    counts, expected = equations.counts, equations.expected(stay)
    distance = abs(np.log(stay.mean / equations.rough_stay))
    yield Check(
        "some mean stay balances the census with its admissions",
        distance,
        WIDEST_SEARCH,
        bool(distance < 0.999 * WIDEST_SEARCH),
        "no stay, however long or short, makes the admissions add up to the census: check that "
        "both count the same people",
        category=ConvergenceWarning,
    )
    yield at_least(
        "the record spans several stays",
        sum(last - first for first, last in equations.record.stretches) / stay.mean,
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
    yield _drift(counts, expected, stay)
    yield at_most(
        "the law of the stay is credible",
        stay.variation,
        MOST_VARIATION,
        "the stays seem to vary more than is credible, as when admissions are entered late, so "
        "their distribution and the forecasts are in doubt, though not their mean",
        essential=False,
    )
    record = equations.record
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
