"""nbval, as this project sets it up, passes rounding and fails on anything that a reader sees."""

import shutil
import subprocess
import sys

import nbformat
from nbclient import NotebookClient

from queuelib.locations import ROOT

DRAW = """from IPython.display import Image
from matplotlib.figure import Figure

from queuelib.study import drawing

figure = Figure()
axes = figure.subplots()
axes.plot([0, 1], [0, 1.0])
axes.plot([0, 1], [1, 0])
Image(drawing.render(figure, 30))"""
SAY = 'print("The total is", 782.6)'
# A cell that made a stored output, an edit of it, and whether that edit should pass.
CASES = [
    (SAY, ("782.6", "782.7"), "PASSED"),
    (SAY, ("782.6", "790.4"), "FAILED"),
    (SAY, ("total", "mean"), "FAILED"),
    (DRAW, ("1.0", "1.00001"), "PASSED"),
    (DRAW, ("axes.plot([0, 1], [1, 0])", ""), "FAILED"),
    (DRAW, ("Image(drawing", "figure.clear()\nImage(drawing"), "FAILED"),
]


def test_only_rounding_passes(tmp_path):
    cells = [nbformat.v4.new_code_cell(source) for source, _, _ in CASES]
    document = NotebookClient(nbformat.v4.new_notebook(cells=cells)).execute()
    for cell, (_, edit, _) in zip(document.cells, CASES, strict=True):
        cell.source = cell.source.replace(*edit)
    nbformat.write(document, tmp_path / "edited.ipynb")
    shutil.copy(ROOT / "conftest.py", tmp_path)
    options = ["-v", "--nbval", "--nbval-current-env", "-o", f"pythonpath='{ROOT}'"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True
    )
    for number, (_, _, outcome) in enumerate(CASES):
        assert f"Cell {number} {outcome}" in done.stdout, done.stdout
    assert "this is missing: panel 1, line" in done.stdout
