"""Find the regular periods behind times that drift: a logger's seconds, a report's hour."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queuelib.toolkit.estimators.times import are_few, on_clock

Places = NDArray[np.intp]

MOST_DRIFT = 0.3  # of a period: how far all but a few times may be moved to reach that grid
_DAY = 86_400
_USUAL_SECONDS = np.r_[
    np.outer([1, 60], [1, 2, 5, 10, 15, 20, 30]).ravel(),
    3600 * np.array([1, 2, 3, 4, 6, 8, 12]),
    _DAY * np.array([1, 7, 14, 28]),
]


def nearest_periods(dates: pd.DatetimeIndex) -> tuple[Any, Any, Places] | None:
    """Return the first period's label, the step, and a period of its own for each sorted date."""
    seconds = np.asarray((dates - dates[0]) / pd.Timedelta(seconds=1))
    usual = float(np.median(np.diff(seconds)))
    return _by_calendar(dates, usual) or _by_steps(dates, seconds, usual)


def _by_calendar(dates: pd.DatetimeIndex, usual: float) -> tuple[Any, Any, Places] | None:
    """Take a daily report by its date, whatever its hour, and a monthly one by its month."""
    wall = dates.tz_localize(None).to_numpy()
    # A report due at the turn of a day or a month may come a little early: it is moved on.
    for code, step, days, early in (
        ("D", pd.offsets.Day(), 1, np.timedelta64(2, "h")),
        ("M", pd.offsets.MonthBegin(), 30.4, np.timedelta64(7, "D")),
    ):
        if not 0.85 < usual / (days * _DAY) < 1.15:
            continue
        for shift in (0 * early, early):
            periods = (wall + shift).astype(f"datetime64[{code}]")
            places = (periods - periods[0]).astype(np.intp)
            if (np.diff(places) > 0).all():
                first = pd.DatetimeIndex(periods[:1]).as_unit(dates.unit)
                return on_clock(first, dates.tz)[0], step, places
    return None


def _by_steps(dates: Any, seconds: Any, usual: float) -> tuple[Any, Any, Places] | None:
    """Try the customary step nearest the usual gap, and then the logger's own mean step."""
    customary = float(_USUAL_SECONDS[np.argmin(np.abs(np.log(_USUAL_SECONDS / usual)))])
    guess = customary if abs(usual / customary - 1) < 0.1 else usual
    multiples = np.round(np.diff(seconds) / guess)
    if multiples.min() < 1:
        return None
    places = np.r_[0, np.cumsum(multiples)].astype(np.intp)
    mean = seconds[-1] / places[-1]
    for length in (customary, round(mean / 60) * 60, round(mean), round(mean, 3)):
        offsets = seconds - length * places
        middle = np.median(offsets)
        moves = np.abs(offsets - middle)
        late = np.sum(moves > MOST_DRIFT * length)
        if length and moves.max() < length / 2 and are_few(late, len(moves)):
            first = dates[0] + pd.Timedelta(seconds=middle)
            if length % _DAY == 0:
                return first.normalize(), pd.offsets.Day(int(length // _DAY)), places
            span = pd.Timedelta(seconds=length)
            wall = first.tz_localize(None)
            on_the_mark = abs(wall.round(span) - wall) < span / 10
            first += wall.round(span if on_the_mark else "s") - wall
            return first, pd.tseries.frequencies.to_offset(span), places
    return None
