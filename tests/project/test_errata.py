"""Every difference has an erratum, which says whose slip it is and agrees with the run."""

import pandas as pd
import pytest

from queuelib.locations import PUBLISHED_RUN
from queuelib.runner import errata
from queuelib.runner.store import RunFolder
from queuelib.study import catalogue
from queuelib.study.claims import CAUSES, load_claims
from queuelib.study.errata import SOURCES, load_errata

RUN = RunFolder(PUBLISHED_RUN)
ERRATA = load_errata()
CLAIMS = [claim for name in catalogue.names() for claim in load_claims(name)]


def table(name):
    return pd.read_csv(PUBLISHED_RUN / f"tables/{name}.csv", index_col=0)


@pytest.mark.parametrize("erratum", ERRATA.values(), ids=ERRATA)
def test_an_erratum_is_whole(erratum):
    assert all(erratum.values())
    assert erratum["paper"] in catalogue.PAPERS
    assert (erratum["how sure"] in CAUSES, erratum["whose slip"] in SOURCES) == (True, True)
    assert erratum["how sure"] == "established" or erratum["whose slip"] == "not known"


def test_an_explanation_has_an_erratum_that_is_as_sure():
    explained = [claim for claim in CLAIMS if claim.explanation]
    assert explained
    assert [ERRATA[claim.erratum]["how sure"] for claim in explained] == [
        claim.cause for claim in explained
    ]


def test_every_difference_is_explained_and_says_whose_slip_it_is():
    notes = [row["note"] for row in RUN.claims if row["verdict"] == "differs"]
    assert notes
    assert not [note for note in notes if "Unexplained" in note or "Whose slip: " not in note]


def test_a_run_lists_the_errata_of_its_papers_with_its_own_verdicts(tmp_path):
    errata.write(tmp_path, ["patterson/lake_erie"], RUN.claims)
    found = pd.read_csv(tmp_path / "errata.csv", index_col="place")
    assert set(found["paper"]) == {"patterson"}
    assert found.loc["Eq. 6", "in this run"] == "not scored"
    assert found.loc["Case study, bias", "in this run"] == "its claim differs"


def test_the_extreme_point_explains_the_four_numbers_that_did_not_suggest_it():
    found = table("prieger/monte_carlo/simulation_2_extreme_point").drop("most arrivals")
    misses = found.div(found["published"], axis=0) - 1
    assert misses["with an extreme point"].abs().max() < 0.25 < misses["our draw"].abs().min()


def test_chance_alone_breaks_inequality_4_7_in_many_series():
    found = table("fendick_2013/job_openings/inequality_4_7_by_chance")
    assert found["% of simulated series that break it"].min() > 25
    assert found["the data break it"].any()
