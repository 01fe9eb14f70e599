"""On ordinary files, today's answers are those of every release, or listed corrections of them."""

import os
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest

from queuelib.locations import PACKAGE
from tests.compat import asking, ordinary
from tests.compat.corrections import CORRECTIONS
from tests.compat.releases import RELEASES

# The pins have five digits, and a search may stop a little elsewhere on another processor.
EXACT = 5e-4
# Lost demand is drawn at random, and the draws are no part of the promise. Over ten seeds, its
# estimate has a standard deviation of at most 1% of the interval's width, and a limit 4.4%.
# These shares of the width are four standard deviations of the difference between two seeds.
DRAWN = np.array([0.06, 0.25, 0.25])
# A corrected answer may miss the truth by twice what its 95% limit allows: four standard errors.
STRETCH = 2


def read_pins():
    pins = defaultdict(dict)
    for release in RELEASES:
        table = pd.read_csv(Path(__file__).with_name(f"answers_{release}.csv"))
        for case, route, quantity, *values in table.itertuples(index=False):
            pins[release, case, route][quantity] = np.array(values)
    return dict(pins)


PINS = read_pins()
CORRECTED = [
    pytest.param(*key, correction, id="-".join(key))
    for correction in CORRECTIONS
    for key in correction.covers()
]


@cache
def today(case, route, **parameters):
    with TemporaryDirectory() as folder:
        return asking.ask(case, route, Path(folder), **parameters)


def moved(case, pinned, found):
    """Name each pinned number that `found` lacks or contradicts, by its quantity and column."""
    drawn = ordinary.CASES[case].notebook == "censored_demand"
    differences = {}
    for quantity, then in pinned.items():
        # A release that spoke of periods did not know their unit.
        label = re.escape(quantity).replace("period", r"\w+")
        now = next((row for name, row in found.items() if re.fullmatch(label, name)), [np.nan] * 3)
        allowed = DRAWN * (then[2] - then[1]) if drawn else EXACT * abs(then)
        for column, old, new, slack in zip(asking.LIMITS, then, now, allowed, strict=True):
            if not abs(new - old) <= slack:
                differences[quantity, column] = f"was {old:.5g}, is {new:.5g}"
    return differences


def excuses(correction, quantity, column):
    held = correction.only_limits and column == "estimate"
    return quantity.startswith(correction.quantity) and not held


@pytest.mark.parametrize(("release", "case", "route"), PINS)
def test_an_answer_is_the_releases_unless_it_was_corrected(release, case, route):
    listed = [each for each in CORRECTIONS if (release, case, route) in each.covers()]
    differences = moved(case, PINS[release, case, route], today(case, route))
    unlisted = {
        number: change
        for number, change in differences.items()
        if not any(excuses(correction, *number) for correction in listed)
    }
    assert not unlisted, f"{unlisted}; today's quantities are {list(today(case, route))}"


@pytest.mark.parametrize(("release", "case", "route", "correction"), CORRECTED)
def test_a_listed_correction_is_a_difference(release, case, route, correction):
    differences = moved(case, PINS[release, case, route], today(case, route))
    assert any(excuses(correction, *number) for number in differences), correction.reason


@pytest.mark.parametrize(("release", "case", "route", "correction"), CORRECTED)
def test_a_corrected_answer_agrees_with_the_truth(release, case, route, correction):
    truths = ordinary.generate(case)[1]
    found = today(case, route)
    corrected = [quantity for quantity in found if quantity.startswith(correction.quantity)]
    assert corrected
    for quantity in corrected:
        estimate, *limits = found[quantity]
        low, high = estimate + STRETCH * (np.array(limits) - estimate)
        assert low <= truths[quantity.split()[0]] <= high, (quantity, found[quantity])


@pytest.mark.parametrize(
    ("release", "case", "route", "correction"),
    [each for each in CORRECTED if each.values[-1].way_back],
)
def test_the_way_back_gives_the_releases_answer(release, case, route, correction):
    assert not moved(case, PINS[release, case, route], today(case, route, **correction.way_back))


@pytest.mark.parametrize("case", ["spells_numbered", "surveys_few"])
def test_the_real_command_answers_as_the_cells_do(case, tmp_path):
    notebook, parameters = ordinary.CASES[case].notebook, ordinary.CASES[case].parameters
    main = "import sys, queuelib.runner.cli; sys.exit(queuelib.runner.cli.main())"
    words = [sys.executable, "-c", main, "run", f"your_data/{notebook}", "--out", "out"]
    for name, value in (parameters | {"data": ordinary.write(case, tmp_path)}).items():
        words += ["-p", name, str(value)]
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = asking.main_rows(notebook, tmp_path / "out")
    assert found == {name: pytest.approx(row) for name, row in today(case, "command").items()}


def test_every_case_is_pinned_by_every_route():
    asked = {(case, route) for case in ordinary.CASES for route in asking.routes(case)}
    assert {(case, route) for _, case, route in PINS} == asked


@pytest.mark.parametrize(("case", "factor"), [("census_dated", 1.002), ("stock_gaps", 1.1)])
def test_a_wrong_number_or_a_missing_one_is_noticed(case, factor):
    pinned = PINS["640de1a", case, "command"]
    assert not moved(case, pinned, pinned)
    assert moved(case, pinned, {name: factor * row for name, row in pinned.items()})
    assert moved(case, pinned, {})
