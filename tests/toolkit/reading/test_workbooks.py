"""What only a workbook has: formulas, hidden rows, and times stored as parts of a day."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from queuelib import read_table
from queuelib.toolkit.reading import Options, choose, columns, open_table
from queuelib.toolkit.reading.periods import periods_of_rows

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def saved(tmp_path):
    """Save rows, and then store in place of the number 777 what openpyxl would not write."""

    def save(rows, stored="", formats=None, hidden=()):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for column, form in (formats or {}).items():
            for cell in book.active[column][1:]:
                cell.number_format = form
        for row in hidden:
            book.active.row_dimensions[row].hidden = True
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "t.xlsx", "w") as edited,
        ):
            for name in plain.namelist():
                edited.writestr(
                    name, plain.read(name).replace(b't="n"><v>777</v>', stored.encode())
                )
        return tmp_path / "t.xlsx"

    return save


def test_a_formula_that_gives_empty_text_is_an_empty_cell(saved):
    path = saved([["day", "n"], [1, 5], [2, 777]], 't="str"><f>""</f><v/>')
    np.testing.assert_array_equal(read_table(path)["n"], [5, np.nan])


@pytest.mark.parametrize("result", ["", "<v/>", "<v>0</v>"])
@pytest.mark.parametrize("first", [5, 777])
def test_a_formula_that_was_never_computed_is_no_datum(saved, result, first):
    path = saved([["day", "n"], [1, first], [2, 777]], f"><f>2+3</f>{result}")
    with pytest.raises(ValueError, match=rf"'n', row {3 if first == 5 else 2}: '=2\+3.*recalcul"):
        read_table(path)


def test_a_stored_zero_among_other_results_is_a_zero(saved):
    both = (
        '><f>1-1</f><v>0</v></c><c r="C2"><v>1</v></c></row><row r="3"><c r="B3"><f>4</f><v>4</v>'
    )
    path = saved([["day", "n", "m"], [1, 777]], both)
    assert read_table(path)["n"].tolist() == [0, 4]


@pytest.mark.parametrize(
    "bad", ["><f>1/0</f>", 't="e"><v>#DIV/0!</v>', "><v>NaN</v>", 't="n"><v>-INF</v>']
)
def test_a_bad_cell_in_an_unused_column_blocks_nothing(saved, bad):
    table = open_table(saved([["n", "share"], [5, 777], [6, 0.5]], bad), Options())
    assert columns.numbers(table, "n").tolist() == [5, 6]


def test_hidden_rows_are_read_with_a_caution(saved):
    with pytest.warns(UserWarning, match="row 3 is hidden.*hidden rows: 2"):
        found = read_table(saved([["n"], [1], [2], [3], [4]], hidden=[3, 5, 9]))
    assert found["n"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm:ss"])
def test_hours_that_end_at_24(saved, form):
    rows = [[dt.date(2024, 1, day), hour / 24] for day in (1, 2) for hour in range(1, 25)]
    table = open_table(saved([["date", "time"], *rows], formats={"B": form}), Options())
    found = columns.row_times(table, choose.time(table, None))
    assert found.tolist() == list(pd.date_range("2024-01-01 01:00", periods=48, freq="h"))


@pytest.mark.parametrize("with_dates", [False, True])
def test_hours_filled_down(saved, with_dates):
    hours = pd.date_range("2024-01-01", periods=1000, freq="h")
    filled = np.cumsum([0 if with_dates else 45_292] + [1 / 24] * 999)
    rows = [[time, hour.date()][: 1 + with_dates] for time, hour in zip(filled, hours, strict=True)]
    formats = {"A": "h:mm" if with_dates else "yyyy-mm-dd h:mm"}
    table = open_table(
        saved([["time", "date"][: 1 + with_dates], *rows], formats=formats), Options()
    )
    assert periods_of_rows(table, choose.time(table, None)).rows.index.tolist() == list(hours)
