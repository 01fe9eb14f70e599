"""Score tests of the model's assumptions. Each returns a statistic and a standard normal score."""

from collections.abc import Callable

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel

Cumulants = tuple[Floats, ...]

FLAG_BELOW = 0.01


def count_checks(
    after: Floats,
    cumulants: Callable[[Floats], Cumulants],
    coefficients: Floats,
    adjustable: Floats,
) -> dict[str, tuple[float, float]]:
    """Test the one-step Pearson residuals r for ``E r^2 = 1`` and for no autocorrelation.

    A fit to counts soaks up much of any excess variance by shortening the stays, which would
    blind a plain chi-squared test. So each test is made orthogonal to the directions in which
    the fit was `adjustable` (Neyman's C(alpha)), using the exact first four cumulants.
    """
    mean, variance, third, fourth = cumulants(coefficients)
    variance = variance + 1e-9  # an empty system with no arrivals has none
    spread = np.sqrt(variance)
    residual, skew = (after - mean) / spread, third / (variance * spread)
    width = np.sqrt(np.maximum(2 + fourth / variance**2 - skew**2, 1e-6))
    surprises = np.concatenate((residual, (residual**2 - 1 - skew * residual) / width))

    def effect(direction: Floats) -> Floats:
        moved = cumulants(coefficients + 1e-6 * direction)
        shift = (moved[0] - mean) / spread
        return np.concatenate((shift, ((moved[1] + 1e-9) / variance - 1 - skew * shift) / width))

    weight = variance / (1 + variance)  # a nearly certain count has a wild residual
    previous = np.concatenate(([0.0], (weight * residual)[:-1]))
    none = np.zeros_like(mean)
    tested = np.column_stack((np.r_[none, weight * width], np.r_[weight * previous, none]))
    if adjustable.size:
        absorbed = np.column_stack([effect(direction) for direction in adjustable.T])
        tested -= absorbed @ np.linalg.lstsq(absorbed, tested)[0]
    scores = surprises @ tested / np.maximum(np.linalg.norm(tested, axis=0), 1e-9)
    dispersion = np.average(residual**2, weights=weight)
    correlation = previous @ (weight * residual) / (np.sum((weight * residual) ** 2) + 1e-300)
    return {
        "dispersion": (dispersion, scores[0]),
        "autocorrelation": (float(correlation), scores[1]),
    }


@kernel
def spent_hazard(
    starts: Floats, ends: Floats, window: tuple[float, float], rates: Floats
) -> Floats:
    """Integrate a rate that is constant in each period over each spell's time in the window."""
    clock, spent = np.cumsum(rates) - rates, np.empty(len(starts))
    for i in range(len(starts)):
        entered, left = max(starts[i], window[0]), min(ends[i], window[1])
        first, last = min(int(entered), len(rates) - 1), min(int(left), len(rates) - 1)
        spent[i] = clock[last] + rates[last] * (left - last)
        spent[i] -= clock[first] + rates[first] * (entered - first)
    return spent


def stay_check(
    starts: Floats, ends: Floats, window: tuple[float, float], service: Floats, rounded: bool
) -> tuple[float, float]:
    """Test that the chance of leaving does not depend on the time already spent.

    Time is measured by the fitted integral of mu. The statistic is the mean age of those who
    leave over the mean age of those present: 1 for exponential stays, 2 for stays of one fixed
    length, and below 1 if stays vary more than exponential ones.
    """
    hazard, ended = spent_hazard(starts, ends, window, service), ends <= window[1]
    squares = np.sum(hazard**2)
    if rounded:  # Sheppard's correction: each end's rounding adds 1/12
        rates = service[ends[ended].astype(np.intp).clip(0, len(service) - 1)]
        squares -= min(np.sum(rates**2) / 6, squares / 2)
    age, age_at_exit = squares / (2 * hazard.sum()), hazard[ended].mean()
    beyond = hazard - age
    variance = (beyond**2 @ beyond + len(beyond) * age**3) / 3
    return age_at_exit / age, ended.sum() * (age_at_exit - age) / np.sqrt(variance)
