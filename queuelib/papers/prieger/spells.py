"""The likelihood of complete spells (section 3; the paper's interarrival and service times, IST).

Waits between arrivals and stays are both spells, and eq. 12 is the sum of their likelihoods, so
each kind is fitted alone. `regressors` has a row a period, and period t is [t, t + 1), from t = 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from queuelib.arguments import Floats
from queuelib.papers.prieger.model import rate


class Pieces(NamedTuple):
    """Spells cut at the edges of the periods, with an entry a piece."""

    spell: NDArray[np.intp]
    period: NDArray[np.intp]
    duration: Floats  # s_i
    censored: NDArray[np.bool_]  # d_i
    time_left: Floats  # from the piece's start to the end of its period: a_i or b_i


def waits(arrivals: Floats) -> tuple[Floats, Floats]:
    """Return the starts and ends of the waits between sorted arrivals. The last is still open."""
    return np.r_[0, arrivals], np.r_[arrivals, np.inf]


def split_spells(starts: Floats, ends: Floats, periods: int) -> Pieces:
    """Cut spells at the edges of the periods (eq. 8). All but a spell's last piece are censored."""
    opens, closes = np.maximum(starts, 0), np.minimum(ends, periods)
    first_period = np.floor(opens).astype(np.intp)
    lengths = np.where(closes > opens, np.ceil(closes) - first_period, 0).astype(np.intp)
    spell = np.repeat(np.arange(len(starts)), lengths)
    place_in_spell = np.arange(len(spell)) - (np.cumsum(lengths) - lengths)[spell]
    period = first_period[spell] + place_in_spell
    begins, edge = np.maximum(opens[spell], period), period + 1.0
    duration = np.minimum(closes[spell], edge) - begins
    return Pieces(spell, period, duration, ends[spell] > edge, edge - begins)


def log_likelihood(coefficients: Floats, pieces: Pieces, regressors: Floats) -> float:
    """Return eq. 10, ``sum of (1 - d_i) log rate_i - s_i rate_i``."""
    rates = rate(regressors[pieces.period], coefficients)
    return np.sum(~pieces.censored * np.log(rates) - pieces.duration * rates)


def fit(pieces: Pieces, regressors: Floats) -> Floats:
    """Return the coefficients that maximise eq. 10, which is concave."""
    rows = regressors[pieces.period]

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        surprise = ~pieces.censored - pieces.duration * rate(rows, coefficients)
        return -log_likelihood(coefficients, pieces, regressors), surprise @ rows

    return optimize.minimize(loss, np.zeros(rows.shape[1]), jac=True, method="BFGS").x


def covariance(coefficients: Floats, pieces: Pieces, regressors: Floats) -> Floats:
    """Return one block of eq. 14, the inverse of ``sum of (1 - exp(-rate_i a_i)) X_i X_i'``."""
    rows = regressors[pieces.period]
    chance_to_end = -np.expm1(-rate(rows, coefficients) * pieces.time_left)
    return linalg.inv(rows.T * chance_to_end @ rows)
