import numpy as np
import pandas as pd
import pytest

from queuelib.study.claims import Claim, sampling_range
from queuelib.study.files import as_csv
from queuelib.study.scoring import judge


def claim(published, basis, tolerance="", cause=""):
    return Claim("Text", "key", "", "a claim", published, basis, tolerance, tolerance, cause)


@pytest.mark.parametrize(
    ("printed", "ours", "evidence", "verdict"),
    [
        (claim("1.10", "exact"), 1.104, {}, "reproduced"),
        (claim("1.10", "exact"), 1.106, {}, "differs"),
        (claim("1.1", "exact"), 1.14, {}, "reproduced"),
        (claim("+0.1", "exact"), -0.1, {}, "differs"),
        (claim("3.1e-4", "exact"), 3.16e-4, {}, "differs"),
        (claim("-200", "revised data", "10%"), -219, {}, "reproduced"),
        (claim("-200", "revised data", "10%"), -221, {}, "differs"),
        (claim("0.66", "revised data", "0.03"), 0.70, {}, "differs"),
        (claim("0.1", "sampling"), 9, {"low": 0.14, "high": 0.2}, "reproduced"),
        (claim("0.10", "sampling"), 0.1, {"low": 0.14, "high": 0.2}, "differs"),
        (claim("0.30", "sampling"), 0.3, {"low": 0.14, "high": 0.2}, "differs"),
        (claim("", "statement"), "evidence", {"holds": True}, "reproduced"),
        (claim("", "statement"), "evidence", {"holds": False}, "differs"),
    ],
)
def test_each_basis_can_pass_and_fail(printed, ours, evidence, verdict):
    assert judge(printed, ours, judged=True, **evidence).verdict == verdict
    assert judge(printed, ours, judged=False, **evidence).verdict == "not judged"


def test_a_difference_has_a_cause_or_is_unexplained():
    assert judge(claim("1", "exact"), 2, judged=True).note == "unexplained"
    assert judge(claim("1", "exact", cause="a misprint"), 2, judged=True).note == "a misprint"
    assert judge(claim("1", "exact", cause="a misprint"), 1, judged=True).note == ""


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"draws": np.ones(199)}, "at least 200 repeats"),
        ({"draws": np.r_[np.ones(199), np.nan]}, "NaN"),
        ({"holds": True}, "wrong evidence"),
        ({}, "wrong evidence"),
    ],
)
def test_weak_evidence_is_refused(evidence, message):
    with pytest.raises(ValueError, match=message):
        judge(claim("1", "sampling"), 1, judged=True, **evidence)


def test_a_tolerance_needs_a_reason():
    with pytest.raises(ValueError, match="reason"):
        Claim("Text", "key", "", "a claim", "1", "exact", tolerance="0.5")


def test_the_range_of_200_repeats_covers_99_percent():
    samples = np.random.default_rng(0).random((2000, 200))
    covered = [high - low for low, high in map(sampling_range, samples)]
    assert np.mean(covered) == pytest.approx(0.99, abs=0.001)


def test_a_spreadsheet_sees_no_formula_and_every_number():
    frame = pd.DataFrame({"=a": ["=1+1", "-0.5", "@x"], "b": [-1.5, 2, 3]}, index=["+x", "y", "z"])
    assert as_csv(frame) == "index,'=a,b\n'+x,'=1+1,-1.5\ny,-0.5,2\nz,'@x,3\n"
