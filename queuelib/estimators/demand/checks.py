"""Signs, in a stock series, that its censored demand is not to be trusted."""

from collections.abc import Iterator

import numpy as np

from queuelib.estimators.demand.likelihood import Model, lagged_sums
from queuelib.estimators.demand.prediction import one_step_law
from queuelib.estimators.demand.series import StockSeries
from queuelib.estimators.inputs import row_label
from queuelib.papers.arguments import Floats
from queuelib.papers.fendick_2013.laws import queue_cdf


def nears_floor(stock: Floats, omega: float = 1.0) -> bool:
    """Say whether at least one period can be expected to have censored demand.

    By eq. 6.2, a period from v to q does so with a chance of about ``exp(-2 v q / (omega theta))``.
    The variance of the changes stands in for theta, so that no fit is needed.
    """
    spread = max(omega, 1) * np.nanvar(np.diff(stock))
    return bool(np.nansum(np.exp(-2 * stock[:-1] * stock[1:] / spread)) >= 1)


def rests_at_zero(series: StockSeries, model: Model) -> bool:
    """Say whether the stock is 0 far more often than the model allows."""
    zeros = np.count_nonzero(series.stock[1:][series.complete] == 0)
    margin = max(3, 0.02 * series.complete.sum())
    if zeros <= margin:
        return False
    expected = np.nansum(queue_cdf(series.empty, *one_step_law(model, series.stock, series.flows)))
    return bool(zeros > expected + 3 * np.sqrt(expected) + margin)


def binned_llf(series: StockSeries, model: Model) -> float:
    """Return the log-likelihood of the stock cut into bins, a fair test of a mass at 0 or none."""
    width = series.resolution or np.nanstd(np.diff(series.stock)) / 4
    low = np.floor(series.stock[1:] / width + 0.5) * width - width / 2
    law = one_step_law(model, series.stock, series.flows)
    chances = queue_cdf(low + width, *law) - queue_cdf(low, *law)
    return float(np.log(np.maximum(chances[series.complete], 1e-12)).sum())


def doubts(series: StockSeries, model: Model) -> list[str]:
    """Return a sentence for each way in which the data say little or contradict the model."""
    found = [*_about_the_record(series, model), *_about_the_floor(series, model)]
    return [*series.grid.cautions, *(f"{series.name} {sentence}" for sentence in found)]


def _about_the_record(series: StockSeries, model: Model) -> Iterator[str]:
    index, changes = series.index, np.diff(series.stock)
    if (missing := 1 - len(index) / len(series.stock)) > 0.2:
        yield (
            f"lacks {missing:.0%} of its periods, and so many gaps can bias the estimates beyond "
            "their intervals: sample it at a longer, regular interval"
        )
    if series.resolution > 0.7 * np.nanstd(changes):
        yield (
            f"moves in steps of {series.resolution:.4g}, which is coarse beside a typical change, "
            "and rounding inflates censored demand: record it more finely, or less often"
        )
    period = _jump(changes, model.drift(lagged_sums(series.flows, model.memory)))
    if period is not None:
        row = row_label(series.label_after(period))
        yield (
            f"jumps by {changes[period]:.4g} at row {row}, far more than the model allows, and one "
            "jump can inflate censored demand many times over: check that row and the one before"
        )


def _jump(changes: Floats, drift: Floats) -> int | None:
    """Return the first period whose change is too large even for an exponential tail, if any.

    Residuals cannot tell, as the fit bends to a jump. The model's changes have normal tails away
    from the floor and exponential ones on it, where one series in 400 would pass this limit.
    """
    periods = np.flatnonzero(np.abs(changes) > 0)
    unexplained = (changes - drift)[periods]
    sizes = np.abs(unexplained - np.median(unexplained))
    beyond = periods[sizes > np.quantile(sizes, 0.9) * np.log10(400 * len(sizes))]
    return int(beyond[0]) if len(beyond) else None


def _about_the_floor(series: StockSeries, model: Model) -> Iterator[str]:
    stock, sd = series.stock, np.sqrt(model.variance)
    if not nears_floor(stock, model.omega):
        yield (
            f"never nears its floor of 0 (its least value is {np.nanmin(stock):.4g}), so the data "
            "say little about censored demand or omega: if the working floor is above 0, "
            "subtract it"
        )
    if model.rho < -2 * sd and np.nanmedian(stock) < 3 * sd:
        yield (
            "is at its floor in nearly every period, so the data say little about how much demand "
            "is lost there: record it more often"
        )
    if model.omega == 0:
        yield (
            "was fitted with omega = 0, which suits a stock that rests at exactly 0 and counts no "
            "loss in a period that ends with some stock: read it as a lower estimate, and omega=1 "
            "as an upper one"
        )
    elif rests_at_zero(series, model):
        yield (
            "rests at exactly 0 more often than this model allows, which overstates censored "
            "demand: read it as an upper estimate, or let method='ml' choose omega"
        )
