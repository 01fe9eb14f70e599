"""Draw the counts with their fitted mean, above the arrivals behind them."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.surveys import Surveys
from queuelib.toolkit.estimators.plotting import (
    draw_band,
    drawable,
    interval_label,
    label_time,
    short,
)
from queuelib.toolkit.estimators.times import in_words, stamp

MOST_PANELS = 4  # more seasons than this share one time axis


def plot_arrivals(
    surveys: Surveys,
    means: Callable[[Floats], Floats],
    rates: pd.DataFrame,
    knots: Floats,
    clock: Clock,
    *,
    names: tuple[str, str],
    trusted: bool,
) -> Figure:
    """Give each of a few seasons a column of its own, so that the time between takes no room.

    `rates` has each interval's estimate and limits, and `names` are those of times and counts.
    """
    between = np.flatnonzero(rates["rate"].isna())
    if len(between) >= MOST_PANELS:
        between = between[:0]
    firsts, lasts = np.r_[0, between + 1], np.r_[between, len(knots) - 1]
    figure, axes = plt.subplots(
        2, len(firsts), sharex="col", sharey="row", squeeze=False, figsize=(8, 5.4)
    )
    for (top, bottom), first, last in zip(axes.T, firsts, lasts, strict=True):
        shown = surveys.between(knots[first], knots[last]) if len(between) else surveys
        times = clock.write(shown.times).rename(names[0])
        grid = np.linspace(shown.times[0], shown.times[-1], 1200)
        top.plot(drawable(pd.Series(means(grid), clock.write(grid))), label="fitted mean")
        top.plot(drawable(pd.Series(shown.counts, times)), ".", color="0.2", ms=4, label="counted")
        steps = rates.iloc[np.r_[first:last, last - 1]].set_axis(
            clock.write(knots[first : last + 1])
        )
        draw_band(bottom, steps, "estimate", "C1", steps="post")
        bottom.collections[-1].set_label(interval_label(trusted))
        if len(between):
            _label_season(bottom, times)
        else:
            label_time(bottom, times)

    top, bottom = axes[:, 0]
    unit = "time unit"
    if clock.origin is not None:
        unit = in_words(pd.tseries.frequencies.to_offset(clock.unit))
    top.set(title="How many were present", ylabel=short(names[1]))
    bottom.set(title="How many arrived", ylabel=f"arrivals per {unit}")
    for row in top, bottom:
        row.update_datalim([(np.mean(row.get_xlim()), 0)])
        row.autoscale_view()
        row.legend()
    return figure


def _label_season(axes: Axes, times: pd.Index) -> None:
    axes.set_xlabel(f"{stamp(times[0])} to {stamp(times[-1])}", fontsize="small")
    axes.xaxis.get_offset_text().set_visible(False)
    axes.tick_params(axis="x", labelsize="small", rotation=45)
