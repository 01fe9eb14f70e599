"""fit_sojourn as a user meets it: accuracy, warnings, invariances and bad input."""

import dataclasses
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.accuracy_sojourn import Case, experiment, observe
from benchmarks.trust.sojourn import parties, timetable, trial
from queuelib import AssumptionWarning, ConvergenceWarning, fit_sojourn
from queuelib.study import datasets
from queuelib.toolkit.estimators.sojourn import smoothing
from queuelib.toolkit.estimators.sojourn.checks import gap_checks
from queuelib.toolkit.estimators.sojourn.gap_methods import estimate_from_gaps

pytestmark = pytest.mark.filterwarnings("error")

METHODS = {"spectral": None, "brown": None, "fixed": 3, "adaptive": None, "pooled": None}
ENTRIES, EXITS, _ = observe(Case("exponential", load=4, n=1000), np.random.default_rng(0))
STAYS = np.linspace(0.013, 15, 40)
MINUTE = pd.Timedelta("1min")


def dated(times, start="2024-03-31 00:00Z"):
    return pd.Timestamp(start) + pd.to_timedelta(times, unit="min")


@pytest.fixture(scope="module")
def fit():
    return fit_sojourn(ENTRIES, EXITS)


@pytest.mark.parametrize(
    ("case", "limit"),
    [
        *((Case(law, 1), 0.028) for law in ("exponential", "uniform", "Pareto")),
        *((Case(law, 6), 0.055) for law in ("exponential", "uniform", "Pareto", "two-humped")),
        *((Case(law, 20), 0.075) for law in ("exponential", "uniform", "Pareto")),
        (Case("near-constant", 20), 0.03),
        (Case("minimum stay far from 0", 6), 0.055),
        (Case(load=20, cycle=0.9, tick=1), 0.075),
        (Case(load=20, complete=True), 0.05),
        (Case(batch=5), 0.04),
        (Case("gamma, shape 0.3"), 0.04),
        (Case(n=500), 0.12),
    ],
)
def test_error_and_coverage(case, limit):
    rng = np.random.default_rng(0)
    error, band, mean, quantiles, warned = np.mean([experiment(case, rng)[:5] for _ in range(5)], 0)
    assert error < limit
    assert min(band, mean, quantiles) >= 0.8
    assert warned <= 0.2


def test_complete_record_gives_the_sample_mean_and_its_standard_error():
    stays = np.random.default_rng(0).gamma(4, 2, len(ENTRIES))
    mean, lower, upper = fit_sojourn(ENTRIES, ENTRIES + stays).conf_int().loc["mean"]
    assert mean == pytest.approx(stays.mean())
    assert upper - lower == pytest.approx(2 * 1.96 * stays.std() / len(stays) ** 0.5, rel=0.3)


@pytest.mark.parametrize(
    ("draw", "tolerance"),
    [
        pytest.param(
            lambda rng, n: rng.exponential(0.001, n), 0.15, id="far shorter than the gaps"
        ),
        pytest.param(lambda rng, n: rng.choice([2.0, 5, 9], n), 0.02, id="three fixed lengths"),
        pytest.param(
            lambda rng, n: rng.normal(5000, 1, n), 1e-4, id="longer than the entries' log"
        ),
    ],
)
def test_quantiles_of_unusual_stays(draw, tolerance):
    stays, q = draw(np.random.default_rng(0), len(ENTRIES)), [0.2, 0.5, 0.8]
    result = fit_sojourn(ENTRIES, ENTRIES + stays)
    assert result.ppf(q) == pytest.approx(np.quantile(stays, q), rel=tolerance)


def test_constant_stay():
    result = fit_sojourn(ENTRIES, ENTRIES + 5)
    assert result.ppf([0.1, 0.9]) == pytest.approx(5, abs=0.005)


