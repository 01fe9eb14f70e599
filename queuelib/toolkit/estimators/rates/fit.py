"""The two public fits: check what was passed, put it on periods, and estimate."""

import warnings
from operator import length_hint
from typing import Any, overload

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.covariates import Covariates, read_covariates, rows_for
from queuelib.toolkit.estimators.grid import HEAD_COUNTS, Grid, lay_out
from queuelib.toolkit.estimators.inputs import (
    AssumptionWarning,
    as_numbers,
    index_of,
    label,
    lone_column,
    refuse,
)
from queuelib.toolkit.estimators.rates.admissions import fit_with_admissions
from queuelib.toolkit.estimators.rates.admissions_result import AdmissionsFit
from queuelib.toolkit.estimators.rates.assumptions import judge
from queuelib.toolkit.estimators.rates.counts import estimate_from_counts
from queuelib.toolkit.estimators.rates.newton import Design, make_design
from queuelib.toolkit.estimators.rates.result import RatesFit
from queuelib.toolkit.estimators.rates.spells import estimate_from_spells
from queuelib.toolkit.estimators.rates.window import place_spells
from queuelib.toolkit.estimators.result import announce, with_checks
from queuelib.toolkit.estimators.strays import refuse_strays
from queuelib.toolkit.estimators.times import is_dated

MAX_COUNT = 1_000_000_000
NAMES = ("arrival_covariates", "service_covariates")


@overload
def fit_rates_from_counts(
    counts: Any,
    arrival_covariates: Any = None,
    service_covariates: Any = None,
    *,
    admissions: None = None,
) -> RatesFit: ...
@overload
def fit_rates_from_counts(counts: Any, *, admissions: Any) -> AdmissionsFit: ...
def fit_rates_from_counts(
    counts: Any,
    arrival_covariates: Any = None,
    service_covariates: Any = None,
    *,
    admissions: Any = None,
) -> RatesFit | AdmissionsFit:
    """Estimate the arrival rate and the mean stay from head-counts, with or without admissions.

    From counts alone, by maximum likelihood (Prieger 2005, eq. 38):
    ``n_t = Binomial(n_{t-1}, exp(-mu_t)) + Poisson(lambda_t (1 - exp(-mu_t)) / mu_t)``, with
    ``lambda_t = exp(-x_t'alpha)`` and ``mu_t = exp(-z_t'beta)``. That stay leans on the model, and
    real censuses seldom pass its checks. Give `admissions` if you have them: the stay is then the
    one that turns them into the census, whatever their pattern and whatever the stay's law.

    Parameters
    ----------
    counts
        The number present at the start, n_0, and at the end of each of T periods. NaN, or a date
        absent from a date index, is a missing count, and is summed out exactly. Dated rows may
        come in any order. At most 10 million periods, and counts of at most a billion.
    arrival_covariates, service_covariates
        T rows in time order, missing periods included; row t drives the change from n_{t-1} to
        n_t. A constant is added, and categories become indicators. Dated rows are matched to the
        count that ends the period, unless their dates are exactly those that begin the periods.
    admissions
        The number who arrived in each period, in place of covariates: T rows like covariates, or a
        row for each count, with those who came in the period that it ends. Dated rows are matched
        like covariates. NaN, or an absent date, is unknown. Periods at either end that lack counts
        or admissions are dropped, with a warning. Days of the week that never have admissions
        widen the interval. Counts may then be fractions, such as averages.

    Returns
    -------
    RatesFit, or AdmissionsFit if `admissions` are given
        Either has `intervals()`, `checks`, `trusted`, `forecast()` and `plot()`.

    Examples
    --------
    >>> fit = fit_rates_from_counts([3, 4, 4, 6, None, 7, 5, 4, 2, 2, 3, 3])
    >>> fit.converged, fit.nobs, list(fit.params.index)
    (True, 10, ['alpha_const', 'beta_const'])

    Here everyone is counted twice, on the night of admission and the next:

    >>> admitted = np.array([5, 9, 4, 7, 12, 6, 3, 8, 10, 5, 7, 6])
    >>> fit = fit_rates_from_counts(admitted[1:] + admitted[:-1], admissions=admitted[1:])
    >>> fit.trusted, round(fit.params["mean_stay"])
    (True, 2)
    """
    values, grid = _place_counts(counts, whole=admissions is None)
    edges, period = grid.labels, grid.step if is_dated(counts) else 1
    for caution in (*grid.cautions, *grid.notes):
        warnings.warn(caution, AssumptionWarning, stacklevel=2)
    if admissions is not None:
        if arrival_covariates is not None or service_covariates is not None:
            raise InputError(
                "admissions take the place of covariates: leave those out and, to compare the "
                "stays of different times, fit each alone"
            )
        return announce(fit_with_admissions(values, grid, lone_column(admissions), period))
    given = [
        rows_for(grid.relabel(table), name, edges[1:], edges[:-1])
        for table, name in zip((arrival_covariates, service_covariates), NAMES, strict=True)
    ]
    for table, name in zip(given, NAMES, strict=True):
        if is_list_like(table) and length_hint(table) == len(values):
            raise InputError(
                f"{name} has {len(values)} rows, one for each count: give {len(values) - 1}, one "
                "for each period between counts (drop the first if a row leads up to its count)"
            )
    labelled = [table.index for table in given if is_dated(table)]
    if not isinstance(counts, pd.Series | pd.DataFrame):
        labelled += [table.index for table in given if isinstance(table, pd.Series | pd.DataFrame)]
    index = labelled[0] if labelled else edges[1:]
    design, covariates = _design(given, len(values) - 1)
    observed = values[~np.isnan(values)]
    if len(observed) < len(design.restore) + 2:
        raise InputError(
            f"{label(counts, 'counts')} has too few rows with a count ({len(observed)}) for "
            f"{len(design.restore)} coefficients: give at least {len(design.restore) + 2}"
        )
    if observed.min() == observed.max():
        raise InputError(
            f"{label(counts, 'counts')} is constant at {observed[0]:.0f}, which says nothing of "
            "the rates: give counts that vary"
        )
    estimate = estimate_from_counts(values, design)
    nobs, rates = len(observed) - 1, design.rates(estimate.coefficients)
    fit = RatesFit(nobs, period, index, values, rates, estimate, covariates)
    return announce(with_checks(fit, *judge(fit)))


