"""Spells on a scale of periods: how their file was cut, and what their lengths show."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queuelib.arguments import Floats

Window = tuple[float, float]

# If this many stays should be there, the chance that none is there is one in a hundred.
CONSPICUOUS = np.log(100)
MOST_CUT_SHORT = 0.2  # stays left open for each exit; a window of six mean stays leaves about this


class Stays(NamedTuple):
    """The spells that overlap the `window`, with times in periods from the first edge.

    Arrivals are counted in the window. Stays are measured in `followed`, which is wider if the
    window would distort them. The file tells who left until `known`, and lacks about `missing`
    stays that were open then. Times are `rounded` if all were given in whole periods.
    """

    starts: Floats
    ends: Floats
    window: Window
    followed: Window
    known: float
    missing: float
    rounded: bool

    def observed(self, since: float, until: float) -> tuple[float, int]:
        """Return the time spent between two times, and the number of stays that ended by then."""
        spent = np.minimum(self.ends, until) - np.maximum(self.starts, since)
        return float(spent.sum()), int(np.sum(self.ends <= until))

    def plain(self) -> tuple[float, int]:
        """Return the time observed over the number of stays that ended, and that number."""
        since, until = self.followed[0], self.known
        # Stays that are cut at the opening only serve to offset those that are cut at the close.
        kept = (self.starts >= since) | (until == self.window[1])
        own = self._replace(starts=self.starts[kept], ends=self.ends[kept])
        spent, ended = own.observed(since, until)
        return spent / max(ended, 1), ended

    def spent(self, rates: Floats) -> Floats:
        """Integrate a rate that is constant in each period over each stay, while it is followed."""
        times = np.clip([self.starts, self.ends], *self.followed)
        period = times.clip(0, len(rates) - 1).astype(np.intp)
        entered, left = (np.cumsum(rates) - rates)[period] + rates[period] * (times - period)
        return left - entered

    def quantiles(self, shares: Floats, reach: float) -> pd.DataFrame:
        """Read each share off the Kaplan-Meier curve, and off `reach` standard errors each side."""
        from statsmodels.duration.survfunc import SurvfuncRight

        lengths = (np.minimum(self.ends, self.known) - self.starts).round(9)
        ages = (self.followed[0] - self.starts).round(9)
        entry = np.where(ages > 0, np.minimum(ages, lengths - 1e-9), -1)
        curve = SurvfuncRight(lengths, self.ends <= self.known, entry)
        error = reach * np.nan_to_num(curve.surv_prob_se)
        columns = {}
        for name, side in {"estimate": 0, "lower": -1, "upper": 1}.items():
            gone = np.maximum.accumulate(1 - curve.surv_prob - side * error)
            columns[name] = np.r_[curve.surv_times, np.inf][gone.searchsorted(shares - 1e-9)]
        return pd.DataFrame(columns, pd.Index(shares, name="share"))


def follow(
    starts: Floats, ends: Floats, window: Window, last_end: float, rounded: bool, *, free: bool
) -> Stays:
    """Settle how far the stays are followed: past the window's close only if that is left `free`.

    An end is infinite while its stay is open, and `last_end` is the last that is believed.
    """
    (opens, closes), size = window, len(starts)
    still_open = int(np.sum(ends > last_end))
    known = last_end if np.sum(ends > closes) > 2 * still_open else closes
    stays = Stays(starts, ends, window, window, known, 0.0, rounded)
    began_earlier = starts.min() < opens
    due = size - due_to_end(ends - starts, max(last_end, closes) - starts)
    if due > max(CONSPICUOUS + 4 * still_open, 0 if began_earlier else size**0.5 / 2):
        known = max(last_end, closes)
        return Stays(starts, ends, window, (starts.min(), known), known, due, rounded)
    if free and known > closes and not began_earlier:
        (spent, ended), plain = stays.observed(*window), stays.plain()[0]
        moved = abs(spent - plain * ended) > plain * ended**0.5  # by a standard error
        if moved or size - ended > MOST_CUT_SHORT * ended:
            return stays._replace(followed=(opens, known))
    return stays


def due_to_end(lengths: Any, ages: Any) -> float:
    """Return how many stays should have ended by these `ages`, if any may have any length."""
    return float(np.sort(lengths).searchsorted(np.asarray(ages), "right").sum() / len(lengths))
