"""A notebook that is out of step with its claims: an error in the project, a warning in a copy."""

import numpy as np
import pandas as pd
import pytest

from queuelib.study import Study, catalogue
from queuelib.study import study as module
from queuelib.study.claims import JOINT, Claim

CLAIMS = [
    Claim("Text", "one", "", "It is one", "1", "exact"),
    Claim("Text", "dropped", "", "It was scored once", "2", "input"),
    *(Claim("Table 1", row, "mean", "", "1.0", "sampling") for row in "ab"),
]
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
