"""The one form of an assumption check."""

from dataclasses import dataclass

from queuelib.toolkit.estimators.inputs import AssumptionWarning


@dataclass(frozen=True)
class Check:
    """An assumption, a figure that measures it, and the limit of that figure.

    Attributes
    ----------
    name
        The assumption, in a few words: "independent stays".
    meaning
        What a failure shows and, after a colon, what would cure it. It has no capital or full
        stop, since it follows "These data do not determine the mean stay:".
    essential
        Whether the main answer leans on it, so that a failure makes the fit untrusted.
    """

    name: str
    value: float
    limit: float
    ok: bool
    meaning: str
    essential: bool = True
    category: type[Warning] = AssumptionWarning


def at_most(
    name: str, value: float, limit: float, meaning: str, *, essential: bool = True
) -> Check:
    """A check that `value` does not exceed `limit`. NaN fails."""
    return Check(name, float(value), float(limit), bool(value <= limit), meaning, essential)


def at_least(
    name: str, value: float, limit: float, meaning: str, *, essential: bool = True
) -> Check:
    """A check that `value`, such as a p-value, reaches `limit`. NaN fails."""
    return Check(name, float(value), float(limit), bool(value >= limit), meaning, essential)


def agrees_with_plain(
    rule: str, plain: float, limits: tuple[float, float], slack: float, cure: str
) -> Check:
    """A check that a field's own `rule`, such as "Little's law", gives about what the fit does.

    Its `plain` estimate may lie outside the fit's `limits` by the share `slack` of itself.
    """
    lower, upper = limits
    outside = max(lower - plain, plain - upper, 0)
    meaning = f"the fit disagrees with {rule}, {cure}"
    share = outside / plain if plain else float(outside > 0)
    return at_most(f"the fit agrees with {rule}", share, slack, meaning)