def fit_rates_from_spells(
    starts: Any,
    ends: Any,
    arrival_covariates: Any = None,
    service_covariates: Any = None,
    *,
    period: Any = None,
    window: tuple[Any, Any] | None = None,
) -> RatesFit:
    """Estimate arrival and service rates from when each unit came and left.

    Maximises ``sum over periods of (events * log rate - exposure * rate)`` for each rate
    (Prieger 2005, eq. 12); `bse` is from eq. 14. Rates are per period. The mean stay is time
    spent over exits, which needs no exponential stays, and `intervals()` allows for others.
    `quantiles()` gives the median and other quantiles, which assume no law.

    Parameters
    ----------
    starts, ends
        Numbers or datetimes, a pair for each spell, in any order; at most 10 million. An end that
        is missing, infinite or after a given window is censored. A spell begun before the window
        counts from its opening, and is no arrival. Starts with no time of day are taken at noon.
    arrival_covariates, service_covariates
        A row for each period. With datetimes, index them by the date on which each period
        starts. A constant is added, and categories become indicators.
    period
        The length of a period where no date index gives it: a number (default 1) or, with
        datetimes, a length of time such as "1h" (default one day).
    window
        When observation opened and closed, with any date written year first; spells wholly outside
        are left out. By default the covariates' periods (from time 0, for numbers), else
        ``(None, None)``. None opens it at the first start, or at the first end if the spells were
        selected by their ends. None closes it at the last start, or with that day; later ends are
        then used if censoring them would move the mean stay by more than its standard error.

    Examples
    --------
    >>> fit = fit_rates_from_spells([1, 2, 6], [4, None, 7], window=(0, 10))
    >>> fit.intervals()[["arrival_rate", "mean_stay"]].iloc[0].round(2).tolist()
    [0.3, 6.0]
    """
    tables = dict(zip(NAMES, (arrival_covariates, service_covariates), strict=True))
    stays, index, period, given = place_spells(starts, ends, tables, period, window)
    design, covariates = _design(given, len(index))
    estimate, counts = estimate_from_spells(stays, design)
    nobs, rates = len(stays.ends), design.rates(estimate.coefficients)
    fit = RatesFit(nobs, period, index, counts, rates, estimate, covariates, stays)
    return announce(with_checks(fit, *judge(fit)))


def _place_counts(counts: Any, *, whole: bool) -> tuple[Floats, Grid]:
    """Return the count at every edge between periods, NaN if it is missing, and those edges."""
    counts = lone_column(counts)
    values = as_numbers(counts, "counts", nonnegative=True, whole=whole, missing=True, min_rows=4)
    too_large = f"is over the limit of {MAX_COUNT:,}: fit parts of the population separately"
    refuse(counts, "counts", values > MAX_COUNT, too_large)
    index, name = index_of(counts), label(counts, "counts")
    if not isinstance(counts, pd.Series):
        return values, Grid(index, 1, index, np.arange(len(index)))
    refuse_strays(index, f"{name} index")
    grid = lay_out(index, name, HEAD_COUNTS)
    return grid.spread(values), grid


def _design(given: list[Any], periods: int) -> tuple[Design, tuple[Covariates, Covariates]]:
    (x, arrival), (z, service) = map(read_covariates, given, NAMES, (periods, periods))
    return make_design(x, z), (arrival, service)
