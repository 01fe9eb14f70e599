"""Shape one series' rows into counts or spells, on periods with their covariates."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.inputs import row_label
from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
from queuelib.toolkit.estimators.rates.window import settle_window
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.reading.periods import Periods, periods_of_rows
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.rates.settings import Settings, suggest_spells
from queuelib.toolkit.your_data.rates.spells import periods_of_window, read_spells
from queuelib.toolkit.your_data.wording import described, span

UNOBSERVED = "unobserved"  # the one level for all those that no count speaks of

Covariates = list[pd.DataFrame | None]  # of arrivals, and of stays


class Series(NamedTuple):
    """A public `fit` with its arguments, and the admissions `planned` after the last count."""

    fit: Callable[[], Any]
    periods: Periods
    covariates: Covariates
    planned: Any = ()


Shaped = tuple[Series, dict[str, Any], pd.DataFrame]  # with its facts, and its rows


def read(table: Table, settings: Settings) -> Reading:
    data, facts, preview = (_read_spells if settings.start else _read_counts)(table, settings)
    facts["Periods"] = f"{len(data.periods.rows):,}, {span(data.periods.rows.index)}"
    facts["Length of a period"] = data.periods.name
    if settings.admissions is None:
        facts["Arrivals depend on"], facts["Stays depend on"] = map(described, data.covariates)
    return Reading(data, facts, preview.head())


def _read_counts(table: Table, settings: Settings) -> Shaped:
    count, time = settings.count, settings.time
    heads = columns.numbers(table, count, at_least=0, whole=settings.admissions is None)
    try:
        every = periods_of_rows(table, time)
    except InputError as error:
        if time and (suggestion := suggest_spells(table, time)):
            error.args = (f"{error}. Or, {suggestion}",)
        raise
    counts = every.place(heads)
    first, last = np.flatnonzero(counts.notna())[[0, -1]]
    kept = slice(first, last + 1)
    periods, counts = replace(every, rows=every.rows.iloc[kept]), counts.iloc[kept]
    facts = {
        "Counts": f"{counts.count():,} in '{count}', from {counts.min():g} to {counts.max():g}",
        "Order": f"by '{time}'" if time else "the file's own; set time to sort by a column",
        "Missing periods": counts.isna().sum(),
    }
    covariates = _covariates(periods, settings, slice(1, None))
    covariates = [each if each is None else _merge_unobserved(each, counts) for each in covariates]
    admissions, planned = None, np.empty(0)
    if settings.admissions is not None:
        placed = every.place(columns.numbers(table, settings.admissions, at_least=0))
        admissions, later = placed.iloc[kept], placed.iloc[last:]
        planned = later[later.notna().cummin()].to_numpy()[1:]
        facts["Admissions"] = f"{admissions.sum():,.0f} in '{placed.name}'"
    if blank := len(every.rows) - last - 1 - len(planned):
        warnings.warn(
            f"{table.place(count)} is blank after {row_label(counts.index[-1])}, so the last "
            f"{blank:,} periods were dropped",
            stacklevel=2,
        )
    fit = partial(fit_rates_from_counts, counts, *covariates, admissions=admissions)
    rows = pd.concat([counts, admissions], axis="columns", sort=False)
    return Series(fit, periods, covariates, planned), facts, rows


def _merge_unobserved(covariates: pd.DataFrame, counts: pd.Series) -> pd.DataFrame:
    """Give one shared rate to the levels, such as the night's hours, that lie only in gaps.

    A level is observed if some period of it has a count at both ends. Of the others, the counts
    show only the joint effect.
    """
    observed = counts.diff().notna().to_numpy()[1:]
    merged = covariates.copy()
    for name, column in covariates.select_dtypes("category").items():
        unseen = ~column.isin(column[observed])
        if observed.any() and column[unseen].nunique() > 1:
            merged[name] = column.cat.add_categories(UNOBSERVED).mask(unseen, UNOBSERVED)
            warnings.warn(
                f"{column[unseen].nunique()} values of '{name}' never have a count at both ends "
                "of a period, so no rate is given for them",
                stacklevel=3,
            )
    return merged


def _read_spells(table: Table, settings: Settings) -> Shaped:
    starts, ends, source = read_spells(table, settings)
    window = tuple(
        bound if bound is None else columns.times_like([bound], starts, argument)[0]
        for bound, argument in zip(settings.window, ("window_start", "window_end"), strict=True)
    )
    opens, closes = settle_window(pd.Index(starts), pd.Index(ends), window)
    if None in window:  # a stray start would stretch the window
        inside = starts[starts >= (opens if window[0] is None else starts.median())]
        columns.refuse_strays(table, settings.start, inside, at_any_distance=True)
    if settings.covariate_table is None:
        periods = periods_of_window(opens, closes, settings.period, settings.named)
    else:
        periods = periods_of_rows(settings.covariate_table, settings.time).within(opens, closes)
    opens = max(opens, periods.rows.index[0])
    facts = {
        "Spells": f"{len(starts):,} {source}, {ends.isna().sum():,} still open",
        "Window": span(pd.Index([opens, closes])),
    }
    covariates = arrival, service = _covariates(periods, settings, slice(None))
    if arrival is None:
        arrival = pd.DataFrame(index=periods.rows.index)  # no columns, only the periods
    step, window = None if starts.dtype.kind == "M" else periods.step, (opens, window[1])
    fit = partial(fit_rates_from_spells, starts, ends, arrival, service, period=step, window=window)
    rows = pd.concat([starts, ends], axis="columns").rename_axis("row")
    return Series(fit, periods, covariates), facts, rows


def _covariates(periods: Periods, settings: Settings, needed: slice) -> Covariates:
    return [
        periods.covariates(names, argument, settings.categorical, needed)
        for argument, names in settings.covariates.items()
    ]
