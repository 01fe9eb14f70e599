"""A gate's record made ready for Fourier analysis, and what its head-count says by itself."""

from dataclasses import dataclass

import numpy as np

from queuelib.papers.arguments import Floats

# Bin edges are shifted by an irrational fraction so that no rounded time lies on one.
EDGE_SHIFT = (3 - 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Record:
    """Sorted entries and exits in a window ``[0, span]`` that both were watched through.

    ``inside[k]`` is the head-count, less its minimum, from ``changes[k]`` on. ``tick`` is the
    rounding of the times, or 0. The record is ``complete`` if every entry can have its exit in it,
    and ``cropped`` if instead the window is taken to open and close on people inside.
    """

    arrivals: Floats
    departures: Floats
    changes: Floats
    inside: Floats
    complete: bool
    cropped: bool
    tick: float

    @property
    def span(self) -> float:
        return float(self.changes[-1])

    @property
    def size(self) -> float:
        return (len(self.arrivals) + len(self.departures)) / 2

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
            np.bincount((times / step + EDGE_SHIFT).astype(np.intp), np.ones(len(times)), bins)
            for times in (self.arrivals, self.departures)
        )
        return np.asarray(entries, float), np.asarray(exits, float)

    def little(self, remaining: float) -> tuple[float, float]:
        """The mean stay by Little's law, ``area under the head-count / n``, and its variance.

        The head-count is known but for the j people inside at its minimum. Each has about
        `remaining` time left, yet none left in the time t spent there, so j is geometric with
        ratio ``exp(-t / remaining)``. A minimum that is not met both early and late may come from
        lost records, and says nothing.
        """
        lasts = np.diff(self.changes)
        visible = float(self.inside[:-1] @ lasts) / self.size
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


def prepare(arrivals: Floats, departures: Floats) -> Record:
    """Keep the stretch that two sorted logs share, and shorten long spells with nobody inside."""
    complete = len(arrivals) == len(departures) and bool(np.all(arrivals <= departures))
    start, end = max(arrivals[0], departures[0]), min(arrivals[-1], departures[-1])
    shared = [times[(start <= times) & (times <= end)] for times in (arrivals, departures)]
    # One crowd that comes and then goes shares little or nothing, and is kept whole.
    overlap = start < end and 2 * min(map(len, shared)) >= min(len(arrivals), len(departures))
    cropped = bool(overlap) and not complete
    if cropped:
        arrivals, departures = shared
    origin = min(arrivals[0], departures[0])
    arrivals, departures = arrivals - origin, departures - origin
    changes, inside = _head_count(arrivals, departures)
    tick = _tick(np.diff(changes))

    # Cutting by the entries' gaps alone keeps the entries independent of the stays.
    latest = np.maximum(np.searchsorted(arrivals, departures, side="right") - 1, 0)
    enough = 2 * (departures - arrivals[latest]).max() + tick
    cuts = np.maximum(np.diff(arrivals) - enough, 0)
    before_next = np.searchsorted(changes, arrivals[1:][cuts > 0]) - 1
    if enough > 0 and cuts.any() and not inside[before_next].any():
        shift = np.append(0, np.cumsum(cuts))
        arrivals, departures = arrivals - shift, departures - shift[latest]
        changes, inside = _head_count(arrivals, departures)
    return Record(arrivals, departures, changes, inside, complete, cropped, tick)


def _head_count(arrivals: Floats, departures: Floats) -> tuple[Floats, Floats]:
    times = np.concatenate([arrivals, departures])
    order = np.argsort(times, kind="stable")
    times, level = times[order], np.cumsum(np.where(order < len(arrivals), 1.0, -1.0))
    last_of_tie = np.append(np.diff(times) > 0, True)
    return times[last_of_tie], level[last_of_tie] - level[last_of_tie].min()


def _tick(gaps: Floats) -> float:
    gaps = gaps[gaps > 1e-6 * gaps.mean()]
    multiples = np.round(gaps / gaps.min())
    tick = float(gaps.sum() / multiples.sum())
    return tick if np.abs(gaps / tick - multiples).max() < 0.01 else 0.0
