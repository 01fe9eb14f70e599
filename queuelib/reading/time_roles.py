"""Tell which piece of the time a column holds, and which columns make up a whole time."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from queuelib.reading import dates
from queuelib.reading.cells import name_key, words_of
from queuelib.reading.table import Table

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
_LARGEST = {"quarter": 4, "month": 12, "week": 53, "day of year": 366, "day": 366, "hour": 2400}
_YEAR_AND_WEEK = re.compile(r"(\d{4})[-/ ]?W?(\d\d?)", re.IGNORECASE)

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
CLOCKS = [("clock",), ("hour", "minute", "second"), ("hour", "minute"), ("hour",)]


def role(table: Table, name: str) -> str | None:
    """Say which piece of the time a column holds, by its cells or else by its name."""
    key = f"role of {name}"
    if key not in table.verdicts:
        named = _by_name(name)[0] if table.sample(name).shapes else None
        table.verdicts[key] = _by_cells(table, name) or named
    return table.verdicts[key]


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
    if not sample.shapes:
        return None
    if kind == "time of day" or sample.text.str.match("1899-12-3|1900-0[12]-.. ").all():
        return "clock"
    if kind == "date":
        if not sample.where(dates.is_month_and_number).all():
            return "date"
        return "day and month" if _numbers_are_days(table, name) else "year and month"
    weekly = "week" in words_of(name) or all("W" in shape for shape in sample.shapes)
    if weekly and sample.text.str.fullmatch(_YEAR_AND_WEEK).all():
        return "year and week"
    if kind == "number":
        return _coded_date(name, _sampled_numbers(table, name))
    if sample.where(dates.month_number).mean() > 0.5:
        return "month"
    spelt = sample.where(
        lambda shape: dates.is_day_and_month(shape) and re.search("[a-zA-Z]", shape)
    )
    as_numbers = sample.where(dates.is_day_and_month) & looks_like_time(name)
    return "day and month" if (spelt | as_numbers).mean() > 0.5 else None


def _sampled_numbers(table: Table, name: str) -> pd.Series:
    return table.sample(name).rough_numbers().dropna()


def _coded_date(name: str, values: pd.Series) -> str | None:
    """Recognise a spreadsheet's day numbers, and months written as 202401."""
    words = words_of(name)
    named = bool(_DATE_WORDS & {*words}) and "to" not in words  # not "sales to date"
    if values.empty or not (named or name_key(name) in {*_MAY_BE_DATES, "yearmonth", "yyyymm"}):
        return None
    if (values.between(190_001, 210_012) & (values % 100).isin(range(1, 13))).all():
        return "year and month"
    # 1954 to 2091 under the name of a date, and 2000 to 2036 under a vaguer one.
    first, last = (20_000, 70_000) if named else (36_526, 50_000)
    return "serial" if values.between(first, last).all() else None


def _numbers_are_days(table: Table, name: str) -> bool:
    """Say whether the 07 of ``Sep-07`` is a day, and not a year."""
    text = table.sample(name).text
    number = text.str[-2:].astype(int)
    if not number.between(1, 31).all():
        return False
    for other in table.names:
        if _by_name(other)[0] == "year":
            years = _sampled_numbers(table, other) % 100
            if len(years):  # a financial year may be one out
                return not number.between(years.min() - 1, years.max() + 1).all()
    month = text.str[:3].map(dates.month_number)
    return bool(np.ptp(31 * month + number) < np.ptp(12 * number + month))


def looks_like_time(name: str) -> bool:
    """Say whether a name speaks of a date, a time or a piece of one."""
    named, rest = _by_name(name)
    words = {*words_of(name)}
    return (
        (named is not None and (not rest or named in ("year", "month", "week")))
        or bool(words & _DATE_WORDS and "to" not in words)
        or name_key(name) in ("time", "when", "zeit")
    )


def pieces(table: Table) -> list[str]:
    """List the columns that plainly hold a piece of the time, and so no measurement."""
    return [
        name
        for name in table.names
        if role(table, name) not in (None, "minute", "second") and not _by_name(name)[1]
    ]


def whole_times(table: Table) -> list[list[str]]:
    """List the columns, alone or together, that give each row a date, with its clock if needed."""
    groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in table.names:
        if (found := role(table, name)) and _in_range(table, name, found):
            groups[_by_name(name)[1] if found in _NAMES else ""][found].append(name)
    plain = groups[""]
    dated = [name for name in table.of_kind("date") if role(table, name) != "clock"]
    if len(dated) > 1:
        return [[name] for name in dated]
    if dated and role(table, dated[0]) == "date":
        return [_with_clock(table, dated, plain)]
    times = []
    for rest, own in groups.items():
        columns = {**plain, **own}
        day = _first_met(CALENDARS, columns)
        if day and (not rest or any(name in day for names in own.values() for name in names)):
            times.append(_with_clock(table, day, columns))
    # "birth year" goes with "month" only if there is no plain year.
    return times[:1] if _first_met(CALENDARS, plain) and "year" in plain else times


def _first_met(choices: Iterable[tuple[str, ...]], columns: dict[str, list[str]]) -> list[str]:
    for roles in choices:
        if all(columns.get(each) for each in roles):
            return [columns[each][0] for each in roles]
    return []


def _in_range(table: Table, name: str, found: str) -> bool:
    """A day that runs on to 900, or a "month" of sales, is no piece of a date."""
    if found not in _LARGEST or table.kind(name) != "number":
        return found not in ("year", "day", "day of year", "hour") or table.kind(name) == "number"
    values = _sampled_numbers(table, name)
    return bool(values.between(0, _LARGEST[found]).mean() > 0.99)


def _with_clock(table: Table, day: list[str], columns: dict[str, list[str]]) -> list[str]:
    """Add the time of day, if there is one and the days repeat without it."""
    clock = _first_met(CLOCKS, columns)
    if not clock or len(columns.get("clock", [])) > 1:
        return day
    days = table.cells[day]
    has_clock = ":" in days.iloc[0, 0].removesuffix("00:00:00")
    return day + clock if days.duplicated().any() and not has_clock else day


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
        roles[found], last = name, found
    if len(roles) < len(parts) or not any(
        {*roles} == {*day, *clock} for day in CALENDARS for clock in [*CLOCKS, ()]
    ):
        raise ValueError(
            f"{table.place(' + '.join(parts))} does not make a time; join a date and a clock, or "
            "a year with a quarter, a month, a week or a day, as in 'year + month + day + hour'"
        )
    return roles


def is_dated(table: Table, name: str) -> bool:
    """Say whether the time that `name` names will be read as dates, and not as numbers."""
    first, *others = table.parts(name)
    return bool(others) or table.kind(first) != "number" or (role(table, first),) in CALENDARS


def year_and_week(text: pd.Series) -> pd.DataFrame:
    """Split cells such as ``2024-W05`` into two columns of numbers."""
    return text.str.extract(_YEAR_AND_WEEK).astype(float)
