"""Counts of those present, and how long they stay: how many arrived, and when."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import Floats, as_choice, as_scalar
from queuelib.summary import readable
from queuelib.toolkit.estimators.arrivals import ArrivalsResult, fit_arrivals
from queuelib.toolkit.estimators.arrivals.fit import read_allowances
from queuelib.toolkit.estimators.arrivals.service import gamma_stays
from queuelib.toolkit.estimators.arrivals.smooth import VARIATIONS, Smooth
from queuelib.toolkit.estimators.times import SECONDS, stamp
from queuelib.toolkit.reading import Table, choose, columns
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline, Plan, Reading
from queuelib.toolkit.your_data.selection import ask_all
from queuelib.toolkit.your_data.wording import interval, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAME, BUNDLED = "arrivals", "lake_erie.csv"

ALLOWANCES = {"efficiency": 1.0, "efficiency_error": 0.0, "stay_error": 0.0}  # and their defaults
MOST_SEASONS_TOLD = 6
TOGETHER = (
    "; or add -p same_time add if they are parts of one site, or -p same_time average if each "
    "counts the whole"
)


@dataclass(frozen=True)
class Stay:
    """How long arrivals stay. With no `variation`, the counts are left to choose one."""

    mean: float
    variation: float | None
    sample: Floats | None = None

    @property
    def service(self) -> Any:
        if self.sample is not None:
            return self.sample * (self.mean / self.sample.mean())
        return self.mean if self.variation is None else gamma_stays(self.mean, self.variation)


@dataclass(frozen=True)
class Settings:
    """The columns and the options. `stay` is a law, or the column of observed stays."""

    time: str
    count: str
    standard_error: str | None
    stay: Stay | str
    unit: str | None
    knots: Any
    method: Any
    same_time: str | None
    allowances: dict[str, float]


class Counts(NamedTuple):
    """One series, with its stay, its knots and the name of its unit of time."""

    times: pd.Series
    counts: pd.Series
    errors: pd.Series | None
    stay: Stay
    knots: Any
    unit: str


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    """Settle the columns, the stay and the method."""
    allowances = {name: parameters[name] for name in ALLOWANCES}
    read_allowances(**allowances)
    given = dict(parameters)
    if given["data"] is None:
        smooth = allowances != ALLOWANCES or given["method"] == "smooth"
        example = _lake_erie(smooth=smooth, sampled=bool(given["stays"]))
        given |= {name: value for name, value in example.items() if given[name] is None}
    method = given["method"] or ("smooth" if given["knots"] is None else "gls")
    as_choice(method, "method", ("smooth", "gls", "l1", "l2"))
    same_time = as_choice(given["same_time"], "same_time", (None, "add", "average"))
    if method != "smooth" and allowances != ALLOWANCES:
        raise ValueError(
            "efficiency, efficiency_error and stay_error belong to the smooth rate; "
            "leave knots and method unset to use them"
        )
    errors = given["standard_error"] and table.find(given["standard_error"], "standard_error")
    stays = given["stays"] and table.find(given["stays"], "stays")
    time = choose.time(table, given["time"])
    time_parts = table.parts(time)
    row_key = [] if same_time else time_parts
    faults = []
    try:
        count = choose.numbers(table, given["count"], "count", [*time_parts, errors, stays])
    except ValueError as fault:
        faults.append(str(fault))
    if bool(stays) == (given["mean_stay"] is not None):
        faults.append("set either mean_stay, or stays to a column of observed stays")
    if faults:
        ask_all(faults, table, Plan(None, row_key, [], TOGETHER), given["by"])
    stay = stays or _stated_stay(given, method)
    options = given["unit"], given["knots"], method, same_time, allowances
    used = [name for name in (count, errors, stays) if name]
    return Plan(Settings(time, count, errors, stay, *options), row_key, used, TOGETHER)


def _lake_erie(*, smooth: bool, sampled: bool) -> dict[str, Any]:
    """Return Patterson's choices for the bundled file."""
    return {
        "time": "day",
        "count": "concentration",
        "standard_error": "standard_error",
        "unit": "day",
        "knots": None if smooth else [126, 141, 157, 163, 176, 187, 189],
        "mean_stay": None if sampled else 10,
    }


def _stated_stay(given: Mapping[str, Any], method: str) -> Stay:
    """With no variation given, steps take exponential stays, and a smooth rate weighs several."""
    mean, variation = as_scalar(given["mean_stay"], "mean_stay", above=0), given["stay_variation"]
    if variation is None:
        return Stay(mean, None if method == "smooth" else 1.0)
    return Stay(mean, as_scalar(variation, "stay_variation", at_least=0, at_most=10))


