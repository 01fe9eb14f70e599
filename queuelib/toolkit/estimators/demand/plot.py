"""The plot of a stock, and of the demand that it lost."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from queuelib.toolkit.estimators.demand.series import StockSeries
from queuelib.toolkit.estimators.plotting import (
    draw_band,
    drawable,
    interval_label,
    label_time,
    short,
)


def plot_demand(
    series: StockSeries, demand: pd.DataFrame, forecast: pd.DataFrame | None, trusted: bool
) -> Figure:
    """Draw the stock above its losses. A gap's loss is shared among the gap's periods."""
    times = series.grid.labels if series.grid.step is not None else pd.RangeIndex(len(series.stock))
    lengths = np.diff(np.flatnonzero(np.isfinite(series.stock)), prepend=-1)
    losses = pd.DataFrame(np.repeat(demand.to_numpy() / lengths[:, np.newaxis], lengths, 0), times)
    stock, band = drawable(pd.Series(series.stock + series.floor, times)), interval_label(trusted)

    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5.6))
    top.plot(stock, color="0.2", linewidth=1, label="stock")
    top.axhline(series.floor, color="C3", linestyle="--", linewidth=1, label="floor")
    if forecast is not None:
        draw_band(top, forecast, f"forecast, with {band}", "C0")
    top.set_ylabel(short(series.column))
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, frameon=False)
    draw_band(bottom, losses, "estimate", "C1", steps="pre")
    if not losses.to_numpy().any():
        bottom.set(ylim=(-0.05, 1), yticks=[0])
    bottom.set(title=f"Unmet demand, with {band}", ylabel="units lost\nper period")
    label_time(bottom, stock.index)
    return figure
