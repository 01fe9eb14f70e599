import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from queuelib import AssumptionWarning, fit_arrivals
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.study import datasets
from queuelib.toolkit.estimators.arrivals.service import from_law
from queuelib.toolkit.estimators.arrivals.steps import choose_knots
from queuelib.toolkit.estimators.arrivals.surveys import Surveys
from tests.oracles.head_counts import (
    exponential_integral,
    goal_programme,
    plain_covariance,
    plain_design,
)

KNOTS, TIMES = np.arange(0.0, 41, 10), np.arange(1.0, 41)
RATES, GAPS = np.array([20.0, 50, 30, 10]), np.array([0.0, 50, 0, 0])
LAW, INTEGRAL = stats.expon(scale=4), exponential_integral(4)
DESIGN = plain_design(TIMES, KNOTS, INTEGRAL)


def fit(counts, times=TIMES, **options):
    return fit_arrivals(times, counts, **{"service": LAW, "knots": KNOTS} | options)


def queue(seed=0, rates=RATES, times=TIMES, knots=KNOTS):
    return simulate_counts(times, knots, rates, LAW, rng=np.random.default_rng(seed))


def noisy(rates, design=DESIGN, errors=5.0):
    return np.abs(np.random.default_rng(1).normal(design @ rates, errors))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["l1", "l2", "gls"])
def test_exact_means_give_back_the_rates_the_constant_and_the_start(method):
    biased = fit(DESIGN @ RATES + 7, method=method, intercept=True)
    np.testing.assert_allclose([*biased.params, biased.intercept], [*RATES, 7], rtol=1e-7)
    assert biased.total == pytest.approx(1100)
    np.testing.assert_allclose(
        biased.predict([45, -1]), plain_design([45, -1], KNOTS, INTEGRAL) @ RATES + 7
    )
    np.testing.assert_allclose(fit(DESIGN @ RATES, method=method).params, RATES)
    full = fit(DESIGN @ RATES + 90 * np.exp(-TIMES / 4), method=method, empty_start=False)
    np.testing.assert_allclose([*full.params, full.initial, full.total], [*RATES, 90, 1100])


def test_l2_matches_statsmodels():
    ours = fit(noisy(GAPS), method="l2", nonnegative=False, intercept=True)
    theirs = sm.OLS(noisy(GAPS), np.c_[DESIGN, np.ones(40)]).fit()
    np.testing.assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1)[:4], atol=1e-7)
    np.testing.assert_allclose(ours.bse, theirs.bse[:4])
    np.testing.assert_allclose(ours.resid, theirs.resid, atol=1e-7)
    np.testing.assert_allclose(ours.total_conf_int(), theirs.t_test([10] * 4 + [0]).conf_int()[0])
    assert ours.objective == pytest.approx(theirs.ssr)


@pytest.mark.parametrize("signs", [[True] * 4, [True, True, False, True], [False] * 4])
def test_sign_constraints_hold_rate_by_rate(signs):
    counts = np.maximum(noisy([3, 50, -9, -2]) * (TIMES < 26), 0)
    bounded = optimize.lsq_linear(DESIGN, counts, (np.where(signs, 0, -np.inf), np.inf), "bvls")
    np.testing.assert_allclose(
        fit(counts, method="l2", nonnegative=signs).params, bounded.x, atol=1e-7
    )
    least = goal_programme(DESIGN, counts, signs)
    assert fit(counts, method="l1", nonnegative=signs).objective == pytest.approx(least)


@pytest.mark.parametrize("rates", [RATES, GAPS / 50])
def test_l1_on_summed_rows_reaches_the_optimum_of_the_whole_programme(rates):
    times = np.linspace(0.1, 40, 1300)
    counts = queue(rates=rates, times=times)
    least = goal_programme(plain_design(times, KNOTS, INTEGRAL), counts, [True] * 4)
    assert fit(counts, times, method="l1").objective == pytest.approx(least, rel=1e-9)


def test_l1_standard_errors_match_the_spread_under_normal_errors():
    rng = np.random.default_rng(0)
    fits = [fit(rng.normal(DESIGN @ RATES, 2), method="l1") for _ in range(80)]
    errors = np.array([(each.params - RATES) / each.bse for each in fits])
    assert errors.std() == pytest.approx(1, abs=0.13)


def test_l1_diagnostics_are_those_of_a_median():
    def median(*counts):
        times = np.arange(1, len(counts) + 1)
        return fit(counts, times, service=[1], knots=[0, 9], method="l1").diagnostics()

    even, odd, tied = median(1, 2, 6, 9), median(1, 2, 6), median(1, 2, 2, 2, 6)
    np.testing.assert_allclose(even["optimal_range"], [[2, 6]])
    assert [each["unique"] for each in (even, odd, tied)] == [False, True, True]
    assert [each["degenerate"] for each in (even, odd, tied)] == [False, False, True]


