"""Stand-ins have the spread and the correlations of the whole studies that they stand for."""

import numpy as np
import pytest

from queuelib.study.stand_ins import mix_designs, resample_studies, shrink_means


def test_shrunken_means_have_the_covariance_of_full_studies():
    rng = np.random.default_rng(0)
    between, within = np.array([[1, 0.8], [0.8, 1]]) / 25, np.array([[1, -0.9], [-0.9, 1]])
    pilots = rng.multivariate_normal([5, 7], between, (4000, 1))
    pilots = pilots + rng.multivariate_normal([0, 0], within, (4000, 25))
    stand_ins = shrink_means(np.dstack([pilots, np.full((4000, 25), 3.0)]), 100)
    assert stand_ins.mean(axis=0) == pytest.approx([5, 7, 3], abs=0.02)
    assert np.cov(stand_ins[:, :2].T) == pytest.approx(between + within / 100, rel=0.1)
    assert stand_ins[:, 2] == pytest.approx(3)


def test_resampled_studies_keep_each_draws_scale_and_the_errors_correlation():
    rng = np.random.default_rng(1)
    scale = rng.lognormal(0, 0.3, (400, 1, 1))
    errors = scale * rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], (400, 20))
    standard_errors = scale * rng.lognormal(0, 0.1, errors.shape)
    studies = resample_studies(np.stack([errors, standard_errors], axis=2), 500, rng=rng) / scale
    assert np.log(studies.var(axis=1)).std() == pytest.approx((2 / 500) ** 0.5, rel=0.25)
    assert np.corrcoef(studies.mean(axis=1).T)[0, 1] == pytest.approx(0.7, abs=0.08)


def test_mixing_designs_leaves_only_monte_carlo_error():
    pilots = np.arange(500.0)[:, None] * np.ones(10)
    means = mix_designs(pilots, 100, rng=np.random.default_rng(2)).mean(axis=1)
    assert means.std() == pytest.approx(pilots.std() / 10, rel=0.1)
