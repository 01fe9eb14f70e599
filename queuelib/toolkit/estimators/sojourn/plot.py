"""The plot of a gate's record, and of the stays that it implies."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from queuelib.toolkit.estimators.plotting import draw_band, drawable, interval_label, label_time


def plot_stays(
    net_entries: pd.Series, curve: pd.DataFrame, *, trusted: bool, paired: pd.Series | None = None
) -> Figure:
    """Draw the record above the distribution function, with its band if `curve` has one.

    `paired` is the distribution function of the stays that a file gives row by row.
    """
    figure, (top, bottom) = plt.subplots(2, figsize=(8, 6), height_ratios=(1, 2.4))
    top.plot(drawable(net_entries), color="0.2", linewidth=0.7)
    top.set_ylabel("entries less\nexits, so far")
    label_time(top, net_entries.index)

    if "lower" in curve:
        draw_band(bottom, curve, f"estimate, with {interval_label(trusted)}", "C0")
    else:
        bottom.plot(curve["cdf"], color="C0", label="estimate (this method has no interval)")
    if paired is not None:
        shown = drawable(paired[paired.index <= curve.index[-1]])
        bottom.plot(shown, "--", color="0.2", label="finished stays, row by row")
    bottom.set(
        title="How long they stay", xlabel=curve.index.name, ylabel="share who have left by then"
    )
    bottom.legend(loc="lower right")
    return figure
