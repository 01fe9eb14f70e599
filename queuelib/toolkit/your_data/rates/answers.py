"""Fit one series, and put the result in the user's own units."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from queuelib.summary import readable
from queuelib.toolkit.estimators.rates import (
    AdmissionsFit,
    RatesFit,
    fit_rates_from_counts,
    fit_rates_from_spells,
)
from queuelib.toolkit.estimators.rates.admissions_result import poisson_limits
from queuelib.toolkit.estimators.rates.plot import plot_admissions, plot_rates
from queuelib.toolkit.estimators.result import drawn
from queuelib.toolkit.estimators.times import SECONDS, stamp, unit_for
from queuelib.toolkit.reading.periods import Periods
from queuelib.toolkit.your_data.method import LIMITS, Answer, Headline
from queuelib.toolkit.your_data.rates.settings import LENGTHS, CountSettings, SpellSettings
from queuelib.toolkit.your_data.rates.shaping import UNOBSERVED, Counts, Spells
from queuelib.toolkit.your_data.wording import interval

MOST_SETTINGS = 48  # rows for one quantity in the estimates
ARRIVALS = ["arrival_rate", "arrival_lower", "arrival_upper"]
STAYS = ["mean_stay", "stay_lower", "stay_upper"]


def answer(
    data: Counts | Spells, settings: CountSettings | SpellSettings, rng: np.random.Generator
) -> Answer:
    if isinstance(data, Spells):
        assert isinstance(settings, SpellSettings)
        labels = data.periods.rows.index
        return _from_rates(_fit_spells(data), data, labels, "number", settings.stated_unit)
    if data.admissions is not None:
        return _from_admissions(
            fit_rates_from_counts(data.counts, admissions=data.admissions), data
        )
    assert isinstance(settings, CountSettings)
    fit = fit_rates_from_counts(data.counts, *data.covariates)
    if settings.suggestion and not fit.trusted:
        warnings.warn(settings.suggestion, stacklevel=2)
    return _from_rates(fit, data, data.counts.index[1:], settings.count)


def _fit_spells(data: Spells) -> RatesFit:
    (arrival, service), periods = data.covariates, data.periods
    if arrival is None:
        arrival = pd.DataFrame(index=periods.rows.index)  # no columns, only the periods
    step = None if data.starts.dtype.kind == "M" else periods.step
    return fit_rates_from_spells(
        data.starts, data.ends, arrival, service, period=step, window=data.window
    )


def _stay_unit(periods: Periods, typical: float, stated: str | None = None) -> tuple[float, str]:
    """Return a unit for stays, and a period's length in it: 40 minutes, not 0.0278 days."""
    size, unit = periods.length
    if stated:  # with times that are numbers, it only names their unit
        return size * LENGTHS.get(unit, LENGTHS[stated]) / LENGTHS[stated], f"{stated}s"
    if unit in SECONDS and size * typical < 1:
        finer = unit_for(size * typical * SECONDS[unit])
        size, unit = size * SECONDS[unit] / SECONDS[finer], finer
    return size, f"{unit}s"


def _from_rates(
    fit: RatesFit, data: Counts | Spells, labels: pd.Index, counted: str, stated: str | None = None
) -> Answer:
    by_period = fit.intervals(robust=True).set_axis(labels)
    size, unit = _stay_unit(data.periods, by_period["mean_stay"].median(), stated)
    arrivals = by_period[ARRIVALS].round(6)  # a rate that is truly 0 is found only to a tolerance
    per_period, stay = f"per {data.periods.name}", f"mean stay in {unit}"
    quantities, shown = {}, {}
    for name, values, covariates in zip(
        (f"arrivals {per_period}", stay),
        (arrivals, size * by_period[STAYS]),
        data.covariates,
        strict=True,
    ):
        quantities[name] = values.set_axis(LIMITS, axis="columns")
        if covariates is not None:
            quantities[name].loc[(covariates == UNOBSERVED).any(axis="columns").to_numpy()] = np.nan
        shown[name] = _by_setting(quantities[name], covariates)
    findings = [
        f"The mean stay {_range(shown[stay], unit, fit.trusted)}.",
        f"The arrival rate {_range(shown[f'arrivals {per_period}'], per_period, fit.trusted)}.",
    ]
    if isinstance(data, Counts) and fit.trusted:
        findings.append(
            "Counts alone miss very short stays, and pin the mean down only loosely. If you know "
            "how many arrived in each period, set admissions."
        )
    present = fit.fitted.set_axis(labels)[["observed", "expected"]]
    tables = {"effects": effects} if len(effects := _effects(fit)) else {}
    tables["periods"] = pd.concat({"present at the end": present, **quantities}, axis=1, sort=False)
    stays = quantities[stay].dropna().sort_values("estimate")
    return Answer(
        fit,
        Headline(stay, *stays.iloc[len(stays) // 2]),
        pd.concat(shown, names=["quantity", "when"]),
        findings,
        lambda: drawn(fit, lambda: plot_rates(present, quantities, fit.trusted, counted)),
        "The last periods' counts, and their rates.",
        tables,
    )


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
        ranks = np.argsort(values["estimate"].to_numpy())[[0, len(values) // 2, -1]]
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


def _from_admissions(fit: AdmissionsFit, data: Counts) -> Answer:
    size, unit = _stay_unit(data.periods, fit.params["mean_stay"])
    per_period, stay = f"per {data.periods.name}", f"mean stay in {unit}"
    by_period, admitted = fit.intervals(), fit.arrival_rate.dropna()
    quantities = {
        f"arrivals {per_period}": by_period[ARRIVALS].set_axis(LIMITS, axis="columns"),
        stay: size * by_period[STAYS].set_axis(LIMITS, axis="columns"),
    }
    average = np.array([admitted.sum(), *poisson_limits(admitted.sum())]) / len(admitted)
    mean_stay = quantities[stay].iloc[0]
    rows = pd.MultiIndex.from_product([list(quantities), ["always"]], names=["quantity", "when"])
    half, most = (readable(size * fit.ppf(share), 2) for share in (0.5, 0.9))
    findings = [
        f"The mean stay is {interval(mean_stay, unit, fit.trusted)}.",
        f"If stays follow a gamma law, half end within {half} {unit}, and 90% within {most}.",
        f"On average {readable(average[0], 3)} arrived {per_period}.",
    ]
    present, band = fit.fitted[["observed", "expected"]], fit.band()
    band = band.set_axis((size * band.index).rename(f"stay in {unit}"))
    tables = {
        "distribution": band,
        "periods": pd.concat({"present at the end": present, **quantities}, axis=1, sort=False),
    }
    if data.planned is not None and len(data.planned):
        forecast = tables["forecast"] = fit.forecast(len(data.planned), data.planned.to_numpy())
        findings.append(
            f"With the admissions that follow the last count, the count at "
            f"{stamp(forecast.index[-1])} will be {interval(forecast.iloc[-1], '', fit.trusted)}."
        )
    counted = str(data.counts.name)
    draw = partial(plot_admissions, present, band, mean_stay.rename(unit), fit.trusted, counted)
    return Answer(
        fit,
        Headline(stay, *mean_stay),
        pd.DataFrame([average, mean_stay.to_numpy()], rows, LIMITS),
        findings,
        lambda: drawn(fit, draw),
        "The census against what its admissions explain, and the law of the stay.",
        tables,
    )
