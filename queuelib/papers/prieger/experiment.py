"""One round of the Monte Carlo study of section 5."""

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.prieger.fast_fits import maximise, tally
from queuelib.papers.prieger.model import rate, with_constant
from queuelib.papers.prieger.simulation import Path, simulate


class Experiment:
    """Paths from an empty start, with one covariate a rate and `truth` = alpha, then beta."""

    def __init__(self, x: Floats, z: Floats, truth: Floats) -> None:
        self.x, self.z, self.truth = x, z, np.asarray(truth, dtype=np.float64)
        self.periods = len(x)
        self.arrival = rate(with_constant(x), self.truth[:2])
        self.service = rate(with_constant(z), self.truth[2:])

    def fit_both(self, rng: np.random.Generator) -> Floats:
        """Fit one path twice. Axes: (error, standard error), coefficient, (counts, spells).

        Each search starts at the truth. A fit that finds no finite maximum leaves NaN.
        """
        path = simulate(self.arrival, self.service, rng=rng)
        result = np.empty((2, 4, 2))
        for column, data in enumerate((path.counts[None], tally(*path))):
            estimates, standard_errors = maximise(self.truth, self.x, self.z, data)
            result[..., column] = estimates - self.truth, standard_errors
        return result

    def describe(self, rng: np.random.Generator) -> Floats:
        """Summarise one path by the minimum, mean, median and maximum of Table 1's quantities.

        They are the gaps between arrivals, arrivals a period, completed stays and counts.
        """
        return self.summarise(simulate(self.arrival, self.service, rng=rng))

    def summarise(self, path: Path) -> Floats:
        """Return what `describe` does, for a given path."""
        starts, ends, counts = path
        arrivals = np.bincount(starts.astype(np.intp), minlength=self.periods)
        gaps = starts - np.concatenate(([0.0], starts[:-1]))
        samples = gaps, arrivals, (ends - starts)[ends < np.inf], counts[1:]
        return np.array([_four_numbers(np.sort(sample)) for sample in samples])


def _four_numbers(ordered: Floats) -> tuple[float, ...]:
    size = len(ordered)
    if not size:
        return (np.nan,) * 4
    median = (ordered[size // 2] + ordered[(size - 1) // 2]) / 2
    return ordered[0], ordered.sum() / size, median, ordered[-1]
