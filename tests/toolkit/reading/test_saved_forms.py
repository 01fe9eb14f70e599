"""However a table is saved, the reader gives back the values that were written."""

import csv
import datetime as dt
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuelib import read_table

DATE_FORMATS = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d"]
DATE_FORMATS += ["%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M %p"]

rows = st.lists(
    st.tuples(
        st.dates(dt.date(1990, 1, 1), dt.date(2030, 1, 1)),
        st.sampled_from(["north", "a, b; c", 'say "x"', "=1+1", "<b>$x$", "Süd", "two\nlines"]),
        st.none() | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
        st.integers(0, 10**7),
    ),
    max_size=6,
)
# A last row that proves the order of day and month, and the decimal mark.
PROOF = (dt.date(2024, 3, 25), "north", 0.5, 7)


def expected(records):
    frame = pd.DataFrame(records, columns=["date", "ward", "cost", "beds in use"])
    return frame.astype({"date": "datetime64[us]", "cost": float})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@settings(max_examples=100, deadline=None)
@given(
    records=rows,
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    dates=st.sampled_from(DATE_FORMATS),
    missing=st.sampled_from(["", "NA", "n/a", "#N/A", ".", "-", "NULL", "NaN"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from([[], [["Ward report"]], [["Beds", "2024"], []], [["Source:", "x"], []]]),
    case=st.sampled_from([str.lower, str.upper, " {} ".format]),
    spaced=st.booleans(),
)
def test_text_files(
    folder, records, delimiter, marks, dates, missing, encoding, newline, title, case, spaced
):
    records = [*records, PROOF]
    local = str.maketrans({",": marks[0], ".": marks[1]})
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator=newline)
    writer.writerows([*title, map(case, expected(records).columns)])
    for date, ward, cost, beds in records:
        amount = missing if cost is None else f"{cost:,.2f}".translate(local)
        writer.writerow([date.strftime(dates), ward, amount, f"{beds:,}".translate(local)])
        writer.writerows([[""] * 4] * spaced)
    (folder / "t.csv").write_bytes(out.getvalue().encode(encoding))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*read as cp1252")
        pd.testing.assert_frame_equal(read_table(folder / "t.csv"), expected(records))


@settings(max_examples=15, deadline=None)
@given(records=rows, margin=st.integers(0, 2), decimal=st.sampled_from([None, ","]))
def test_workbooks(folder, records, margin, decimal):
    records = [*records, PROOF]
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheet = book.create_sheet("Data")
    for row in [["Ward report"], [], ["Date", " Ward", "COST", "Beds\nin use"], *records]:
        sheet.append([None] * margin + list(row))
    book.save(folder / "t.xlsx")
    found = read_table(folder / "t.xlsx", decimal=decimal)
    pd.testing.assert_frame_equal(found, expected(records))


@settings(max_examples=40, deadline=None)
@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5))
def test_floats_are_read_to_the_last_bit(folder, values):
    (folder / "f.csv").write_text("x,y\n" + "".join(f"{value!r},a\n" for value in values))
    assert read_table(folder / "f.csv")["x"].tolist() == values


@settings(max_examples=200, deadline=None)
@given(st.text('ab,;\t"\n\r 019./-:%(é', max_size=30).map(str.encode) | st.binary(max_size=30))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_bytes_give_a_table_or_one_line(folder, raw):
    (folder / "any.csv").write_bytes(raw)
    try:
        outcome = len(read_table(folder / "any.csv")) > 0
    except ValueError as error:
        outcome = str(error).startswith("any.csv") and "\n" not in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", 1234.5),
        ("1.234,5 €", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("(12.5)", -12.5),
        ("12.5-", -12.5),
        ("−3", -3),
        ("12.5%", 0.125),
        ("0,123", 0.123),
        ("1,5E-03", 0.0015),
        ("-Inf", -np.inf),
        ("123456789012345678", 123456789012345678),
        ("3/25/24 12:05 AM", pd.Timestamp("2024-03-25 00:05")),
        ("25 March 2024 12:05 p.m.", pd.Timestamp("2024-03-25 12:05")),
        ("Sept 3rd, 2024 at 1:02:03.25 PM", pd.Timestamp("2024-09-03 13:02:03.25")),
        ("2024-03-25 24:00", pd.Timestamp("2024-03-26")),
        ("2024-03-25T10:00+05:30", pd.Timestamp("2024-03-25 04:30Z")),
        ("2024-03-25 10:00 EDT", pd.Timestamp("2024-03-25 14:00Z")),
        ("1/13/48", pd.Timestamp("1948-01-13")),
        ("Mar-24", pd.Timestamp("2024-03-01")),
        ("2024M03", pd.Timestamp("2024-03-01")),
        ("2024-Q3", pd.Timestamp("2024-07-01")),
        ("8:15 PM", pd.Timedelta("20:15:00")),
    ],
)
def test_spellings(tmp_path, cell, value):
    (tmp_path / "t.tsv").write_text(f"x\ty\n{cell}\ta\n", encoding="utf-8")
    assert read_table(tmp_path / "t.tsv")["x"].tolist() == [value]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Größe", "coût €", "año"]),
        ("cp1250", ["Liczba łóżek", "Oddział wewnętrzny", "Świętokrzyskie"]),
        ("cp1251", ["Количество", "Северное отделение", "Южное отделение"]),
        ("cp1253", ["Αριθμός κλινών", "Βόρεια πτέρυγα", "Νότια πτέρυγα"]),
        ("cp932", ["入院している患者", "きたの病棟", "みなみの病棟"]),
        ("cp932", ["日付", "数量"]),
        ("gb18030", ["库存", "数量"]),
        ("cp949", ["날짜", "재고"]),
        ("cp950", ["日期", "庫存"]),
    ],
)
def test_code_pages_are_detected_aloud(tmp_path, encoding, words):
    (tmp_path / "t.csv").write_text("n,ward\n" + "".join(f"1,{w}\n" for w in words), encoding)
    with pytest.warns(UserWarning, match=f"read as {encoding}.*set encoding"):
        assert read_table(tmp_path / "t.csv")["ward"].tolist() == words
    assert read_table(tmp_path / "t.csv", encoding=encoding)["ward"].tolist() == words


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("stock\n1,5\n2,5\n", {"stock": [1.5, 2.5]}),
        ("Cost, EUR;n\n1,5;2\n", {"cost, eur": [1.5], "n": [2]}),
        ("n,tags\n1,a;b\n2,c;d\n", {"n": [1, 2], "tags": ["a;b", "c;d"]}),
        ("sep=;\ra;b\r1;2\r", {"a": [1], "b": [2]}),
        (",a\n0,5\n1,6\n", {"column 1": [0, 1], "a": [5, 6]}),
        ("a,b,\n1,2,\na,b,\n3,4,\n", {"a": [1, 3], "b": [2, 4]}),
        ("# made today\n# by a script\nn\n1\n", {"n": [1]}),
        ("n,N,M\n1,2,3\n", {"n": [1], "N": [2], "m": [3]}),
        ("a,b\nNA,NA\n1,\n2,3\n4\n", {"a": [np.nan, 1, 2, 4], "b": [np.nan, np.nan, 3, np.nan]}),
    ],
)
def test_layouts(tmp_path, content, columns):
    (tmp_path / "t.csv").write_text(content, newline="")
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.csv"), pd.DataFrame(columns))
