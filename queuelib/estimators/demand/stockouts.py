"""The demand lost between deliveries: that of the periods which ended empty."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from queuelib.estimators.checks import Check, at_least, at_most
from queuelib.estimators.demand.deliveries import delivery_cycle
from queuelib.estimators.demand.sales import Sales, draw_demand, fit_demand
from queuelib.estimators.demand.series import StockSeries
from queuelib.papers.arguments import Floats


class Losses(NamedTuple):
    """Each observed row's loss, as its mean and 95% interval, and the total of each draw."""

    demand: Floats
    totals: Floats
    checks: list[Check]
    converged: bool = True
    cycle: int = 0


def sales_of(series: StockSeries) -> Sales:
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


def lost_between_deliveries(series: StockSeries, draws: int, rng: Generator) -> Losses:
    """Draw the demand of each period that ended empty, less the stock that opened it.

    A gap shorter than the usual time between deliveries is bridged: if the stock rose over it, the
    delivery came in any of its periods. Nothing is claimed for a longer one.
    """
    known = np.flatnonzero(np.isfinite(series.stock))
    before, after, lengths = series.stock[known[:-1]], series.stock[known[1:]], np.diff(known)
    demand = np.zeros((len(known), 3))
    if (after > 0).all():
        return Losses(demand, np.zeros(draws), [])
    sales, interval = sales_of(series), len(after) / max(np.sum(after > before), 1)
    bridged = lengths <= max(interval, 2)
    at_risk = (after == 0) | ((after > before) & (lengths > 1) & bridged)
    counted = np.repeat(at_risk & bridged, lengths)
    counted[known[1:][at_risk] - 1] = True
    periods = np.flatnonzero(counted)
    rows = np.searchsorted(known, periods, side="right") - 1
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    opening = np.round(before / series.unit) * bridged
    least = np.where(lengths == 1, opening, 0)[rows, np.newaxis]

    law = fit_demand(sales, series.flows[:-1])
    batches, expected = [], []
    for means, noise in law.draw_means(draws, rng):
        wanted = draw_demand(means[periods], noise, least, rng)
        delivered = rng.integers(
            known[:-1][at_risk], known[1:][at_risk], means.shape[1:] + firsts.shape
        ).T
        delivered[after[at_risk] == 0] = len(means)
        waiting = periods[:, np.newaxis] < np.repeat(delivered, np.bincount(rows)[rows[firsts]], 0)
        batches.append(np.add.reduceat(wanted * waiting, firsts) - opening[at_risk, np.newaxis])
        expected.append(means[periods].sum(axis=0))
    lost = series.unit * np.maximum(np.hstack(batches), 0)
    demand[1:][at_risk] = np.c_[lost.mean(axis=1), np.quantile(lost, [0.025, 0.975], axis=1).T]

    usual = series.unit * np.exp(law.modes[0].log_mean)
    loss = np.zeros(len(usual))
    loss[known[1:] - 1] = demand[1:, 0]
    checks = [
        *_about_the_demand(series, sales, np.concatenate(expected)),
        _no_delivery_is_swallowed(series, usual, loss),
        _stocked_throughout(series, loss, interval),
        at_most(
            "no long gap hides a stock-out",
            lengths[~bridged].sum() / lengths.sum(),
            0.05,
            f"{series.name} has gaps longer than the time between deliveries, and any loss in "
            "them is left out: fill them in, or fit each unbroken stretch alone",
        ),
    ]
    return Losses(demand, lost.sum(axis=0), checks, law.modes[0].converged, law.cycle)


def _about_the_demand(series: StockSeries, sales: Sales, expected: Floats) -> list[Check]:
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
            "demand is seen near the stock-outs",
            high / low,
            4,
            f"{series.name} leaves the level of demand during its stock-outs in much doubt: "
            "record it more often, or count the requests that were turned away",
        ),
    ]


def _no_delivery_is_swallowed(series: StockSeries, usual: Floats, loss: Floats) -> Check:
    """A delivery that is used up within its period leaves no trace, and is counted as a loss."""
    changes = np.diff(series.stock)
    rises = np.flatnonzero(changes > 0)
    swallowed = _due(series)
    if len(rises):
        swallowed |= usual > np.interp(np.arange(len(usual)), rises, changes[rises])
    return at_most(
        "a delivery outlasts its period",
        loss[swallowed].sum() / (loss.sum() or 1),
        0.2,
        f"{series.name} runs out when a delivery is little more than a period's demand, so whole "
        "deliveries may have come and gone unseen: record it more often",
    )


def _stocked_throughout(series: StockSeries, loss: Floats, interval: float) -> Check:
    """A long run at zero that opens or closes the record may be no stock-out at all."""
    stocked = np.flatnonzero(series.stock > 0)
    span = stocked[-1] - stocked[0] + 1
    patience = max(interval * span / len(loss), 2)
    ends = [loss[: stocked[0]], loss[stocked[-1] :]]
    return at_most(
        "the item is stocked throughout",
        sum(run.sum() for run in ends if len(run) > patience) / (loss.sum() or 1),
        0.2,
        f"{series.name} begins or ends with a long run at zero, when the item may not have been "
        "on offer at all: keep only the rows from when it was first stocked to when it was last",
    )
