"""However people record the time, each row gets the time that they meant."""

import warnings

import numpy as np
import pandas as pd
import pytest

from queuelib.toolkit.reading import choose, columns
from queuelib.toolkit.reading.periods import periods_of_rows

pytestmark = pytest.mark.filterwarnings("error")
NEW_YORK = "America/New_York"


def times_of(table, name=None):
    return columns.row_times(table, choose.order(table, name)).tolist()


def stamps(text):
    return [pd.Timestamp(each) for each in text.split(",")]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("Year,Day|2023,Sep-07|2023,Oct-05", "2023-09-07,2023-10-05"),
        ("Year,Day|1999,Sep-07|2023,Oct-05", "1999-09-07,2023-10-05"),
        ("Year,Month|2023,Jan-23|2023,Feb-23", "2023-01-01,2023-02-01"),
        ("Jahr;Datum|2023;7.9.|2023;14.9.", "2023-09-07,2023-09-14"),
        ("Jahr;Monat|2023;Dezember|2024;März", "2023-12-01,2024-03-01"),
        ("年,月,n|2023年,1月,3|2023年,2月,4", "2023-01-01,2023-02-01"),
        ("birth year,year,month|1950,2023,12|1960,2024,1", "2023-12-01,2024-01-01"),
        ("date,month,year|31,12,2023|1,1,2024", "2023-12-31,2024-01-01"),
        ("year,week|2014,53|2015,1", "2014-12-28,2015-01-04"),  # as the CDC counts
        ("year_week,n|2023-05,1|2023-06,2", "2023-01-30,2023-02-06"),
        ("date,time|2023-01-01,23:00|2023-01-01,24:00", "2023-01-01 23:00,2023-01-02"),
        ("date,time|2023-01-01,930|2023-01-01,1400", "2023-01-01 09:30,2023-01-01 14:00"),
        ("date,hr,min,max|1/13/23,1,9,12|1/13/23,2,8,12", "2023-01-13 01:00,2023-01-13 02:00"),
        ("date,slot|1/13/23,8:00-9:00|1/13/23,9:00-10:00", "2023-01-13 08:00,2023-01-13 09:00"),
    ],
)
def test_pieces_are_found_unnamed(table_of, lines, expected):
    assert times_of(table_of(lines)) == stamps(expected)


@pytest.mark.parametrize(
    ("lines", "said", "expected"),
    [
        ("Day,n|Sep-07,1|Sep-14,2|Oct-05,3", "no year", "1970-09-07,1970-09-14,1970-10-05"),
        ("Day,n|7-Dec,1|14-Dec,2|5-Jan,3", "no year", "1970-12-07,1970-12-14,1971-01-05"),
        ("doy,hour|40,1|40,2", "no year", "1970-02-09 01:00,1970-02-09 02:00"),
        ("month,day|2,29|3,1", "no year", "1972-02-29,1972-03-01"),
        ("year,month|2023,Oct|,Nov|,Dec", "value above", "2023-10-01,2023-11-01,2023-12-01"),
        ("date|45292|2024-01-02|2024-01-03", "row 2: '45292'", "2024-01-01,2024-01-02,2024-01-03"),
        ("date,time|45292,0.25|45292,0.5", "spreadsheet's", "2024-01-01 06:00,2024-01-01 12:00"),
        (
            "year,month|2023,6|2024,7|2024,12|2024,1",
            "each year begins in month 7",
            "2024-06-01,2024-07-01,2024-12-01,2025-01-01",
        ),
    ],
)
def test_a_guess_comes_with_a_caution(table_of, lines, said, expected):
    with pytest.warns(UserWarning, match=said):
        assert times_of(table_of(lines)) == stamps(expected)


@pytest.mark.parametrize(
    ("lines", "name", "message"),
    [
        ("year,month|2023,12|2023,13|2024,1", None, "'month', row 3: '13' is not a month"),
        ("year,month,day|2023,2,30|2024,1,1", None, "row 2: '2023-02-30' is not a date on the"),
        ("year,doy|2023,366|2024,1", None, "'doy', row 2: '366' is not a day of that year"),
        ("year,week|2022,53|2023,1", None, "'week', row 2: '53' is not a week of that year"),
        ("year,month|2023,1|2024,", None, "row 3: '2024' lacks a piece"),
        ("date,hour|2024-01-01,3|2024-01-01,25", "date+hour", "row 3: '25' is not an hour"),
        ("year,hour|2023,1|2024,2", "year + hour", "does not make a time; join"),
    ],
)
def test_a_bad_piece_is_named(table_of, lines, name, message):
    with pytest.raises(ValueError, match=message):
        times_of(table_of(lines), name)


