"""Ordinary files with known truths, and how a user would ask about each.

Changing a file changes its answers, so add a new case instead, and run `tools/pin_answers.py`
for each release. `RandomState` is used because NumPy promises never to change its streams.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

MONDAY = pd.Timestamp("2023-01-02")
KNOTS = [0, 30, 60, 90, 120]


@dataclass(frozen=True)
class Case:
    """A file, the notebook and parameters that answer it, and the call that does the same."""

    make: Callable  # from a random state to a frame, and the true answers by their first word
    notebook: str | None
    parameters: dict = field(default_factory=dict)
    call: Callable | None = None  # of the package, the file as `read_table` gives it, and a seed
    suffix: str = ".csv"


def clock(times, unit, rounded="s"):
    """Return dates that many units after a Monday, or with no unit the numbers themselves."""
    if unit is None:
        return np.round(times, 3)
    return (MONDAY + pd.to_timedelta(times, unit)).round(rounded)


def visits(random, rate, mean_stay, length, shape=1):
    """Draw the starts and ends of Poisson arrivals with gamma stays."""
    starts = np.sort(random.uniform(0, length, random.poisson(rate * length)))
    return starts, starts + random.gamma(shape, mean_stay / shape, len(starts))


def present(starts, ends, times):
    return np.searchsorted(np.sort(starts), times) - np.searchsorted(np.sort(ends), times)


def stock(random, unit="D", periods=200, gaps=0):
    """A Brownian stock that is reflected at zero, read once a period."""
    free = 5 + np.r_[0, random.normal(-0.1 / 400, 1 / 20, 400 * periods).cumsum()]
    lost = np.maximum.accumulate(np.maximum(-free, 0))
    frame = pd.DataFrame({"when": clock(np.arange(periods + 1), unit)})
    frame["units"] = (free + lost)[::400].round(2)
    missing = random.choice(np.arange(5, periods - 5), gaps, replace=False)
    return frame.drop(missing), {"total": lost[-1]}


def stock_and_opening(random):
    frame, truth = stock(random)
    return frame.assign(store_open=np.where(frame["when"].dt.day_of_week < 6, "yes", "no")), truth


def shelf(random):
    """Whole units that sell through the week, and are topped up every Monday."""
    levels, lost = [70], 0
    for day, demand in enumerate(random.poisson(12, 210), start=1):
        opening = 70 if day % 7 == 0 else levels[-1]
        lost += max(demand - opening, 0)
        levels.append(max(opening - demand, 0))
    return pd.DataFrame({"when": clock(np.arange(211), "D"), "units": levels}), {"total": lost}


def census(random, unit="D", periods=400, admissions=False, name="patients", gaps=0):
    starts, ends = visits(random, 4, 5, periods + 50)
    times = np.arange(periods) + 50
    frame = pd.DataFrame({"when": clock(times - 50, unit), name: present(starts, ends, times)})
    if admissions:
        frame["admitted"] = np.searchsorted(starts, times) - np.searchsorted(starts, times - 1)
    missing = random.choice(np.arange(5, periods - 5), gaps, replace=False)
    return frame.drop(missing), {"arrivals": 4, "mean": 5}


def two_wards(random):
    frame, truth = census(random, name="ward_a")
    return frame.assign(ward_b=census(random)[0]["patients"]), truth


def fiscal_years(random):
    """Monthly counts in order, under years that run from April to March."""
    frame, truth = census(random, None, periods=120, name="n")
    months = np.arange(120)
    dates = pd.DataFrame({"year": 2010 + months // 12, "month": (months + 3) % 12 + 1})
    return dates.assign(n=frame["n"]), truth


def spells(random, unit="D", rounded="s", still_open=False, duration=False):
    starts, ends = visits(random, 6, 5, 150)
    frame = pd.DataFrame({"start": clock(starts, unit, rounded)})
    if duration:
        frame["days"] = (ends - starts).round(2)
    else:
        frame["end"] = pd.Series(clock(ends, unit, rounded)).mask(still_open & (ends > 150))
    return frame, {"arrivals": 6, "mean": 5}


def surveys(random, unit="D", every=4, shape=1, errors=False):
    """Counts of a run of fish, which peaks on day 55 and stays for 8 days."""
    starts = random.normal(55, 15, 3000)
    ends = starts + random.gamma(shape, 8 / shape, len(starts))
    times = np.arange(0, 121, every)
    frame = pd.DataFrame({"when": clock(times, unit), "fish": present(starts, ends, times)})
    if errors:
        frame["error"] = (2 + 0.1 * frame["fish"]).round(1)
        frame["fish"] = random.normal(frame["fish"], frame["error"]).clip(0).round(1)
    return frame, {"total": len(starts)}


def gate(random, unit="min", paired=False):
    """Entries and exits in two columns. Stays average four minutes."""
    starts, ends = visits(random, 1, 4, 3000, shape=3)
    frame = pd.DataFrame({"came": clock(starts, unit)})
    frame["went"] = clock(ends if paired else np.sort(ends), unit)
    return frame, {"mean": 4, "50%": stats.gamma(3, scale=4 / 3).median()}


def passages(random, running_count=False):
    frame, truth = gate(random)
    log = frame.set_axis(["in", "out"], axis="columns").melt(var_name="way", value_name="when")
    log = log.sort_values("when", kind="stable")[["when", "way"]]
    if running_count:
        log["count"] = np.where(log["way"] == "in", 1, -1).cumsum()
    return log, truth


def tallies(random):
    frame, truth = gate(random)
    counts = {"ins": frame["came"], "outs": frame["went"]}
    counts = {name: times.dt.floor("30s").value_counts() for name, times in counts.items()}
    table = pd.DataFrame(counts).sort_index().asfreq("30s").fillna(0).astype(int)
    return table.rename_axis("when").reset_index(), truth


def first_row_m(random):
    ages = pd.array([None, *random.randint(20, 80, 9)], "Int64")
    return pd.DataFrame({"sex": list("MFFMFMMFFM"), "age": ages}), {"rows": 10, "columns": 2}


def sparse_unnamed(random):
    frame = pd.DataFrame(random.randint(1, 9, (3, 2)), columns=["a", "b"])
    frame = frame.assign(empty=None, note=["note", None, None])
    return frame.set_axis(["a", "b", None, None], axis="columns"), {"rows": 3, "columns": 3}


def fit_stock(queuelib, table, seed, **options):
    fit = queuelib.fit_censored_demand(table["units"], rng=seed, **options)
    return {"total": fit.total_demand}


def fit_census(queuelib, table, seed, admissions=None):
    options = {"admissions": table[admissions]} if admissions else {}
    return _rates(queuelib.fit_rates_from_counts(table["patients"], **options))


def fit_spells(queuelib, table, seed, **options):
    return _rates(queuelib.fit_rates_from_spells(table["start"], table["end"], **options))


def _rates(fit):
    last = fit.intervals().iloc[-1]
    return {
        "arrivals": last[["arrival_rate", "arrival_lower", "arrival_upper"]],
        "mean stay": last[["mean_stay", "stay_lower", "stay_upper"]],
    }


def fit_surveys(queuelib, table, seed, shape=1, **options):
    options |= {"service": stats.gamma(shape, scale=8 / shape)}
    options |= {"standard_errors": table.get("error")}
    fit = queuelib.fit_arrivals(table["when"], table["fish"], **options)
    return {"total": (fit.total, *fit.total_conf_int())}


def fit_gate(queuelib, table, seed):
    limits = queuelib.fit_sojourn(table["came"], table["went"], rng=seed).conf_int()
    if table["came"].dtype.kind == "M":
        limits = limits / pd.Timedelta(minutes=1)
    return {row: limits.loc[row] for row in ("mean", "50%")}


def describe(queuelib, table, seed):
    total = table.select_dtypes("number").sum().sum()
    sizes = {"rows": len(table), "columns": table.shape[1], "sum": total}
    return {name: [size] * 3 for name, size in sizes.items()}


STOCK = {"stock": "units", "time": "when"}
CENSUS = {"count": "patients", "time": "when"}
SPELLS = {"start": "start", "end": "end"}
SURVEYS = {"count": "fish", "time": "when", "mean_stay": 8}
GATE = {"entries": "came", "exits": "went"}
PASSAGES = {"time": "when", "direction": "way"}

CASES = {
    "stock_dated": Case(stock, "censored_demand", {}, fit_stock),
    "stock_numbered": Case(
        partial(stock, unit=None),
        "censored_demand",
        STOCK | {"memory": 1, "omega": 1.0},
        partial(fit_stock, memory=1, omega=1.0),
    ),
    "stock_gaps": Case(partial(stock, gaps=6), "censored_demand", STOCK),
    "stock_store_open": Case(stock_and_opening, "censored_demand", STOCK),
    "stock_delivered": Case(shelf, "censored_demand", STOCK, fit_stock),
    "census_dated": Case(census, "rates", {}, fit_census),
    "census_numbered": Case(partial(census, unit=None), "rates", CENSUS, fit_census),
    "census_hourly_gaps": Case(partial(census, unit="h", gaps=8), "rates", CENSUS),
    "census_workbook": Case(census, "rates", CENSUS, fit_census, ".xlsx"),
    "census_weekday": Case(census, "rates", CENSUS | {"arrival_covariates": ["weekday"]}),
    "census_admissions": Case(
        partial(census, admissions=True),
        "rates",
        CENSUS | {"admissions": "admitted"},
        partial(fit_census, admissions="admitted"),
    ),
    "census_two_wards": Case(two_wards, "rates", {"count": "ward_a"}),
    "census_fiscal_years": Case(fiscal_years, "rates", {"count": "n"}),
    "spells_timed": Case(spells, "rates", SPELLS, partial(fit_spells, period="1D")),
    "spells_dated": Case(partial(spells, rounded="D"), "rates", SPELLS, fit_spells),
    "spells_numbered": Case(
        partial(spells, unit=None, still_open=True),
        "rates",
        SPELLS | {"period": 1, "window_start": 0, "window_end": 150},
        partial(fit_spells, period=1, window=(0, 150)),
    ),
    "spells_open": Case(partial(spells, still_open=True), "rates", SPELLS, fit_spells),
    "spells_duration": Case(
        partial(spells, duration=True), "rates", {"start": "start", "duration": "days"}
    ),
    "surveys_dated": Case(surveys, "arrivals", {"mean_stay": 8}, fit_surveys),
    "surveys_few": Case(partial(surveys, unit=None, every=14), "arrivals", SURVEYS, fit_surveys),
    "surveys_knots": Case(
        partial(surveys, unit=None),
        "arrivals",
        SURVEYS | {"knots": KNOTS},
        partial(fit_surveys, knots=KNOTS),
    ),
    "surveys_regular_stays": Case(
        partial(surveys, shape=4),
        "arrivals",
        SURVEYS | {"knots": 8, "stay_variation": 0.5},
        partial(fit_surveys, shape=4, knots=8),
    ),
    "surveys_sampled": Case(
        partial(surveys, errors=True),
        "arrivals",
        SURVEYS | {"knots": 8, "standard_error": "error"},
        partial(fit_surveys, knots=8),
    ),
    "gate_dated": Case(gate, "sojourn", GATE, fit_gate),
    "gate_numbered": Case(partial(gate, unit=None), "sojourn", GATE, fit_gate),
    "gate_paired": Case(partial(gate, paired=True), "sojourn", GATE),
    "gate_directions": Case(passages, "sojourn", PASSAGES),
    "gate_running_count": Case(partial(passages, running_count=True), "sojourn", PASSAGES),
    "gate_tallies": Case(tallies, "sojourn", {"time": "when", "entries": "ins", "exits": "outs"}),
    "table_first_row_m": Case(first_row_m, None, call=describe),
    "table_sparse_unnamed": Case(sparse_unnamed, None, call=describe, suffix=".xlsx"),
}


def generate(name):
    """Return a case's frame and its truths."""
    return CASES[name].make(np.random.RandomState(zlib.crc32(name.encode())))


def write(name, folder):
    """Write a case's file, and return its path."""
    frame, path = generate(name)[0], folder / f"{name}{CASES[name].suffix}"
    (frame.to_excel if path.suffix == ".xlsx" else frame.to_csv)(path, index=False)
    return path
