"""The four methods of Brown (1970) and Nelgabatz, on plain arrays."""

import json
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.nelgabatz.errors import crossings
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import Form, Outside, Steps, neighbours
from queuelib.papers.nelgabatz.load import Rule, visible_queue

# The simulated tables behind the adaptive r. tools/calibrate_sojourn.py regenerates them.
SHIPPED = Path(__file__).with_name("calibration.json")
LOADS = (0.5, 1, 1.5, 2, 2.5, *range(3, 21))
SIZES = (50, 200, 1000, 5000, 25000)


@cache
def calibrated_rule(n: int) -> Rule:
    """The rule for ``n`` departures: h interpolated in log n, and the cutoffs for n = 5000."""
    tables, loads = json.loads(SHIPPED.read_text(encoding="utf-8")), np.array(LOADS, float)
    cutoffs = crossings(loads, np.array(tables["errors"]))
    at_n = np.array([np.interp(np.log(n), np.log(SIZES), row) for row in tables["h"]])
    return Rule(loads, at_n, cutoffs[cutoffs < loads[-1]])


def estimate_from_gaps(
    arrivals: Floats,
    departures: Floats,
    method: Literal["brown", "fixed", "adaptive", "pooled"],
    r: int | None = None,
    form: Form | None = None,
    outside: Outside = "discard",
) -> tuple[Steps, int, float]:
    """Estimate the sojourn law from sorted times, and return it with the r used and the load.

    "brown" is r = 1 in the supremum form; the others are isotonic unless ``form`` says otherwise.
    "fixed" needs ``r``, "adaptive" chooses it, and "pooled" joins it, given or chosen, with its
    two neighbours.
    """
    if r is None and method == "fixed":
        raise InputError('r is missing: give one, such as r=3, or use method="adaptive"')
    if r is not None and method in ("brown", "adaptive"):
        raise InputError(f'r is set by method="{method}": leave it out, or use method="fixed"')
    log = GateLog(arrivals, departures)
    rule = calibrated_rule(len(departures))
    load = rule.load(visible_queue(arrivals, departures))
    if r is None:
        r = 1 if method == "brown" else rule.rank(load)
    ranks = neighbours(r) if method == "pooled" else [r]
    steps = log.estimate(ranks, form or ("supremum" if method == "brown" else "isotonic"), outside)
    if len(steps.jumps) == 0:
        raise InputError(
            f"departures give no estimate between 0 and 1 at r = {r}: remove any stray time, or "
            "give a longer record in which arrivals and departures overlap, or a smaller r"
        )
    return steps, r, load
