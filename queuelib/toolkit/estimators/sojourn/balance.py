"""Whether entries and exits balance, and Little's law for a counter that miscounts."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.passages import Passages

FEWEST_DAYS = 5
QUIET = 0.1  # the most traffic at night, as a share of the mean
MOST_MISSED = 0.2  # the share of passages that a counter may miss
UNEVEN = 0.5  # the error of the mean, in units of the share missed times the spread of the hours


class Balance(NamedTuple):
    """What the counts say without any fit, over whole days if the place is quiet `nightly`.

    ``missed`` is the share of passages that lack a partner, or 0 if the head-count does not drift.
    ``little`` is the mean stay and its variance, if balancing each day can allow for that.
    """

    nightly: bool
    missed: float = 0
    little: tuple[float, float] | None = None


def days_of(entries: Passages, exits: Passages) -> tuple[Floats, bool]:
    """Cut at the quietest moment of each of the entries' cycles, and say whether that is quiet.

    If not, cut 30 equal stretches. The cycle is found from the data, so that any unit will do.
    """
    first, last = entries.times[[0, -1]]
    bins = fft.next_fast_len(min(np.count_nonzero(np.diff(entries.times)) + 20, 2**15), real=True)
    rate = np.diff(entries.so_far(np.linspace(first, last, bins + 1)))
    # Padding fixes the period well enough to keep step to the end. Faster cycles are the clock's.
    strength = np.abs(fft.rfft(rate - rate.mean(), 16 * bins))[16 * FEWEST_DAYS : 16 * bins // 3]
    period = entries.span / (FEWEST_DAYS + np.argmax(strength) / 16)
    phases, traffic = np.arange(96), np.zeros(96)
    for way in entries, exits:
        traffic += np.bincount(
            np.rint((way.times - first) / period * 96).astype(int) % 96, way.counts, 96
        )
    smoothed = np.exp(8 * np.cos(2 * np.pi / 96 * (phases[:, None] - phases))) @ traffic
    if smoothed.min() > QUIET * smoothed.mean():
        return np.linspace(first, last, 31), False
    return np.arange(first + period * np.argmin(smoothed) / 96, last, period), True


def balance_of(entries: Passages, exits: Passages) -> Balance:
    """Measure the drift of entries less exits and, if it comes of miscounts, allow for it.

    Those who stay overnight also unbalance a day, but they leave later, so the count comes back.
    A day's mean stay is its mean time of exit less that of entry, whoever was missed at random.
    """
    cuts, nightly = days_of(entries, exits)
    cuts = cuts[(exits.times[0] < cuts) & (cuts < exits.times[-1])]
    ins, outs = (np.diff(way.so_far(cuts)) for way in (entries, exits))
    used = np.minimum(ins, outs) > 0
    if used.sum() < FEWEST_DAYS or entries.can_pair_with(exits):
        return Balance(nightly)
    scaled = ins - outs * ins.sum() / outs.sum()
    if not (_wanders(ins - outs, 0.02 + 1 / used.sum()) and _wanders(scaled, 0.02)):
        return Balance(nightly)
    # Chance moves a day's entries and its exits alike only if they are the same people.
    by_chance = float(np.mean(ins + outs))
    if len(ins) >= 14:  # a week apart, days differ by chance alone
        by_chance = max(by_chance, float(np.mean([(n[7:] - n[:-7]) ** 2 for n in (ins, outs)])))
    fewer, more = sorted([ins.sum(), outs.sum()])
    missed = float(max(np.mean(scaled**2) / by_chance, 1 - fewer / more))
    if missed > MOST_MISSED or not nightly:
        return Balance(nightly, missed)
    (came, spread), (went, _) = (_hours(way, cuts, used) for way in (entries, exits))
    weights = ins[used] / ins[used].sum()
    mean = weights @ (went - came)
    between_days = np.sum((weights * (went - came - mean)) ** 2) * used.sum() / (used.sum() - 3)
    # A counter may miss more at some hours than at others, which no number of days averages out.
    variance = between_days + (UNEVEN * missed * spread) ** 2
    return Balance(nightly, missed, (mean, variance) if mean > 0 else None)


def _wanders(steps: Floats, least: float) -> bool:
    """Compare a sum's variance with its squared steps: a sixth of them for a random walk."""
    return bool(np.cumsum(steps).var() > least * (steps @ steps))


def _hours(way: Passages, cuts: Floats, used: np.ndarray) -> tuple[Floats, float]:
    """The mean time since the night on each day that is `used`, and its spread within days."""
    day = np.searchsorted(cuts, way.times)
    hour = way.times - cuts[day - 1]
    count, first, second = (
        np.bincount(day, way.counts * hour**power, len(cuts))[1 : len(cuts)][used]
        for power in range(3)
    )
    return first / count, abs(np.sum(second - first**2 / count) / count.sum()) ** 0.5
