"""The law of one head-count given the one before: binomial survivors plus Poisson newcomers."""

import math

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel

_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(256)])
_NEGLIGIBLE = 1e-17  # of the largest term


@kernel
def _log_factorial(n: float) -> float:
    return _LOG_FACTORIALS[int(n)] if n < len(_LOG_FACTORIALS) else math.lgamma(n + 1)


@kernel
def transition(
    before: float, after: float, hazard: float, newcomers: float
) -> tuple[float, float, float]:
    """Return ``log P(after | before)``, and the mean and variance of the survivors given both.

    Prieger's eq. 38 is the sum over s survivors of ``Binomial(s; before, exp(-hazard))`` times
    ``Poisson(after - s; newcomers)``. Only its largest term is worked out, in logs. The others
    follow by their ratios, outwards until they vanish: about sqrt(count) steps, and no overflow.

    For one period of the paper's model, ``hazard`` is mu and ``newcomers`` is
    ``lambda (1 - exp(-mu)) / mu``. `counts.log_terms` has the same terms as printed.
    """
    log_gone, log_new = math.log(-math.expm1(-hazard)), math.log(newcomers)
    against = math.exp(min(max(hazard + log_gone + log_new, -300.0), 300.0))
    # term(s + 1) / term(s) = (before - s) (after - s) / (against (s + 1)), which falls through 1.
    spread = math.sqrt((before - after) ** 2 + against * (2 * (before + after + 2) + against))
    crossing = 2 * (before * after - against) / (before + after + against + spread)
    top = min(max(np.ceil(crossing), 0.0), before, after)
    total, first, second = 1.0, 0.0, 0.0
    for way in (1.0, -1.0):
        term, s = 1.0, top
        while term > _NEGLIGIBLE:
            if way > 0:
                term *= (before - s) * (after - s) / (against * (s + 1))
            else:
                term *= against * s / ((before - s + 1) * (after - s + 1))
            s += way
            total += term
            first += term * (s - top)
            second += term * (s - top) ** 2
    choose = _log_factorial(before) - _log_factorial(top) - _log_factorial(before - top)
    binomial = choose - top * hazard + (before - top) * log_gone
    poisson = (after - top) * log_new - newcomers - _log_factorial(after - top)
    shift = first / total
    return binomial + poisson + math.log(total), top + shift, second / total - shift**2


@kernel
def transitions(counts: Floats, hazard: Floats, newcomers: Floats) -> Floats:
    """Return a row of `transition` for each step of `counts`.

    Steady rates bring the same few steps again and again, so each is looked up among those before.
    """
    rows, earlier = np.empty((len(hazard), 3)), np.zeros((32, 32), np.intp)
    for i in range(len(hazard)):
        slot = int(counts[i]) % 32, int(counts[i + 1]) % 32
        step, j = (counts[i], counts[i + 1], hazard[i], newcomers[i]), earlier[slot]
        if j < i and step == (counts[j], counts[j + 1], hazard[j], newcomers[j]):
            rows[i, 0], rows[i, 1], rows[i, 2] = rows[j, 0], rows[j, 1], rows[j, 2]
        else:
            rows[i, 0], rows[i, 1], rows[i, 2] = transition(*step)
        earlier[slot] = i
    return rows
