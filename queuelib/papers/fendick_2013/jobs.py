"""From job openings, hires and separations to a queue: Fendick (2013), section 7."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, minimize

from queuelib.papers.arguments import Floats


def lower_bound_line(values: Floats) -> Floats:
    """Minimise ``sum (values_n - line_n)^2`` over the lines that stay at or below ``values``."""
    design = np.vander(np.linspace(-1, 1, len(values)), 2)
    scaled = values / values.max()
    best = minimize(
        lambda line: np.mean((design @ line - scaled) ** 2),
        x0=[0, scaled.min()],
        jac=lambda line: 2 * (design @ line - scaled) @ design / len(values),
        constraints=LinearConstraint(design, ub=scaled),
        method="SLSQP",
        tol=1e-14,
    )
    line = design @ best.x * values.max()
    return np.where(values - line < 1e-7 * values.max(), values, line)  # touch exactly


def exponential_trend(values: Floats) -> Floats:
    """Fit ``exp(alpha + beta n)`` by least squares on the logs, leaving zeros out (eq. 7.1)."""
    n, positive = np.arange(len(values)), values > 0
    return np.exp(np.polyval(np.polyfit(n[positive], np.log(values[positive]), 1), n))


@dataclass(frozen=True, eq=False)
class JobQueue:
    """The monthly series that the DM algorithm needs, and the way back to numbers of jobs.

    Attributes
    ----------
    floor
        The least time to fill an opening, in months: the line under openings / hires.
    fillable
        ``q' = openings - floor * hires``.
    trend
        The exponential trend of ``fillable``.
    """

    floor: Floats
    fillable: Floats
    trend: Floats

    @classmethod
    def from_data(cls, data: pd.DataFrame) -> "JobQueue":
        """Build the queue from the columns ``openings`` and ``hires``."""
        hires = data["hires"].to_numpy(float)
        months_to_fill = data["openings"].to_numpy(float) / hires
        floor = lower_bound_line(months_to_fill)
        fillable = (months_to_fill - floor) * hires
        if np.count_nonzero(fillable) < 2:
            raise ValueError("openings / hires is a straight line: give two different series")
        return cls(floor, fillable, exponential_trend(fillable))

    @property
    def stock(self) -> Floats:
        """``q = q' / trend`` (eq. 7.1). Multiplying by ``trend`` inverts it (eq. 7.3)."""
        return self.fillable / self.trend

    def in_jobs(self, censored: Floats) -> Floats:
        """Multiply each month's censored demand by the mean trend at its two ends (eq. 7.5)."""
        return censored * (self.trend + np.r_[self.trend[0], self.trend[:-1]]) / 2


def relative_flows(flows: pd.DataFrame) -> Floats:
    """``z' = flow / trend - 1`` for each column (eq. 7.2)."""
    return np.column_stack([x / exponential_trend(x) - 1 for x in flows.to_numpy(float).T])
