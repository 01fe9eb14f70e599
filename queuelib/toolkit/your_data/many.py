"""Fit each of a file's series alone, and gather the answers into one set of tables."""

import copy
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from queuelib.errors import InputError
from queuelib.study.progress import counter
from queuelib.study.workers import parallel_map
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.result import doubts
from queuelib.toolkit.estimators.times import SECONDS
from queuelib.toolkit.reading import Table
from queuelib.toolkit.your_data.cautions import collected
from queuelib.toolkit.your_data.method import LIMITS, Headline, Plan
from queuelib.toolkit.your_data.odd_rows import read_without_odd_rows
from queuelib.toolkit.your_data.ranking import plot_ranking
from queuelib.toolkit.your_data.selection import label_of, refuse_several
from queuelib.toolkit.your_data.single import Single

Label = tuple[str, ...]

MOST_IN_A_TASK = 20  # series: enough to outweigh sending a task, few enough to show progress
FEWEST_TASKS = 16
NO_HEADLINE = Headline("not fitted", np.nan, np.nan, np.nan)


class Job(NamedTuple):
    """What is the same for every series. `method` is the name of its module."""

    method: str
    plan: Plan
    by: list[str]
    rng: np.random.Generator


@dataclass(frozen=True)
class Fitted:
    """What is kept of one series. One that could not be fitted has a reason and no tables."""

    headline: Headline
    trusted: bool
    reason: str
    cautions: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    premise: str = ""


def fit_each(
    job: Job,
    series: dict[Label, Table],
    *,
    jobs: int | None,
    scheduler: str | None,
) -> dict[Label, Fitted]:
    """Fit every series from the same random stream, so that each gives what it would alone."""
    tables = list(series.values())
    size = min(MOST_IN_A_TASK, math.ceil(len(tables) / FEWEST_TASKS))
    tasks = [tables[first : first + size] for first in range(0, len(tables), size)]
    step = counter(len(tables), "series")
    done = parallel_map(
        partial(_fit_some, job),
        tasks,
        jobs=jobs,
        scheduler=scheduler,
        on_done=lambda fitted: step(len(fitted)),
    )
    return dict(zip(series, (fitted for task in done for fitted in task), strict=True))


def _fit_some(job: Job, tables: list[Table]) -> list[Fitted]:
    # A threaded BLAS sums in an order that depends on its number of threads.
    with threadpool_limits(1):
        return [_fit_one(job, table) for table in tables]


def _fit_one(job: Job, table: Table) -> Fitted:
    method, settings = import_module(job.method), job.plan.settings
    cautions: list[str] = []
    try:
        with collected(cautions):
            refuse_several(table, job.plan, job.by)
            data = read_without_odd_rows(method, table, job.plan).data
            single = Single(method.answer(data, settings, copy.deepcopy(job.rng)), cautions)
    except InputError as error:
        return Fitted(NO_HEADLINE, False, str(error), cautions)
    except (ValueError, ArithmeticError) as error:
        reason = f"the program failed with {error!r}; to see where, run this series alone"
        return Fitted(NO_HEADLINE, False, reason, cautions)
    answer, tables = single.answer, single.tables()
    trusted = bool(tables["estimates"]["trusted"].iloc[0])
    reason = "".join(doubts(answer.fit)[:1])
    return Fitted(answer.headline, trusted, reason, single.cautions, tables, answer.premise)


