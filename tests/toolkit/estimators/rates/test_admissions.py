"""The stay from a census and its admissions, against closed forms and person-by-person wards."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from queuelib import AssumptionWarning, fit_rates_from_counts
from queuelib.toolkit.estimators.rates.convolution import Gamma
from tests.oracles.ward import ward

COUNTS, ADMISSIONS, *_ = ward(np.random.default_rng(0), 300, 20, 6, wave=0.6, variation=0.7)
DAYS = pd.date_range("2024-01-01", periods=301)
DATED, ADMITTED = pd.Series(COUNTS, DAYS), pd.Series(ADMISSIONS, DAYS[1:], name="new")
FIT = fit_rates_from_counts(COUNTS, admissions=ADMISSIONS)


def same(fit, other):
    np.testing.assert_allclose(fit.conf_int(), other.conf_int(), rtol=1e-6)


@pytest.mark.parametrize("law", [Gamma(5, 0.3), Gamma(0.6, 1), Gamma(8, 2)])
def test_the_share_staying_is_the_survival_curve_averaged_over_a_period(law):
    survival = stats.gamma(law.variation**-2, scale=law.mean * law.variation**2).sf
    by_quadrature = [integrate.quad(survival, age, age + 1)[0] for age in range(30)]
    assert law.staying(30) == pytest.approx(by_quadrature, abs=1e-7)
    assert law.staying(5000).sum() == pytest.approx(law.mean)


def test_a_steady_census_gives_littles_law():
    fit = fit_rates_from_counts([35] * 60, admissions=[5] * 60)
    assert fit.intervals()["mean_stay"].tolist() == pytest.approx([7] * 59)
    assert fit.forecast(10, 5)["mean"].tolist() == pytest.approx([35] * 10)


def test_admissions_line_up_like_covariates_or_like_counts():
    with_first, order = np.r_[99, ADMISSIONS], np.random.default_rng(1).permutation(301)
    longer = ADMITTED.reindex(pd.date_range("2023-12-01", "2024-12-31"), fill_value=7)
    for counts, admissions in [
        (COUNTS, with_first),
        (list(COUNTS), pd.DataFrame({"new": ADMISSIONS})),
        (pd.Series(COUNTS), pd.Series(with_first).iloc[order]),
        (DATED, ADMISSIONS),
        (DATED.iloc[order], with_first[order]),
        (DATED.iloc[order], ADMITTED[::-1]),
        (DATED, ADMITTED.set_axis(DAYS[:-1])),
        (DATED, longer),
        (DATED.to_period(), ADMITTED.to_period()),
    ]:
        same(fit_rates_from_counts(counts, admissions=admissions), FIT)


def test_blank_ends_are_dropped_with_a_word():
    counts, admissions = DATED.mask(DAYS[280] < DAYS), ADMITTED[40:]
    with pytest.warns(AssumptionWarning, match="^60 periods .* from 2024-02-10 to 2024-10-07"):
        fit = fit_rates_from_counts(counts, admissions=admissions)
    same(fit, fit_rates_from_counts(COUNTS[40:281], admissions=ADMISSIONS[40:280]))
    assert fit.forecast(3, ADMITTED).index.equals(DAYS[281:284])


def test_a_gap_that_hides_a_wave_does_no_harm():
    admissions = ADMITTED.mask(ADMITTED.rolling(30, center=True).mean() > 28)
    counts = DATED.mask(np.arange(301) % 5 == 2)
    with pytest.warns(AssumptionWarning, match="admissions of .* periods are missing"):
        fit = fit_rates_from_counts(counts, admissions=admissions)
    assert fit.trusted
    assert fit.params["mean_stay"] == pytest.approx(6, rel=0.05)


def test_those_present_at_first_are_not_put_down_to_the_admissions():
    counts, admissions, *_ = ward(np.random.default_rng(2), 80, 200, 10, trend=-4)
    assert counts.sum() / admissions.sum() > 14
    fit = fit_rates_from_counts(counts, admissions=admissions)
    assert fit.params["mean_stay"] == pytest.approx(10, rel=0.04)


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
@pytest.mark.parametrize(
    "shape", [{"law": "lognormal", "variation": 1.4, "bunching": 3}, {"variation": 0.3, "wave": 1}]
)
def test_the_intervals_hold_and_are_not_idly_wide(shape):
    rng, scores, held = np.random.default_rng(3), [], []
    for _ in range(40):
        counts, admissions, *_ = ward(rng, 314, 8, 5, **shape)
        fit = fit_rates_from_counts(counts[:301], admissions=admissions[:300])
        scores.append((fit.params["mean_stay"] - 5) / fit.bse["mean_stay"])
        _, lower, upper = fit.forecast(14, admissions[300:], alpha=0.3).iloc[-1]
        held.append(lower <= counts[-1] <= upper)
        assert fit.trusted
    assert 0.55 < np.sqrt(np.mean(np.square(scores))) < 1.3
    assert 0.55 < np.mean(held) < 0.95


def test_the_law_of_the_stay_is_recovered():
    truth = stats.gamma(0.7**-2, scale=6 * 0.7**2)
    band = FIT.band([2, 6, 12])
    assert (band["lower"] < truth.cdf(band.index)).all()
    assert (truth.cdf(band.index) < band["upper"]).all()
    assert (band["upper"] - band["lower"]).max() < 0.3
    assert FIT.ppf(FIT.cdf(4.0)) == pytest.approx(4)


def test_exits_that_follow_the_week_bend_neither_the_law_nor_the_forecast():
    record = ward(np.random.default_rng(6), 378, 60, 5, weekend=0.4, held_over=0.8)
    counts, admissions = record.counts[:365], record.admissions[:364]
    fit, stays = fit_rates_from_counts(counts, admissions=admissions), record.ends - record.starts
    assert fit.trusted
    assert fit.params.tolist() == pytest.approx([stays.mean(), stays.std() / stays.mean()], 0.2)
    assert fit.resid.groupby(np.arange(364) % 7).mean().abs().max() < 2
    ahead = fit.forecast(14, record.admissions[364:])["mean"]
    assert np.abs(ahead - record.counts[365:]).mean() < 0.05 * counts.mean()


@pytest.mark.parametrize("weekend", [0, 0.4, 1])
def test_weekday_rows_allow_for_any_weekend_up_to_a_weekday(weekend):
    record = ward(np.random.default_rng(7), 364, 60, 8, weekend=weekend, held_over=0.9 * weekend)
    rows = pd.DataFrame({"n": record.counts[1:], "new": record.admissions})
    rows = rows.set_axis(pd.date_range("2024-01-01", periods=364)).query("index.dt.day_of_week < 5")
    with pytest.warns(AssumptionWarning) as caught:
        fit = fit_rates_from_counts(rows["n"], admissions=rows["new"])
    lower, upper = fit.conf_int().loc["mean_stay"]
    assert fit.trusted
    assert upper / 1.7 < lower < record.mean_stay < upper
    assert "never have admissions" in str(caught[-1].message)
    assert fit.arrival_rate.count() == len(rows) - 1


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
@pytest.mark.parametrize(
    "shape", [{"beds": 0.7, "nights": True}, {"variation": 2}, {"stay": 0.9}, {"miscount": 4}]
)
def test_a_median_that_the_census_cannot_bear_out_is_not_given(shape):
    counts, admissions, *_ = ward(np.random.default_rng(8), **shape)
    fit = fit_rates_from_counts(counts, admissions=admissions)
    assert fit.trusted
    assert "Median" not in repr(fit)
    with pytest.warns(AssumptionWarning, match="does not bear out a median"):
        fit.ppf(0.5)


def test_a_drifting_stay_is_averaged_and_the_forecast_follows_it():
    counts, admissions, _, _, mean_stay = ward(np.random.default_rng(4), 714, 100, 6, drift=0.8)
    with pytest.warns(AssumptionWarning, match="the mean stay drifts"):
        fit = fit_rates_from_counts(counts[:701], admissions=admissions[:700])
    assert fit.trusted
    assert fit.params["mean_stay"] == pytest.approx(mean_stay, rel=0.03)
    assert fit.params["variation"] == pytest.approx(1, abs=0.35)
    assert fit.forecast(14, admissions[700:])["mean"].iloc[-1] == pytest.approx(counts[-1], rel=0.1)


@pytest.mark.parametrize(
    ("counts", "admissions", "cause"),
    [
        (COUNTS, ADMISSIONS.cumsum(), "running total"),
        (COUNTS, np.random.default_rng(5).permutation(ADMISSIONS), "does not rise"),
        (ADMISSIONS, COUNTS[1:], "swapped"),
        (COUNTS[:12], ADMISSIONS[:11], "too short"),
        (ADMISSIONS.cumsum(), ADMISSIONS, "disagrees with census over admissions"),
    ],
)
def test_the_wrong_admissions_are_not_trusted(counts, admissions, cause):
    with pytest.warns(AssumptionWarning):
        fit = fit_rates_from_counts(counts, admissions=admissions)
    assert not fit.trusted
    assert cause in " ".join(fit.checks.query("not ok")["meaning"])
    assert fit.converged == ("disagrees" not in cause)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit(COUNTS, admissions=ADMISSIONS[5:]), "295 rows: give 301.* or 300"),
        (lambda fit: fit(DATED, admissions=-ADMITTED), "'new'.*2024-01-02.* is negative"),
        (lambda fit: fit(COUNTS, admissions=0 * ADMISSIONS), "admissions is always 0"),
        (lambda fit: fit(0 * COUNTS, admissions=ADMISSIONS), "counts is always 0"),
        (lambda fit: fit(COUNTS, admissions=np.nan * ADMISSIONS), "only 0 times"),
        (lambda fit: fit(DATED[::7], admissions=ADMITTED), "falls between"),
        (lambda fit: fit(DATED, admissions=ADMITTED.tz_localize("UTC")), "time zone"),
        (lambda fit: fit(COUNTS, ADMISSIONS, admissions=ADMISSIONS), "place of covariates"),
        (lambda _: FIT.forecast(3), "admissions are needed"),
        (lambda _: FIT.forecast(3, [1, 2]), "2 rows: give 3"),
        (lambda _: FIT.forecast(2, [1, np.nan]), "is a missing value"),
        (lambda _: FIT.ppf(50), "not a share"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(fit_rates_from_counts)
