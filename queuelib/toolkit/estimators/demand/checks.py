"""Signs, in a stock series, that the queue's censored demand is not to be trusted.

A residual check fails only if its figure is both beyond chance, at about the 0.1% level, and large
enough to matter.
"""

from dataclasses import replace

import numpy as np
from scipy import stats

from queuelib.arguments import Floats
from queuelib.papers.fendick_2013.laws import queue_cdf, queue_log_sf
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.demand.likelihood import Model, lagged_sums
from queuelib.toolkit.estimators.demand.prediction import complete_law, quantile_residuals
from queuelib.toolkit.estimators.demand.series import StockSeries, periods_at_floor
from queuelib.toolkit.estimators.inputs import ConvergenceWarning


def settled(what: str, converged: bool, meaning: str, *, essential: bool) -> Check:
    """Check that the search for `what` converged."""
    check = at_least(f"the fit of {what} converged", converged, 1, meaning, essential=essential)
    return replace(check, category=ConvergenceWarning)


def near_floor(series: StockSeries, model: Model) -> Check:
    """Say about how many periods lost demand, by the levels or by the fitted loss.

    A fit can find a large loss in a stock that looks clear of its floor, so the loss is counted
    too, in typical changes of the stock.
    """
    changes = np.diff(series.stock)
    net_input = model.filter(series.stock, lagged_sums(series.flows, model.memory))[1][:, 2]
    by_loss = np.nansum(changes - net_input) / np.nanstd(changes)
    return at_least(
        "the stock comes near its floor",
        max(periods_at_floor(series.stock, model.omega), by_loss),
        1,
        f"{series.name} never nears its floor of 0 (its least is {np.nanmin(series.stock):.4g}), "
        "so there is little or no loss to report: if the working floor is above 0, subtract it",
        essential=False,
    )


def queue_checks(series: StockSeries, model: Model, *, matters: bool) -> list[Check]:
    """Check the queue. Its loss leans on none of the checks unless it is large enough to matter."""
    jump = _no_jump(series, model.drift(lagged_sums(series.flows, model.memory)))
    checks = [
        jump,
        no_ceiling(series, model),
        *_about_the_floor(series, model),
        *_about_the_record(series),
    ]
    if jump.ok:  # the fit bends to a jump, and then every residual is wrong
        checks += _about_the_surprises(quantile_residuals(model, series), series.moves[0])
    return [
        replace(each, meaning=f"{series.name} {each.meaning}", essential=each.essential and matters)
        for each in checks
    ]


def _no_jump(series: StockSeries, drift: Floats) -> Check:
    """Look for a change that is too large even for an exponential tail.

    The model's changes have normal tails away from the floor and exponential ones on it, where one
    series in 400 would pass this limit.
    """
    changes = np.diff(series.stock)
    periods = np.flatnonzero(np.abs(changes) > 0)
    unexplained = (changes - drift)[periods]
    sizes = np.abs(unexplained - np.median(unexplained))
    limit = np.quantile(sizes, 0.9) * np.log10(400 * len(sizes))
    first = periods[np.argmax(sizes >= min(limit, sizes.max()))]
    meaning = (
        f"jumps by {changes[first]:.4g} at {series.row_after(first)}, far more than the model "
        "allows, which can inflate censored demand many times over: check it and the row before"
    )
    return at_most("no level is far out of line", sizes.max(), limit, meaning)


def no_ceiling(series: StockSeries, model: Model) -> Check:
    """Count how often the model would have passed the highest level: about once, if it holds."""
    top, law = np.nanmax(series.stock), complete_law(model, series)
    return at_most(
        "there is no ceiling",
        np.exp(queue_log_sf(top + series.resolution / 2, *law)).sum(),
        8,
        f"is often full, at a ceiling near {top + series.floor:.4g}, which the model does not "
        "cover, since supply that is turned away looks like supply that never came: fit a stretch "
        "in which it stays below that",
    )


