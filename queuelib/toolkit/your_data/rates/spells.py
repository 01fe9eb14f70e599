"""Read spells from a start and an end or a length, and cut their window into periods."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import (
    in_words,
    labels_from,
    on_clock,
    period_length,
    refuse_too_many,
)
from queuelib.toolkit.reading import Table, columns
from queuelib.toolkit.reading.cells import name_key
from queuelib.toolkit.reading.periods import Periods
from queuelib.toolkit.your_data.rates.settings import LENGTHS, Settings, unit_in_name

LONGEST_STAY = pd.Timedelta(days=200 * 365)


def read_spells(table: Table, settings: Settings) -> tuple[pd.Series, pd.Series, str]:
    """Return the starts, the ends (missing while open), and where they came from."""
    start, duration = settings.start, settings.duration
    if duration is None:
        end = str(settings.end)
        return *columns.spells(table, start, end), f"from '{start}' to '{end}'"
    starts, source = columns.row_times(table, start), f"from '{start}', lasting '{duration}'"
    if starts.dtype.kind != "M":
        return starts, (starts + columns.numbers(table, duration, at_least=0)).rename("end"), source
    if table.kind(duration) == "time of day":
        lengths = table.column(duration)
        return starts, (starts + lengths).rename("end"), source
    numbers, unit = columns.numbers(table, duration, at_least=0), _unit(table, starts, settings)
    columns.refuse(table, duration, numbers > LONGEST_STAY / unit, "is too long; correct it")
    # Whole days go by the calendar, so that a change of the clocks moves no end off midnight.
    by_calendar = unit.seconds == 0 and pd.DatetimeIndex(starts).is_normalized
    ends = (starts.dt.tz_localize(None) if by_calendar else starts) + (numbers * unit).dt.round(
        "ms"
    )
    if by_calendar:
        ends = pd.Series(on_clock(pd.DatetimeIndex(ends), starts.dt.tz), starts.index)
    words = settings.stated_unit or in_words(pd.tseries.frequencies.to_offset(unit))
    return starts, ends.rename("end"), f"{source} in units of one {words}"


def _unit(table: Table, starts: pd.Series, settings: Settings) -> pd.Timedelta:
    """Take a length's unit from `unit`, its column's name, starts that are days, or `period`."""
    name = str(settings.duration)
    if unit := settings.unit or unit_in_name(name):
        return pd.Timedelta(seconds=LENGTHS[unit])
    cure = f"set unit to one of {', '.join(LENGTHS)}"
    if pd.DatetimeIndex(starts).is_normalized:
        taken = "so it is taken as days, like the starts; if that is wrong,"
        warnings.warn(f"{table.place(name)} names no unit, {taken} {cure}", stacklevel=2)
        return pd.Timedelta(days=1)
    if settings.period is not None:
        return pd.Timedelta(period_length(settings.period, True).nanos)
    raise InputError(f"{table.place(name)} does not name its unit; {cure}")


def periods_of_window(
    opens: Any, closes: Any, period: str | float | None, covariates: Sequence[str]
) -> Periods:
    """Cut a window into periods, counted from midnight if it is dated.

    By default a period is a day, or an hour if the window is short or a covariate is the hour.
    With numbers it is 1, or the power of ten that leaves at most 10,000 periods.
    """
    dated = isinstance(opens, pd.Timestamp)
    if period is None and dated:
        hourly = "hour" in map(name_key, covariates) or closes - opens < pd.Timedelta(days=7)
        period = "1h" if hourly else "1D"
    elif period is None:
        period = 10 ** np.ceil(np.log10(max((closes - opens) / 10_000, 1)))
    step = period_length(period, dated)
    first = opens.normalize() if dated else opens
    span = max((closes - first) / (pd.Timedelta(step.nanos) if dated else step), 0)
    refuse_too_many(span, "the spells", "set a longer period")
    labels = labels_from(first, step, int(span) + 2).rename("period start")
    return Periods(None, pd.Series(0, labels), step).within(opens, closes)
