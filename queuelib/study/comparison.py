"""Published beside reproduced: as a list, as the paper's own table, and as a plot."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from queuelib.study.verdicts import DIFFERS, NOT_JUDGED, STRONG, WEAK, Score
from queuelib.summary import Summary, readable

MARKS: dict[str, dict[str, Any]] = {
    STRONG: {"color": "C0", "label": "printed, inside"},
    WEAK: {"color": "C0", "markerfacecolor": "white", "label": "inside, but a weak test"},
    DIFFERS: {"color": "C3", "label": "printed, outside"},
    NOT_JUDGED: {"color": "0.4", "label": "printed, not judged"},
}
EDGE = 2.0  # of the plot, in half-widths of a range


def listing(scores: list[Score]) -> Summary:
    """Lay out claims one a row, leaving out the columns that are empty."""
    frame = pd.DataFrame(
        {
            "item": score.claim.item,
            "claim": score.claim.text,
            "published": score.claim.published,
            "reproduced": _shown(score, score.ours),
            "range": _span(score),
            "test": score.detail,
            "verdict": _qualified_verdict(score),
        }
        for score in scores
    )
    table = frame.loc[:, (frame != "").any()] if scores else None
    return Summary("", table=table, notes=_causes(scores))


def grid(item: str, scores: list[Score], labels: Sequence[str] = ()) -> Summary:
    """Lay out a table as the paper does, with our values and their ranges under each row."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    own_labels = dict(zip(dict.fromkeys(score.claim.row for score in scores), labels, strict=False))
    for score in scores:
        mark = " ≠" if score.verdict == DIFFERS else ""
        theirs, ours = "published", "reproduced"
        if score.verdict == NOT_JUDGED:
            theirs = "published, at the paper's setting"
            ours = ", ".join(filter(None, ["this run", own_labels.get(score.claim.row)]))
        lines = {theirs: score.claim.published + mark, ours: _shown(score, score.ours)}
        if span := _span(score):
            lines["99% range" if score.claim.basis == "sampling" else "tolerance"] = span
        for line, text in lines.items():
            rows.setdefault((score.claim.row, line), {})[score.claim.column] = text
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows)).fillna("")
    legend = " (marked ≠)" if any(score.verdict == DIFFERS for score in scores) else ""
    notes = _causes(scores) + _failures(scores)
    return Summary(f"{item}: {tally(scores)}{legend}", table=table, notes=notes)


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


def plot_ranges(item: str, scores: list[Score]) -> Figure:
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
        axes.set_title(textwrap.fill(column, 80 // len(columns)), fontsize=9)
        axes.set_xticks([-1, 1], ["low", "high"], fontsize=8)
        axes.set_yticks(range(len(rows)), rows, fontsize=9)
    used = {score.strength or score.verdict for score in scores}
    handles = [Line2D([], [], color="0.85", linewidth=7, label="our range")]
    handles += [Line2D([], [], marker="o", ls="", **MARKS[key]) for key in MARKS if key in used]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.suptitle(f"{item}: each printed value against our range")
    return figure


def _shown(score: Score, value: float | str) -> str:
    """Write a number with one more decimal place than the paper prints."""
    if value != value:
        return "undefined" if score.claim.basis == "statement" else "failed"
    if isinstance(value, str) or score.claim.basis == "statement":
        return readable(value)
    decimals = max(score.claim.decimals + 1, 0)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _span(score: Score) -> str:
    if np.isnan(score.low):
        return ""
    return f"{_shown(score, score.low)} to {_shown(score, score.high)}"


def _qualified_verdict(score: Score) -> str:
    remarks = [WEAK] if score.strength == WEAK else []
    if score.borderline and score.verdict != NOT_JUDGED:
        remarks.append("borderline")
    return f"{score.verdict} ({', '.join(remarks)})" if remarks else score.verdict


def _causes(scores: list[Score]) -> list[str]:
    """Give each distinct cause of a difference once, after the items that it concerns."""
    items: dict[str, dict[str, None]] = {}
    for score in scores:
        if score.verdict == DIFFERS:
            why = f"cause {score.cause}. {score.claim.explanation}".strip()
            items.setdefault(why, {})[score.claim.item] = None
    return [f"Differs in {', '.join(names)}, {why}" for why, names in items.items()]
