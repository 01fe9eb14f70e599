"""Error and coverage of fit_sojourn on simulated queues: python -m benchmarks.accuracy_sojourn"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from queuelib import AssumptionWarning, fit_sojourn
from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.errors import sup_error
from queuelib.study.montecarlo import replicate
from queuelib.toolkit.estimators.sojourn.gap_methods import estimate_from_gaps

Parts = list[tuple[float, "stats.rv_continuous"]]
SHARES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
GAP_METHODS = [("pooled", None), ("adaptive", None), ("fixed", 1), ("fixed", 2), ("fixed", 3)]


def random_mixture(rng: np.random.Generator) -> Parts:
    """One to four humps of random family, place, width and weight."""
    families = [stats.gamma(3), stats.uniform(), stats.triang(0.2), stats.invgauss(0.5)]
    parts = []
    for weight in rng.dirichlet(np.full(rng.integers(1, 5), 2)):
        family = families[rng.integers(len(families))]
        place, width = rng.uniform(0, 3), rng.lognormal(0, 0.7) / family.mean()
        parts.append((weight, family.dist(*family.args, loc=place, scale=width)))
    return parts


PAPER = {"exponential": stats.expon(), "uniform": stats.uniform(), "Pareto": stats.lomax(3)}
LAWS: dict[str, Parts | Callable[[np.random.Generator], Parts]] = {
    **{name: [(1, law)] for name, law in PAPER.items()},
    "lognormal": [(1, stats.lognorm(1))],
    "near-constant": [(1, stats.truncnorm(-4, 4, 1, 0.04))],
    "two-humped": [(0.6, stats.lognorm(0.3)), (0.4, stats.lognorm(0.15, scale=3.5))],
    "minimum stay far from 0": [(1, stats.pareto(4))],
    "infinite variance": [(1, stats.fisk(1.7))],
    "U-shaped": [(1, stats.beta(0.7, 0.7))],
    "Weibull, shape 0.6": [(1, stats.weibull_min(0.6))],
    "gamma, shape 0.3": [(1, stats.gamma(0.3))],
    "random mixtures": random_mixture,
}


@dataclass(frozen=True)
class Case:
    """A queue with arrivals at mean rate 1, and how it is recorded."""

    law: str = "lognormal"
    load: float = 6
    n: int = 5000
    cycle: float = 0  # the arrival rate's relative swing, over days of 250 arrivals
    stay_cycle: float = 0  # the stays' relative swing with the hour
    batch: int = 1
    tick: float = 0
    lost: float = 0  # the share of exits that go unrecorded
    complete: bool = False  # else the window opens and closes on people inside


RECORDS = {
    "window open at both ends": Case(),
    "complete record": Case(complete=True),
    "daily cycle, rate 0.1 to 1.9": Case(cycle=0.9),
    "times rounded to the mean gap": Case(tick=1),
    "arrivals tied in fives": Case(batch=5),
    "cycle, rounding and load 20": Case(load=20, cycle=0.9, tick=1),
    "load 0.5": Case(load=0.5),
    "load 100": Case(load=100),
    "violated: 2% of exits lost": Case(lost=0.02),
    "violated: stays swing 25% with the hour": Case(cycle=0.9, stay_cycle=0.25),
}


def observe(case: Case, rng: np.random.Generator) -> tuple[Floats, Floats, Callable]:
    """Sorted entries and exits, and the distribution function of the stays."""
    law = LAWS[case.law]
    parts = law(rng) if callable(law) else law
    scale = case.load / sum(weight * part.mean() for weight, part in parts)
    start = 0 if case.complete else -100 * case.load
    times = rng.uniform(start, case.n, rng.poisson(2 * (case.n - start) / case.batch))
    rate = 1 + case.cycle * np.sin(2 * np.pi * times / 250)
    entries = np.repeat(times[2 * rng.random(len(times)) < rate], case.batch)
    which = rng.choice(len(parts), len(entries), p=[weight for weight, _ in parts])
    stays = scale * np.choose(which, [part.rvs(len(entries), rng) for _, part in parts])
    exits = entries + stays * (1 + case.stay_cycle * np.cos(2 * np.pi * entries / 250))
    exits = exits[rng.random(len(exits)) >= case.lost]
    if not case.complete:
        entries, exits = entries[entries > 0], exits[(exits > 0) & (exits < case.n)]
    if case.tick:
        entries, exits = (np.round(times / case.tick) * case.tick for times in (entries, exits))
    return np.sort(entries), np.sort(exits), lambda x: sum(w * p.cdf(x / scale) for w, p in parts)


def experiment(case: Case, rng: np.random.Generator) -> list[float]:
    entries, exits, cdf = observe(case, rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        fit = fit_sojourn(entries, exits)
        paper = [sup_error(estimate_from_gaps(entries, exits, *m)[0], cdf) for m in GAP_METHODS]
    stays = np.append(fit.ppf(np.linspace(0, 1, 2001)), np.linspace(0, 10 * case.load, 2001))
    band, truth = fit.band(stays), np.minimum(cdf(stays), 1)  # weights can sum to 1 + 1e-16
    lower, upper = fit.conf_int()[["lower", "upper"]].to_numpy().T
    return [
        np.abs(band["cdf"] - truth).max(),
        np.all((band["lower"] <= truth) & (truth <= band["upper"])),
        lower[0] <= case.load <= upper[0],
        np.mean((cdf(lower[1:]) <= SHARES) & (cdf(upper[1:]) >= SHARES)),
        not fit.checks["ok"].all(),
        (band["upper"] - band["lower"]).max() / 2,
        *paper,
    ]


def report(title: str, cases: dict[str, Case], repeats: int, seed: int, jobs: int | None) -> None:
    """Print a row a case. The paper's figure is that of its best method in that case."""
    print(
        f"\n| {title} ({repeats} repeats) | sup error | paper's best | band covers, % "
        f"| mean, % | quantiles, % | warned, % | half-width |\n{'| --- ' * 8}|"
    )
    for name, case in cases.items():
        draws = replicate(partial(experiment, case), repeats, seed=seed, label=name, jobs=jobs)
        mean, error = draws.mean(axis=0), stats.sem(draws)
        errors = [f"{mean[k]:.3f} ± {error[k]:.4f}" for k in (0, 6 + np.argmin(mean[6:]))]
        shares = [f"{100 * mean[k]:.0f} ± {100 * error[k]:.0f}" for k in range(1, 5)]
        print("|", " | ".join([name, *errors, *shares, f"{mean[5]:.2f}"]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2013)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    show = partial(report, seed=given.seed, jobs=given.jobs)
    others = [law for law in LAWS if law not in PAPER]
    paper = {f"{law}, load {load}": Case(law, load) for law in PAPER for load in (1, 6, 20)}
    show("the paper's laws, n = 5000", paper, 2 * given.repeats)
    cases = {f"{law}, load {load}": Case(law, load) for law in others for load in (6, 20)}
    show("other laws, n = 5000", cases, given.repeats)
    for n, repeats in (500, given.repeats), (50_000, max(given.repeats // 4, 2)):
        cases = {f"{law}, n = {n}": Case(law, n=n) for law in (*others[:3], *others[-2:])}
        show("load 6", cases, repeats)
    show("lognormal, load 6, n = 5000", RECORDS, given.repeats)


if __name__ == "__main__":
    main()
