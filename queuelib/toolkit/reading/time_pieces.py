"""Put a time together from its pieces: a year and a month, a date and an hour, a day number."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from queuelib.toolkit.estimators.times import NO_DATE, SECONDS
from queuelib.toolkit.reading import dates, time_roles
from queuelib.toolkit.reading.cells import STORED_POINT, Cells
from queuelib.toolkit.reading.table import Table
from queuelib.toolkit.reading.time_roles import END_OF_INTERVAL

_SERIAL_ZERO = np.datetime64("1899-12-30", "s")


def assemble(table: Table, parts: list[str]) -> pd.Series:
    """Read the columns `parts` as one time. A row that lacks a piece has a missing time."""
    roles, name = time_roles.roles_of(table, parts), " + ".join(parts)
    pieces = {role: _cells(table, part, fill=part != parts[-1]) for role, part in roles.items()}
    rows = table.cells.index
    for cells in pieces.values():
        rows = rows if len(cells.text) == len(table.cells) else rows.intersection(cells.text.index)
    pieces = {role: cells.at(rows) for role, cells in pieces.items()}
    text = _days(table, name, pieces) if len(rows) else []
    if len(rows) and ("clock" in pieces or "hour" in pieces):
        days = (re.sub(r"[ T]0?0:00(:00)?(\.0+)?$", "", day) for day in text)
        text = [f"{day} {clock}" for day, clock in zip(days, _clocks(table, pieces), strict=True)]
    whole = Cells.of(table.place(name), pd.Series(text, rows, dtype=object))
    return table.convert(whole, "date").reindex(table.cells.index).rename(name)


def whole_dates(table: Table, name: str) -> pd.Series:
    """Read a column of dates, some of which a spreadsheet may have left as numbers."""
    cells = _without_serials(_cells(table, name, fill=False))
    advice = ", or name other columns for the time"
    return table.convert(cells, "date", advice).reindex(table.cells.index).rename(name)


def on_one_day(table: Table, name: str) -> pd.Series:
    """Read times of day as if all were on one day."""
    clocks = _cells(table, name, fill=False).text.str.replace(END_OF_INTERVAL, "", regex=True)
    when = table.convert(Cells.of(table.place(name), f"{NO_DATE} " + clocks), "date")
    return when.reindex(table.cells.index).rename(name)


def _cells(table: Table, name: str, *, fill: bool) -> Cells:
    """Take a piece. One that is written only where it changes, as in merged cells, is filled."""
    text = table.cells[name]
    blank = text.to_numpy() == ""
    if fill and blank.mean() > 0.5 and not blank[0]:
        warnings.warn(
            f"{table.place(name)} is empty in most rows, such as row {text.index[blank][0]}, so "
            "each of those takes the value above it",
            stacklevel=2,
        )
        text = text.mask(blank).ffill()
    return Cells.of(table.place(name), text)


def _whole(cells: Cells, role: str) -> Any:
    """Read a piece as whole numbers, which may be written as March, Q2 or W07."""
    codes, words = pd.factorize(cells.text.to_numpy())
    numbers = np.array([dates.piece_number(word, role) for word in words])[codes]
    least, most = time_roles.RANGES[role]
    cells.refuse(
        (numbers < least) | (numbers > most),
        f"is not a {role} from {least} to {most}; correct the cell, or set time to other columns",
    )
    return dates.full_year(numbers) if role == "year" else numbers


def _days(table: Table, name: str, pieces: dict[str, Cells]) -> Any:
    """Spell each row's day in a way that the reader of dates knows."""
    if "date" in pieces or "serial" in pieces:
        return _without_serials(pieces.get("date") or pieces["serial"]).text.to_numpy()
    if "year and week" in pieces:
        cells = pieces["year and week"]
        both = time_roles.year_and_week(cells.text)
        cells.refuse(both[0].isna().to_numpy(), "is not a year and a week; correct the cell")
        return _from_weeks(cells, *both.to_numpy(int).T)
    year = _whole(pieces["year"], "year") if "year" in pieces else None
    if "week" in pieces:
        return _from_weeks(pieces["week"], year, _whole(pieces["week"], "week"))
    ordinal = pieces.get("day of year", pieces.get("day"))
    if ordinal is not None and not {"month", "year and month"} & {*pieces}:
        number = _whole(ordinal, "day of year")
        if year is None:
            year = np.array(1972 if number.max() == 366 else int(NO_DATE[:4]))
            _mention_no_year(table.place(name), int(year))
        days = _new_year(year) + (number - 1)
        ordinal.refuse(days >= _new_year(year, 1), "is not a day of that year; correct the cell")
        return days.astype(str)
    day = _whole(pieces["day"], "day") if "day" in pieces else 1
    if "day and month" in pieces:
        month, day = _month_and_day(table, pieces["day and month"], year)
    elif "year and month" in pieces:
        year, month = _year_and_month(table, pieces["year and month"])
    elif "quarter" in pieces:
        month = 3 * _whole(pieces["quarter"], "quarter") - 2
    else:
        month = _whole(pieces["month"], "month")
    if year is None:
        year = _stand_in_years(table.place(name), month, day)
    year = _calendar_years(table.place(name), year, month)
    return [f"{y:04}-{m:02}-{d:02}" for y, m, d in np.broadcast(year, month, day)]


