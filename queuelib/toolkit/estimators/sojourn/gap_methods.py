"""The four methods of Brown (1970) and Nelgabatz, on plain arrays."""

from typing import Literal

from queuelib.arguments import Floats
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import Form, Outside, Steps, neighbours
from queuelib.papers.nelgabatz.load import visible_queue
from queuelib.toolkit.estimators.sojourn.calibration import calibrated_rule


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
        raise ValueError('r is missing: give one, such as r=3, or use method="adaptive"')
    if r is not None and method in ("brown", "adaptive"):
        raise ValueError(f'r is set by method="{method}": leave it out, or use method="fixed"')
    log = GateLog(arrivals, departures)
    rule = calibrated_rule(len(departures))
    load = rule.load(visible_queue(arrivals, departures))
    if r is None:
        r = 1 if method == "brown" else rule.rank(load)
    ranks = neighbours(r) if method == "pooled" else [r]
    steps = log.estimate(ranks, form or ("supremum" if method == "brown" else "isotonic"), outside)
    if len(steps.jumps) == 0:
        raise ValueError(
            f"departures give no estimate between 0 and 1 at r = {r}: remove any stray time, or "
            "give a longer record in which arrivals and departures overlap, or a smaller r"
        )
    return steps, r, load
