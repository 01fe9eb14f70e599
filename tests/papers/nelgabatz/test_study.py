import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from queuelib.papers.nelgabatz.errors import crossings, error_at_gaps, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import MAX_R, Steps
from queuelib.papers.nelgabatz.load import Rule, visible_queue
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate
from tests.oracles import latest_arrival as plain

REFERENCE = {
    "exponential": stats.expon(scale=3),
    "uniform": stats.uniform(0, 6),
    "Pareto": stats.lomax(3, scale=6),
}
TICKS = st.lists(st.integers(0, 20), max_size=30)


@pytest.mark.parametrize("name", LAWS)
def test_laws_have_the_mean_asked_for(name):
    law, reference, x = LAWS[name](3), REFERENCE[name], np.linspace(0, 20, 50)
    assert reference.mean() == pytest.approx(3)
    assert_allclose(law.cdf(x), reference.cdf(x), atol=1e-14)
    assert stats.kstest(law.draw(np.random.default_rng(1), 20_000), reference.cdf).pvalue > 0.001


@pytest.mark.parametrize(("stay", "warm_up"), [(3.0, 0), (3.0, 100), (700.0, 0)])
def test_constant_stays_shift_the_arrivals(stay, warm_up):
    rng = np.random.default_rng(2)
    arrivals, departures = simulate(lambda _, k: np.full(k, stay), 500, rng=rng, warm_up=warm_up)
    own = departures[departures > stay + 1e-9]
    assert len(departures) == 500
    assert (len(own) < 500) == (warm_up > 0)
    assert_allclose(own, arrivals[: len(own)] + stay)
    assert 0 < arrivals[0] < arrivals[-1] <= departures[-1]
    assert stats.kstest(np.diff(arrivals), "expon").pvalue > 0.001


def test_departures_in_steady_state_are_poisson():
    _, departures = simulate(exponential(5).draw, 20_000, rng=np.random.default_rng(3))
    assert stats.kstest(np.diff(departures), "expon").pvalue > 0.001


@given(TICKS, TICKS)
def test_visible_queue_is_the_mean_of_the_lifted_count(more_arrivals, more_departures):
    arrivals, departures = np.sort([0.0, 9, *more_arrivals]), np.sort([7.0, *more_departures])
    ticks = np.arange(min(arrivals[-1], departures[-1]) + 1)
    level = [(arrivals <= t).sum() - ((departures > 0) & (departures <= t)).sum() for t in ticks]
    expected = np.mean(level[:-1]) - min(0, *level)
    assert visible_queue(arrivals, departures) == pytest.approx(expected)


def test_rule_inverts_h_and_extends_both_tables():
    rule = Rule(np.array([2.0, 6]), np.array([2.0, 4]), np.array([1.5, 4]))
    assert [rule.load(visible) for visible in (1, 3, 4, 7)] == [1, 4, 6, 9]
    assert [rule.rank(load) for load in (0, 1.4, 1.6, 4.1, 6.1, 1e9)] == [1, 1, 2, 3, 4, MAX_R]


@pytest.mark.parametrize(
    ("values", "whole_line", "at_gaps"),
    [([0.7, 1], 0.5, 0.5), ([0.2, 0.9], 0.4, 0.3), ([0.3, 0.55], 0.45, 0.15)],
)
def test_errors_above_below_and_in_the_tail(values, whole_line, at_gaps):
    steps = Steps(np.array([0.2, 0.6]), np.array(values), np.array([0.3, 0.7]))
    assert sup_error(steps, lambda x: x) == pytest.approx(whole_line)
    assert error_at_gaps(steps, lambda x: x) == pytest.approx(at_gaps)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("r", [1, 4, 10])
def test_the_study_agrees_with_plain_numpy(name, r):
    law = LAWS[name](4)
    times = simulate(law.draw, 5000, rng=np.random.default_rng(r))
    ours = sup_error(GateLog(*times, tie=0).estimate([r]), law.cdf)
    assert ours == pytest.approx(plain.isotonic_error(*times, r, law.cdf), abs=1e-8)


def test_crossings_of_straight_lines():
    loads = np.array([1.0, 2, 4, 8])
    errors = np.column_stack([3 * loads, 2 * loads + 1.5, loads + 6.5, loads + 7])
    assert_allclose(crossings(loads, errors), [1.5, 5, 8])
