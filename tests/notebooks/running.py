"""Run and save notebooks as a reader does, without a browser."""

import contextlib
import io
from unittest import mock

import jupytext
import matplotlib.pyplot as plt
from ipykernel.kernelspec import get_kernel_dict
from nbformat.sign import NotebookNotary

from queuelib.study import Study, catalogue


def code_cells(name):
    cells = jupytext.read(catalogue.find(name).path).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def run(name, *, until="", **parameters):
    """Execute the cells up to the first that contains `until`, and return their variables.

    This needs no kernel. Figures are built, but not rendered. Their captions are in `captions`.
    """
    names = {"captions": []}

    def close(study, figure, name, caption):
        names["captions"].append(caption)
        plt.close(figure)

    with mock.patch.object(Study, "figure", close), contextlib.redirect_stdout(io.StringIO()):
        for number, cell in enumerate(code_cells(name), start=1):
            exec(compile(cell.source, f"{name}, cell {number}", "exec"), names)
            if "parameters" in cell.metadata.get("tags", []):
                names |= {"jobs": 1} | parameters
            if until and until in cell.source:
                break
    return names


def save_in_jupyter(path, edit=lambda cells: None):
    """Open a notebook, edit it and save both of its files, as JupyterLab's server does."""
    manager = jupytext.TextFileContentsManager(root_dir=str(path.parent))
    manager.notary = NotebookNotary(db_file=":memory:", secret=b"test")
    model = manager.get(path.name)
    document = model["content"]
    document.metadata.kernelspec.display_name = get_kernel_dict()["display_name"]
    edit(document.cells)
    manager.save(model, path.name)
