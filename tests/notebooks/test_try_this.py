"""Each suggestion under "Try this" runs, and shows what the reader is told to look for."""

import ast
import re
from functools import cache

import jupytext
import numpy as np
import pytest

from queuelib.study import catalogue
from tests.notebooks.running import run

# Sizes at which the effects show. Other notebooks run at their full size.
SIZES = {
    "fendick_2013/dm_algorithm": {"repeats": 10, "bias_repeats": 2},
    "fendick_2013/graduated_boundaries": {"repeats": 10},
    "fendick_2013/job_openings": {"repeats": 10},
    "nelgabatz/cutoffs": {"replications": 50, "resamples": 20},
    "nelgabatz/fixed_r": {"replications": 50},
    "prieger/likelihoods": {"repeats": 10},
    "prieger/monte_carlo": {"rounds": 300, "covariate_draws": 2, "whole_studies": [1, 1]},
}
EXPECTED = {}


def suggestions(notebook):
    cells = jupytext.read(notebook.path).cells
    (section,) = [cell.source for cell in cells if cell.source.startswith("## Try this")]
    openings = re.findall(r"^- Set ((?:`[^`]+`(?:\s+and\s+)?)+)", section, re.MULTILINE)
    assert len(openings) == section.count("\n- ")
    return [", ".join(re.findall("`(.+?)`", opening)) for opening in openings]


def after(name, suggestion):
    """Register a check of the notebook's variables, as changed and as they were."""
    return lambda check: EXPECTED.setdefault((name, suggestion), check)


@cache
def unchanged(name):
    return run(name, **SIZES.get(name, {}))


@after("fendick_2011/processes", "tau_persistent = -20")
def _(new, old):
    paths = new["samples"]["persistent"]
    assert np.corrcoef(paths[:, 0], paths[:, -1] - paths[:, 0])[0, 1] > 0.9


@after("fendick_2011/processes", "tau_reverting = 0.59")
def _(new, old):
    process = new["kinds"]["reverting"]
    assert round(process.lifetime, 2) == 2.03
    assert -1 < process.after(1, 1).rho < -0.95


@after("fendick_2011/processes", "paths = 1000")
def _(new, old):
    assert new["missed"]["θ too large by 5%"] < new["LIMIT"] < old["missed"]["θ too large by 5%"]


@after("fendick_2011/transient_queue", "start = 20")
def _(new, old):
    process = new["GMSI"](1.1, -0.6, new["drift"])
    ends = new["simulate"](process, new["start"], [2.0], np.random.default_rng(0))[0]
    assert ends.min() > 5
    assert abs(new["stats"].skew(ends[:, 0])) < 0.05


@after("fendick_2011/transient_queue", "drift = -2")
def _(new, old):
    for tau in (-0.6, 0.4):
        assert new["transient_cdf"](0.5, new["start"], 2, new["GMSI"](1.1, tau, -2)) > 0.5


@after("fendick_2011/transient_queue", "now = 2")
def _(new, old):
    gaps = [-np.diff(names["worth"]["mean log density"])[0] for names in (new, old)]
    assert abs(gaps[0]) < gaps[1] / 3


@after("fendick_2013/simulation", "tau = 0.25")
def _(new, old):
    persistent, _, reverting = new["medians"]["median peak"]
    assert reverting < persistent / 2


@after("fendick_2013/simulation", "rho = 0.1")
def _(new, old):
    assert all(path.stock[-1] > 50 and np.mean(path.censored > 0) < 0.05 for path in new["paths"])


@after("fendick_2013/simulation", "memory = 9")
def _(new, old):
    assert new["medians"]["median peak"].iloc[2] < 0.6 * old["medians"]["median peak"].iloc[2]


@after("fendick_2013/net_input_estimation", "tau = 0.25")
def _(new, old):
    plain, reversing = (new["errors"][name][:, -1, 0].std() for name in ("Table 3", "Table 4"))
    assert reversing < plain / 2


@after("fendick_2013/net_input_estimation", "memory = 10, tau = 0.05")
def _(new, old):
    *_, at_10, at_50 = new["table_5"][:, :, 2].mean(axis=0)
    assert at_10 == pytest.approx(0.05, rel=0.05)
    assert at_50 < 0.01


@after("fendick_2013/dm_algorithm", "rho = -0.5")
def _(new, old):
    last_moves = [-np.diff(names["table_6"][:, 5:7, 0]).mean() for names in (new, old)]
    assert last_moves[0] > 5 * abs(last_moves[1])
    assert np.mean(new["long"][:, 0] > 0) > 2 * np.mean(old["long"][:, 0] > 0)


@after("fendick_2013/dm_algorithm", "rho = 0.1")
def _(new, old):
    assert new["table_6"][:, 0, 0].mean() == pytest.approx(0.1, abs=0.01)


