"""Tell a stock that is refilled by deliveries from the paper's queue, by its levels alone.

The queue can rise from a low level only by losing demand, so it reads each delivery as a loss.
Its rivals are a stock that falls between deliveries, and one that is topped up in most periods.
All are scored in bins that scale with the stock, so its unit plays no part.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaln, gammaincc, ndtr

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, at_least
from queuelib.toolkit.estimators.demand.likelihood import estimate
from queuelib.toolkit.estimators.demand.prediction import binned_llf, log_sum
from queuelib.toolkit.estimators.demand.series import StockSeries

CLEAR = np.log(9)  # the log odds that either model needs, for its answer to be trusted
MOST_CARRIED = 0.6  # the share of a shortfall that a top-up may leave; the queue leaves it all
OMEGAS = (1.0, 5.0)  # a queue with a much larger one could pass off any top-up as lost demand
LONGEST_CYCLE = 31


def infer_deliveries(
    series: StockSeries, memory: int | None, *, queue_forced: bool
) -> tuple[bool, float | None]:
    """Say whether to fit deliveries, and give their log odds if the levels had to decide.

    Sales mean deliveries, unless supply never pauses, it never runs out, and the queue is clear.
    """
    if queue_forced or series.sales is None:
        odds = _odds(series, memory)
        return bool(odds > 0) and not queue_forced, odds
    paused = (np.diff(series.stock) + series.sales < series.unit / 2) | (series.stock[1:] == 0)
    if paused.any() or (odds := _odds(series, memory)) > -CLEAR:
        return True, None
    return False, odds


def _odds(series: StockSeries, memory: int | None) -> float:
    """Return the log odds of the better description of deliveries against the queue."""
    start, end = series.moves
    if not np.any((start > 0) & (end <= start)):
        return -np.inf  # nothing would show the demand
    width = max(series.unit, np.abs(end - start).mean() / 20)
    queues = [
        estimate(series.levels_for(omega), series.flows, memory or 1, omega).model
        for omega in ([*OMEGAS, 0.0] if (end == 0).any() else OMEGAS)
    ]
    at_random, when_low, by_calendar = _timing_llfs(series)
    sawtooth = max(when_low, by_calendar) + _sawtooth_llf(start, end, width)
    deliveries = max(sawtooth, _topped_up_llf(start / width, end / width))
    odds = deliveries - max(binned_llf(series, queue, width) for queue in queues)
    # The queue can imitate a short schedule by reversing itself, but it keeps no calendar.
    return max(odds, by_calendar - at_random) if delivery_cycle(series) else odds


def choice_is_clear(
    series: StockSeries, odds: float, *, restocked: bool, near_floor: bool
) -> Check:
    """Check the model that was used. A mere doubt matters only near the floor."""
    name, lead = ("there are deliveries", odds) if restocked else ("there are no deliveries", -odds)
    meaning = (
        "may be refilled by deliveries, or moved by supply and demand all the time, and the two "
        "give different losses: give the sales, or say which it is with restocked"
    )
    if lead < -CLEAR:
        meaning = (
            "is refilled by deliveries, which the paper's queue can read as lost demand: leave "
            "omega at 'auto', with method='ml', to count only the periods that end empty"
        )
    matters = near_floor or lead < -CLEAR
    return at_least(name, lead, CLEAR, f"{series.name} {meaning}", essential=matters)


def delivery_cycle(series: StockSeries) -> int:
    """Return k if nine in ten of the stock's rises keep to every k-th period, or else 0."""
    rises = np.flatnonzero(np.diff(series.stock) > 0)
    cycles = range(LONGEST_CYCLE, 1, -1) if len(rises) >= 5 else ()
    return next((k for k in cycles if np.bincount(rises % k).max() >= 0.9 * len(rises)), 0)


def _topped_up_llf(start: Floats, end: Floats) -> float:
    """Score normal levels about a line in the opening stock, cut off at 0, in bins of width 1."""
    scale = max(end.std(), 1)

    def cost(point: Floats) -> float:
        misses, sd = end - scale * point[0] - point[1] * start, scale * np.exp(point[2])
        chances = ndtr((misses + 0.5) / sd) - (end > 0) * ndtr((misses - 0.5) / sd)
        return -log_sum(chances) / len(end)

    bounds = [(None, None), (-1, MOST_CARRIED), (-5, 5)]
    return float(-len(end) * minimize(cost, [end.mean() / scale, 0, 0], bounds=bounds).fun)


def _timing_llfs(series: StockSeries) -> list[float]:
    """Score when the stock rises, for orders placed at random, when it is low, or by calendar."""
    start, end = series.moves
    lowness = np.searchsorted(np.quantile(start, [0, 0.25, 0.5]), start)
    phases = np.flatnonzero(series.complete) % (delivery_cycle(series) or 1)
    return [_coin_llf(end > start, groups) for groups in (0 * phases, lowness, phases)]


def _sawtooth_llf(start: Floats, end: Floats, width: float) -> float:
    """Score how far the stock rises when it does, and how far it falls otherwise."""
    rose, fell = end > start, end < start
    # Orders are for a usual quantity, or up to a usual level.
    sizes = max(_gamma_llf((end - start)[rose], width), _gamma_llf(end[rose], width))
    served = ~rose & (start > 0)
    idle = _coin_llf(fell[served], np.zeros(served.sum(), int))
    return sizes + idle + _gamma_llf((start - end)[fell], width, end[fell] == 0)


def _coin_llf(heads: np.ndarray, groups: np.ndarray) -> float:
    """The marginal likelihood of tosses, with a coin for each group and Jeffreys' prior."""
    wins, losses = np.bincount(groups, heads), np.bincount(groups, ~heads)
    return float(np.sum(betaln(wins + 0.5, losses + 0.5) - betaln(0.5, 0.5)))


def _gamma_llf(sizes: Floats, width: float, cut_short: np.ndarray | bool = False) -> float:
    """Score binned sizes by the gamma law with their moments, kept wide if they are few."""
    if not len(sizes):
        return 0.0
    shape = 1 / (sizes.var() / sizes.mean() ** 2 + 0.25 / len(sizes))
    edges = np.maximum([sizes - width / 2, sizes + width / 2], 0)
    beyond_low, beyond_high = gammaincc(shape, edges * shape / sizes.mean())
    return log_sum(beyond_low - np.where(cut_short, 0, beyond_high))
