"""Readable summaries of results, as text and as HTML."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd


def readable(value: object, digits: int = 4) -> str:
    """Write a float to `digits` significant digits, without an exponent where that is legible.

    A large number keeps at least four digits, and a whole one, such as a count, keeps them all.

    >>> readable(0.000123456), readable(1234567.8), readable(1234567.0), readable(float("nan"))
    ('0.0001235', '1,235,000', '1,234,567', '')
    """
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return ""
    # Without its rounding error, a tie such as 0.125 goes the same way on every processor.
    number = float(f"{value:.13g}") + 0.0
    if not 10**digits - 0.5 <= abs(number) < 1e15:
        return f"{number:.{digits}g}"
    if not float(value).is_integer():
        return f"{float(f'{number:.{max(digits, 4)}g}'):,.0f}"
    return f"{value:,.0f}"


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A title, some labelled facts, a table and notes. Every text is shown as it is written.

    `lead` comes before everything else: it is what must not be missed. `opening` goes on from it.
    """

    title: str
    facts: Mapping[str, object] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()
    lead: str = ""
    opening: Sequence[str] = ()

    def _parts(self) -> tuple[list[str], pd.DataFrame | None, dict[str, Any]]:
        facts = [f"{label}: {readable(value)}" for label, value in self.facts.items()]
        if self.table is None:
            return facts, None, {}
        bare = isinstance(self.table.index, pd.RangeIndex) and self.table.index.name is None
        return facts, self.table.map(readable), {"index": not bare, "max_rows": 120}

    def __repr__(self) -> str:
        facts, table, layout = self._parts()
        body = [] if table is None else [table.to_string(**layout)]
        lines = [self.lead, *self.opening, self.title, *facts, *body, *self.notes]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        facts, table, layout = self._parts()
        parts = [_bold(self.lead), *map(_paragraph, self.opening), _bold(self.title)]
        if facts:
            parts.append("<p>" + "<br>".join(map(escape, facts)) + "</p>")
        if table is not None:
            parts.append(self._table_html(table, layout))
        parts += map(_paragraph, self.notes)
        # The classes stop MathJax from reading a user's dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _table_html(self, table: pd.DataFrame, layout: dict[str, Any]) -> str:
        with pd.option_context("display.max_colwidth", None):
            html = str(table.to_html(border=0, **layout))
        if any(len(cell) > 30 for cell in table.to_numpy().flat):  # sentences, not numbers
            return re.sub("<(td|th)>", r'<\1 style="text-align: left">', html)
        return html


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _bold(text: str) -> str:
    return text and f"<p><strong>{escape(text)}</strong></p>"


class Summarised:
    """Lets a result show its ``summary()`` when printed or left as a cell's last line."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
