"""From a file of stock levels to the demand that went unmet."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import as_scalar
from queuelib.errors import InputError
from queuelib.summary import readable
from queuelib.toolkit.estimators.demand import CensoredDemandFit, fit_censored_demand
from queuelib.toolkit.estimators.demand.fit import read_memory, read_omega, read_restocked
from queuelib.toolkit.estimators.demand.plot import plot_demand
from queuelib.toolkit.estimators.demand.series import StockSeries
from queuelib.toolkit.estimators.grid import STOCK
from queuelib.toolkit.estimators.result import drawn
from queuelib.toolkit.estimators.times import stamp
from queuelib.toolkit.reading import Table, choose, columns
from queuelib.toolkit.reading.cells import name_key
from queuelib.toolkit.reading.periods import periods_of_rows
from queuelib.toolkit.your_data.ledger import find_sales
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline, Plan, Reading
from queuelib.toolkit.your_data.selection import ask_all
from queuelib.toolkit.your_data.wording import described, interval, span

NAME = "censored_demand"
BUNDLED = "jolts.csv"
_CLOSING_STOCK = re.compile(
    r"(closing|ending|end)?(stock|inventory)(level|onhand|end|closing)?|closing(balance)?"
    r"|(qty|quantity|units)?onhand"
)


class Settings(NamedTuple):
    """The notebook's parameters. None stands for each series' lowest level, or its own sales."""

    stock: str
    sales: str | None
    time: str
    floor: float | None
    covariates: list[str]
    categorical: list[str]
    options: dict[str, Any]
    steps: int


class Stock(NamedTuple):
    """One series on regular periods, whose length `period` gives in words."""

    levels: pd.Series
    sales: pd.Series | None
    floor: float
    covariates: pd.DataFrame | None
    period: str


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    """Settle the columns, and refuse a bad parameter."""
    stock, floor, sales = (parameters[key] for key in ("stock", "floor", "sales"))
    options = {key: parameters[key] for key in ("memory", "omega", "restocked")}
    sales = sales and table.find(sales, "sales")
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
        stock = choose.numbers(table, stock, "stock", [time, sales, *covariates])
    except InputError as error:
        ask_all([str(error)], table, Plan(None, row_key, drivers), parameters["by"])
    floor = None if floor == "lowest" else as_scalar(floor or 0, "floor, unless it is 'lowest',")
    steps = as_scalar(parameters["forecast_periods"], "forecast_periods", at_least=0, at_most=1000)
    read_memory(options["memory"])
    read_restocked(options["restocked"], read_omega(options["omega"], "ml") is not None)
    if sales == stock:
        raise InputError(f"{table.place(stock)} is named as both stock and sales; name two columns")
    if not time and parameters["time"] is None and not choose.like_time(table):
        warnings.warn(
            f"{table.file}: no column of times is used, so the rows are taken as consecutive "
            "periods, oldest first; set time to a column that orders them, or to '' if they are",
            stacklevel=2,
        )
    settings = Settings(stock, sales, time, floor, covariates, categorical, options, int(steps))
    return Plan(settings, row_key, [stock, *filter(None, [sales]), *drivers])


def read(table: Table, settings: Settings) -> Reading:
    """Put one series' levels on regular periods."""
    stock, time, floor = settings.stock, settings.time, settings.floor
    given = columns.numbers(table, stock, at_least=-np.inf if floor is None else floor)
    floor = given.min() if floor is None else floor
    periods = periods_of_rows(table, time, given, policy=STOCK)
    levels = periods.place(given)
    seen = np.flatnonzero(levels.notna())
    if len(seen) > 2 and np.median(np.diff(seen)) > 1:
        raise InputError(
            f"{table.place(stock)}: most levels are more than one {periods.name} apart; "
            'give a level for most periods, or set time to "" to take the rows as consecutive'
        )
    drivers = periods.covariates(settings.covariates, "covariates", settings.categorical, seen)
    if drivers is not None:
        # The fit applies a row's covariates to the next period, and a file's describe their own.
        own = drivers.columns.intersection(table.names)
        drivers[own] = drivers[own].shift(-1).ffill()
    if (sold := settings.sales) is None:
        others = [name for name in table.of_kind("number") if name not in (stock, *table.set_aside)]
        sold = find_sales(table, others, periods.rows, levels - floor)
    sales = periods.place(columns.numbers(table, sold, at_least=0)) if sold else None
    facts = {
        "Levels": f"{len(seen):,} in '{stock}', from {given.min():g} to {given.max():g}",
        "Sales": f"'{sold}'" if sold else "none used; set sales if a column has them",
        "Floor": f"{floor:g}, reached in {(given == floor).sum():,} of them",
        "Order": f"by '{time}'" if time else "the file's own; set time to sort by a column",
        "Periods": f"{len(levels):,}, {span(levels.index)}",
        "Length of a period": periods.name,
        "Missing periods": len(levels) - len(seen),
        "Covariates, of the period that ends with their row": described(drivers),
    }
    preview = pd.concat([levels, sales], axis="columns").head()
    return Reading(Stock(levels, sales, floor, drivers, periods.name), facts, preview)


