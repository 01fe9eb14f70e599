"""The checks of a fitted arrival rate."""

from dataclasses import replace

import numpy as np
from scipy import linalg, stats

from queuelib.arguments import Floats
from queuelib.summary import readable
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.least_squares import MISFIT_LEVEL
from queuelib.toolkit.estimators.arrivals.season import Season
from queuelib.toolkit.estimators.arrivals.smooth import Smooth
from queuelib.toolkit.estimators.arrivals.steps import Steps
from queuelib.toolkit.estimators.arrivals.surveys import NEAR_EMPTY, Surveys
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.inputs import ConvergenceWarning
from queuelib.toolkit.estimators.times import stamp

FEWEST_SURVEYS = 5  # three for a bell's height, time and width, and two to show the noise
MOST_UNSEEN = 0.15  # share of the total
MOST_ERROR = 0.56  # relative: the upper limit is then ten times the lower
MOST_AREA_MISSED = 0.15
GROSS_DISPERSION = 3.0
GROSS_MISS = 0.4  # the residuals' size over that of the counts
FINEST_SWING = 1 / 30  # the shortest cycle that the curve can follow, as a share of its season
RARELY = 0.001  # the false-alarm rate of a test that withholds the answer


def check_smooth(curve: Smooth, surveys: Surveys, stay: float, clock: Clock) -> tuple[Check, ...]:
    """Check a smooth rate. Where each season is judged alone, the worst is reported."""
    error = np.sqrt(curve.total_variances[-1])
    converged = at_most(
        "the fit converged",
        max(season.unconverged for season in curve.seasons),
        0.5,
        "the fit stopped short of its best curve: look for a mistyped count or time",
    )
    checks = [
        _enough_surveys(curve, clock),
        _gaps(curve, surveys, stay, clock, "survey then, or fit the stretches on each side apart"),
        at_most(
            "the counts fix the total",
            error,
            MOST_ERROR,
            f"the counts alone leave it a standard error of {error:.0%}: survey more often "
            "while most are present",
        ),
        _area(curve),
        _room(curve),
        replace(converged, category=ConvergenceWarning),
        _ends(curve),
        _pattern(curve, stay),
    ]
    if surveys.errors is not None and curve.fit_pvalue is not None:
        checks.append(_scatter(curve, "check the standard errors", essential=False))
    return tuple(checks)


def check_steps(curve: Steps, surveys: Surveys, method: str, clock: Clock) -> tuple[Check, ...]:
    """Check a rate in steps."""
    problem, solution = curve.problem, curve.solution
    visits, rates = len(surveys.visits.times), len(curve.rates)
    no_error = bool(np.isinf(solution.variance).any())
    spare = f"{visits:,} times of measurement are few for judging {rates:,} rates"
    if no_error:
        spare = "No measurement is left over to estimate the error"
    too_early = not problem.intercept and surveys.counts[surveys.times <= problem.knots[0]].any()
    cure = "use method='smooth' (in the notebook, give no knots), which fits each season alone"
    checks = [
        _gaps(curve, surveys, problem.service.mean, clock, cure),
        Check(
            "there are counts to spare for judging the fit",
            visits,
            2 * rates,
            visits >= 2 * rates and not no_error,
            f"{spare}: use fewer knots",
            essential=no_error,
        ),
        at_most(
            "those present at the start are allowed for",
            bool(solution.started_full or too_early),
            0,
            "some seem to be present before the first knot: try empty_start=False, or put the "
            "first knot at the first count",
        ),
    ]
    if curve.fit_pvalue is not None and curve.dispersion is not None:
        # Given errors are topped up to explain the scatter. Exact counts have no such excuse.
        gross = curve.fit_pvalue < RARELY and curve.dispersion > GROSS_DISPERSION
        cure = "check the service law and the knots, or use method='smooth' (no knots)"
        checks.append(_scatter(curve, cure, essential=gross and surveys.errors is None))
    elif method == "gls" and not no_error:
        checks.append(_follows(curve, surveys))
    if method != "gls":
        checks.append(_independent(curve, surveys))
    return tuple(checks)


def _between(times: Floats, clock: Clock) -> str:
    first, last = clock.write(times)
    return f"from {stamp(first)} to {stamp(last)}"


def _enough_surveys(curve: Smooth, clock: Clock) -> Check:
    times = min((season.surveys.visits.times for season in curve.seasons), key=len)
    return at_least(
        "each season has enough surveys",
        len(times),
        FEWEST_SURVEYS,
        f"the season {_between(times[[0, -1]], clock)} was surveyed at only {len(times)} of the "
        f"{FEWEST_SURVEYS} times that it takes to tell a run from counting error: add surveys",
    )


def _gaps(curve: Smooth | Steps, surveys: Surveys, stay: float, clock: Clock, cure: str) -> Check:
    """Measure the share of the total that came in long gaps, too early to be counted after them."""
    knots, times = curve.knots, surveys.visits.times
    parts = [season.surveys for season in curve.seasons] if isinstance(curve, Smooth) else [surveys]
    starts = np.concatenate([part.visits.times[part.long_gaps(stay)] for part in parts])
    ends = times[np.searchsorted(times, starts, side="right")]
    arrived = np.r_[0, np.nancumsum(np.abs(curve.rates) * np.diff(knots))]
    unseen = np.interp(ends - stay, knots, arrived) - np.interp(starts, knots, arrived)
    share, where = unseen.sum() / (arrived[-1] or 1), ""
    if len(unseen):
        where = ", as " + _between(np.c_[starts, ends][unseen.argmax()], clock)
    return at_most(
        "little of the total falls where nobody counted",
        share,
        MOST_UNSEEN,
        f"{share:.0%} of it is put where nobody counted{where}: {cure}",
    )


