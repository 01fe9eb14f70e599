"""Whatever a reader sets, a paper's notebook completes, or says at once what is allowed."""

import zlib

import numpy as np
import pytest

from queuelib import InputError
from queuelib.study import catalogue
from tests.notebooks.running import run

NOTEBOOKS = catalogue.select(list(catalogue.PAPERS))
# Smaller still than the quick settings.
TINY = {"repeats": 3, "replications": 2, "resamples": 5, "rounds": 10, "steps": 20, "n": 500}
TEXTS = {
    "first_month": ["2003-07", "2008-07", "2012-01", "May"],
    "last_month": ["2006-12", "2018-11", "2030-01"],
    "dayfirst": [True],
}


def small(notebook):
    tiny = {name: value for name, value in TINY.items() if name in notebook.parameters}
    return notebook.setting("quick") | tiny


def moves(name, value):
    """List some plausible values for a parameter, and some careless ones."""
    if isinstance(value, list):
        whole = all(isinstance(item, int) for item in value)
        halved = [item // 2 if whole else item / 2 for item in value]
        doubled, longer = [2 * item for item in value], [*value, value[-1] + 7]
        return [halved, doubled, value[1:], value[::2], longer, value[::-1], []]
    if isinstance(value, float):
        return [value / 10, value / 2, 2 * value, 10 * value, -value, 0]
    if isinstance(value, int):
        return [value // 4, value + 1, 2 * value + 1, 1, 0, -1]
    return TEXTS.get(name, ["no such file.csv"])


def refusal(name, parameters):
    """Return what the set-up cell says against these parameters, if anything."""
    try:
        run(name, until="study = Study(", **parameters)
    except InputError as error:
        return str(error)
    return ""


def cases(per_parameter):
    for notebook in NOTEBOOKS:
        for name, value in (notebook.defaults | small(notebook)).items():
            if name not in catalogue.PLUMBING:
                rng = np.random.default_rng(zlib.crc32(f"{notebook.name} {name}".encode()))
                values = moves(name, value)
                for position in rng.permutation(len(values))[:per_parameter]:
                    label = f"{notebook.name}-{name}={values[position]}"
                    yield pytest.param(notebook, {name: values[position]}, id=label)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(("notebook", "change"), list(cases(per_parameter=2)))
def test_a_value_runs_or_is_refused_before_any_work(notebook, change):
    given = small(notebook) | change
    if reason := refusal(notebook.name, given):
        assert ": give " in reason or "change first_month or last_month" in reason
        assert any(name in reason for name in change)
    else:
        assert run(notebook.name, **given)["captions"]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("patterson/lake_erie", {"knots": [126, 189]}),
        ("patterson/lake_erie", {"knots": [120, 140, 150, 155, 160, 165, 170, 180, 190]}),
        ("fendick_2013/job_openings", {"first_month": "2005-01", "steps": 500}),
        ("fendick_2013/dm_algorithm", {"rho": -0.5, "repeats": 10}),
        ("fendick_2013/dm_algorithm", {"rho": -3.0}),
        ("fendick_2013/graduated_boundaries", {"rho": -3.0}),
        *[
            (f"fendick_2013/{name}", change)
            for name in ("simulation", "net_input_estimation", "dm_algorithm")
            for change in ({"memory": 12, "tau": 0.08}, {"theta": 0.3, "tau": 0.07})
        ],
    ],
    ids=str,
)
def test_a_sensible_value_runs(name, change):
    assert run(name, **small(catalogue.find(name)) | change)["captions"]
