"""What is ambiguous or wrong is named, with its row and its cure."""

import zipfile

import openpyxl
import pandas as pd
import pytest

from queuelib import read_table
from queuelib.toolkit.reading import limits

pytestmark = pytest.mark.filterwarnings("error")
NEW_YORK = "America/New_York"


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", **options)

    return save_and_read


@pytest.mark.parametrize(
    ("content", "cure", "value"),
    [
        ('x,y\n"1,234",5\n', {"decimal": "."}, 1234),
        ("x;y\n1,234;5\n", {"decimal": ","}, 1.234),
        ("x;y\n1.234;5\n", {"decimal": ","}, 1234),
        ("x\n1.234\n987\n", {"decimal": ","}, 1234),
        ("x\n01/02/2024\n03/02/2024\n", {"dayfirst": True}, pd.Timestamp("2024-02-01")),
        ("x\n6/1/15\n7/1/15\n", {"dayfirst": False}, pd.Timestamp("2015-06-01")),
        ("x\n24/01/15\n24/01/16\n", {"dayfirst": True}, pd.Timestamp("2015-01-24")),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, cure, value):
    with pytest.raises(ValueError, match=f"column 'x', row 2: .* ambiguous.*{[*cure][0]}="):
        read(content)
    assert read(content, **cure)["x"][0] == value


def test_another_column_can_settle_an_ambiguity(read):
    row = read("a;b;c;d\n1.234;0,5;01/02/2024;13/02/2024\n").iloc[0]
    assert (row["a"], row["c"]) == (1234, pd.Timestamp("2024-02-01"))


@pytest.mark.parametrize("name", ["DATE", "observation_date"])
def test_a_fred_download_saved_again(read, name):
    with pytest.warns(UserWarning, match="read month first.*set dayfirst"):
        table = read(f"{name},JTUJOL\n11/1/15,5100\n12/1/15,.\n1/1/16,6012\n")
    assert table[name.lower()].tolist() == list(pd.date_range("2015-11", periods=3, freq="MS"))
    assert table["jtujol"].fillna(-1).tolist() == [5100, -1, 6012]


@pytest.mark.parametrize(
    ("content", "said", "rows"),
    [
        ("x\n01.02.2024\n", "read day first", 1),
        ("x\n1\n\n2\n", "empty row above row 4", 2),
        ("x,y\n1,2\n\nSource: a survey\n", "row 4: 'Source: a survey' .* footnote", 1),
        ("Beds, by day\nx,y\n1,2\n", "row 2 was read as the column names", 1),
        ("x,y\na,1\nb,2\nTotal,3\n", "row 4 is a total", 2),
        ("2024-01-01,5\n2024-01-02,6\n", "no row of column names.*'column 1' or just 1", 2),
        ("x,x\n1,2\n", r"called 'x \(column 1\)', 'x \(column 2\)'", 1),
        ('x,y\n1,a\n2,"b\n3,c\n', "row 3: a quotation mark .* ignored", 3),
        ('x,y\n1,"a\n2,b\n3,"c\n', "row 2: a quotation mark .* ignored", 3),
        ("date,y\n45293,2\n", "day numbers", 1),
    ],
)
def test_a_judgement_is_made_aloud(read, content, said, rows):
    with pytest.warns(UserWarning, match=said):
        assert len(read(content)) == rows


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Title\n\nx,y\n1,2\n\n3,ten\n", {}, "t.csv, column 'y', row 6: 'ten' is not a number"),
        ('x,y\n"a\nb",2\nc,ten\n', {}, "column 'y', row 3: 'ten'"),
        ("x\nten\n1\n2\n", {}, "column 'x', row 2: 'ten'"),
        (
            "x;y\n1,5;1\n2,5;1\n3.5;1\n",
            {},
            "row 4: '3.5' is not a number with the decimal mark ','",
        ),
        ("x,y\n0.5,1\n", {"decimal": ","}, "row 2: '0.5' is not a number with"),
        ("x\n2023-02-28\n2023-02-29\n", {}, "row 3: '2023-02-29' is not a date on the calendar"),
        ("x\n2023-02-28 10:61\n", {}, "row 2: .* is not a date on the calendar"),
        ("x\n13/01/2024\n14/01/2024\n01/15/2024\n", {}, "row 4: .* with dayfirst=True"),
        ("x\n2024-01-01 10:00Z\n2024-01-01 11:00\n", {}, "row 3: .* has no zone.*timezone"),
        ("x\n2024-03-10 02:30\n", {"timezone": NEW_YORK}, "row 2: .* never happened"),
        ("x\n2024-11-03 01:30\n", {"timezone": NEW_YORK}, "row 2: .* happened twice.*offset"),
        ("x,y\n1,2\n3,4,500\n", {}, "row 3 has more cells"),
        ('x,y\n1,a\n2,"b,d\n3,c\n', {}, "row 3: a quotation mark is not closed"),
        ('x,y\n1,"a,d\n2,b\n3,"c\n', {}, "row 2: a quotation mark runs on"),
        ("1,5\n2,7\n", {}, "row 1: '1,5' is ambiguous.*decimal=',' or delimiter=','"),
        ("x,y\n", {}, "no data below"),
        ("\n \n", {}, "is empty"),
        (b"x\n\xc3\xa9\xc3\xa9\n\xe9\n", {}, "row 3 is not utf-8 text"),
        (b"\x89PNG\0\0\0\0", {}, "is not text"),
        (b"\xd0\xcf\x11\xe0", {}, "old or locked Excel file"),
        (b"PK\x03\x04", {}, "not a sound xlsx"),
        ("x\n1\n", {"text": "z"}, "no column 'z'; set text to one of 'x'"),
        ("x\n1\n", {"sheet": "a"}, "has no sheets"),
        ("x\n1\n", {"header_row": 9}, "row 9 is empty"),
        ("x\n1\n", {"header_row": 0}, "header_row"),
        ("x\n1\n", {"decimal": ";"}, "decimal must be"),
        ("x\n1\n", {"dayfirst": "no"}, "dayfirst must be"),
        ("x\n1\n", {"delimiter": "ab"}, "delimiter must be"),
        ("x\n1\n", {"encoding": "hex"}, "encoding 'hex' is unknown"),
        ("x\n1\n", {"timezone": "Mars"}, "timezone 'Mars' is unknown"),
    ],
)
def test_bad_input_gets_one_line(read, content, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content, **options)
    assert "\n" not in str(caught.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(ValueError, match="there is no file"):
        read_table(tmp_path / "absent.csv")


def test_options_for_odd_tables(read):
    table = read("id 2023 2024\n007 1 2\n", header_row=1, delimiter=" ", text=["ID"])
    assert table.to_dict("list") == {"id": ["007"], "2023": [1], "2024": [2]}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
def test_times_across_a_clock_change(read, form, step):
    times = pd.date_range("2024-11-03", periods=8, freq="30min", tz=NEW_YORK)[::step]
    found = read("t\n" + "\n".join(times.strftime(form)), timezone=NEW_YORK)["t"]
    assert (found.tolist(), str(found.dt.tz)) == (times.tolist(), NEW_YORK)


def test_changing_offsets_give_utc(read):
    found = read("t\n2024-11-03 01:30-04:00\n2024-11-03 01:30-05:00\n")["t"]
    assert found.dt.hour.tolist() == [5, 6]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "t.xlsx", North=[["n"], [1], [2]], South=[["n"], [3], [4]])
    for sheet in (None, "East"):
        with pytest.raises(ValueError, match="set sheet to one of .*'North', 'South'"):
            read_table(path, sheet=sheet)
    assert read_table(path, sheet=" south")["n"].tolist() == [3, 4]


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_size_limits(read, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ValueError, match="the limit of"):
        read("a,b,c,d\n" + "1,2,3,4\n" * 4)
    with pytest.raises(ValueError, match="the limit of"):
        read_table(workbook(tmp_path / "t.xlsx", Data=[list("abcd")] + [[1, 2, 3, 4]] * 4))


def test_a_workbook_that_unpacks_hugely_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(11_000_000))
    with pytest.raises(ValueError, match="unpacks to over the limit"):
        read_table(tmp_path / "t.xlsx")


@pytest.mark.parametrize("cell", ["1/15/2024 9 PM", "15 Jan 2024 9pm", "Mon Jan 15 21:00:00 2024"])
def test_whole_hours_and_the_dates_of_system_logs(read, cell):
    assert read(f"when,n\n{cell},1\n")["when"][0] == pd.Timestamp("2024-01-15 21:00")


def test_one_word_in_another_script_is_not_read_as_accents(read):
    name = "\u041e\u0441\u0442\u0430\u0442\u043e\u043a"
    with pytest.warns(UserWarning, match="cp1251"):
        assert list(read(f"day;{name}\n1;5\n".encode("cp1251"))) == ["day", name.lower()]