def _area(curve: Smooth) -> Check:
    """Compare the areas under the fitted means and the counts, to which the total is tied."""
    misses = []
    for season in curve.seasons:
        widths = np.gradient(season.blocks.times) if len(season.means) > 1 else np.ones(1)
        counted, fitted = float(widths @ season.blocks.counts), float(widths @ season.means)
        misses.append(abs(fitted - counted) / counted if counted else 0.0)
    return at_most(
        "the curve accounts for what was counted",
        max(misses),
        MOST_AREA_MISSED,
        f"the area under the fitted curve is {max(misses):.0%} off that under the counts, which "
        "rise or fall faster than it can: check the stay, and look for a mistyped count",
    )


def _room(curve: Smooth) -> Check:
    """Hold the largest count against the most that the fitted curve could have brought."""

    def excess(season: Season) -> float:
        error = np.sqrt(season.variances[-1] + curve.shared_variance)
        most = season.amounts[-1] / curve.efficiency * np.exp(stats.norm.isf(RARELY) * error)
        return season.seen_at_once / most

    return at_most(
        "the curve has room for the largest count",
        max(map(excess, curve.seasons)),
        1,
        "more were counted at once than the other counts allow in all, so the total was raised to "
        "that count: the mean stay may be too long, or that count too high",
    )


def _ends(curve: Smooth) -> Check:
    def at_ends(season: Season) -> Floats:
        return season.means[[0, -1]] / season.means.max() * season.surveys.counts.any()

    first, last = np.max([at_ends(season) for season in curve.seasons], axis=0)
    faults = {
        "were already there at the first survey": first,
        "were still there at the last survey": last,
    }
    found = " and ".join(text for text, share in faults.items() if share > NEAR_EMPTY)
    return at_most(
        "the surveys span the whole run",
        max(first, last),
        NEAR_EMPTY,
        f"many {found or 'were there at the first or last survey'}, and the total leaves out all "
        "who had gone before the surveys or came after: for a whole run, survey from before it "
        "starts until it ends",
        essential=False,
    )


def _pattern(curve: Smooth, stay: float) -> Check:
    """Look for runs of large residuals. A queue's own are small, and come in runs by nature.

    Swings that are too quick for the curve leave the total alone. Swings that are too quick for
    the stay show that the stay is wrong, and the total with it.
    """
    small = curve.dispersion is not None and curve.dispersion < GROSS_DISPERSION
    stay_at_fault = any(
        stay > FINEST_SWING * np.ptp(season.knots)
        and linalg.norm(season.blocks.counts - season.means)
        > GROSS_MISS * linalg.norm(season.blocks.counts)
        for season in curve.seasons
    )
    cause = "the timing of arrivals is in doubt: check the stay, or give knots"
    if stay_at_fault:
        cause = "they fall faster than such stays allow: check the mean stay and its unit"
    meaning = f"the counts keep to one side of the curve for long stretches, so {cause}"
    return _no_runs(curve.standard_residuals, small, meaning, essential=stay_at_fault)


def _follows(curve: Steps, surveys: Surveys) -> Check:
    """Check measurements of an unknown scale: large residuals must not come in runs."""
    counts = surveys.visits.counts
    residuals = counts - curve.predict(surveys.visits.times)
    return _no_runs(
        residuals,
        bool(linalg.norm(residuals) <= GROSS_MISS * linalg.norm(counts)),
        "the counts keep far to one side of the fit for long stretches: check the service law and "
        "the knots, or use method='smooth' (no knots)",
    )


def _no_runs(residuals: Floats, small: bool, meaning: str, *, essential: bool = True) -> Check:
    correlation, limit = _serial_correlation(residuals)
    ok = bool(small or correlation <= limit)
    return Check("the curve follows the counts", correlation, limit, ok, meaning, essential)


def _independent(curve: Steps, surveys: Surveys) -> Check:
    residuals = surveys.visits.counts - curve.predict(surveys.visits.times)
    exact = np.abs(residuals).max() <= 1e-6 * surveys.counts.max()
    correlation, limit = _serial_correlation(np.zeros_like(residuals) if exact else residuals)
    return at_most(
        "the errors are independent",
        correlation,
        limit,
        "neighbouring counts err together, so this method's limits are too narrow: use 'gls'",
    )


def _serial_correlation(residuals: Floats) -> tuple[float, float]:
    """Return the correlation of neighbours, and a limit that is beyond both chance and trifles."""
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1)
    return float(correlation), max(stats.norm.isf(MISFIT_LEVEL) / np.sqrt(len(residuals)), 0.2)


def _scatter(curve: Smooth | Steps, cure: str, *, essential: bool) -> Check:
    return at_least(
        "the counts scatter no more than expected",
        curve.fit_pvalue or 0.0,
        MISFIT_LEVEL,
        f"the measurements have {readable(curve.dispersion, 3)} times the expected variance about "
        f"the fit, so the intervals were widened: {cure}",
        essential=essential,
    )
