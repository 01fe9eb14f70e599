"""The figures of the rate fits."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from queuelib.toolkit.estimators.plotting import (
    draw_band,
    drawable,
    interval_label,
    label_time,
    short,
)

MOST_PERIODS = 240  # beyond this, rates that follow a cycle are a blur


def plot_rates(
    fitted: pd.DataFrame, rates: dict[str, pd.DataFrame], trusted: bool, counted: str
) -> Figure:
    """Draw the last counts, and under them each of `rates`: an estimate and its two limits."""
    fitted = fitted.tail(MOST_PERIODS)
    figure, axes = plt.subplots(3, sharex=True, figsize=(8, 6.6))
    _draw_counts(axes[0], fitted, "expected from the count before", counted)
    axes[0].set_title(f"Present at the end of each of the last {len(fitted):,} periods")
    for panel, color, (name, values) in zip(axes[1:], ["C1", "C2"], rates.items(), strict=True):
        values = values.tail(MOST_PERIODS).replace(np.inf, np.nan)
        estimate, _, upper = values.max().fillna(0)
        top = 1.2 * np.clip(upper, estimate, 3 * estimate) or 1
        draw_band(panel, values, name, color, steps="mid")
        title = f"Estimated {name}, with the {interval_label(trusted)}"
        panel.set(title=title, ylabel=name, ylim=(0, top))
    label_time(axes[2], fitted.index)
    return figure


def plot_admissions(
    fitted: pd.DataFrame, band: pd.DataFrame, stay: pd.Series, trusted: bool, counted: str
) -> Figure:
    """Draw the census against what admissions explain, and the law of the stay with its mean.

    `stay` is the mean and its limits, and is named for their unit.
    """
    figure, (above, below) = plt.subplots(2, figsize=(8, 6.6))
    _draw_counts(above, fitted, "expected from the admissions", counted)
    label_time(above, fitted.index)
    mean, lower, upper = stay
    draw_band(below, band, "share who have left, if stays are gamma", "C2")
    below.axvline(mean, color="C1", label=f"mean stay, {mean:.3g} {stay.name}")
    below.axvspan(lower, min(upper, band.index[-1]), color="C1", alpha=0.25, lw=0)
    below.set(title=f"The stay, with the {interval_label(trusted)}", ylabel="share who have left")
    below.set(xlabel=f"{stay.name} since admission", xlim=(0, band.index[-1]), ylim=(0, 1))
    below.legend(loc="lower right")
    return figure


def _draw_counts(axes: Axes, fitted: pd.DataFrame, expected: str, counted: str) -> None:
    axes.plot(drawable(fitted["observed"]), ".", color="0.2", markersize=3, label="seen")
    axes.plot(drawable(fitted["expected"]), linewidth=1.2, label=expected)
    axes.set(title="Present at the end of each period", ylabel=short(counted))
    bottom, top = axes.get_ylim()
    axes.set_ylim(top=top + 0.15 * (top - bottom))  # room for the legend
    axes.legend(loc="upper right", ncols=2)
