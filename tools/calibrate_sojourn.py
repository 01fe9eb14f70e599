"""Simulate the tables behind `fit_sojourn`'s adaptive r, and store them in the package."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from queuelib.papers.nelgabatz.errors import sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.load import visible_queue
from queuelib.papers.nelgabatz.simulation import exponential, simulate
from queuelib.toolkit.estimators.sojourn.gap_methods import LOADS, SHIPPED, SIZES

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


if __name__ == "__main__":
    write()
