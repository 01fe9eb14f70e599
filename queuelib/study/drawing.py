"""What a figure shows, in a form that can be compared between machines, as its pixels cannot.

A drawing lists a figure's labels, limits and series. It travels inside the figure's PNG file.
"""

import json
from collections import Counter
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator
from PIL import Image
from PIL.PngImagePlugin import putchunk

from queuelib.arguments import Floats

Drawing = dict[str, list[float]]  # each element, in words, with the numbers that place it
Element = tuple[str, list[float]]

KEY = "Drawing"  # of the PNG file's text
HEADER_BYTES = 33  # of any PNG file
TOLERANCE = 0.002  # as a share of a panel's side: about one pixel
STRETCHES = 8  # a long series is summed up by the mean and the spread of so many parts of it


def describe(figure: Figure) -> Drawing:
    """List what a rendered figure shows. Positions are shares of a panel's width and height."""
    elements: list[Element] = [(f"text {text.get_text()!r}", []) for text in _shown(figure.texts)]
    for legend in _shown(figure.legends):
        elements += [(f"legend {text.get_text()!r}", []) for text in legend.get_texts()]
    for number, axes in enumerate(_shown(figure.axes), start=1):
        with np.errstate(all="ignore"):  # a point off a logarithmic axis has no position
            found = [*_frame(axes), *_series(axes)]
        elements += [(f"panel {number}, {words}", numbers) for words, numbers in found]
    drawing: Drawing = {}
    seen: Counter[str] = Counter()
    for words, numbers in elements:
        seen[words] += 1
        drawing[f"{words} #{seen[words]}"] = numbers
    return drawing


def render(figure: Figure, dots_per_inch: int) -> bytes:
    """Return a figure as a PNG file that holds its drawing."""
    plain = BytesIO()
    figure.savefig(plain, format="png", dpi=dots_per_inch, metadata={"Software": None})
    # Only now are the limits and the tick labels settled, so the text is put in afterwards.
    text = json.dumps(describe(figure), separators=(",", ":"))
    png = BytesIO()
    png.write(plain.getvalue()[:HEADER_BYTES])
    putchunk(png, b"tEXt", f"{KEY}\0{text}".encode())
    png.write(plain.getvalue()[HEADER_BYTES:])
    return png.getvalue()


def differences(first: bytes, second: bytes) -> list[str]:
    """Say how the second of two PNG files is drawn otherwise than the first."""
    old, new = _read(first), _read(second)
    if not (old and new):
        return ["the picture is blank, or does not say what it shows"]
    found = [f"this is missing: {words}" for words in old if words not in new]
    found += [f"this is new: {words}" for words in new if words not in old]
    moved = [words for words in old if words in new and _moved(words, old[words], new[words])]
    return found + [f"this moved: {words}" for words in moved]


def _read(png: bytes) -> Drawing:
    try:
        with Image.open(BytesIO(png)) as picture:
            darkest, lightest = picture.convert("L").getextrema()
            return json.loads(picture.info.get(KEY, "{}")) if darkest != lightest else {}
    except OSError:  # it is no picture at all
        return {}


def _moved(words: str, old: list[float], new: list[float]) -> bool:
    if len(old) != len(new):
        return True
    side = np.ptp(old) if words.endswith(" limits #1") else 1.0
    return not np.allclose(old, new, rtol=0, atol=TOLERANCE * side)


def _shown(artists: Any) -> list[Any]:
    return [each for each in artists if each.get_visible() and each.get_alpha() != 0]


def _frame(axes: Axes) -> Iterator[Element]:
    """Describe a panel's titles, axes, legend and notes."""
    for side in ("left", "center", "right"):
        if title := axes.get_title(side):
            yield f"title {title!r}", []
    for name, axis in [("x", axes.xaxis), ("y", axes.yaxis)]:
        limits = axis.get_view_interval()
        yield f"{axis.get_scale()} {name} limits", [float(f"{end:.9g}") for end in limits]
        yield f"{name} label {axis.get_label_text()!r}", []
        if isinstance(axis.get_major_locator(), FixedLocator) or axis.have_units():
            yield f"{name} ticks {[label.get_text() for label in axis.get_ticklabels()]}", []
    for legend in _shown(filter(None, [axes.get_legend()])):
        yield from ((f"legend {text.get_text()!r}", []) for text in legend.get_texts())
    yield from ((f"text {text.get_text()!r}", []) for text in _shown(axes.texts))


def _series(axes: Axes) -> Iterator[Element]:
    """Describe each line, set of points, area, bar and image of a panel."""
    to_panel = axes.transAxes.inverted()
    for artist in _shown([*axes.lines, *axes.collections, *axes.patches, *axes.images]):
        if isinstance(artist, AxesImage | QuadMesh):
            shades = np.ma.filled(artist.norm(np.ma.asarray(artist.get_array())), np.nan)
            yield "image", _summed_up(shades.reshape(-1, 1))
            continue
        kind, pixels = _kind_and_points(artist)
        label = str(artist.get_label())
        name = "" if label.startswith("_") else f" {label!r}"
        yield f"{kind}{name} in {_colour(artist)}", _summed_up(to_panel.transform(pixels))


def _kind_and_points(artist: Line2D | Collection | Patch) -> tuple[str, Floats]:
    if isinstance(artist, PathCollection):
        return "points", artist.get_offset_transform().transform(artist.get_offsets())
    if isinstance(artist, Collection):
        corners = [np.empty((0, 2)), *(path.vertices for path in artist.get_paths())]
        return "area or segments", artist.get_transform().transform(np.vstack(corners))
    points = artist.get_transform().transform(artist.get_path().vertices)
    if isinstance(artist, Patch):
        return "shape", points
    return f"line ({artist.get_linestyle()}, {artist.get_marker()})", points


def _colour(artist: Artist) -> str:
    for part in ("get_facecolor", "get_edgecolor", "get_color"):
        colours = to_rgba_array(getattr(artist, part)() if hasattr(artist, part) else "none")
        if len(colours) and colours[0][3]:
            return to_hex(colours[0])
    return "no colour"


def _summed_up(points: Any) -> list[float]:
    """Return a few points as they are, and many by their extremes and their stretches."""
    points = np.ma.filled(points, np.nan)
    points = np.clip(points[np.isfinite(points).all(axis=1)], -1, 2)  # far outside, none is seen
    if len(points) > 2 * STRETCHES + 2:
        stretches = np.array_split(points, STRETCHES)
        means = [stretch.mean(axis=0) for stretch in stretches]
        spreads = [stretch.std(axis=0) for stretch in stretches]
        points = np.array([points.min(axis=0), points.max(axis=0), *means, *spreads])
    return [round(float(value), 4) + 0.0 for value in points.flat]