@pytest.mark.parametrize("lines", ["year,week|2020,5|2020,6", "year,day|2020,5|2021,6|2021,7"])
def test_numbers_that_need_no_year_stay_numbers(table_of, lines):
    assert times_of(table_of(lines))[0] == 5


@pytest.mark.parametrize(
    "lines", ["month,n|Feb,1|Jan,2", "y,m,n|2023,2,7|2023,1,8", "a,n|3 mai 2024,1|2 mai 2024,2"]
)
def test_the_order_of_the_file_is_never_taken_in_silence(table_of, lines):
    with pytest.warns(UserWarning, match="keep the file's order; set time"):
        assert choose.order(table_of(lines), None) == ""


def test_a_season_that_crosses_new_year_is_not_reordered_in_silence(table_of):
    with pytest.warns(UserWarning, match="starts again in row 4"):
        assert times_of(table_of("week|51|52|1|2")) == [51, 52, 1, 2]


def test_one_piece_named_alone(table_of):
    with pytest.warns(UserWarning, match="without 'year'; set time to 'year \\+ month'"):
        assert times_of(table_of("year,month|2023,12|2024,1"), "month") == [12, 1]
    assert times_of(table_of("Year,Day|2023,7-Sep"), "day") == stamps("2023-09-07")


def test_a_year_replaces_the_one_that_a_spreadsheet_supplied(table_of):
    table = table_of("Year,Day|2019,2024-09-07|2020,2024-09-14")
    assert times_of(table, "year + day") == stamps("2019-09-07,2020-09-14")


def test_a_column_may_name_a_series_and_be_part_of_its_time(table_of):
    table = table_of("year,month,day,doy,fish|1990,7,3,184,5|1991,7,3,184,6|1991,7,4,185,7")
    part = table.part(table.cells.index[1:], ["year"])
    assert times_of(part) == stamps("1991-07-03,1991-07-04")
    assert choose.numbers(part, None, "count", []) == "fish"


@pytest.mark.parametrize(
    ("lines", "name", "options", "cure"),
    [
        ("date,hour|2024-01-01,1|2024-01-01,2", "date", {}, "set time to 'date \\+ hour'"),
        ("t|2024-11-03 01:00|2024-11-03 01:00|2024-11-03 02:00", "t", {}, "set timezone"),
        ("t|2024-11-03|2024-11-03|2024-11-04", "t", {}, "set by"),
        (
            "t|2024-03-10 02:00|2024-03-10 03:00|2024-03-10 04:00",
            "t",
            {"timezone": NEW_YORK},
            "leave timezone unset",
        ),
    ],
)
def test_a_repeated_time_gets_its_own_cure(table_of, lines, name, options, cure):
    message = f"row [23]: .* is repeated in (row 3|a copy of a row); .*{cure}"
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=message):
        periods_of_rows(table_of(lines, **options), name)


def test_opening_hours_are_not_uneven(table_of):
    rows = "|".join(f"2024-01-0{day} {hour}:00" for day in (1, 2, 3) for hour in range(9, 15))
    assert periods_of_rows(table_of(f"t|{rows}"), "t").name == "hour"


@pytest.mark.parametrize("night", ["2023-11-05", "2023-03-12"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_trips_across_a_clock_change_keep_their_lengths(table_of, night, shuffled):
    rng = np.random.default_rng(1)
    minutes = rng.integers(-600, 900, 400)
    minutes = minutes if shuffled else np.sort(minutes)
    starts = pd.Timestamp(night, tz=NEW_YORK) + pd.to_timedelta(minutes, "min")
    lengths = pd.to_timedelta(rng.integers(1, 40, 400), "min")
    rows = (f"{a:%F %R},{b:%F %R}" for a, b in zip(starts, starts + lengths, strict=True))
    table = table_of("a,b|" + "|".join(rows), timezone=NEW_YORK)
    with warnings.catch_warnings(record=True, action="always") as said:
        came, went = columns.spells(table, "a", "b")
    assert (went - came).tolist() == lengths.tolist()
    assert any("happened twice" in str(each.message) for each in said) == (night == "2023-11-05")


def test_a_stated_offset_is_never_second_guessed(table_of):
    rows = "2024-11-03 01:10-04:00,2024-11-03 01:20-05:00|2024-11-03 00:10,2024-11-03 00:20"
    came, went = columns.spells(table_of(f"a,b|{rows}", timezone=NEW_YORK), "a", "b")
    assert (went - came).dt.total_seconds().tolist() == [4200, 600]


def test_a_time_that_the_clocks_skipped_moves_on_an_hour(table_of):
    table = table_of("t|2024-03-10 01:10|2024-03-10 02:30|2024-03-10 04:00", timezone=NEW_YORK)
    with pytest.warns(UserWarning, match="row 3: .* never happened"):
        assert times_of(table)[1] == pd.Timestamp("2024-03-10 03:30", tz=NEW_YORK)
