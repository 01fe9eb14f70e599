"""The single file that `queuelib run` writes, and the overview."""

import re
from io import BytesIO

import matplotlib
import pytest
from matplotlib.image import imread
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from queuelib.runner import outcomes, overview, report
from queuelib.study.catalogue import PAPERS


def code(source, tag, **data):
    outputs = [new_output("display_data", {k.replace("_", "/"): v}) for k, v in data.items()]
    return new_code_cell(source, outputs=outputs, metadata={"tags": [tag]})


DOCUMENT = new_notebook(
    cells=[
        new_markdown_cell(
            "# TITLE\n\nMODEL $\\mu$, [a page](a.ipynb) and [a site](https://a.example)"
        ),
        new_markdown_cell("GUIDE", metadata={"tags": ["guide"]}),
        code("DEFAULTS = 1", "parameters"),
        code("GIVEN = '<i>$1 $2'", "injected-parameters"),
        code("SOURCE", "plain", text_plain="READ <i>$1 $2"),
        code("draw()", "picture", image_png="PICTURE"),
        new_markdown_cell("## HEADING"),
        code("conclude()", "answer", text_html="<p>ANSWER</p>"),
    ]
)


def words(page):
    return " ".join(re.findall(r"\b[A-Z]{4,}\b", page.partition("<body>")[2]))


def test_a_users_report_opens_with_the_answer_and_its_picture():
    assert words(report.answer_page(DOCUMENT, "")) == "TITLE ANSWER PICTURE MODEL READ GIVEN"


def test_any_other_notebook_is_shown_whole():
    page = report.notebook_page(DOCUMENT, "")
    assert words(page) == "TITLE MODEL GUIDE DEFAULTS GIVEN SOURCE READ PICTURE HEADING ANSWER"
    assert page.count("<details>") == 2


@pytest.mark.parametrize("render", [report.answer_page, report.notebook_page])
def test_a_page_stands_alone_and_keeps_text_as_text(render):
    page = render(DOCUMENT, "<i>")
    assert re.findall(r'(?:href|src)="(\w+)', page) in (["https", "data"], ["data", "https"])
    assert (page.count("<math"), page.count("&lt;i&gt;$1 $2"), page.count("<i>")) == (1, 2, 0)


def test_each_tile_has_the_colour_of_its_outcome_whatever_the_users_style():
    kinds = outcomes.OUTCOMES
    found = [
        outcomes.Item(paper, f"Table {number + 1}", "", [], kinds[number % len(kinds)], [], "", {})
        for paper, count in zip(PAPERS, [15, 34, 4, 4, 7], strict=True)
        for number in range(count)
    ]
    png = overview.as_png(found)
    with matplotlib.rc_context({"font.size": 30, "savefig.transparent": True}):
        assert overview.as_png(found) == png
    pixels, (tiles, width, _) = imread(BytesIO(png)), overview.lay_out(found)
    scale = pixels.shape[1] / width
    assert [tile.item for tile in tiles] == found
    for item, left, top in tiles:
        corner = pixels[int((top + 0.1) * scale), int((left + 0.1) * scale)]
        assert matplotlib.colors.to_hex(corner) == matplotlib.colors.to_hex(
            overview.LOOKS[item.outcome].fill
        )
