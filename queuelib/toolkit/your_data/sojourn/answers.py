"""Fit entries and exits, and give the stay in the file's own unit."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from queuelib.errors import InputError
from queuelib.summary import readable
from queuelib.toolkit.estimators.checks import at_most
from queuelib.toolkit.estimators.result import drawn
from queuelib.toolkit.estimators.sojourn import fit_sojourn
from queuelib.toolkit.estimators.times import SECONDS, unit_for
from queuelib.toolkit.your_data.method import Answer, Headline
from queuelib.toolkit.your_data.sojourn.shaping import Log, Settings
from queuelib.toolkit.your_data.wording import interval

ONE_OF_SEVERAL = (
    "the doors balance only together, since people come in by one and leave by another: add "
    "the doors with -p by '', or set by to a column that names whole places"
)


def answer(log: Log, settings: Settings, rng: np.random.Generator) -> Answer:
    """Fit one series. The fit is deterministic, so `rng` is not used."""
    if log.shares_people and not all(np.any(way) for way in log.counts or [True]):
        raise InputError(ONE_OF_SEVERAL)
    fit = fit_sojourn(log.entries, log.exits, counts=log.counts, paired=log.paired)
    if log.shares_people:
        alone = at_most("the door balances alone", 1, 0, ONE_OF_SEVERAL)
        fit = replace(fit, _checks=(alone, *fit._checks), _mean_stands=False)
    length: pd.Timedelta | int
    if isinstance(fit.mean, pd.Timedelta):
        unit = settings.unit or unit_for(fit.mean.total_seconds())
        length = pd.Timedelta(seconds=SECONDS[unit])
    else:
        unit, length = settings.unit or "time unit", 1

    estimates = (fit.conf_int() / length).rename_axis(f"stay in {unit}s")
    mean = interval(estimates.loc["mean"], f"{unit}s", fit.mean_trusted)
    median, most = (interval(estimates.loc[row], f"{unit}s") for row in ("50%", "90%"))
    miscounts = not fit.checks["ok"].get("no miscounts", True)
    proviso = ", if nobody stays overnight" if miscounts and fit._empties else ""
    findings = [
        f"A stay lasts {mean} on average{proviso}.",
        f"Over all hours, open or shut, the mean number inside is {readable(fit.load, 3)}.",
    ]
    if fit.trusted:
        findings.insert(1, f"Half have left within {median}, and nine in ten within {most}.")
    little = f"{readable(fit._little / length, 3)} {unit}s"
    little += "" if fit._empties else ", but is no sure guide where the place is never seen empty"
    return Answer(
        fit,
        Headline(f"mean stay in {unit}s", *estimates.loc["mean"]),
        estimates.assign(
            trusted=np.where(estimates.index == "mean", fit.mean_trusted, fit.trusted)
        ),
        findings,
        partial(drawn, fit, partial(fit._draw, unit)),
        f"The distribution of the stay, from {'' if log.paired else 'un'}paired entries and exits.",
        {"distribution": fit._curve(unit).rename(columns={"cdf": "share gone"}).round(6)},
        plain=f"Little's law, the time seen inside over the entries, gives {little}.",
        stands=fit.mean_trusted,
    )
