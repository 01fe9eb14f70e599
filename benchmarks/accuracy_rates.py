"""Coverage of the rate fits when their model holds, and the size of their tests."""

import warnings
from functools import partial

import numpy as np

from queuelib.papers.prieger.simulation import simulate
from queuelib.study.montecarlo import replicate
from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells

SEED, REPEATS, AHEAD = 2005, 1000, 5
SETTINGS = {  # periods, mean count when the covariates are 0, share missing, kind of data
    "counts near 0.5, T = 100": (100, 0.5, 0, "counts"),
    "counts near 10, T = 100": (100, 10, 0, "counts"),
    "counts near 10, T = 300, half missing": (300, 10, 0.5, "counts"),
    "counts near 1,000, T = 100, 20% missing": (100, 1000, 0.2, "counts"),
    "spells, 10 present, T = 100": (100, 10, 0, "spells"),
}


def trial(periods, level, missing, kind, rng):
    """Say whether each interval covered, whether each check flagged, and if the fit converged."""
    x, z = rng.normal(0, 0.5, (2, periods + AHEAD))
    truth = np.array([-np.log(0.3 * level), 1, -np.log(0.3), 1])
    arrival, service = np.exp(-truth[0] - x), np.exp(-truth[2] - z)
    starts, ends, counts = simulate(arrival, service, rng=rng, start=rng.poisson(level))
    seen = np.where(rng.random(periods + 1) < missing, np.nan, counts[: periods + 1])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        if kind == "counts":
            fit = fit_rates_from_counts(seen, x[:periods], z[:periods])
        else:
            fit = fit_rates_from_spells(starts, ends, x[:periods], z[:periods], window=(0, periods))
    stay = fit.intervals()[["stay_lower", "stay_upper"]].iloc[:1]
    ahead = fit.forecast(AHEAD, x[periods:], z[periods:], rng=rng).iloc[[0, -1], 1:]
    low, high = np.vstack([fit.conf_int(), stay, ahead]).T
    targets = np.r_[truth, 1 / service[0], counts[periods + 1], counts[-1]]
    flagged = fit.check_fit()["flagged"]
    covered = (low <= targets) & (targets <= high)
    return np.r_[covered, flagged["dispersion"], flagged.any(), not fit.converged]


def percent(hits):
    return f"{100 * hits.mean():.1f} ± {100 * hits.std() / len(hits) ** 0.5:.1f}"


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print()


def coverage():
    rows = []
    for name, setting in SETTINGS.items():
        results = replicate(partial(trial, *setting), REPEATS, seed=SEED, label=name, jobs=1)
        rows.append([name, *map(percent, results.T)])
    header = ["%", "alpha 1", "alpha 2", "beta 1", "beta 2", "stay", "1 ahead", f"{AHEAD} ahead"]
    print_table([*header, "dispersion flag", "any flag", "not converged"], rows)


if __name__ == "__main__":
    coverage()
