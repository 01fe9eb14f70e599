"""The simulated tables behind the adaptive r, shipped so that a fit needs no simulation.

To regenerate them: call `write`.
"""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.errors import crossings, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.load import Rule, visible_queue
from queuelib.papers.nelgabatz.simulation import exponential, simulate

SHIPPED = Path(__file__).with_name("calibration.json")
LOADS = (0.5, 1, 1.5, 2, 2.5, *range(3, 21))
SIZES = (50, 200, 1000, 5000, 25000)
CUTOFF_SIZE = 5000
RANKS = range(1, 17)


def calibrate(
    loads: Sequence[float] = LOADS, replications: int = 1000, seed: int = 0
) -> dict[str, Any]:
    """For exponential sojourns at each load: h at each of SIZES, and the mean error of each r.

    Each load has its own random stream, so that any row can be checked alone.
    """
    h, errors = [], []
    for load in loads:
        law, rng = exponential(load), np.random.default_rng([seed, round(1000 * load)])
        visible, error = np.zeros(len(SIZES)), np.zeros(len(RANKS))
        for _ in range(replications):
            samples = {n: simulate(law.draw, n, rng=rng) for n in SIZES}
            visible += [visible_queue(*sample) for sample in samples.values()]
            log = GateLog(*samples[CUTOFF_SIZE])
            error += [sup_error(log.estimate([r]), law.cdf) for r in RANKS]
        h.append((visible / replications).round(3).tolist())
        errors.append((error / replications).round(5).tolist())
    return {"seed": seed, "replications": replications, "loads": [*loads], "h": h, "errors": errors}


def write(path: Path = SHIPPED, **settings: Any) -> None:
    """Run `calibrate` with these settings and save it, a table row to a line."""
    text = json.dumps(calibrate(**settings)).replace("], ", "],\n")
    path.write_text(text + "\n", encoding="utf-8")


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
