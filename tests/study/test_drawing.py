"""A drawing ignores how a figure is rendered, and notices any change in what it shows."""

from io import BytesIO

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from queuelib.study import drawing

X = np.linspace(0, 10, 500)


def picture(change=lambda axes: None, noise=0.0, dots=40):
    figure = Figure()
    axes = figure.subplots()
    axes.plot(X, np.sin(X) + noise, label="estimate")
    axes.plot(X, np.cos(X))
    axes.fill_between(X, -0.2 + noise, 0.2)
    axes.scatter([1, 2], [0.5, 0.6])
    axes.bar([3], [0.4])
    axes.set(title="A title", xlabel="day")
    axes.legend()
    change(axes)
    return drawing.render(figure, dots)


def test_rounding_and_resolution_make_no_difference():
    assert not drawing.differences(picture(), picture(noise=1e-6, dots=55))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda axes: axes.lines[0].remove(), "missing: panel 1, line (-, None) 'estimate'"),
        (lambda axes: axes.lines[1].remove(), "missing: panel 1, line"),
        (lambda axes: axes.lines[1].set_visible(False), "missing: panel 1, line"),
        (lambda axes: axes.lines[1].set_ydata(np.nan * X), "moved: panel 1, line"),
        (lambda axes: axes.lines[1].set_ydata(0.97 * np.cos(X)), "moved: panel 1, line"),
        (lambda axes: axes.lines[0].set_ydata(np.sin(X)[::-1]), "moved: panel 1, line"),
        (lambda axes: axes.collections[0].remove(), "missing: panel 1, area"),
        (lambda axes: axes.collections[1].set_offsets([[1, 0.5]]), "moved: panel 1, points"),
        (lambda axes: axes.patches[0].set_height(0.45), "moved: panel 1, shape"),
        (lambda axes: axes.set_xlabel("week"), "missing: panel 1, x label 'day'"),
        (lambda axes: axes.set_title(""), "missing: panel 1, title"),
        (lambda axes: axes.get_legend().remove(), "missing: panel 1, legend"),
        (lambda axes: axes.set_ylim(-2, 2), "moved: panel 1, linear y limits"),
        (lambda axes: axes.remove(), "blank"),
    ],
)
def test_a_change_is_named(change, named):
    assert named in " ".join(drawing.differences(picture(), picture(change)))


def test_blank_pixels_do_not_pass_on_their_description():
    text = PngInfo()
    text.add_text(drawing.KEY, Image.open(BytesIO(picture())).info[drawing.KEY])
    blank = BytesIO()
    Image.new("RGB", (9, 9), "white").save(blank, "png", pnginfo=text)
    assert drawing.differences(picture(), blank.getvalue())
    assert drawing.differences(picture(), b"no picture")
