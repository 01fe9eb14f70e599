"""The four methods of Brown (1970) and Nelgabatz, on plain arrays."""

import warnings
from typing import Literal

from queuelib.inputs import AssumptionWarning, Floats
from queuelib.sojourn.calibration import calibrated_rule
from queuelib.sojourn.latest_arrival import MAX_R, Form, GateLog, Outside, neighbours
from queuelib.sojourn.load import visible_queue
from queuelib.sojourn.monotone import Steps


def estimate_from_gaps(
    arrivals: Floats,
    departures: Floats,
    method: Literal["brown", "fixed", "adaptive", "pooled"],
    r: int | None = None,
    form: Form | None = None,
    outside: Outside = "discard",
) -> tuple[Steps, int]:
    """Estimate the sojourn law from sorted times, and return it with the r used.

    "brown" is r = 1 in the supremum form; the others are isotonic unless ``form`` says otherwise.
    "fixed" needs ``r``, "adaptive" chooses it, and "pooled" joins it, given or chosen, with its
    two neighbours.
    """
    if r is None and method == "fixed":
        raise ValueError('r is missing: give one, such as r=3, or use method="adaptive"')
    if r is not None and method in ("brown", "adaptive"):
        raise ValueError(f'r is set by method="{method}": leave it out, or use method="fixed"')
    if r is not None and not 1 <= r <= MAX_R:
        raise ValueError(f"r is {r}: give a whole number from 1 to {MAX_R}")
    log = GateLog(arrivals, departures)
    if r is None:
        r = 1 if method == "brown" else _adaptive_rank(arrivals, departures)
    ranks = neighbours(r) if method == "pooled" else [r]
    steps = log.estimate(ranks, form or ("supremum" if method == "brown" else "isotonic"), outside)
    if len(steps.jumps) == 0:
        raise ValueError(
            f"departures give no estimate between 0 and 1 at r = {r}: give a longer record in "
            "which arrivals and departures overlap, or a smaller r"
        )
    return steps, r


def _adaptive_rank(arrivals: Floats, departures: Floats) -> int:
    rule = calibrated_rule(len(departures))
    load = rule.load(visible_queue(arrivals, departures))
    if load > rule.loads[-1]:
        warnings.warn(
            f"the load, about {load:.0f}, is beyond the calibration's {rule.loads[-1]:.0f}: r is "
            'extrapolated and the estimate is poor; use method="spectral"',
            AssumptionWarning,
            stacklevel=4,
        )
    return rule.rank(load)
