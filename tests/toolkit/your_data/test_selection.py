"""Which rows `where` keeps, and when a file plainly holds several series."""

import numpy as np
import pandas as pd
import pytest

from queuelib.toolkit.reading import Options, open_table
from queuelib.toolkit.your_data import selection
from queuelib.toolkit.your_data.method import Plan

DAYS = pd.date_range("2024-01-01", periods=30).strftime("%Y-%m-%d")


@pytest.fixture
def table(tmp_path):
    def write(**columns):
        frame = pd.DataFrame(index=pd.MultiIndex.from_product(columns.values(), names=columns))
        frame["count"], frame["noise"] = np.random.default_rng(0).poisson(30, (2, len(frame)))
        frame.to_csv(tmp_path / "file.csv")
        return open_table(tmp_path / "file.csv", Options())

    return write


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("ward=A", 60),
        (" Ward = a ,year=2023", 30),
        ("ward=A,ward=NA", 120),
        ("ward=B, east", 60),
        ("ward==1+1", 60),
    ],
)
def test_where_matches_text(table, where, rows):
    whole = table(ward=["A", "NA", "B, east", "=1+1"], year=[2023, 2024], date=DAYS)
    assert len(selection.keep_rows(whole, where).cells) == rows


@pytest.mark.parametrize(
    ("where", "message"),
    [("ward", "write it as ward=A"), ("wing=A", "no column 'wing'"), ("ward=C", "one of 'A'")],
)
def test_a_mistake_in_where_is_named(table, where, message):
    with pytest.raises(ValueError, match=message):
        selection.keep_rows(table(ward=["A", "B"], date=DAYS), where)


@pytest.mark.parametrize(
    ("columns", "by"),
    [
        ({"ward": ["A", "B"]}, "ward"),
        ({"k": [1, 2, 3]}, "k"),
        ({"year": [1990, 1991], "stream": ["x", "y", "z"]}, "stream,year"),
        ({"site_code": range(20), "product_code": ["p", "q"]}, "product_code,site_code"),
    ],
)
def test_several_series_are_refused_with_the_option_to_use(table, columns, by):
    whole, plan = table(**columns, date=DAYS), Plan(None, ["date"], ["count"])
    with pytest.raises(ValueError, match=f"-p by {by}, or .* -p where "):
        selection.refuse_several(whole, plan, [])
    series = selection.split(whole, by.split(","))
    assert [len(part.cells) for part in series.values()] == [30] * (len(whole.cells) // 30)
    for part in series.values():
        selection.refuse_several(part, plan, by.split(","))


def test_rows_whose_times_never_repeat_are_one_series_whatever_a_column_is_called(table):
    rows = table(date=DAYS)
    rows.cells["ward"] = ["A", "B"] * (len(DAYS) // 2) + ["A"] * (len(DAYS) % 2)
    assert selection.refuse_several(rows, Plan(None, ["date"], ["count"]), []) is None


def test_a_measurement_or_a_covariate_is_no_name_of_a_series(table):
    twice = table(date=[*DAYS, *DAYS])
    assert selection.refuse_several(twice, Plan(None, ["date"], ["count"]), []) is None
    wards = table(ward=["A", "B"], n=range(9))
    assert selection.refuse_several(wards, Plan(None, [], ["count", "ward"]), []) is None


def test_series_come_in_natural_order(table):
    series = selection.split(table(ward=["w10", "w2", "w1"], date=DAYS), ["ward"])
    assert list(series) == [("w1",), ("w2",), ("w10",)]
