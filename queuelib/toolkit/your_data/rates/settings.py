"""Settle the notebook's parameters: which kind of file this is, and which columns hold what."""

import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from queuelib.arguments import as_choice
from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import SECONDS, period_length
from queuelib.toolkit.reading import Table, choose, open_table
from queuelib.toolkit.reading.cells import name_key
from queuelib.toolkit.reading.time_roles import is_dated
from queuelib.toolkit.your_data.method import Plan
from queuelib.toolkit.your_data.selection import ask_all

COVARIATES = ("arrival_covariates", "service_covariates")
FOR_SPELLS = "start end duration unit period window_start window_end covariate_data".split()
_NAMES_A_LENGTH = re.compile(r"duration|length|stay|^los$|nights|days|hours|minutes|seconds")
LENGTHS = SECONDS | {"month": 2_629_800, "year": 31_557_600}  # in seconds
_UNITS = {
    "day": r"days?|nights?",
    "week": r"weeks?",
    "month": r"months?",
    "year": r"years?|yrs?",
    "hour": r"hours?|hrs?|h",
    "minute": r"minutes?|mins?",
    "second": r"seconds?|secs?|s",
}


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters, with their columns settled. A census has `count`, spells `start`.

    `covariates` has the names for each rate, under the name of its parameter. `suggestion` offers
    any column that could be admissions. With spells, `time` dates the rows of `covariate_table`.
    """

    covariates: dict[str, list[str]]
    categorical: list[str]
    time: str = ""
    count: str = ""
    admissions: str | None = None
    suggestion: str = ""
    start: str = ""
    end: str | None = None
    duration: str | None = None
    unit: str | None = None
    period: Any = None
    window: tuple[Any, Any] = (None, None)
    covariate_table: Table | None = None

    @property
    def named(self) -> list[str]:
        return [name for names in self.covariates.values() for name in names]

    @property
    def stated_unit(self) -> str | None:
        """The unit to give stays in, if not the period's: one that was set, or months or years."""
        named = unit_in_name(self.duration or "")
        return self.unit or (named if named not in SECONDS else None)


def plan(table: Table, parameters: Mapping[str, Any]) -> Plan:
    given = dict(parameters)
    if given["data"] is None:
        given["start"], given["end"] = given["start"] or "takeoff", given["end"] or "landing"
        if given["arrival_covariates"] is None:
            given["arrival_covariates"] = ["hour"]
    covariates = {key: list(given[key] or []) for key in COVARIATES}
    common = Settings(covariates, list(given["categorical"] or []))
    for_spells = [key for key in FOR_SPELLS if given[key] is not None]
    for_counts = [key for key in ("count", "admissions") if given[key] is not None]
    if for_spells and for_counts:
        raise InputError(
            f"{for_counts[0]} is set along with {for_spells[0]}, a parameter for spells; "
            "set count, or start and end"
        )
    if for_spells or (not for_counts and given["time"] is None and _looks_like_spells(table)):
        return _plan_spells(table, given, common)
    return _plan_counts(table, given, common)


def _looks_like_spells(table: Table) -> bool:
    """Two columns hold when each came and went, or one when each came and another for how long."""
    starts, ends = (choose.named_for(table, inward=way) for way in (True, False))
    dates = table.of_kind("date")
    if len(dates) > 1 and not table.of_kind("number"):
        return True
    if starts and ends and dates and {starts[0], ends[0]} <= set(table.of_kind("number")):
        # Each day's numbers in and out often have more in than out. A stay never ends first.
        came, went = (table.sample(name).rough_numbers() for name in (starts[0], ends[0]))
        return bool((went < came).mean() < 0.1)
    return bool(starts and (ends or (set(starts) & set(dates) and _lengths(table))))


def _lengths(table: Table) -> list[str]:
    return [name for name in table.of_kind("number") if _NAMES_A_LENGTH.search(name_key(name))]


