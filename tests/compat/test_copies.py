"""The notebooks that `queuelib copy` handed out still run unedited, and give the same numbers."""

import importlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from queuelib.compat import MOVED
from queuelib.locations import PACKAGE
from tests.compat import copies
from tests.compat.corrections import CHANGED_IN_COPIES
from tests.compat.releases import RELEASES

COPIES = [(release, name) for release in RELEASES for name in copies.names(release)]
# A copy's seed is fixed, so its simulations repeat. The pins have five digits.
EXACT, ROUNDING_ERROR = 5e-4, 1e-6


def pinned(release, name):
    pins = pd.read_csv(Path(__file__).with_name(f"numbers_{release}.csv"), keep_default_na=False)
    return pins[pins["notebook"] == name].set_index(["table", "column"])["value"].to_dict()


def problems(then, now, listed):
    """Name lost tables, numbers that moved more than is listed, and listed changes that did not."""
    lost = {table for table, _ in then} - {table for table, _ in now} - {"claims"}
    found, unused = [f"{table} is not saved" for table in sorted(lost)], list(listed)
    for (table, column), old in then.items():
        if table in lost or (table == "claims" and (table, column) not in now):
            continue  # claims may be reworded or dropped
        new, label = now.get((table, column), np.inf), f"{table}/{column}"
        if not abs(new - old) <= EXACT * old + ROUNDING_ERROR:
            change = next((each for each in listed if re.match(each.numbers, label)), None)
            unused = [each for each in unused if each is not change]
            if change is None or not abs(new - old) <= change.within * max(old, ROUNDING_ERROR):
                found.append(f"{label} was {old:.5g}, is {new:.5g}")
    return found + [f"{each.numbers} is listed as changed, but is not" for each in unused]


@pytest.mark.parametrize(("release", "name"), COPIES)
def test_a_copy_gives_its_numbers(release, name, tmp_path):
    copies.run(release, name, PACKAGE.parent, tmp_path)
    then = pinned(release, name)
    listed = [c for c in CHANGED_IN_COPIES if release in c.releases.split() and c.notebook == name]
    assert then
    found = problems(then, copies.numbers(tmp_path), listed)
    assert not found, "\n".join(found)


def test_a_wrong_number_a_lost_table_and_a_stale_excuse_are_noticed():
    then = pinned("3054412", "patterson/lake_erie")
    key = ("table_04", "reproduced")
    assert not problems(then, then, [])
    assert problems(then, then | {key: 1.002 * then[key]}, [])
    assert problems(then, {each: then[each] for each in then if each != key}, [])
    assert problems(then, then, CHANGED_IN_COPIES[:1])


def test_every_released_path_leads_somewhere():
    assert len(COPIES) >= 48
    for path, homes in MOVED.items():
        released = importlib.import_module(f"queuelib.{path}")
        for home in homes:
            importlib.import_module(f"queuelib.{home}")
        assert not hasattr(released, "no_such_name")


def test_a_module_of_a_renamed_package_needs_no_entry():
    from queuelib.rates.fit import fit_rates_from_counts

    assert "rates.fit" not in MOVED
    assert fit_rates_from_counts is importlib.import_module("queuelib").fit_rates_from_counts
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("queuelib.rates.no_such_module")


def test_a_released_path_into_the_toolkit_gives_the_same_module():
    from queuelib.estimators.rates import fit

    from queuelib.toolkit.estimators.rates import fit as moved

    assert fit is moved is importlib.import_module("queuelib.estimators.rates.fit")
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("queuelib.estimators.no_such_module")
