import pytest

from queuelib.runner.migration import from_format_1
from queuelib.runner.outcomes import items, outcome
from queuelib.study.claims import JOINT
from queuelib.study.verdicts import BORDERLINE

PLAIN = {"claim": "a cell", "verdict": "reproduced", "strength": "", "cause": "", "note": ""}
STRONG, WEAK = (PLAIN | {"strength": strength} for strength in ("strong", "weak"))
DIFFERS = PLAIN | {"verdict": "differs", "cause": "unknown"}
NEAR_MISS = DIFFERS | {"note": BORDERLINE}
WHOLE = {"claim": JOINT}


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ([], "too weakly tested"),
        ([STRONG, WEAK], "reproduced"),
        ([STRONG, WEAK, WEAK], "too weakly tested"),
        ([WEAK, WEAK, STRONG | WHOLE], "reproduced"),
        ([WEAK, WEAK, WEAK | WHOLE], "too weakly tested"),
        ([STRONG, DIFFERS], "partly reproduced"),
        ([STRONG, DIFFERS, DIFFERS], "different"),
        ([STRONG, NEAR_MISS], "partly reproduced"),
        ([STRONG, NEAR_MISS, STRONG | WHOLE], "reproduced"),
        ([STRONG, NEAR_MISS | {"cause": "established"}, STRONG | WHOLE], "partly reproduced"),
        ([STRONG, DIFFERS, STRONG | WHOLE], "partly reproduced"),
        ([STRONG, STRONG, DIFFERS | WHOLE], "partly reproduced"),
    ],
)
def test_the_rule_for_an_item(claims, expected):
    assert outcome(claims) == expected


def test_a_figure_with_no_claim_counts_and_the_running_text_does_not():
    made = {"prieger/one": {"tables": ["table_10", "ours"], "figures": ["figure_01"]}}
    place = {"paper": "prieger", "notebook": "prieger/one"}
    claims = [STRONG | place | {"item": item} for item in ("Table 10", "Text", "Table 2")]
    assert [(item.name, item.outcome) for item in items(made, claims)] == [
        ("Figure 1", "too weakly tested"),
        ("Table 2", "reproduced"),
        ("Table 10", "reproduced"),
    ]
    assert not items(made, [claims[0] | {"verdict": "not judged"}])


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
    assert from_format_1(old) == old | {"strength": added[0], "cause": added[1]}
