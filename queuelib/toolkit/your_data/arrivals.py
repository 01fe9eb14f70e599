"""Counts of those present, and how long they stay: how many arrived, and when."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from queuelib.arguments import Floats, as_choice, as_scalar
from queuelib.errors import InputError
from queuelib.summary import readable
from queuelib.toolkit.estimators.arrivals import ArrivalsResult, fit_arrivals
from queuelib.toolkit.estimators.arrivals.service import gamma_stays
from queuelib.toolkit.estimators.arrivals.smooth import VARIATIONS
from queuelib.toolkit.estimators.times import SECONDS, stamp
from queuelib.toolkit.reading import Table, choose, columns
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline, Plan, Reading
from queuelib.toolkit.your_data.selection import ask_all
from queuelib.toolkit.your_data.wording import interval, span

NAME, BUNDLED = "arrivals", "lake_erie.csv"

PASSED_ON = ("method", "efficiency", "efficiency_error", "stay_error")
DAYS = {"month": 30, "year": 365} | {unit: size / SECONDS["day"] for unit, size in SECONDS.items()}
USUAL_DOUBT = 0.2  # about the mean stay, to show beside an interval that allows for none
MOST_SEASONS_TOLD = 12
TOGETHER = (
    "; or add -p same_time add if they are parts of one site, or -p same_time average if each "
    "counts the whole"
)


@dataclass(frozen=True)
class Counts:
    """One series, and its stays. With no `variation`, the counts are left to choose one."""

    arguments: dict[str, Any]  # of fit_arrivals, but for the stay
    unit: str
    mean: float
    variation: float | None
    sample: Floats | None

    def fit(self) -> ArrivalsResult:
        service = self.mean if self.variation is None else gamma_stays(self.mean, self.variation)
        if self.sample is not None:
            service = self.sample * (self.mean / self.sample.mean())
        return fit_arrivals(service=service, **self.arguments)

    def total_if(self, **stay: Any) -> float:
        """Return the total under other stays, or NaN if no count would then see some step."""
        with warnings.catch_warnings(action="ignore"):  # of misfit, under stays that nobody claims
            try:
                return replace(self, **stay).fit().total
            except ValueError:
                return np.nan


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    """Settle the columns, the stay and the method. The settings are the parameters, so settled."""
    given = dict(parameters)
    if given["data"] is None:
        given |= {name: value for name, value in _lake_erie(given).items() if given[name] is None}
    given["method"] = given["method"] or ("smooth" if given["knots"] is None else "gls")
    as_choice(given["same_time"], "same_time", (None, "add", "average"))
    for name in ("standard_error", "stays"):
        given[name] = given[name] and table.find(given[name], name)
    given["time"] = choose.time(table, given["time"])
    time_parts, others = table.parts(given["time"]), [given["standard_error"], given["stays"]]
    row_key, faults = [] if given["same_time"] else time_parts, []
    try:
        given["count"] = choose.numbers(table, given["count"], "count", [*time_parts, *others])
    except InputError as fault:
        faults.append(str(fault))
    if bool(given["stays"]) == (given["mean_stay"] is not None):
        faults.append("set either mean_stay, or stays to a column of observed stays")
    if faults:
        ask_all(faults, table, Plan(None, row_key, [], TOGETHER), given["by"])
    return Plan(given, row_key, [given["count"], *filter(None, others)], TOGETHER)


def _lake_erie(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return Patterson's choices for the bundled file."""
    smooth = given["method"] == "smooth" or [given[name] for name in PASSED_ON[1:]] != [1, 0, 0]
    return {
        "time": "day",
        "count": "concentration",
        "standard_error": "standard_error",
        "unit": "day",
        "knots": None if smooth else [126, 141, 157, 163, 176, 187, 189],
        "mean_stay": None if given["stays"] else 10,
    }


