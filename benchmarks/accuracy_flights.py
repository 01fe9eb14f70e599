"""The three infinite-server methods against the truth, on 36 airport-months of real flights.

Run ``python -m benchmarks.accuracy_flights [path/to/flights.csv.zip]``; ``data/README.md`` says
where that file comes from. ``notebooks/beyond/flights`` explains the tests on one month.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from data.make_flights import ZONE, airport_month, read_year
from queuelib import (
    AssumptionWarning,
    fit_arrivals,
    fit_rates_from_counts,
    fit_rates_from_spells,
    fit_sojourn,
)

MINUTE = pd.Timedelta("1min")
STAYS = np.r_[np.arange(1440) - 1e-3, np.arange(1440)]  # both sides of each whole minute


def air_time(flights: pd.DataFrame) -> pd.Series:
    return (flights.landing - flights.takeoff) / MINUTE


def aloft(flights: pd.DataFrame, month: int, step: int) -> pd.Series:
    """Count the planes aloft every `step` minutes, from 04:00 on the 1st to the next month's."""
    opens = pd.Timestamp(2013, month, 1, 4, tz=ZONE)
    times = pd.date_range(opens, opens + pd.DateOffset(months=1), freq=step * MINUTE)
    up = flights.takeoff.sort_values().searchsorted(times, "right")
    return pd.Series(up - flights.landing.sort_values().searchsorted(times, "right"), times)


def law_of_air_time(flights: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    """Sup errors from unpaired times, as flown and with the air times shuffled among flights."""
    air, stays = air_time(flights), pd.to_timedelta(STAYS, "min")
    truth = stats.ecdf(air).cdf.evaluate(STAYS)

    def fit(landings: pd.Series, **options):
        return fit_sojourn(flights.takeoff.sort_values(), landings.sort_values(), **options)

    def error(result) -> float:
        return np.abs(result.cdf(stays) - truth).max()

    def covers(result) -> float:
        band = result.band(stays)
        return 100.0 * np.all((band.lower <= truth + 1e-9) & (truth - 1e-9 <= band.upper))

    spectral = fit(flights.landing, method="spectral")
    moved = flights.takeoff + pd.to_timedelta(rng.permutation(air), "min")
    shuffled = fit(moved, method="spectral")
    return {
        "sup error, spectral": error(spectral),
        "sup error, paper's pooled": error(fit(flights.landing, method="pooled")),
        "sup error, paper's best r in hindsight": min(
            error(fit(flights.landing, method="fixed", r=r)) for r in range(1, 61)
        ),
        "sup error, spectral, air times shuffled": error(shuffled),
        "95% band holds the truth (%)": covers(spectral),
        "the same, air times shuffled (%)": covers(shuffled),
        "spectral fit trusted (%)": 100.0 * spectral.trusted,
        "its band's largest half-width": spectral.band().eval("upper - lower").max() / 2,
    }


def hourly_takeoffs(flights: pd.DataFrame, month: int, other: pd.DataFrame) -> dict[str, float]:
    """Recover take-offs from half-hourly counts, given the air times of the `other` month."""
    counts = aloft(flights, month, 30)
    hours = counts.index[::2]
    truth = pd.Series(np.diff(flights.takeoff.searchsorted(hours, "right")), hours[:-1])

    def unusual(series: pd.Series) -> pd.Series:
        return series - series.groupby(truth.index.hour).transform("mean")

    def fit(method: str, known: pd.DataFrame):
        given = {"service": air_time(known) / 60, "knots": hours, "unit": "h"}
        return fit_arrivals(counts.index, counts, method=method, **given)

    fits = {
        "gls": fit("gls", other),
        "paper's l1": fit("l1", other),
        "l2": fit("l2", other),
        "l2, same month's air times": fit("l2", flights),
    }
    estimates = {name: result.params.to_numpy() for name, result in fits.items()}
    estimates["count / mean air time"] = counts.to_numpy()[1::2] / air_time(other).mean() * 60
    rates = pd.DataFrame(estimates, truth.index)
    scores = {
        "correlation": rates.corrwith(truth),
        "correlation without the average day": rates.apply(unusual).corrwith(unusual(truth)),
        "size of the total's error (%)": 100 * abs(rates.sum() / truth.sum() - 1),
        "trusted (%)": {name: 100.0 * result.trusted for name, result in fits.items()},
    }
    return {f"{score}, {name}": x for score, row in scores.items() for name, x in row.items()}


def mean_air_time(flights: pd.DataFrame, month: int) -> dict[str, float]:
    """Errors of the mean stay, from the pairs and from counts with an arrival rate an hour."""

    def error(result, step: int) -> float:
        return 100 * (step / result.service_rate.iloc[0] / air_time(flights).mean() - 1)

    spells = fit_rates_from_spells(flights.takeoff, flights.landing, period="30min")
    scores = {"error (%), complete data": error(spells, 30)}
    for step in (1, 5, 30):
        counts = aloft(flights, month, step)
        hour = pd.DataFrame({"hour": pd.Categorical(counts.index[:-1].hour)}, counts.index[:-1])
        fit = fit_rates_from_counts(counts, hour)
        scores[f"error (%), counts every {step} min"] = error(fit, step)
        scores[f"trusted (%), counts every {step} min"] = 100.0 * fit.trusted
    return scores | {
        "error (%), every 30 min, constant rate": error(fit_rates_from_counts(counts), 30),
        "converged (%), every 30 min": 100.0 * fit.converged,
    }


def report(title: str, scores: dict[tuple[str, int], dict[str, float]]) -> None:
    """Print each score's mean by airport, then its mean, standard error and range over all."""
    frame = pd.DataFrame(scores).T
    airports = frame.groupby(level=0).mean()
    print(f"\n| {title} | {' | '.join(airports.index)} | all | range |")
    print("| --- " * (len(airports) + 3) + "|")
    for name, x in frame.items():
        form = "z.1f" if "%" in name else ".3f"
        cells = [f"{value:{form}}" for value in airports[name]]
        cells += [f"{x.mean():{form}} ± {x.sem():{form}}", f"{x.min():{form}} to {x.max():{form}}"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", nargs="?", help="path of flights.csv.zip")
    year = read_year(parser.parse_args().archive)
    warnings.simplefilter("ignore", AssumptionWarning)
    keys = [(airport, month) for airport in ("EWR", "JFK", "LGA") for month in range(1, 13)]
    flown, rng = {key: airport_month(year, *key) for key in keys}, np.random.default_rng(0)
    report("law of air time", {key: law_of_air_time(flown[key], rng) for key in keys})
    report("mean air time", {key: mean_air_time(flown[key], key[1]) for key in keys})
    # The law is the month before's. January has none, and takes February's.
    takeoffs = {(a, m): hourly_takeoffs(flown[a, m], m, flown[a, m - 1 or 2]) for a, m in keys}
    report("hourly take-offs", takeoffs)
    gls = pd.DataFrame(takeoffs).T
    close = (gls["correlation, gls"] >= 0.95).sum()
    within = (gls["size of the total's error (%), gls"] <= 6).sum()
    print(f"\ngls: correlation at least 0.95 in {close} of {len(gls)}, total within 6% in {within}")


if __name__ == "__main__":
    main()
