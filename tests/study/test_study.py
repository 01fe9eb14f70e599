"""A notebook that is out of step with its claims: an error in the project, a warning in a copy."""

import re

import numpy as np
import pandas as pd
import pytest

from queuelib.study import Study, broken, catalogue
from queuelib.study import study as module
from queuelib.study.claims import JOINT, Claim
from queuelib.study.verdicts import caught_by

CLAIMS = [
    Claim("Text", "one", "", "It is one", "1", "exact"),
    Claim("Text", "dropped", "", "It was scored once", "2", "input"),
    *(Claim("Table 1", row, "mean", "", "1.0", "sampling") for row in "ab"),
]
PRINTED = {"far": "5.52e-02", "<b>": "1.50"}
MISTAKES = [
    lambda study: study.score("renamed", 1),
    lambda study: study.score("dropped", 2),
    lambda study: study.score("one", 1, holds=True),
    lambda study: study.score_table("Table 1", np.ones((2, 1))),
    lambda study: study.show("renamed"),
    lambda study: study.finish(),
]


@pytest.fixture
def study(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "load_claims", lambda name: CLAIMS)
    monkeypatch.setattr(broken, "listed", lambda name: [])
    return Study("patterson/lake_erie", {"seed": 0, "output_dir": str(tmp_path)})


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_copy_is_warned_and_the_project_is_stopped(study, mistake, monkeypatch):
    with pytest.warns(UserWarning, match="if this is a copy"):
        mistake(study)
    monkeypatch.setenv(catalogue.OWN_NOTEBOOK, "1")
    with pytest.raises(ValueError, match="patterson/lake_erie: "):
        mistake(study)


def test_a_table_is_saved_with_its_joint_test_and_its_plot(study, tmp_path):
    draws = study.rng("table").normal(1, 0.1, (200, 2, 1))
    study.score("one", 1)
    study.score_table("Table 1", draws[0], draws=draws)
    study.score_jointly("Table 1", draws, {"twice the mean": 2 * draws})
    study.plot_ranges("Table 1")
    study.finish()
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert list(claims.claim) == ["It is one", "a: mean", "b: mean", JOINT]
    assert set(claims.strength) == {"strong"}
    assert "Against twice the mean, p = 0.005" in claims.note[3]
    assert (tmp_path / "figures/table_01_ranges.png").exists()


def test_a_miss_is_marked_without_colour_and_ours_takes_the_papers_notation(monkeypatch):
    cells = [Claim("Table 1", "alpha 1", c, "", p, "sampling") for c, p in PRINTED.items()]
    monkeypatch.setattr(module, "load_claims", lambda name: cells)
    study = Study("patterson/lake_erie", {})
    study.symbols = {"alpha 1": "α₁"}
    draws = study.rng("table").normal([0.13561, 1.5], 0.01, (200, 1, 2))
    html = study.score_table("Table 1", [[0.13561, 1.5]], draws=draws)._repr_html_()
    assert re.search("<strong[^>]*>≠ 5.52e-02</strong><br><span[^>]*>1.36e-01</span><br>", html)
    assert ">1.50<br>1.50<br>" in html
    assert ("α₁" in html, "&lt;b&gt;" in html, "chance gives" in html) == (True, True, True)


def test_a_failed_fit_is_shown_and_counted_away_from_the_papers_setting(study):
    away = Study("patterson/lake_erie", {"repeats": 5})
    draws = np.array([[[np.nan], [1]], [[2], [1]], [[3], [1]]])
    shown = repr(away.score_table("Table 1", draws[0], draws=draws))
    assert "failed" in shown
    assert "2.0 to 3.0" in shown
    assert "1 in the row 'a'" in shown


def test_a_broken_model_is_caught_only_by_a_check_that_passed_the_right_one(monkeypatch):
    claims = [Claim("Figure 1", key, "", f"It is {key}", "", "statement") for key in "abc"]
    monkeypatch.setattr(module, "load_claims", lambda name: claims)
    monkeypatch.setattr(broken, "listed", lambda name: [("Figure 1", "x"), ("Figure 1", "y")])
    monkeypatch.setenv(catalogue.OWN_NOTEBOOK, "1")
    study = Study("patterson/lake_erie", {"seed": 0})

    def score(**holds):
        for key, value in holds.items():
            study.score(key, "", holds=value)

    score(a=True, b=True, c=False)
    with study.broken("x"):
        score(a=True, b=False, c=False)
    with pytest.raises(ValueError, match="1 broken models were not tried"):
        study.finish()
    with study.broken("y"):
        score(a=True, b=True, c=False)
    assert list(study.show_broken().table["caught by"]) == ["It is b", broken.NOT_CAUGHT]
    assert "2 reproduced by a strong test" in study.finish().title


@pytest.mark.parametrize(("ours", "wrong", "caught"), [(1, 1, False), (1, 2, True), (2, 2, False)])
def test_a_joint_test_that_fails_every_model_catches_none(ours, wrong, caught):
    cells = [claim for claim in CLAIMS if claim.column]
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 200, 2))
    assert bool(caught_by(cells, ours + noise[0], wrong + noise[1])) == caught
