"""Makes nbval compare numbers within their tolerances, and figures by what they show."""

from functools import partial

from nbval.plugin import IPyNbCell

from tests.notebooks.outputs import compare_outputs


def pytest_collection_modifyitems(items):
    for cell in items:
        if isinstance(cell, IPyNbCell):
            cell.compare_outputs = partial(compare_outputs, cell)
