"""What the plots of all results share. Only a result's plot imports this."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from queuelib.toolkit.estimators.times import stamp

MOST_POINTS = 5000


def interval_label(trusted: bool) -> str:
    """Name a band in a legend. One that cannot be trusted is not called a 95% interval."""
    return "95% interval" if trusted else "range if the model held"


def short(name: str) -> str:
    """Cut a column's name to fit on an axis."""
    return textwrap.wrap(name, 32, max_lines=1, placeholder="...")[0]


def label_time(axes: Axes, times: pd.Index) -> None:
    """Label the time axis, with the whole span in place of matplotlib's last month."""
    label = short(str(times.name or "time"))
    if isinstance(times, pd.DatetimeIndex):
        label += f", {stamp(times[0])} to {stamp(times[-1])}"
        axes.xaxis.get_offset_text().set_visible(False)
    axes.set_xlabel(label)


def drawable(values: Any) -> Any:
    """Thin a long series, keeping its peaks and troughs, and put its dates on the wall clock."""
    if len(values) > MOST_POINTS:
        heights = pd.DataFrame(values).reset_index(drop=True).astype(float)
        blocks = np.arange(len(values)) * (MOST_POINTS // 2) // len(values)
        peaks = heights.fillna(-np.inf).groupby(blocks).idxmax()
        troughs = heights.fillna(np.inf).groupby(blocks).idxmin()
        values = values.iloc[np.union1d(peaks, troughs)]
    if isinstance(values.index, pd.PeriodIndex):
        return values.to_timestamp()
    return values.tz_localize(None) if isinstance(values.index, pd.DatetimeIndex) else values


def draw_band(axes: Axes, frame: pd.DataFrame, label: str, color: str, steps: str = "") -> None:
    """Draw a frame's first column as a line, between its second and third."""
    frame = drawable(frame)
    middle, lower, upper = frame.to_numpy(float).T
    axes.fill_between(
        frame.index,
        lower,
        upper,
        color=color,
        alpha=0.25,
        lw=0,
        step=steps or None,  # type: ignore[arg-type]
    )
    style = f"steps-{steps}" if steps else "default"
    axes.plot(frame.index, middle, color=color, label=label, drawstyle=style)
