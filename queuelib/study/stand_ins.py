"""Stand-ins for repeats of a whole Monte Carlo study, made from a few pilot rounds of each.

A study draws a design once, and averages many rounds on it. In `pilots` the first axis is the
draw of the design, the second is the round, and the rest are what one round gives.
"""

import numpy as np

from queuelib.arguments import Floats


def shrink_means(pilots: Floats, rounds: int) -> Floats:
    """Turn each draw's mean over its pilot rounds into a stand-in for its mean over `rounds`.

    The pilot means have the covariance ``between draws + within a draw / pilot rounds``. One
    linear map, of all the cells together, pulls them in to ``between + within / rounds``.
    """
    draws, pilot_rounds = pilots.shape[:2]
    cells = pilots.reshape(draws, pilot_rounds, -1)
    means = np.nanmean(cells, axis=1)
    noise = np.nan_to_num(cells - means[:, None]).reshape(draws * pilot_rounds, -1)
    centre, units = means.mean(axis=0), np.where(np.ptp(means, axis=0) > 0, means.std(axis=0), 1)

    # Change to coordinates in which the means are uncorrelated, with variance 1.
    white, sizes, axes = np.linalg.svd((means - centre) / units, full_matrices=False)
    varying = sizes > 1e-8 * sizes[0]
    white, sizes, axes = white[:, varying], sizes[varying], axes[varying]
    noise = noise / units @ axes.T / sizes * np.sqrt(draws - 1)
    # Along each of these directions, a known share of that variance is the pilots' own noise.
    within = noise.T @ noise / (draws * (pilot_rounds - 1))
    variances, directions = np.linalg.eigh(within)
    between = np.maximum(1 - variances / pilot_rounds, 0)
    shrink = directions * np.sqrt(between + np.maximum(variances, 0) / rounds) @ directions.T
    return (centre + white @ shrink * sizes @ axes * units).reshape(draws, *pilots.shape[2:])


def resample_studies(pilots: Floats, rounds: int, *, rng: np.random.Generator) -> Floats:
    """Stand in for the errors of `rounds` fits on each draw, given (errors, standard errors).

    The design mainly sets the errors' scale, which a few standard errors measure well. So errors
    are divided by their draw's scale, pooled, resampled a whole round at a time, and scaled back.
    Each study first resamples the pool itself, to allow for the pool's own Monte Carlo error.
    """
    errors, standard_errors = pilots[:, :, 0], pilots[:, :, 1]
    scale = np.exp(np.nanmean(np.log(standard_errors), axis=1, keepdims=True))
    pool = np.concatenate(errors / scale)
    pools = rng.integers(len(pool), size=(len(pilots), len(pool)))
    chosen = np.take_along_axis(pools, rng.integers(len(pool), size=(len(pilots), rounds)), axis=1)
    return pool[chosen] * scale


def mix_designs(pilots: Floats, rounds: int, *, rng: np.random.Generator) -> Floats:
    """Stand in for studies that draw the design anew in every round, by resampling all pilots."""
    pool = np.concatenate(pilots)
    return pool[rng.integers(len(pool), size=(len(pilots), rounds))]