def read(table: Table, settings: Settings) -> Reading:
    """Take the rows that have a count."""
    counts = columns.numbers(table, settings.count, at_least=0).dropna()
    times = columns.times(table, settings.time)[counts.index]
    columns.refuse(table, settings.time, times.isna(), "is missing; give the time of this count")
    if not isinstance(settings.knots, list):  # or else the knots set the window
        columns.refuse_strays(table, settings.time, times)
    errors, errors_read = None, "judged from the scatter"
    if settings.standard_error:
        errors = columns.numbers(table, settings.standard_error, at_least=0)[counts.index]
        errors_read = f"from '{settings.standard_error}'"
    elif settings.method != "smooth":
        errors_read = "those of exact head-counts"
    uncounted, repeated = len(table.cells) - len(counts), times.duplicated().sum()
    if settings.same_time == "add":
        times, counts, errors = _added(table, times, counts, errors)
    elif repeated and settings.same_time is None:
        warnings.warn(
            f"{table.place(settings.time)}, row {times.duplicated().idxmax()} repeats a time, and "
            "such rows are taken as repeated counts of the whole; if they are parts of it, set "
            "same_time to add, and if they are separate series, set by",
            stacklevel=2,
        )
    joined = "added" if settings.same_time == "add" else "averaged"
    unit = (settings.unit or "time unit").removesuffix("s")
    if times.dtype.kind == "M":
        unit = as_choice(unit if settings.unit else "day", "unit", SECONDS)
    knots = settings.knots
    if isinstance(knots, list):
        knots = columns.times_like(knots, times, "knots")
    stay = _sampled_stay(table, settings.stay) if isinstance(settings.stay, str) else settings.stay
    spread = "its variation left to the counts, since stay_variation was not set"
    if stay.variation is not None:
        spread = f"standard deviation {stay.mean * stay.variation:.4g}"
    facts = {
        "Counts": f"{len(counts):,} in '{counts.name}', from {counts.min():g} to {counts.max():g}",
        "Rows left out for having no count": uncounted,
        "Rows that repeat a time": f"{repeated:,}, {joined}" if repeated else "none",
        "Times": f"'{settings.time}', {span(times)}",
        "Errors": errors_read,
        "Assumed stay": f"mean {stay.mean:.4g} {unit}s, {spread}",
        "Share that a survey sees": f"{100 * settings.allowances['efficiency']:.3g}%",
    }
    preview = pd.concat([times, counts], axis="columns").head().rename_axis("row")
    return Reading(Counts(times, counts, errors, stay, knots, unit), facts, preview)


def _added(
    table: Table, times: pd.Series, counts: pd.Series, errors: pd.Series | None
) -> tuple[pd.Series, pd.Series, pd.Series | None]:
    """Add up the parts that were counted at each time. Their errors are taken as independent."""
    parts = times.groupby(times).transform("size")
    problem = "has another number of parts than most times; give every part, with 0 if empty"
    columns.refuse(table, str(times.name), parts != parts.mode().max(), problem)
    first = ~times.duplicated()
    if errors is not None:
        errors = (errors**2).groupby(times).transform("sum", min_count=1)[first] ** 0.5
    return times[first], counts.groupby(times).transform("sum")[first], errors


def _sampled_stay(table: Table, name: str) -> Stay:
    sample = columns.numbers(table, name, at_least=0).dropna().to_numpy()
    mean = as_scalar(sample.mean(), f"the mean of {table.place(name)}", above=0)
    return Stay(mean, sample.std() / mean, sample)


