"""Dates and times as people write them, with their zones and clock changes."""

import datetime as dt
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from queuelib.toolkit.reading.cells import STORED_POINT, Cells, words_of
from queuelib.toolkit.reading.clock_changes import localise

# Spelt out, because the standard library's names follow the machine's locale.
_MONTHS = "jan(?:uary)? feb(?:ruary)? mar(?:ch)? apr(?:il)? may june? july? aug(?:ust)? "
_MONTHS += "sep(?:t|tember)? oct(?:ober)? nov(?:ember)? dec(?:ember)?"
_NAME = rf"(?P<name>{_MONTHS.replace(' ', '|')})\.?"
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4}
_ZONES |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _DAY = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)|(?=[ \u202f\u00a0]?[ap]\.?m))"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?"
    r"(?:[ \u202f\u00a0]?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)})|"
    r" ?(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_DAYS = [
    rf"{_YEAR}[-/.] ?{_MONTH}[-/.] ?{_DAY}\.?",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?)(?P=mark) ?{_ANY_YEAR}",
    rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_YEAR}\u5e74{_MONTH}\u6708{_DAY}\u65e5",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
]
_LONGER_PERIODS = [
    rf"{_YEAR}(?:[-/]|[- ]?M){_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}(?:-|,? (?=\d{{4}})){_ANY_YEAR}",
    rf"{_YEAR}[- ]{_NAME}",
    rf"{_YEAR}[- ]?Q(?P<quarter>\d)",
    rf"Q(?P<quarter>\d)[- ]{_YEAR}",
]
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in [f"{_WEEKDAY}{day}(?:(?:T|,? +| at ){_CLOCK}{_ZONE})?" for day in _DAYS]
    + [f"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}", *_LONGER_PERIODS]
]
# With no date it may be a length, such as 322:31:00.
_TIME_OF_DAY = re.compile(_CLOCK.replace(r"\d\d?", r"\d{1,6}", 1), re.IGNORECASE | re.ASCII)
_DAY_AND_MONTH = [
    re.compile(_WEEKDAY + form, re.IGNORECASE | re.ASCII)
    for form in (rf"{_DAY}\.?[-/ ]?{_NAME}", rf"{_NAME}[-/ ]{_DAY}", r"\d\d?([-/]\d\d?|\.\d\d?\.)")
]
_NUMBERED = re.compile(
    rf"(?:[a-z]+\.? ?)?(\d{{1,4}})(?:[.,{STORED_POINT}]0+|[\u5e74\u6708\u65e5])?", re.I | re.ASCII
)
# How the months begin in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTH_STEMS = "jan|ene|gen fe[bv] ma?a[re]|mrt|mrz a[pbv]r ma[yig]|mei jun|juin|giu jul|juil|lug "
_MONTH_STEMS += "aug|aou|ago se[pt] o[ckut]t nov d[ei][cz]"
_BLANK_FIELDS = {"year": 0, "month": 1, "day": 1, "first": -1, "middle": -1, "short_year": 0}
_BLANK_FIELDS |= {"clock": 0, "offset": 0, "zoned": 0, "valid": 1}


@lru_cache(maxsize=10_000)
def is_date(text: str) -> re.Match[str] | None:
    """Match `text` against the spellings of a date, with or without a time."""
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def is_clock(text: str) -> re.Match[str] | None:
    """Match `text` against a time with no date."""
    return _TIME_OF_DAY.fullmatch(text)


def has_zone(text: str) -> bool:
    """Say whether a date states its zone or its offset."""
    match = is_date(text)
    return bool(match and any(map(match.groupdict().get, ("zone", "sign"))))


def is_day_and_month(text: str) -> bool:
    """Say whether `text` is a date with no year, such as ``7-Sep`` or ``9/7``."""
    return any(form.fullmatch(text) for form in _DAY_AND_MONTH)


def is_month_and_number(text: str) -> bool:
    """Say whether `text` is like ``Sep-07``, which may end with a year or with a day."""
    return bool(re.fullmatch(rf"{_NAME}-\d\d", text, re.IGNORECASE))


