"""Turn a fit's convergence and its tests into the checks that every result has."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning, row_label
from queuelib.toolkit.estimators.rates.checks import FLAG_BELOW
from queuelib.toolkit.estimators.rates.result import RatesFit

LONGEST_JUDGED = 10_000  # a longer record is judged as if it had this many rows, to pass trifles
MOST_CUT_SHORT = 0.2  # stays left open for each exit; a window of six mean stays leaves about this

_NAMES = {
    "dispersion": "counts vary as much as independent arrivals and stays would make them",
    "autocorrelation": "one period's surprise says nothing of the next",
    "stay_regularity": "the chance of leaving does not depend on the time already spent",
}
_CURE = "give admissions, the number who arrived in each period"
# What a low, and a high, statistic means.
_FROM_COUNTS = {
    "dispersion": (
        "the counts are underdispersed, moving less than chance would, as when waves or a trend "
        f"are taken for long stays: {_CURE}",
        "the counts are overdispersed, as when arrivals come in bunches or waves, so the stay may "
        f"be far off: {_CURE}",
    ),
    "autocorrelation": (
        f"a rise tends to be undone at once, as when heads are miscounted: {_CURE}",
        "surprises come in runs, as with waves, a cycle or very regular stays: give admissions, "
        "or a covariate for the cycle",
    ),
}
_FROM_SPELLS = {
    "dispersion": (
        "the number present varies less than chance would, so forecast bands may be too wide",
        "the number present is overdispersed, so the intervals of the arrival rate and of "
        "forecasts may be too narrow",
    ),
    "autocorrelation": (
        "surprises in the number present alternate, so forecasts may be off",
        "surprises in the number present come in runs, so the arrival rate is only an average: "
        "add a covariate for any cycle, and open the window after those present at first came",
    ),
    "stay_regularity": (
        "stays vary more than exponential ones: the mean stay's interval allows for that, but "
        "forecasts do not",
        "stays are too regular to be exponential: the mean stay holds, but forecasts may be off",
    ),
}


def judge(fit: RatesFit) -> Iterator[Check]:
    """A stay from counts leans on every test. One from spells leans on none of them."""
    yield from _convergence(fit)
    from_counts = fit._spells is None
    meanings = _FROM_COUNTS if from_counts else _FROM_SPELLS
    for name, (_, score) in fit._tests.items():
        rows = fit.nobs if name == "stay_regularity" else len(fit._seen)
        p_value = 2 * ndtr(-abs(score) * min(1, LONGEST_JUDGED / rows) ** 0.5)
        meaning = meanings[name][int(score > 0)]
        yield at_least(_NAMES[name], p_value, FLAG_BELOW, meaning, essential=from_counts)
    if fit._spells is not None:
        yield _cut_short(*fit._spells)


def _cut_short(starts: Floats, ends: Floats, window: tuple[float, float]) -> Check:
    """Stays open at the close are offset by those open at the start, give or take chance."""
    still_open, already_there = int(np.sum(ends > window[1])), int(np.sum(starts < window[0]))
    unmatched = abs(still_open - already_there) - 2.5 * np.sqrt(still_open + already_there)
    return at_most(
        "the window cuts few stays short",
        max(unmatched, 0) / (len(ends) - still_open),
        MOST_CUT_SHORT,
        "the window cuts so many stays short that the mean rests on a guess at how long they "
        "last: watch for longer, or include those who were present when the window opened",
    )


def _convergence(fit: RatesFit) -> Iterator[Check]:
    """Count the periods whose rates are undetermined, and those in which a rate is 0."""
    periods, lost = len(fit._index), 0
    meaning = "the search did not converge: use fewer covariates or more data"
    zero_rates = []
    for name, labels, zero in fit._undetermined if fit._estimate.stationary else ():
        where = f"in {len(labels):,} of {periods:,} periods (the first is {row_label(labels[0])})"
        if zero:
            title, told = f"the {name} rate is never 0", _zero_rate(fit, name, where)
            zero_rates.append(at_most(title, len(labels), 0, told, essential=False))
        else:
            lost = max(lost, len(labels))
            meaning = (
                f"the fit did not converge, since the data do not determine the {name} rate "
                f"{where}: use fewer covariates or, if stays are far shorter than a period, count "
                "more often"
            )
    lost = lost if fit._estimate.stationary else periods
    title = "the data are enough to determine the rates"
    yield Check(title, lost, 0, fit.converged, meaning, category=ConvergenceWarning)
    yield from zero_rates


def _zero_rate(fit: RatesFit, name: str, where: str) -> str:
    events, greek = ("arrivals", "alpha") if name == "arrival" else ("exits", "beta")
    loose = [key for key in fit.bse.index[np.isinf(fit.bse)] if key.startswith(greek)]
    names = ", ".join([*loose[:8], "..."] if len(loose) > 8 else loose)
    meaning = (
        f"the best fit has no {events} {where}, so the {name} rate there is 0, with no interval, "
        f"and there is no finite estimate of {names}; the other rates hold"
    )
    if f"{greek}_const" in loose:
        meaning += f": for finite coefficients, put first a level that has {events}"
    return meaning
