"""The counts fit against BirDePy, the simulator against Ciw, and how both fits scale."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.timing import Job, Ratio, duration, scaling, seconds, speedup
from queuelib.papers.prieger.simulation import simulate
from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
from tests.oracles.infinite_server import birdepy_fit, ciw_spells, step_counts
from tests.oracles.ward import ward

RATES = np.full(1000, 5.0), np.full(1000, 0.5)


def against_birdepy() -> Ratio:
    counts = simulate(*RATES, rng=np.random.default_rng(0), start=10).counts
    ours, peer = partial(fit_rates_from_counts, counts), partial(birdepy_fit, counts)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(np.exp(-ours().params), peer().p, rtol=1e-3)
        return speedup("Counts fit, T = 1,000, against BirDePy", ours, peer, at_least=20)


def against_ciw() -> Ratio:
    ours = partial(simulate, *RATES, rng=np.random.default_rng(0))
    peer = partial(ciw_spells, 5.0, 0.5, 1000, seed=0)
    (starts, ends, _), (their_starts, their_ends) = ours(), peer()
    assert stats.ks_2samp((ends - starts)[ends < np.inf], their_ends - their_starts).pvalue > 0.001
    assert stats.ks_2samp(np.diff(starts), np.diff(np.sort(their_starts))).pvalue > 0.001
    return speedup("Simulation of 5,000 customers, against Ciw", ours, peer, at_least=200)


def growing_counts() -> Ratio:
    times = []
    for level in (100, 1_000_000):
        counts = step_counts(level * RATES[1], RATES[1], np.random.default_rng(0), level)
        assert fit_rates_from_counts(counts).converged
        times.append(seconds(partial(fit_rates_from_counts, counts)))
    detail = " to ".join(map(duration, times))
    return Ratio("Counts fit, counts of 100 to a million", times[1] / times[0], detail, at_most=150)


def quietly(fit, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return fit(*arguments, **options)


def job(kind: str, rows: int) -> Job:
    """Fit about `rows` periods or spells. The two plain kinds have a covariate for each rate."""
    rng = np.random.default_rng(0)
    if kind == "counts, with admissions":
        counts, admissions, *_ = ward(rng, rows, 2, weekend=0.4, held_over=0.8)
        return partial(quietly, fit_rates_from_counts, counts, admissions=admissions)
    if kind == "spells selected by their ends, with quantiles":
        ends = np.sort(rng.uniform(0, 365, rows))
        starts = ends - rng.lognormal(2, 1, rows)
        return lambda: quietly(fit_rates_from_spells, starts, ends).quantiles()
    x, z = rng.normal(0.5, 1, rows), rng.normal(1, 1, rows)
    starts, ends, counts = simulate(np.exp(-x), np.exp(-z), rng=rng)
    if kind == "counts":
        return partial(fit_rates_from_counts, counts, x, z)
    return partial(fit_rates_from_spells, starts, ends, x, z)


def measure() -> list[Ratio]:
    ratios = [against_birdepy(), against_ciw(), growing_counts()]
    for kind, rows in {
        "counts": 100_000,
        "spells": 100_000,
        "counts, with admissions": 10_000,
        "spells selected by their ends, with quantiles": 100_000,
    }.items():
        ratios += scaling(f"fit_rates_from_{kind}", partial(job, kind), rows)
    return ratios
