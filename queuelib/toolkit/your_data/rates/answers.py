"""Fit one series, and put the result in the user's own units."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from queuelib.arguments import Floats
from queuelib.summary import readable
from queuelib.toolkit.estimators.rates import AdmissionsFit, RatesFit
from queuelib.toolkit.estimators.rates.by_period import ARRIVALS, STAYS
from queuelib.toolkit.estimators.rates.plot import plot_admissions, plot_rates
from queuelib.toolkit.estimators.result import drawn
from queuelib.toolkit.estimators.times import SECONDS, stamp, unit_for
from queuelib.toolkit.reading.periods import Periods
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline
from queuelib.toolkit.your_data.rates.settings import LENGTHS, Settings
from queuelib.toolkit.your_data.rates.shaping import UNOBSERVED, Series
from queuelib.toolkit.your_data.wording import interval

MOST_SETTINGS = 48  # rows for one quantity in the estimates
QUANTILES = {0.5: "median", 0.25: "lower quartile", 0.75: "upper quartile", 0.9: "90th percentile"}


def answer(data: Series, settings: Settings, rng: np.random.Generator) -> Answer:
    fit, periods = data.fit(), data.periods
    if settings.suggestion and not fit.trusted:
        warnings.warn(settings.suggestion, stacklevel=2)
    by_period = fit.intervals() if settings.admissions else fit.intervals(robust=True)
    size, unit = _stay_unit(periods, by_period["mean_stay"].median(), settings.stated_unit)
    # A rate or a count that is truly 0 is found only to a tolerance.
    present = fit.fitted[["observed", "expected"]].round({"expected": 6})
    if not settings.admissions:
        present.index = by_period.index = periods.rows.index[-len(present) :]
    arrivals, stay = f"arrivals per {periods.name}", f"mean stay in {unit}"
    quantities = {arrivals: by_period[ARRIVALS].round(6), stay: size * by_period[STAYS]}
    shown = {}
    for (name, values), covariates in zip(quantities.items(), data.covariates, strict=True):
        values.columns = LIMITS
        if covariates is not None:
            values.loc[(covariates == UNOBSERVED).any(axis="columns").to_numpy()] = np.nan
        shown[name] = _by_setting(values, covariates)
    stays, counted = quantities[stay].dropna().sort_values("estimate"), settings.count or "number"
    typical = stays.iloc[len(stays) // 2].rename(unit)
    quantiles, plain = _other_figures(fit, size, unit)
    if settings.admissions:
        shown[arrivals].iloc[0], band = fit._arrivals, fit.band()
        band.index = (size * band.index).rename(f"stay in {unit}")
        tables = {"distribution": band}
        draw = partial(plot_admissions, present, band, typical, bool(quantiles), counted)
        caption = "The census against what its admissions explain, and the law of the stay."
    else:
        tables = {"effects": effects} if len(effects := _effects(fit)) else {}
        draw = partial(plot_rates, present, quantities, fit.trusted, counted)
        caption = "The last periods' counts, and their rates."
    tables["periods"] = pd.concat({"present at the end": present, **quantities}, axis=1, sort=False)
    findings = [
        f"The mean stay {_range(shown[stay], unit, fit.trusted)}.",
        _of_quantiles(quantiles, unit, observed=bool(settings.start)),
        f"The arrival rate {_range(shown[arrivals], f'per {periods.name}', fit.trusted)}.",
    ]
    if len(data.planned):
        forecast = tables["forecast"] = fit.forecast(len(data.planned), data.planned)
        findings.append(
            f"With the admissions that follow the last count, the count at "
            f"{stamp(forecast.index[-1])} will be {interval(forecast.iloc[-1], '', fit.trusted)}."
        )
    if quantiles:  # those of spells allow for stays that are cut short, though the mean may not
        stand = fit.trusted or not fit._stays.missing
        table = pd.DataFrame(quantiles, LIMITS).T.rename_axis(f"stay in {unit}")
        tables = {"quantiles": table.assign(trusted=stand), **tables}
        plain += f" {findings[1]}" if stand and not fit.trusted else ""
    estimates, headline = pd.concat(shown, names=["quantity", "when"]), Headline(stay, *typical)
    figure = partial(drawn, fit, draw)
    return Answer(fit, headline, estimates, findings, figure, caption, tables, plain=plain)


def _other_figures(
    fit: AdmissionsFit | RatesFit, size: float, unit: str
) -> tuple[dict[str, Floats], str]:
    """Return the quantiles of the stay that the data bear out, and a sentence on the plain mean."""
    if isinstance(fit, AdmissionsFit):
        mean = size * fit.fitted["observed"].mean() / fit.arrival_rate.mean()
        median = {} if fit._median is None else {"median": size * fit._median}
        return median, f"Census over admissions is {readable(mean, 3)} {unit}."
    if fit._stays is None:
        return {}, "A census alone takes stays to be exponential. Set admissions to avoid that."
    mean, ended = fit._stays.plain()
    rows = zip(QUANTILES.values(), size * fit.quantiles(list(QUANTILES)).to_numpy(), strict=True)
    plain = f"The time observed over the {ended:,} stays that ended is {readable(size * mean, 3)}"
    return {name: row for name, row in rows if np.isfinite(row[0])}, f"{plain} {unit}."


def _of_quantiles(quantiles: dict[str, Floats], unit: str, *, observed: bool) -> str:
    if "median" not in quantiles:
        why = "too few stays have ended" if observed else "that needs each stay's start and end"
        return f"These data do not bear out a median: {why}."
    others = [f", the {name} {readable(row[0], 3)}" for name, row in quantiles.items()][1:]
    kind = "observed" if observed else "modelled"
    return f"The {kind} median is {interval(quantiles['median'], unit)}{''.join(others)}."


def _stay_unit(periods: Periods, typical: float, stated: str | None = None) -> tuple[float, str]:
    """Return a unit for stays, and a period's length in it: 40 minutes, not 0.0278 days."""
    size, unit = periods.length
    if stated:  # with times that are numbers, it only names their unit
        return size * LENGTHS.get(unit, LENGTHS[stated]) / LENGTHS[stated], f"{stated}s"
    if unit in SECONDS and size * typical < 1:
        finer = unit_for(size * typical * SECONDS[unit])
        size, unit = size * SECONDS[unit] / SECONDS[finer], finer
    return size, f"{unit}s"


