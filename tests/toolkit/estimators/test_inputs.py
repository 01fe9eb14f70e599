import numpy as np
import pandas as pd
import pytest

from queuelib.arguments import as_scalar
from queuelib.summary import Summary
from queuelib.toolkit.estimators.covariates import read_covariates
from queuelib.toolkit.estimators.inputs import as_numbers, as_times

DAYS = pd.date_range("2024-01-01", periods=3)


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        ("ten", "'ten' is not a number"),
        (np.inf, "inf is not finite"),
        (np.nan, "nan is a missing value"),
        (-1, "-1 is negative"),
        (0.5, "0.5 is not a whole number"),
    ],
)
def test_a_bad_number_is_named_with_its_column_and_row(value, problem):
    column = pd.Series([1, value, 3], DAYS, name="beds")
    with pytest.raises(ValueError, match=rf"counts \(column 'beds'\), row 2024-01-02: {problem}"):
        as_numbers(column, "counts", nonnegative=True, whole=True)


def test_numbers_are_copied():
    values = np.ones(3)
    assert not np.shares_memory(as_numbers(values, "x"), values)


def test_too_many_rows_are_refused_before_they_are_copied():
    with pytest.raises(ValueError, match="over the limit"):
        as_numbers(np.broadcast_to(1.0, 10**12), "x")


def test_times_in_different_zones_are_put_on_one_clock():
    times = [pd.Timestamp("2024-03-31 01:30+01:00"), pd.Timestamp("2024-03-31 03:30+02:00")]
    assert as_times(times, "t").diff()[1] == pd.Timedelta(hours=1)
    with pytest.raises(ValueError, match="row 2.*no time zone"):
        as_times([*times, DAYS[0]], "t")


def test_categories_become_indicators():
    design, coding = read_covariates({"ward": list("abcab"), "age": [1, 5, 2, 8, 3]}, "x", rows=5)
    assert dict(zip(coding.columns, design.T.tolist(), strict=True)) == {
        "ward[b]": [0, 1, 0, 0, 1],
        "ward[c]": [0, 0, 1, 0, 0],
        "age": [1, 5, 2, 8, 3],
    }


@pytest.mark.parametrize(
    ("second", "problem"),
    [
        ([3e9, 5e9, 9e9, 17e9, 19e9], "collinear"),
        ([2] * 5, "constant"),
        ([1, 2, "x", 4, 0], "row 2: 'x' is not a number"),
    ],
)
def test_a_useless_covariate_is_named(second, problem):
    with pytest.raises(ValueError, match=f"column 'b'.*{problem}"):
        read_covariates({"a": [1, 2, 4, 8, 9], "b": second}, "x", rows=5)


@pytest.mark.parametrize("value", [0, 1.5, np.nan, np.inf, True, "2", None])
def test_an_impossible_parameter_gets_its_bounds(value):
    with pytest.raises(ValueError, match="memory is .*: give a whole number at least 1"):
        as_scalar(value, "memory", at_least=1, whole=True)


def test_a_summary_shows_markup_as_text():
    html = Summary("<b>", {"<b>": "<b>"}, pd.DataFrame({"<b>": ["<b>"]}), ["<b>"])._repr_html_()
    assert html.count("&lt;b&gt;") == 6
