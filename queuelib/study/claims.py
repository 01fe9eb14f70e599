"""What the papers print, and the rules that give each printed claim its verdict."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from queuelib.locations import DATA

REPRODUCED, DIFFERS, NOT_JUDGED = "reproduced", "differs", "not judged"
COLUMNS = "paper,item,claim,published,reproduced,low,high,basis,verdict,note,notebook".split(",")
COVERAGE = 0.99
MIN_REPEATS = 200


@dataclass(frozen=True)
class Claim:
    """One row of a file in ``data/published/``; ``data/README.md`` explains the columns."""

    item: str
    row: str
    column: str
    claim: str
    published: str
    basis: str
    tolerance: str = ""
    reason: str = ""
    cause: str = ""

    def __post_init__(self) -> None:
        if self.basis not in ("exact", "sampling", "revised data", "statement", "input"):
            raise ValueError(f"claim {self.text!r} has the unknown basis {self.basis!r}")
        if (self.tolerance and not self.reason) or (
            self.basis == "revised data" and not self.tolerance
        ):
            raise ValueError(f"claim {self.text!r} needs both a tolerance and its reason")

    @property
    def text(self) -> str:
        return self.claim or f"{self.row}: {self.column}"

    @property
    def value(self) -> float:
        return float(self.published)

    @property
    def decimals(self) -> int:
        """The number of decimal places printed: 2 for ``1.10``, 5 for ``3.1e-4``."""
        return -int(Decimal(self.published).as_tuple().exponent)

    @property
    def rounding(self) -> float:
        """How far the paper's own value can lie from what it printed."""
        return 0.5 * 10.0**-self.decimals * (1 + 1e-9)

    @property
    def allowance(self) -> float:
        """The rounding or the stated tolerance, whichever is wider."""
        stated = float(self.tolerance.removesuffix("%") or 0)
        if self.tolerance.endswith("%"):
            stated *= abs(self.value) / 100
        return max(stated, self.rounding)

    def matches(self, ours: float) -> bool:
        """Judge on the bases ``exact`` and ``revised data``."""
        return abs(ours - self.value) <= self.allowance

    def meets(self, low: float, high: float) -> bool:
        """Judge on the basis ``sampling``: the printed value, give or take its rounding."""
        return low - self.rounding <= self.value <= high + self.rounding


def sampling_range(draws: ArrayLike) -> tuple[float, float]:
    """Return the central 99% range of a statistic's repeats.

    The ends are the order statistics at ``p (n + 1)``, between which one more repeat falls with
    the stated probability. NumPy's default positions would cover only 98% at 200 repeats.
    """
    tail = (1 - COVERAGE) / 2
    low, high = np.quantile(np.asarray(draws, dtype=float), [tail, 1 - tail], method="weibull")
    return float(low), float(high)


def load_claims(notebook: str) -> list[Claim]:
    """Read the claims of a notebook. One that replicates no paper has none."""
    path = DATA / "published" / f"{notebook}.csv"
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        claims = [Claim(**row) for row in csv.DictReader(file, restval="")]
    keys = [(claim.item if claim.column else "", claim.row, claim.column) for claim in claims]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f"{path.name} lists {twice} twice")
    return claims


def item_of(name: str) -> str:
    """Return ``Figure 4`` for the file name ``figure_04``, and nothing for a file of our own."""
    match = re.fullmatch(r"(figure|table)_(\d+)", name)
    return f"{match[1].title()} {int(match[2])}" if match else ""
