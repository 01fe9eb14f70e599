"""A rate that is constant between knots: choose them, build the regression, and solve it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.arrivals import model
from queuelib.toolkit.estimators.arrivals.gls import fit_counts
from queuelib.toolkit.estimators.arrivals.least_absolute import fit_l1
from queuelib.toolkit.estimators.arrivals.least_squares import fit_l2, fit_measurements, gram_matrix
from queuelib.toolkit.estimators.arrivals.regression import Problem, Solution
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.surveys import Surveys

MAX_TIMES = 1500
FEW_TIMES = 40  # fewer seldom give firm evidence, and to demand it would flatten the curve


def choose_knots(surveys: Surveys, service: Service, *, intercept: bool) -> Floats:
    """Put a knot at every m-th time of measurement, with the m that minimises Mallows' Cp.

    ``Cp = RSS + price * variance * intervals``, with the variance taken from the finest candidate,
    which has two times to an interval. Mallows' price of 2 lets one of many candidates win by
    chance, so it is 3 unless the times are few. Residuals are first whitened by the covariance of
    counts under a steady rate, mixed with independent error. A long series is judged on an even
    pick of its times.
    """
    times, independent = surveys.visits.times, surveys.errors is not None
    picked = np.linspace(0, len(times) - 1, min(len(times), MAX_TIMES)).round().astype(int)
    times, counts = times[picked], surveys.visits.counts[picked]
    gaps = len(times) - 1
    strides = np.unique(np.geomspace(2, max(gaps, 2), 24).round().astype(int))[::-1]
    candidates = [np.r_[times[:-1:m][: max(round(gaps / m), 1)], times[-1]] for m in strides]
    if gaps < 4:
        return candidates[0]
    long_before = times[0] - service.reach

    def design(knots: Floats) -> Floats:
        columns = model.design_matrix(times, np.r_[long_before, knots], service).toarray()
        return np.c_[np.ones(len(times)), columns[:, 1:]] if intercept else columns

    steady = model.Cohorts(times, np.array([long_before, times[-1]]), service)
    queue = steady.covariance(steady.present(), np.ones(1))
    cautious = len(times) >= FEW_TIMES
    finest = design(candidates[-1])
    noise = 1 if independent else model.noise_share(finest, counts, queue, cautious)
    root = linalg.cholesky(model.regularised(model.with_noise(queue, noise)), lower=True)

    def unexplained(knots: Floats) -> float:
        white = linalg.solve_triangular(root, np.c_[design(knots), counts], lower=True)
        return float(linalg.qr(white, mode="r")[0].diagonal()[-1] ** 2)

    squares = np.array([unexplained(knots) for knots in candidates])
    sizes = np.array([len(knots) for knots in candidates])
    variance = squares[-1] / (len(times) - sizes[-1]) + 1e-20 * counts @ counts
    price = 3 if cautious else 2
    return candidates[np.argmin(squares + price * variance * sizes)]


def fit_steps(
    surveys: Surveys,
    law: Service,
    edges: Floats,
    labels: pd.Index,
    method: str,
    nonnegative: Any,
    intercept: bool,
    empty_start: bool | None,
) -> Solution:
    """Fit a rate between each pair of `edges`, which messages call by their `labels`."""
    times, counts = surveys.times, surveys.counts
    if empty_start is None:
        empty_start = intercept or not counts[times <= edges[0]].any()
    signs, steps = np.asarray(nonnegative), len(edges) - 1
    if signs.dtype != bool or signs.shape not in [(), (steps,)]:
        raise InputError(f"nonnegative must be True, False, or {steps} of them: one an interval")
    signs = np.full(steps, signs)
    if not empty_start:
        edges, signs = np.r_[min(times[0], edges[0]) - law.reach, edges], np.r_[True, signs]
    signs = np.append(signs, False) if intercept else signs
    problem = Problem(times, counts, edges, law, signs, not empty_start, intercept)
    _refuse_unidentified(problem, labels)
    if surveys.errors is not None:
        return fit_measurements(problem, surveys.errors)
    return {"gls": fit_counts, "l1": fit_l1, "l2": fit_l2}[method](problem)


def _refuse_unidentified(problem: Problem, knots: pd.Index) -> None:
    unknowns, distinct = len(problem.nonnegative), 1 + np.count_nonzero(np.diff(problem.times))
    if unknowns > distinct:
        raise InputError(
            f"knots ask for more than {distinct} times of measurement can give ({unknowns} "
            "unknowns, with any constant and those present at the start): use fewer knots"
        )
    gram = gram_matrix(problem.design)
    sizes = np.sqrt(np.diag(gram))
    weakest = int(np.argmin(sizes))
    if sizes[weakest] > 0:
        values, vectors = linalg.eigh(gram / np.outer(sizes, sizes), subset_by_index=[0, 0])
        if values[0] > 1e-12:
            return
        weakest = int(np.argmax(np.abs(vectors)))
    interval = weakest - problem.warm_up
    if not 0 <= interval < len(knots) - 1 or (problem.warm_up and problem.intercept):
        raise InputError(
            "the counts cannot tell the rates from the intercept or from those present at the "
            "start: pass intercept=False or empty_start=True"
        )
    raise InputError(
        f"knots: no count tells the rate from {knots[interval]} to {knots[interval + 1]} apart "
        "from the others: remove one of those knots"
    )
