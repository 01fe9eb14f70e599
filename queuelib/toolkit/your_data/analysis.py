"""A `your_data` notebook's one handle on its file: read, fit, show."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

import pandas as pd

from queuelib.errors import InputError
from queuelib.study import Study
from queuelib.study.datasets import data_path
from queuelib.summary import Summary
from queuelib.toolkit.reading import Options, open_table
from queuelib.toolkit.your_data import selection
from queuelib.toolkit.your_data.cautions import collected
from queuelib.toolkit.your_data.many import Job, Many, fit_each
from queuelib.toolkit.your_data.method import Method
from queuelib.toolkit.your_data.odd_rows import read_without_odd_rows
from queuelib.toolkit.your_data.single import MOST_CAUTIONS, Single


class Analysis:
    """Turns `method` on the file that a notebook's parameters name, and saves what it shows.

    `namespace` is the notebook's ``globals()``. Call `read`, then `fit`, then the rest.
    """

    def __init__(self, method: Method, namespace: Mapping[str, Any]) -> None:
        self._method, self._namespace = method, namespace
        self._study = Study(f"your_data/{method.NAME}", namespace)

    def read(self) -> Summary:
        """Open the file, settle its columns and its series, and say what was read."""
        given = self._parameters = self._study.parameters()
        if given.get("stay_variation") == 1 and "same_time" not in self._namespace:
            given = given | {"stay_variation": None}  # in an older copy, 1 stood for unset
        self._cautions: list[str] = []
        with collected(self._cautions):
            path = data_path(self._method.BUNDLED) if given["data"] is None else given["data"]
            options = Options(**{field.name: given[field.name] for field in fields(Options)})
            table = selection.keep_rows(open_table(path, options), given["where"])
            self._by = selection.columns_named(table, given["by"])
            table = table.part(table.cells.index, self._by)
            self._plan = self._method.plan(table, given)
            facts: dict[str, object] = {"File": table.file}
            if given["where"]:
                facts["Rows kept"] = f"{len(table.cells):,}, where {given['where']}"
            if self._by:
                self._series = selection.split(table, self._by)
                used = [*(self._plan.row_key or []), *self._plan.used]
                facts["Series"] = f"{len(self._series):,}, by {', '.join(self._by)}"
                facts["Columns read"] = ", ".join(used)
                preview = selection.as_text(table, [*self._by, *used]).head().rename_axis("row")
            else:
                if given["by"] is None:
                    selection.refuse_several(table, self._plan, self._by)
                facts["Series"] = selection.taken_together(table, self._plan)
                self._reading = read_without_odd_rows(self._method, table, self._plan)
                facts, preview = facts | dict(self._reading.facts), self._reading.preview
        self._facts = facts
        return Summary("", facts, preview)

    def fit(self) -> Any:
        """Fit the series and return the result or, under `by`, a table with a row a series."""
        if self._study.parameters() != self._parameters:
            self.read()
        vars(self).pop("_tables", None)
        self._outcome: Single | Many
        cautions, rng = list(self._cautions), self._study.rng("fit")
        if not self._by:
            with collected(cautions):
                answer = self._method.answer(self._reading.data, self._plan.settings, rng)
            self._outcome = Single(answer, cautions)
            return answer.fit
        job = Job(self._method.__name__, self._plan, self._by, rng)
        workers = {key: self._parameters[key] for key in ("jobs", "scheduler")}
        fitted = fit_each(job, self._series, **workers)
        if not any(each.tables for each in fitted.values()):
            label, first = next(iter(fitted.items()))
            raise InputError(f"{first.reason} (in {', '.join(label)}; no series could be fitted)")
        self._outcome = Many(fitted, self._by, cautions)
        return self._outcome.overview

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return self._outcome.tables()

    def estimates(self) -> Summary:
        """Show the main table."""
        name = self._outcome.shown
        return self._study.table(self._tables[name], name, digits=4)

    def figure(self) -> None:
        """Show the data with the estimate or, under `by`, the series in rank order."""
        drawn = self._outcome.answer if isinstance(self._outcome, Single) else self._outcome
        with collected(self._outcome.warned):
            self._study.figure(drawn.draw(), self._method.NAME, drawn.caption)

    def details(self) -> None:
        """Save the other tables, and show those of a single series, its checks last."""
        from IPython.display import display

        others = [name for name in self._tables if name != self._outcome.shown]
        shown = {name: self._study.table(self._tables[name], name) for name in others}
        if isinstance(self._outcome, Many):
            files = ", ".join(f"{name}.csv" for name in others)
            display(Summary("", notes=[f"Tables with the rows of every series: {files}."]))
            return
        for name, summary in shown.items():
            display(Summary(f"{name}.csv", table=summary.table, notes=summary.notes))
        if more := self._outcome.cautions[MOST_CAUTIONS:]:
            display(Summary("More cautions", notes=more))

    def conclusion(self) -> Summary:
        """Give the answer in plain words, with what was taken for what."""
        self._study.finish()
        return self._outcome.conclusion(self._facts)
