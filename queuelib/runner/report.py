"""One executed notebook as one HTML file, which needs no network and runs no script."""

import re
from html import escape
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from queuelib.runner.scorecard import TEMPLATES

PARAMETERS = {
    "parameters": "the default parameters",
    "injected-parameters": "the parameters of this run",
}


def notebook_page(document: NotebookNode, title: str) -> str:
    """Show a whole notebook, with its set-up, scoring and plotting folded."""
    parts = []
    for cell in document.cells:
        parts += [_code(cell), _content(cell)] if cell.cell_type == "code" else [_content(cell)]
    return _page(title, parts)


def answer_page(document: NotebookNode, title: str) -> str:
    """Show someone who brought a file the answer and its picture first, and no code or guide."""
    opening, *cells = [cell for cell in document.cells if "guide" not in _tags(cell)]
    heading, _, method = opening.source.partition("\n")
    first = [cell for tag in ("answer", "picture") for cell in cells if tag in _tags(cell)]
    given = [_code(cell) for cell in cells if "injected-parameters" in _tags(cell)]
    rest = [cell for cell in cells if cell not in first]
    if rest[-1].cell_type == "markdown" and "\n" not in rest[-1].source.strip():
        rest.pop()  # the bare heading that the answer stood under
    parts = [_prose(heading), *map(_content, first), _prose(f"## The method\n{method}")]
    return _page(title, [*parts, *map(_content, rest), *given])


def _page(title: str, parts: list[str]) -> str:
    colours = HtmlFormatter().get_style_defs(".highlight")
    return TEMPLATES.get_template("page.html.j2").render(title=title, parts=parts, colours=colours)


def _tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def _code(cell: NotebookNode) -> str:
    code = str(highlight(cell.source, PythonLexer(), HtmlFormatter()))
    if what := folded(cell):
        return f"<details><summary>Show {what}</summary>{code}</details>"
    return code


def folded(cell: NotebookNode) -> str:
    """Say what a code cell holds if it is to be folded away, and nothing otherwise."""
    labels = PARAMETERS | {"hide-input": "the code"}
    return next((label for tag, label in labels.items() if tag in _tags(cell)), "")


def _content(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return _prose(cell.source)
    return "".join(f'<div class="output">{_output(each)}</div>' for each in cell.get("outputs", []))


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = escape(output.metadata.get("image/png", {}).get("alt", ""))
        return f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{alt}">'
    if "text/html" in data:
        return str(data["text/html"])
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def _equation(latex: str, options: dict[str, Any]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


def _prose(source: str) -> str:
    """Render Markdown with MathML, keeping only the links that lead somewhere from a lone file."""
    markdown = MarkdownIt().enable("table")
    markdown.use(dollarmath_plugin, double_inline=True, renderer=_equation)
    return re.sub(r'(?s)<a href="(?!https?:)[^>]*>(.*?)</a>', r"\1", markdown.render(source))
