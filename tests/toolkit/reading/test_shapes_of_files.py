"""Any way of keeping the time, in any layout, gives the clean file's series or names the cause."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from queuelib import read_table
from queuelib.toolkit.reading import Options, choose, columns, open_table
from queuelib.toolkit.reading.periods import periods_of_rows

# The step between rows, and each column's format.
TIMES = [
    ("MS", {"year": "%Y", "month": "%m"}),
    ("MS", {"Month": "%B", "Yr": "%y"}),
    ("MS", {"period": "%Y%m"}),
    ("QS", {"Year": "%Y", "Quarter": lambda time: f"Q{time.quarter}"}),
    ("W-MON", {"year": "%G", "week no": "%V"}),
    ("W-MON", {"week": "%G-W%V"}),
    ("W-MON", {"Year": "%Y", "Day": "%b-%d"}),
    ("D", {"Year": "%Y", "Date": "%d-%b"}),
    ("D", {"year": "%Y", "DOY": "%j"}),
    ("D", {"obs_day": "%d", "obs_month": "%b", "obs_year": "%Y"}),
    ("D", {"Date": lambda time: time.toordinal() - 693_594}),
    ("h", {"date": lambda time: f"{time.toordinal() - 693_594 + time.hour / 24:.6f}"}),
    ("h", {"YEAR": "%Y", "MONTH": "%m", "DAY": "%d", "HOUR": "%H"}),
    ("h", {"date": "%Y-%m-%d", "hour": "%H"}),
    ("30min", {"date": "%d %b %Y", "clock": "%I:%M %p"}),
    ("30min", {"year": "%Y", "jday": "%j", "hour": "%H", "minute": "%M"}),
]


def spell(time, form):
    return form(time) if callable(form) else time.strftime(form)


def laid_out(names, rows, rng):
    """Add, each by chance, what people keep in and around a table."""
    if rng.random() < 0.4:  # a column that is not used, with bad cells
        names = [*names, "checked"]
        rows = [[*row, rng.choice(["yes", "yes", "#REF!", "1,2,3", "31/31/31"])] for row in rows]
    if rng.random() < 0.4:
        rows[rng.integers(len(rows))] += ["", "days empty", 3]
    units = [rng.choice(["", "-", "(local)"])] * names.index("stock") + ["kg"]
    above = [["Stock report"], []] * (rng.random() < 0.4) + [names] + [units] * (rng.random() < 0.4)
    return (
        above + rows + [["Total"] + [""] * (names.index("stock") - 1) + [9]] * (rng.random() < 0.3)
    )


def save(rows, folder, rng):
    if rng.random() < 0.3:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if str(cell).isdigit() else cell for cell in row])
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"
    with open(folder / "t.csv", "w", newline="") as file:
        csv.writer(file, delimiter=rng.choice(list(",;\t"))).writerows(rows)
    return folder / "t.csv"


def series_in(path, time=None, stock="stock"):
    table = open_table(path, Options())
    levels = columns.numbers(table, choose.numbers(table, stock, "stock", []))
    return periods_of_rows(table, choose.order(table, time)).place(levels)


def clean_and_rows(step, forms, rng):
    start = pd.Timestamp(int(rng.integers(2011, 2024)), 12, 1)
    clean = pd.Series(rng.integers(0, 500, 60), pd.date_range(start, periods=60, freq=step))
    rows = [[*(spell(time, f) for f in forms.values()), level] for time, level in clean.items()]
    return clean, [rows[at] for at in rng.permutation(60)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", range(len(TIMES)))
def test_any_shape_gives_the_clean_series(tmp_path, shape, seed):
    rng, (step, forms) = np.random.default_rng([shape, seed]), TIMES[shape]
    clean, rows = clean_and_rows(step, forms, rng)
    found = series_in(save(laid_out([*forms, "stock"], rows, rng), tmp_path, rng))
    assert list(found.items()) == list(clean.items())


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shape", range(len(TIMES)))
def test_a_spoilt_time_is_named_by_its_row(tmp_path, shape):
    rng, (step, forms) = np.random.default_rng(shape), TIMES[shape]
    _, rows = clean_and_rows(step, forms, rng)
    at = rng.integers(60)
    rows[at][rng.integers(len(forms))] = "oops"
    with pytest.raises(ValueError, match=f"row {at + 2}: .*oops"):
        series_in(save([[*forms, "stock"], *rows], tmp_path, rng))


@pytest.mark.parametrize("shape", [0, 8, 12, 13, 14])
def test_with_no_names_columns_go_by_position(tmp_path, shape):
    rng, (step, forms) = np.random.default_rng(shape), TIMES[shape]
    clean, rows = clean_and_rows(step, forms, rng)
    path, time = save(rows, tmp_path, rng), "+".join("1234"[: len(forms)])
    with pytest.warns(UserWarning, match="no row of column names"):
        found = series_in(path, time, str(len(forms) + 1))
    assert list(found.items()) == list(clean.items())


@pytest.mark.filterwarnings("ignore:.*no row of column names")
def test_the_refusal_shows_the_positions(table_of):
    table = table_of("Door counts||7,2005-07-24,0|9,2005-07-24,4")
    with pytest.raises(ValueError, match=r"count to a position.*: 1 \('7'\), 2 .* 3 \('0'\)"):
        choose.numbers(table, None, "count", [])


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("date,stock\nyyyy-mm-dd,kg\n{}\n{}\n", "row 2: .* units"),
        ("date,stock\n,pallets\n{}\n{}\n", "row 2: 'pallets' .* units"),
        ("date,stock\n-,-\n{}\n{}\n", "row 2: .* units"),
        ("date,stock,,\n{},,\n{},,\n,,,mean\n", "row 4: 'mean' .* ignored"),
    ],
)
def test_what_is_no_data_is_left_out_with_a_caution(tmp_path, lines, said):
    (tmp_path / "t.csv").write_text(lines.format("2024-01-01,1", "2024-01-02,2"))
    with pytest.warns(UserWarning, match=said):
        found = read_table(tmp_path / "t.csv")
    assert found.to_dict("list") == {
        "date": list(pd.date_range("2024-01-01", periods=2)),
        "stock": [1, 2],
    }


@pytest.mark.parametrize("word", ["M", "g", "d", "min"])
def test_a_first_row_that_lacks_its_number_is_data_even_if_its_word_is_a_unit(tmp_path, word):
    (tmp_path / "t.csv").write_text(f"kind,age\n{word},\nF,33\nF,40\n")
    assert read_table(tmp_path / "t.csv")["kind"].tolist() == [word, "F", "F"]


def test_a_sparse_column_with_no_name_is_kept_but_never_taken_for_the_counts(tmp_path):
    rows = [
        f"2024-01-0{day},{day},{note}" for day, note in enumerate(["5", "", "", "x", "", ""], 1)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["date,stock,", *rows]))
    assert read_table(tmp_path / "t.csv")["column 3"].dropna().tolist() == ["5", "x"]
    assert choose.numbers(open_table(tmp_path / "t.csv", Options()), None, "stock", []) == "stock"
