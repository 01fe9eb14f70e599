"""How far a rerun's numbers may lie from ours and still be the same result.

This is not the question of a verdict, which holds our number against a paper's. A rerun with the
same seed draws the same random numbers, so only the rounding of its processor can move it.
`queuelib compare` and the notebooks' tests both use the tolerances that are stated here.
"""

import math
import re
from decimal import Decimal
from typing import NamedTuple

STORED_DIGITS = 6  # significant digits, in the claims and in the tables of a study


class Method(NamedTuple):
    """A way of computing a number, and the share of its size by which a rerun may differ."""

    name: str
    tolerance: float


# Rounding errors stay far below the last stored digit, but they can tip it.
CLOSED_FORM = Method("closed form", 1e-5)
# A search stops once its slope is below about 1e-5, which it may reach one step sooner or later.
OPTIMISER = Method("optimiser", 5e-4)
# Rounding can tip an accept-or-reject step or a tie, and so change one replication of hundreds.
MONTE_CARLO = Method("Monte Carlo", 2e-3)

# By notebook, or by table where that has a method of its own. All others draw random numbers.
METHODS = {
    "patterson/convergence": CLOSED_FORM,
    "patterson/lake_erie": CLOSED_FORM,
    "beyond/censored_demand/choice": OPTIMISER,
    "beyond/flights": OPTIMISER,
    "beyond/input_curve/lake_erie_totals": OPTIMISER,
    "beyond/rates/ward_rates": OPTIMISER,
    "your_data/arrivals": OPTIMISER,
    "your_data/rates": OPTIMISER,
    "your_data/sojourn": OPTIMISER,
}

# A number far below the others of its column is what is left when larger ones cancel, and it has
# their error. It is held to the tolerance of this share of the column's median size.
NEAR_ZERO = 1e-3
# A printed number's last digit may be tipped, if that digit is at most this share of the number.
LAST_DIGIT = 0.005

_NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")
_YEAR = re.compile(r"-?\d{4}")


def method_of(notebook: str, table: str = "") -> Method:
    """Return the least exact method behind a notebook's numbers, or behind one of its tables."""
    return METHODS.get(f"{notebook}/{table}") or METHODS.get(notebook, MONTE_CARLO)


def gap(first: float, second: float, typical: float = 0.0) -> float:
    """Return the distance between two numbers as a share of their size. NaN is infinitely far.

    >>> round(gap(100, 99), 3), gap(0.0, 1e-15, typical=1.0) < 1e-9, gap(1.0, math.nan)
    (0.01, True, inf)
    """
    if first == second:
        return 0.0
    if not (math.isfinite(first) and math.isfinite(second)):
        return math.inf
    return abs(first - second) / max(abs(first), abs(second), NEAR_ZERO * typical)


def same_text(first: str, second: str, method: Method) -> bool:
    """Tell whether two texts have the same words, and numbers within the method's tolerance.

    Spacing is ignored, since a table's columns are padded to the width of their numbers.

    >>> same_text("a total of 782.6", "a total of 782.7", OPTIMISER)
    True
    >>> same_text("23 of 24 cells", "24 of 24 cells", MONTE_CARLO)
    False
    """
    ones, others = (_NUMBER.split(" ".join(text.split())) for text in (first, second))
    if ones[::2] != others[::2]:
        return False
    pairs = zip(ones[1::2], others[1::2], strict=True)
    return all(_same_printed(one, other, method) for one, other in pairs)


def _same_printed(first: str, second: str, method: Method) -> bool:
    if _YEAR.fullmatch(first) and _YEAR.fullmatch(second):
        return first == second
    one, other = (Decimal(text.replace(",", "")) for text in (first, second))
    size = float(min(abs(one), abs(other)))
    last_digit = 10.0 ** min(int(one.as_tuple().exponent), int(other.as_tuple().exponent))
    tipped = last_digit if last_digit <= LAST_DIGIT * size else 0.0
    return float(abs(one - other)) <= method.tolerance * size + tipped
