"""The demand lost between deliveries: that of the periods which ended empty."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.checks import Check, at_least, at_most
from queuelib.toolkit.estimators.demand.deliveries import delivery_cycle
from queuelib.toolkit.estimators.demand.sales import DemandLaw, Sales, draw_demand, fit_demand
from queuelib.toolkit.estimators.demand.series import StockSeries

# No law is exact, and over a long record its error outgrows chance. So demand in all the stock-outs
# together is allowed to differ from the law by about this share.
MISFIT_SD = 0.05


class Losses(NamedTuple):
    """Each observed row's loss, as its mean and 95% interval, and the total of each draw."""

    demand: Floats
    totals: Floats
    checks: list[Check]
    converged: bool = True


class _Spans(NamedTuple):
    """The spans between readings that may hold a loss: one period each, unless there is a gap.

    Span i opens with ``opening[i]`` units, and covers ``length[i]`` periods from ``first[i]``.
    """

    first: np.ndarray
    length: np.ndarray
    opening: Floats
    ends_empty: np.ndarray


def lost_between_deliveries(series: StockSeries, draws: int, rng: Generator) -> Losses:
    """Draw the demand of each period that ended empty, less the stock that opened it.

    A gap is bridged if it is no longer than the usual time between deliveries. Nothing is claimed
    for a longer one.
    """
    known = np.flatnonzero(np.isfinite(series.stock))
    before, after, lengths = series.stock[known[:-1]], series.stock[known[1:]], np.diff(known)
    demand, interval = np.zeros((len(known), 3)), len(after) / max(int(np.sum(after > before)), 1)
    bridged = lengths <= max(interval, 2)
    if (after > 0).all():
        return Losses(demand, np.zeros(draws), [])
    gaps = at_most(
        "no long gap hides a stock-out",
        lengths[~bridged].sum() / lengths.sum(),
        0.05,
        f"{series.name} has gaps longer than the time between deliveries, and any loss in them is "
        "left out: fill them in, or fit each unbroken stretch alone",
    )
    at_risk = bridged & ((after == 0) | ((after > before) & (lengths > 1)))
    if not at_risk.any():
        return Losses(demand, np.zeros(draws), [gaps])

    sales = _sales(series)
    law = fit_demand(sales, series.flows[:-1], delivery_cycle(series))
    whole = _Spans(known[:-1], lengths, np.round(before / series.unit), after == 0)
    units, expected = _draw_losses(_Spans(*(part[at_risk] for part in whole)), law, draws, rng)
    lost = series.unit * units
    demand[1:][at_risk] = np.c_[lost.mean(axis=1), np.quantile(lost, [0.025, 0.975], axis=1).T]

    usual = series.unit * np.exp(law.modes[0].log_mean)
    loss = np.zeros(len(usual))
    loss[known[1:] - 1] = demand[1:, 0]
    per_unit_lost = 1 / max(loss.sum(), series.unit)
    checks = [
        _no_freak_fall(series, sales),
        *_demand_is_seen(series, sales, expected),
        _no_delivery_is_swallowed(series, usual, loss * per_unit_lost),
        _deliveries_come_first(series, usual, per_unit_lost),
        _stocked_throughout(series, loss * per_unit_lost, interval),
        gaps,
    ]
    return Losses(demand, lost.sum(axis=0), checks, law.modes[0].converged)


def _sales(series: StockSeries) -> Sales:
    """Read sales from the falls of the stock. A delivery hides those of its period."""
    start, end = series.stock[:-1], series.stock[1:]
    units = np.maximum(np.round((start - end) / series.unit), end == 0)
    units[(end > start) | (start == 0) | _due(series)] = np.nan
    return Sales(units, (end == 0) & np.isfinite(units))


def _due(series: StockSeries) -> np.ndarray:
    """Mark the periods of a regular delivery, if it seldom fails to raise the stock."""
    changes, cycle = np.diff(series.stock), delivery_cycle(series)
    if cycle:
        phases = np.arange(len(changes)) % cycle
        due = phases == np.bincount(phases[changes > 0]).argmax()
        if np.mean(changes[due] > 0) > 0.75:
            return due
    return np.zeros(len(changes), bool)


