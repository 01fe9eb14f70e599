"""The demand lost between deliveries: that of the periods which ended empty."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_most
from queuelib.toolkit.estimators.demand.checks import settled
from queuelib.toolkit.estimators.demand.deliveries import delivery_cycle
from queuelib.toolkit.estimators.demand.sales import DemandLaw, Sales, draw_demand, fit_demand
from queuelib.toolkit.estimators.demand.series import StockSeries, nears_floor

# No law is exact, and over a long record its error outgrows chance. So in all the stock-outs
# together, demand may differ from the law by about the first share, and its tail by the second.
MISFIT_SD, TAIL_SD = 0.05, 0.2


class Losses(NamedTuple):
    """Each observed row's loss as its mean and 95% interval, and draws of the total loss.

    Between deliveries, `rates` are draws of the demand a period, served or not, and `plain` is the
    mean demand of the periods that ended in stock. Each is None if the record does not show it.
    """

    demand: Floats
    totals: Floats
    rates: Floats | None = None
    plain: float | None = None


class _Spans(NamedTuple):
    """The spans between readings that may hold a loss: one period each, unless there is a gap.

    Span i could serve ``supply[i]`` units, and covers ``length[i]`` periods from ``first[i]``.
    """

    first: np.ndarray
    length: np.ndarray
    supply: Floats
    ends_empty: np.ndarray


def lost_between_deliveries(
    series: StockSeries, draws: int, rng: Generator
) -> tuple[Losses, list[Check]]:
    """Draw the demand of each period that ended empty, less what it served, and check the result.

    Without sales, a gap is bridged if it is no longer than the usual time between deliveries.
    Nothing is claimed for any other gap.
    """
    known, sales = np.flatnonzero(np.isfinite(series.stock)), _sales(series)
    before, after, lengths = series.stock[known[:-1]], series.stock[known[1:]], np.diff(known)
    if series.sales is None:
        bridged = lengths <= max(_wait(series), 2)
        at_risk = bridged & ((after == 0) | ((after > before) & (lengths > 1)))
        spans = _Spans(known[:-1], lengths, np.round(before / series.unit), after == 0)
    else:
        bridged, at_risk, sold = lengths == 1, after == 0, series.sales[known[1:] - 1]
        supply = np.round(np.where(np.isnan(sold), before, sold) / series.unit)
        spans = _Spans(known[1:] - 1, np.ones_like(lengths), supply, at_risk)
    checks = _about_the_readings(series, sales, (lengths - 1)[~bridged].sum() / lengths.sum())
    checks.insert(0, _no_freak(series, sales))
    demand, in_stock = np.zeros((len(known), 3)), sales.units[~sales.sold_out]
    plain = series.unit * np.nanmean(in_stock) if np.isfinite(in_stock).any() else None
    if (after > 0).all() or not at_risk.any():
        return Losses(demand, np.zeros(draws), plain=plain), checks

    law = fit_demand(sales, series.flows[:-1], delivery_cycle(series))
    spans = _Spans(*(part[at_risk] for part in spans))
    lost, rates = (series.unit * part for part in _draw_losses(spans, law, draws, rng))
    demand[1:][at_risk] = np.c_[lost.mean(axis=1), np.quantile(lost, [0.025, 0.975], axis=1).T]

    # The checks have draws of their own, so that trust does not depend on the caller's seed.
    units, unit_rates = _draw_losses(spans, law, draws // 2, np.random.default_rng(0))
    shares = np.zeros(len(sales.units))
    shares[spans.first + spans.length - 1] = units.mean(axis=1) / max(units.sum(axis=0).mean(), 1)
    if series.sales is None:
        checks = _falls_show_demand(series, sales, np.exp(law.modes[0].log_mean), shares) + checks
    unsettled = "the level of demand could not be settled: check the largest sales"
    checks += [
        _stocked_throughout(series, shares),
        *_demand_is_seen(series, series.unit * unit_rates, plain or 0),
        settled("demand", law.modes[0].converged, unsettled, essential=True),
    ]
    return Losses(demand, lost.sum(axis=0), rates, plain), checks


def _wait(series: StockSeries) -> float:
    """Return the usual number of periods from one delivery to the next."""
    changes = np.diff(series.stock[np.isfinite(series.stock)])
    return len(changes) / max(int(np.sum(changes > 0)), 1)


def _sales(series: StockSeries) -> Sales:
    """Count the sales in units. Without them, take the falls; a delivery hides its period's."""
    start, end = series.stock[:-1], series.stock[1:]
    if series.sales is None:
        units = np.maximum(np.round((start - end) / series.unit), end == 0)
        units[(end > start) | (start == 0) | _due(series)] = np.nan
    else:
        units = np.round(series.sales / series.unit)
        units[(units == 0) & (end == 0)] = np.nan  # nothing was on offer
    if np.isnan(units).all() and (end == 0).any():
        raise InputError(f"{series.name} has no period that shows its demand: give some sales")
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


