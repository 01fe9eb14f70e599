"""From a file of stock levels to the demand that went unmet."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import as_scalar
from queuelib.toolkit.estimators.demand import CensoredDemandFit, fit_censored_demand
from queuelib.toolkit.estimators.demand.fit import read_memory, read_omega
from queuelib.toolkit.estimators.demand.series import StockSeries
from queuelib.toolkit.estimators.grid import STOCK
from queuelib.toolkit.estimators.result import drawn
from queuelib.toolkit.estimators.times import stamp
from queuelib.toolkit.reading import Table, choose, columns
from queuelib.toolkit.reading.cells import name_key
from queuelib.toolkit.reading.periods import periods_of_rows
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline, Plan, Reading
from queuelib.toolkit.your_data.selection import ask_all
from queuelib.toolkit.your_data.wording import described, interval, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME = "censored_demand"
BUNDLED = "jolts.csv"
_CLOSING_STOCK = re.compile(
    r"(closing|ending|end)?(stock|inventory)(level|onhand|end|closing)?|closing(balance)?"
    r"|(qty|quantity|units)?onhand"
)


class Settings(NamedTuple):
    """The notebook's parameters. A `floor` of None is each series' lowest level."""

    stock: str
    time: str
    floor: float | None
    covariates: list[str]
    categorical: list[str]
    memory: Any
    omega: Any
    steps: int


class Stock(NamedTuple):
    """One series on regular periods, whose length `period` gives in words."""

    levels: pd.Series
    floor: float
    covariates: pd.DataFrame | None
    period: str


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    """Settle the columns, and refuse a bad parameter."""
    stock, floor, memory, omega = (parameters[key] for key in ("stock", "floor", "memory", "omega"))
    if parameters["data"] is None:
        stock, floor = stock or "openings", "lowest" if floor is None else floor
    covariates, categorical = parameters["covariates"] or [], parameters["categorical"] or []
    time = choose.order(table, parameters["time"])
    closing = [name for name in table.names if _CLOSING_STOCK.fullmatch(name_key(name))]
    if stock is None and len(closing) == 1 and table.kind(closing[0]) == "number":
        stock = closing[0]
    row_key = table.parts(time) if time else []
    drivers = [name for name in covariates if name in table.names]
    try:
        stock = choose.numbers(table, stock, "stock", [time, *covariates])
    except ValueError as error:
        ask_all([str(error)], table, Plan(None, row_key, drivers), parameters["by"])
    floor = None if floor == "lowest" else as_scalar(floor or 0, "floor, unless it is 'lowest',")
    steps = as_scalar(parameters["forecast_periods"], "forecast_periods", at_least=0, at_most=1000)
    read_memory(memory)
    read_omega(omega, "ml")
    if not time and parameters["time"] is None and not choose.like_time(table):
        warnings.warn(
            f"{table.file}: no column of times is used, so the rows are taken as consecutive "
            "periods, oldest first; set time to a column that orders them, or to '' if they are",
            stacklevel=2,
        )
    settings = Settings(stock, time, floor, covariates, categorical, memory, omega, int(steps))
    return Plan(settings, row_key, [stock, *drivers])


def read(table: Table, settings: Settings) -> Reading:
    """Put one series' levels on regular periods."""
    stock, time, floor = settings.stock, settings.time, settings.floor
    given = columns.numbers(table, stock, at_least=-np.inf if floor is None else floor)
    floor = given.min() if floor is None else floor
    periods = periods_of_rows(table, time, given, policy=STOCK)
    levels = periods.place(given)
    seen = np.flatnonzero(levels.notna())
    if len(seen) > 2 and np.median(np.diff(seen)) > 1:
        raise ValueError(
            f"{table.place(stock)}: most levels are more than one {periods.name} apart; "
            'give a level for most periods, or set time to "" to take the rows as consecutive'
        )
    drivers = periods.covariates(settings.covariates, "covariates", settings.categorical, seen)
    if drivers is not None:
        # The fit applies a row's covariates to the next period, and a file's describe their own.
        own = drivers.columns.intersection(table.names)
        drivers[own] = drivers[own].shift(-1).ffill()
    facts = {
        "Levels": f"{len(seen):,} in '{stock}', from {given.min():g} to {given.max():g}",
        "Floor": f"{floor:g}, reached in {(given == floor).sum():,} of them",
        "Order": f"by '{time}'" if time else "the file's own; set time to sort by a column",
        "Periods": f"{len(levels):,}, {span(levels.index)}",
        "Length of a period": periods.name,
        "Missing periods": len(levels) - len(seen),
        "Covariates, of the period that ends with their row": described(drivers),
    }
    return Reading(Stock(levels, floor, drivers, periods.name), facts, levels.head().to_frame())


