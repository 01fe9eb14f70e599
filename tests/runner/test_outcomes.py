import pytest

from queuelib.runner.migration import from_format_1
from queuelib.runner.outcomes import UNSETTLED, UNTRIED, findings, headline, items, judge
from queuelib.study.claims import JOINT

PLAIN = {
    "claim": "a cell",
    "verdict": "reproduced",
    "low": "0",
    "basis": "sampling",
    "strength": "",
    "cause": "",
    "borderline": "False",
}
STRONG, WEAK = (PLAIN | {"strength": strength} for strength in ("strong", "weak"))
MISS = PLAIN | {"verdict": "differs", "cause": "unknown"}
REMARK_FAILS, SLIP = MISS | {"low": ""}, {"cause": "established"}
WHOLE, NEAR = {"claim": JOINT, "low": ""}, {"borderline": "True"}
CAUGHT = {"a broken model": "a check"}
REVISED = WEAK | {"basis": "revised data"}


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
        ([REVISED, REVISED | MISS, STRONG | WHOLE], "consistent on revised data"),
        ([REVISED, REVISED, MISS | WHOLE], "different"),
        ([STRONG, REMARK_FAILS, STRONG | WHOLE], "partly reproduced"),
        ([STRONG, STRONG, MISS | WHOLE], "partly reproduced"),
        ([*[STRONG] * 6, *[MISS] * 3, MISS | WHOLE | SLIP], "partly reproduced"),
        *[([*[STRONG] * (9 - n), *[MISS] * n, MISS | WHOLE], "different") for n in range(2, 8)],
    ],
)
def test_the_rule_for_a_table(claims, expected):
    assert judge("Table 1", claims, CAUGHT) == (expected, [])


@pytest.mark.parametrize(
    ("claims", "expected"),
    [([], "redrawn"), ([STRONG], "as described"), ([STRONG, STRONG, MISS], "not as described")],
)
def test_a_figure_is_never_called_reproduced(claims, expected):
    assert judge("Figure 1", claims, CAUGHT) == (expected, [])


def test_an_outcome_that_hangs_on_a_borderline_verdict_says_so():
    assert judge("Table 1", [STRONG, STRONG | WHOLE | NEAR], CAUGHT) == ("reproduced", [UNSETTLED])
    assert judge("Figure 1", [MISS | NEAR], CAUGHT) == ("not as described", [UNSETTLED])
    assert judge("Table 1", [STRONG | NEAR, MISS | NEAR, STRONG | WHOLE], CAUGHT) == (
        "reproduced",
        [],
    )


@pytest.mark.parametrize("name", ["Table 1", "Figure 1", "Corollary 1"])
def test_nothing_passes_unless_its_first_broken_model_was_caught(name):
    assert judge(name, [STRONG], CAUGHT | {"a second": ""})[0] != "too weakly tested"
    assert judge(name, [STRONG], {"the first": ""} | CAUGHT) == ("too weakly tested", [])
    assert judge(name, [STRONG], {}) == ("too weakly tested", [UNTRIED])
    assert judge(name, [MISS], {})[0] in ("different", "not as described")


def test_each_kind_of_item_is_counted_apart_and_the_running_text_not_at_all():
    name = "prieger/likelihoods"  # whose claims file declares Figure 1 an input
    scored = ["Table 10", "Text", "Table 2", "Proposition 3"]
    made = {"tables": ["table_10", "ours"], "figures": ["figure_01", "figure_02"]}
    made["broken_models"] = dict.fromkeys(scored[::3], CAUGHT)
    claims = [STRONG | {"paper": "prieger", "notebook": name, "item": item} for item in scored]
    found = items({name: made}, claims)
    assert [(item.name, item.outcome) for item in found] == [
        ("Figure 1", "input"),
        ("Figure 2", "redrawn"),
        ("Proposition 3", "reproduced"),
        ("Table 2", "too weakly tested"),
        ("Table 10", "reproduced"),
    ]
    assert headline(found) == (
        "Of 2 tables, 1 is reproduced and 1 is too weakly tested. "
        "Of 1 theorem, 1 is reproduced; of 1 figure, 1 is redrawn."
    )
    assert not items({name: made}, [claims[0] | {"verdict": "not judged"}])


@pytest.mark.parametrize(
    ("table_3", "answers"),
    [([], []), ([STRONG], ["holds"]), ([WEAK], ["cannot be confirmed"])]
    + [([MISS], ["does not hold as printed"])],
)
def test_a_finding_follows_from_its_items(table_3, answers):
    place = {"paper": "prieger", "notebook": "prieger/monte_carlo"}
    claims = [STRONG | place | {"item": "Table 2"}]
    claims += [row | place | {"item": "Table 3"} for row in table_3]
    made = {"tables": [], "figures": [], "broken_models": {"Table 2": CAUGHT, "Table 3": CAUGHT}}
    found = items({place["notebook"]: made}, claims)
    assert [finding.answer for finding in findings(found)] == answers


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
