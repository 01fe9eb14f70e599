"""Turn a fit's convergence and its tests into the checks that every result has."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning, row_label
from queuelib.toolkit.estimators.rates.by_period import SLACK, narrow_enough
from queuelib.toolkit.estimators.rates.checks import FLAG_BELOW
from queuelib.toolkit.estimators.rates.result import RatesFit
from queuelib.toolkit.estimators.rates.stays import MOST_CUT_SHORT, Stays

LONGEST_JUDGED = 10_000  # a longer record is judged as if it had this many rows, to pass trifles
TRIFLE = 0.02  # a bias in the mean stay that does not withhold it, however narrow its interval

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
    "dispersion": "arrivals or exits are more bunched or more even than chance would make them, so "
    "the intervals of the arrival rate and of forecasts may be off",
    "autocorrelation": "the number present moves in runs or cycles, so the arrival rate is only an "
    "average: add a covariate for any cycle",
    "stay_regularity": "stays are not exponential: the mean stay holds, but forecasts may be off",
}


def judge(fit: RatesFit) -> Iterator[Check]:
    """A stay from counts leans on every test. One from spells leans on none of them."""
    yield from _convergence(fit)
    stays = fit._stays
    if stays is not None:
        yield from _cut_off(fit, stays)
    for name, (_, score) in fit._tests.items():
        rows = fit.nobs if name == "stay_regularity" else len(fit._steps.after) + 1
        p_value = 2 * ndtr(-abs(score) * min(1, LONGEST_JUDGED / rows) ** 0.5)
        meaning = _FROM_COUNTS[name][int(score > 0)] if stays is None else _FROM_SPELLS[name]
        yield at_least(_NAMES[name], p_value, FLAG_BELOW, meaning, essential=stays is None)
    yield narrow_enough(fit._typical_stay[1:], _CURE if stays is None else "give more spells")


def _cut_off(fit: RatesFit, stays: Stays) -> Iterator[Check]:
    """Stays open at the close are offset by those open at the start, give or take chance."""
    since, until = stays.followed
    still_open, already_there = int(np.sum(stays.ends > until)), np.sum(stays.starts < since)
    unmatched = abs(still_open - already_there) - 2.5 * np.sqrt(still_open + already_there)
    yield at_most(
        "the window cuts few stays short",
        max(unmatched, 0) / (fit.nobs - still_open),
        MOST_CUT_SHORT,
        "the window cuts so many stays short that the mean rests on a guess at how long they "
        "last: watch for longer, or include those who were present when the window opened",
    )
    (spent, ended), (stay, lower, upper) = stays.observed(since, until), fit._typical_stay
    if stays.known > until:
        limits = spent / ended * lower / stay, spent / ended * upper / stay
        cure = "when stays are followed past the window's close: leave the window's end unset"
        yield agrees_with_plain("the plain mean stay", stays.plain()[0], limits, SLACK, cure)
    if stays.missing:
        # Long stays are the likeliest to be missing, unless those from before the window offset it.
        (opens, closes), lengths = stays.window, np.minimum(stays.ends, until) - stays.starts
        unmatched = max(1 - np.sum(stays.starts < opens) / stays.missing, 0)
        bias = unmatched * lengths.var() / lengths.mean() / (closes - opens)
        yield at_most(
            "no stay was left out for being open",
            stays.missing,
            0,
            "the file seems to lack the stays that had not ended by its last date, which lowers "
            f"{'the mean stay' if unmatched else 'only the forecasts'}: add them with an empty "
            "end or, if the place emptied then, give the window a later end",
            essential=bias > max(np.log(upper / lower) / 4, TRIFLE),
        )


def _convergence(fit: RatesFit) -> Iterator[Check]:
    """Count the periods whose rates are undetermined, and those in which a rate is 0."""
    periods, lost = len(fit._index), 0 if fit._estimate.stationary else len(fit._index)
    meaning = "the search did not converge: use fewer covariates or more data"
    for name, labels, zero in fit._undetermined if fit._estimate.stationary else ():
        where = f"in {len(labels):,} of {periods:,} periods (the first is {row_label(labels[0])})"
        if zero:
            told = (
                f"the best fit has no {'arrivals' if name == 'arrival' else 'exits'} {where}, so "
                f"the {name} rate there is 0, with no interval, and coefficients that compare "
                "with those periods are not finite; the other rates hold"
            )
            yield at_most(f"the {name} rate is never 0", len(labels), 0, told, essential=False)
        else:
            lost = max(lost, len(labels))
            meaning = (
                f"the fit did not converge, since the data do not determine the {name} rate "
                f"{where}: use fewer covariates or, if stays are far shorter than a period, count "
                "more often"
            )
    title = "the data are enough to determine the rates"
    yield Check(title, lost, 0, fit.converged, meaning, category=ConvergenceWarning)
