"""What every fit returns: its checks, whether to trust it, and a plot."""

import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, TypeVar

import pandas as pd

from queuelib.summary import Summarised, Summary
from queuelib.toolkit.estimators.checks import Check

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Fit = TypeVar("Fit", bound="Result")

PLOT_SETTINGS = {
    "text.parse_math": False,  # a user's dollar signs are not mathematics
    "date.converter": "concise",
    "figure.constrained_layout.use": True,
}


@dataclass(frozen=True, repr=False, eq=False)
class Result(Summarised):
    """The part that all results share. Warnings, summary and plot all speak from one table."""

    _checks: tuple[Check, ...] = field(default=(), kw_only=True)
    _quantity: ClassVar[str]  # the main answer, as in "the mean stay"

    @property
    def checks(self) -> pd.DataFrame:
        """A row an assumption: ``value``, its ``limit``, ``ok`` and a failure's ``meaning``."""
        rows = [(check.value, check.limit, check.ok, check.meaning) for check in self._checks]
        names = [check.name for check in self._checks]
        return pd.DataFrame(rows, names, ["value", "limit", "ok", "meaning"])

    @property
    def trusted(self) -> bool:
        """False if a check that the main answer leans on has failed."""
        return all(check.ok for check in self._checks if check.essential)

    def plot(self) -> "Figure":
        """Draw the data, the estimate and its interval, under a warning if it is not trusted."""
        return drawn(self, self._draw)

    def _draw(self) -> "Figure":
        raise NotImplementedError

    def _summary(
        self,
        title: str,
        facts: Mapping[str, object],
        table: pd.DataFrame | None,
        notes: Sequence[str] = (),
    ) -> Summary:
        """Open a summary with any reason not to trust it, and close it with lesser failures."""
        if not self.trusted:
            title = f"{title}, only if the model held"
        lesser = [f"Warning: {meaning}." for meaning in caveats(self)]
        return Summary(title, facts, table, [*notes, *lesser], lead=" ".join(doubts(self)))


def drawn(result: Result, draw: Callable[[], "Figure"]) -> "Figure":
    """Make any figure of `result`, under a warning if it is not trusted."""
    import matplotlib.pyplot as plt

    with plt.rc_context(PLOT_SETTINGS):  # type: ignore[arg-type]
        figure = draw()
        if not result.trusted:
            banner = f"{doubts(result)[0]} That estimate is conditional on the model."
            wrapped = textwrap.fill(banner, int(12.5 * figure.get_figwidth()))
            figure.suptitle(wrapped, x=0.01, ha="left", fontsize=9.5, color="darkred")
    return figure


def doubts(result: Result) -> list[str]:
    """Say, in a sentence for each failed check, why the main answer is not determined."""
    meanings = [check.meaning for check in result._checks if check.essential and not check.ok]
    opening = f"These data do not determine {result._quantity}"
    return [f"{'Also' if n else opening}: {meaning}." for n, meaning in enumerate(meanings)]


def caveats(result: Result) -> list[str]:
    """List what the failed checks mean that the main answer does not lean on."""
    return [check.meaning for check in result._checks if not (check.ok or check.essential)]


def with_checks(result: Fit, *checks: Check) -> Fit:
    """Return `result` with more checks."""
    return replace(result, _checks=(*result._checks, *checks))


def messages(result: Result) -> dict[str, type[Warning]]:
    """Give a warning for each failed check, those that withhold the answer first."""
    failed = [check for check in result._checks if not check.ok]
    opening = f"These data do not determine {result._quantity}: "
    withheld = {opening + check.meaning: check.category for check in failed if check.essential}
    return withheld | {check.meaning: check.category for check in failed if not check.essential}


def announce(result: Fit) -> Fit:
    """Warn the caller of a public fit of each failed check, and return `result`."""
    for message, category in messages(result).items():
        warnings.warn(message, category, stacklevel=3)
    return result
