"""Tell a stock that is refilled by deliveries from the paper's queue.

The queue can rise from a low level only by losing demand, so it reads each delivery as a loss.
A stock is taken to have deliveries if a plain description of them predicts its next level better
than the queue does. Both are scored in bins that scale with the stock, so its unit plays no part.
"""

import numpy as np
from scipy.special import betaln, expit, gammaincc, logit, ndtr

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.demand.likelihood import Model, estimate
from queuelib.toolkit.estimators.demand.prediction import LEAST_CHANCE, binned_llf
from queuelib.toolkit.estimators.demand.series import StockSeries, nears_floor

CLEAR = 0.9  # the chance that either model needs, for its answer to be trusted
# Deliveries in most periods look like the queue, and fit their own description poorly. So where
# the choice matters, the queue must be this many times likelier just to draw level.
HANDICAP = 100
LONGEST_CYCLE = 31
_UNCLEAR = (
    "may be refilled by deliveries, or may be moved by supply and demand all the time, and the two "
    "give different losses: record it for longer, or more often"
)


def chance_of_deliveries(series: StockSeries, memory: int | None) -> float:
    """Weigh the best description of deliveries against the queue."""
    start, end = series.moves
    if not np.any((start > 0) & (end <= start)):
        return 0.0  # nothing would show the demand
    width = _bin_width(series)
    at_random, when_low, by_calendar = _timing_llfs(series)
    llf = max(at_random, when_low, by_calendar) + _sawtooth_llf(start, end, width)
    if _hovers(start, end):
        llf = max(llf, _hovering_llf(start, end, width))
    omegas = [None, 0.0] if (end == 0).any() else [None]
    queues = [
        estimate(series.levels_for(omega), series.flows, memory or 1, omega).model
        for omega in omegas
    ]
    # Standing still at a top that was reached more than once is no sign of deliveries: a queue
    # with a ceiling does that too.
    at_top = end == end.max()
    full = at_top & (start == end) & (np.sum(at_top & (start < end)) > 1)
    lead = llf - max(binned_llf(series, queue, width, at_least=full) for queue in queues)
    # The queue can imitate a short schedule by reversing itself, but it keeps no calendar.
    lead = max(lead, by_calendar - at_random)
    if lead < 0 and nears_floor(series.stock):
        lead = min(lead + np.log(HANDICAP), 0)
    return float(expit(lead))


def deliveries_are_clear(series: StockSeries, chance: float) -> Check:
    """Check a fit that took the stock to have deliveries."""
    meaning, matters = f"{series.name} {_UNCLEAR}", nears_floor(series.stock)
    return at_least("there are deliveries", chance, CLEAR, meaning, essential=matters)


def no_deliveries(series: StockSeries, chance: float, *, near_floor: bool) -> Check:
    """Check a fit of the queue. A mere doubt matters only near the floor."""
    changes, meaning = np.diff(series.stock), _UNCLEAR
    if chance >= CLEAR:
        large = changes > np.nanmax(changes) / 2
        example = f" as at {series.row_after(int(large.argmax()))}," if large.any() else ""
        meaning = (
            f"is refilled by deliveries,{example} which the paper's queue does not cover and can "
            "read as lost demand: leave omega at 'auto', with method='ml', to count only the "
            "periods that end empty"
        )
    matters = chance >= CLEAR or near_floor
    return at_most(
        "there are no deliveries", round(chance, 6), 1 - CLEAR, meaning, essential=matters
    )


def floor_holds_it_up(series: StockSeries, model: Model) -> Check:
    """Check a queue that finds a loss in a stock that was never seen empty.

    Orders in most periods also keep a stock off its floor, and lose nothing. The figure is the
    log-likelihood by which the queue leads such a stock.
    """
    width = _bin_width(series)
    return at_least(
        "the floor, and not ordering, holds the stock up",
        binned_llf(series, model, width) - _hovering_llf(*series.moves, width),
        logit(CLEAR),
        "was never seen empty, and may be kept up by orders in most periods, in which case nothing "
        "was lost: record it more often than it is refilled",
    )


def _bin_width(series: StockSeries) -> float:
    """Return the width of the bins in which rival descriptions are scored."""
    start, end = series.moves
    return max(series.unit, np.abs(end - start).mean() / 20)


def delivery_cycle(series: StockSeries) -> int:
    """Return k if nine in ten of the stock's rises keep to every k-th period, or else 0."""
    rises = np.flatnonzero(np.diff(series.stock) > 0)
    cycles = range(LONGEST_CYCLE, 1, -1) if len(rises) >= 5 else ()
    return next((k for k in cycles if np.bincount(rises % k).max() >= 0.9 * len(rises)), 0)


def _hovers(start: Floats, end: Floats) -> bool:
    """A stock that is topped up every period stays about one level, clear of its floor."""
    return bool(end.min() > end.std() / 2 > 0 and np.var(end - start) > end.var())


def _hovering_llf(start: Floats, end: Floats, width: float) -> float:
    """Score normal levels about a line in the opening stock."""
    design = np.c_[np.ones(len(start)), start]
    misses = end - design @ np.linalg.lstsq(design, end)[0]
    sd = max(misses.std(), width)
    return _log_sum(ndtr((misses + width / 2) / sd) - ndtr((misses - width / 2) / sd))


def _timing_llfs(series: StockSeries) -> tuple[float, float, float]:
    """Score when the stock rises, for orders placed at random, when it is low, or by calendar."""
    start, end = series.moves
    rose, cycle = end > start, delivery_cycle(series)
    return (
        _coin_llf(rose, np.zeros(len(start), int)),
        _coin_llf(rose, np.searchsorted(np.quantile(start, [0, 0.25, 0.5]), start)),
        _coin_llf(rose, np.flatnonzero(series.complete) % cycle) if cycle else -np.inf,
    )


def _sawtooth_llf(start: Floats, end: Floats, width: float) -> float:
    """Score how far the stock rises when it does, and how far it falls otherwise."""
    rose = end > start
    # Orders are for a usual quantity, or up to a usual level.
    sizes = max(_gamma_llf((end - start)[rose], width), _gamma_llf(end[rose], width))
    served, fell = ~rose & (start > 0), end < start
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
    return _log_sum(beyond_low - np.where(cut_short, 0, beyond_high))


def _log_sum(chances: Floats) -> float:
    return float(np.log(np.maximum(chances, LEAST_CHANCE)).sum())
