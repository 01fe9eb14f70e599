import numpy as np
import pandas as pd
import pytest
from scipy import stats

from queuelib.study.claims import Claim
from queuelib.study.files import as_csv
from queuelib.study.verdicts import (
    chance_of_misses,
    joint_p_value,
    judge,
    judge_jointly,
    judge_pattern,
    sampling_range,
)


def claim(published, basis, tolerance="", **more):
    return Claim("Text", "key", "", "a claim", published, basis, tolerance, tolerance, **more)


def holding(times):
    return {"holds": np.arange(1000) < times}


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
        (claim("", "statement"), "a ranking", holding(10), "reproduced"),
        (claim("", "statement"), "a ranking", holding(9), "differs"),
        (claim("5.0", "exact", "computed"), 4, {"low": 3, "high": 4.96}, "reproduced"),
        (claim("5.0", "exact", "computed"), 4, {"low": 3, "high": 4.94}, "differs"),
    ],
)
def test_each_basis_can_pass_and_fail(printed, ours, evidence, verdict):
    assert judge(printed, ours, judged=True, **evidence).verdict == verdict
    assert judge(printed, ours, judged=False, **evidence).verdict == "not judged"


@pytest.mark.parametrize(
    ("printed", "ours", "evidence", "strength"),
    [
        (claim("28", "sampling"), 30, {"low": 20, "high": 40}, "strong"),
        (claim("28", "sampling"), -69, {"low": -10156, "high": 40}, "weak"),
        (claim("-28", "sampling"), -30, {"low": -57, "high": -20}, "weak"),
        (claim("0.01", "sampling"), 0.01, {"low": 0.004, "high": 0.012}, "weak"),
        (claim("0.00", "exact"), 0, {}, "weak"),
        (claim("0.01", "exact"), 0.011, {}, "strong"),
        (claim("0.010", "revised data", "0.02"), 0.01, {}, "weak"),
        (claim("17", "exact", weak="it counts inputs"), 17, {}, "weak"),
        (claim("", "statement"), "", {"holds": True}, "strong"),
        (claim("", "statement", weak="the threshold is ours"), "", {"holds": True}, "weak"),
        (claim("", "statement"), "", holding(995), "strong"),
        (claim("", "statement"), "", holding(900), "weak"),
        (claim("1", "exact"), 2, {}, ""),
    ],
)
def test_a_pass_is_weak_if_much_else_would_pass(printed, ours, evidence, strength):
    assert judge(printed, ours, judged=True, **evidence).strength == strength


def test_only_a_difference_has_a_cause():
    explained = claim("1", "exact", cause="conjectured", explanation="A misprint.")
    scores = [judge(claim("1", "exact"), 2, judged=True)]
    scores += [judge(explained, ours, judged=True) for ours in (2, 1)]
    assert [(score.cause, score.note) for score in scores] == [
        ("unknown", "Unexplained. Whose slip: not known."),
        ("conjectured", "A misprint. Whose slip: not known."),
        ("", ""),
    ]
    with pytest.raises(ValueError, match="needs both an explanation and its cause"):
        claim("1", "exact", explanation="a misprint")


def test_verdicts_that_change_with_the_seed_are_mostly_marked_borderline():
    rng, changed, marked = np.random.default_rng(0), [], []
    for value in rng.uniform(-6, 6, 1500):
        printed = claim(f"{value:.3f}", "sampling")
        first, second = (judge(printed, 0, judged=True, draws=d) for d in rng.normal(size=(2, 200)))
        changed.append(first.verdict != second.verdict)
        marked.append(first.borderline)
    assert np.mean(marked, where=changed) > 0.8
    assert np.mean(marked) < 0.3


def cells(values):
    return [claim(f"{value:.2f}", "sampling") for value in values]


def test_the_joint_test_rejects_a_true_model_at_its_stated_rate():
    tables = np.random.default_rng(0).lognormal(size=(1000, 100, 8)).cumsum(axis=2)
    p_values = np.array([joint_p_value(cells(each[0]), each[1:]) for each in tables])
    assert np.mean(p_values <= 0.05) == pytest.approx(0.05, abs=0.02)
    assert np.mean(p_values <= 0.5) == pytest.approx(0.5, abs=0.05)


def test_the_joint_test_sees_what_no_single_cell_does():
    rng = np.random.default_rng(0)
    together = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 6))
    apart = rng.normal(size=(200, 6))
    printed = cells([0.5, -0.5, 0.5, -0.5, 0.5, -0.5])
    for cell, draws in zip(printed, together.T, strict=True):
        assert judge(cell, 0, judged=True, draws=draws).verdict == "reproduced"
    assert judge_jointly(printed, together, {"other": apart}).verdict == "differs"
    assert judge_jointly(printed, apart, {"other": together}).strength == "strong"
    assert judge_jointly(printed, apart, {"other": 1.01 * apart}).strength == "weak"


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


def test_the_pattern_test_rejects_a_true_table_at_its_stated_rate_and_a_far_one_always():
    moved = np.abs(np.random.default_rng(0).normal(size=(2000, 201, 1)))
    scores = [judge_pattern("Table 1", {"ours": (m[0], m[1:]), "far": (9, m[1:])}) for m in moved]
    assert np.mean([s.verdict == "differs" for s in scores]) == pytest.approx(0.01, abs=0.006)
    assert {score.strength for score in scores} == {"strong", ""}
    near = dict.fromkeys(["ours", "a near model"], (np.zeros(1), moved[0]))
    assert judge_pattern("Table 1", near).weakness.endswith("a near model")


def test_the_chance_of_misses_is_binomial_for_independent_cells_and_not_for_copies():
    draws = np.random.default_rng(0).normal(size=(20_000, 30))
    assert chance_of_misses(draws, 2) == pytest.approx(stats.binom.sf(1, 30, 0.01), abs=0.005)
    assert chance_of_misses(np.tile(draws[:, :1], 30), 30) == pytest.approx(0.01, abs=0.001)