def with_year(day_and_month: str, year: int) -> str:
    """Complete a date, with the mark that it already uses."""
    mark = next((mark for mark in "-/" if mark in day_and_month), " ")
    return f"{day_and_month}{mark}{year:04}"


def month_number(text: str) -> int:
    """Return the number of the month that `text` names, or 0."""
    named = (re.fullmatch(rf"{month}\.?", text, re.IGNORECASE) for month in _MONTHS.split())
    return next((number for number, match in enumerate(named, 1) if match), 0)


def piece_number(text: str, role: str) -> int:
    """Read a year, a month or the like, as in ``7``, ``July`` or ``Q3``; -1 if it is none."""
    if match := _NUMBERED.fullmatch(text):
        return int(match[1])
    plain = "".join(words_of(text)) if role == "month" else ""
    named = (re.fullmatch(f"({stem})[a-z]*", plain) for stem in _MONTH_STEMS.split())
    return next((number for number, match in enumerate(named, 1) if match), -1)


def full_year(year: Any) -> Any:
    """Put years of two digits at most ten years ahead."""
    latest = dt.date.today().year + 10
    return np.where(year < 100, latest - (latest - year) % 100, year)


def _fields_of_shape(match: re.Match[str], text: np.ndarray) -> dict:
    """Cut the fields out of cells of one shape, where each lies at the same place."""
    digits = text.astype(str).view(np.int32).reshape(len(text), -1)
    words = {name: word for name, word in match.groupdict().items() if word}
    found: dict = {
        name: (digits[:, slice(*match.span(name))] - ord("0")) @ 10 ** np.arange(len(word))[::-1]
        for name, word in words.items()
        if word.isdigit()
    }
    hour, minute, second = (found.get(name, 0) for name in ("hour", "minute", "second"))
    found["valid"] = (minute < 60) & (second < 60)
    if "half" in words:
        found["valid"] &= hour <= 12
        hour = hour % 12 + 12 * (words["half"].lower() == "p")
    fraction = found.get("fraction", 0) * 10 ** (6 - len(words.get("fraction", "")))
    found["clock"] = ((hour * 60 + minute) * 60 + second) * 10**6 + fraction
    if "name" in words:
        found["month"] = month_number(words["name"])
    if "quarter" in words:
        found["month"] = 3 * found["quarter"] - 2
    if len(words.get("year", "")) == 2:
        found |= {"year": full_year(found["year"]), "short_year": 1}
    if "zone" in words:
        found |= {"offset": 60 * _ZONES[words["zone"].upper()], "zoned": 1}
    if "sign" in words:
        minutes = 60 * found["zone_hour"] + found.get("zone_minute", 0)
        found |= {"offset": minutes if words["sign"] == "+" else -minutes, "zoned": 1}
        found["valid"] &= minutes < 24 * 60
    return found


def date_fields(cells: Cells) -> pd.DataFrame:
    """Split cells into year, month, day, clock (microseconds) and offset (minutes).

    A day and month whose order is still open are in ``first`` and ``middle``.
    """
    text = cells.text.to_numpy()
    fields = {name: np.full(len(text), blank) for name, blank in _BLANK_FIELDS.items()}
    for code, shape in enumerate(cells.shapes):
        if match := is_date(shape) or is_clock(shape):
            rows = np.flatnonzero(cells.shape_of == code)
            found = _fields_of_shape(match, text[rows])
            for name in fields.keys() & found.keys():
                fields[name][rows] = found[name]
    return pd.DataFrame(fields, index=cells.text.index, copy=False)


def _calendar(year: pd.Series, month: pd.Series, day: pd.Series) -> pd.Series:
    """Assemble dates, with NaT for those that the calendar lacks."""
    months = ((year - 1970) * 12 + month - 1).to_numpy().astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).to_numpy()
    real = month.between(1, 12) & (days.astype("datetime64[M]") == months) & (year > 0)
    return pd.Series(days.astype("datetime64[us]"), index=year.index).where(real)


