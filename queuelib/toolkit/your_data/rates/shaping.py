"""Shape one series' rows into counts or spells, on periods with their covariates."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from queuelib.toolkit.estimators.inputs import row_label
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.reading.periods import Periods, periods_of_rows
from queuelib.toolkit.your_data.method import Reading
from queuelib.toolkit.your_data.rates.settings import (
    CountSettings,
    Settings,
    SpellSettings,
    suggest_spells,
)
from queuelib.toolkit.your_data.rates.spells import periods_of_window, read_spells
from queuelib.toolkit.your_data.wording import described, span

UNOBSERVED = "unobserved"  # the one level for all those that no count speaks of

Covariates = list[pd.DataFrame | None]  # of arrivals, and of stays


@dataclass(frozen=True)
class Counts:
    """`planned` has the admissions of any periods after the last count."""

    periods: Periods
    covariates: Covariates
    counts: pd.Series
    admissions: pd.Series | None = None
    planned: pd.Series | None = None


@dataclass(frozen=True)
class Spells:
    periods: Periods
    covariates: Covariates
    starts: pd.Series
    ends: pd.Series
    window: tuple[Any, Any]


def read(table: Table, settings: CountSettings | SpellSettings) -> Reading:
    if isinstance(settings, CountSettings):
        reading = _read_counts(table, settings)
    else:
        reading = _read_spells(table, settings)
    periods, (arrivals, stays) = reading.data.periods, map(described, reading.data.covariates)
    facts = {
        "Periods": f"{len(periods.rows):,}, {span(periods.rows.index)}",
        "Length of a period": periods.name,
    }
    if "Admissions" not in reading.facts:
        facts |= {"Arrivals depend on": arrivals, "Stays depend on": stays}
    return replace(reading, facts={**reading.facts, **facts})


def _read_counts(table: Table, settings: CountSettings) -> Reading:
    count, time = settings.count, settings.time
    heads = columns.numbers(table, count, at_least=0, whole=settings.admissions is None)
    try:
        every = periods_of_rows(table, time)
    except ValueError as error:
        if time and (suggestion := suggest_spells(table, time)):
            error.args = (f"{error}. Or, {suggestion}",)
        raise
    counts = every.place(heads)
    first, last = np.flatnonzero(counts.notna())[[0, -1]]
    periods, counts = (
        replace(every, rows=every.rows.iloc[first : last + 1]),
        counts.iloc[first : last + 1],
    )
    facts = {
        "Counts": f"{counts.count():,} in '{count}', from {counts.min():g} to {counts.max():g}",
        "Order": f"by '{time}'" if time else "the file's own; set time to sort by a column",
        "Missing periods": counts.isna().sum(),
    }
    blank = len(every.rows) - last - 1
    if settings.admissions is None:
        covariates = _covariates(periods, settings, slice(1, None))
        data = Counts(periods, [_merge_unobserved(each, counts) for each in covariates], counts)
    else:
        placed = every.place(columns.numbers(table, settings.admissions, at_least=0))
        later = placed.iloc[last + 1 :]
        planned = later[later.notna().cummin()]
        if np.isnan(placed.iloc[last]):
            planned = planned.iloc[:0]
        data = Counts(periods, [None, None], counts, placed.iloc[first : last + 1], planned)
        facts["Admissions"] = f"{placed.iloc[first : last + 1].sum():,.0f} in '{placed.name}'"
        blank -= len(planned)
    if blank:
        warnings.warn(
            f"{table.place(count)} is blank after {row_label(counts.index[-1])}, so the last "
            f"{blank:,} periods were dropped",
            stacklevel=2,
        )
    preview = pd.concat([counts, data.admissions], axis="columns", sort=False)
    return Reading(data, facts, preview.head())


def _merge_unobserved(covariates: pd.DataFrame | None, counts: pd.Series) -> pd.DataFrame | None:
    """Give one shared rate to the levels, such as the night's hours, that lie only in gaps.

    A level is observed if some period of it has a count at both ends. Of the others, the counts
    show only the joint effect.
    """
    if covariates is None:
        return None
    observed = counts.diff().notna().to_numpy()[1:]
    merged = covariates.copy()
    for name, column in covariates.select_dtypes("category").items():
        unseen = ~column.isin(column[observed])
        if observed.any() and column[unseen].nunique() > 1:
            merged[name] = column.cat.set_categories([*column.cat.categories, UNOBSERVED]).mask(
                unseen, UNOBSERVED
            )
            warnings.warn(
                f"{column[unseen].nunique()} values of '{name}' never have a count at both ends "
                "of a period, so no rate is given for them",
                stacklevel=3,
            )
    return merged


def _read_spells(table: Table, settings: SpellSettings) -> Reading:
    starts, ends, source = read_spells(table, settings)
    preview = pd.concat([starts, ends], axis="columns").rename_axis("row").head()
    if None in settings.window:  # a stray start would stretch the window
        inside = starts[starts >= starts.median()] if settings.window[0] else starts
        columns.refuse_strays(table, settings.start, inside, at_any_distance=True)
    opens, closes = starts.min(), starts.max()
    dated = starts.dtype.kind == "M"
    stamps = starts if settings.duration else pd.concat([starts, ends.dropna()])
    if dated and pd.DatetimeIndex(stamps).is_normalized:
        closes += pd.DateOffset(days=1)  # the last day is watched whole
        if not pd.DatetimeIndex(ends.dropna()).is_normalized:  # or else the fit does this itself
            starts, ends = starts + pd.Timedelta(hours=12), ends + pd.Timedelta(hours=12)
    bounds = [
        own if given is None else given
        for own, given in zip((opens, closes), settings.window, strict=True)
    ]
    opens, closes = columns.times_like(bounds, starts, "window_start to window_end")
    if settings.covariate_table is None:
        periods = periods_of_window(opens, closes, settings.period, settings.named)
    else:
        periods = periods_of_rows(settings.covariate_table, settings.time).within(opens, closes)
    window = max(opens, periods.rows.index[0]), closes
    facts = {
        "Spells": f"{len(starts):,} {source}, {ends.isna().sum():,} still open",
        "Window": span(pd.Index(window)),
    }
    covariates = _covariates(periods, settings, slice(None))
    return Reading(Spells(periods, covariates, starts, ends, window), facts, preview)


def _covariates(periods: Periods, settings: Settings, needed: slice) -> Covariates:
    return [
        periods.covariates(names, argument, settings.categorical, needed)
        for argument, names in settings.covariates.items()
    ]
