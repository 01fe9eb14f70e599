"""Tell which piece of the time a column holds, by its name and its cells."""

import re

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.reading import dates
from queuelib.toolkit.reading.cells import Floats, name_key, words_of
from queuelib.toolkit.reading.table import Table

# The roles that a name tells, coarsest first. Accents are gone by the time they are compared.
_NAMES = {
    "year": "year yr yyyy yy anno ano annee jahr jaar rok \u5e74",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mo mth mnth mm mese mes mois monat maand \u6708",
    "week": "week wk isoweek epiweek weekofyear woche kw semaine semana settimana",
    "day of year": "doy dayofyear yday yearday jday julian julianday juliandate ordinalday",
    "day": "day dd dy dayofmonth giorno dia jour tag dag \u65e5",
    "hour": "hour hr hh hhmm hourofday hourending stunde heure ora hora uur",
    "minute": "minute min",
    "second": "second sec",
}
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in names.split()}
_FILLERS = {"no", "nr", "num", "number", "name", "calendar", "cal", "iso", "epi", "mmwr", "the"}
_DATE_WORDS = {"date", "datum", "fecha", "datetime", "timestamp"}
_MAY_BE_DATES = {"time", "day", "week", "month", "period", "when", "data"}
RANGES = {"year": (0, 9999), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)}
RANGES |= {"day of year": (1, 366), "hour": (0, 24), "minute": (0, 59), "second": (0, 59)}
_YEAR_AND_WEEK = re.compile(r"((?:19|20)\d\d)[-/ ]?W?(\d\d?)", re.IGNORECASE)
END_OF_INTERVAL = r" ?[-\u2013] ?\d\d?:\d\d$"  # as in 08:00-09:00

# Sets of roles that give a day, the most exact first.
CALENDARS = [
    ("date",),
    ("serial",),
    ("year", "day and month"),
    ("year", "month", "day"),
    ("year and month", "day"),
    ("year", "day of year"),
    ("year", "day"),
    ("year", "week"),
    ("year and week",),
    ("year", "month"),
    ("year and month",),
    ("year", "quarter"),
    ("day and month",),
    ("month", "day"),
]
NUMBERED_DAYS = [("day of year",), ("day",)]  # with no year, these matter only beside a clock
CLOCKS = [("clock",), ("hour", "minute", "second"), ("hour", "minute"), ("hour",)]


def role(table: Table, name: str) -> str | None:
    """Say which piece of the time a column holds, by its cells or else by its name."""
    key = f"role of {name}"
    if key not in table.verdicts:
        table.verdicts[key] = _find_role(table, name) if table.sample(name).shapes else None
    return table.verdicts[key]


def _find_role(table: Table, name: str) -> str | None:
    found = _by_cells(table, name) or _by_name(name)[0]
    if name_key(name) == "min" and "max" in map(name_key, table.names):
        return None
    if found == "day" and (_sampled_numbers(table, name) > 31).mean() > 0.1:
        return "day of year"
    return found


def _by_name(name: str) -> tuple[str | None, str]:
    """Split a name such as ``survey_year`` into its role and the rest."""
    words = [word for word in words_of(name) if word not in _FILLERS]
    if whole := _ROLE_OF.get("".join(words)):
        return whole, ""
    for at, word in enumerate(words):
        if word in _ROLE_OF and len(word) > 2 and not {"per", "min"} & {*words}:
            return _ROLE_OF[word], " ".join(words[:at] + words[at + 1 :])
    return None, ""


def _by_cells(table: Table, name: str) -> str | None:
    sample, kind = table.sample(name), table.kind(name)
    if kind == "time of day" or sample.text.str.match("1899-12-3|1900-0[12]-.. ").all():
        return "clock"
    weekly = "week" in words_of(name) or any("W" in shape for shape in sample.shapes)
    if weekly and sample.text.str.fullmatch(_YEAR_AND_WEEK).mean() > 0.9:
        return "year and week"
    if kind == "date":
        if not sample.where(dates.is_month_and_number).all():
            return "date"
        return "day and month" if _numbers_are_days(table, name) else "year and month"
    if kind == "number":
        values = _sampled_numbers(table, name)
        return None if values.empty else _coded_date(name, values) or _coded_piece(name, values)
    if sample.where(lambda shape: re.fullmatch(f"9?9:99{END_OF_INTERVAL}", shape)).all():
        return "clock"
    if sample.where(dates.month_number).mean() > 0.5:
        return "month"
    spelt = sample.where(
        lambda shape: dates.is_day_and_month(shape) and re.search("[a-zA-Z]", shape)
    )
    as_numbers = sample.where(dates.is_day_and_month) & _named_for_time(name)
    return "day and month" if (spelt | as_numbers).mean() > 0.5 else None


def _sampled_numbers(table: Table, name: str) -> pd.Series:
    return table.sample(name).rough_numbers().dropna()


def _coded_date(name: str, values: pd.Series) -> str | None:
    """Recognise a spreadsheet's day numbers, and months written as 202401."""
    words = words_of(name)
    named = bool(_DATE_WORDS & {*words}) and "to" not in words  # not "sales to date"
    if not (named or name_key(name) in {*_MAY_BE_DATES, "yearmonth", "yyyymm"}):
        return None
    if (values.between(190_001, 210_012) & (values % 100).isin(range(1, 13))).all():
        return "year and month"
    # A time of day takes four decimals of a day. With fewer, a "time" may as well count seconds.
    if name_key(name) in ("time", "when") and np.allclose(values, values.round(3), 0, 1e-7):
        return None
    # 1954 to 2091 under the name of a date, and 2000 to 2036 under a vaguer one.
    first, last = (20_000, 70_000) if named else (36_526, 50_000)
    return "serial" if values.between(first, last).all() else None


