"""Score tests of the model's assumptions. Each returns a statistic and a standard normal score."""

from collections.abc import Callable

import numpy as np

from queuelib.inputs import Floats

Cumulants = tuple[Floats, ...]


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
    residual, skew = (after - mean) / spread, third / spread**3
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


def stay_check(hazard: Floats, ended: Floats) -> tuple[float, float]:
    """Test that the chance of leaving does not depend on the time already spent.

    `hazard` is each spell's fitted integral of mu. The statistic is the mean age (on that clock)
    of those who leave over the mean age of those present: 1 for exponential stays, 2 for stays
    of one fixed length, and below 1 if stays vary more than exponential ones.
    """
    age = np.sum(hazard**2) / (2 * hazard.sum())
    age_at_exit = hazard @ ended / ended.sum()
    variance = np.sum((hazard - age) ** 3 + age**3) / 3
    return age_at_exit / age, ended.sum() * (age_at_exit - age) / np.sqrt(variance)