def test_appointments_do_not_pass_for_an_empty_queue():
    rng = np.random.default_rng(0)
    entries = np.arange(2000) + rng.normal(0, 0.2, 2000)
    exits = entries + rng.normal(6.5, 0.3, 2000)
    assert fit_sojourn(entries[100:], exits[:-50]).mean == pytest.approx(6.5, abs=0.15)


def test_flights():
    flights = datasets.flights()
    with pytest.warns(AssumptionWarning, match="timetable"):
        result = fit_sojourn(flights["takeoff"], flights["landing"])
    stays = (flights["landing"] - flights["takeoff"]).sort_values()
    assert np.abs(result.cdf(stays) - stays.rank(pct=True)).max() < 0.12
    assert abs(result.mean - stays.mean()) < pd.Timedelta("1s")
    assert "Warning: stays may vary" in repr(result)


@pytest.mark.parametrize(
    ("check", "case", "change"),
    [
        ("balanced records", Case(lost=0.3), None),
        ("no miscounts", Case(lost=0.03), None),
        ("independent stays", Case(n=1000), lambda a, d: (np.repeat(a, 5), np.repeat(d, 5))),
        ("one law at all hours", Case(cycle=0.9, stay_cycle=0.4), None),
        ("long window", Case(), lambda a, d: (d, a)),
        ("irregular entries", Case(), lambda a, d: (np.arange(len(d)), d)),
        ("fine clock", Case(tick=10), None),
        ("informative band", Case(n=40, load=8), None),
    ],
)
def test_each_check_can_fail(check, case, change):
    times = observe(case, np.random.default_rng(0))[:2]
    with pytest.warns(AssumptionWarning) as caught:
        row = fit_sojourn(*(change(*times) if change else times)).checks.loc[check]
    assert not row["ok"]
    assert any(str(warning.message).endswith(row["meaning"]) for warning in caught)


@pytest.mark.parametrize("method", ["brown", "pooled"])
@pytest.mark.parametrize(
    ("check", "case", "change"),
    [
        ("Poisson entries", Case(cycle=0.5), None),
        ("Poisson entries", Case(), lambda a, d: (np.append(a, -500), d)),
        ("Poisson entries", Case(), lambda a, d: (np.arange(5000), np.arange(5000) + 0.5)),
        ("moderate load", Case(load=40), None),
    ],
)
def test_papers_methods_warn_outside_their_model(method, check, case, change):
    times = observe(case, np.random.default_rng(0))[:2]
    with pytest.warns(AssumptionWarning, match="spectral"):
        result = fit_sojourn(*(change(*times) if change else times), method=method)
    assert not result.trusted
    assert result.checks.loc[check, "meaning"] in repr(result).splitlines()[0]


@pytest.mark.parametrize("n", [20, 100, 500, 5000])
def test_poisson_entries_seldom_fail_their_check(n):
    records = np.random.default_rng(0).exponential(size=(200, n)).cumsum(axis=1)
    assert np.mean([gap_checks(entries, 1)[0].ok for entries in records]) >= 0.99


def test_only_entries_that_were_evenly_spaced_are_called_so():
    brief = np.random.default_rng(0).gamma(2, 1e-6, len(ENTRIES))
    assert fit_sojourn(ENTRIES, ENTRIES + brief).checks["ok"].all()
    office_hours = np.flatnonzero(np.arange(3000) % 96 < 32)
    with pytest.warns(AssumptionWarning) as caught:
        fit_sojourn(office_hours, office_hours + np.random.default_rng(0).gamma(2, 2, 1016))
    assert any("evenly spaced" in str(warning.message) for warning in caught)


def test_only_the_stretch_that_both_logs_cover_is_used():
    entries = np.sum((EXITS[200] <= ENTRIES) & (EXITS[799] >= ENTRIES))
    record = fit_sojourn(ENTRIES, EXITS[200:800])._estimate.record
    assert (record.arrivals.total, record.departures.total) == (entries, 600)