def _plan_counts(table: Table, given: dict[str, Any], common: Settings) -> Plan:
    time = choose.order(table, given["time"])
    admissions = given["admissions"] and table.find(given["admissions"], "admissions")
    if admissions and common.named:
        raise InputError("admissions take the place of covariates; set one or the other")
    own = [name for name in table.names if name_key(name) in map(name_key, common.named)]
    row_key, questions, count = table.parts(time) if time else [], [], ""
    try:
        besides = [*row_key, admissions, *own]
        count = choose.numbers(table, given["count"], "count (or start and end)", besides)
    except InputError as error:
        questions.append(str(error))
    if count == admissions:
        raise InputError(f"{table.place(count)} is named for both count and admissions; name two")
    suggestion = "" if admissions else _suggest_admissions(table, [count, *row_key])
    settings = replace(common, time=time, count=count, admissions=admissions, suggestion=suggestion)
    settled = Plan(settings, row_key, [name for name in (count, admissions, *own) if name])
    ask_all(questions, table, settled, given["by"], suggestion)
    return settled


def _suggest_admissions(table: Table, besides: list[str]) -> str:
    free = [name for name in table.of_kind("number") if name not in besides]
    found = [name for name in choose.named_for(table, inward=True) if name in free] or free
    options = " or ".join(f"-p admissions {shlex.quote(name)}" for name in found[:3])
    return options and f"if a column counts those who joined in each period, add {options}"


def suggest_spells(table: Table, time: str) -> str:
    """Give the options that would read a row a stay, if a column could be its length."""
    lengths = [name for name in _lengths(table) if name not in table.parts(time)]
    if not lengths:
        return ""
    return (
        f"if each row is one stay, leave out count and time, and add -p start {shlex.quote(time)} "
        f"-p duration {shlex.quote(lengths[0])}"
    )


def _plan_spells(table: Table, given: dict[str, Any], common: Settings) -> Plan:
    start = choose.way(table, given["start"], "start", inward=True)
    end, duration = given["end"], given["duration"]
    if end is not None and duration is not None:
        raise InputError("end and duration are both set; set one of them")
    no_end = end is None and not choose.named_for(table, inward=False)
    if no_end and duration is None and len(lengths := _lengths(table)) == 1:
        end = _end_beside(table, start, lengths[0])
        duration = None if end else lengths[0]
    unit = given["unit"] and as_choice(given["unit"].removesuffix("s"), "unit", LENGTHS)
    if duration is None:
        end = choose.way(table, end, "end (or duration)", inward=False)
    else:
        duration = table.find(duration, "duration")
    if given["period"] is not None:
        period_length(given["period"], is_dated(table, start))
    window, period = (given["window_start"], given["window_end"]), given["period"]
    settings = replace(common, start=start, end=end, duration=duration, unit=unit)
    settings = replace(settings, window=window, period=period)
    if given["covariate_data"] is not None:
        if period is not None:
            raise InputError("period is set by the rows of covariate_data; leave it unset")
        options = replace(table.options, sheet=None, delimiter=None, header_row=None)
        extra = open_table(given["covariate_data"], options)
        settings = replace(settings, covariate_table=extra, time=choose.time(extra, given["time"]))
    return Plan(settings, None, [*table.parts(start), *table.parts(end or duration)])


def _end_beside(table: Table, start: str, length: str) -> str | None:
    """Find the dates at which the lengths end. Only those tell which stays are still open."""
    for name in table.of_kind("date"):
        if name != start and table.kind(start) == "date":
            with suppress(InputError):  # an unreadable column is no end
                between = (table.column(name) - table.column(start)).dt.total_seconds()
                if between.nunique() > 1 and between.corr(table.column(length)) > 0.99:
                    return name
    return None


def unit_in_name(name: str) -> str | None:
    """Find the unit of time, a key of `LENGTHS`, in a name such as "stay (hours)" or "LosDays"."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    found = [unit for unit in LENGTHS if any(re.fullmatch(_UNITS[unit], word) for word in words)]
    return found[0] if len(found) == 1 else None
