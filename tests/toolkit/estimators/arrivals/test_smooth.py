"""The smooth rate, against runs that are simulated individual by individual."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from queuelib import AssumptionWarning, ConvergenceWarning, fit_arrivals
from queuelib.toolkit.estimators.arrivals import laplace
from queuelib.toolkit.estimators.arrivals.service import from_law
from queuelib.toolkit.estimators.arrivals.surveys import Surveys

pytestmark = pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")

DAYS, STAYS = np.arange(0.0, 80, 4), stats.gamma(6, scale=1)


def present(came, times, rng):
    went = came + STAYS.rvs(len(came), random_state=rng)
    return np.searchsorted(np.sort(came), times) - np.searchsorted(np.sort(went), times)


def bell(seed=0, times=DAYS, noise=0.15):
    """Count 5,000 who arrive around day 35."""
    rng = np.random.default_rng(seed)
    there = present(rng.normal(35, 8, 5000), times, rng)
    return np.round(there * rng.gamma(noise**-2, noise**2, len(times)))


def smooth(counts, times=DAYS, **options):
    return fit_arrivals(times, counts, **{"service": STAYS, "method": "smooth"} | options)


def failed(fit):
    return set(fit.checks.index[~fit.checks["ok"]])


def holds(fit, truth):
    lower, upper = fit.total_conf_int()
    return lower <= truth <= upper


def test_exact_means_by_quadrature_give_back_the_curve():
    def rate(day):
        return 3000 * stats.norm.pdf(day, 22, 5) + 2000 * stats.norm.pdf(day, 50, 6)

    days, ages = np.arange(0.0, 81, 2), np.linspace(0, 40, 801)
    means = integrate.simpson(rate(days[:, None] - ages) * STAYS.sf(ages), x=ages)
    fit = smooth(means, days)
    assert fit.total == pytest.approx(5000, rel=0.003)
    np.testing.assert_allclose(fit.params, rate(fit.params.index.mid), atol=6)
    assert fit.params @ np.diff(fit.knots) == pytest.approx(fit.total)


def test_the_likelihood_is_scipys_and_a_parabola_alone_is_statsmodels_regression():
    counts, means = np.array([0.0, 3, 40]), np.array([0.5, 4, 25])
    np.testing.assert_allclose(
        laplace.negative_binomial(counts, means, 3 * means),
        stats.nbinom.logpmf(counts, means / 2, 1 / 3),
    )
    places = np.linspace(0, 1, 60)
    counts = np.random.default_rng(0).poisson(900 * np.exp(-4 * (2 * places - 1) ** 2))
    model = laplace.Model(counts, [np.eye(60)], places, np.ones(60), np.zeros(60))
    ours = model._fit((0, 0, laplace.NOISE.index(0.5), 0, 0), None)
    family = sm.families.NegativeBinomial(alpha=0.25)
    theirs = sm.GLM(counts, model.basis[:, :3], family=family).fit()
    np.testing.assert_allclose(ours.means, theirs.fittedvalues, rtol=0.02)


def test_the_memory_of_a_gamma_stay_has_its_closed_form():
    assert from_law(STAYS, 1000).memory(1000) == pytest.approx(6 + 1, rel=1e-3)


def test_intervals_cover_and_are_not_idle():
    fits = [smooth(bell(seed)) for seed in range(30)]
    assert all(fit.trusted for fit in fits)
    assert sum(holds(fit, 5000) for fit in fits) >= 26
    assert np.median([np.divide(*fit.total_conf_int()) for fit in fits]) > 0.75
    truth = 5000 * stats.norm.pdf(fits[0].params.index.mid, 35, 8)
    limits = np.array([fit.conf_int() for fit in fits])
    inside = (limits[..., 0] <= truth) & (truth <= limits[..., 1])
    assert np.mean(inside, axis=0)[truth > 10].mean() > 0.9


def test_efficiency_divides_and_the_errors_match_a_simulation_of_them():
    plain, half = smooth(bell()), smooth(bell(), efficiency=0.5)
    assert (half.total, half.trapezoid) == pytest.approx((2 * plain.total, 2 * plain.trapezoid))
    np.testing.assert_allclose(half.fittedvalues, plain.fittedvalues)
    unsure = smooth(bell(noise=0.01), efficiency_error=0.3, stay_error=0.2)
    rng, sigmas = np.random.default_rng(0), np.sqrt(np.log([1.09, 1.04]))
    factors = rng.lognormal(-(sigmas**2) / 2, sigmas, (100_000, 2))
    np.testing.assert_allclose([factors.mean(0), factors.std(0)], [[1, 1], [0.3, 0.2]], rtol=0.01)
    limits = np.quantile(unsure.total / factors.prod(axis=1), [0.025, 0.975])
    np.testing.assert_allclose(unsure.total_conf_int(), limits, rtol=0.02)
    assert "as exact" in repr(plain)
    assert "as exact" not in repr(unsure)


def test_no_limit_is_below_the_number_seen_at_once():
    fit = smooth(bell(), efficiency_error=1, stay_error=1)
    assert fit.total_conf_int()[0] == bell().max()


def test_units_order_and_missing_counts_change_nothing():
    base = smooth(bell(), service=6)
    dates = pd.Timestamp("2024-07-01") + pd.to_timedelta(np.r_[DAYS, 2], "D")
    rows = pd.Series(np.r_[bell(), np.nan], dates).sample(frac=1, random_state=0)
    moved = smooth(rows, rows.index, service=pd.Timedelta(days=6), unit="h")
    np.testing.assert_allclose(moved.total_conf_int(), base.total_conf_int(), rtol=1e-4)
    assert (moved.nobs, moved.resid.isna().sum()) == (20, 1)
    assert repr(pickle.loads(pickle.dumps(moved))) == repr(moved)
    small, large = (smooth(bell() * scale).total_conf_int() for scale in (np.pi / 1e6, np.pi))
    np.testing.assert_allclose(np.multiply(small, 1e6), large)


@pytest.mark.parametrize("method", ["smooth", "gls"])
def test_one_fractional_count_changes_nothing(method):
    whole, half = (smooth(bell() + extra * (DAYS == 40), method=method) for extra in (0, 0.5))
    assert half.dispersion == pytest.approx(whole.dispersion, rel=0.01)
    assert half.total == pytest.approx(whole.total, rel=0.001)
    assert max(half.fit_pvalue, whole.fit_pvalue) < 0.01
    assert half.trusted == whole.trusted


@pytest.mark.parametrize(("knots", "trusted"), [(1, False), (9, True)])
def test_steps_give_one_total_and_one_verdict_in_any_unit(knots, trusted):
    for scale in 1, 1000, 1 / np.pi:
        fit = smooth(bell() * scale, method="gls", knots=knots)
        assert fit.total / scale == pytest.approx(smooth(bell(), method="gls", knots=knots).total)
        assert fit.trusted == trusted
        assert (
            holds(fit, 5000 * scale) if trusted else "the curve follows the counts" in failed(fit)
        )


def test_steps_allow_for_doubt_about_the_stay():
    times = np.arange(200.0)
    counts = np.random.default_rng(0).poisson(1e6, 200)
    fit = smooth(counts, times, method="l2", knots=1, stay_error=0.2)
    sigma = np.sqrt(np.log(1.04))
    stays = stats.lognorm(sigma, scale=np.exp(-(sigma**2) / 2)).ppf([0.975, 0.025])
    np.testing.assert_allclose(fit.total_conf_int(), fit.total / stays, rtol=1e-4)
    np.testing.assert_allclose(fit.conf_int().iloc[0], fit.params.item() / stays, rtol=1e-4)


def test_repeated_counts_are_not_added_up_or_taken_for_fresh_evidence():
    once, thrice = smooth(bell()), smooth(np.tile(bell(), 3), np.tile(DAYS, 3))
    assert thrice.total_conf_int() == pytest.approx(once.total_conf_int())


def test_given_standard_errors_set_the_least_noise():
    counts = bell(noise=0.01)
    tight, loose = (smooth(counts, standard_errors=share * counts + 1) for share in (0.1, 0.4))
    assert np.ptp(loose.total_conf_int()) > 2.5 * np.ptp(tight.total_conf_int())
    assert holds(tight, 5000)
    noisy = smooth(bell(noise=0.3), standard_errors=np.ones(20))
    assert failed(noisy) == {"the counts scatter no more than expected"}
    assert noisy.trusted
    assert noisy.total_conf_int() == pytest.approx(smooth(bell(noise=0.3)).total_conf_int(), 0.05)


def test_very_many_exact_counts_are_only_as_good_as_the_arrivals_behind_them():
    rng, times = np.random.default_rng(0), np.linspace(0, 600, 50_000)
    fit = smooth(present(rng.uniform(-60, 600, rng.poisson(6600)), times, rng), times)
    assert holds(fit, 6060)
    assert np.ptp(fit.total_conf_int()) / 3.92 == pytest.approx(np.sqrt(6060 * 7 / 6), rel=0.3)


@pytest.mark.parametrize(("first", "last"), [(36, 76), (0, 40)])
def test_part_of_a_run_gives_those_who_were_there_and_says_so(first, last):
    kept = (first <= DAYS) & (last >= DAYS)
    with pytest.warns(AssumptionWarning, match="survey from before it starts until it ends"):
        fit = smooth(bell()[kept], DAYS[kept])
    gone = integrate.quad(lambda age: stats.norm.pdf(first - age, 35, 8) * STAYS.cdf(age), 0, 99)[0]
    assert holds(fit, 5000 * (stats.norm.cdf(last, 35, 8) - gone))
    assert fit.initial == pytest.approx(fit.fittedvalues[0], abs=0.01)


def test_seasons_are_found_from_gaps_and_from_zeros():
    times, counts = np.r_[DAYS, DAYS + 365], np.r_[bell(1), 2 * bell(2)]
    both, alone = smooth(counts, times), smooth(2 * bell(2))
    assert both.seasons["estimate"].tolist() == pytest.approx([5000, alone.total], rel=0.1)
    assert both.seasons.loc[2, ["lower", "upper"]].tolist() == pytest.approx(alone.total_conf_int())
    assert np.isnan([both.params[200], *both.predict(200)]).all()
    assert both.params.isna().sum() == 1
    winter = np.arange(90.0, 360, 14)
    all_year = smooth(np.r_[counts, 0 * winter], np.r_[times, winter])
    np.testing.assert_allclose(all_year.seasons["estimate"], both.seasons["estimate"], rtol=0.05)


@pytest.mark.parametrize("method", ["gls", "l1", "l2"])
def test_steps_that_fill_an_off_season_are_not_trusted(method):
    counts = np.random.default_rng(0).poisson(70, 40)
    with pytest.warns(AssumptionWarning, match="nobody counted, as from 76 to 365: use .*smooth"):
        fit = smooth(counts, np.r_[DAYS, DAYS + 365], method=method, knots=1)
    assert not fit.trusted
    assert "95% interval" not in repr(fit)


def test_surveys_at_random_times_are_seldom_cut_into_seasons():
    times = np.sort(np.random.default_rng(0).uniform(0, 300, (300, 30)))
    cut = [len(Surveys(row, np.ones(30), None).seasons(stay=1)) > 1 for row in times]
    assert np.mean(cut) < 0.05


def test_each_season_is_judged_and_drawn_alone():
    years = [
        (DAYS, bell(1)),
        (DAYS[6:14:2], bell(2)[6:14:2]),
        (DAYS, 0 * DAYS),
        (DAYS, bell(3) // 10),
    ]
    years += [(DAYS, bell(4))]
    times = np.concatenate([days + 365 * year for year, (days, _) in enumerate(years)])
    counts = np.concatenate([seen for _, seen in years])
    with pytest.warns(AssumptionWarning, match="determine .* season from 389 to 413, it takes 5"):
        fit = smooth(counts, times)
    assert fit.seasons["trusted"].tolist() == [True, False, False, True, True]
    assert not fit.trusted
    _, *panels = fit.plot().axes
    assert [axes.get_title().endswith("withheld") for axes in panels[::2]] == [0, 1, 1, 0, 0]
    for axes, (_, seen) in zip(panels[::2], years, strict=True):
        assert np.ptp(axes.get_xlim()) < 120
        assert axes.get_ylim()[1] < 2 * seen.max() + 1
    plt.close("all")
    surveyed_well = (times < 365) | (times >= 730)
    assert smooth(counts[surveyed_well], times[surveyed_well]).trusted  # an empty year adds little


def car_park(hours, stay, **options):
    """Count 6,000 cars that come by day for 30 days. Times and the mean `stay` are in hours."""
    rng = np.random.default_rng(0)
    came = 24 * rng.integers(30, size=6000) + rng.normal(12, 2.5, 6000)
    went = came + rng.exponential(stay, 6000)
    cars = np.searchsorted(np.sort(came), hours) - np.searchsorted(np.sort(went), hours)
    fit = smooth(cars, hours, service=stats.expon(scale=stay), unit="h", **options)
    return fit, np.count_nonzero((went > hours[0]) & (came < hours[-1]))


@pytest.mark.parametrize(
    ("hours", "options"),
    [
        (13 + 24 * np.arange(30), {}),
        (13 + 24 * np.arange(30), {"method": "gls", "knots": 1}),
        (1 + 12 * np.arange(60), {}),
        (24 * np.arange(30) + np.random.default_rng(0).uniform(9, 17, 30), {}),
    ],
)
def test_counts_that_keep_to_the_same_hours_cannot_see_a_daily_cycle(hours, options):
    fit, truth = car_park(hours, 2, **options)
    assert "the counts can see a daily cycle" in failed(fit)
    assert not fit.trusted
    assert fit.total > 1.5 * truth


@pytest.mark.parametrize(("every", "stay"), [(5, 2), (19, 2), (24, 120)])
def test_a_daily_cycle_is_harmless_if_it_is_seen_or_stays_are_long(every, stay):
    fit, truth = car_park(np.arange(13, 720, every), stay)
    assert fit.trusted
    assert holds(fit, truth)


def test_visits_that_saw_none_must_be_listed():
    rng, weeks = np.random.default_rng(0), 7.0 * np.arange(40)
    came = np.repeat(rng.uniform(0, 273, 35), 2)  # in pairs
    counts = np.sum((came < weeks[:, None]) & (weeks[:, None] < came + 7), axis=1)
    whole = smooth(counts, weeks, service=7)
    assert whole.trusted
    assert holds(whole, 70)
    with pytest.warns(AssumptionWarning, match="determine .* visits that saw none must be in"):
        sightings = smooth(counts[counts > 0], weeks[counts > 0], service=7)
    assert sightings.total > 1.3 * 70
    assert smooth(rng.poisson(50, 40)[counts > 0], weeks[counts > 0], service=7).trusted


TRAPEZOID = "the fit agrees with the trapezoid rule"
HOLE = (DAYS < 24) | (DAYS > 48)


@pytest.mark.parametrize(
    ("counts", "times", "options", "check"),
    [
        ([10, 20], [0, 7], {}, "each season has enough surveys"),
        ([0, 200, 90, 0], [0, 7, 14, 21], {}, "each season has enough surveys"),
        (0 * DAYS, DAYS, {}, "the counts fix the total"),
        (bell()[HOLE], DAYS[HOLE], {}, "little of the total falls where nobody counted"),
        (bell() * np.where(DAYS == 36, 20, 1), DAYS, {}, TRAPEZOID),
        (bell(), DAYS, {"service": 60}, TRAPEZOID),
    ],
)
def test_what_the_counts_cannot_say_is_withheld(counts, times, options, check):
    with pytest.warns(AssumptionWarning, match="These data do not determine the total arrivals"):
        fit = smooth(counts, times, **options)
    assert check in failed(fit)
    assert repr(fit).startswith("These data do not determine")
    assert max(counts) <= fit.total_conf_int()[0] <= fit.total < fit.total_conf_int()[1] < np.inf


def test_a_count_beyond_the_whole_run_is_noticed():
    days = np.arange(150.0)
    counts = np.random.default_rng(0).poisson(100, 150) * np.where(days == 70, 1.6, 1)
    fit = smooth(counts.round(), days, service=[10_000.0])
    assert TRAPEZOID in failed(fit)


def test_a_fit_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(laplace, "MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        assert not smooth(bell()).trusted


def test_pattersons_criteria_are_not_trusted_when_counts_share_individuals():
    rng, times = np.random.default_rng(0), np.arange(100.0)
    counts = present(rng.uniform(-60, 100, 3200), times, rng)
    assert failed(smooth(counts, times, method="l2", knots=1)) == {"the errors are independent"}
    assert smooth(rng.poisson(120, 100), times, method="l2", knots=1).trusted
