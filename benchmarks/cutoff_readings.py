"""Which reading of Nelgabatz's study gives its printed cutoffs? Takes about three CPU minutes.

The paper does not say how it computed the sup error. ``python -m benchmarks.cutoff_readings`` tries
each definition below, with values outside [0, 1] discarded or clipped, and with the cutoffs on the
scale of the load or of the visible queue. It prints each reading's joint p-value.
"""

import argparse

import numpy as np
import pandas as pd

from queuelib.papers.nelgabatz.errors import crossings
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import Steps
from queuelib.papers.nelgabatz.load import visible_queue
from queuelib.papers.nelgabatz.simulation import exponential, simulate
from queuelib.study.claims import load_claims
from queuelib.study.montecarlo import replicate, stream
from queuelib.study.verdicts import joint_p_value

LOADS = np.array([0.5, 1, 1.5, 2, 2.5, *range(3, 15)])
RANKS = range(1, 11)
OUTSIDE = ("discard", "clip")
DEFINITIONS = [
    "over the whole line",
    "without the tail after the last jump",
    "at the observed gaps",
    "just after each jump",
    "up to the true 90% point",
    "up to the true 95% point",
    "up to the true 99% point",
]
RESAMPLES = 2000


def errors(fit: Steps, load: float) -> list[float]:
    """Return an estimate's error under each of `DEFINITIONS`, for exponential stays."""
    truth = -np.expm1(-fit.jumps / load)
    after = fit.values - truth
    before = truth - np.r_[0, fit.values[:-1]]
    either = np.maximum(np.abs(after), np.abs(before))
    at_gaps = np.maximum(after, -np.expm1(-fit.ends / load) - fit.values)
    found = [max(either.max(), 1 - fit.values[-1]), either.max(), at_gaps.max(), abs(after).max()]
    for level in (0.9, 0.95, 0.99):
        seen = truth <= level
        reached = fit.values[seen].max(initial=0)
        found.append(max(either[seen].max(initial=0), abs(level - reached)))
    return found


def one_round(rng: np.random.Generator) -> list[list[float]]:
    """Return, for each load, one sample's visible queue and then all of its errors."""
    rows = []
    for load in LOADS:
        sample = simulate(exponential(load).draw, 5000, rng=rng)
        log = GateLog(*sample)
        fits = [log.estimate([r], outside=outside) for r in RANKS for outside in OUTSIDE]
        rows.append([visible_queue(*sample), *np.ravel([errors(fit, load) for fit in fits])])
    return rows


def p_values(rounds: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Test the printed table under each reading, as the notebook ``cutoffs`` does."""
    size = len(rounds)
    visible = rounds[:, :, 0].mean(axis=0)
    by_reading = rounds[:, :, 1:].reshape(size, len(LOADS), len(RANKS), len(OUTSIDE), -1)
    weights = rng.multinomial(size, [1 / size] * size, (2, RESAMPLES)) / size
    cells = [claim for claim in load_claims("nelgabatz/cutoffs") if claim.column]
    table = pd.DataFrame(index=DEFINITIONS)
    for i, outside in enumerate(OUTSIDE):
        for j, definition in enumerate(DEFINITIONS):
            own = by_reading[..., i, j]
            resampled = np.tensordot(weights, own, axes=1)
            ours, theirs = np.array([[crossings(LOADS, x) for x in half] for half in resampled])
            cutoffs = crossings(LOADS, own.mean(axis=0)) - ours + theirs
            scales = {"load": cutoffs, "visible queue": np.interp(cutoffs, LOADS, visible)}
            for scale, imitations in scales.items():
                table.loc[definition, f"{outside}, {scale}"] = joint_p_value(cells, imitations)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000, help="default: the paper's 1000")
    parser.add_argument("--jobs", type=int, help="cores to use (default: all)")
    given = parser.parse_args()
    rounds = replicate(one_round, given.replications, seed=0, label="readings", jobs=given.jobs)
    table = p_values(rounds, stream(0, "resampling"))
    print(table.round(4).to_string())
    print(f"{(table >= 0.01).sum(axis=None)} of {table.size} readings pass at the 1% level.")


if __name__ == "__main__":
    main()
