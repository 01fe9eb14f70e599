"""The series that a file holds: `where` keeps some rows, and `by` tells the series apart."""

import itertools
import re
import shlex
import warnings
from collections import defaultdict

import pandas as pd

from queuelib.errors import InputError
from queuelib.toolkit.estimators.times import are_few
from queuelib.toolkit.reading import Table
from queuelib.toolkit.reading.cells import STORED_POINT, listed, quoted
from queuelib.toolkit.your_data.method import Plan

MOST_SEPARATING = 3  # columns that are tried together
MOST_CANDIDATES = 12


def keep_rows(table: Table, where: str | None) -> Table:
    """Keep the rows that match ``ward=A,year=2023``, as text. A column named twice takes either."""
    if not where:
        return table
    wanted = defaultdict(list)
    for condition in re.split(r",(?=[^,=]*=)", where):
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"where is {quoted(where)}; write it as ward=A, or ward=A,year=2023")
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
    raise InputError(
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
    if len(labels) > 1 and are_few(labels.duplicated().sum(), len(labels)):
        raise InputError(
            f"{table.file}: by names {listed(by)}, which differs in nearly every row; set it to a "
            "column that names a place or a product, or leave it out"
        )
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
        raise InputError(message)


def ask_all(questions: list[str], table: Table, plan: Plan, by: object, advice: str = "") -> None:
    """Raise every question at once, so that one more command can settle them all.

    If `by` is unset and the file holds several series, that is one of them. `advice` is given only
    along with a question.
    """
    if by is None and (several := _several(table, plan, [])):
        questions = [*questions, several]
    if questions:
        raise InputError(". Also, ".join(filter(None, [*questions, advice])))


def _several(table: Table, plan: Plan, by: list[str]) -> str:
    more = separating_columns(table, plan)
    if not more:
        return ""
    first = ",".join(f"{name}={_text(table, name).iloc[0]}" for name in more)
    count = len(table.cells[more].drop_duplicates())
    return (
        f"{table.file} holds {count:,} series, told apart by {listed(more)}; to fit each alone add "
        f"-p by {shlex.quote(','.join([*by, *more]))}, or to fit one add -p where "
        f"{shlex.quote(first)}{plan.together}"
    )


def separating_columns(table: Table, plan: Plan) -> list[str]:
    """Rows are several series if their times repeat. Find the columns that tell them apart."""
    key, cells = list(plan.row_key or []), table.cells
    repeats = cells.duplicated(key).sum() if key else 0
    if are_few(repeats, len(cells)):  # a slip, or a change of the clocks
        return []
    free = [name for name in table.names if name not in {*key, *plan.used, *table.set_aside}]
    candidates = [name for name in free if _could_name_series(cells[name])]
    candidates.sort(key=lambda name: (table.kind(name) != "text", cells[name].nunique()))
    options = []
    for size in range(1, MOST_SEPARATING + 1):
        for names in map(list, itertools.combinations(candidates[:MOST_CANDIDATES], size)):
            left = cells.duplicated(key + names).sum()
            if are_few(left, repeats) and _could_name_series(cells[names]):
                options.append((left, names))
        if options and not min(left for left, _ in options):
            break
    return min(options, key=lambda option: option[0])[1] if options else []


def taken_together(table: Table, plan: Plan) -> str:
    """Say that all rows are one series, and name any column of words that could part them."""
    taken = {*(plan.row_key or []), *plan.used, *table.set_aside}
    words = [name for name in table.of_kind("text") if name not in taken]
    groups = [name for name in words if _could_name_series(table.cells[name])]
    return "one, of all rows" + (f"; -p by can part them by {listed(groups)}" if groups else "")


def _could_name_series(labels: pd.Series | pd.DataFrame) -> bool:
    """A measurement also tells rows apart, but it leaves most groups with a row or two."""
    sizes = labels.value_counts()
    return len(sizes) > 1 and sizes.median() >= 3


def label_of(series: tuple[str, ...]) -> str:
    """Name a series by its values in the columns `by`."""
    return ", ".join(value or "(blank)" for value in series)


def as_text(table: Table, names: list[str]) -> pd.DataFrame:
    """Return columns as the file spells them."""
    return pd.DataFrame({name: _text(table, name) for name in names})


def _text(table: Table, name: str) -> pd.Series:
    return table.cells[name].astype(str).str.replace(STORED_POINT, ".")


def _natural_order(label: tuple[str, ...]) -> list[str]:
    """Sort ward 2 before ward 10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), text) for text in label]
