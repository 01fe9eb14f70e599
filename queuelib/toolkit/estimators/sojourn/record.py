"""A gate's record made ready for Fourier analysis, and what its head-count says by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.balance import Balance, balance_of
from queuelib.toolkit.estimators.sojourn.passages import Passages

# Bin edges are shifted by an irrational fraction so that no rounded time lies on one.
EDGE_SHIFT = (3 - 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Record:
    """Sorted entries and exits in a window ``[0, span]`` that both were watched through.

    ``inside[k]`` is the head-count, less its minimum, from ``changes[k]`` on. ``tick`` is the
    rounding of the times, or 0. The record is ``complete`` if every entry can have its exit in it,
    and ``cropped`` if instead the window is taken to open and close on people inside.
    """

    arrivals: Passages
    departures: Passages
    changes: Floats
    inside: Floats
    complete: bool
    cropped: bool
    tick: float
    balance: Balance

    @property
    def span(self) -> float:
        return float(self.changes[-1])

    @cached_property
    def size(self) -> float:
        return (self.arrivals.total + self.departures.total) / 2

    @property
    def empties(self) -> bool:
        """Whether the place is at times empty, as when the head-count long rests on its minimum."""
        rests = np.diff(self.changes) @ (self.inside[:-1] == 0) > self.span / 10
        return bool(self.complete or self.balance.little or (rests and not self.balance.missed))

    @property
    def longest_stay(self) -> float:
        """The longest stay that the record can show: if it is complete, the longest busy period."""
        if not self.complete:
            return self.span / 2 if self.cropped else self.span
        empty = np.flatnonzero(self.inside == 0)
        busy_from = self.changes[np.append(0, empty[:-1] + 1)]
        return float((self.changes[empty] - busy_from).max())

    def in_ticks(self, step: float) -> float:
        """`step` as a whole number of ticks, so that every bin holds as many possible times."""
        return max(np.floor(step / self.tick + 1e-6), 1) * self.tick if self.tick else step

    def counts(self, step: float) -> tuple[Floats, Floats]:
        """Entries and exits in consecutive bins of width `step`."""
        bins = int(self.span / step + EDGE_SHIFT) + 1
        entries, exits = (
            np.bincount((way.times / step + EDGE_SHIFT).astype(np.intp), way.counts, bins)
            for way in (self.arrivals, self.departures)
        )
        return np.asarray(entries, float), np.asarray(exits, float)

    @cached_property
    def plain(self) -> float:
        """The mean stay by Little's law, ``area under the head-count / n``."""
        if self.balance.little:
            return self.balance.little[0]
        return float(self.inside[:-1] @ np.diff(self.changes)) / self.size

    def little(self, remaining: float) -> tuple[float, float]:
        """`plain` with an allowance for those who are never seen inside, and its variance.

        The head-count is known but for the j people inside at its minimum. Each has about
        `remaining` time left, yet none left in the time t spent there, so j is geometric with
        ratio ``exp(-t / remaining)``. A minimum that is not met both early and late may come from
        lost records, and says nothing.
        """
        lasts, visible = np.diff(self.changes), self.plain
        if self.complete:
            return visible, 0.0
        lowest = self.inside[:-1] == 0
        met = self.changes[:-1][lowest] / self.span
        if not (lowest.any() and met[0] < 0.4 and met[-1] > 0.6):
            return visible, np.inf
        hidden = 1 / np.expm1(min(lasts[lowest].sum() / remaining, 50))
        gap = self.span / self.size
        cut_short = (self.inside[0] + self.inside[-1] + 1) * (2 * remaining / self.size) ** 2
        return visible + hidden * gap, hidden * (1 + hidden) * gap**2 + cut_short


def prepare(arrivals: Passages, departures: Passages) -> Record:
    """Keep the stretch that two logs share, and shorten long spells with nobody inside."""
    complete, balance = arrivals.can_pair_with(departures), balance_of(arrivals, departures)
    start = max(arrivals.times[0], departures.times[0])
    end = min(arrivals.times[-1], departures.times[-1])
    shared = arrivals.between(start, end), departures.between(start, end)
    # One crowd that comes and then goes shares little or nothing, and is kept whole.
    most_shared = 2 * min(way.total for way in shared) >= min(arrivals.total, departures.total)
    cropped = bool(start < end) and most_shared and not complete
    if cropped:
        arrivals, departures = shared
    origin = min(arrivals.times[0], departures.times[0])
    arrivals, departures = arrivals.earlier_by(origin), departures.earlier_by(origin)
    changes, inside = _head_count(arrivals, departures)
    tick = _tick(np.diff(changes))

    # Cutting by the entries' gaps alone keeps the entries independent of the stays.
    latest = np.maximum(np.searchsorted(arrivals.times, departures.times, side="right") - 1, 0)
    enough = 2 * (departures.times - arrivals.times[latest]).max() + tick
    cuts = np.maximum(np.diff(arrivals.times) - enough, 0)
    before_next = np.searchsorted(changes, arrivals.times[1:][cuts > 0]) - 1
    if enough > 0 and cuts.any() and not inside[before_next].any():
        shift = np.append(0, np.cumsum(cuts))
        arrivals, departures = arrivals.earlier_by(shift), departures.earlier_by(shift[latest])
        changes, inside = _head_count(arrivals, departures)
    return Record(arrivals, departures, changes, inside, complete, cropped, tick, balance)


def _head_count(arrivals: Passages, departures: Passages) -> tuple[Floats, Floats]:
    times = np.concatenate([arrivals.times, departures.times])
    order = np.argsort(times, kind="stable")
    steps = np.concatenate([arrivals.counts, -departures.counts])
    times, level = times[order], np.cumsum(steps[order])
    last_of_tie = np.append(np.diff(times) > 0, True)
    return times[last_of_tie], level[last_of_tie] - level[last_of_tie].min()


def _tick(gaps: Floats) -> float:
    gaps = gaps[gaps > 1e-6 * gaps.mean()]
    multiples = np.round(gaps / gaps.min())
    tick = float(gaps.sum() / multiples.sum())
    return tick if np.abs(gaps / tick - multiples).max() < 0.01 else 0.0
