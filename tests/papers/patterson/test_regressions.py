"""The design and both criteria, against quadrature, brute force and statsmodels."""

from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate

from queuelib.papers.patterson.design import design_matrix, exponential
from queuelib.papers.patterson.least_absolute import goal_programme, is_degenerate, optimal_ranges
from queuelib.papers.patterson.least_squares import regress


def test_the_design_is_the_integral_of_equation_5():
    times, knots = np.array([-1, 0, 2, 3, 4.5, 30]), np.array([0.0, 3, 4, 9])
    for (i, j), entry in np.ndenumerate(design_matrix(times, knots, exponential(4))):
        start, end = np.minimum(knots[j : j + 2], times[i]) - times[i]
        assert entry == pytest.approx(integrate.quad(lambda x: np.exp(x / 4), start, end)[0])


@pytest.mark.parametrize("nonnegative", range(4))
@pytest.mark.parametrize("seed", range(3))
def test_the_goal_programme_finds_the_best_of_all_vertices(nonnegative, seed):
    rng = np.random.default_rng(seed)
    design, counts = rng.random((7, 3)), rng.normal(size=7)
    planes, heights = np.r_[design, np.eye(3)[:nonnegative]], np.r_[counts, np.zeros(nonnegative)]
    chosen = map(list, combinations(range(len(planes)), 3))
    vertices = [np.linalg.solve(planes[three], heights[three]) for three in chosen]
    allowed = [vertex for vertex in vertices if (vertex[:nonnegative] > -1e-12).all()]
    best = min(allowed, key=lambda vertex: np.abs(counts - design @ vertex).sum())
    rates = goal_programme(design, counts, nonnegative)
    assert rates == pytest.approx(best, abs=1e-9)
    assert not is_degenerate(design, counts, rates, nonnegative)


def test_the_median_of_an_even_sample_is_not_unique_and_a_tied_one_is_degenerate():
    ones = np.ones((4, 1))
    assert optimal_ranges(ones, np.array([1.0, 2, 5, 9]), 1)[0] == pytest.approx([2, 5], abs=1e-6)
    tied = np.array([1.0, 2, 2, 9])
    assert is_degenerate(ones, tied, goal_programme(ones, tied, 1), 1)


def test_least_squares_against_statsmodels():
    rng = np.random.default_rng(0)
    design, counts = rng.random((17, 4)), rng.random(17)
    ours, theirs = regress(design, counts), sm.OLS(counts, design).fit()
    assert ours.rates == pytest.approx(theirs.params)
    assert ours.rate_p_values == pytest.approx(theirs.pvalues)
    assert (ours.objective, ours.p_value) == pytest.approx((theirs.ssr, theirs.f_pvalue))
    assert ours.r_squared == pytest.approx(1 - theirs.ssr / theirs.centered_tss)
