"""Draw each season's counts with their fitted mean, above the arrivals behind them."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from queuelib.arguments import Floats
from queuelib.summary import readable
from queuelib.toolkit.estimators import plotting
from queuelib.toolkit.estimators.arrivals.clock import Clock
from queuelib.toolkit.estimators.arrivals.surveys import Surveys
from queuelib.toolkit.estimators.times import in_words, stamp

ACROSS, MOST_SEASONS = 4, 40  # of more seasons, only the latest get panels


def plot_arrivals(
    seasons: pd.DataFrame,
    parts: Sequence[Surveys],
    means: Callable[[Floats], Floats],
    rates: pd.DataFrame,
    clock: Clock,
    names: tuple[str, str],
) -> Figure:
    """Give each season two panels on scales of its own, under the totals if there are several.

    `rates` has each interval's estimate and limits, and `names` are those of times and counts.
    """
    several, shown = len(parts) > 1, seasons.tail(MOST_SEASONS)
    across = min(len(shown), ACROSS)
    rows = 2 * (-(-len(shown) // across) + several)
    figure = plt.figure(figsize=(9, 1.4 * rows) if several else (8, 5.4))
    grid = figure.add_gridspec(rows, across)
    if several:
        _draw_totals(figure.add_subplot(grid[:2, :]), seasons)
    unit = in_words(pd.offsets.Nano(clock.unit.value)) if clock.origin else "time unit"
    stretches = [each.dropna() for _, each in rates.groupby(rates["rate"].isna().cumsum())]
    for place, (number, season) in enumerate(shown.iterrows(), several * across):
        row, column = divmod(place, across)
        top = figure.add_subplot(grid[2 * row, column])
        bottom = figure.add_subplot(grid[2 * row + 1, column], sharex=top)
        top.tick_params(labelbottom=False)
        surveys, steps = parts[number - 1], stretches[number - 1]
        fine = np.linspace(surveys.times[0], surveys.times[-1], 1200)
        top.plot(plotting.drawable(pd.Series(means(fine), clock.write(fine))), label="fitted mean")
        counts = pd.Series(surveys.counts, clock.write(surveys.times).rename(names[0]))
        top.plot(plotting.drawable(counts), ".", color="0.2", ms=4, label="counted")
        knots = steps.index.left.append(steps.index.right[-1:])
        steps = pd.concat([steps, steps.tail(1)]).set_axis(knots)
        plotting.draw_band(bottom, steps, "estimate", "C1", steps="post")
        bottom.collections[-1].set_label(plotting.interval_label(season["trusted"]))
        plotting.label_time(bottom, counts.index)
        for axes, label in (top, plotting.short(names[1])), (bottom, f"arrivals per {unit}"):
            axes.axhline(0, color="0.8", lw=0.5, zorder=0)
            axes.set_ylabel("" if column else label, size="small" if several else None)
            axes.tick_params(labelsize="x-small" if several else None)
        if several:
            verdict = readable(season["estimate"], 3) if season["trusted"] else "withheld"
            top.set_title(f"From {stamp(season['from'])}: {verdict}", size="small")
            bottom.set_xlabel("")
        else:
            for axes, title in (top, "How many were present"), (bottom, "How many arrived"):
                axes.set_title(title)
                axes.legend()
    return figure


def _draw_totals(axes: Axes, seasons: pd.DataFrame) -> None:
    sure, unsure = seasons[seasons["trusted"]], seasons[~seasons["trusted"]]
    axes.vlines(sure["from"], sure["lower"], sure["upper"])
    axes.plot(sure["from"], sure["estimate"], "o", ms=4, label="total, with 95% interval")
    axes.plot(unsure["from"], unsure["estimate"], "o", color="0.4", mfc="none", label="withheld")
    axes.plot(seasons["from"], seasons["trapezoid"], "k_", label="trapezoid rule")
    axes.set(title="How many arrived in each season", ylabel="arrivals", ylim=0)
    axes.legend()
