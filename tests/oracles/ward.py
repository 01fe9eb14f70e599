"""A ward simulated person by person, with any pattern of arrivals and any law of the stay."""

import heapq
from typing import NamedTuple

import numpy as np

WARM_UP = 30  # mean stays before the record opens


class Ward(NamedTuple):
    """Counts n_0..n_T, the T admissions between them, and everyone's start and end."""

    counts: np.ndarray
    admissions: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    mean_stay: float  # that those admitted during the record could expect


def stays(rng, size, law, variation):
    """Draw stays with a mean of 1."""
    if variation == 0:
        return np.ones(size)
    if law == "gamma":
        return rng.gamma(variation**-2, variation**2, size)
    spread = np.log1p(variation**2)
    return rng.lognormal(-spread / 2, spread**0.5, size)


def let_in(starts, ends, beds):
    """Mark those who find a free bed."""
    free_from, taken = [-np.inf] * beds, np.zeros(len(starts), bool)
    for person in np.argsort(starts):
        if free_from[0] <= starts[person]:
            heapq.heapreplace(free_from, ends[person])
            taken[person] = True
    return taken


def ward(
    rng,
    periods=365,
    rate=10.0,
    stay=6.0,
    *,
    law="gamma",
    variation=1.0,
    wave=0.0,
    cycle=150,
    trend=0.0,
    weekend=1.0,
    bunching=1.0,
    drift=0.0,
    miscount=0.0,
    held_over=0.0,
    beds=None,
    nights=False,
):
    """Simulate a record of `periods`.

    `wave` is the amplitude of the log of the arrival rate. `trend` and `drift` are what the logs of
    that rate and of the mean stay gain over the record. `bunching` is the variance of a period's
    arrivals over their mean, and `miscount` the standard deviation of each count's error.
    `held_over` is the share of weekend exits that wait until Monday. With `beds`, as a share of the
    usual demand for them, a full ward turns people away. `nights` rounds stays up to whole days.
    """
    days = np.arange(-int(WARM_UP * stay), periods)
    progress = np.clip(days / periods, 0, 1) - 0.5
    waves = wave * np.sin(2 * np.pi * (days / cycle + rng.random()))
    rates = rate * np.exp(waves + trend * progress) * np.where(days % 7 > 4, weekend, 1)
    if bunching > 1:
        rates = rng.gamma(rates / (bunching - 1), bunching - 1)
    admissions = rng.poisson(rates)
    starts = np.repeat(days, admissions) + rng.random(admissions.sum())
    means = np.repeat(stay * np.exp(drift * progress), admissions)
    ends = starts + means * stays(rng, len(starts), law, variation)
    if nights:
        ends = starts + np.ceil(ends - starts)
    if held_over:
        held = (ends % 7 >= 5) & (rng.random(len(ends)) < held_over)
        ends = np.where(held, ends - ends % 7 + 7 + ends % 1, ends)
    if beds:
        taken = let_in(starts, ends, int(np.ceil(beds * rate * stay)))
        starts, ends = starts[taken], ends[taken]
        admissions = np.bincount((starts - days[0]).astype(int), minlength=len(days))
    if nights or held_over or beds:
        means = ends - starts
    came, went = (np.sort(times).searchsorted(np.arange(periods + 1)) for times in (starts, ends))
    counts = np.maximum(np.round(came - went + rng.normal(0, miscount, periods + 1)), 0)
    return Ward(
        counts, admissions[days >= 0].astype(float), starts, ends, means[starts >= 0].mean()
    )
