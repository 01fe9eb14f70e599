"""The plot that compares a file's series."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from queuelib.toolkit.estimators.result import PLOT_SETTINGS
from queuelib.toolkit.your_data.selection import label_of

MOST_SHOWN = 40  # series of each quantity


def plot_ranking(overview: pd.DataFrame) -> Figure:
    """Rank the fitted series by their main figure, with a panel for each unit."""
    groups = list(overview.dropna(subset="estimate").groupby("quantity", sort=False))
    heights = [1.2 + 0.2 * min(len(rows), MOST_SHOWN) for _, rows in groups]
    with plt.rc_context(PLOT_SETTINGS):  # type: ignore[arg-type]
        figure, panels = plt.subplots(
            len(groups), squeeze=False, figsize=(8, 0.4 + sum(heights)), height_ratios=heights
        )
        for axes, (quantity, rows) in zip(panels[:, 0], groups, strict=True):
            _rank(axes, rows)
            axes.set_xlabel(quantity)
    return figure


def _rank(axes: Axes, rows: pd.DataFrame) -> None:
    """Put the trusted series first, so that a wild conditional figure hides none of them."""
    shown = rows.sort_values(["trusted", "estimate"], ascending=False).head(MOST_SHOWN)
    heights, trusted = np.arange(len(shown)), shown["trusted"].to_numpy()
    sound, doubted = shown[trusted], shown[~trusted]
    if len(sound):
        axes.hlines(heights[trusted], sound["lower"], sound["upper"], color="C0")
        axes.plot(sound["estimate"], heights[trusted], "o", ms=4, label="trusted, 95% interval")
    if len(doubted):
        hollow = {"color": "0.4", "markerfacecolor": "white", "linestyle": "", "marker": "o"}
        label = "not determined: the figure if the model held"
        axes.plot(doubted["estimate"], heights[~trusted], label=label, **hollow)  # type: ignore[arg-type]
    axes.set_yticks(heights, _distinct(shown.index), fontsize=8)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    extent = f"The first {len(shown)} of {len(rows):,}" if len(shown) < len(rows) else "All"
    axes.set_title(f"{extent} fitted series, by {', '.join(rows.index.names)}", pad=24)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0)


def _distinct(labels: pd.Index) -> list[str]:
    """Cut the middle out of long labels, and number them if that leaves two alike."""
    whole = map(label_of, labels)
    cut = [text if len(text) <= 50 else f"{text[:24]}…{text[-24:]}" for text in whole]
    return cut if len(set(cut)) == len(cut) else [f"{n + 1}. {text}" for n, text in enumerate(cut)]
