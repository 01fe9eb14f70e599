"""One picture of the whole replication: a tile for each table, figure and stated result."""

from collections import Counter
from io import BytesIO
from typing import TYPE_CHECKING, NamedTuple

from queuelib.runner.outcomes import DIFFERENT, PARTLY, TOO_WEAK, Item
from queuelib.study.catalogue import PAPERS
from queuelib.study.verdicts import REPRODUCED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Look(NamedTuple):
    fill: str
    ink: str
    sign: str


# Okabe and Ito's colours. They differ in lightness too, and each outcome has a sign of its own.
LOOKS = {
    REPRODUCED: Look("#00609c", "white", "✓"),
    PARTLY: Look("#9ed3f2", "black", "◐"),
    DIFFERENT: Look("#e69f00", "black", "✗"),
    TOO_WEAK: Look("#ececec", "black", "?"),
}
SHORT = {"Corollary": "Cor.", "Figure": "Fig.", "Proposition": "Prop.", "Theorem": "Thm"}
# Lengths are in tile widths. With ten tiles across, the labels can still be read on a phone.
COLUMNS, TILE_HEIGHT, HEADING, KEY, MARGIN, GAP = 10, 0.9, 0.65, 1.15, 0.15, 0.04
INCHES_PER_TILE, DOTS_PER_INCH = 0.5, 140


class Tile(NamedTuple):
    item: Item
    left: float
    top: float


def lay_out(found: list[Item]) -> tuple[list[Tile], float, float]:
    """Place the tiles, with short papers side by side. Return them, the width and the height."""
    tiles: list[Tile] = []
    column, top, bottom = COLUMNS, 0.0, MARGIN + KEY
    for paper in PAPERS:
        own = [item for item in found if item.paper == paper]
        if own and column + max(len(own), 4) > COLUMNS:  # a heading is up to 4 tiles wide
            column, top = 0, bottom + HEADING
        for position, item in enumerate(own, start=column):
            row, place = divmod(position, COLUMNS)
            tiles.append(Tile(item, MARGIN + place, top + row * TILE_HEIGHT))
            bottom = tiles[-1].top + TILE_HEIGHT
        if own:
            column += max(len(own), 4) + 1
    return tiles, COLUMNS + 2 * MARGIN, bottom + MARGIN


def as_png(found: list[Item]) -> bytes:
    """Draw the overview, on a white ground of its own so that it can be read in dark mode."""
    from matplotlib import style
    from matplotlib.figure import Figure

    tiles, width, height = lay_out(found)
    with style.context("default"):  # whatever the user's matplotlibrc says
        figure = Figure(figsize=(width * INCHES_PER_TILE, height * INCHES_PER_TILE))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        _draw_key(axes, Counter(item.outcome for item in found))
        for paper, first in {tile.item.paper: tile for tile in reversed(tiles)}.items():
            axes.text(first.left + GAP, first.top - 0.1, PAPERS[paper], size=12, weight="bold")
        for tile in tiles:
            _draw_tile(axes, tile)
        file = BytesIO()
        figure.savefig(file, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return file.getvalue()


def _draw_key(axes: "Axes", counts: Counter[str]) -> None:
    for position, (outcome, look) in enumerate(LOOKS.items()):
        row, column = divmod(position, 2)
        left, top, side = MARGIN + column * COLUMNS / 2, MARGIN + row * KEY / 2, KEY / 2
        middle = top + side / 2
        _fill(axes, left, top, side, side, look.fill)
        axes.text(left + side / 2, middle, look.sign, color=look.ink, ha="center", va="center")
        axes.text(left + side + 0.1, middle, f"{counts[outcome]} {outcome}", size=12, va="center")


def _draw_tile(axes: "Axes", tile: Tile) -> None:
    look, (kind, number) = LOOKS[tile.item.outcome], tile.item.name.split()
    _fill(axes, tile.left, tile.top, 1, TILE_HEIGHT, look.fill)
    for text, baseline in [(SHORT.get(kind, kind), 0.39), (f"{number}\u2009{look.sign}", 0.75)]:
        axes.text(tile.left + 0.5, tile.top + baseline, text, color=look.ink, size=11, ha="center")


def _fill(axes: "Axes", left: float, top: float, width: float, height: float, colour: str) -> None:
    across = [left + GAP, left + width - GAP]
    axes.fill_between(across, top + GAP, top + height - GAP, color=colour, linewidth=0)
