"""The checks of a fitted arrival rate: of each season alone, and of all together."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, stats

from queuelib.arguments import Floats
from queuelib.summary import readable
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.least_squares import MISFIT_LEVEL
from queuelib.toolkit.estimators.arrivals.regression import Solution
from queuelib.toolkit.estimators.arrivals.smooth import Smooth
from queuelib.toolkit.estimators.arrivals.surveys import NEAR_EMPTY, Surveys
from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning

FEWEST_SURVEYS = 5  # three for a bell's height, time and width, and two to show the noise
MOST_BIAS = 0.15  # as a share of the total
MOST_ERROR = 0.56  # relative: the upper limit is then ten times the lower
GROSS_DISPERSION = 3.0
GROSS_MISS = 0.4  # the residuals' size over that of the counts
GAPS, FIXED = "little of the total falls where nobody counted", "the counts fix the total"
CUT_SHORT = (
    "many were there at the first or last survey, and the total leaves out all who had gone before "
    "or came after: for a whole run, survey from before it starts until it ends"
)


class Judged(NamedTuple):
    """A season's surveys, their trapezoid estimate, and its checks."""

    surveys: Surveys
    trapezoid: float
    checks: list[Check]


def check_smooth(curve: Smooth, record: Surveys, clock: Clock) -> list[Judged]:
    """Judge each season of a smooth rate alone."""
    judged, stay, complete = [], curve.stay, not record.counts.all()
    for season, total in zip(curve.seasons, curve.totals[:-1], strict=True):
        surveys, means, error = season.surveys, season.means, season.errors[-1]
        visits = len(surveys.visits.times)
        few = f"it takes {FEWEST_SURVEYS} surveys to tell a run from counting error, not {visits}"
        vague = f"the counts leave a standard error of {error:.0%}: survey more often near the peak"
        stopped = "the fit stopped short of its best curve: look for a mistyped count or time"
        converged = at_most("the fit converged", season.unconverged, 0.5, stopped)
        raised = total * curve.efficiency / season.amounts[-1]  # to hold the largest count
        ends = means[[0, -1]].max() / means.max() * surveys.counts.any()
        checks = [
            *_unseen(surveys, stay, clock, complete),
            at_least("each season has enough surveys", visits, FEWEST_SURVEYS, f"{few}: add some"),
            _gaps(surveys, season.knots, season.amounts[:-1], stay, clock, "survey then"),
            at_most(FIXED, error, MOST_ERROR, vague),
            _trapezoid(season.blocks, raised * means, np.ones(2)),
            replace(converged, category=ConvergenceWarning),
            at_most("the surveys span the whole run", ends, NEAR_EMPTY, CUT_SHORT, essential=False),
            *([] if surveys.errors is None else _scatter(curve)),
        ]
        judged.append(Judged(surveys, surveys.area / stay / curve.efficiency, checks))
    return judged


def check_steps(curve: Solution, surveys: Surveys, method: str, clock: Clock) -> list[Judged]:
    """Judge a rate in steps, which takes the whole record for one season."""
    problem, visits, stay = curve.problem, surveys.visits, curve.problem.service.mean
    times, rates, means = len(visits.times), len(curve.rates), curve.predict(visits.times)
    no_error = bool(np.isinf(curve.variance).any())
    spare = f"{times:,} times of measurement are few for judging {rates:,} rates: use fewer knots"
    if no_error:
        spare = "no measurement is left over to estimate the error: use fewer knots"
    enough = times >= 2 * rates and not no_error
    too_early = not problem.intercept and surveys.counts[surveys.times <= problem.knots[0]].any()
    amounts = np.r_[0, np.abs(curve.rates) * np.diff(curve.knots)]
    cure = "use method='smooth' (in the notebook, give no knots), which fits each season alone"
    checks = [
        *_unseen(surveys, stay, clock, complete=not surveys.counts.all()),
        _gaps(surveys, curve.knots, amounts, stay, clock, cure),
        Check("there are counts to spare", times, 2 * rates, enough, spare, essential=no_error),
        at_most(
            "those present at the start are allowed for",
            bool(curve.started_full or too_early),
            0,
            "some seem to be present before the first knot: try empty_start=False, or put the "
            "first knot at the first count",
        ),
        _trapezoid(visits, means, curve.limits(0.05)[1][-1] / (curve.totals[-1] or 1)),
        _follows(visits.counts, means, curve, independent=method != "gls"),
        *_scatter(curve),
    ]
    return [Judged(surveys, surveys.area / stay, checks)]


