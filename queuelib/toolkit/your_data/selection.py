"""The series that a file holds: `where` keeps some rows, and `by` tells the series apart."""

import itertools
import re
import shlex
import warnings
from collections import defaultdict

import pandas as pd

from queuelib.toolkit.reading import Table
from queuelib.toolkit.reading.cells import STORED_POINT, listed, quoted
from queuelib.toolkit.your_data.method import Plan

MOST_SEPARATING = 3  # columns that are tried together
MOST_CANDIDATES = 12
_NAMES_A_SERIES = re.compile(
    r"(?i)(?<![a-z])(site|station|ward|stream|river|store|shop|product|sku|item|location|clinic"
    r"|hospital|facility|warehouse|province|region|county|country|species|building|series"
    r"|shelter|branch|library|department|creek)"
    r"(name|code|id|no)?(?![a-z])"
)


def keep_rows(table: Table, where: str | None) -> Table:
    """Keep the rows that match ``ward=A,year=2023``, as text. A column named twice takes either."""
    if not where:
        return table
    wanted = defaultdict(list)
    for condition in re.split(r",(?=[^,=]*=)", where):
        name, equals, value = condition.partition("=")
        if not equals:
            raise ValueError(f"where is {quoted(where)}; write it as ward=A, or ward=A,year=2023")
        wanted[table.find(name.strip(), "the column in where")].append(value.strip())
    for name, values in wanted.items():
        text = _text(table, name)
        kept = pd.concat([_matches(table, text, value) for value in values], axis=1).any(axis=1)
        table = table.part(text.index[kept], [name] if len(values) == 1 else [])
    return table


def _matches(table: Table, text: pd.Series, value: str) -> pd.Series:
    for found in (text == value, text.str.casefold() == value.casefold()):
        if found.any():
            return found
    raise ValueError(
        f"{table.place(str(text.name))} has no {quoted(value)} among the rows kept; "
        f"set where to one of {listed(list(text.unique()))}"
    )


def columns_named(table: Table, by: str | list[str] | None) -> list[str]:
    """Find the columns that `by` names, as a list or between commas."""
    if isinstance(by, str):
        by = [by] if by in table.names else [name for name in by.strip("[]").split(",") if name]
    return list(dict.fromkeys(table.find(name.strip(), "by") for name in by or []))


def split(table: Table, by: list[str]) -> dict[tuple[str, ...], Table]:
    """Give each series its rows, in the order of the series' names."""
    labels = as_text(table, by)
    for name, text in labels.items():
        spellings = pd.Series(text.unique())
        if len(twins := spellings[spellings.str.casefold().duplicated(keep=False)]):
            warnings.warn(
                f"{table.place(name)} has {listed(sorted(twins))}, which differ only in case and "
                "are taken as separate series; spell them alike if they are one",
                stacklevel=2,
            )
    groups = labels.groupby(by, sort=False)
    rows = {label: group.index for label, group in groups}
    return {label: table.part(rows[label]) for label in sorted(rows, key=_natural_order)}


def refuse_several(table: Table, plan: Plan, by: list[str]) -> None:
    """Refuse a table that plainly holds several series, naming the columns that separate them."""
    if message := _several(table, plan, by):
        raise ValueError(message)


def ask_all(questions: list[str], table: Table, plan: Plan, by: object, advice: str = "") -> None:
    """Raise every question at once, so that one more command can settle them all.

    If `by` is unset and the file holds several series, that is one of them. `advice` is given only
    along with a question.
    """
    if by is None and (several := _several(table, plan, [])):
        questions = [*questions, several]
    if questions:
        raise ValueError(". Also, ".join(filter(None, [*questions, advice])))


def mention_pooling(table: Table, plan: Plan) -> None:
    """Warn if single stays or passages come from several places, which the fit takes together."""
    if plan.row_key is not None:
        return
    for name in _separating_columns(table, plan):
        warnings.warn(
            f"{table.place(name)} has {table.cells[name].nunique():,} values, whose rows were all "
            f"taken together; to fit each alone add -p by {shlex.quote(name)}",
            stacklevel=2,
        )


def _several(table: Table, plan: Plan, by: list[str]) -> str:
    more = [] if plan.row_key is None else _separating_columns(table, plan)
    if not more:
        return ""
    first = ",".join(f"{name}={_text(table, name).iloc[0]}" for name in more)
    count = len(table.cells[more].drop_duplicates())
    return (
        f"{table.file} holds {count:,} series, told apart by {listed(more)}; to fit each alone add "
        f"-p by {shlex.quote(','.join([*by, *more]))}, or to fit one add -p where "
        f"{shlex.quote(first)} (-p by '' takes them all as one)"
    )


def _separating_columns(table: Table, plan: Plan) -> list[str]:
    key, cells = list(plan.row_key or []), table.cells
    repeats = cells.duplicated(key).sum() if key else 0
    free = [name for name in table.names if name not in {*key, *plan.used, *table.set_aside}]
    named = [name for name in free if _NAMES_A_SERIES.search(name)]
    # A handful of repeats is a slip or a change of the clocks, and has its own message.
    if repeats < max(2, 0.02 * len(cells)):
        several = [name for name in named if _could_name_series(cells[name])]
        return several[:1]

    def preference(name: str) -> tuple[bool, bool, int]:
        return name not in named, table.kind(name) != "text", cells[name].nunique()

    candidates = [name for name in free if _could_name_series(cells[name])]
    candidates = sorted(candidates, key=preference)[:MOST_CANDIDATES]
    for size in range(1, MOST_SEPARATING + 1):
        for names in map(list, itertools.combinations(candidates, size)):
            separates = cells.duplicated(key + names).sum() <= 0.02 * repeats
            if separates and _could_name_series(cells[names]):
                return names
    return []


def _could_name_series(labels: pd.Series | pd.DataFrame) -> bool:
    """A measurement also tells rows apart, but it leaves most groups with a row or two."""
    sizes = labels[pd.DataFrame(labels).ne("").any(axis=1)].value_counts()
    return len(sizes) > 1 and sizes.median() >= 3 and sizes.sum() > 0.9 * len(labels)


def as_text(table: Table, names: list[str]) -> pd.DataFrame:
    """Return columns as the file spells them."""
    return pd.DataFrame({name: _text(table, name) for name in names})


def _text(table: Table, name: str) -> pd.Series:
    return table.cells[name].astype(str).str.replace(STORED_POINT, ".")


def _natural_order(label: tuple[str, ...]) -> list[str]:
    """Sort ward 2 before ward 10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), text) for text in label]
