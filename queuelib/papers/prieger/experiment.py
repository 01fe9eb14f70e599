"""One round of Prieger's Monte Carlo study, and stand-ins for repeats of the whole study."""

import numpy as np

from queuelib.estimators.rates.counts import estimate_from_counts
from queuelib.estimators.rates.newton import make_design, rate
from queuelib.estimators.rates.spells import estimate_from_spells, tally_spells
from queuelib.papers.arguments import Floats
from queuelib.papers.prieger.simulation import simulate


class Experiment:
    """Paths from an empty start, with one covariate a rate and `truth` = alpha, then beta."""

    def __init__(self, x: Floats, z: Floats, truth: Floats) -> None:
        self.truth, self.periods = np.asarray(truth, dtype=np.float64), len(x)
        self.design = make_design(x[:, None], z[:, None])
        self.arrival = rate(np.c_[np.ones_like(x), x], self.truth[:2])
        self.service = rate(np.c_[np.ones_like(z), z], self.truth[2:])

    def fit_both(self, rng: np.random.Generator) -> Floats:
        """Fit one path twice. Axes: (error, standard error), coefficient, (counts, spells).

        A fit that finds no finite maximum leaves NaN.
        """
        path = simulate(self.arrival, self.service, rng=rng)
        result = np.full((2, 4, 2), np.nan)
        if len(path.starts):
            tally = tally_spells(path.starts, path.ends, self.periods, (0, self.periods))
            from_counts = estimate_from_counts(path.counts, self.design)
            for column, fit in enumerate((from_counts, estimate_from_spells(tally, self.design))):
                if fit.stationary and not fit.flat.size:
                    errors = np.linalg.norm(self.design.restore @ fit.root(), axis=1)
                    result[..., column] = fit.params - self.truth, errors
        return result

    def describe(self, rng: np.random.Generator) -> Floats:
        """Summarise one path by the minimum, mean, median and maximum of Table 1's quantities.

        They are the gaps between arrivals, arrivals a period, completed stays and counts.
        """
        starts, ends, counts = simulate(self.arrival, self.service, rng=rng)
        arrivals = np.bincount(starts.astype(np.intp), minlength=self.periods)
        samples = np.diff(starts, prepend=0), arrivals, (ends - starts)[ends < np.inf], counts[1:]
        return np.array([_four_numbers(np.sort(sample)) for sample in samples])


def _four_numbers(ordered: Floats) -> tuple[float, ...]:
    size = len(ordered)
    if not size:
        return (np.nan,) * 4
    median = (ordered[size // 2] + ordered[(size - 1) // 2]) / 2
    return ordered[0], ordered.sum() / size, median, ordered[-1]


def resample_studies(pilots: Floats, rounds: int, *, rng: np.random.Generator) -> Floats:
    """Stand in for a study of `rounds` rounds on each covariate draw, from a few pilot rounds.

    `pilots` stacks `fit_both` by draw and round. The covariates mainly set the errors' scale,
    which a few standard errors measure well. So errors are pooled after dividing by their draw's
    scale, resampled, and scaled back. Resampling the pool first allows for its own Monte Carlo
    error. Returns errors by draw, round, coefficient and estimator.
    """
    scale = np.exp(np.nanmean(np.log(pilots[:, :, 1]), axis=1, keepdims=True))
    pool = (pilots[:, :, 0] / scale).reshape(-1, 4, 2)
    pools = rng.integers(len(pool), size=(len(pilots), len(pool)))
    chosen = np.take_along_axis(pools, rng.integers(len(pool), size=(len(pilots), rounds)), axis=1)
    return pool[chosen] * scale


def shrink_means(pilots: Floats, rounds: int) -> Floats:
    """Turn each draw's mean over a few rounds (axis 1) into a stand-in for its mean over `rounds`.

    The means are pulled together until their variance is ``between draws + within / rounds``.
    """
    means, within = np.nanmean(pilots, axis=1), np.nanvar(pilots, axis=1, ddof=1).mean(axis=0)
    centre, spread = means.mean(axis=0), means.var(axis=0, ddof=1)
    wanted = np.maximum(spread - within / pilots.shape[1], 0) + within / rounds
    return centre + (means - centre) * np.sqrt(wanted / np.maximum(spread, 1e-300))
