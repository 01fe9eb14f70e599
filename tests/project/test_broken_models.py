"""Nothing passes unless its checks have caught a broken model, and real faults are caught too."""

import dataclasses

import numpy as np
import pytest

from queuelib.locations import PUBLISHED_RUN
from queuelib.papers.fendick_2013 import dm, simulation
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.runner import outcomes, scorecard
from queuelib.runner.store import RunFolder
from queuelib.study import broken, catalogue
from tests.notebooks.running import run

RUN = RunFolder(PUBLISHED_RUN)
ITEMS = [item for item in scorecard.items(RUN) if item.outcome != outcomes.INPUT]


@pytest.mark.parametrize("item", ITEMS, ids=lambda item: f"{item.paper} {item.name}")
def test_each_listed_model_is_reported_and_a_pass_has_caught_the_first(item):
    listed = [model for name, model in broken.listed(item.notebook) if name == item.name]
    assert list(item.broken) == listed != []
    assert item.broken[listed[0]] or item.outcome not in outcomes.PASSING


def test_every_listed_model_belongs_to_an_item():
    listed = {(name, item) for name in catalogue.names() for item, _ in broken.listed(name)}
    assert listed == {(item.notebook, item.name) for item in ITEMS}


def failing_items(name, until, **parameters):
    """Run a notebook up to a cell, and return the items that have a claim that differs."""
    scores = run(f"fendick_2013/{name}", until=until, **parameters)["study"]._scores.values()
    return {score.claim.item for score in scores if score.verdict == "differs"}


def test_a_simulator_that_ignores_tau_fails_figures_1_to_3(monkeypatch):
    single = NetInput.single
    monkeypatch.setattr(NetInput, "single", lambda **given: single(**given | {"tau": 0.0}))
    monkeypatch.setattr(np, "allclose", lambda *_: True)  # the notebook's own guard would stop it
    assert failing_items("simulation", "def score_ranking") == {f"Figure {n}" for n in (1, 2, 3)}


def test_a_simulator_that_ignores_omega_fails_its_figures(monkeypatch):
    simulate = simulation.simulate_queue

    def always_sharp(*given, omega, **options):
        return simulate(*given, **options)

    monkeypatch.setattr(simulation, "simulate_queue", always_sharp)
    monkeypatch.setattr(dm, "try_dm", once_for_each_shape(dm.try_dm))
    failing = failing_items("graduated_boundaries", "def score_figures")
    assert failing >= {f"Figure {n}" for n in (9, 10, 12, 13)}


def once_for_each_shape(try_dm):
    """Spare the time of the fits, which this check does not look at."""
    done = {}

    def fit(stock, **options):
        if len(stock) not in done:
            done[len(stock)] = try_dm(stock, **options)
        return done[len(stock)]

    return fit


def test_an_estimate_that_is_a_constant_fails_figure_4(monkeypatch):
    try_dm = dm.try_dm

    def constant_in_long_series(stock, *, steps, **options):
        if len(stock) == 501:  # the sample that the notebook checks against its plain version
            return try_dm(stock, steps=steps, **options)
        fit = try_dm(stock, steps=min(steps, 6), **options)
        return dataclasses.replace(fit, censored=np.full(len(stock), 0.1))

    monkeypatch.setattr(dm, "try_dm", constant_in_long_series)
    with pytest.warns(RuntimeWarning):  # the study of bias finds no late steps
        assert "Figure 4" in failing_items("dm_algorithm", "def score_figure_4", jobs=1)