def together(seasons: list[Judged], totals: Floats, clock: Clock) -> tuple[Check, ...]:
    """Check the sum of the seasons' `totals`, each time by the season that does worst."""
    if len(seasons) == 1:
        return tuple(seasons[0].checks)
    merged = []
    for checks in zip(*(season.checks for season in seasons), strict=True):
        ranks = [(each.ok, not each.essential, abs(each.value - each.limit)) for each in checks]
        worst, failures = ranks.index(min(ranks)), sum(not each.ok for each in checks)
        where = clock.between(seasons[worst].surveys.times[[0, -1]])
        where += f" (one of {failures} such)" if failures > 1 else ""
        check = replace(checks[worst], meaning=f"in the season {where}, {checks[worst].meaning}")
        if check.name in (GAPS, FIXED):  # a small season can be vague, and the sum not
            parts = totals / totals.sum() * [each.value for each in checks]
            of_sum = parts.sum() if check.name == GAPS else linalg.norm(parts)
            check = replace(check, essential=bool(of_sum > check.limit))
        merged.append(check)
    return tuple(merged)


def _unseen(surveys: Surveys, stay: float, clock: Clock, complete: bool) -> list[Check]:
    """Look for what the choice of times could hide. A `complete` record lists its zeros."""
    cycle = surveys.cycle_error(stay, pd.Timedelta(days=1) / clock.unit)
    numbered = "" if clock.origin is not None else ", or set unit if the times are not in days"
    omitted = 0.0 if complete else surveys.skipped_share
    return [
        at_most(
            "the counts can see a daily cycle",
            cycle,
            MOST_BIAS,
            "the stay is short and the counts keep to the same hours, so they cannot see a daily "
            f"cycle: count at other hours too, and give each count's time of day{numbered}",
        ),
        at_most(
            "visits that saw none are listed",
            omitted,
            MOST_BIAS,
            f"the counts are small but never 0, and {omitted:.0%} of the total falls where visits "
            "seem to be missing: visits that saw none must be in the file, with a count of 0",
        ),
    ]


def _gaps(
    surveys: Surveys, knots: Floats, amounts: Floats, stay: float, clock: Clock, cure: str
) -> Check:
    """Measure the share of the total that came in long gaps, too early to be counted after them."""
    gaps = surveys.visits.times[np.add.outer(surveys.long_gaps(stay), [0, 1])]
    unseen = np.diff(np.interp(gaps - [0, stay], knots, np.cumsum(amounts)))
    share = unseen.sum() / (amounts.sum() or 1)
    where = f", as {clock.between(gaps[unseen.argmax()])}" if len(gaps) else ""
    meaning = f"{share:.0%} of the total is put where nobody counted{where}: {cure}"
    return at_most(GAPS, share, MOST_BIAS, meaning)


def _trapezoid(visits: Surveys, means: Floats, factors: Floats) -> Check:
    """Hold the trapezoid rule against what it would give if the fit, times `factors`, were true.

    Against the total itself it would fall short wherever a run outlasts its surveys.
    """
    widths = np.gradient(visits.times) if len(means) > 1 else np.ones(1)
    fitted = float(widths @ means) or 1
    counted, limits = float(widths @ visits.counts) or fitted, tuple(fitted * factors)
    cure = "which follows the counts: check the stay and its unit, and look for a mistyped count"
    return agrees_with_plain("the trapezoid rule", counted, limits, MOST_BIAS, cure)


def _follows(counts: Floats, means: Floats, curve: Solution, independent: bool) -> Check:
    """Look for runs of residuals. A queue's own are small, and come in runs by nature."""
    residuals = counts - means
    correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1))
    limit = max(stats.norm.isf(MISFIT_LEVEL) / np.sqrt(len(residuals)), 0.2)
    name, small = "the curve follows the counts", GROSS_MISS
    meaning = "the counts keep far to one side of the fit for long: check the stay and any knots"
    if independent:
        name, small = "the errors are independent", 1e-6
        meaning = "neighbouring counts err together, so these limits are too narrow: use 'gls'"
    by_chance = curve.fit_pvalue is not None and (curve.dispersion or 0) < GROSS_DISPERSION
    trifling = by_chance or linalg.norm(residuals) <= small * linalg.norm(counts)
    return Check(name, correlation, limit, bool(trifling or correlation <= limit), meaning)


def _scatter(curve: Smooth | Solution) -> list[Check]:
    if curve.fit_pvalue is None:
        return []
    meaning = (
        f"the measurements have {readable(curve.dispersion, 3)} times the expected variance about "
        "the fit, so the intervals were widened: check the stay, and any knots or standard errors"
    )
    name = "the counts scatter no more than expected"
    return [at_least(name, curve.fit_pvalue, MISFIT_LEVEL, meaning, essential=False)]
