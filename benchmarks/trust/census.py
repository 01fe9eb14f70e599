"""The mean stay from a census, with and without its admissions, and from spells.

    python -m benchmarks.trust.census FOLDER

prints the real series one by one, with forecasts made from their past alone, and then how often
the stay from a census alone is trusted and right under each fault.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.trust import Trial
from queuelib import fit_rates_from_counts, fit_rates_from_spells
from queuelib.study.datasets import data_path
from tests.oracles.ward import Ward, ward

SEED, REPEATS = 1961, 40
HORIZON, FIRST_ORIGIN, BETWEEN_ORIGINS = 14, 180, 28  # days

Shape = dict[str, Any]

STAYS: dict[str, Shape] = {
    "nearly fixed stays": {"variation": 0.3},
    "lognormal stays, variation 1.5": {"law": "lognormal", "variation": 1.5},
    "gamma stays, variation 2": {"variation": 2},
}
ARRIVALS: dict[str, Shape] = {
    "waves": {"wave": 0.7},
    "faint waves": {"wave": 0.15},
    "a trend": {"trend": 0.7},
    "quiet weekends": {"weekend": 0.5},
    "bunched arrivals": {"bunching": 2},
}
MISCOUNTS: dict[str, Shape] = {"miscounts": {"miscount": 2}}
FAULTS = ARRIVALS | MISCOUNTS | STAYS
WEEKLY: Shape = {"weekend": 0.4, "held_over": 0.8, "law": "lognormal", "variation": 1.2}
WITH_ADMISSIONS: dict[str, Shape] = {
    "drift": {"drift": 0.5, "wave": 0.7},
    "exits that follow the week": WEEKLY,
    "a house that is often full": {"beds": 1.1, "nights": True, "variation": 0.7, "wave": 0.5},
    "a house that is always full": {"beds": 0.7, "variation": 0.7},
}


def wards(name: str, shape: Shape, repeats: int = REPEATS) -> Iterator[Ward]:
    """Simulate records of 90 to 730 days, with 1 to 40 arrivals a day and stays of 2 to 15."""
    rng = np.random.default_rng([SEED, *name.encode()])
    for _ in range(repeats):
        days, rate, stay = np.exp(rng.uniform(np.log([90, 1, 2]), np.log([730, 40, 15])))
        yield ward(rng, int(days), rate, stay, **shape)


def real_series(folder: Path) -> dict[str, pd.DataFrame]:
    """Return each public census and its admissions, over the days that have both."""
    italy = pd.read_csv(folder / "italy.csv", index_col="data", parse_dates=True)
    series = {"Italy, intensive care": italy[["terapia_intensiva", "ingressi_terapia_intensiva"]]}
    belgium = pd.read_csv(folder / "belgium.csv", index_col="DATE", parse_dates=True)
    series |= {
        str(name): rows[["TOTAL_IN", "NEW_IN"]] for name, rows in belgium.groupby("PROVINCE")
    }
    return {name: rows.dropna().set_axis(["n", "new"], axis=1) for name, rows in series.items()}


def trial(group: str, kind: Any, fit: Any, truth: float, **options: bool) -> Trial:
    stay = fit.intervals(**options)[["mean_stay", "stay_lower", "stay_upper"]].iloc[0]
    return Trial(group, kind, fit.trusted, truth, *stay)


def modelled_median(group: str, fit: Any, truth: float) -> Trial:
    given = fit._median is not None
    return Trial(group, "doubtful", given, truth, *(fit._median if given else [np.nan] * 3))


def cuts(record: Ward) -> Iterator[Trial]:
    """Fit the files that a ward might export for the time of its record."""
    starts, ends, close = record.starts, record.ends, len(record.admissions)
    began, ended = starts >= 0, (ends >= 0) & (ends < close)
    so_far = np.where(ends < close, ends, np.nan)
    for group, kind, rows, known in [
        ("spells that began", "sound", began, ends),
        ("spells that began, some open", "sound", began, so_far),
        ("spells that ended", "sound", ended, ends),
        ("spells of all who were present", "sound", ends >= 0, so_far),
        ("spells that began and ended", "doubtful", began & ended, ends),
    ]:
        fit = fit_rates_from_spells(starts[rows], known[rows])
        yield trial(group, kind, fit, record.mean_stay)
        if kind == "sound":
            truth, median = np.median((ends - starts)[began]), fit.quantiles(0.5).iloc[0]
            yield Trial("median of spells", "sound", fit.trusted, truth, *median)


def trials(folder: Path) -> Iterator[Trial]:
    for record in wards("sound", {}, 5 * REPEATS):
        fit = fit_rates_from_counts(record.counts)
        yield trial("census alone", "sound", fit, record.mean_stay, robust=True)
    for name, shape in FAULTS.items():
        for record in wards(name, shape):
            fit = fit_rates_from_counts(record.counts)
            yield trial(f"census alone, {name}", "doubtful", fit, record.mean_stay, robust=True)
    for name, shape in (FAULTS | WITH_ADMISSIONS).items():
        for record in wards(name, shape, REPEATS // 2):
            fit = fit_rates_from_counts(record.counts, admissions=record.admissions)
            yield trial("with admissions", "sound", fit, record.mean_stay)
            stays = (record.ends - record.starts)[record.starts >= 0]
            yield modelled_median("median, with admissions", fit, np.median(stays))
    for weekend in (0, 0.4, 1):
        for record in wards("weekdays", WEEKLY | {"weekend": weekend}, REPEATS // 2):
            weekdays = np.where(np.arange(len(record.admissions)) % 7 < 5, 1, np.nan)
            counts, admissions = weekdays * record.counts[1:], weekdays * record.admissions
            fit = fit_rates_from_counts(counts, admissions=admissions)
            yield trial("with admissions, weekday rows", "sound", fit, record.mean_stay)
    for name, shape in (STAYS | {"exponential": {}}).items():
        for record in wards(name, shape):
            yield from cuts(record)
    for rows in real_series(folder).values():
        truth = rows["n"].sum() / rows["new"].sum()
        fit = fit_rates_from_counts(rows["n"], admissions=rows["new"])
        yield trial("hospitals, with admissions", "real", fit, truth)
        fit = fit_rates_from_counts(rows["n"])
        yield trial("hospitals, census alone", "doubtful", fit, truth, robust=True)
    yield from flights()
    yield from shelter(folder)


def flights() -> Iterator[Trial]:
    """Count the bundled flights every half hour, a week at a time. Their stays are known."""
    times = pd.read_csv(data_path("flights.csv"), parse_dates=["takeoff", "landing"])
    opening, period = times["takeoff"].min().normalize(), pd.Timedelta("30min")
    starts, ends = (((times[way] - opening) / period).to_numpy() for way in ("takeoff", "landing"))
    for edges in (336 * week + np.arange(337) for week in range(4)):
        came, went = (np.sort(way).searchsorted(edges) for way in (starts, ends))
        truth = np.mean((ends - starts)[(edges[0] <= starts) & (starts < edges[-1])])
        fit = fit_rates_from_counts(came - went, admissions=np.diff(came))
        yield trial("flights, with take-offs", "real", fit, truth)
        fit = fit_rates_from_counts(came - went)
        yield trial("flights, census alone", "doubtful", fit, truth, robust=True)


def shelter(folder: Path) -> Iterator[Trial]:
    """Fit an animal shelter's stays, and censuses made from them, by kind and by year.

    The truth is the nights of those who came, up to the file's last day, over those who left.
    """
    animals = pd.read_csv(folder / "shelter.csv", parse_dates=["entry", "exit"])
    animals = animals[~(animals["exit"] < animals["entry"])]
    days = pd.date_range(animals["entry"].min(), animals["exit"].max())
    animals["nights"] = (animals["exit"].fillna(days[-1]) - animals["entry"]).dt.days
    parts = [(rows, days) for _, rows in animals.groupby("animal_type")]
    parts += [(animals, days[days.year == year]) for year in days.year.unique()]
    for rows, span in parts:
        came = rows[rows["entry"].isin(span)]
        truth, median = came["nights"].sum() / came["exit"].count(), came["nights"].median()
        files = {"shelter, spells": came}
        if len(span) < len(days):
            files["shelter, spells by year of exit"] = rows[rows["exit"].isin(span)]
        for group, stays in files.items():
            fit = fit_rates_from_spells(stays["entry"], stays["exit"])
            yield trial(group, "real", fit, stays["nights"].sum() / stays["exit"].count())
            observed = stays["nights"].median(), *fit.quantiles(0.5).iloc[0]
            yield Trial("shelter, median of spells", "real", fit.trusted, *observed)
        ins, outs = (
            rows[way].value_counts().reindex(days, fill_value=0) for way in ("entry", "exit")
        )
        counts, admissions = (ins - outs).cumsum()[span], ins[span]
        fit = fit_rates_from_counts(counts, admissions=admissions)
        yield trial("shelter, with admissions", "real", fit, truth)
        yield modelled_median("shelter, median with admissions", fit, median)
        weekdays = span.day_of_week < 5
        fit = fit_rates_from_counts(counts[weekdays], admissions=admissions[weekdays])
        yield trial("shelter, with admissions, weekday rows", "real", fit, truth)
        yield trial(
            "shelter, census alone", "doubtful", fit_rates_from_counts(counts), truth, robust=True
        )


def one_series(rows: pd.DataFrame) -> dict[str, float]:
    """Fit the whole series. Then refit to each origin's past, and forecast with true admissions."""
    counts, admissions = rows["n"].to_numpy(), rows["new"].to_numpy()
    whole = trial("", "real", fit_rates_from_counts(counts, admissions=admissions), np.nan)
    outcomes = []
    for origin in range(FIRST_ORIGIN, len(rows) - HORIZON, BETWEEN_ORIGINS):
        fit = fit_rates_from_counts(counts[:origin], admissions=admissions[:origin])
        mean, lower, upper = fit.forecast(HORIZON, admissions[origin:][:HORIZON]).iloc[-1]
        last, later = counts[origin - 1], counts[origin - 1 + HORIZON]
        outcomes.append([abs(mean - later), abs(last - later), lower <= later <= upper])
    error, no_change, held = np.mean(outcomes, axis=0)
    return {
        "census over admissions": counts.sum() / admissions.sum(),
        "mean stay": whole.estimate,
        "lower": whole.lower,
        "upper": whole.upper,
        "forecasts": len(outcomes),
        "mean error": error,
        "over that of no change": error / no_change,
        "band holds": held,
    }


def census_alone(name: str, shape: Shape) -> dict[str, int]:
    outcomes = []
    for record in wards(name, shape):
        fit = fit_rates_from_counts(record.counts)
        limits = [trial("", "doubtful", fit, np.nan, robust=robust) for robust in (False, True)]
        holds = [each.lower <= record.mean_stay <= each.upper for each in limits]
        outcomes.append(np.array([True, *holds]) & fit.trusted)
    titles = [
        f"trusted, of {REPEATS}",
        "and the model's interval holds",
        "and the robust one holds",
    ]
    return dict(zip(titles, np.sum(outcomes, axis=0), strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    real = {name: one_series(rows) for name, rows in real_series(Path(sys.argv[1])).items()}
    print(pd.DataFrame(real).T.round(2).to_string(), end="\n\n")
    alone = {name: census_alone(name, shape) for name, shape in ({"sound": {}} | FAULTS).items()}
    print(pd.DataFrame(alone).T.to_string())
