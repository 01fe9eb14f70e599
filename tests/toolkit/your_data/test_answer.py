"""What a user's answer opens with, and how much it tells."""

from dataclasses import dataclass, replace

import pandas as pd

from queuelib.toolkit.estimators.checks import Check, agrees_with_plain, at_most
from queuelib.toolkit.estimators.result import Result
from queuelib.toolkit.your_data.method import Answer, Headline
from queuelib.toolkit.your_data.single import Single


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    _quantity = "the stay"


def answer(*checks):
    findings = ["The stay is 4.", "Half leave by 3."]
    headline, fit = Headline("stay", 4, 3, 5), Fit(_checks=checks)
    return Answer(
        fit, headline, pd.DataFrame(), findings, None, "", plain="Little's law gives 4.1."
    )


def lines(answer, *warned):
    return repr(Single(answer, list(warned)).conclusion({"File": "a.csv"})).splitlines()


def failed(meaning, **options):
    return at_most(meaning, 1, 0, meaning, **options)


def test_a_trusted_answer_opens_with_its_number():
    assert lines(answer())[:5] == [
        "The stay is 4.",
        "Half leave by 3.",
        "What was read",
        "File: a.csv",
        "Little's law gives 4.1.",
    ]


def test_a_withheld_answer_opens_with_one_reason():
    told = lines(answer(failed("too short"), failed("too rough")))
    assert told[:2] == ["These data do not determine the stay: too short.", "What was read"]
    assert "too rough" not in "".join(told)
    assert told[-1].startswith("The report has 1 more")


def test_a_number_that_stands_comes_before_what_is_withheld():
    told = lines(replace(answer(failed("too rough")), stands=True))
    assert told[0] == "The stay is 4."
    assert told[2].endswith("too rough.")


def test_three_cautions_are_told_and_those_of_the_reader_come_first():
    told = lines(answer(failed("d", essential=False)), "a", "b", "c")
    assert told[-4:-1] == ["Caution: a", "Caution: b", "Caution: c"]
    assert told[-1].startswith("The report has 1 more")


def test_the_evidence_says_which_side_of_its_limit_passes():
    checks = [at_most(f"most {value}", value, 2, "") for value in (1, 3)]
    checks += [Check(f"least {value}", value, 2, value >= 2, "") for value in (1, 3)]
    evidence = Single(answer(*checks), []).tables()["assumptions"]["evidence"]
    assert evidence.str.extract("passes (.*) 2")[0].tolist() == ["up to", "up to", "from", "from"]


def test_a_plain_estimate_may_lie_only_a_little_outside_the_limits():
    def agrees(plain):
        return agrees_with_plain("a rule", plain, (9, 11), 0.1, "so look").ok

    assert [agrees(plain) for plain in (0, 8, 8.5, 10, 12, 12.5)] == [0, 0, 1, 1, 1, 0]
    assert not agrees(float("nan"))