@dataclass(frozen=True)
class Many:
    """The answers for all series, by their values in the columns `by`."""

    fitted: dict[Label, Fitted]
    by: list[str]
    warned: list[str]

    shown = "series"
    caption = "The series in rank order. Hollow marks are not trusted, and have no interval."

    @cached_property
    def overview(self) -> pd.DataFrame:
        """A row for each series, with its main figure or the reason why it has none."""
        rows = [
            (*each.headline, each.trusted, each.reason, "; ".join(each.cautions))
            for each in self.fitted.values()
        ]
        columns = ["quantity", *LIMITS, "trusted", "reason", "cautions"]
        names = [f"{name} (by)" if name in columns else name for name in self.by]
        series = pd.MultiIndex.from_tuples(self.fitted, names=names)
        return _in_one_unit(pd.DataFrame(rows, series, columns))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Stack each table over the series. In the estimates, every series has a row."""
        parts: dict[str, dict[Label, pd.DataFrame]] = {"estimates": {}}
        for label, each in self.fitted.items():
            unfitted = {"estimates": pd.DataFrame({"trusted": [False]})}
            for name, table in (each.tables or unfitted).items():
                parts.setdefault(name, {})[label] = _with_plain_rows(table)
        by = list(self.overview.index.names)
        stacked = {name: pd.concat(each, names=by).droplevel(-1) for name, each in parts.items()}
        estimates = stacked["estimates"]
        reasons = [self.fitted[label].reason for label in parts["estimates"]]
        rows = [len(table) for table in parts["estimates"].values()]
        trusted = estimates.pop("trusted")
        stacked["estimates"] = estimates.assign(reason=np.repeat(reasons, rows), trusted=trusted)
        return {"series": self.overview, **stacked}

    def draw(self) -> Figure:
        return plot_ranking(self.overview)

    def conclusion(self, facts: Mapping[str, object]) -> Summary:
        """Lead with how many series can be trusted, and say why the others cannot."""
        table = self.overview
        unfitted = table["quantity"] == NO_HEADLINE.quantity
        trusted, doubted = table[table["trusted"]], table[~table["trusted"] & ~unfitted]
        lead = _tally(len(trusted), len(doubted), int(unfitted.sum()))
        notes = []
        for quantity, rows in trusted.groupby("quantity", sort=False):
            notes.append(f"Trusted {quantity}: {_extent(rows['estimate'])}.")
        notes += dict.fromkeys(each.premise for each in self.fitted.values() if each.premise)
        for kind, rows in (("Not determined", doubted), ("Not fitted", table[unfitted])):
            if len(rows):
                label, reason = _typical(rows["reason"])
                notes.append(f"{kind}, for example {label_of(label)}: {reason}")
        if cautioned := (table["cautions"] != "").sum():
            notes.append(f"There are cautions on {cautioned:,} series.")
        notes.append("series.csv has a row for each series, with its reason and its cautions.")
        cautions = [f"Caution: {text}" for text in self.warned]
        return Summary("What was read", facts, notes=cautions, lead=lead, opening=notes)


def _in_one_unit(overview: pd.DataFrame) -> pd.DataFrame:
    """Each series gives its stay in a unit that suits it. Put them all in the commonest one."""
    units = overview["quantity"].str.extract(f" in ({'|'.join(SECONDS)})s$")[0]
    if units.nunique() > 1:
        usual = units.mode()[0]
        factors = units.map(SECONDS).fillna(SECONDS[usual]) / SECONDS[usual]
        overview[LIMITS] = overview[LIMITS].mul(factors, axis="index")
        overview.loc[units.notna(), "quantity"] = f"mean stay in {usual}s"
    return overview


def _tally(trusted: int, doubted: int, unfitted: int) -> str:
    """Say how many series there are of each kind."""
    total = trusted + doubted + unfitted
    sentences = [f"The answer can be trusted for {trusted:,} of {total:,} series."]
    if doubted:
        sentences.append(f"These data do not determine it for {doubted:,}.")
    if unfitted:
        sentences.append(f"Another {unfitted:,} could not be fitted.")
    return " ".join(sentences)


def _extent(estimates: pd.Series) -> str:
    """Give the least and the greatest estimate, each with the name of its series."""
    ranked = estimates.sort_values(kind="stable")
    least, most = (
        f"{readable(ranked.iloc[end], 3)} ({label_of(ranked.index[end])})" for end in (0, -1)
    )
    if len(ranked) == 1:
        return least
    return f"from {least} to {most}, with a median of {readable(ranked.median(), 3)}"


def _with_plain_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a table's row labels into its first columns, as they are in its CSV file."""
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, parts)) for parts in table.columns], axis=1)
    return table.reset_index(drop=table.index.names == [None], allow_duplicates=True)


def _typical(reasons: pd.Series) -> tuple[Label, str]:
    """Return a series with the commonest kind of reason, told by its words without its numbers."""
    kinds = reasons.str.replace(r"[\d.,-]+", "", regex=True)
    position = int(np.argmax(kinds == Counter(kinds).most_common(1)[0][0]))
    return reasons.index[position], reasons.iloc[position]
