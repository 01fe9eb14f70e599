"""One picture of the whole replication: a tile for each table, theorem and figure."""

from typing import TYPE_CHECKING, NamedTuple

from queuelib.runner import outcomes
from queuelib.runner.outcomes import Item
from queuelib.study.catalogue import PAPERS
from queuelib.study.verdicts import REPRODUCED

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Look(NamedTuple):
    fill: str
    ink: str
    sign: str
    edge: str = "none"


# Okabe and Ito's colours. They differ in lightness too, and each outcome has a sign of its own.
# Only a result that we could check in print gets a filled tile.
LOOKS = {
    REPRODUCED: Look("#00609c", "white", "✓"),
    outcomes.PARTLY: Look("#9ed3f2", "black", "◐"),
    outcomes.CONSISTENT: Look("white", "black", "~", "#00609c"),
    outcomes.DIFFERENT: Look("#e69f00", "black", "✗"),
    outcomes.TOO_WEAK: Look("#d0d0d0", "black", "?"),
    outcomes.DESCRIBED: Look("white", "black", "≈", "#009e73"),
    outcomes.NOT_DESCRIBED: Look("white", "black", "≠", "#d55e00"),
    outcomes.REDRAWN: Look("white", "black", "✎", "#999999"),
    outcomes.INPUT: Look("#f4f4f4", "#555555", "–"),
}
KEYS = {
    "Tables and theorems": outcomes.OF_TABLES,
    "Figures, and inputs": (*outcomes.OF_FIGURES, outcomes.INPUT),
}
NOTE_SIGNS = "*†‡§¶#"
SHORT = {"Corollary": "Cor.", "Figure": "Fig.", "Proposition": "Prop.", "Theorem": "Thm"}
# Lengths are in tile widths. With ten tiles across, the labels can still be read on a phone.
COLUMNS, TILE_HEIGHT, HEADING, LINE, MARGIN, GAP = 10, 0.9, 0.65, 0.5, 0.15, 0.05
INCHES_PER_TILE, DOTS_PER_INCH = 0.5, 140


class Tile(NamedTuple):
    item: Item
    left: float
    top: float


def lay_out(found: list[Item]) -> tuple[list[Tile], float, float]:
    """Place the tiles, with short papers side by side. Return them, the width and the height."""
    tiles: list[Tile] = []
    column, top, bottom = COLUMNS, 0.0, MARGIN + 6 * LINE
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
    return tiles, COLUMNS + 2 * MARGIN, bottom + MARGIN + LINE * len(_notes(found))


def _notes(found: list[Item]) -> dict[str, str]:
    """Give a sign to each remark that an item has."""
    remarks = sorted({remark for item in found for remark in item.remarks})
    return dict(zip(remarks, NOTE_SIGNS, strict=False))


def as_png(found: list[Item]) -> bytes:
    """Draw the overview, on a white ground of its own so that it can be read in dark mode."""
    from matplotlib import style
    from matplotlib.figure import Figure

    from queuelib.study import drawing

    tiles, width, height = lay_out(found)
    with style.context("default"):  # whatever the user's matplotlibrc says
        figure = Figure(figsize=(width * INCHES_PER_TILE, height * INCHES_PER_TILE))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        _draw_key(axes)
        for paper, first in {tile.item.paper: tile for tile in reversed(tiles)}.items():
            axes.text(first.left + GAP, first.top - 0.1, PAPERS[paper], size=12, weight="bold")
        for tile in tiles:
            _draw_tile(axes, tile, _notes(found))
        for line, (remark, sign) in enumerate(reversed(_notes(found).items())):
            axes.text(MARGIN + GAP, height - MARGIN - line * LINE, f"{sign} {remark}", size=10)
        return drawing.render(figure, DOTS_PER_INCH)


def _draw_key(axes: "Axes") -> None:
    for column, (heading, kinds) in enumerate(KEYS.items()):
        left = MARGIN + column * 0.55 * COLUMNS
        axes.text(left + GAP, MARGIN + 0.3, heading, size=11, weight="bold")
        for line, outcome in enumerate(kinds, start=1):
            look, top = LOOKS[outcome], MARGIN + line * LINE
            middle = top + LINE / 2
            _fill(axes, left, top, LINE, LINE, look)
            axes.text(left + LINE / 2, middle, look.sign, color=look.ink, ha="center", va="center")
            axes.text(left + 0.6, middle, outcome, size=11, va="center")


def _draw_tile(axes: "Axes", tile: Tile, notes: dict[str, str]) -> None:
    look, (kind, number) = LOOKS[tile.item.outcome], tile.item.name.split()
    _fill(axes, tile.left, tile.top, 1, TILE_HEIGHT, look)
    signs = look.sign + "".join(notes[remark] for remark in tile.item.remarks)
    for text, baseline in [(SHORT.get(kind, kind), 0.39), (f"{number}\u200a{signs}", 0.73)]:
        axes.text(tile.left + 0.5, tile.top + baseline, text, color=look.ink, size=10, ha="center")


def _fill(axes: "Axes", left: float, top: float, width: float, height: float, look: Look) -> None:
    across, down = [left + GAP, left + width - GAP], (top + GAP, top + height - GAP)
    axes.fill_between(across, *down, facecolor=look.fill, edgecolor=look.edge, linewidth=1.2)
