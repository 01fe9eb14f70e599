"""What no count can check: the share of those present that a survey sees, and the mean stay."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from queuelib.arguments import Floats


@dataclass(frozen=True)
class Allowances:
    """The share seen, and the relative standard errors of that share and of the mean stay."""

    efficiency: float
    efficiency_error: float
    stay_error: float

    @property
    def variance(self) -> float:
        """The variance of the logarithm of efficiency times stay, which scales every rate."""
        return float(np.log1p(np.square([self.efficiency_error, self.stay_error])).sum())

    def widen(self, values: Floats, limits: Floats, alpha: float) -> Floats:
        """Add both errors to the `limits` that the counts leave, unless those reach across zero."""
        values, outwards = values[:, None], np.sign(values[:, None]) * [-1, 1]
        spread = stats.norm.isf(alpha / 2) * np.sqrt(self.variance)
        with np.errstate(all="ignore"):
            reach = np.hypot(np.log(limits / values), spread)
            # The given efficiency and stay are the means of lognormal laws, not their medians.
            wider = values * np.exp(outwards * reach + self.variance / 2)
        return np.where(np.isfinite(wider) & (spread > 0), wider, limits)

    def __str__(self) -> str:
        errors = {"the efficiency": self.efficiency_error, "the mean stay": self.stay_error}
        taken = [
            f"{name} as known to {100 * error:.3g}%" if error else f"{name} as exact"
            for name, error in errors.items()
        ]
        return (
            f"The limits allow for counting error, and take {', and '.join(taken)}. No count can "
            "check either: set efficiency_error and stay_error to your doubt (0.2 is 20%)."
        )