def answer(data: Stock, settings: Settings, rng: np.random.Generator) -> Answer:
    """Fit the stock, and give its losses in the file's own units and dates."""
    levels, floor, covariates, period = data
    fit = fit_censored_demand(
        levels - floor, covariates, memory=settings.memory, omega=settings.omega, rng=rng
    )
    series = replace(fit._series, floor=floor)
    total = fit.total_demand.to_numpy()
    losses = [total, total / (len(series.stock) - 1)]
    names = ["total unmet demand", f"mean per {period}", *fit.params.index]
    rows = np.vstack([*losses, np.c_[fit.params, fit.conf_int()]])
    estimates = pd.DataFrame(rows, pd.Index(names, name="quantity"), LIMITS)

    by_period = fit.demand.set_axis([f"unmet demand {limit}" for limit in LIMITS], axis=1).round(6)
    by_period.insert(0, "stock", series.stock[np.isfinite(series.stock)] + series.floor)
    tables, forecast = {"periods": by_period}, None
    if settings.steps and not settings.covariates:
        forecast = fit.forecast(settings.steps) + series.floor
        tables["forecast"] = forecast.add_prefix("stock ")
    return Answer(
        fit,
        Headline("total unmet demand", *total),
        estimates,
        _findings(fit, series, period, estimates),
        partial(drawn, fit, partial(_draw, fit, series, forecast)),
        "Demand goes unmet when the stock is at or near its floor.",
        tables,
    )


def _draw(fit: CensoredDemandFit, series: StockSeries, forecast: pd.DataFrame | None) -> "Figure":
    from queuelib.toolkit.estimators.demand.plot import plot_demand

    return plot_demand(series, fit.demand, forecast, trusted=fit.trusted)


def _findings(
    fit: CensoredDemandFit, series: StockSeries, period: str, estimates: pd.DataFrame
) -> list[str]:
    first, last = map(stamp, series.index[[0, -1]])
    empty = np.count_nonzero(series.stock[1:] == 0)
    if fit.restocked and not empty:
        return [
            f"The stock is refilled by deliveries, and from {first} to {last} it never ran out: no "
            f"period ended at {series.floor:g}. So there is no unmet demand to report.",
            "A stock-out that began and ended between two readings would not show.",
        ]
    worst = int(fit.demand["mean"].argmax())
    before, when = map(stamp, series.index[[worst - 1, worst]])
    total = interval(fit.total_demand, trusted=fit.trusted)
    findings = [
        f"From {first} to {last}, unmet demand came to {total}, in the units of "
        f"'{series.column}', if the stock is empty at {series.floor:g}."
    ]
    if not worst:
        findings.append("The stock never came near enough to its floor to lose any demand.")
    else:
        most = interval(fit.demand.iloc[worst], trusted=fit.trusted)
        findings.append(f"Most was lost between the readings of {before} and {when}: {most}.")
    if fit.restocked:
        findings.append(
            f"The stock is refilled by deliveries, so this is the loss of the periods that ended "
            f"empty ({empty:,}), with demand as it was while there was stock. Demand that was "
            "lost in a period before its delivery came is not counted."
        )
    else:
        drift = interval(estimates.loc["rho"], trusted=fit.trusted)
        findings.append(
            f"Supply less demand averaged {drift} per {period}. The fit's memory, in such "
            f"periods, is {fit.memory}."
        )
    if missing := len(series.stock) - len(series.index):
        findings.append(
            f"Some periods have no level ({missing:,}), and demand is taken to go on in them. If "
            "the business was shut then, delete any such rows and set time to ''."
        )
    return findings
