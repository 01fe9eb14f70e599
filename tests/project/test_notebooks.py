"""What nbval cannot see: that each reference is executed, and agrees with its source."""

import ast
import re
from pathlib import Path

import jupytext
import nbformat
import papermill
import pytest

from queuelib.study import catalogue
from queuelib.study.claims import load_claims

pytestmark = pytest.mark.parametrize("notebook", catalogue.select([]), ids=lambda each: each.name)


def reference(notebook):
    return nbformat.read(notebook.path.with_suffix(".ipynb"), as_version=4)


def test_the_pair_agrees(notebook):
    def contents(document):
        return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in document.cells]

    assert contents(reference(notebook)) == contents(jupytext.read(notebook.path))
    assert reference(notebook).metadata.jupytext.formats == "ipynb,py:percent"


def test_the_reference_is_executed_in_order_and_clean(notebook):
    cells = [cell for cell in reference(notebook).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    texts = [o.get("text") or o.data.get("text/plain", "") for o in outputs]
    assert not [text for text in texts if str(Path.home()) + "/" in text or " at 0x" in text]


def test_plain_papermill_sees_every_parameter(notebook):
    seen = papermill.inspect_notebook(str(notebook.path.with_suffix(".ipynb")))
    assert list(seen) == list(notebook.parameters)
    assert all(parameter.help for parameter in notebook.parameters.values())
    assert (notebook.defaults["seed"], notebook.defaults["output_dir"]) == (0, None)


def test_the_defaults_are_the_papers_setting(notebook):
    free = ("seed", *catalogue.PLUMBING)
    model = {k: v for k, v in notebook.defaults.items() if k not in free and v is not None}
    assert notebook.setting("paper") == (model if load_claims(notebook.name) else {})
    for key, value in notebook.setting("quick").items():
        assert notebook.check(key, value) == value


def test_it_uses_no_private_name_and_ends_with_a_conclusion(notebook):
    nodes = list(ast.walk(ast.parse(notebook.path.read_text("utf-8"))))
    used = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    used += [node.name for node in nodes if isinstance(node, ast.alias)]
    assert not [name for name in used if re.match("_[a-z]", name)]
    prose = [cell.source for cell in reference(notebook).cells if cell.cell_type == "markdown"]
    assert prose[-1].startswith("## What to conclude")
