"""Marks the quick tests, and gives nbval our comparison of numbers and figures."""

from functools import partial

from nbval.plugin import IPyNbCell

from tests.notebooks.outputs import compare_outputs

# These need no Jupyter kernel and little compiling. `./test.sh --quick` runs them.
QUICK = (
    "tests/notebooks/test_stored.py",
    "tests/papers/fendick_2011/",
    "tests/papers/fendick_2013/test_laws.py",
    "tests/papers/fendick_2013/test_net_input.py",
    "tests/papers/nelgabatz/test_latest_arrival.py",
    "tests/papers/patterson/",
    "tests/project/test_cli.py",
    "tests/project/test_layout.py",
    "tests/project/test_pins.py",
    "tests/project/test_starts.py",
    "tests/project/test_version.py",
    "tests/runner/test_compare.py",
    "tests/runner/test_outcomes.py",
    "tests/study/",
    "tests/toolkit/reading/",
)


def pytest_itemcollected(item):
    if item.nodeid.startswith(QUICK):
        item.add_marker("quick")
    if isinstance(item, IPyNbCell):
        item.compare_outputs = partial(compare_outputs, item)