def _draw_losses(
    spans: _Spans, law: DemandLaw, draws: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Return each span's loss, a column a draw, and each draw's mean demand over all the spans.

    If the stock rose over a gap, the delivery came in any of its periods, and ended the loss.
    """
    span = np.repeat(np.arange(len(spans.first)), spans.length)
    starts = np.cumsum(spans.length) - spans.length
    into_span = np.arange(len(span)) - starts[span]
    least = np.where(spans.length == 1, spans.opening, 0)[span]
    losses, expected = [], []
    for means, noise in law.draw_means(draws, rng):
        misfit = rng.lognormal(0, MISFIT_SD, (means.shape[1], 1))
        means = means[spans.first[span] + into_span].T * misfit
        delivery = rng.integers(spans.length, size=(len(means), len(starts)))
        waiting = spans.ends_empty[span] | (into_span < delivery[:, span])
        wanted = np.add.reduceat(draw_demand(means, noise, least, rng) * waiting, starts, axis=1)
        losses.append(np.maximum(wanted - spans.opening, 0))
        expected.append(means.sum(axis=1))
    return np.vstack(losses).T, np.concatenate(expected)


def _no_freak_fall(series: StockSeries, sales: Sales) -> Check:
    """A mistyped level or a write-off is read as demand, and widens its law."""
    units = np.nan_to_num(sales.units)
    second, largest = np.argsort(units)[-2:]
    return at_most(
        "no fall is far out of line",
        units[largest] / max(units[second], 4),
        5,
        f"{series.name} falls by {series.unit * units[largest]:.4g} at "
        f"{series.row_after(largest)}, far more than at any other time, which inflates the demand: "
        "check that row and the one before, and empty the cell if that fall was not demand",
    )


def _demand_is_seen(series: StockSeries, sales: Sales, expected: Floats) -> list[Check]:
    low, high = np.quantile(expected, [0.025, 0.975])
    return [
        at_least(
            "demand is seen in enough periods",
            np.sum((sales.units > 0) & ~sales.sold_out),
            6,
            f"{series.name} seldom falls without running out, and only such periods show its "
            "demand: record it for longer, or more often",
        ),
        at_most(
            "demand is known during the stock-outs",
            high / low,
            4,
            f"{series.name} falls too seldom or too unevenly to show the level of demand during "
            "its stock-outs: record it more often, or count the requests that are turned away",
        ),
    ]


def _no_delivery_is_swallowed(series: StockSeries, usual: Floats, shares: Floats) -> Check:
    """A delivery that is used up within its period leaves no trace, and is counted as a loss.

    The figure is the share of the loss in periods when one was due, or when demand was over two
    thirds of a delivery, which is a rise of the stock plus that period's demand.
    """
    changes, at_risk = np.diff(series.stock), _due(series)
    if len(rises := np.flatnonzero(changes > 0)):
        at_risk |= usual > 2 * np.interp(np.arange(len(usual)), rises, changes[rises])
    return at_most(
        "a delivery outlasts its period",
        shares[at_risk].sum(),
        0.25,
        f"{series.name} runs out when a delivery is little more than a period's demand, so whole "
        "deliveries may have come and gone unseen: record it more often",
    )


def _deliveries_come_first(series: StockSeries, usual: Floats, per_unit_lost: float) -> Check:
    """If an empty shelf is mostly refilled to one very level, nothing was sold in those periods."""
    start, end = series.stock[:-1], series.stock[1:]
    refilled = (start == 0) & (end > 0) & (usual >= 3 * series.unit)
    alike = np.unique(end[refilled], return_counts=True)[1].max(initial=0)
    return at_most(
        "deliveries come before their period's demand",
        usual[refilled].sum() * per_unit_lost if alike >= max(4, 0.6 * refilled.sum()) else 0,
        0.1,
        f"{series.name} seems to be read just after each delivery, which hides the stock-outs of "
        "that period, so the estimate is too low: record it just before each delivery",
    )


def _stocked_throughout(series: StockSeries, shares: Floats, interval: float) -> Check:
    """A long run at zero that opens or closes the record may be no stock-out at all."""
    first, last = np.flatnonzero(series.stock > 0)[[0, -1]]
    usual_wait = max(interval * (last - first + 1) / len(shares), 2)
    return at_most(
        "the item is stocked throughout",
        sum(run.sum() for run in (shares[:first], shares[last:]) if len(run) > usual_wait),
        0.2,
        f"{series.name} begins or ends with a long run at zero, when the item may not have been "
        "on offer at all: keep only the rows from when it was first stocked to when it was last",
    )
