"""The answer for a file that holds one series."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.result import caveats, doubts, messages
from queuelib.toolkit.your_data.method import Answer

MOST_CAUTIONS = 3  # in the answer itself


@dataclass(frozen=True)
class Single:
    """One answer, with the warnings that reading and fitting gave."""

    answer: Answer
    warned: list[str]

    shown = "estimates"

    @property
    def cautions(self) -> list[str]:
        """The warnings that came from no check, such as a guess, and the lesser failed checks."""
        fit = self.answer.fit
        return [*(text for text in self.warned if text not in messages(fit)), *caveats(fit)]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table by its file name, the estimates first."""
        answer, checks = self.answer, {}
        for name, check in answer.fit.checks.iterrows():
            side = "up to" if (check.value <= check.limit) == check.ok else "from"
            evidence = f"found {readable(check.value, 3)}; passes {side} {readable(check.limit, 3)}"
            checks[name] = ("yes", evidence) if check.ok else ("NO", f"{evidence}: {check.meaning}")
        assumptions = pd.DataFrame(checks, ["looks met", "evidence"]).T.rename_axis("assumption")
        trusted = answer.estimates.get("trusted", answer.fit.trusted)
        estimates = answer.estimates.assign(trusted=trusted)
        return {"estimates": estimates, **answer.tables, "assumptions": assumptions}

    def conclusion(self, facts: Mapping[str, object]) -> Summary:
        """Lead with the number if it is trusted, and with the first reason if it is not."""
        answer, reasons = self.answer, doubts(self.answer.fit)
        notes = [text for text in (answer.plain, answer.premise) if text]
        if answer.fit.trusted or answer.stands:
            lead, *opening = *answer.findings, *reasons[:1]
        else:
            lead, opening = reasons[0], []
            notes.append(f"If the model held, which it may not: {answer.findings[0]}")
        notes += [f"Caution: {text}" for text in self.cautions[:MOST_CAUTIONS]]
        if more := len(reasons[1:] + self.cautions[MOST_CAUTIONS:]):
            notes.append(f'The report has {more} more, under "Details".')
        elif not messages(answer.fit):
            notes.append("Every check passed, though that does not prove the model right.")
        return Summary("What was read", facts, notes=notes, lead=lead, opening=opening)