@after("fendick_2013/dm_algorithm", "periods = 500")
def _(new, old):
    spreads = [names["table_6"][:, -1].std(axis=0) for names in (new, old)]
    assert 2.5 < np.mean(spreads[0] / spreads[1]) < 6


@after("fendick_2013/graduated_boundaries", "true_omega = 1")
def _(new, old):
    right, *others = new["table_9"][:, :, 0].mean(axis=0)
    assert right == pytest.approx(-0.1, abs=0.015)
    assert max(others) < -0.15


@after("fendick_2013/graduated_boundaries", "rho = -0.3")
def _(new, old):
    for omega, paths in new["frames"].items():
        before = old["frames"][omega]["mean loss in a long run"].mean()
        assert paths["mean loss in a long run"].mean() == pytest.approx(3 * before, rel=0.15)


@after("fendick_2013/job_openings", 'last_month = "2018-11"')
def _(new, old):
    assert set(new["by_year"].idxmax()) == {2009}


@after("fendick_2013/job_openings", 'first_month = "2005-01"')
def _(new, old):
    failed = np.isnan(new["table_12"][0]).all(axis=1)
    assert 0 < failed.sum() < len(failed)


@after("prieger/likelihoods", "periods = 1200")
def _(new, old):
    for column in ("s.e., eq. 14", "s.e., BHHH"):
        assert np.allclose(new["columns"][column] / old["columns"][column], 0.5, atol=0.15)


@after("prieger/likelihoods", "z_mean = -1")
def _(new, old):
    counts, spells = (
        new["columns"][column][2] / old["columns"][column][2]
        for column in ("s.e., BHHH", "s.e., eq. 14")
    )
    assert counts > max(2, spells)


@after("prieger/monte_carlo", "beta = [-2.0, 1.0]")
def _(new, old):
    price, usual = (n["variance"][:, 2, 0] / n["variance"][:, 2, 1] for n in (new, old))
    assert all(price > 2 * usual)
    assert np.isnan(new["errors"][0, :, 0, 0]).any()


@after("prieger/monte_carlo", "periods = [400, 1000]")
def _(new, old):
    assert np.median(new["variance"][::2] / old["variance"][::2]) < 0.3


@after("patterson/convergence", "mean_stay = 1")
def _(new, old):
    relative = [n["errors"].iloc[0, 0] / n["exact"]["exponential"].max() for n in (new, old)]
    assert relative[0] > 2 * relative[1]


@after("patterson/convergence", "doublings = 11")
def _(new, old):
    fall = old["errors"].iloc[-1] / new["errors"].iloc[-1]
    assert np.allclose(fall["early in the step"], 8, rtol=0.2)
    assert fall["at mid-step"].min() > 40


@after("patterson/lake_erie", "short_stay = 2")
def _(new, old):
    assert new["objective"][1] < old["objective"][1]
    assert new["run_1"] @ np.diff(new["knots"]) > 3 * old["run_1"] @ np.diff(old["knots"])


@after("patterson/lake_erie", "knots = [126, 150, 165, 189]")
def _(new, old):
    assert new["run_1"][1] > 5 * max(new["run_1"][[0, 2]])
    assert new["labels"]["columns"] == ["days 126-150", "days 150-165", "days 165-189"]


@after("patterson/lake_erie", "long_stay = 20")
def _(new, old):
    assert new["objective"][1] < new["objective"][4] < 0.8 * old["objective"][4]


@after("nelgabatz/fixed_r", "loads = [1, 6, 20, 40]")
def _(new, old):
    assert new["best"].iloc[2:].min(axis=None) > 0.3


@after("nelgabatz/fixed_r", "n = 500")
def _(new, old):
    assert (new["best"] > old["best"]).all(axis=None)


@after("nelgabatz/fixed_r", "max_r = 1")
def _(new, old):
    assert new["best"].loc[12].min() > 0.4


@after("nelgabatz/cutoffs", "small_n = 200")
def _(new, old):
    assert all(new["h"][200][-5:] < old["h"][1000][-5:])


@after("nelgabatz/cutoffs", "loads = [2, 12, 30]")
def _(new, old):
    assert new["large"].xs(30, level="load")[["adaptive", "pooled"]].min(axis=None) > 0.3


@pytest.mark.parametrize("notebook", catalogue.select(list(catalogue.PAPERS)), ids=lambda n: n.name)
def test_every_suggestion_has_a_check(notebook):
    assert 2 <= len(suggestions(notebook)) <= 3
    assert suggestions(notebook) == [text for name, text in EXPECTED if name == notebook.name]


@pytest.mark.parametrize(("name", "suggestion"), list(EXPECTED))
def test_a_suggestion_shows_what_it_promises(name, suggestion):
    keywords = ast.parse(f"run({suggestion})", mode="eval").body.keywords
    change = {keyword.arg: ast.literal_eval(keyword.value) for keyword in keywords}
    EXPECTED[name, suggestion](run(name, **SIZES.get(name, {}) | change), unchanged(name))
