"""Lost demand, on the paper's queue and on demand that is put through reorder rules."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.trust import Trial
from queuelib import fit_censored_demand
from queuelib.study.montecarlo import stream
from tests.oracles.censored_demand import restock, simulate, simulate_driven

SEED = 20130801


def trial(group, kind, stock, lost, rng, sales=None) -> Trial:
    fit = fit_censored_demand(stock, sales=sales, rng=rng)
    return Trial(group, kind, fit.trusted, lost.sum(), *fit.total_demand)


def both_ways(group, kind, demand, rule, rng) -> Iterator[Trial]:
    """Fit a ledger with its sales, and by its levels alone: real data then lack a column."""
    stock, lost = restock(demand, **rule)
    yield trial(f"{group}, with sales", kind, stock, lost, rng, np.r_[0, demand] - lost)
    yield trial(f"{group}, levels alone", "doubtful" if kind == "real" else kind, stock, lost, rng)


def daily_rules(demand, rng):
    """Yield reorder rules, set from the last four weeks' demand or from the whole record's."""
    recent = pd.Series(demand).rolling(28, min_periods=1).mean().shift().bfill().to_numpy() + 1
    cover, lead = rng.uniform(0.85, 1.3), int(rng.integers(2, 6))
    fixed = np.ceil(np.full(len(demand), demand.mean()))
    yield {"every": 7, "up_to": np.ceil(7 * cover * recent)}
    yield {
        "reorder_at": np.ceil(lead * cover * recent),
        "up_to": np.ceil((lead + 10) * recent),
        "lead": lead,
    }
    yield {"every": 7, "up_to": np.ceil(10 * cover * fixed)}
    yield {
        "reorder_at": np.ceil(lead * cover * fixed),
        "up_to": 14 * fixed,
        "quantity": 14 * fixed,
        "lead": lead,
    }


def monthly_rule(demand, rng):
    """Top up each quarter, to between 2.5 and 5 months' demand."""
    return {"every": 3, "up_to": np.full(len(demand), np.ceil(rng.uniform(2.5, 5) * demand.mean()))}


def made_up_demand(periods, rng, weekly):
    """Draw lumpy counts about a level that swings slowly, with a weekly pattern if asked."""
    times = np.arange(periods)
    swing = rng.uniform(0, 0.5) * np.sin(2 * np.pi * (times / rng.uniform(100, 500) + rng.random()))
    pattern = rng.normal(0, 0.25 * weekly, 7)[times % 7]
    mean, shape = np.exp(rng.uniform(1, 5) + swing + pattern), rng.uniform(3, 30)
    return rng.poisson(mean * rng.gamma(shape, 1 / shape, periods))


def simulated(rng) -> Iterator[Trial]:
    for periods, change, repeats in [
        (150, {}, 30),
        (500, {}, 10),
        (500, {"omega": 5.0}, 10),
        (500, {"rho": -0.5, "tau": -0.1}, 10),
    ]:
        for _ in range(repeats):
            yield trial("the paper's queue", "sound", *simulate(periods, rng, **change), rng)
    for _ in range(10):
        resting = simulate_driven(np.zeros(300), rng, rho=-0.3, omega=0.0)
        yield trial("a queue that rests at 0", "sound", *resting, rng)
    for repeat in range(16):
        demand = made_up_demand(365, rng, weekly=repeat % 2)
        for rule in daily_rules(demand, rng):
            yield from both_ways("deliveries, 365 days", "sound", demand, rule, rng)
    for _ in range(40):
        demand = made_up_demand(48, rng, weekly=False)
        yield from both_ways(
            "deliveries, 48 months", "sound", demand, monthly_rule(demand, rng), rng
        )
    for repeat in range(60):
        demand, lead = made_up_demand(130 if repeat % 2 else 40, rng, weekly=False), repeat % 3
        spare = rng.uniform(0.3, 2.5) * demand.std() * np.sqrt(lead + 1)
        stock, lost = restock(demand, up_to=np.ceil((lead + 1) * demand.mean() + spare), lead=lead)
        sales = np.r_[0, demand] - lost
        yield trial("topped up every period, with sales", "sound", stock, lost, rng, sales)
        yield trial("topped up every period, levels alone", "doubtful", stock, lost, rng)


def shops(folder, name, rng) -> Iterator[Trial]:
    """Fit ledgers that were made from a shop's daily demand, and keep their true loss apart."""
    for (rule, _), rows in pd.read_csv(folder / f"{name}.csv").groupby(["rule", "item"]):
        stock, lost = rows["closing_stock"].to_numpy(), rows["true_lost"].to_numpy()[1:]
        yield trial(f"{name}: {rule}", "real", stock, lost, rng, rows["sold"].to_numpy())
        yield trial(f"{name}, levels alone", "doubtful", stock, lost, rng)


def hospitals(folder, rng) -> Iterator[Trial]:
    """Take each day's admissions as the demand for a stock."""
    belgium = pd.read_csv(folder / "belgium.csv").sort_values("DATE")
    italy = pd.read_csv(folder / "italy.csv")["ingressi_terapia_intensiva"].dropna()
    for admissions in [italy, *(rows for _, rows in belgium.groupby("PROVINCE")["NEW_IN"])]:
        demand = admissions.to_numpy()
        for rule in daily_rules(demand, rng):
            yield from both_ways("admissions", "real", demand, rule, rng)


def clinics(folder, rng) -> Iterator[Trial]:
    """Use each ledger's longest stretch in which nothing was lost, if it has two years.

    It is fitted as it stands, and again with what it dispensed as the demand on a smaller stock.
    """
    ledgers = pd.read_csv(folder / "clinics.csv")
    ledgers["when"] = 12 * ledgers["year"] + ledgers["month"]
    for _, rows in ledgers.sort_values("when").groupby(["site_code", "product_code"]):
        covered = (rows["stock_initial"] > rows["stock_distributed"]) & (rows["stock_end"] > 0)
        stretch = (~covered | (rows["when"].diff() != 1)).cumsum()[covered]
        if stretch.empty or stretch.value_counts().max() < 24:
            continue
        rows = rows.loc[stretch.index[stretch == stretch.mode()[0]]]
        stock, demand = rows["stock_end"].to_numpy(), rows["stock_distributed"].to_numpy()
        if np.ptp(stock) > 0:
            group, nothing = "clinics that never ran out", np.zeros(1)
            yield trial(f"{group}, levels alone", "doubtful", stock, nothing, rng)
            if demand.any():
                yield trial(f"{group}, with sales", "real", stock, nothing, rng, demand)
        if demand.any():
            rule = monthly_rule(demand, rng)
            yield from both_ways("clinics' demand, topped up quarterly", "real", demand, rule, rng)


def trials(folder: Path) -> Iterator[Trial]:
    yield from simulated(stream(SEED, "simulated"))
    yield from hospitals(folder, stream(SEED, "hospitals"))
    yield from clinics(folder, stream(SEED, "clinics"))
    for name in ("restaurant", "cafe"):
        yield from shops(folder, name, stream(SEED, name))
