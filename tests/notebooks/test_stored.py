"""What nbval cannot see: that each reference is executed, and agrees with its source."""

import ast
import re
import shutil
from pathlib import Path

import jupytext
import nbformat
import papermill
import pytest
from papermill.iorw import read_yaml_file

from queuelib.locations import PARAMETER_FILES
from queuelib.study import catalogue
from queuelib.study.setting import names_used
from tests.notebooks.running import code_cells, save_in_jupyter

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


def test_plain_papermill_sees_every_parameter_with_its_type(notebook):
    seen = papermill.inspect_notebook(str(notebook.path.with_suffix(".ipynb")))
    assert {name: (each["inferred_type_name"], each["help"]) for name, each in seen.items()} == {
        name: (parameter.kind, parameter.help) for name, parameter in notebook.parameters.items()
    }
    assert all(parameter.help for parameter in notebook.parameters.values())
    assert (notebook.defaults["seed"], notebook.defaults["output_dir"]) == (0, None)


def test_papermill_reads_the_settings_files_and_the_notebook_agrees(notebook):
    paper, quick = (
        read_yaml_file(str(PARAMETER_FILES / f"{notebook.name}.{name}.yaml"))
        for name in ("paper", "quick")
    )
    assert paper == notebook.defaults
    assert {key: notebook.check(key, value) for key, value in quick.items()} == quick
    assert code_cells(notebook.name)[0].source == notebook.parameters_cell


def test_opening_and_saving_changes_neither_file(notebook, tmp_path):
    pair = [notebook.path, notebook.path.with_suffix(".ipynb")]
    for path in reversed(pair):
        shutil.copy(path, tmp_path)
    save_in_jupyter(tmp_path / pair[1].name)
    assert [(tmp_path / path.name).read_text("utf-8") for path in pair] == [
        path.read_text("utf-8") for path in pair
    ]


def test_jupyterlab_folds_what_the_book_folds(notebook):
    for cell in reference(notebook).cells:
        folded = "hide-input" in cell.metadata.get("tags", [])
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == folded
        assert not folded or re.match(r"# [A-Z].*\.\n", cell.source), "its first line is its label"


def test_what_a_reader_sees_is_documented_and_public(notebook):
    nodes = list(ast.walk(ast.parse(notebook.path.read_text("utf-8"))))
    used = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    used += [node.name for node in nodes if isinstance(node, ast.alias)]
    assert not [name for name in used if re.match("_[a-z]", name)]
    shown = [cell for cell in code_cells(notebook.name) if "jupyter" not in cell.metadata]
    statements = [node for cell in shown for node in ast.parse(cell.source).body]
    functions = [node for node in statements if isinstance(node, ast.FunctionDef)]
    assert not [function.name for function in functions if not ast.get_docstring(function)]


def test_a_variable_that_cells_share_is_made_once_and_before_its_use(notebook):
    """So rerunning a cell gives the same result in any order, and Run All clears every doubt."""
    cells = [names_used(cell.source) for cell in code_cells(notebook.name)]
    for position, (read, _) in enumerate(cells):
        for name in read | notebook.parameters.keys():
            makers = [each for each, (_, written) in enumerate(cells) if name in written]
            assert len(makers) <= 1, name
            assert name not in read or all(maker < position for maker in makers), name


def test_the_article_comes_first(notebook):
    opening, *rest = [c.source for c in reference(notebook).cells if c.cell_type == "markdown"]
    headings = re.findall(r"(?m)^## (.*)", "\n".join(rest))
    assert "What to conclude" in headings
    for name, value in notebook.setting("quick").items():
        assert f"`{name} = {value}`" in opening
    if notebook.replicates:
        assert headings[-3:] == ["What to conclude", "Try this", "How this was checked"]
        assert re.search(r"\*\*The paper:\*\* .*\*.+\*.* It takes about", " ".join(opening.split()))
