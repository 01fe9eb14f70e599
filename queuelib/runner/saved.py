"""Read a notebook without the values that a reader has saved in it. The file stays as it is."""

import ast
import re

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from queuelib.study.catalogue import Notebook


def without_saved_values(notebook: Notebook) -> tuple[NotebookNode, list[str]]:
    """Return the notebook at the project's setting, and the parameters that were set otherwise."""
    document, saved = jupytext.read(notebook.path), set()
    code = [cell for cell in document.cells if cell.cell_type == "code"]
    own = next((cell for cell in code if "parameters" in cell.metadata.get("tags", [])), None)
    if own is None:
        document.cells.insert(1, own := new_code_cell(metadata={"tags": ["parameters"]}))
    for line in _statements(own.source) ^ _statements(notebook.parameters_cell):
        saved.add(_first_word(line))
    own.source = notebook.parameters_cell
    for cell in code:
        if cell is not own:
            saved |= _drop_assignments(cell, notebook)
    return document, [name for name in notebook.parameters if name in saved]


def _statements(source: str) -> set[str]:
    """Split the parameters cell by lines, since a reader may have left it half typed."""
    return {line.partition("  #")[0] for line in source.splitlines()}


def _first_word(text: str) -> str:
    return re.split(r"\W", text)[0]


def _drop_assignments(cell: NotebookNode, notebook: Notebook) -> set[str]:
    """Blank the lines of `cell` that assign to a parameter, and return those parameters."""
    try:
        statements = ast.parse(cell.source).body
    except SyntaxError:  # IPython's own syntax, or a mistake that running the cell will report
        return set()
    lines, dropped = cell.source.split("\n"), set()
    for node in statements:
        assigns = isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign)
        if assigns and (name := _first_word(ast.unparse(node))) in notebook.parameters:
            dropped.add(name)
            for row in range(node.lineno - 1, node.end_lineno or node.lineno):
                lines[row] = ""
    cell.source = "\n".join(lines)
    return dropped
