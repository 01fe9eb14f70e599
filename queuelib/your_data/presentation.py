"""What the notebooks for a user's own file share: opening it, cautions, checks and wording."""

import textwrap
import warnings
from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes

from queuelib.estimators.times import SECONDS
from queuelib.reading import Options, Table, open_table
from queuelib.reading.columns import NO_DATE
from queuelib.study.datasets import data_path
from queuelib.summary import Summary, readable

FLAG_BELOW = 0.01
MOST_POINTS = 5000


def open_data(parameters: Mapping[str, Any], bundled: str) -> Table:
    """Open the notebook's `data` with its reader options or, if it has none, a bundled file."""
    given = parameters["data"]
    options = Options(**{field.name: parameters[field.name] for field in fields(Options)})
    return open_table(data_path(bundled) if given is None else given, options)


def speak_plainly() -> list[str]:
    """Show each warning once, as plain text, and keep a user's words in plots as they are.

    Returns the list to which the warnings are added.
    """
    cautions: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in cautions:
            cautions.append(str(message))
            display(Summary("", notes=[f"Caution: {message}"]))

    warnings.showwarning = show
    warnings.simplefilter("always", UserWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    plt.rcParams.update({"text.parse_math": False, "date.converter": "concise"})
    return cautions


def stamp(time: Any) -> str:
    """Write a time briefly, with no clock at midnight."""
    if not isinstance(time, pd.Timestamp):
        return f"{time:.10g}"
    return f"{time:%Y-%m-%d %H:%M}".removeprefix(f"{NO_DATE} ").removesuffix(" 00:00")


def span(times: Any) -> str:
    """Say from when to when, and on which clock."""
    first, last = times.min(), times.max()
    text = f"{stamp(first)} to {stamp(last)}"
    if not isinstance(first, pd.Timestamp):
        return text
    if first.tz is not None:
        return f"{text} ({first.tz})"
    by_the_clock = not pd.DatetimeIndex(times).is_normalized
    return text + " (no zone: set timezone if the clocks changed)" * by_the_clock


def unit_for(seconds: float) -> str:
    """Choose a unit in which a length of time is easy to read."""
    fitting = (unit for unit in ("day", "hour", "minute") if seconds >= 3 * SECONDS[unit])
    return next(fitting, "second")


def interval(values: Collection[float] | pd.Series, unit: str = "") -> str:
    """Write an estimate and its two limits, with the digits that it takes to tell those apart."""
    written = [[readable(float(value), digits) for value in values] for digits in range(3, 7)]
    estimate, lower, upper = next((row for row in written if row[1] != row[2]), written[0])
    limits = "no interval" if upper in ("inf", "") else f"95% interval {lower} to {upper}"
    return f"{estimate} {unit}".strip() + f" ({limits})"


def short(name: str) -> str:
    """Cut a column's name to fit on an axis."""
    return textwrap.wrap(name, 32, max_lines=1, placeholder="...")[0]


def label_time(axes: Axes, times: pd.Index) -> None:
    """Label the time axis, with the whole span in place of matplotlib's last month."""
    dates = f", {stamp(times[0])} to {stamp(times[-1])}" * isinstance(times, pd.DatetimeIndex)
    axes.set_xlabel(short(str(times.name)) + dates)
    axes.xaxis.get_offset_text().set_visible(not dates)


def drawable(values: Any) -> Any:
    """Thin a long series to what a figure can show, and put its dates on the wall clock."""
    values = values.iloc[:: -(-len(values) // MOST_POINTS)]
    return values.tz_localize(None) if isinstance(values.index, pd.DatetimeIndex) else values


def draw_band(axes: Axes, frame: pd.DataFrame, label: str, color: str, steps: str = "") -> None:
    """Draw a frame's first column as a line, between its second and third."""
    frame = drawable(frame)
    middle, lower, upper = frame.to_numpy(float).T
    axes.fill_between(
        frame.index,
        lower,
        upper,
        color=color,
        alpha=0.25,
        lw=0,
        step=steps or None,  # type: ignore[arg-type]
    )
    style = f"steps-{steps}" if steps else "default"
    axes.plot(frame.index, middle, color=color, label=label, drawstyle=style)


def described(covariates: pd.DataFrame | None) -> str:
    """Say how each covariate was understood."""
    if covariates is None:
        return "nothing"
    kinds = {
        name: f"{column.nunique()} categories" if column.dtype == "category" else "numbers"
        for name, column in covariates.items()
    }
    return ", ".join(f"'{name}' ({kind})" for name, kind in kinds.items())


def checklist(checks: Mapping[str, tuple[Any, str]]) -> pd.DataFrame:
    """Tabulate assumptions, each given with whether it looks met and the evidence."""
    rows = [("yes" if met else "NO", evidence) for met, evidence in checks.values()]
    return pd.DataFrame(rows, pd.Index(checks, name="assumption"), ["looks met", "evidence"])


def by_test(p_value: float, evidence: str) -> tuple[bool, str]:
    """Judge an assumption by a test at the 1% level."""
    shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"
    return p_value >= FLAG_BELOW, f"{evidence} ({shown})"


def reading(findings: list[str], checks: pd.DataFrame, cautions: list[str]) -> Summary:
    """Follow the findings with how far they can be trusted."""
    failed = checks.index[checks["looks met"] == "NO"]
    rest = "but mind the cautions" if cautions else "though that does not prove the model right"
    trust = f"Every check passed, {rest}."
    if len(failed):
        trust = (
            "Take this as a rough guide: the estimates may be off, and the intervals too narrow. "
            f"These assumptions do not look met: {'; '.join(failed)}."
        )
    return Summary("In plain words", notes=[*findings, trust, *(f"Caution: {c}" for c in cautions)])