@pytest.mark.parametrize("method", ["l1", "l2"])
def test_sensitivity_matches_refitting(method):
    times, counts = TIMES[::-3], noisy([0, 50, 20, -1])[::-3]
    base = fit(counts, times, method=method)
    moved = [fit(counts + 1e-4 * one, times, method=method).params for one in np.eye(len(times))]
    slopes = (np.array(moved) - base.params.to_numpy()) / 1e-4
    np.testing.assert_allclose(base.sensitivity(), slopes, atol=1e-5)


def test_gls_matches_statsmodels_under_the_exact_covariance():
    ours = fit(queue())
    covariance = plain_covariance(TIMES, KNOTS, ours.params, INTEGRAL)
    theirs = sm.GLS(queue(), DESIGN, sigma=covariance).fit()
    np.testing.assert_allclose(ours.params, theirs.params, rtol=1e-4)
    np.testing.assert_allclose(ours.bse, theirs.bse * np.sqrt(max(1, 1 / theirs.scale)), rtol=2e-3)
    np.testing.assert_allclose(queue() @ ours.sensitivity(), ours.params)
    assert (ours.dispersion, ours.objective) == pytest.approx((theirs.scale, theirs.ssr), rel=2e-3)
    assert ours.fit_pvalue == pytest.approx(stats.chi2.sf(theirs.ssr, 36), abs=0.02)


def test_gls_treats_an_intercept_as_a_poisson_background():
    counts = queue() + np.random.default_rng(0).poisson(40, 40)
    ours = fit(counts, intercept=True)
    covariance = plain_covariance(TIMES, KNOTS, ours.params, INTEGRAL) + ours.intercept * np.eye(40)
    theirs = sm.GLS(counts, np.c_[DESIGN, np.ones(40)], sigma=covariance).fit()
    np.testing.assert_allclose([*ours.params, ours.intercept], theirs.params, rtol=1e-3)
    np.testing.assert_allclose(ours.bse, theirs.bse[:4] * max(1, theirs.scale**-0.5), rtol=2e-3)


def test_gls_on_blocks_is_about_as_precise_as_on_every_row():
    times = np.sort(np.random.default_rng(0).uniform(0, 40, 1500))
    ours, design = fit(queue(times=times), times), plain_design(times, KNOTS, INTEGRAL)
    covariance = plain_covariance(times, KNOTS, ours.params, INTEGRAL)
    best = np.sqrt(np.diag(np.linalg.inv(design.T @ np.linalg.solve(covariance, design))))
    np.testing.assert_allclose(ours.bse / max(ours.dispersion, 1) ** 0.5, best, rtol=0.03)


def test_gls_on_blocks_gains_from_every_independent_count():
    counts = np.random.default_rng(0).poisson(6, 20_000)
    ours = fit(counts, np.arange(1, 20_001), service=stats.uniform(0, 1), knots=[0, 20_000])
    assert ours.params.item() == pytest.approx(2 * counts.mean(), rel=1e-3)
    standard_error = 2 * np.sqrt(6 * max(ours.dispersion, 1) / 20_000)
    assert ours.bse.item() == pytest.approx(standard_error, rel=0.02)


@pytest.mark.parametrize("counts", [[0, 0, 0, 0], [1, 0, 1, 1]])
def test_independent_small_counts_give_the_poisson_score_interval(counts):
    ours = fit(counts, [1, 2, 3, 4], service=stats.uniform(0, 1), knots=[0, 4])
    seen, z = sum(counts), stats.norm.isf(0.025)
    limits = seen + z**2 / 2 + np.array([-z, z]) * np.sqrt(seen + z**2 / 4)
    np.testing.assert_allclose(ours.conf_int().iloc[0], limits / 2, atol=1e-8)
    np.testing.assert_allclose(ours.total_conf_int(), limits * 2, atol=1e-8)


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
@pytest.mark.parametrize("rates", [RATES, np.array([0.03, 1, 0.02, 0.4])])
def test_gls_intervals_cover(rates):
    fits = [fit(queue(seed, rates)) for seed in range(120)]
    limits = np.array([[*each.conf_int().to_numpy(), each.total_conf_int()] for each in fits])
    truth = np.r_[rates, 10 * rates.sum()]
    assert 0.92 < np.mean((limits[..., 0] <= truth) & (truth <= limits[..., 1])) < 0.985