def answer(data: Counts, settings: Settings, rng: np.random.Generator) -> Answer:
    """Fit the counts, and refit them under other stays to show what hangs on the stay."""
    stay, fit = data.stay, _fit(data, settings)

    def total_with(other: Stay) -> float:
        with warnings.catch_warnings(action="ignore"):  # of misfit, under stays that nobody claims
            try:
                return _fit(data._replace(stay=other), settings).total
            except ValueError:  # with such stays, no count would see some of the knots' rates
                return np.nan

    by_mean = {k * stay.mean: total_with(replace(stay, mean=k * stay.mean)) for k in (0.5, 2)}
    by_variation = {each: total_with(Stay(stay.mean, each)) for each in VARIATIONS}
    by_mean[stay.mean] = fit.total
    if stay.variation is not None:
        by_variation[stay.variation] = fit.total
    fitted = pd.DataFrame({"observed": data.counts, "fitted": fit.fittedvalues})
    fitted = fitted.set_axis(data.times).sort_values("observed").sort_index(kind="stable")
    tables = {
        "seasons": fit.seasons,
        "fitted_counts": fitted,
        "sensitivity": _totals(by_mean, f"mean stay in {data.unit}s"),
        "variation": _totals(by_variation, "stay_variation"),
    }
    estimates = _estimates(fit, data.unit)
    findings = [
        *_how_many(fit, estimates, settings.count),
        *_when(fit, estimates, data.unit),
        *_what_it_rests_on(fit, data, tables),
    ]

    def draw() -> "Figure":
        figure = fit.plot()
        figure.axes[len(figure.axes) // 2].set_ylabel(f"arrivals per {data.unit}")
        return figure

    headline = Headline("total arrivals", fit.total, *fit.total_conf_int())
    caption = "The counts with the fitted mean, and the arrivals behind them."
    premise = "The limits take the stay as known, and every one present as counted."
    if isinstance(fit._curve, Smooth):
        premise = fit._curve.scope
    return Answer(fit, headline, estimates, findings, draw, caption, tables, premise)


def _fit(data: Counts, settings: Settings) -> ArrivalsResult:
    return fit_arrivals(
        data.times,
        data.counts,
        service=data.stay.service,
        knots=data.knots,
        method=settings.method,
        standard_errors=data.errors,
        unit=pd.Timedelta(seconds=SECONDS[data.unit]) if data.times.dtype.kind == "M" else "D",
        efficiency=settings.allowances["efficiency"],
        efficiency_error=settings.allowances["efficiency_error"],
        stay_error=settings.allowances["stay_error"],
    )


def _totals(totals: dict[float, float], name: str) -> pd.DataFrame:
    return pd.Series(totals).sort_index().rename_axis(name).to_frame("total arrivals")


def _estimates(fit: ArrivalsResult, unit: str) -> pd.DataFrame:
    """List the total, that of each season if there are several, and then the rates."""
    knots = fit.knots.round("s") if isinstance(fit.knots, pd.DatetimeIndex) else fit.knots
    rates = pd.concat([fit.params.rename("estimate"), fit.conf_int()], axis="columns")
    rates = rates.assign(**{"from": knots[:-1], "to": knots[1:]}).reset_index(drop=True)
    seasons = fit.seasons
    if fit.method == "smooth":
        # A season's first interval only holds those who came before its surveys.
        rates = rates[rates["estimate"].notna() & rates["estimate"].shift().notna()]
        knots = pd.Index([seasons["from"].iloc[0], seasons["to"].iloc[-1]])
    names = ["from", "to", *LIMITS]
    total = pd.DataFrame([(knots[0], knots[-1], fit.total, *fit.total_conf_int())], columns=names)
    parts = {"total arrivals": total, "total in one season": seasons, f"arrivals per {unit}": rates}
    if len(seasons) == 1:
        del parts["total in one season"]
    return pd.concat(parts, names=["quantity"]).droplevel(1)[names]


def _from_to(row: pd.Series) -> str:
    return f"{stamp(row['from'])} to {stamp(row['to'])}"


def _middle(start: Any, end: Any) -> str:
    """Write the middle of a short interval, about as precisely as its length warrants."""
    length = end - start
    middle = start + length / 2
    if not isinstance(middle, pd.Timestamp):
        return stamp(round(middle, -round(np.log10(length))))
    return stamp(middle.tz_localize(None).floor("D" if length >= pd.Timedelta("6h") else "min"))


def _how_many(fit: ArrivalsResult, estimates: pd.DataFrame, count: str) -> list[str]:
    total, seasons = estimates.iloc[0], fit.seasons
    amount = interval(total[LIMITS], trusted=fit.trusted)
    arrived = "arrived or were already there" if fit.method == "smooth" else "arrived"
    if len(seasons) == 1:
        findings = [f"From {_from_to(total)}, {amount} {arrived}, in the units of '{count}'."]
    else:
        findings = [
            f"The surveys fall in {len(seasons):,} seasons, and nothing is claimed between them. "
            f"Over all of them, {amount} {arrived}, in the units of '{count}'."
        ]
        findings += [
            f"From {_from_to(season)}: {interval(season[LIMITS], trusted=fit.trusted)}."
            for _, season in seasons.iterrows()
            if len(seasons) <= MOST_SEASONS_TOLD
        ]
    rule = "The trapezoid rule, from the area under the counts,"
    return [*findings, f"{rule} gives {readable(fit.trapezoid, 3)}."]


def _when(fit: ArrivalsResult, estimates: pd.DataFrame, unit: str) -> list[str]:
    rates = estimates[estimates.index == f"arrivals per {unit}"]
    if rates.empty:
        return []
    peak = rates.iloc[rates["estimate"].argmax()]
    if fit.method != "smooth":
        pace = f"highest from {_from_to(peak)}" if len(rates) > 1 else "taken as constant"
    elif peak["lower"] > rates["upper"].min():
        pace = f"highest near {_middle(peak['from'], peak['to'])}"
    else:
        usual = readable(rates["estimate"].mean(), 3)
        return [f"The counts show no clear peak in the rate, which averaged {usual} per {unit}."]
    return [f"The rate was {pace}, at {interval(peak[LIMITS], f'per {unit}', fit.trusted)}."]


def _what_it_rests_on(
    fit: ArrivalsResult, data: Counts, tables: Mapping[str, pd.DataFrame]
) -> list[str]:
    def told(total: float) -> str:
        return readable(total, 3) or "unknown"

    half, _, twice = map(told, tables["sensitivity"]["total arrivals"])
    varied = tables["variation"]["total arrivals"]
    variation = (
        f"As the stay's variation goes from {varied.index[0]:.2g} to {varied.index[-1]:.2g}, the "
        f"total stays between {told(varied.min())} and {told(varied.max())}."
    )
    if data.stay.variation is None:
        variation += " None was given, so the answer weighs each by how well it fits the counts."
    return [
        f"This assumes a mean stay of {data.stay.mean:.4g} {data.unit}s. With half that, the total "
        f"would be {half}; with twice, {twice}.",
        variation,
    ]
