"""Totals of ``fit_arrivals(method="smooth")``, on simulated runs, pink salmon and a shelter.

``python -m benchmarks.trust.surveys FOLDER`` sets the real totals beside the trapezoid's.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from benchmarks.trust import Trial
from queuelib import fit_arrivals
from queuelib.study.montecarlo import stream
from queuelib.toolkit.estimators.arrivals import ArrivalsResult
from queuelib.toolkit.estimators.arrivals.service import gamma_stays

REPEATS = 20
DAYS = 90
HOURS = (1 / 24, 6 / 24)

# When each of `n` arrives.
SHAPES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "bell": lambda rng, n: rng.normal(rng.uniform(30, 45), rng.uniform(6, 12), n),
    "skewed": lambda rng, n: 12 + rng.gamma(rng.uniform(2, 4), 7, n),
    "two peaks": lambda rng, n: rng.normal(rng.choice([25, 55], n, p=[0.6, 0.4]), 6),
    "plateau": lambda rng, n: rng.uniform(15, 60, n),
    "steady": lambda rng, n: rng.uniform(-2 * DAYS, DAYS, 3 * n),
}


@dataclass(frozen=True)
class Case:
    """How a run is surveyed. Its shape, size and stays are drawn anew each time."""

    every: float = 7
    noise: float = 0.2  # the relative error of a count, beside that of seeing only a share
    efficiency: float = 0.7
    window: tuple[float, float] = (0, DAYS)
    sizes: tuple[float, float] = (500, 20_000)
    observers: int = 1
    law_known: bool = False
    errors_given: bool = False
    misjudged: float = 0.0  # the relative error of the efficiency and of the stay
    stays: tuple[float, float] = (5, 15)
    jitter: float = 0.2  # of a survey's time, as a share of `every`
    by_day: bool = False  # whether all arrive around noon
    zeros_listed: bool = True
    kind: Literal["sound", "doubtful"] = "sound"


CASES = {
    "weekly surveys": Case(),
    "weekly, law of stays known": Case(law_known=True),
    "exact daily head-counts": Case(every=1, noise=0, efficiency=1, law_known=True),
    "small runs": Case(every=4, sizes=(60, 200)),
    "error of 40%": Case(every=4, noise=0.4),
    "seven surveys": Case(every=12),
    "under way at the first survey": Case(every=5, window=(35, DAYS)),
    "unfinished at the last": Case(every=5, window=(0, 45)),
    "three observers": Case(observers=3),
    "standard errors given": Case(errors_given=True),
    "5,000 counts": Case(every=DAYS / 5000, law_known=True),
    "efficiency and stay 20% off, declared": Case(misjudged=0.2, efficiency=0.5),
    "four surveys": Case(every=22, window=(10, 80), kind="doubtful"),
    "a daily cycle, counted at any hour": Case(every=1, jitter=0.5, stays=HOURS, by_day=True),
    "a daily cycle, counted at one hour": Case(
        every=1, jitter=0.02, window=(0.55, DAYS), stays=HOURS, by_day=True, kind="doubtful"
    ),
    "a handful a survey": Case(every=4, sizes=(15, 40)),
    "a handful, zeros left out": Case(every=4, sizes=(15, 40), zeros_listed=False, kind="doubtful"),
}


def simulated(case: Case, shape: str, rng: np.random.Generator) -> tuple[ArrivalsResult, float]:
    """Survey a run, individual by individual. The truth is all who were there during surveys."""
    size = np.exp(rng.uniform(*np.log(case.sizes)))
    stay, variation = rng.uniform(*case.stays), rng.uniform(0.2, 1)
    true_stay, efficiency = np.array([stay, case.efficiency]) * rng.lognormal(0, case.misjudged, 2)
    came = SHAPES[shape](rng, rng.poisson(size))
    if case.by_day:
        came = np.floor(came) + rng.normal(0.5, 0.1, len(came))
    went = came + gamma_stays(true_stay, variation).rvs(len(came), random_state=rng)
    days = np.arange(*case.window, case.every)
    days = np.repeat(
        days + rng.uniform(-case.jitter, case.jitter, len(days)) * case.every, case.observers
    )
    present = np.searchsorted(np.sort(came), days) - np.searchsorted(np.sort(went), days)
    counts = rng.binomial(present, min(efficiency, 1))
    if case.noise:
        counts = np.round(counts * gamma_stays(1, case.noise).rvs(len(days), random_state=rng))
    errors = np.hypot(case.noise * counts, np.sqrt(counts * (1 - case.efficiency)))
    fit = fit_arrivals(
        days,
        counts if case.zeros_listed else np.where(counts > 0, counts, np.nan),
        service=gamma_stays(stay, variation) if case.law_known else stay,
        method="smooth",
        standard_errors=errors if case.errors_given else None,
        efficiency=case.efficiency,
        efficiency_error=case.misjudged,
        stay_error=case.misjudged,
    )
    return fit, np.count_nonzero((went > days[0]) & (came < days[-1]))


def salmon(survey: str, folder: Path, **errors: Any) -> Iterator[tuple[ArrivalsResult, float]]:
    """Fit each stream and year. No efficiency is published for the ground, so it is taken as 1."""
    counts = pd.read_csv(folder / "salmon_counts.csv").groupby(["STREAM", "YEAR"])
    for run in pd.read_csv(folder / "salmon_streams.csv").itertuples():
        rows = counts.get_group((run.STREAM, run.YEAR))
        fit = fit_arrivals(
            rows["DOY"],
            rows[f"{survey}_LIVE"],
            service=run.l,
            method="smooth",
            efficiency=run.v if survey == "AIR" else 1,
            **errors,
        )
        yield fit, rows["FENCE_PASS"].sum()


def shelter(
    every: int, pooled: bool, folder: Path, **errors: Any
) -> Iterator[tuple[ArrivalsResult, float]]:
    """Count the cats, and the dogs, `every` so many days of each whole year.

    The fit is given the mean of the finished stays that began in that year or, if `pooled`, in any.
    The truth is all who were there from the first count to the last.
    """
    stays = pd.read_csv(folder / "shelter.csv", parse_dates=["entry", "exit"])
    years = range(stays["entry"].min().year + 1, stays["entry"].max().year)
    for animal in ("cat", "dog"):
        rows = stays[stays["animal_type"].str.lower() == animal]
        came, went = rows["entry"], rows["exit"]
        for year in years:
            days = pd.date_range(f"{year}-01-01 12:00", f"{year}-12-31 12:00", freq=f"{every}D")
            counts = [((came <= day) & ~(went <= day)).sum() for day in days]
            stay = (went - came)[pooled | (came.dt.year == year)].mean()
            fit = fit_arrivals(days, counts, service=stay, method="smooth", **errors)
            yield fit, ((came <= days[-1]) & ~(went <= days[0])).sum()


SOURCES = {
    "salmon, air": partial(salmon, "AIR"),
    "salmon, ground": partial(salmon, "GROUND"),
    "shelter, weekly, the year's stay": partial(shelter, 7, False),
    "shelter, monthly, the year's stay": partial(shelter, 30, False),
    "shelter, weekly, all years' stay": partial(shelter, 7, True),
    "shelter, monthly, all years' stay": partial(shelter, 30, True),
}
# The notebook's answer gives the first two intervals side by side. The second counts as the result.
ERRORS: dict[str, dict[str, float]] = {
    "stay taken as exact": {},
    "stay 20% in doubt": {"stay_error": 0.2},
    "efficiency 20% too": {"stay_error": 0.2, "efficiency_error": 0.2},
}


def trials(folder: Path) -> Iterator[Trial]:
    for name, case in CASES.items():
        rng = stream(0, name)
        for shape in np.resize(list(SHAPES), REPEATS):
            fit, truth = simulated(case, shape, rng)
            yield Trial(name, case.kind, fit.trusted, truth, fit.total, *fit.total_conf_int())
    for (source, fits), (doubt, errors) in product(SOURCES.items(), ERRORS.items()):
        kind: Literal["real", "doubtful"] = "real" if list(errors) == ["stay_error"] else "doubtful"
        for fit, truth in fits(folder, **errors):
            group = f"{source}, {doubt}"
            yield Trial(group, kind, fit.trusted, truth, fit.total, *fit.total_conf_int())


def compare_with_trapezoid(folder: Path) -> None:
    for source, fits in SOURCES.items():
        rows = [
            {
                "error": abs(fit.total / truth - 1),
                "trapezoid's error": abs(fit.trapezoid / truth - 1),
                "total over truth": fit.total / truth,
                "upper limit over lower": np.divide(*fit.total_conf_int()[::-1]),
            }
            for fit, truth in fits(folder, stay_error=0.2)
        ]
        print(source, pd.DataFrame(rows).agg(["mean", "min", "max"]).T.round(3), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    compare_with_trapezoid(Path(sys.argv[1]))