def zeros_allowed(series: StockSeries, model: Model) -> Check:
    """Count the zeros. A small excess comes of any stock that moves in steps, and is a caution."""
    zeros, periods = int(np.sum(series.moves[1] == 0)), series.complete.sum()
    expected = queue_cdf(series.empty, *complete_law(model, series)).sum()
    return at_most(
        "the stock does not rest at its floor",
        zeros,
        expected + 3 * np.sqrt(expected) + max(3, 0.02 * periods),
        "rests at exactly 0 more often than this model allows, which overstates censored demand: "
        "read it as an upper estimate, or let method='ml' choose omega",
        essential=bool(zeros - expected > 0.15 * periods),
    )


def _about_the_floor(series: StockSeries, model: Model) -> list[Check]:
    sd = np.sqrt(model.variance)
    leaves = at_most(
        "the stock leaves its floor",
        -model.rho / sd if np.nanmedian(series.stock) < 3 * sd else 0,
        2,
        "is at its floor in nearly every period, so little shows how much demand is lost there: "
        "record it more often",
    )
    if model.omega > 0:
        return [leaves, zeros_allowed(series, model)]
    within = at_least(
        "losses within a period are counted",
        model.omega,
        1,
        "was fitted with omega = 0, which suits a stock that rests at exactly 0 and counts no "
        "loss in a period that ends with some stock: read it as a lower estimate, and omega=1 "
        "as an upper one",
        essential=False,
    )
    return [leaves, within]


def _about_the_record(series: StockSeries) -> list[Check]:
    missing = 1 - len(series.index) / len(series.stock)
    return [
        at_most(
            "few periods are missing",
            missing,
            0.2,
            f"lacks {missing:.0%} of its periods, and so many gaps can bias the estimates beyond "
            "their intervals: sample it at a longer, regular interval",
        ),
        at_most(
            "rounding is fine beside a change",
            series.resolution / np.nanstd(np.diff(series.stock)),
            0.7,
            f"moves in steps of {series.resolution:.4g}, which is coarse beside a typical change, "
            "and rounding inflates censored demand: record it more finely, or less often",
        ),
    ]


def _about_the_surprises(surprises: Floats, opening: Floats) -> list[Check]:
    """If the model holds, the quantile residuals are independent standard normal numbers."""
    error, centred = 1 / np.sqrt(len(surprises)), surprises - surprises.mean()
    squares = centred @ centred
    lags = range(1, min(13, len(centred) // 3 + 1))
    echo = max(abs(centred[lag:] @ centred[:-lag]) for lag in lags) / squares
    by_level = surprises[np.argsort(opening, kind="stable")]
    spreads = [[half.std() for half in np.array_split(each, 2)] for each in (surprises, by_level)]
    return [
        at_most(
            "no cycle or echo is left over",
            echo,
            max(3.8 * error, 0.2),
            "has a cycle or an echo that the model leaves unexplained: give what drives it as "
            "covariates, such as the weekday or the month",
        ),
        at_most(
            "supply does not follow the stock",
            -np.corrcoef(opening, surprises)[0, 1] if np.ptp(opening) else 0,
            max(3.1 * error, 0.2),
            "is pulled back to a usual level, as under a reorder rule, though no deliveries stand "
            "out: record it more often than it is refilled",
        ),
        at_most(
            "changes are Gaussian",
            max(abs(stats.skew(surprises)), stats.kurtosis(surprises) / 3),
            max(9 * error, 0.6),
            "has changes that are too skewed or too heavy in the tails for a normal net input: "
            "give their cause as a covariate, or sample it at a longer interval",
        ),
        at_most(
            "changes keep one size",
            max(max(halves) / min(halves) for halves in spreads),
            max(np.exp(4.7 * error), 1.4),
            "moves much more in one half of the record than in the other, or when high than when "
            "low: fit a stretch in which it moves evenly and stays low",
        ),
    ]