@pytest.mark.parametrize("method", list(METHODS)[1:])
@pytest.mark.parametrize("options", [{}, {"form": "supremum", "outside": "clip"}])
def test_papers_methods_are_passed_through(method, options):
    result = fit_sojourn(ENTRIES, EXITS, method=method, r=METHODS[method], **options)
    steps, r, _ = estimate_from_gaps(ENTRIES, EXITS, method, METHODS[method], **options)
    x = np.append(steps.jumps, np.linspace(-1, 99, 200))
    assert result.cdf(x) == pytest.approx(steps.at(x))
    grid = np.linspace(0, steps.ends[-1], 100_001)
    assert result.mean == pytest.approx(np.trapezoid(1 - steps.at(grid), grid), rel=1e-3)
    assert result.r == r
    assert method in repr(result)
    with pytest.raises(ValueError, match="gives no band"):
        result.band()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tick", [1e-7, 0.5])
@settings(max_examples=6)
@given(power=st.floats(-6, 6), origin=st.floats(-1e4, 1e4), seed=st.integers(0, 99))
def test_unit_origin_and_order_do_not_matter(method, tick, power, origin, seed):
    rng, unit = np.random.default_rng(seed), 10**power
    times = [np.round(x / tick) * tick for x in (ENTRIES, EXITS)]
    options = {"method": method, "r": METHODS[method]}
    plain = fit_sojourn(*times, **options)
    moved = fit_sojourn(*(rng.permutation(x + origin) * unit for x in times), **options)
    assert moved.cdf(STAYS * unit) == pytest.approx(plain.cdf(STAYS), abs=1e-5)
    assert (moved.mean / unit, moved.load) == pytest.approx((plain.mean, plain.load), rel=1e-5)


def test_datetimes_in_two_zones_across_a_clock_change(fit):
    result = fit_sojourn(dated(ENTRIES).tz_convert("Europe/Berlin"), pd.Series(dated(EXITS)))
    assert result.mean / MINUTE == pytest.approx(fit.mean)
    assert result.cdf(3 * MINUTE) == pytest.approx(fit.cdf(3))
    assert result.ppf(0.5) / MINUTE == pytest.approx(fit.ppf(0.5))
    assert (result.conf_int() / MINUTE).to_numpy() == pytest.approx(fit.conf_int().to_numpy())
    assert result.band().to_numpy() == pytest.approx(fit.band().to_numpy(), abs=1e-6)
    with pytest.raises(ValueError, match="x must be durations"):
        result.cdf(3)


