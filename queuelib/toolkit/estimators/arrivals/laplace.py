"""Fit a smooth log rate to counts, averaging over how rough it is and how noisy they are.

    log rate = parabola + Matern curve,   mean counts m = design @ rate,
    variance = linear * m + quadratic * m^2.

A parabola alone is a bell-shaped run. Each choice of the settings is a `Candidate`, weighted by
Laplace's approximation to its evidence. Beforehand all are equally likely, except that a counting
error near 20%, as in most field surveys, is favoured over a tiny or a huge one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.lattice import Node, explore

# Prior standard deviations of the parabola's level, slope and curvature, for time from -1 to 1.
# They are wide enough for a steady rate, and for a run that fills a tenth of the record.
PARABOLA = (5.0, 8.0, 15.0)
ROUGHNESS = (0.05, 0.2, 0.5, 1.2, 3.0)  # the standard deviation of the Matern curve
LENGTHS = (0.25, 0.08, 0.025)  # over which that curve changes, as shares of the record
COUNTS_PER_LENGTH = 0.6  # a length that holds fewer counts is not tried
NOISE = (0.005, 0.025, 0.05, 0.09, 0.15, 0.23, 0.35, 0.5, 0.75, 1.1)  # relative, at the peak
USUAL_NOISE = 0.2  # the median of its prior, which is lognormal but rules nothing out
CLUMPING = (0.0, 0.3)  # the share of its variance that grows as the count, not its square
WORTH_EXPLORING = 4.0  # log weight below the best
MOST_STEPS = 300


@dataclass(frozen=True)
class Candidate:
    """The best curve under one choice of settings, and the Cholesky `root` of its precision."""

    law: int
    coefficients: Floats
    rates: Floats
    means: Floats
    variances: Floats
    root: Floats
    free_parameters: float
    evidence: float
    converged: bool


@dataclass(frozen=True)
class Model:
    """Counts of individuals, and a design for each law of stays that may have produced them.

    `places` are the middles of the rate's cells, from 0 to 1. `linear` and `quadratic` give the
    part of each count's variance that is known beforehand.
    """

    counts: Floats
    designs: Sequence[Floats]
    places: Floats
    linear: Floats
    quadratic: Floats

    @cached_property
    def waves(self) -> Floats:
        """The frequencies of the cosines that make up the Matern curve."""
        return np.pi * np.arange(1.0, 1 + np.clip(len(self.counts), 14, 60))

    @cached_property
    def basis(self) -> Floats:
        parabola = np.vander(2 * self.places - 1, 3, increasing=True)
        return np.c_[parabola, np.sqrt(2) * np.cos(np.outer(self.places, self.waves))]

    @cached_property
    def axes(self) -> tuple[Sequence[float], ...]:
        shortest = min(COUNTS_PER_LENGTH / len(self.counts), LENGTHS[1])
        lengths = [length for length in LENGTHS if length >= shortest]
        return ROUGHNESS, lengths, NOISE, CLUMPING, range(len(self.designs))

    def average(self) -> tuple[list[Candidate], Floats]:
        """Return the candidates that matter, with weights that add up to 1."""
        # From a smooth start alone, several sharp runs could be taken for noise.
        # Each start gives a place in roughness, length, noise, clumping and law.
        starts: list[Node] = [
            (2, 0, 5, 0, 0),
            (len(ROUGHNESS) - 1, len(self.axes[1]) - 1, 4, 1, 0),
        ]
        fitted = {settings: self._fit(settings, None) for settings in starts}
        for settings in starts:
            explore(fitted, settings, self._fit, self._allows, WORTH_EXPLORING)
        evidence = np.array([each.evidence for each in fitted.values()])
        weights = np.exp(evidence - evidence.max())
        kept = weights > 1e-3
        candidates = [each for each, keep in zip(fitted.values(), kept, strict=True) if keep]
        return candidates, weights[kept] / weights[kept].sum()

    def _allows(self, settings: Node) -> bool:
        return all(0 <= place < len(axis) for place, axis in zip(settings, self.axes, strict=True))

    def _fit(self, settings: Node, near: Candidate | None) -> Candidate:
        """Climb the penalised quasi-likelihood by Fisher scoring, halving a step that fails."""
        roughness, length, noise, clumping, _ = (
            values[place] for values, place in zip(self.axes, settings, strict=True)
        )
        counts, design = self.counts, self.designs[settings[-1]]
        spectrum = (1 + (self.waves * length) ** 2 / 3) ** -2  # Matern's, of order 3/2
        penalty = 1 / np.concatenate(
            [np.square(PARABOLA), roughness**2 * spectrum / spectrum.sum()]
        )
        linear = self.linear + clumping * noise**2 * counts.max()
        quadratic = self.quadratic + (1 - clumping) * noise**2
        steady = (counts.sum() + 0.5) / design.sum()

        def evaluate(coefficients: Floats) -> tuple[float, Floats, Floats]:
            rates = steady * np.exp(np.minimum(self.basis @ coefficients, 50))
            means = design @ rates + 1e-12
            per_mean = linear + quadratic * means
            quasi = counts / linear * np.log(means / per_mean) - np.log(per_mean) / quadratic
            return quasi.sum() - penalty @ coefficients**2 / 2, rates, means

        coefficients = near.coefficients if near else np.zeros(len(penalty))
        height, rates, means = evaluate(coefficients)
        for steps_left in reversed(range(MOST_STEPS)):
            variances = means * (linear + quadratic * means)
            slopes = (design * rates) @ self.basis
            weighted = slopes.T / variances
            root = np.linalg.cholesky(weighted @ slopes + np.diag(penalty))
            score = weighted @ (counts - means) - penalty * coefficients
            step = linalg.lapack.dpotrs(root, score, lower=True)[0]
            converged = step @ score < 0.005
            if converged or not steps_left:
                break
            while (trial := evaluate(coefficients + step))[0] < height and step @ score > 1e-9:
                step /= 2
            coefficients, (height, rates, means) = coefficients + step, trial

        inverse_root = linalg.lapack.dtrtri(root, lower=True)[0]
        free = len(penalty) - np.sum(inverse_root**2 * penalty)
        occam = np.log(penalty).sum() / 2 - np.log(np.diag(root)).sum()
        fit = negative_binomial(counts, means, variances).sum() - penalty @ coefficients**2 / 2
        evidence = fit + occam - min(np.log(noise / USUAL_NOISE) ** 2 / 2, 3)
        return Candidate(
            settings[-1], coefficients, rates, means, variances, root, free, evidence, converged
        )


def negative_binomial(counts: Floats, means: Floats, variances: Floats) -> Floats:
    """Return the log probability of each count, which need not be whole."""
    odds = np.maximum(variances / means - 1, 1e-9)
    size = means / odds
    ways = -special.betaln(size, counts + 1) - np.log(size + counts)
    return ways + counts * np.log(odds) - (size + counts) * np.log1p(odds)
