"""How well `fit_censored_demand` chooses, covers and estimates. About 13 CPU minutes.

Run ``python -m benchmarks.accuracy_censored_demand [STUDY ...]`` to print Markdown tables.
"""

import sys
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import sem

from queuelib import AssumptionWarning, ConvergenceWarning, fit_censored_demand
from queuelib.study.montecarlo import replicate, stream
from queuelib.toolkit.estimators.demand.likelihood import Model, estimate
from tests.oracles.censored_demand import particle_filter, simulate, simulate_driven

SEED = 20130801
PAPER = {"rho": -0.1, "theta": 1.1, "tau": 0.1, "memory": 3, "omega": 1.0}
AHEAD = 10


def repeat(experiment, repeats, periods, change, **options):
    job = partial(experiment, periods=periods, truth=PAPER | change, **options)
    return replicate(job, repeats, seed=SEED, label=f"{periods} {change}", jobs=1)


def fit_quietly(*data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit_censored_demand(*data, **options)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def setting(change):
    return ", ".join(f"{name} {value:g}" for name, value in change.items()) or "the paper's"


def percent(values):
    return f"{100 * np.mean(values):.1f} ± {100 * np.std(values) / np.sqrt(len(values)):.1f}"


def chosen(rng, periods, truth):
    stock, _ = simulate(periods, rng, **truth)
    model = estimate(stock, np.empty((len(stock), 0)), None, None).model
    return model.memory == truth["memory"], abs(model.omega / truth["omega"] - 1)


def choices():
    """Memory and omega, both automatic, at N = 8000."""
    header("setting", "samples", "true M found, %", "median error of omega, %")
    others = [{"tau": -0.1}, {"rho": -1.0}, {"memory": 1}, {"memory": 7, "tau": 0.06}]
    others += [{"memory": 12, "tau": 0.05}, {"memory": 24, "tau": 0.03}]
    for change, repeats in [({}, 100), ({"omega": 5.0}, 100), *((other, 15) for other in others)]:
        found, error = repeat(chosen, repeats, 8000, change).T
        medians = np.median(stream(SEED, "bootstrap").choice(error, (1000, repeats)), axis=1)
        median = f"{100 * np.median(error):.1f} ± {100 * medians.std():.1f}"
        row(setting(change), repeats, percent(found), median)


def covered(rng, periods, truth, given=(), flaw=None):
    stock, lost = simulate(periods + AHEAD, rng, **truth)
    future, stock, lost = stock[[-AHEAD, -1]], stock[:-AHEAD], lost[:-AHEAD]
    covariates = None
    if flaw:
        stock, lost, covariates, future = flaw(stock, lost, future, rng)
    fit = fit_quietly(stock, covariates, rng=rng, **{name: truth[name] for name in given})
    limits, demand, total = fit.conf_int(), fit.demand.to_numpy(), fit.total_demand
    ahead = fit.forecast(AHEAD).to_numpy()[[0, -1]]
    inside = (demand[:, 1] <= lost + 1e-9) & (lost <= demand[:, 2] + 1e-9)
    return [
        *(limits.lower[name] <= truth[name] <= limits.upper[name] for name in limits.index[:3]),
        total.lower <= lost.sum() <= total.upper,
        inside[demand[:, 2] >= min(0.01, demand[:, 2].max())].mean(),  # where losses are possible
        np.mean((ahead[:, 1] <= future) & (future <= ahead[:, 2])),
        not fit.converged,
    ]


def with_gaps(stock, lost, future, rng, share=0.1):
    kept = np.flatnonzero(np.r_[True, rng.random(len(stock) - 2) > share, True])
    return pd.Series(stock[kept], kept), np.diff(lost.cumsum()[kept], prepend=0), None, future


def with_many_gaps(*sample):
    return with_gaps(*sample, share=0.3)


def rounded(stock, lost, future, rng):
    return np.round(2 * stock) / 2, lost, None, future


def with_covariate(stock, lost, future, rng):
    """Start again, with a covariate whose last three values each add 0.2 to the net input."""
    covariate = rng.standard_normal(len(stock) + AHEAD)
    covariate -= covariate[: len(stock)].mean()
    stock, lost = simulate_driven(0.2 * np.convolve(covariate, np.ones(3))[:-3], rng)
    return stock[:-AHEAD], lost[:-AHEAD], covariate[:-AHEAD], stock[[-AHEAD, -1]]


def resting(stock, lost, future, rng):
    """Start again, with demand lost only at the ends of periods."""
    stock, lost = simulate_driven(np.zeros(len(stock) + AHEAD - 1), rng, omega=0.0)
    return stock[:-AHEAD], lost[:-AHEAD], None, stock[[-AHEAD, -1]]


def coverage():
    """Coverage of the 95% intervals."""
    titles = ["rho", "theta", "tau", "total demand", "a period's demand", "forecast", "unconverged"]
    header("N", "setting", "given", "samples", *titles)
    both = ("memory", "omega")
    for periods, change, given, flaw, repeats in [
        (2000, {}, both, None, 200),
        (2000, {}, (), None, 200),
        (2000, {"tau": -0.1}, (), None, 80),
        (2000, {"omega": 5.0}, (), None, 80),
        (2000, {"rho": -1.0}, ("memory",), None, 80),
        (149, {}, both, None, 200),
        (149, {}, (), None, 200),
        (1000, {}, both, with_covariate, 60),
        (1000, {}, both, with_gaps, 60),
        (1000, {"memory": 1, "tau": 0.44}, both, with_many_gaps, 60),
        (1000, {}, both, rounded, 60),
        (1000, {}, ("memory",), resting, 60),
    ]:
        hits = repeat(covered, repeats, periods, change, given=given, flaw=flaw)
        name = setting(change) + (", " + flaw.__name__.replace("_", " ") if flaw else "")
        row(periods, name, ", ".join(given) or "nothing", repeats, *map(percent, hits.T))


def rho_covered(rng, periods, truth):
    stock, _ = simulate(periods, rng, **truth)
    best = estimate(stock, np.empty((len(stock), 0)), truth["memory"], None)
    return abs(best.model.rho - truth["rho"]) < 1.96 * best.errors()[0]


def rho_coverage():
    """Coverage for rho at N = 2000 with omega estimated: `coverage`'s samples, and more."""
    header("setting", "samples", "rho")
    for change in [{"omega": 5.0}, {"rho": -1.0}]:
        row(setting(change), 400, percent(repeat(rho_covered, 400, 2000, change)))


def errors(rng, periods, truth):
    stock, lost = simulate(periods, rng, **truth)
    actual = [truth["rho"], truth["theta"], truth["tau"], lost.sum() / periods]
    found = np.full((2, 4), np.nan)
    for i, method in enumerate(("dm", "ml")):
        with suppress(ValueError):  # DM can run away
            fit = fit_quietly(stock, memory=3, omega=1, method=method, rng=rng)
            if fit.converged:
                found[i] = np.r_[fit.params[:3], fit.total_demand["mean"] / periods] - actual
    return found


def against_dm():
    """Bias (and root mean square error) on the same 64 samples of N = 2000."""
    header("setting", "method", "failed", "rho", "theta", "tau", "demand a period")
    for change in [{}, {"rho": -1.0}, {"rho": -0.5, "tau": -0.1}]:
        both = repeat(errors, 64, 2000, change)
        for name, error in zip(("dm", "ml"), both.swapaxes(0, 1), strict=True):
            settled = error[np.isfinite(error[:, 0])]
            cells = [
                f"{x.mean():+.4f} ± {sem(x):.4f} ({np.sqrt(np.mean(x**2)):.4f})" for x in settled.T
            ]
            row(setting(change), name, len(error) - len(settled), *cells)


def approximation():
    """The filter's log-likelihood less that of five particle filters, at the truth, N = 500."""
    header("setting", "log-likelihood", "difference")
    for change in [
        {},
        {"omega": 5.0},
        {"rho": -1.0},
        {"rho": -1.0, "tau": 0.24},
        {"rho": -1.0, "tau": -1.0},
    ]:
        rng, truth = stream(SEED, str(change)), PAPER | change
        stock, _ = simulate(500, rng, **truth)
        llf = Model(**truth, effects=np.empty(0)).filter(stock, np.empty((0, 500)))[0]
        exact = [particle_filter(stock, **truth, particles=500, rng=rng)[0] for _ in range(5)]
        error = np.std(exact, ddof=1) / np.sqrt(5)
        row(setting(change), f"{llf:.1f}", f"{llf - np.mean(exact):+.2f} ± {error:.2f}")


if __name__ == "__main__":
    for study in (approximation, choices, coverage, rho_coverage, against_dm):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print("\n" + study.__doc__)
            study()
