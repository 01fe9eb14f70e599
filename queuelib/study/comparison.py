"""Published beside reproduced: as a list, as the paper's own table, and as a plot."""

import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from queuelib.study.claims import in_notation
from queuelib.study.verdicts import DIFFERS, NOT_JUDGED, STRONG, WEAK, Score
from queuelib.summary import Summary, readable

MARKS: dict[str, dict[str, Any]] = {
    STRONG: {"color": "C0", "label": "printed, inside"},
    WEAK: {"color": "C0", "markerfacecolor": "white", "label": "inside, but a weak test"},
    DIFFERS: {"color": "C3", "label": "printed, outside"},
    NOT_JUDGED: {"color": "0.4", "label": "printed, not judged"},
}
EDGE = 2.0  # of the plot, in half-widths of a range
# A sign, bold type and a frame: a code host drops styles, and no colour is needed to see them.
MARKED = (
    '<strong style="border: 2px solid #d55e00; padding: 0 0.2em; white-space: nowrap">{}</strong>'
)
UNBROKEN = r'<span style="white-space: nowrap">\g<0></span>'  # or 1e-02 breaks at its hyphen


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Summary):
    """A summary whose table, in HTML, stacks the lines of each cell, so that it fits a phone.

    `cells` opens with the header. A line that starts with ≠ is marked.
    """

    cells: Sequence[Sequence[Sequence[str]]] = ()
    align: str = "right"

    def _table_html(self, table: pd.DataFrame, layout: dict[str, Any]) -> str:
        def line(text: str) -> str:
            if text.startswith("≠"):
                return MARKED.format(escape(text))
            unbroken = re.sub(r"\S*\de-\d+", UNBROKEN, escape(text))
            is_range = re.fullmatch(r"range|\S*\d to \S+", text)
            return f"<small>{unbroken}</small>" if is_range else unbroken

        def row(cells: Sequence[Sequence[str]], tag: str) -> str:
            opening = f'<{tag} style="text-align: {self.align}; vertical-align: top">'
            inside = "".join(f"{opening}{'<br>'.join(map(line, c))}</{tag}>" for c in cells)
            return f"<tr>{inside}</tr>"

        head, body = row(self.cells[0], "th"), "".join(row(each, "td") for each in self.cells[1:])
        return f'<table class="comparison"><thead>{head}</thead><tbody>{body}</tbody></table>'


def listing(scores: list[Score]) -> Summary:
    """Lay out claims one a row: what the paper says, what we find, and the verdict."""
    cells = [[["the paper says"], ["we find"], ["verdict"]]]
    for score in scores:
        claim, ours = score.claim, _shown(score, score.ours)
        found = [f"paper: {claim.published}", f"ours: {ours}"] if claim.published else [ours]
        found += [f"range: {span}" if (span := _span(score)) else "", score.detail]
        says = f"{claim.item}. {claim.text}"
        cells.append([[says], list(filter(None, found)), [_qualified_verdict(score)]])
    header, *rows = (["; ".join(lines) for lines in row] for row in cells)
    table = pd.DataFrame(rows, columns=header) if scores else None
    return Comparison("", table=table, notes=_causes(scores), cells=cells, align="left")


def grid(
    item: str,
    scores: list[Score],
    labels: Sequence[str],
    symbols: Mapping[str, str],
    chance: float | None,
) -> Summary:
    """Lay out a table as the paper does, with our value and its range under each of its own.

    `chance` is the share of our repeats that have as many cells outside their ranges.
    """
    lines: dict[str, dict[str, list[str]]] = {}
    for score in scores:
        claim, mark = score.claim, "≠ " if score.verdict == DIFFERS else ""
        own = lines.setdefault(_relabelled(claim.row, symbols), {"": ["paper", "ours", "range"]})
        stack = [mark + claim.published, _shown(score, score.ours), _span(score)]
        own[_relabelled(claim.column, symbols)] = stack
    notes = _causes(scores) + _failures(scores)
    names = [[row] for row in lines]
    if scores[0].verdict == NOT_JUDGED:
        notes.append("The paper's numbers, and their labels, are for its own setting.")
        for name, label in zip(names, labels, strict=False):
            name.append(f"ours: {label}")
    title = f"{item}: {_inside(scores)}"
    if chance is not None:
        title += " That is no more than chance gives." if chance >= 0.01 else " That is not chance."
        notes.insert(0, f"Of our own repeats, {chance:.1%} have as many cells out of range.")
    columns = list(dict.fromkeys(column for row in lines.values() for column in row))
    cells = [[[""], *([column] for column in columns)]]
    for name, row in zip(names, lines.values(), strict=True):
        cells.append([name, *(row.get(column, []) for column in columns)])
    table = pd.concat({row: pd.DataFrame(own).set_index("") for row, own in lines.items()})
    return Comparison(title, table=table, notes=notes, cells=cells)


