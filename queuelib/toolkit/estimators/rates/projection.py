"""Forecast a census from future admissions, and measure such forecasts on the record itself."""

import numpy as np
from scipy import signal

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.rates.convolution import Gamma, Record, convolve

MEMORY = 4  # mean stays, over which the census is compared with its admissions for a drift
STEADYING = 20  # stays that went as the whole record did, added to steady that comparison
FEWEST_TRIALS = 20


def project(record: Record, stay: Gamma, future: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the variance of the count at the end of each period of `future`.

    Those present leave as the model has their cohorts leave. Newcomers are scaled by how the
    census has lately compared with its admissions, which follows a stay that drifts. The variance
    is that of chance, or what the same forecast has had within the record if that is more.
    """
    steps, (first, last) = len(future), record.stretches[-1]
    staying, scale = stay.staying(last - first + steps), _recent_scale(record, stay)
    admitted = np.r_[record.admissions[first:last], np.zeros(steps)]
    cohorts = convolve(admitted, staying) + record.counts[first] * stay.remaining(len(admitted))[1:]
    share = np.minimum(cohorts[-steps:] / (cohorts[-steps - 1] + 1e-9), 1)
    present = record.counts[last]
    mean = present * share + scale[-1] * convolve(future, staying)
    chance = present * share * (1 - share) + convolve(future, staying * (1 - staying))

    horizons = np.unique(np.geomspace(1, steps, 8).round().astype(int))
    trials = {h: _past_errors(record, stay, scale, h) for h in horizons}
    known = {h: errors for h, errors in trials.items() if len(errors) >= FEWEST_TRIALS}
    if not known:
        return mean, chance
    relative = [np.mean(errors**2) for errors in known.values()]
    past = np.interp(np.arange(1, steps + 1), list(known), relative) * _size(record, mean)
    return mean, np.maximum(chance, past)


def _size(record: Record, mean: Floats) -> Floats:
    """How an error's variance grows with the count: as chance does, and as a drift does."""
    return 1 + mean + mean**2 / np.nanmean(record.counts)


def _recent_scale(record: Record, stay: Gamma) -> Floats:
    """Return, at each period, the recent census over what its admissions explain."""
    used = record.used
    fading = np.exp(-1 / (MEMORY * max(stay.mean, 1)))
    counted, expected = (
        signal.lfilter([1], [1, -fading], np.where(np.isnan(used), 0, values))
        for values in (used, record.expected(stay))
    )
    return (counted + STEADYING * stay.mean) / (expected + STEADYING * stay.mean)


def _past_errors(record: Record, stay: Gamma, scale: Floats, horizon: int) -> Floats:
    """Forecast `horizon` periods on from every count, and return the errors over their size."""
    errors = [np.empty(0)]
    expected, counts, staying = record.expected(stay), record.counts[1:], stay.staying(horizon)
    for first, last in record.stretches:
        if last - first > horizon:
            then, later = slice(first, last - horizon), slice(first + horizon, last)
            new = convolve(record.admissions[first:last], staying)[horizon:]
            share = np.clip((expected[later] - new) / (expected[then] + 1e-9), 0, 1)
            mean = counts[then] * share + scale[then] * new
            errors.append((counts[later] - mean) / np.sqrt(_size(record, mean)))
    joined = np.concatenate(errors)
    return joined[~np.isnan(joined)]
