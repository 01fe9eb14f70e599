"""A law of stays with a piecewise-linear distribution function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from queuelib.arguments import Floats


class Histogram(NamedTuple):
    """``mass[k]`` lies evenly between ``edges[k]`` and ``edges[k + 1]``, which may be equal."""

    edges: Floats
    mass: Floats

    @classmethod
    def of_steps(cls, jumps: Floats, levels: Floats, end: float) -> "Histogram":
        """The law that rises to each of `levels` at its jump, and is known up to `end`."""
        return cls(np.append(np.repeat(jumps, 2), end), np.diff(np.repeat(levels, 2), prepend=0))

    @property
    def centres(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def levels(self) -> Floats:
        return np.minimum(np.append(0, np.cumsum(self.mass)), 1)

    @property
    def mean(self) -> float:
        """The mean, with any mass that is lacking put at the last edge."""
        return float(np.diff(self.edges) @ (1 - self.levels[1:] + self.mass / 2) + self.edges[0])

    @property
    def variance(self) -> float:
        return float(self.mass @ ((self.centres - self.mean) ** 2 + np.diff(self.edges) ** 2 / 12))

    @property
    def blur(self) -> Floats:
        """At each edge, the error of spreading mass evenly where the density is steep."""
        widths = np.diff(self.edges)
        rises = np.abs(np.diff(self.mass / widths, prepend=self.mass[0] / widths[0], append=0))
        cells = np.pad(np.minimum(self.mass, np.maximum(rises[1:], rises[:-1]) * widths), 1)
        return np.maximum(cells[1:], cells[:-1]) / 2

    def cdf(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, float), self.edges, self.levels)

    def ppf(self, q: ArrayLike) -> Floats:
        # Reversed, so that a level held over a stretch gives that stretch's start.
        return np.interp(-np.asarray(q, float), -self.levels[::-1], self.edges[::-1])

    def sharpened_at_zero(self) -> "Histogram":
        """Split the first cell along ``G = c x^k``, if the next two show that k is below 0.7.

        A density that is infinite at 0 is far from even within that cell, however narrow it is.
        """
        (near, far), (first, three) = self.edges[[1, 3]], self.levels[[1, 3]]
        if first < 0.01 or three > first * (far / near) ** 0.7:
            return self
        power = max(np.log(three / first) / np.log(far / near), 0.05)
        shares = np.linspace(0, 1, 17)
        edges = np.append(near * shares ** (1 / power), self.edges[2:])
        return Histogram(edges, np.append(first * np.diff(shares), self.mass[1:]))
