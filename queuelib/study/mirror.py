"""The plot in which Fendick (2013) compares two non-negative series."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike


def mirror(axes: Axes, x: ArrayLike, series: Mapping[str, ArrayLike]) -> None:
    """Draw the first of two labelled series above the axis, and the second below it."""
    for (label, values), sign, colour in zip(series.items(), (1, -1), ("C0", "C1"), strict=True):
        heights = sign * np.asarray(values)
        axes.fill_between(np.asarray(x), heights, step="mid", color=colour, lw=0.6, label=label)
    axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,g}")
    axes.margins(x=0.01)
