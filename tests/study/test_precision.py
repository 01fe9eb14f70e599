import pandas as pd
import pytest

from queuelib.study.claims import Claim
from queuelib.study.files import as_csv
from queuelib.study.precision import CLOSED_FORM, MONTE_CARLO, same_text
from queuelib.study.verdicts import judge
from queuelib.summary import readable


@pytest.mark.parametrize(
    ("first", "second", "method", "same"),
    [
        ("mean 0.7826", "mean   0.7827", CLOSED_FORM, True),
        ("mean 0.7826", "mean 0.7828", CLOSED_FORM, False),
        ("mean 0.7826", "mean 0.7838", MONTE_CARLO, True),
        ("mean 0.7826", "mean 0.7904", MONTE_CARLO, False),
        ("a total of 11,820", "a total of 11,821", CLOSED_FORM, True),
        ("p = 4.52e-27", "p = 4.53e-27", CLOSED_FORM, True),
        ("p = 4.52e-27", "p = 4.52e-28", MONTE_CARLO, False),
        ("R² is 0.75", "R² is 0.76", MONTE_CARLO, False),
        ("1.00", "1.01", MONTE_CARLO, False),
        ("0.5", "-0.5", MONTE_CARLO, False),
        ("0.5", "nan", MONTE_CARLO, False),
        ("199 of 200", "200 of 200", MONTE_CARLO, False),
        ("most in 2009", "most in 2010", MONTE_CARLO, False),
        ("1 2", "1 2 3", MONTE_CARLO, False),
        ("reproduced", "Reproduced", MONTE_CARLO, False),
    ],
)
def test_words_must_match_exactly_and_numbers_within_tolerance(first, second, method, same):
    assert same_text(first, second, method) == same_text(second, first, method) == same


def test_noise_around_zero_is_zero_and_a_small_number_is_not():
    claim = Claim("Table 1", "least", "", "", "0.00", "sampling")
    score = judge(claim, 2e-6, judged=True, low=-3e-17, high=1.5e-15)
    assert (score.ours, score.low, score.high) == (2e-6, 0, 0)


def test_rounding_error_does_not_decide_a_tie():
    assert readable(0.125 + 1e-16, 2) == readable(0.125 - 1e-16, 2)


def test_a_table_is_stored_to_its_digits_without_exponents_or_negative_zeros():
    table = pd.DataFrame({"x": [1234567.891, -0.0, 1 / 3]})
    assert as_csv(table, 6).split() == ["x", "1234570", "0", "0.333333"]