def _by_setting(values: pd.DataFrame, covariates: pd.DataFrame | None) -> pd.DataFrame:
    """Give a row for each setting of the covariates or, if many, the lowest, middle and highest."""
    if covariates is None:
        return values.head(1).set_axis(["always"])
    values = values.reset_index(drop=True).dropna()
    covariates = covariates.reset_index(drop=True).loc[values.index]
    settings = covariates.drop_duplicates()
    settings = settings.sort_values(
        list(settings), key=lambda column: column.astype(str) if column.name == "hour" else column
    )
    if len(settings) > MOST_SETTINGS:
        ranks = values["estimate"].to_numpy().argsort(kind="stable")[[0, len(values) // 2, -1]]
        settings = covariates.iloc[ranks]
    rows = settings.to_dict("records")
    labels = [", ".join(f"{name} {readable(value)}" for name, value in row.items()) for row in rows]
    return values.loc[settings.index].set_axis(labels)


def _range(rows: pd.DataFrame, unit: str, trusted: bool) -> str:
    low, high = rows["estimate"].argmin(), rows["estimate"].argmax()
    least, most = (interval(rows.iloc[at], unit, trusted) for at in (low, high))
    if low == high:
        return f"is {most}"
    return f"runs from {least} for {rows.index[low]}, to {most} for {rows.index[high]}"


def _effects(fit: RatesFit) -> pd.DataFrame:
    """Give each covariate's effect as a factor, for a rise of one or against the first level."""
    coefficients = pd.concat([fit.params, fit.conf_int()], axis="columns")[np.isfinite(fit.bse)]
    coefficients = coefficients[~coefficients.index.str.endswith(f"[{UNOBSERVED}]")]
    alphas, betas = (
        coefficients.filter(regex=f"^{greek}_(?!const$)", axis=0) for greek in ("alpha", "beta")
    )
    with np.errstate(over="ignore"):
        factors = {
            "arrivals": np.exp(-alphas.iloc[:, [0, 2, 1]]).set_axis(LIMITS, axis="columns"),
            "stay": np.exp(betas),
        }
    effects = pd.concat(factors, names=["factor on", "covariate"])
    return effects.rename(lambda name: name.partition("_")[2], level="covariate")
