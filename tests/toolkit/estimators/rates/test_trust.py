"""When a stay from counts alone, or from spells, is trusted, and whether it then holds."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from queuelib import AssumptionWarning, fit_rates_from_counts, fit_rates_from_spells
from tests.oracles.ward import ward

pytestmark = pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")


def holds(fit, truth, **options):
    first = fit.intervals(**options).iloc[0]
    return first["stay_lower"] <= truth <= first["stay_upper"]


@pytest.mark.parametrize("fault", [{"wave": 0.8}, {"trend": 2}, {"bunching": 8}])
def test_a_census_that_breaks_the_model_says_so_first_and_points_to_admissions(fault):
    counts = ward(np.random.default_rng(0), **fault).counts
    with pytest.warns(AssumptionWarning, match="^These data do not determine.*give admissions"):
        fit = fit_rates_from_counts(counts)
    assert not fit.trusted
    assert repr(fit).startswith("These data do not determine the mean stay")
    assert "95%" not in repr(fit)


@pytest.mark.parametrize("fault", [{"bunching": 1.7}, {"miscount": 1.8}])
def test_robust_intervals_hold_under_faults_too_mild_to_be_seen(fault):
    rng = np.random.default_rng(1)
    fits = [fit_rates_from_counts(ward(rng, **fault).counts) for _ in range(60)]
    trusted = [fit for fit in fits if fit.trusted]
    assert len(trusted) > 20
    assert np.mean([holds(fit, 6) for fit in trusted]) < 0.6
    assert np.mean([holds(fit, 6, robust=True) for fit in trusted]) > 0.85


def test_a_sound_census_is_trusted():
    rng = np.random.default_rng(2)
    assert np.mean([fit_rates_from_counts(ward(rng).counts).trusted for _ in range(80)]) > 0.93


@pytest.mark.parametrize(("periods", "rate"), [(400, 2), (80, 100)], ids=["long", "busy"])
@pytest.mark.parametrize("variation", [0.2, 2])
def test_a_stay_from_spells_is_trusted_and_holds_whatever_its_law(variation, periods, rate):
    rng, held = np.random.default_rng(3), []
    for _ in range(40):
        _, _, starts, ends, _ = ward(rng, periods, rate, variation=variation)
        fit = fit_rates_from_spells(starts[starts > 0], ends[starts > 0], window=(0, periods))
        assert fit.trusted
        assert not fit.checks["ok"].all()
        held.append(holds(fit, 6))
    assert np.mean(held) >= 0.875


def test_complete_spells_have_the_standard_error_of_a_mean():
    rng = np.random.default_rng(4)
    starts, stays = rng.uniform(0, 100, 2000), rng.gamma(0.25, 4, 2000)
    first = fit_rates_from_spells(starts, starts + stays, window=(0, 200)).intervals().iloc[0]
    error = np.log(first["stay_upper"] / first["mean_stay"]) / 1.96
    assert error == pytest.approx(stays.std() / stays.mean() / 2000**0.5, rel=1e-3)


def test_a_window_that_cuts_most_stays_short_is_not_trusted():
    _, _, starts, ends, _ = ward(np.random.default_rng(5), 10, 100)
    assert fit_rates_from_spells(starts, ends, window=(0, 10)).trusted
    new = fit_rates_from_spells(starts[starts > 0], ends[starts > 0], window=(0, 10))
    assert "watch for longer" in new.summary().lead


def test_an_interval_that_spans_tenfold_determines_nothing():
    fits = [fit_rates_from_counts(ward(np.random.default_rng(n), 70).counts) for n in range(12)]
    spans = [fit.intervals(robust=True).eval("stay_upper / stay_lower").iloc[0] for fit in fits]
    assert min(spans) < 10 < max(spans)
    assert [fit.trusted for fit in fits] == [span <= 10 for span in spans]


def test_the_names_of_statsmodels_agree_with_each_other():
    counts = ward(np.random.default_rng(6)).counts
    fit = fit_rates_from_counts(counts)
    assert np.sqrt(np.diag(fit.cov_params())) == pytest.approx(fit.bse.to_numpy())
    assert (fit.fittedvalues + fit.resid).tolist() == pytest.approx(counts[1:])
    assert fit.bic - fit.aic == pytest.approx(2 * (np.log(365) - 2))


def test_only_a_trusted_plot_speaks_of_a_95_percent_interval():
    plt.switch_backend("agg")
    counts, admissions, *_ = ward(np.random.default_rng(7), wave=1)
    for given in (None, admissions):
        figure = fit_rates_from_counts(counts, admissions=given).plot()
        assert ("95%" in figure.axes[-1].get_title()) == (given is not None)
        assert figure.get_suptitle().startswith("These data do not") == (given is None)
        plt.close(figure)