def _draw_losses(spans: _Spans, law: DemandLaw, draws: int, rng: Generator) -> tuple[Floats, ...]:
    """Return each span's loss, a column a draw, and each draw's mean demand over all periods.

    If the stock rose over a gap, the delivery came in any of its periods, and ended the loss.
    """
    span = np.repeat(np.arange(len(spans.first)), spans.length)
    starts = np.cumsum(spans.length) - spans.length
    into_span = np.arange(len(span)) - starts[span]
    least = np.where(spans.length == 1, spans.supply, 0)[span]
    losses, rates = [], []
    for every_mean, mode in law.draw_means(draws, rng):
        size = (every_mean.shape[1], 1)
        every_mean = every_mean.T * rng.lognormal(0, MISFIT_SD, size)
        means = every_mean[:, spans.first[span] + into_span]
        delivery = rng.integers(spans.length, size=(len(means), len(starts)))
        waiting = spans.ends_empty[span] | (into_span < delivery[:, span])
        wanted = draw_demand(means, mode.noise, mode.pack, least, rng) * waiting
        lost = np.maximum(np.add.reduceat(wanted, starts, axis=1) - spans.supply, 0)
        # The more of its mean demand a period served, the more of its loss lies in the tail.
        doubt = TAIL_SD * np.minimum(least / means, 1)[:, starts]
        losses.append(lost * np.exp(doubt * rng.standard_normal(size) - doubt**2 / 2))
        rates.append(every_mean.mean(axis=1))
    return np.vstack(losses).T, np.concatenate(rates)


def _about_the_readings(series: StockSeries, sales: Sales, unbridged: float) -> list[Check]:
    """A level shows a stock-out only if it is read after the sales, and before the next delivery.

    Otherwise the sales stop at the opening stock, or an empty shelf is refilled to one very level.
    """
    start, end = np.round(series.stock[:-1] / series.unit), np.round(series.stock[1:] / series.unit)
    checks = []
    if series.sales is None:
        refills = np.unique(end[(start == 0) & (end > 0)], return_counts=True)[1]
        hidden = refills[refills >= 0.6 * refills.sum()].sum()
    else:
        hidden = np.sum((sales.units == start) & (end > 0)) - 3 * np.sum(sales.units > start)
        meaning = (
            f"{series.name} often falls by more than was sold: give every period's sales, in the "
            "same unit, beside the level that closes it"
        )
        short = start - end > 1.05 * np.nan_to_num(sales.units)
        unsold = max(short.mean(), short[end == 0].sum() / max(np.sum(end == 0), 4))
        checks += [at_most("the sales account for the falls", unsold, 0.25, meaning)]
    return [
        *checks,
        at_most(
            "deliveries come before their period's demand",
            hidden if np.nansum(sales.units - 3) > 0 else 0,  # a slow item does so by chance
            3,
            f"{series.name} seems to be read just after each delivery, which hides the stock-outs "
            "before it: give the levels as they were just before each delivery",
        ),
        at_most(
            "no long gap hides a stock-out",
            unbridged,
            0.05,
            f"{series.name} has gaps whose loss is left out: fill them in, or fit each stretch",
            essential=series.sales is None and bool((series.stock[1:] == 0).any()),
        ),
    ]


def _falls_show_demand(
    series: StockSeries, sales: Sales, usual: Floats, shares: Floats
) -> list[Check]:
    """For each rise smaller than a period's demand, about one delivery is hidden in a fall."""
    changes, due = np.diff(series.stock) / series.unit, _due(series)
    rises = np.flatnonzero(changes > 0)
    nearby = np.interp(np.arange(len(usual)), rises, changes[rises]) if len(rises) else np.inf
    return [
        at_most(
            "deliveries stand out from the demand",
            np.sum(((changes < usual) & ~due)[rises]) / np.isfinite(sales.units).sum(),
            0.12,
            f"{series.name} may be topped up in most periods, and then its falls do not show the "
            "demand: give the sales, or record it more often than it is refilled",
        ),
        at_most(
            "a delivery outlasts its period",
            shares[due | (usual > 2 * nearby)].sum(),
            0.25,
            f"{series.name} runs out when a delivery is due, or is little more than a period's "
            "demand, so whole deliveries may have come and gone unseen: give the sales",
        ),
    ]


def _no_freak(series: StockSeries, sales: Sales) -> Check:
    """A mistyped number or a write-off is read as demand, and widens its law."""
    units = np.nan_to_num(sales.units)
    second, largest = np.argsort(units)[-2:]
    return at_most(
        "no fall is far out of line",
        units[largest] / max(units[second], 4),
        5,
        f"{series.name} gives out {series.unit * units[largest]:.4g} at "
        f"{series.row_after(largest)}, far more than at any other time, which inflates the demand: "
        "check that row and the one before, and empty the cell if that was not demand",
        essential=nears_floor(series.stock),
    )


def _demand_is_seen(series: StockSeries, rates: Floats, plain: float) -> list[Check]:
    low, high = np.quantile(rates, [0.025, 0.975])
    meaning = (
        f"{series.name} sells too seldom or too unevenly, while in stock, to show the level of "
        "demand: record it for longer, or count the requests that are turned away"
    )
    cure = "so most of the demand is inferred and not seen: hold more stock for a while"
    return [
        at_most("the level of demand is known", high / low, 3, meaning),
        agrees_with_plain("the mean demand of the periods in stock", plain, (low, high), 1, cure),
    ]


def _stocked_throughout(series: StockSeries, shares: Floats) -> Check:
    """A long run with nothing on offer that opens or closes the record may be no stock-out."""
    sold = False if series.sales is None else np.r_[False, series.sales > 0]
    first, last = np.flatnonzero((series.stock > 0) | sold)[[0, -1]]
    usual_wait = max(_wait(series) * (last - first + 1) / len(shares), 2)
    return at_most(
        "the item is stocked throughout",
        sum(run.sum() for run in (shares[:first], shares[last:]) if len(run) > usual_wait),
        0.2,
        f"{series.name} begins or ends with a long run at zero, when the item may not have been "
        "on offer at all: keep only the rows from when it was first stocked to when it was last",
    )
