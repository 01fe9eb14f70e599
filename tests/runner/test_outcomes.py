import pytest

from queuelib.runner.migration import from_format_1
from queuelib.runner.outcomes import UNSETTLED, findings, headline, items, judge
from queuelib.study.claims import JOINT

PLAIN = {
    "claim": "a cell",
    "verdict": "reproduced",
    "low": "0",
    "strength": "",
    "cause": "",
    "borderline": "False",
}
STRONG, WEAK = (PLAIN | {"strength": strength} for strength in ("strong", "weak"))
MISS = PLAIN | {"verdict": "differs", "cause": "unknown"}
REMARK_FAILS, SLIP = MISS | {"low": ""}, {"cause": "established"}
WHOLE, NEAR = {"claim": JOINT, "low": ""}, {"borderline": "True"}


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ([], "too weakly tested"),
        ([STRONG, WEAK], "reproduced"),
        ([STRONG, WEAK, WEAK], "too weakly tested"),
        ([WEAK, WEAK, STRONG | WHOLE], "reproduced"),
        ([WEAK, WEAK, WEAK | WHOLE], "too weakly tested"),
        ([STRONG, MISS], "partly reproduced"),
        ([STRONG, MISS, MISS], "different"),
        ([STRONG, MISS, STRONG | WHOLE], "reproduced"),
        ([STRONG, MISS | SLIP, STRONG | WHOLE], "partly reproduced"),
        ([STRONG, REMARK_FAILS, STRONG | WHOLE], "partly reproduced"),
        ([STRONG, STRONG, MISS | WHOLE], "partly reproduced"),
        ([*[STRONG] * 6, *[MISS] * 3, MISS | WHOLE | SLIP], "partly reproduced"),
        *[([*[STRONG] * (9 - n), *[MISS] * n, MISS | WHOLE], "different") for n in range(2, 8)],
    ],
)
def test_the_rule_for_a_table(claims, expected):
    assert judge("Table 1", claims) == (expected, [])


@pytest.mark.parametrize(
    ("claims", "expected"),
    [([], "redrawn"), ([STRONG], "as described"), ([STRONG, STRONG, MISS], "not as described")],
)
def test_a_figure_is_never_called_reproduced(claims, expected):
    assert judge("Figure 1", claims) == (expected, [])


def test_an_outcome_that_hangs_on_a_borderline_verdict_says_so():
    assert judge("Table 1", [STRONG, STRONG | WHOLE | NEAR]) == ("reproduced", [UNSETTLED])
    assert judge("Figure 1", [MISS | NEAR]) == ("not as described", [UNSETTLED])
    assert judge("Table 1", [STRONG | NEAR, MISS | NEAR, STRONG | WHOLE]) == ("reproduced", [])


def test_each_kind_of_item_is_counted_apart_and_the_running_text_not_at_all():
    name = "prieger/likelihoods"  # whose claims file declares Figure 1 an input
    made = {name: {"tables": ["table_10", "ours"], "figures": ["figure_01", "figure_02"]}}
    place = {"paper": "prieger", "notebook": name}
    claims = [STRONG | place | {"item": item} for item in ("Table 10", "Text", "Table 2")]
    found = items(made, claims)
    assert [(item.name, item.outcome) for item in found] == [
        ("Figure 1", "input"),
        ("Figure 2", "redrawn"),
        ("Table 2", "reproduced"),
        ("Table 10", "reproduced"),
    ]
    assert headline(found).startswith("Of 2 tables and stated results: 2 reproduced. Of 1 figure")
    assert not items(made, [claims[0] | {"verdict": "not judged"}])


@pytest.mark.parametrize(
    ("table_3", "answers"),
    [([], []), ([STRONG], ["holds"]), ([WEAK], ["cannot be confirmed"])]
    + [([MISS], ["does not hold as printed"])],
)
def test_a_finding_follows_from_its_items(table_3, answers):
    place = {"paper": "prieger", "notebook": "prieger/monte_carlo"}
    claims = [STRONG | place | {"item": "Table 2"}]
    claims += [row | place | {"item": "Table 3"} for row in table_3]
    assert [finding.answer for finding in findings(items({}, claims))] == answers


@pytest.mark.parametrize(
    ("row", "added"),
    [
        ("28,-10156,71,sampling,reproduced,", ("weak", "")),
        ("28,20,40,sampling,reproduced,", ("strong", "")),
        ("0.00,,,exact,reproduced,", ("weak", "")),
        ("1.47,,,exact,reproduced,", ("strong", "")),
        ("rises,,,statement,reproduced,", ("weak", "")),
        ("1,,,exact,differs,unexplained", ("", "unknown")),
        ("1,,,exact,differs,a misprint", ("", "conjectured")),
        ("1,,,exact,not judged,", ("", "")),
    ],
)
def test_a_row_of_format_1_gains_only_what_it_shows(row, added):
    names = ["published", "low", "high", "basis", "verdict", "note"]
    old = {"item": "Text", "claim": "x", **dict(zip(names, row.split(","), strict=True))}
    assert from_format_1(old) == old | {"strength": added[0], "cause": added[1], "borderline": ""}
