"""Line admissions up with a census, and fit the stay to the periods that have both."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.grid import Grid
from queuelib.toolkit.estimators.inputs import AssumptionWarning, as_numbers, label, row_label
from queuelib.toolkit.estimators.rates.admissions_checks import judge
from queuelib.toolkit.estimators.rates.admissions_result import AdmissionsFit
from queuelib.toolkit.estimators.rates.checks import FLAG_BELOW
from queuelib.toolkit.estimators.rates.convolution import Equations, Gamma, Record
from queuelib.toolkit.estimators.result import with_checks
from queuelib.toolkit.estimators.times import as_dates, in_date_order, is_dated, same_clock

FEWEST_COUNTS = 8
FEWEST_CYCLES = 3  # weeks, or else days, in which to look for a rhythm


def fit_with_admissions(counts: Floats, grid: Grid, admissions: Any, period: Any) -> AdmissionsFit:
    """Fit `counts`, which lie on the edges of `grid`."""
    name, arrivals = label(admissions, "admissions"), _by_period(admissions, grid)
    usable = int(np.isfinite(Record.of(counts, arrivals).used).sum())
    if usable < FEWEST_COUNTS:
        raise InputError(
            f"{name} is known all the way from one count to the next only {usable} times: give "
            f"at least {FEWEST_COUNTS}, with a number for every period (0 if nobody came)"
        )
    day = 1.0  # in periods. Undated ones may be days, and months are no part of a week.
    if isinstance(grid.step, pd.offsets.BaseOffset):
        fixed = isinstance(grid.step, pd.offsets.Tick | pd.offsets.Day)
        day = pd.offsets.Day().nanos / grid.step.nanos if fixed else 0
    cycles = [int(n) for n in (7 * day, day) if n % 1 == 0 and FEWEST_CYCLES * n <= len(arrivals)]
    cycle = max([1, *cycles])
    filled, known_share = arrivals, 1.0
    if np.nanmean(counts) > day * np.nanmean(arrivals):  # stays run on through the unknown times
        filled, known_share = _fill_in(arrivals, cycle)
    stretches = Record.of(counts, filled).stretches
    first, last = stretches[0][0], stretches[-1][1]
    record = Record.of(counts[first : last + 1], filled[first:last])
    _mention_losses(record, grid.labels[first : last + 1], len(counts) - len(record.counts))
    if not record.admitted:
        raise InputError(f"{name} is always 0: give the number who arrived in each period")
    if not np.nansum(record.used):
        raise InputError("counts is always 0, so stays are far below a period: count more often")
    equations, stay = _solve(record, cycle)
    covariance, waves = equations.covariance(stay)
    doubt = -np.log(known_share) / 2
    covariance[0, 0] = (covariance[0, 0] ** 0.5 + doubt / special.stdtrit(waves, 0.975)) ** 2
    rates = np.array([arrivals[first:last], np.full(last - first, 1 / stay.mean)])
    common = len(equations.rows), period, grid.labels[first + 1 : last + 1], record.counts, rates
    fit = AdmissionsFit(*common, equations, stay, covariance, waves, doubt)
    return with_checks(fit, *judge(fit))


def _fill_in(admissions: Floats, cycle: int) -> tuple[Floats, float]:
    """Give admissions to the periods of the cycle that never have any, such as weekends.

    They are taken to admit between nobody and as many as the others. The total is put midway, on
    a log scale. Also returns the share of the cycle that is known.
    """
    phases = np.arange(len(admissions)) % cycle
    known = np.isin(phases, phases[~np.isnan(admissions)])
    usual = pd.Series(admissions).rolling(FEWEST_CYCLES * cycle, center=True, min_periods=1).mean()
    share = float(known[:cycle].mean())
    return np.where(known, admissions, usual * share**0.5 / (1 + share**0.5)), share


def _solve(record: Record, cycle: int) -> tuple[Equations, Gamma]:
    """Allow for exits that follow the cycle, if an F test finds that they do."""
    steady = Equations(record)
    stay, phases = steady.solve(), len(np.unique(steady.rows % cycle))
    if phases > 1 and (spare := len(steady.rows) - phases - 2) > 0:
        rhythmic = Equations(record, cycle)
        other = rhythmic.solve()
        gain = max(steady.misfit(stay) / (rhythmic.misfit(other) + 1e-9) - 1, 0)
        if special.fdtrc(phases - 1, spare, gain * spare / (phases - 1)) < FLAG_BELOW:
            return rhythmic, other
    return steady, stay


def _by_period(admissions: Any, grid: Grid) -> Floats:
    """Return the admissions of each period between two edges of the grid, NaN where unknown."""
    edges = grid.labels
    if is_dated(admissions) and isinstance(edges, pd.DatetimeIndex | pd.PeriodIndex):
        return _by_date(in_date_order(grid.relabel(admissions), "admissions"), edges)
    values = as_numbers(admissions, "admissions", nonnegative=True, missing=True)
    if len(values) == len(grid.rows):
        labelled = isinstance(admissions, pd.Series) and grid.rows.is_unique
        if labelled and grid.rows.isin(admissions.index).all():
            values = values[admissions.index.get_indexer(grid.rows)]
        return grid.spread(values)[1:]
    if len(values) in (len(edges) - 1, len(edges)):
        return values[1 - len(edges) :]
    raise InputError(
        f"{label(admissions, 'admissions')} has {len(values)} rows: give {len(grid.rows)}, one "
        f"for each count, or {len(edges) - 1}, one for each period between counts"
    )


def _by_date(admissions: pd.Series, edges: pd.Index) -> Floats:
    """Match admissions to the counts that end their periods, as covariates are matched."""
    values = as_numbers(admissions, "admissions", nonnegative=True, missing=True)
    have, dates = as_dates(admissions.index), as_dates(edges)
    same_clock(have, "admissions", dates, "counts")
    if len(have) == len(dates) - 1 and (have == dates[:-1]).all():
        return values
    between = (have > dates[0]) & (have < dates[-1]) & ~have.isin(dates)
    if between.any():
        raise InputError(
            f"{label(admissions, 'admissions')}, row {row_label(have[between][0])}, falls between "
            "the counts' periods: date admissions like the count that ends their period or, if "
            "they are more frequent, give the counts their index, with NaN where none was taken"
        )
    return pd.Series(values, have).reindex(dates[1:]).to_numpy()


def _mention_losses(record: Record, edges: pd.Index, dropped: int) -> None:
    """Say which periods were of no use, and why."""
    warn = partial(warnings.warn, category=AssumptionWarning, stacklevel=4)
    if dropped:
        warn(
            f"{dropped:,} periods at the ends lack counts or admissions, and were dropped: the fit "
            f"runs from {row_label(edges[0])} to {row_label(edges[-1])}"
        )
    if len(gaps := edges[1:][np.isnan(record.admissions)]):
        warn(
            f"the admissions of {len(gaps):,} periods are missing (the first is "
            f"{row_label(gaps[0])}), so the fit starts afresh from the next count, and the stay "
            "is that of the other periods: write 0 if nobody came"
        )