def read(table: Table, given: Mapping[str, Any]) -> Reading:
    """Take the rows that have a count."""
    time, knots, same_time = given["time"], given["knots"], given["same_time"]
    counts = columns.numbers(table, given["count"], at_least=0).dropna()
    times = columns.times(table, time)[counts.index]
    columns.refuse(table, time, times.isna(), "is missing; give the time of this count")
    if isinstance(knots, list):  # then they set the window, and no date can stretch it
        knots = columns.times_like(knots, times, "knots")
    else:
        columns.refuse_strays(table, time, times)
    errors, errors_read = None, "judged from the scatter"
    if given["standard_error"]:
        errors = columns.numbers(table, given["standard_error"], at_least=0)[counts.index]
        errors_read = f"from '{given['standard_error']}'"
    uncounted, repeated = len(table.cells) - len(counts), times.duplicated().sum()
    if same_time == "add":
        times, counts, errors = _added(table, times, counts, errors)
    elif repeated and same_time is None:
        warnings.warn(
            f"{table.place(time)}, row {times.duplicated().idxmax()} repeats a time, and such rows "
            "are taken as repeated counts of the whole; if they are parts of it, set same_time to "
            "add, and if they are separate series, set by",
            stacklevel=2,
        )
    joined = "added" if same_time == "add" else "averaged"
    unit = (given["unit"] or "time unit").removesuffix("s")
    if times.dtype.kind == "M":
        unit = as_choice(unit if given["unit"] else "day", "unit", SECONDS)
    arguments = {"times": times, "counts": counts, "standard_errors": errors, "knots": knots}
    arguments["unit"] = pd.Timedelta(days=DAYS.get(unit, 1)).round("s")
    data = Counts(arguments | {name: given[name] for name in PASSED_ON}, unit, *_stay(table, given))
    spread = "its variation left to the counts, since stay_variation was not set"
    if data.variation is not None:
        spread = f"standard deviation {data.mean * data.variation:.4g}"
    facts = {
        "Counts": f"{len(counts):,} in '{counts.name}', from {counts.min():g} to {counts.max():g}",
        "Rows left out for having no count": uncounted,
        "Rows that repeat a time": f"{repeated:,}, {joined}" if repeated else "none",
        "Times": f"'{time}', {span(times)}",
        "Errors": errors_read,
        "Assumed stay": f"mean {data.mean:.4g} {unit}s, {spread}",
        "Share that a survey sees": f"{100 * given['efficiency']:.3g}%",
    }
    preview = pd.concat([times, counts], axis="columns").head().rename_axis("row")
    return Reading(data, facts, preview)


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


def _stay(table: Table, given: Mapping[str, Any]) -> tuple[float, float | None, Floats | None]:
    """Return the mean, the variation and any sample. By default, steps take exponential stays."""
    if given["stays"]:
        sample = columns.numbers(table, given["stays"], at_least=0).dropna().to_numpy()
        mean = as_scalar(sample.mean(), f"the mean of {table.place(given['stays'])}", above=0)
        return mean, sample.std() / mean, sample
    mean, variation = as_scalar(given["mean_stay"], "mean_stay", above=0), given["stay_variation"]
    if variation is None:
        return mean, None if given["method"] == "smooth" else 1.0, None
    return mean, as_scalar(variation, "stay_variation", at_least=0, at_most=10), None


def answer(data: Counts, given: Mapping[str, Any], rng: np.random.Generator) -> Answer:
    """Fit the counts, and refit them under other stays to show what hangs on the stay."""
    fit = data.fit()
    by_mean = {k * data.mean: data.total_if(mean=k * data.mean) for k in (0.5, 2)}
    by_variation = {each: data.total_if(variation=each, sample=None) for each in VARIATIONS}
    if data.variation is not None:
        by_variation[data.variation] = fit.total
    fitted = pd.DataFrame({"observed": data.arguments["counts"], "fitted": fit.fittedvalues})
    fitted = fitted.set_axis(data.arguments["times"]).sort_values("observed")
    tables = {
        "seasons": fit.seasons,
        "fitted_counts": fitted.sort_index(kind="stable"),
        "sensitivity": _totals(by_mean | {data.mean: fit.total}, f"mean stay in {data.unit}s"),
        "variation": _totals(by_variation, "stay_variation"),
    }
    estimates = _estimates(fit, data.unit)
    findings = _how_many(fit, estimates.iloc[0], data, doubted=bool(given["stay_error"]))
    findings += _when(estimates[estimates.index == f"arrivals per {data.unit}"], data.unit)

    def draw() -> Figure:
        figure = fit.plot()
        for axes in figure.axes:  # only the notebook has a name for the unit of numbered times
            axes.yaxis.label.set_text(axes.get_ylabel().replace("time unit", data.unit))
        return figure

    headline = Headline("total arrivals", fit.total, *fit.total_conf_int())
    caption = "Each season's counts with their fitted mean, above the arrivals behind them."
    plain = f"The usual trapezoid estimate is {readable(fit.trapezoid, 3)} in all."
    premise, stands = str(fit._allowances), bool(fit.seasons["trusted"].any())
    return Answer(fit, headline, estimates, findings, draw, caption, tables, premise, plain, stands)


