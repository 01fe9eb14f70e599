"""Rounding decides the signs of eigenvectors, so no random draw may depend on them."""

import numpy as np
import pandas as pd
import pytest

from queuelib import fit_rates_from_counts
from queuelib.papers.prieger.simulation import simulate
from queuelib.toolkit.estimators.demand.likelihood import _whitening


@pytest.mark.filterwarnings("ignore::queuelib.AssumptionWarning")
def test_a_forecast_of_counts_does_not_depend_on_the_signs(monkeypatch):
    rng = np.random.default_rng(0)
    counts = simulate(np.full(60, 600.0), np.full(60, 0.2), rng=rng, start=3000).counts
    fit = fit_rates_from_counts(counts)
    before, eigh = fit.forecast(5), np.linalg.eigh

    def with_other_signs(matrix):
        sizes, axes = eigh(matrix)
        return sizes, axes * [1, -1]

    monkeypatch.setattr(np.linalg, "eigh", with_other_signs)
    pd.testing.assert_frame_equal(fit.forecast(5), before)


def test_equally_common_categories_get_the_same_axes_under_any_rounding():
    months = np.eye(12)[1:, np.arange(120) % 12]
    noise = 1e-15 * np.random.default_rng(0).normal(size=months.shape)
    basis = _whitening(months)
    np.testing.assert_allclose(_whitening(months + noise), basis, atol=1e-5)
    np.testing.assert_allclose(np.cov(basis.T @ months, bias=True), np.eye(11), atol=1e-9)
