"""The answer for a file that holds one series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from queuelib.summary import Summary
from queuelib.toolkit.estimators.result import caveats, doubts, messages
from queuelib.toolkit.your_data.method import Answer
from queuelib.toolkit.your_data.tables import tables_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Single:
    """One answer, with the cautions that reading and fitting gave."""

    answer: Answer
    cautions: list[str]

    shown = "estimates"

    @property
    def caption(self) -> str:
        return self.answer.caption

    def tables(self) -> dict[str, pd.DataFrame]:
        return tables_of(self.answer)

    def draw(self) -> "Figure":
        return self.answer.draw()

    def other_cautions(self) -> list[str]:
        """List the lesser failed checks, and the warnings that came from no check."""
        fit = self.answer.fit
        return [*caveats(fit), *(text for text in self.cautions if text not in messages(fit))]

    def conclusion(self) -> Summary:
        """Lead with how far the answer can be trusted."""
        fit = self.answer.fit
        notes = [*self.answer.findings, *filter(None, [self.answer.plain, self.answer.premise])]
        notes += [f"Caution: {text}" for text in self.other_cautions()]
        if not fit.trusted:
            title = "In plain words: if the model held, which the data do not bear out"
            return Summary(title, notes=notes, lead=" ".join(doubts(fit)))
        passed = "Every check passed"
        if caveats(fit):
            passed = "The checks that this answer leans on passed"
        rest = "though that does not prove the model right"
        if self.other_cautions():
            rest = "but mind the cautions"
        return Summary("In plain words", notes=[f"{passed}, {rest}.", *notes])
