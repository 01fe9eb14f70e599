"""Score one notebook's claims, and lay published beside reproduced."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from queuelib.study.claims import (
    DIFFERS,
    MIN_REPEATS,
    NOT_JUDGED,
    REPRODUCED,
    Claim,
    sampling_range,
)
from queuelib.summary import Summary, readable


@dataclass(frozen=True)
class Score:
    """A claim with our value, the range that it was held against, and its verdict."""

    claim: Claim
    ours: float | str
    low: float
    high: float
    verdict: str

    @property
    def note(self) -> str:
        claim = self.claim
        tolerance = f"Tolerance {claim.tolerance}: {claim.reason}" if claim.tolerance else ""
        if self.verdict == DIFFERS:
            return (claim.cause or "unexplained") + (f" ({tolerance})" if tolerance else "")
        if self.verdict == NOT_JUDGED:
            return "not run at the paper's setting"
        return tolerance or claim.reason

    def shown(self, value: float | str) -> str:
        """Write a number with one more decimal place than the paper prints."""
        if isinstance(value, str) or self.claim.basis == "statement" or np.isnan(value):
            return readable(value)
        decimals = max(self.claim.decimals + 1, 0)
        return f"{round(value, decimals) + 0.0:.{decimals}f}"

    @property
    def span(self) -> str:
        return "" if np.isnan(self.low) else f"{self.shown(self.low)} to {self.shown(self.high)}"


def judge(
    claim: Claim,
    ours: Any,
    *,
    judged: bool,
    draws: Any = None,
    low: Any = None,
    high: Any = None,
    holds: Any = None,
) -> Score:
    """Give `claim` its verdict from the evidence that its basis asks for, and no other."""
    ranged = draws is not None or (low is not None and high is not None)
    if (claim.basis == "sampling", claim.basis == "statement") != (ranged, holds is not None):
        raise ValueError(f"claim {claim.text!r} is on the basis {claim.basis!r}: wrong evidence")
    if draws is not None:
        if judged and len(draws) < MIN_REPEATS:
            raise ValueError(f"claim {claim.text!r} needs at least {MIN_REPEATS} repeats")
        low, high = sampling_range(draws)
    if not isinstance(ours, str):
        ours = float(ours)
    if judged and any(value != value for value in (ours, low, high)):
        raise ValueError(f"claim {claim.text!r} was given NaN")
    if claim.basis == "statement":
        low, high, agrees = np.nan, np.nan, bool(holds)
    elif claim.basis == "sampling":
        agrees = claim.meets(low, high)
    else:
        margin = claim.allowance if claim.tolerance else np.nan
        low, high, agrees = claim.value - margin, claim.value + margin, claim.matches(float(ours))
    verdict = (REPRODUCED if agrees else DIFFERS) if judged else NOT_JUDGED
    return Score(claim, ours, float(low), float(high), verdict)


def listing(scores: list[Score]) -> pd.DataFrame:
    """Lay out claims one a row, leaving out the columns that are empty."""
    frame = pd.DataFrame(
        {
            "item": score.claim.item,
            "claim": score.claim.text,
            "published": score.claim.published,
            "reproduced": score.shown(score.ours),
            "range": score.span,
            "verdict": score.verdict,
        }
        for score in scores
    )
    return frame.loc[:, (frame != "").any()]


def grid(item: str, scores: list[Score]) -> Summary:
    """Lay out a table as the paper does, with our values and their ranges under each row."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for score in scores:
        mark = " ≠" if score.verdict == DIFFERS else ""
        lines = {"published": score.claim.published + mark, "reproduced": score.shown(score.ours)}
        if score.span:
            lines["99% range" if score.claim.basis == "sampling" else "tolerance"] = score.span
        for line, text in lines.items():
            rows.setdefault((score.claim.row, line), {})[score.claim.column] = text
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows)).fillna("")
    legend = " (marked ≠)" if any(score.verdict == DIFFERS for score in scores) else ""
    return Summary(f"{item}: {tally(scores)}{legend}", table=table, notes=causes(scores))


def tally(scores: list[Score]) -> str:
    """Count the verdicts, in words."""
    verdicts = [score.verdict for score in scores]
    if NOT_JUDGED in verdicts:
        return f"{len(scores)} not judged, as this run is not at the paper's setting"
    return f"{verdicts.count(REPRODUCED)} reproduced, {verdicts.count(DIFFERS)} different"


def causes(scores: list[Score]) -> list[str]:
    """Give each distinct cause of a difference once, after the items that it concerns."""
    items: dict[str, dict[str, None]] = {}
    for score in scores:
        if score.verdict == DIFFERS:
            items.setdefault(score.claim.cause or "unexplained", {})[score.claim.item] = None
    return [f"Differs in {', '.join(names)}: {cause}" for cause, names in items.items()]