def _days(fields: pd.DataFrame, dayfirst: bool) -> pd.Series:
    day, month = ("first", "middle") if dayfirst else ("middle", "first")
    fixed = fields["first"] < 0
    return _calendar(
        fields["year"],
        fields["month"].where(fixed, fields[month]),
        fields["day"].where(fixed, fields[day]),
    )


def proven_orders(fields: pd.DataFrame) -> dict[bool, int]:
    """Count the cells that can only be day first (True), and only month first (False)."""
    counts = {True: int((fields["first"] > 12).sum()), False: int((fields["middle"] > 12).sum())}
    return {dayfirst: count for dayfirst, count in counts.items() if count}


def refuse_year_first(cells: Cells, fields: pd.DataFrame) -> None:
    """Refuse dates such as 24-01-15 that lie closer together when read year first."""
    if fields["short_year"].all() and (fields["first"] > 12).all():
        other = _calendar(2000 + fields["first"], fields["middle"], fields["year"] % 100)
        usual = _days(fields, dayfirst=True)
        if other.notna().all() and other.max() - other.min() < usual.max() - usual.min():
            cells.refuse(
                np.ones(len(fields), dtype=bool),
                "is ambiguous, for it may start with the day or the year; "
                "set dayfirst=True, or write the years with four digits",
            )


def likely_order(cells: Cells, fields: pd.DataFrame) -> bool:
    """Settle day or month first, aloud, where only one reading is plausible; else refuse."""
    doubtful = (fields["first"] != fields["middle"]).to_numpy()
    reasons = {}
    if all(re.match(r"99?\. ?99?\.", shape) for shape in cells.shapes):
        reasons[True] = "is the custom for dates with dots"
    for dayfirst in (True, False):
        days = pd.DatetimeIndex(_days(fields, dayfirst).dropna().unique()).sort_values()
        steps = set(np.diff(days.year * 12 + days.month))
        if set(days.day) == {1} and steps in ({1}, {3}) and days[0].year < days[-1].year:
            reasons[dayfirst] = "gives an unbroken run of months or quarters"
    if len(reasons) != 1:
        cells.refuse(
            doubtful,
            "is ambiguous, for the day or the month may come first; "
            "set dayfirst=True or dayfirst=False",
        )
    dayfirst, reason = reasons.popitem()
    warnings.warn(
        f"{cells.first(doubtful)} was read {'day' if dayfirst else 'month'} first, which "
        f"{reason}; set dayfirst to confirm or change that",
        stacklevel=2,
    )
    return dayfirst


def parse_clocks(cells: Cells) -> pd.Series:
    """Convert times with no date to the time since midnight."""
    fields = date_fields(cells)
    cells.refuse(fields["valid"].to_numpy() == 0, "is not a time on the clock; correct the cell")
    return fields["clock"].astype("timedelta64[us]")


def parse_dates(
    cells: Cells, fields: pd.DataFrame, dayfirst: bool, timezone: str | None
) -> pd.Series:
    """Assemble datetimes: in `timezone` if given, else at the cells' one offset, else in UTC."""
    days = _days(fields, dayfirst)
    wrong = days.isna() | (fields["valid"] == 0) | (fields["clock"] > 24 * 3600 * 10**6)
    if wrong.any():
        order = f" with dayfirst={dayfirst}" if fields["first"][wrong].iloc[0] >= 0 else ""
        cells.refuse(wrong.to_numpy(), f"is not a date on the calendar{order}; correct the cell")
    wall = days + fields["clock"].astype("timedelta64[us]")
    zoned = fields["zoned"].to_numpy() == 1
    if timezone is None and not zoned.any():
        return wall
    instants = (wall - (60 * fields["offset"]).astype("timedelta64[s]")).dt.tz_localize("UTC")
    if timezone is not None:
        local = localise(cells, wall.mask(zoned), timezone)
        return instants.dt.tz_convert(timezone).where(zoned, local)
    cells.refuse(
        ~zoned, "has no zone, though other rows have; set timezone, such as 'Europe/Paris'"
    )
    offsets = fields["offset"].unique()
    offset = int(offsets[0]) if len(offsets) == 1 else 0
    return instants.dt.tz_convert(dt.timezone(dt.timedelta(minutes=offset)))