def test_result_is_a_frozen_distribution(fit):
    fit.checks.pop("ok")
    assert fit.checks["ok"].all()
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert list(fit.cdf([-np.inf, -1, np.inf])) == pytest.approx([0, 0, 1])
    assert fit.cdf(fit.ppf([[0.1, 0.5], [0.7, 0.9]])).ravel() == pytest.approx([0.1, 0.5, 0.7, 0.9])
    assert list(fit.cdf(pd.Series([1, 2], ["a", "b"])).index) == ["a", "b"]
    assert fit.load == pytest.approx(4, rel=0.15)
    wide, narrow = fit.band(STAYS), fit.band(STAYS, alpha=0.5)
    assert (wide["lower"] <= narrow["lower"]).all()
    assert (wide[["lower", "cdf", "upper"]].diff(axis=1).dropna(axis=1) > 0).all(axis=None)
    assert (wide.diff().dropna() >= 0).all(axis=None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.method = "brown"


def test_a_missing_time_is_left_out_with_a_word(fit):
    with pytest.warns(AssumptionWarning, match=r"missing times \(2\) were left out"):
        result = fit_sojourn(dated(ENTRIES), dated(np.append(EXITS, [np.nan, np.nan])))
    assert result.trusted
    assert (result.params / MINUTE).to_numpy() == pytest.approx(fit.conf_int()["estimate"])
    assert result.nobs == len(ENTRIES) + len(EXITS)


def test_smoothing_that_does_not_settle_is_not_trusted(monkeypatch):
    monkeypatch.setattr(smoothing, "TOLERANCE", 1e-9)
    monkeypatch.setattr(smoothing, "MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="did not settle"):
        assert not fit_sojourn(ENTRIES, EXITS).trusted


@pytest.mark.parametrize("method", ["spectral", "pooled"])
def test_an_answer_that_is_not_trusted_says_so_first(method):
    entries, exits, _ = observe(Case(lost=0.3, cycle=0.9), np.random.default_rng(0))
    with pytest.warns(AssumptionWarning) as caught:
        result = fit_sojourn(dated(entries), dated(exits), method=method)
    figure = result.plot()
    for text in str(caught[0].message), repr(result), figure.get_suptitle():
        assert text.startswith("These data do not determine the distribution of the stay")
    assert "95%" not in repr(result) + figure.axes[1].get_legend().get_texts()[0].get_text()
    assert figure.axes[1].get_xlabel() in ("stay in minutes", "stay in hours")
    plt.close(figure)


@pytest.mark.parametrize("simulate", [parties, timetable])
def test_the_band_allows_for_stays_that_err_together(simulate):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        trials = [trial("", "doubtful", simulate(rng)) for _ in range(10)]
    assert sum(each.holds for each in trials) >= 9
    assert sum(each.trusted for each in trials) >= 6


def test_a_tally_is_the_same_as_its_passages():
    times = [np.round(each) for each in (ENTRIES, EXITS)]
    (came, ins), (went, outs) = (np.unique(each, return_counts=True) for each in times)
    with pytest.warns(AssumptionWarning, match="absent.*no traffic"):
        tallied = fit_sojourn(came[::-1], went, counts=(ins[::-1], outs))
    singly = fit_sojourn(*times)
    assert tallied.conf_int().to_numpy() == pytest.approx(singly.conf_int().to_numpy())
    assert tallied.checks["value"].iloc[1:].tolist() == pytest.approx(list(singly.checks["value"]))


def daily_tally():
    """Two years of about 40 entries a day, who stay for 4 days on average."""
    rng = np.random.default_rng(0)
    entries = rng.uniform(-50, 730, 780 * 40)
    ways = entries, entries + rng.gamma(2, 2, len(entries))
    counts = (np.histogram(times, np.arange(731))[0].astype(float) for times in ways)
    return pd.date_range("2023-01-01", periods=730), *counts


def test_intervals_that_went_unrecorded_withhold_a_tally():
    days, ins, outs = daily_tally()
    whole = fit_sojourn(days, days, counts=(ins, outs))
    assert whole.trusted
    assert whole.mean / pd.Timedelta(days=1) == pytest.approx(4, rel=0.2)
    kept = days.day_of_week < 5
    with pytest.warns(AssumptionWarning) as caught:
        no_rows = fit_sojourn(days[kept], days[kept], counts=(ins[kept], outs[kept]))
    with pytest.warns(AssumptionWarning):
        blank = fit_sojourn(days, days, counts=[np.where(kept, n, np.nan) for n in (ins, outs)])
    assert "208 of 729 days are absent, the first at 2023-01-07" in str(caught[0].message)
    assert not no_rows.trusted
    assert not no_rows.checks.loc["no traffic in absent intervals", "ok"]
    pd.testing.assert_frame_equal(blank.checks, no_rows.checks)


def test_counts_that_cannot_be_used_are_refused():
    days, ins, outs = daily_tally()
    for counts, message in [
        (ins, "counts must be a pair"),
        ((ins, outs[1:]), "729 rows: give 730"),
        ((ins, np.r_[outs[:-1], np.nan]), "row 729: nan is missing"),
        ((ins + 0.5, outs), "row 0: .* is not a whole number"),
        ((ins * np.nan, outs * np.nan), "too few passages"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_sojourn(days, days, counts=counts)
    with pytest.raises(ValueError, match="counts are not used"):
        fit_sojourn(days, days, counts=(ins, outs), method="brown")


@pytest.mark.parametrize(("daily", "weekly_swing"), [(30, 0), (1e4, 0.3), (1e8, 0)])
def test_a_crowd_at_the_ends_of_the_window_does_not_confirm_a_wrong_law(daily, weekly_swing):
    rng, law, days = np.random.default_rng(0), stats.gamma(3, scale=3), np.arange(730.0)
    by_lag = np.diff(law.cdf(np.arange(101) - 0.5))
    for _ in range(3):
        entries = rng.poisson(daily * (1 + weekly_swing * (np.arange(830) % 7 > 4)))
        leaving = rng.multinomial(entries, by_lag)
        exits = sum(leaving[100 - lag : 830 - lag, lag] for lag in range(100))
        with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
            result = fit_sojourn(days, days, counts=(entries[100:], exits))
        band = result.band(STAYS)
        assert result.trusted
        assert (band["lower"] <= law.cdf(STAYS)).all()
        assert (band["upper"] >= law.cdf(STAYS)).all()
        assert result.mean == pytest.approx(9, rel=0.35)


def spoilt(value):
    return pd.Series([*ENTRIES[:7], value, *ENTRIES[8:]], name="gate")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"arrivals": np.full(50, np.nan)}, "arrivals has too few passages"),
        ({"departures": spoilt(np.inf)}, "departures .* row 7: inf is not finite"),
        ({"arrivals": spoilt("noon")}, "row 7: 'noon' is not a time"),
        ({"arrivals": ENTRIES[:19]}, "arrivals has too few rows"),
        ({"arrivals": np.broadcast_to(0.0, 10**9)}, "over the limit of 5,000,000"),
        ({"arrivals": np.ones((30, 2))}, "arrivals must be one column"),
        ({"departures": np.ones(50)}, "departures is constant"),
        ({"arrivals": ENTRIES * 1e200}, "another unit"),
        ({"departures": ENTRIES}, "the same times"),
        ({"departures": ENTRIES - 1}, "swapped"),
        ({"departures": EXITS - 1e6}, "swapped"),
        ({"departures": EXITS[:500] + 1e6}, "cover different times"),
        ({"arrivals": dated(ENTRIES)}, "it holds numbers, against datetimes"),
        ({"arrivals": dated(ENTRIES), "departures": dated(EXITS, "2024-03-31")}, "time zone"),
        ({"method": "Brown"}, "method is 'Brown': choose one of"),
        ({"r": 2}, "r is not used"),
        ({"outside": "clip"}, "outside is not used"),
        ({"method": "fixed"}, "r is missing"),
        ({"method": "fixed", "r": 2.5}, "r is 2.5: give a whole number"),
        ({"method": "fixed", "r": 0}, "at least 1 and at most 200"),
        ({"method": "pooled", "r": 201}, "at least 1 and at most 200"),
        ({"departures": np.linspace(-9, -1, 50)}, "rather than lengths of stay"),
        ({"method": "pooled", "form": "max"}, "form is 'max'"),
        ({"paired": "yes"}, "paired is 'yes'"),
        ({"paired": True, "method": "brown"}, "need no method"),
        ({"paired": True, "departures": ENTRIES[1:] + 1}, "one for each stay"),
        ({"paired": True, "departures": np.r_[-1, ENTRIES[1:] + 1]}, "row 0: .* before its arr"),
        ({"rng": -1}, "rng is -1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message) as error:
        fit_sojourn(**{"arrivals": ENTRIES, "departures": EXITS} | arguments)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("cdf", np.nan, "x, row 0"), ("ppf", 1.5, "not a share"), ("conf_int", 95, "alpha is 95")],
)
def test_bad_questions(fit, name, value, message):
    with pytest.raises(ValueError, match=message):
        getattr(fit, name)(value)
