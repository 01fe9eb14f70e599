import json
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from queuelib.locations import PACKAGE
from queuelib.papers.nelgabatz.load import visible_queue
from queuelib.papers.nelgabatz.simulation import exponential, simulate
from queuelib.toolkit.estimators.sojourn import gap_methods


def test_a_shipped_row_regenerates_exactly(tmp_path):
    shipped, path = (
        json.loads(gap_methods.SHIPPED.read_text("utf-8")),
        tmp_path / "calibration.json",
    )
    runpy.run_path(str(PACKAGE.parent / "tools/calibrate_sojourn.py"))["write"](path, loads=[9])
    fresh, row = json.loads(path.read_text("utf-8")), shipped["loads"].index(9)
    assert shipped["loads"] == list(gap_methods.LOADS)
    assert_allclose(fresh["h"][0], shipped["h"][row], atol=1.1e-3)
    assert_allclose(fresh["errors"][0], shipped["errors"][row], atol=1.1e-5)


@pytest.mark.parametrize(("n", "load"), [(500, 2), (500, 9), (10_000, 12)])
def test_shipped_h_holds_between_the_sizes_simulated(n, load):
    rng = np.random.default_rng(4)
    visible = [visible_queue(*simulate(exponential(load).draw, n, rng=rng)) for _ in range(300)]
    assert gap_methods.calibrated_rule(n).load(np.mean(visible)) == pytest.approx(load, rel=0.06)


@pytest.mark.parametrize(("load", "r"), [(1, 1), (2.2, 2), (3.5, 3), (6.2, 5)])
def test_adaptive_r_follows_the_load(load, r):
    times = simulate(exponential(load).draw, 50_000, rng=np.random.default_rng(5))
    assert gap_methods.estimate_from_gaps(*times, "adaptive")[1] == r
