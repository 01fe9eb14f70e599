"""The one figure style, and the PNG files that figures become."""

from io import BytesIO

import matplotlib.pyplot as plt
import seaborn
from matplotlib.figure import Figure
from PIL import Image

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
    """Render and close `figure`. A 256-colour palette makes the file a third of the size."""
    full, small = BytesIO(), BytesIO()
    figure.savefig(full, format="png", dpi=DOTS_PER_INCH, pil_kwargs={"compress_level": 0})
    plt.close(figure)
    image = Image.open(full).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(small, format="png")
    return small.getvalue()
