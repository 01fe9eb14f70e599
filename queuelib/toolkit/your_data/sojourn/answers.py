"""Fit entries and exits, and give the stay in the file's own unit."""

from functools import partial

import numpy as np
import pandas as pd

from queuelib.summary import readable
from queuelib.toolkit.estimators.checks import Check, at_most
from queuelib.toolkit.estimators.result import drawn, with_checks
from queuelib.toolkit.estimators.sojourn import SojournResult, fit_sojourn
from queuelib.toolkit.estimators.times import SECONDS, unit_for
from queuelib.toolkit.your_data.method import Answer, Headline
from queuelib.toolkit.your_data.sojourn.settings import Settings
from queuelib.toolkit.your_data.sojourn.shaping import Log
from queuelib.toolkit.your_data.sojourn.tallies import Tally
from queuelib.toolkit.your_data.wording import interval

KOLMOGOROV = 1.36  # over the root of n, the 95% limit of a sample's distance from its own law


def answer(data: Log | Tally, settings: Settings, rng: np.random.Generator) -> Answer:
    """Fit one series. The fit is deterministic, so `rng` is not used."""
    fit = _fit(data)
    length: pd.Timedelta | int
    if isinstance(fit.mean, pd.Timedelta):
        unit = settings.unit or unit_for(fit.mean.total_seconds())
        length = pd.Timedelta(seconds=SECONDS[unit])
    else:
        unit, length = settings.unit or "time unit", 1

    paired, comparison = None, []
    if isinstance(data, Log) and data.stays is not None and len(data.stays):
        stays = data.stays / length
        paired = _distribution(stays.to_numpy())
        band = fit.band(paired.index * length).set_axis(paired.index)
        fit = with_checks(fit, _rows_in_band(paired, band, len(stays)))
        distance = np.abs(paired - band["cdf"]).to_numpy().max(initial=0)
        comparison.append(
            f"Row by row, the finished stays average {readable(stays.mean(), 3)} {unit}s, and "
            f"their distribution lies within {distance:.2f} of the estimate."
        )

    estimates = (fit.conf_int() / length).rename_axis(f"stay in {unit}s")
    mean, median, most = (
        interval(estimates.loc[row], f"{unit}s", fit.trusted) for row in ("mean", "50%", "90%")
    )
    findings = [
        f"A stay lasts {mean} on average. Over the whole record, the mean number inside is "
        f"{readable(fit.load, 3)}.",
        f"Half have left within {median}, and nine in ten within {most}.",
        *comparison,
    ]
    return Answer(
        fit,
        Headline(f"mean stay in {unit}s", *estimates.loc["mean"]),
        estimates,
        findings,
        partial(drawn, fit, partial(fit._draw, unit, paired)),
        "The distribution of the stay, from unpaired entries and exits.",
        {"distribution": fit._curve(unit).rename(columns={"cdf": "share gone"}).round(6)},
    )


def _fit(data: Log | Tally) -> SojournResult:
    if isinstance(data, Log):
        return fit_sojourn(data.entries, data.exits)
    return fit_sojourn(data.entries.index, data.exits.index, counts=data)


def _distribution(stays: np.ndarray) -> pd.Series:
    """The share of `stays` below each point that lies half-way between two different ones.

    The fit spreads rounded stays over their tick, so only there can the two be compared.
    """
    stays = np.sort(stays)
    before = np.flatnonzero(np.diff(stays) > 1e-6 * stays.mean())
    return pd.Series((before + 1) / len(stays), (stays[before] + stays[before + 1]) / 2)


def _rows_in_band(paired: pd.Series, band: pd.DataFrame, count: int) -> Check:
    beyond = np.maximum(band["lower"] - paired, paired - band["upper"])
    return at_most(
        "the rows' own stays lie in the band",
        np.asarray(beyond).max(initial=0),
        KOLMOGOROV / count**0.5,
        "the stays that the rows give lie outside the band: if each row is one stay, use those "
        "lengths, which need no model; if not, set paired to False",
    )
