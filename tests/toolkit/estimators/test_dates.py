"""Dates with no time of day, and dates that are far from the rest."""

import numpy as np
import pandas as pd
import pytest

import queuelib as q

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAY = pd.Timedelta(days=1)
DAYS = pd.date_range("2024-01-01", periods=120)
RNG = np.random.default_rng(0)
LEVELS = RNG.poisson(20, 120)
STARTS = pd.Series(DAYS[0] + pd.to_timedelta(np.sort(RNG.integers(120 * 1440, size=700)), "min"))
ENDS = STARTS + pd.to_timedelta(RNG.exponential(6 * 1440, 700).round(), "min")


def mistyped(dates, year):
    dates = pd.Series(dates).dt.as_unit("s")
    dates[70] = dates[70].replace(year=year)
    return dates


FITS = {
    "stock": lambda year: q.fit_censored_demand(pd.Series(LEVELS, mistyped(DAYS, year))),
    "census": lambda year: q.fit_rates_from_counts(pd.Series(LEVELS, mistyped(DAYS, year))),
    "surveys": lambda year: q.fit_arrivals(mistyped(DAYS, year), LEVELS, service=[3, 5]),
    "spell": lambda year: q.fit_rates_from_spells(mistyped(STARTS, year), mistyped(ENDS, year)),
    "covariates": lambda year: q.fit_rates_from_spells(
        STARTS, ENDS, pd.Series(LEVELS, mistyped(DAYS, year))
    ),
    "entry": lambda year: q.fit_sojourn(mistyped(STARTS, year), ENDS),
    "exit": lambda year: q.fit_sojourn(STARTS, mistyped(ENDS, year)),
    "tally": lambda year: q.fit_sojourn(mistyped(DAYS, year), DAYS, counts=(LEVELS, LEVELS)),
}


@pytest.mark.parametrize("year", [21, 2023, 2025, 2034, 3023])
@pytest.mark.parametrize("fit", FITS)
def test_a_mistyped_year_is_refused_by_its_row(fit, year):
    with pytest.raises(ValueError, match=rf"row 70: 0*{year}-.* is far from the other dates"):
        FITS[fit](year)


def test_a_log_that_is_all_in_the_year_21_is_refused():
    starts, ends = (times.dt.as_unit("s") - pd.DateOffset(years=2003) for times in (STARTS, ENDS))
    with pytest.raises(ValueError, match=r"arrivals, row 0: 0*21-.* wrong century"):
        q.fit_sojourn(starts, ends)


def test_a_window_leaves_a_far_spell_out():
    starts, ends, window = mistyped(STARTS, 3023), mistyped(ENDS, 3023), (DAYS[0], DAYS[-1] + DAY)
    fit = q.fit_rates_from_spells(starts, ends, window=window)
    assert fit.arrival_rate.iloc[0] == pytest.approx(699 / 120)


def test_another_season_and_a_lone_early_survey_are_no_slips():
    run = [0, 4, 35, 260, 900, 1150, 840, 230, 45, 0]
    seasons = DAYS[:50:5].append(DAYS[:50:5] + 3650 * DAY)
    assert len(q.fit_arrivals(seasons, 2 * run, service=6, method="smooth").seasons) == 2
    early = DAYS[[0, *range(30, 40)]]
    assert q.fit_arrivals(early, [0, *run], service=2, method="smooth").nobs == 11


@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_dates_are_watched_from_the_first_start_through_the_day_of_the_last(zone):
    starts, ends = (times.dt.normalize() for times in (STARTS, ENDS))
    closes = starts.max() + DAY
    nights = ((ends + DAY / 2).clip(upper=closes) - (starts + DAY / 2)).sum() / DAY
    present = [np.sum((starts <= day) & (ends > day)) for day in DAYS]
    dates, days = [times.dt.tz_localize(zone) for times in (starts, ends)], DAYS.tz_localize(zone)
    plain = q.fit_rates_from_spells(*dates)
    framed = q.fit_rates_from_spells(
        *dates, pd.DataFrame(index=days), window=(days[0], closes.tz_localize(zone))
    )
    for fit in plain, framed:
        assert fit.arrival_rate.iloc[0] == pytest.approx(700 / 120)
        assert 1 / fit.service_rate.iloc[0] == pytest.approx(nights / (ends < closes).sum(), 1e-3)
        assert fit.fitted["observed"].tolist() == present


def test_a_cohort_that_came_on_one_day_is_followed_to_the_end():
    fit = q.fit_rates_from_spells(DAYS[[0, 0, 0]], DAYS[[2, 3, 7]])
    assert 1 / fit.service_rate.iloc[0] == pytest.approx(4)