def _totals(totals: dict[float, float], name: str) -> pd.DataFrame:
    return pd.Series(totals).sort_index().rename_axis(name).to_frame("total arrivals")


def _estimates(fit: ArrivalsResult, unit: str) -> pd.DataFrame:
    """List the total, that of each season if there are several, and then the rates."""
    knots = fit.knots.round("s") if isinstance(fit.knots, pd.DatetimeIndex) else fit.knots
    rates = pd.concat([fit.params.rename("estimate"), fit.conf_int()], axis="columns")
    seasons, between = fit.seasons, rates["estimate"].isna()
    rates["trusted"] = seasons["trusted"].to_numpy()[between.cumsum()]
    rates = rates.assign(**{"from": knots[:-1], "to": knots[1:]}).reset_index(drop=True)
    if fit.method == "smooth":
        # A season's first interval only holds those who came before its surveys.
        rates = rates[rates["estimate"].notna() & rates["estimate"].shift().notna()]
        knots = pd.Index([seasons["from"].iloc[0], seasons["to"].iloc[-1]])
    names = ["from", "to", *LIMITS, "trusted"]
    total = (*knots[[0, -1]], fit.total, *fit.total_conf_int(), fit.trusted)
    parts = {"total arrivals": pd.DataFrame([total], columns=names)}
    parts |= {"total in one season": seasons} if len(seasons) > 1 else {}
    parts[f"arrivals per {unit}"] = rates
    return pd.concat(parts, names=["quantity"]).droplevel(1)[names]


def _how_many(fit: ArrivalsResult, total: pd.Series, data: Counts, doubted: bool) -> list[str]:
    """Tell the totals by season. Unless the stay is `doubted`, add the limits that doubt gives."""
    doubt = replace(fit._allowances, stay_error=np.hypot(fit._allowances.stay_error, USUAL_DOUBT))
    *wider, widest = replace(fit, _allowances=doubt)._total_limits(0.05)
    basis = "as exact" if data.sample is None else "as sampled"
    premise = f", taking the mean stay of {data.mean:.4g} {data.unit}s {basis}"

    def told(row: pd.Series, limits: Floats, came: str = "", premise: str = "") -> str:
        text = interval(row[LIMITS], came, row["trusted"])
        if not doubted and np.isfinite(limits).all():
            other = " to ".join(readable(limit, 3) for limit in limits)
            text = f"{text[:-1]}{premise}; {other} with a {USUAL_DOUBT:.0%} error in the stay)"
        return f"{stamp(row['from'])} to {stamp(row['to'])}, {text}"

    seasons = [season for _, season in fit.seasons.iterrows()]
    came = "arrived or were already there" if fit.method == "smooth" else "arrived"
    units = f"in the units of '{data.arguments['counts'].name}'"
    sound = [pair for pair in zip(seasons, wider, strict=True) if pair[0]["trusted"]][::-1]
    if len(seasons) == 1 or not sound:
        return [f"From {told(total, widest, came, premise)}, {units}."]
    some = f"{len(sound)} of the {len(seasons)} seasons have a trusted total"
    return [
        f"{some}, and in the latest, from {told(*sound[0], came, premise)}, {units}.",
        *(f"From {told(*pair)}." for pair in sound[1:MOST_SEASONS_TOLD]),
        *([f"Over all seasons, from {told(total, widest)}."] if fit.trusted else []),
        "seasons.csv has every season, and nothing is claimed between them.",
    ]


def _when(rates: pd.DataFrame, unit: str) -> list[str]:
    """Tell the highest trusted rate, if it stands clear of the lowest."""
    rates = rates[rates["trusted"]].sort_values("estimate")
    if rates.empty or (peak := rates.iloc[-1])["lower"] <= rates["upper"].min():
        return []
    length = peak["to"] - peak["from"]
    middle = peak["from"] + length / 2
    if isinstance(middle, pd.Timestamp):  # told about as precisely as the interval warrants
        middle = stamp(middle.tz_localize(None).floor("D" if length > pd.Timedelta("6h") else "s"))
    rate = interval(peak[LIMITS], f"per {unit}")
    return [f"The rate was highest near {readable(middle)}, at {rate}."]