def _inside(scores: list[Score]) -> str:
    """Say how many printed cells lie in our ranges, and what that is worth."""
    counts = Counter(score.strength or score.verdict for score in scores)
    if counts[NOT_JUDGED]:
        return tally(scores)
    inside = f"{counts[STRONG] + counts[WEAK]} of {len(scores)} printed cells are in our ranges"
    weak = f", {counts[WEAK]} of them by a weak test" if counts[WEAK] else ""
    return f"{inside}{weak}." + (" The rest are marked ≠." if counts[DIFFERS] else "")


def _relabelled(label: str, symbols: Mapping[str, str]) -> str:
    for word, symbol in symbols.items():
        label = label.replace(word, symbol)
    return label


def _failures(scores: list[Score]) -> list[str]:
    failed = {score.claim.row: score.failed_repeats for score in scores if score.failed_repeats}
    listed = "; ".join(f"{count} in the row {row!r}" for row, count in failed.items())
    return [f"Failed repeats, which the ranges leave out: {listed}."] if failed else []


def tally(scores: list[Score]) -> str:
    """Count the verdicts, in words."""
    counts = Counter(score.strength or score.verdict for score in scores)
    if counts[NOT_JUDGED]:
        return f"{len(scores)} not judged, as these results are not from the paper's setting"
    return (
        f"{counts[STRONG]} reproduced by a strong test, {counts[WEAK]} by a weak one, "
        f"{counts[DIFFERS]} different"
    )


def plot_ranges(item: str, scores: list[Score], symbols: Mapping[str, str]) -> Figure:
    """Draw each printed cell within our range for it, in the layout of the table."""
    rows = list(dict.fromkeys(score.claim.row for score in scores))
    columns = list(dict.fromkeys(score.claim.column for score in scores))
    size = (9, 1.4 + 0.25 * len(rows))
    figure, (panels,) = plt.subplots(1, len(columns), sharey=True, squeeze=False, figsize=size)
    for score in scores:
        axes, height = panels[columns.index(score.claim.column)], rows.index(score.claim.row)
        half_width = (score.high - score.low) / 2 + score.claim.rounding
        place = (score.claim.value - (score.low + score.high) / 2) / half_width
        beyond = ">" if place > 0 else "<"
        axes.plot([-1, 1], [height, height], color="0.85", linewidth=7, solid_capstyle="butt")
        axes.plot(
            np.clip(place, -EDGE, EDGE),
            height,
            marker="o" if abs(place) <= EDGE else beyond,
            **MARKS[score.strength or score.verdict],
        )
    for axes, column in zip(panels, columns, strict=True):
        axes.set(xlim=(-1.15 * EDGE, 1.15 * EDGE), ylim=(len(rows) - 0.4, -0.6))
        axes.set_title(textwrap.fill(_relabelled(column, symbols), 80 // len(columns)), fontsize=9)
        axes.set_xticks([-1, 1], ["low", "high"], fontsize=8)
        axes.set_yticks(range(len(rows)), [_relabelled(row, symbols) for row in rows], fontsize=9)
    used = {score.strength or score.verdict for score in scores}
    handles = [Line2D([], [], color="0.85", linewidth=7, label="our range")]
    handles += [Line2D([], [], marker="o", ls="", **MARKS[key]) for key in MARKS if key in used]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle(f"{item}: each printed value against our range")
    return figure


def _shown(score: Score, value: float | str) -> str:
    """Write a number as the paper writes its own."""
    if value != value:
        return "undefined" if score.claim.basis == "statement" else "failed"
    if isinstance(value, str) or score.claim.basis == "statement":
        return readable(value)
    return in_notation(score.claim.published, value)


def _span(score: Score) -> str:
    if np.isnan(score.low):
        return ""
    return f"{_shown(score, score.low)} to {_shown(score, score.high)}"


def _qualified_verdict(score: Score) -> str:
    remarks = [WEAK] if score.strength == WEAK else []
    if score.borderline and score.verdict != NOT_JUDGED:
        remarks.append("borderline")
    verdict = f"≠ {DIFFERS}" if score.verdict == DIFFERS else score.verdict
    return f"{verdict} ({', '.join(remarks)})" if remarks else verdict


def _causes(scores: list[Score]) -> list[str]:
    """Give each distinct cause of a difference once, after the items that it concerns."""
    items: dict[str, dict[str, None]] = {}
    for score in scores:
        if score.verdict == DIFFERS:
            why = f"cause {score.cause}. {score.claim.explanation}".strip()
            why += f" Whose slip: {score.claim.whose_slip}."
            items.setdefault(why, {})[score.claim.item] = None
    return [f"Differs in {', '.join(names)}, {why}" for why, names in items.items()]
