"""What each `your_data` method provides: choose the columns, read one series, answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from queuelib.toolkit.estimators.result import Result
from queuelib.toolkit.reading import Table

LIMITS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Plan:
    """A notebook's parameters, checked and with every column settled, for all of a file's series.

    Attributes
    ----------
    settings
        The method's own record of them.
    row_key
        The columns that tell the rows of one series apart, such as its time. It is empty if the
        rows are consecutive periods, and None if each is a stay or a passage.
    used
        The other columns that the method reads.
    together
        How several series can be taken as one, to end the question that they raise.
    """

    settings: Any
    row_key: Sequence[str] | None
    used: Sequence[str]
    together: str = ""


@dataclass(frozen=True)
class Reading:
    """One series, shaped for its fit, with what a user needs to see that it was read rightly."""

    data: Any
    facts: Mapping[str, object]
    preview: pd.DataFrame


class Headline(NamedTuple):
    """The one figure by which a series is compared with others, such as "mean stay in days"."""

    quantity: str
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Answer:
    """A fit in the user's own units and dates.

    Attributes
    ----------
    estimates
        The rows of ``estimates.csv``. Without a last column ``trusted``, all share the fit's.
        The first row's verdict is taken for the headline's.
    findings
        Sentences that give the answer, the main number first. Of a fit that is not trusted only the
        first is told, after the words "If the model held", and must not speak of a 95% interval.
    stands
        Whether the findings open the answer even so, because some rows of `estimates` are trusted.
    plain
        A sentence with the estimate that the user's field would make without a model.
    tables
        The method's other tables, by file name.
    draw, caption
        The figure, usually ``fit.plot``. It is drawn only for a single series.
    premise
        What the answer takes for granted and no check can test. It is told under ``by`` too, where
        the findings are not.
    """

    fit: Result
    headline: Headline
    estimates: pd.DataFrame
    findings: Sequence[str]
    draw: Callable[[], Figure]
    caption: str
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    premise: str = ""
    plain: str = ""
    stands: bool = False


class Method(Protocol):
    """A module of this package that serves one notebook."""

    __name__: str
    NAME: str  # of the notebook, and of its figure
    BUNDLED: str  # the file that it reads when the user gives none

    def plan(self, table: Table, parameters: Mapping[str, Any]) -> Plan: ...

    def read(self, table: Table, settings: Any) -> Reading: ...

    def answer(self, data: Any, settings: Any, rng: np.random.Generator) -> Answer: ...
