"""Spells from files that were cut in different ways, and the quantiles of their stays."""

import numpy as np
import pandas as pd
import pytest

from queuelib import AssumptionWarning, fit_rates_from_counts, fit_rates_from_spells
from tests.oracles.ward import ward

pytestmark = pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")

YEAR = 365
_, _, STARTS, ENDS, _ = ward(np.random.default_rng(0), YEAR, 8, 28, law="lognormal", variation=1.5)
OPEN = np.where(ENDS > YEAR, np.nan, ENDS)
BEGAN, ENDED = STARTS >= 0, (ENDS >= 0) & (ENDS < YEAR)


def rates(fit):
    return fit.intervals()[["arrival_rate", "mean_stay"]].iloc[0].tolist()


@pytest.mark.parametrize("window", [None, (0, YEAR)])
def test_a_file_of_those_who_left_gives_their_number_and_their_whole_stays(window):
    stays = (ENDS - STARTS)[ENDED]
    with pytest.warns(AssumptionWarning, match="lack the stays that had not ended"):
        fit = fit_rates_from_spells(STARTS[ENDED], ENDS[ENDED], window=window)
    assert fit.trusted
    assert rates(fit) == pytest.approx([len(stays) / YEAR, stays.mean()], rel=0.015)
    assert fit.quantiles(0.5)["estimate"].item() == pytest.approx(np.median(stays), rel=0.01)


def test_a_file_of_all_who_were_present_is_watched_from_its_first_end():
    present = ENDS > 0
    with pytest.warns(AssumptionWarning, match="selected by its end dates"):
        fit = fit_rates_from_spells(STARTS[present], OPEN[present])
    nights = np.clip(ENDS, 0, YEAR).sum() - np.clip(STARTS, 0, YEAR).sum()
    assert rates(fit) == pytest.approx([BEGAN.sum() / YEAR, nights / ENDED.sum()], rel=0.005)


def test_a_file_without_its_open_stays_is_withheld():
    kept = BEGAN & ENDED
    assert (ENDS - STARTS)[kept].mean() < 0.9 * (ENDS - STARTS)[BEGAN].mean()
    assert "lowers the mean stay" in fit_rates_from_spells(STARTS[kept], ENDS[kept]).summary().lead


def test_a_slow_opening_is_not_taken_for_a_selection():
    rng = np.random.default_rng(1)
    starts = rng.normal(50, 12, 2000)
    fit = fit_rates_from_spells(starts, starts + rng.gamma(4, 2, 2000))
    assert fit.trusted
    assert rates(fit)[0] == pytest.approx(1999 / np.ptp(starts))


def test_stays_are_followed_past_the_last_start_if_that_matters():
    first = BEGAN & (STARTS < 60)
    starts, ends = STARTS[first], ENDS[first]
    fit = fit_rates_from_spells(starts, ends)
    assert fit.trusted
    assert rates(fit) == pytest.approx([first.sum() / 60, np.mean(ends - starts)], rel=0.01)


def test_a_window_that_hides_long_stays_disagrees_with_the_plain_mean():
    rng = np.random.default_rng(2)
    starts, stays = rng.uniform(0, 100, 3000), rng.exponential(1, 3000)
    stays[starts > 97] *= 40
    fit = fit_rates_from_spells(starts, starts + stays, window=(0, 100))
    assert "disagrees with the plain mean stay" in fit.summary().lead


def test_a_mistyped_end_is_not_followed():
    starts, ends = (pd.Timestamp("2024") + pd.to_timedelta(t[BEGAN], "D") for t in (STARTS, ENDS))
    slipped = ends.where(np.arange(len(ends)) != 70, pd.Timestamp("2124"))
    sound, found = (rates(fit_rates_from_spells(starts, each)) for each in (ends, slipped))
    assert found == pytest.approx(sound, rel=0.04)


def test_quantiles_are_the_product_limit_of_stays_cut_at_both_ends():
    inside = ENDS > 0
    fit = fit_rates_from_spells(STARTS[inside], OPEN[inside], window=(0, YEAR))
    entered, left = -STARTS[inside], (np.minimum(ENDS, YEAR) - STARTS)[inside]
    ages = np.sort(left[ENDS[inside] < YEAR])
    gone = 1 - np.cumprod([1 - 1 / np.sum((entered < age) & (age <= left)) for age in ages])
    found = fit.quantiles()
    assert found["estimate"].tolist() == pytest.approx(ages[gone.searchsorted(found.index)])
    truth = np.quantile(ENDS - STARTS, found.index)
    assert ((found["lower"] < truth) & (truth < found["upper"])).all()
    assert (found["upper"] < 1.25 * found["lower"]).all()


def test_whole_nights_have_whole_quantiles_and_open_stays_hide_the_last():
    days = pd.date_range("2024-03-01", periods=40, tz="Europe/London").repeat(20)
    nights = np.tile([1, 2, 2, 3, np.nan], 160)
    ends = (days.tz_localize(None) + pd.to_timedelta(nights, "D")).tz_localize(days.tz)
    found = fit_rates_from_spells(days, ends).quantiles([0.5, 0.7, 0.95]).to_numpy()
    assert found == pytest.approx(np.repeat([[2], [3], [np.inf]], 3, axis=1), abs=0.05)


def test_a_census_has_no_observed_quantiles():
    with pytest.raises(ValueError, match="fit spells"):
        fit_rates_from_counts(ward(np.random.default_rng(3)).counts).quantiles()