def answer(data: Stock, settings: Settings, rng: np.random.Generator) -> Answer:
    """Fit the stock, and give its losses in the file's own units and dates."""
    levels, sales, floor, covariates, period = data
    fit = fit_censored_demand(levels - floor, covariates, sales=sales, **settings.options, rng=rng)
    series, total = replace(fit._series, floor=floor), fit.total_demand.to_numpy()
    rows = {"total unmet demand": total, f"mean per {period}": total / (len(series.stock) - 1)}
    if fit.demand_per_period is not None:
        rows[f"demand per {period}"] = fit.demand_per_period.to_numpy()
    rows |= dict(zip(fit.params.index, np.c_[fit.params, fit.conf_int()], strict=True))
    estimates = pd.DataFrame(rows, LIMITS).T.rename_axis("quantity")

    by_period = fit.demand.set_axis([f"unmet demand {limit}" for limit in LIMITS], axis=1).round(6)
    by_period.insert(0, "stock", series.stock[np.isfinite(series.stock)] + series.floor)
    tables, forecast = {"periods": by_period}, None
    if settings.steps and not settings.covariates:
        forecast = fit.forecast(settings.steps) + series.floor
        tables["forecast"] = forecast.add_prefix("stock ")
    premise = ""
    if sales is not None and settings.sales is None:
        premise = (
            f"The column '{sales.name}' was taken as the sales, because it balances with the "
            'stock. Set sales to another column, or to "" to use none.'
        )
    return Answer(
        fit,
        Headline("total unmet demand", *total),
        estimates,
        _findings(fit, series, period, estimates),
        partial(drawn, fit, partial(plot_demand, series, fit.demand, forecast, fit.trusted)),
        "Demand goes unmet when the stock is at or near its floor.",
        tables,
        premise,
        _plain(fit, period),
    )


def _plain(fit: CensoredDemandFit, period: str) -> str:
    ends = fit._series.stock[1:]
    count = f"Periods that ended empty: {np.sum(ends == 0):,} of {np.isfinite(ends).sum():,}."
    if fit._plain is None:
        return count
    shown = "the fall" if fit._series.sales is None else "the sales"
    plain = f"{readable(fit._plain)} per {period}"
    return f"{count} The plain estimate of demand, from {shown} in the others, is {plain}."


def _findings(
    fit: CensoredDemandFit, series: StockSeries, period: str, estimates: pd.DataFrame
) -> list[str]:
    say = partial(interval, trusted=fit.trusted)
    first, last = map(stamp, series.index[[0, -1]])
    each = fit.demand_per_period
    demand = [] if each is None else [f"Demand per {period}, met or not, was {say(each)}."]
    if fit.restocked and not (series.stock[1:] == 0).any():
        return [
            f"From {first} to {last} the stock never ran out, so no demand went unmet.",
            *demand,
            f"No period ended at {series.floor:g}. A stock-out that began and ended between two "
            "readings would not show.",
        ]
    findings = [
        f"From {first} to {last}, unmet demand came to {say(fit.total_demand)}, in the units of "
        f"'{series.column}', if the stock is empty at {series.floor:g}.",
        *demand,
    ]
    if worst := int(fit.demand["mean"].argmax()):
        when, lost = stamp(series.index[worst]), say(fit.demand.iloc[worst])
        findings += [f"The largest single loss was {lost}, before the reading of {when}."]
    if fit.restocked:
        findings += ["The stock is refilled by deliveries, so only periods that ended empty count."]
    else:
        findings += [f"Supply less demand averaged {say(estimates.loc['rho'])} per {period}."]
    if (missing := len(series.stock) - len(series.index)) and series.sales is None:
        findings.append(
            f"Some periods have no level ({missing:,}), and demand is taken to go on in them. If "
            "the business was shut then, delete any such rows and set time to ''."
        )
    return findings
