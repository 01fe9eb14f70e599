"""How often a fit is trusted, and how often a trusted answer holds the truth.

    python -m benchmarks.trust FOLDER [METHOD ...]

FOLDER holds the public files that docs/accuracy.md lists. Each method's module yields a `Trial`
for every series, real or simulated, whose truth is known.
"""

from typing import Literal, NamedTuple


class Trial(NamedTuple):
    """One fit, against the truth of its main answer.

    `kind` is "sound" for data simulated under the method's assumptions, "real" for real data that
    have the columns which the method needs, and "doubtful" for any others: real data that lack
    them, or simulations that break an assumption.
    """

    group: str
    kind: Literal["sound", "real", "doubtful"]
    trusted: bool
    truth: float
    estimate: float
    lower: float
    upper: float
    holds: bool | None = None  # if the interval is not the test, as for a band