def test_a_sample_of_durations_adds_the_error_of_its_mean():
    durations = np.random.default_rng(0).exponential(0.01, 50)
    ours = fit(10**8 + np.arange(40) % 2, service=durations, knots=[0, 40])
    relative = durations.std() / durations.mean() / np.sqrt(50)
    assert (ours.bse / ours.params).item() == pytest.approx(relative, rel=1e-3)


def test_given_standard_errors_match_weighted_least_squares():
    errors = np.linspace(2, 9, 40)
    ours = fit(noisy(RATES, errors=errors), standard_errors=2 * errors)
    theirs = sm.WLS(noisy(RATES, errors=errors), DESIGN, weights=(2 * errors) ** -2)
    theirs = theirs.fit(cov_type="fixed scale")
    np.testing.assert_allclose(ours.conf_int(), theirs.conf_int())
    assert ours.fit_pvalue == pytest.approx(stats.chi2.sf(theirs.ssr, 36))


def test_zero_and_missing_standard_errors_come_from_rows_of_like_size():
    counts = noisy(RATES)
    errors, inner = 5 + counts / 20, np.argsort(counts)[[5, 20]]
    holed = errors.copy()
    holed[inner] = 0, np.nan
    np.testing.assert_allclose(*(fit(counts, standard_errors=e).bse for e in (holed, errors)))


def test_standard_errors_far_too_small_are_flagged_and_replaced_by_the_scatter():
    with pytest.warns(AssumptionWarning, match="times the expected variance"):
        ours = fit(noisy(RATES), standard_errors=np.full(40, 1e-3))
    theirs = sm.WLS(noisy(RATES), DESIGN, weights=1 / ours.fittedvalues).fit()
    np.testing.assert_allclose(ours.conf_int(), theirs.conf_int(), rtol=1e-5)


def test_counting_error_is_flagged_and_does_not_pass_for_traffic():
    times = np.linspace(0.1, 40, 300)
    miscounted = np.random.default_rng(0).poisson(queue(times=times))
    with pytest.warns(AssumptionWarning, match="times the expected variance"):
        ours = fit(miscounted, times)
    assert ours.dispersion > 4
    assert 0.7 < ours.bse.mean() / fit(queue(times=times), times).bse.mean() < 1.6


def test_a_full_start_is_estimated_when_counted_and_flagged_when_not():
    times = np.arange(41.0)
    counts = queue(0, np.r_[60, RATES], times, np.r_[-60, KNOTS])
    assert fit(counts, times).initial == pytest.approx(counts[0], rel=0.01)
    with pytest.warns(AssumptionWarning) as doubts:
        fit(counts[1:], times[1:])
    assert any("empty_start=False" in str(doubt.message) for doubt in doubts)
    with pytest.warns(AssumptionWarning, match="empty_start=False"):
        fit(counts, times, method="l2", empty_start=True)


@pytest.mark.parametrize("method", ["l1", "l2", "gls"])
def test_a_saturated_fit_to_concentrations_says_that_its_error_is_unknown(method):
    with pytest.warns(AssumptionWarning, match="no measurement is left over"):
        ours = fit(noisy(RATES)[9::10], KNOTS[1:], method=method)
    assert ours.total_conf_int() == (0, np.inf)


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
@pytest.mark.parametrize("declared", [False, True])
def test_chosen_knots_keep_the_season_in_a_few_noisy_measurements(declared):
    lake = datasets.lake_erie()
    errors, law = lake.standard_error if declared else None, stats.expon(scale=10)
    rates = fit(
        lake.concentration, lake.day, knots=None, service=law, standard_errors=errors
    ).params
    assert rates.loc[155] > 5 * rates.loc[185]


def test_chosen_knots_follow_a_cycle_and_leave_a_steady_rate_alone():
    times, knots = np.arange(401.0), np.r_[-60, np.arange(0.0, 401, 20)]
    rates = np.resize([10.0, 60], 21)
    cycle = fit(queue(0, rates, times, knots), times, knots=None)
    assert np.corrcoef(cycle.params.loc[knots[1:-1] + 10], rates[1:])[0, 1] > 0.95
    steady = [
        fit(queue(seed, np.full(21, 30), times, knots), times, knots=None) for seed in range(5)
    ]
    assert np.median([len(each.params) for each in steady]) < 4


def test_chosen_knots_seldom_split_the_true_steps():
    times, knots = np.arange(61.0), np.arange(0.0, 61, 10)
    rates = np.array([0.0, 10, 40, 25, 1, 5])
    seasons = (queue(seed, rates, times, knots).astype(float) for seed in range(100))
    law = from_law(LAW, 1200)
    steps = [
        len(choose_knots(Surveys(times, counts, None), law, intercept=False)) - 1
        for counts in seasons
    ]
    assert steps.count(6) >= 90
