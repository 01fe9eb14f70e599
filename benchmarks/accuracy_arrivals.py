"""Coverage and error of fit_arrivals on simulated queues: python -m benchmarks.accuracy_arrivals"""

import argparse
import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from queuelib import AssumptionWarning, fit_arrivals
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.study.montecarlo import replicate
from queuelib.toolkit.estimators.arrivals.model import design_matrix
from queuelib.toolkit.estimators.arrivals.service import from_law

KNOTS = np.arange(0.0, 61, 10)
SEASON = np.array([2.0, 6, 12, 8, 4, 3])
GAPS = np.array([0.0, 6, 12, 0, 0, 3])


@dataclass(frozen=True)
class Case:
    """A queue, how it is measured, and what the fit is told."""

    rates: Any = field(default_factory=lambda: 5 * SEASON)
    service: Any = field(default_factory=lambda: stats.expon(scale=5))
    rows: int = 60
    earlier_rate: float = 0.0
    miscounted: bool = False  # each count is replaced by a Poisson draw of that mean
    independent: bool = False  # each count is a separate Poisson draw of the mean
    given_errors: bool = False
    durations: int = 0  # the size of the sample that stands in for the service law
    choose_knots: bool = False
    compare: bool = False


CASES = {
    "exponential": Case(compare=True),
    "lognormal": Case(service=stats.lognorm(1, scale=3), compare=True),
    "nearly constant stay": Case(service=stats.uniform(7, 1)),
    "infinite mean stay": Case(service=stats.lomax(0.8, scale=2), compare=True),
    "12 counts": Case(rows=12),
    "small counts (mean 3)": Case(rates=SEASON / 10),
    "three rates zero": Case(rates=5 * GAPS, compare=True),
    "three rates zero, small counts": Case(rates=GAPS / 10),
    "three rates near zero, small counts": Case(rates=GAPS / 10 + 0.05),
    "not empty at the start": Case(earlier_rate=30),
    "law known by 100 durations": Case(durations=100),
    "counting error, not declared": Case(miscounted=True),
    "means of 10 samples, with their standard errors": Case(given_errors=True),
    "independent Poisson counts": Case(independent=True),
    "knots chosen": Case(choose_knots=True),
    "20,000 counts, gamma": Case(rows=20_000, service=stats.gamma(3, scale=0.5)),
}


def measure(case: Case, rng: np.random.Generator) -> dict[str, Any]:
    """Simulate one set of measurements, as arguments for the fit."""
    times = np.linspace(0, KNOTS[-1], case.rows + 1)
    knots, rates = np.r_[-100, KNOTS], np.r_[case.earlier_rate, case.rates]
    counts, errors = simulate_counts(times, knots, rates, case.service, rng=rng), None
    if case.independent or case.given_errors:
        means = design_matrix(times, knots, from_law(case.service, 200)) @ rates
        samples = rng.poisson(means, size=(10 if case.given_errors else 1, len(times)))
        counts, errors = samples.mean(axis=0), stats.sem(samples) if case.given_errors else None
    elif case.miscounted:
        counts = rng.poisson(counts)
    service = case.service.rvs(case.durations, random_state=rng) if case.durations else case.service
    knots = None if case.choose_knots else KNOTS
    return {
        "times": times,
        "counts": counts,
        "service": service,
        "knots": knots,
        "standard_errors": errors,
    }


def experiment(case: Case, method: str, rng: np.random.Generator) -> list[float]:
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", AssumptionWarning)
        fit = fit_arrivals(**measure(case, rng), method=method)
    arrived = np.interp(fit.knots, KNOTS, np.r_[0, np.cumsum(case.rates * np.diff(KNOTS))])
    truth, limits = np.diff(arrived) / np.diff(fit.knots), fit.conf_int()
    covered = ((limits.lower <= truth) & (truth <= limits.upper)).to_numpy()
    lower, upper = fit.total_conf_int()
    each = np.full(len(SEASON), np.nan) if case.choose_knots else covered
    error = np.sqrt(np.mean((fit.params - truth) ** 2)) / case.rates.mean()
    total = [lower <= arrived[-1] <= upper, fit.total / arrived[-1] - 1]
    return [covered[truth > 0].mean(), *total, error, bool(doubts), *each]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=500)
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    print(
        "| case | method | positive rates covered | total covered | bias of total "
        "| error of rates | warned | worst rate covered |"
    )
    print("| --- " * 8 + "|")
    for name, case in CASES.items():
        for method in ["gls", "l2", "l1"] if case.compare else ["gls"]:
            repeats = options.repeats // (2 if case.rows > 1000 else 1)
            run = partial(experiment, case, method)
            draws = 100 * replicate(run, repeats, seed=options.seed, label=name, jobs=options.jobs)
            means, errors = draws.mean(axis=0), draws.std(axis=0) / np.sqrt(repeats)
            cells = [
                f"{mean:.1f} ± {error:.1f}" for mean, error in zip(means[:5], errors, strict=False)
            ]
            worst = "" if case.choose_knots else f"{means[5:].min():.1f}"
            print("|", " | ".join([name, method, *cells, worst]), "|", flush=True)


if __name__ == "__main__":
    main()
