"""The one figure style, and the PNG files that figures become."""

import matplotlib.pyplot as plt
import seaborn
from matplotlib.figure import Figure

from queuelib.study import drawing

DOTS_PER_INCH = 110


def use_style() -> None:
    """Set a colour-blind-safe style, in a font that ships with matplotlib."""
    seaborn.set_style("whitegrid", {"patch.force_edgecolor": False})
    seaborn.set_palette("colorblind")
    plt.rcParams.update(
        {
            "axes.titlesize": 11,
            "axes.formatter.useoffset": False,
            "figure.constrained_layout.use": True,
            "figure.figsize": (8, 3.6),
            "figure.titlesize": 12,
            "font.family": "DejaVu Sans",
            "font.size": 10,
            "grid.color": "0.92",
            "legend.fontsize": 9,
            "legend.frameon": True,
            "legend.edgecolor": "none",
            "lines.linewidth": 1.4,
        }
    )


def as_png(figure: Figure) -> bytes:
    """Render and close `figure`."""
    png = drawing.render(figure, DOTS_PER_INCH)
    plt.close(figure)
    return png