def _new_year(year: Any, later: int = 0) -> Any:
    return (year + later - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def _without_serials(cells: Cells) -> Cells:
    """Spell a spreadsheet's day numbers as dates, to the second that it would show."""
    serial = cells.where(lambda shape: re.fullmatch(f"9{{5}}([.,{STORED_POINT}]9*)?", shape))
    if not serial.any():
        return cells
    # Five digits before the mark leave no doubt that it is a decimal one.
    days = cells.at(cells.text.index[serial]).rough_numbers().to_numpy()
    seconds = np.round(days * SECONDS["day"]).astype("timedelta64[s]")
    spelt = np.char.replace((_SERIAL_ZERO + seconds).astype(str), "T", " ")
    warnings.warn(
        f"{cells.first(serial)} was read as a spreadsheet's number for "
        f"{spelt[0].removesuffix(' 00:00:00')}, and other such cells likewise",
        stacklevel=2,
    )
    text = cells.text.copy()
    text[serial] = spelt
    return Cells.of(cells.place, text)


def _from_weeks(cells: Cells, year: Any, week: Any) -> Any:
    """Give each week its first day: by ISO 8601 or, if that has too few, as the CDC counts."""
    for weekday in ("Mon", "Sun"):
        # In both, week 1 is the one that holds 4 January.
        first, after = (
            np.busday_offset(_new_year(year, later) + 3, 0, roll="backward", weekmask=weekday)
            for later in (0, 1)
        )
        days = first + 7 * (week - 1)
        beyond = (days >= after) | (week < 1)
        if not beyond.any():
            break
    cells.refuse(
        beyond, "is not a week of that year; correct it, or set time to '' if the rows are in order"
    )
    return days.astype(str)


def _month_and_day(table: Table, cells: Cells, year: Any) -> tuple[Any, Any]:
    if not cells.where(dates.is_day_and_month).any() and cells.where(dates.is_date).all():
        days = table.convert(cells, "date")
        cells.refuse((days != days.dt.normalize()).to_numpy(), "is a whole time; name it alone")
        return days.dt.month.to_numpy(), days.dt.day.to_numpy()
    cells.refuse(~cells.where(dates.is_day_and_month), "is not a day and a month; correct the cell")
    years = np.broadcast_to(2000 if year is None else year, len(cells.text))  # 2000 has every day
    text = [dates.with_year(cell, each) for cell, each in zip(cells.text, years, strict=True)]
    days = table.convert(Cells.of(cells.place, pd.Series(text, cells.text.index, object)), "date")
    return days.dt.month.to_numpy(), days.dt.day.to_numpy()


def _year_and_month(table: Table, cells: Cells) -> tuple[Any, Any]:
    text = cells.text.str.replace(r"^(\d{4})(\d\d)$", r"\1-\2", regex=True)
    months = table.convert(Cells.of(cells.place, text), "date")
    return months.dt.year.to_numpy(), months.dt.month.to_numpy()


def _stand_in_years(place: str, month: Any, day: Any) -> Any:
    """Number the years of dates that have none, passing New Year where the rows' order does."""
    steps, onward = np.diff(month), np.diff(31 * month + day)
    in_order = (onward >= 0).all() or (onward <= 0).all()
    turns = np.r_[0, np.cumsum((steps < -6).astype(int) - (steps > 6))]
    years = 0 * turns if in_order or np.ptp(month) < 9 else turns - turns.min()
    leap_days = years[(month == 2) & (day == 29)]
    first = 1972 - leap_days[0] if len(leap_days) else int(NO_DATE[:4])
    _mention_no_year(place, first)
    return first + years


def _mention_no_year(place: str, first: int) -> None:
    warnings.warn(
        f"{place} has no year, so its days were put in {first} onwards, where the days of the "
        "week are not their own; if a column has the year, join it with +",
        stacklevel=2,
    )


def _calendar_years(place: str, year: Any, month: Any) -> Any:
    """Keep the order of rows whose year begins in another month than January."""

    def in_order(years: Any) -> bool:
        steps = np.diff(12 * years + month)
        return bool((steps >= 0).all() or (steps <= 0).all())

    firsts = [first for first in range(2, 13) if in_order(year + (month < first))]
    if in_order(year) or not firsts or np.ptp(year) == 0:
        return year
    first = firsts[-1]  # with quarters, several fit, and this one has rows
    warnings.warn(
        f"{place}: each year begins in month {first}, so its earlier months were dated in the next "
        "calendar year; set time to '' to take the rows as they come, without dates",
        stacklevel=2,
    )
    return year + (month < first)


def _clocks(table: Table, pieces: dict[str, Cells]) -> Any:
    """Spell each row's time of day."""
    if "clock" in pieces:
        # A workbook may keep some day of its own with a time.
        return pieces["clock"].text.str.replace(
            rf"^\d{{4}}-\d\d-\d\d |{END_OF_INTERVAL}", "", regex=True
        )
    cells = pieces["hour"]
    hours = time_roles.as_hours(table.convert(cells, "number").to_numpy(float))
    cells.refuse(~((hours >= 0) & (hours <= 24)), "is not an hour of the day; correct the cell")
    seconds = np.round(3600 * hours).astype(int)
    for role, size in (("minute", 60), ("second", 1)):
        if role in pieces:
            seconds += size * _whole(pieces[role], role)
    return [f"{each // 3600}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds]
