"""The simulated tables behind the adaptive r, shipped so that a fit needs no simulation.

tools/calibrate_sojourn.py regenerates them.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.errors import crossings
from queuelib.papers.nelgabatz.load import Rule

SHIPPED = Path(__file__).with_name("calibration.json")
LOADS = (0.5, 1, 1.5, 2, 2.5, *range(3, 21))
SIZES = (50, 200, 1000, 5000, 25000)


@cache
def _read(path: Path) -> tuple[Floats, Floats, Floats]:
    tables = json.loads(path.read_text(encoding="utf-8"))
    loads = np.array(tables["loads"], dtype=float)
    return loads, np.array(tables["h"]), crossings(loads, np.array(tables["errors"]))


def calibrated_rule(n: int, path: Path = SHIPPED) -> Rule:
    """The rule for ``n`` departures: h interpolated in log n, and the cutoffs for n = 5000."""
    loads, h, cutoffs = _read(path)
    at_n = np.array([np.interp(np.log(n), np.log(SIZES), row) for row in h])
    return Rule(loads, at_n, cutoffs[cutoffs < loads[-1]])