def _coded_piece(name: str, values: pd.Series) -> str | None:
    """Recognise a "date" that is a day of the month, and a "time" such as 1430 or 0.75."""
    if name_key(name) == "date" and values.isin(range(1, 32)).all():
        return "day"
    military = values.median() >= 100 and (values % 100 < 60).all() and (values % 5 == 0).all()
    return "hour" if name_key(name) == "time" and (military or values.max() <= 1) else None


def _numbers_are_days(table: Table, name: str) -> bool:
    """Say whether the 07 of ``Sep-07`` is a day, and not a year."""
    text = table.sample(name).text
    number = text.str[-2:].astype(int)
    if not number.between(1, 31).all():
        return False
    for other in table.names:
        if _by_name(other)[0] == "year":
            gaps = ((_sampled_numbers(table, other) - number) % 100).dropna()
            if len(gaps):
                return not gaps.isin([99, 0, 1]).all()  # a financial year may be one out
    month = text.str[:3].map(dates.month_number)
    return bool(np.ptp(31 * month + number) < np.ptp(12 * number + month))


def _named_for_time(name: str) -> bool:
    """Say whether a name speaks of a date, a time or a piece of one."""
    named, rest = _by_name(name)
    words = {*words_of(name)}
    return (
        (named is not None and (not rest or named in ("year", "month", "week")))
        or bool(words & _DATE_WORDS and "to" not in words)
        or name_key(name) in ("time", "when", "zeit")
    )


def seems_to_hold_time(table: Table, name: str) -> bool:
    """Say whether a column may order the rows: by its name, its months, or years in its cells."""
    text = table.sample(name).text
    with_year = text.str.contains(r"(?<![\d.,])(?:19|20)\d\d(?!\d)").mean() > 0.9
    measured = table.kind(name) == "number" and text.nunique() > len(text) / 2
    return _named_for_time(name) or role(table, name) == "month" or (with_year and not measured)


def name_besides_role(table: Table, name: str) -> str:
    """Return the "survey" of ``survey_year``, or "" if the name says no more than the role."""
    return _by_name(name)[1] if role(table, name) in _NAMES else ""


def in_range(table: Table, name: str, found: str) -> bool:
    """A day that runs on to 900, or a "month" of sales, is no piece of a date."""
    if found not in RANGES:
        return True
    values = _sampled_numbers(table, name)
    if values.empty:  # words: March, Q3 and W07 will do, but not Monday
        numbers = [dates.piece_number(word, found) for word in table.sample(name).text.unique()]
        values = pd.Series(numbers)
    least, most = RANGES[found]
    if found == "hour":
        inside = pd.Series(as_hours(values.to_numpy())).between(least, most)
    else:
        inside = values.between(least, most) & (values % 1 == 0)
    # A slip or two are named later, by their rows.
    return bool(inside.all() or (inside.mean() > 0.6 and not values.is_monotonic_increasing))


def roles_of(table: Table, parts: list[str]) -> dict[str, str]:
    """Give each named column its role. One with none follows on from the column before it."""
    following = {"": "year", "year": "month", "month": "day", "hour": "minute", "minute": "second"}
    roles: dict[str, str] = {}
    last = ""
    for name in parts:
        found = role(table, name)
        if found is None and table.kind(name) == "number":
            found = following.get(last, "hour")
            largest = _sampled_numbers(table, name).max()
            if found == "month" and largest > 53:
                found = "day of year"
            elif found == "year" and largest > 20_000:
                found = "serial"
        elif found is None:
            found = {"": "date", "year": "day and month"}.get(last, "clock")
        elif (last, found) == ("year", "date"):  # a spreadsheet gives 7-Sep the year it was typed
            found = "day and month"
        roles[found], last = name, found
    if len(roles) < len(parts) or not any(
        {*roles} == {*day, *clock} for day in CALENDARS + NUMBERED_DAYS for clock in [*CLOCKS, ()]
    ):
        raise InputError(
            f"{table.place(' + '.join(parts))} does not make a time; join a date and a clock, or "
            "a year with a quarter, a month, a week or a day, as in 'year + month + day + hour'"
        )
    return roles


def is_dated(table: Table, name: str) -> bool:
    """Say whether the time that `name` names will be read as dates, and not as numbers."""
    first, *others = table.parts(name)
    return bool(others) or table.kind(first) != "number" or (role(table, first),) in CALENDARS


def as_hours(numbers: Floats) -> Floats:
    """Read 1430 as half past two, and a spreadsheet's 0.5 as noon, if the whole column is so."""
    if np.median(numbers) >= 100 and (numbers % 100 < 60).all():
        return numbers // 100 + numbers % 100 / 60
    return 24 * numbers if numbers.max() <= 1 and (numbers % 1).any() else numbers


def year_and_week(text: pd.Series) -> pd.DataFrame:
    """Split cells such as ``2024-W05`` into two columns of numbers."""
    return text.str.extract(_YEAR_AND_WEEK).astype(float)
