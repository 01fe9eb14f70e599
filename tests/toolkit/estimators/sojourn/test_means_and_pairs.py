"""Counters that miscount, means that stand without their distribution, and paired stays."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.accuracy_sojourn import Case, observe
from benchmarks.trust.sojourn import Shop
from queuelib import fit_sojourn

pytestmark = pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")


def holds(fit, truth, reach):
    _, lower, upper = fit.conf_int().loc["mean"]
    return fit.mean_trusted and truth / reach < lower <= truth <= upper < truth * reach


@pytest.mark.parametrize(("missed_in", "missed_out"), [(0, 0.01), (0.06, 0), (0.03, 0.1)])
def test_a_counters_misses_are_measured_and_allowed_for(missed_in, missed_out):
    entries, exits, stays = Shop(missed_in, missed_out).observe(np.random.default_rng(0))
    fit = fit_sojourn(entries, exits)
    assert fit.trusted
    assert holds(fit, stays.mean(), 1.6)
    assert fit.mean == pytest.approx(stays.mean(), rel=0.08)
    assert fit.ppf(0.5) == pytest.approx(np.median(stays), rel=0.15)
    missed = fit.checks.loc["no miscounts", "value"]
    assert missed == pytest.approx(max(missed_in, missed_out), rel=0.35)


def test_nights_are_found_in_any_unit():
    times = Shop(missed_out=0.05).observe(np.random.default_rng(0))[:2]
    plain = fit_sojourn(*times).conf_int().to_numpy()
    assert fit_sojourn(*(7 + t / 60 for t in times)).conf_int().to_numpy() * 60 == pytest.approx(
        plain, rel=1e-4
    )
    dated = fit_sojourn(*(pd.Timestamp("2024-01-01") + pd.to_timedelta(t, "min") for t in times))
    assert (dated.conf_int() / pd.Timedelta("1min")).to_numpy() == pytest.approx(plain, rel=1e-4)


def test_misses_are_allowed_for_at_a_place_that_never_closes():
    fit = fit_sojourn(*observe(Case("exponential", lost=0.03), np.random.default_rng(0))[:2])
    assert holds(fit, 6, 1.5)
    assert fit.checks.loc["no miscounts", "value"] == pytest.approx(0.03, rel=0.3)


@pytest.mark.parametrize("shop", [Shop(0.7, 0.7), Shop(overnight=0.1), Shop(overnight=1)])
def test_a_side_door_or_stays_overnight_are_not_taken_for_misses(shop):
    fit = fit_sojourn(*shop.observe(np.random.default_rng(0), days=60, daily=100)[:2])
    assert not fit.mean_trusted
    assert not fit.checks.loc["balanced records", "ok"]


@pytest.mark.parametrize("missed", [0, 0.03])
def test_hourly_counts_give_the_mean_without_the_distribution(missed):
    entries, exits, stays = Shop(0, missed, tick=60).observe(np.random.default_rng(0), mean=50)
    fit = fit_sojourn(entries, exits)
    assert not fit.trusted
    assert holds(fit, stays.mean(), 1.25)
    assert "its interval can be trusted" in repr(fit)


def test_a_clock_far_coarser_than_the_stay_gives_no_mean():
    times = Shop(tick=240).observe(np.random.default_rng(0), mean=20)[:2]
    assert not fit_sojourn(*times).mean_trusted


def test_a_fit_that_littles_law_contradicts_is_withheld():
    """The record opens empty, and stays grow longer as it goes on."""
    rng = np.random.default_rng(1)
    entries = np.sort(rng.uniform(0, 1800, 5000))
    exits = entries + rng.lognormal(1.5, 1.2, 5000) * (1 + 3 * (entries / 1800) ** 4)
    fit = fit_sojourn(entries, np.sort(exits[exits < 1800]))
    assert not fit.checks.loc["the fit agrees with Little's law", "ok"]
    assert not fit.mean_trusted


def test_finished_pairs_give_the_sample_figures():
    rng = np.random.default_rng(0)
    came, stays = rng.uniform(0, 900, 801), rng.lognormal(1, 1, 801)
    fit = fit_sojourn(came, came + stays, paired=True)
    assert fit.trusted
    assert fit.params[["mean", "50%"]].tolist() == pytest.approx([stays.mean(), np.median(stays)])
    _, lower, upper = fit.conf_int().loc["mean"]
    assert upper - lower == pytest.approx(2 * 1.96 * stats.sem(stays), rel=0.01)
    exact = stats.quantile_test(stays).confidence_interval()
    assert fit.conf_int().loc["50%"].iloc[1:].tolist() == pytest.approx(list(exact), rel=0.02)
    band = fit.band([np.median(stays)]).iloc[0]
    assert band["upper"] - band["cdf"] == pytest.approx(stats.kstwo(801).ppf(0.95), rel=0.02)


def test_open_stays_count_for_as_long_as_they_have_lasted():
    rng, law, held = np.random.default_rng(0), stats.expon(scale=15), []
    x = law.ppf(np.linspace(0.02, 0.98, 49))
    for _ in range(40):
        came = rng.uniform(0, 150, 1000)
        went = came + law.rvs(1000, rng)
        fit = fit_sojourn(came, np.where(went < 150, went, np.nan), paired=True)
        band = fit.band(x)
        inside = (band["lower"] <= law.cdf(x)) & (law.cdf(x) <= band["upper"])
        held.append([holds(fit, 15, 1.3), inside.all()])
    assert np.mean(held, axis=0).min() >= 0.85


def test_stays_that_mostly_outlast_the_record_are_withheld():
    rng = np.random.default_rng(0)
    came = rng.uniform(0, 100, 500)
    went = came + rng.exponential(80, 500)
    assert not fit_sojourn(came, np.where(went < 100, went, np.nan), paired=True).mean_trusted
