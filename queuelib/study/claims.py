"""What the papers print: the claims of ``data/published/``."""

import csv
import re
from dataclasses import dataclass
from decimal import Decimal

from queuelib.locations import DATA
from queuelib.study.errata import UNKNOWN_SOURCE, load_errata

BASES = ("exact", "sampling", "revised data", "statement", "input")
CAUSES = ("established", "conjectured", "unknown")
COMPUTED = "computed"  # a tolerance that the notebook works out, and gives as `low` and `high`
# Our tests of a table as a whole. They are the only claims that no paper prints.
JOINT, PATTERN = WHOLE = "All simulated cells together", "The table's pattern, whatever its scale"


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
    weak: str = ""
    cause: str = ""
    explanation: str = ""
    erratum: str = ""

    def __post_init__(self) -> None:
        if self.basis not in BASES:
            raise ValueError(f"claim {self.text!r} has the unknown basis {self.basis!r}")
        if (self.tolerance and not self.reason) or (
            self.basis == "revised data" and not self.tolerance
        ):
            raise ValueError(f"claim {self.text!r} needs both a tolerance and its reason")
        if self.cause not in (CAUSES if self.explanation else ("",)):
            raise ValueError(
                f"claim {self.text!r} needs both an explanation and its cause, which is one of "
                f"{', '.join(CAUSES)}"
            )

    @property
    def text(self) -> str:
        return self.claim or f"{self.row}: {self.column}"

    @property
    def whose_slip(self) -> str:
        """Say who is at fault if the claim differs."""
        return load_errata()[self.erratum]["whose slip"] if self.erratum else UNKNOWN_SOURCE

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

    @property
    def needs_range(self) -> bool:
        """Whether the notebook must give the range that the printed value is held against."""
        return self.basis == "sampling" or self.tolerance == COMPUTED


def in_notation(printed: str, value: float) -> str:
    """Write `value` to the digits of a printed number, and with an exponent if that has one.

    >>> in_notation("5.52e-02", 0.13561), in_notation("-0.030", -0.00004)
    ('1.36e-01', '0.000')
    """
    digits, marker, _ = printed.lower().partition("e")
    decimals = len(digits.partition(".")[2])
    return f"{value:z.{decimals}{marker or 'f'}}"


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


def name_of(item: str) -> str:
    """Return the file name ``table_04`` for ``Table 4``."""
    return re.sub(r"\d+", lambda number: number[0].zfill(2), item.lower().replace(" ", "_"))
