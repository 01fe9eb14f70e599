"""From job openings, hires and separations to a queue: Fendick (2013), section 7."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, minimize
from scipy.signal import lfilter

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.papers.fendick_2013.dm import DMRun, r_squared, try_dm
from queuelib.papers.fendick_2013.net_input import orthogonalise
from queuelib.papers.fendick_2013.simulation import simulate_queue

_MOST_REFITS = 20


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
    def from_data(cls, data: Mapping[str, ArrayLike]) -> "JobQueue":
        """Build the queue from the columns ``openings`` and ``hires``."""
        hires = np.asarray(data["hires"], float)
        months_to_fill = np.asarray(data["openings"], float) / hires
        floor = lower_bound_line(months_to_fill)
        fillable = (months_to_fill - floor) * hires
        if np.count_nonzero(fillable) < 2:
            raise InputError("openings / hires is a straight line: give two different series")
        return cls(floor, fillable, exponential_trend(fillable))

    @property
    def stock(self) -> Floats:
        """``q = q' / trend`` (eq. 7.1). Multiplying by ``trend`` inverts it (eq. 7.3)."""
        return self.fillable / self.trend

    def in_jobs(self, censored: Floats) -> Floats:
        """Multiply each month's censored demand by the mean trend at its two ends (eq. 7.5)."""
        return censored * (self.trend + np.r_[self.trend[0], self.trend[:-1]]) / 2


def random_revision(
    months: int, size: float, lag_1: float, lag_12: float, *, rng: Generator
) -> Floats:
    """Draw a revision's logarithms, with this standard deviation and these autocorrelations.

    The law is the seasonal autoregression ``(1 - lag_1 B)(1 - lag_12 B^12) x = noise``.
    """
    warm_up = 120
    weights = np.convolve([1, -lag_1], [1, *[0] * 11, -lag_12])
    scale = size * np.sqrt((1 - lag_1**2) * (1 - lag_12**2))
    return lfilter([scale], weights, rng.standard_normal(warm_up + months))[warm_up:]


def relative_flows(flows: ArrayLike) -> Floats:
    """``z' = flow / trend - 1`` for each column (eq. 7.2)."""
    return np.column_stack([x / exponential_trend(x) - 1 for x in np.asarray(flows, float).T])


@dataclass(frozen=True, eq=False)
class JobFit:
    """A run of the DM algorithm on a `JobQueue`, read in numbers of jobs."""

    queue: JobQueue
    run: DMRun

    @property
    def predicted(self) -> Floats:
        """The fillable openings predicted a month before (eq. 7.3)."""
        return np.asarray(self.run.predicted) * self.queue.trend

    @property
    def lost_hires(self) -> Floats:
        """Each month's censored demand (eq. 7.5)."""
        return self.queue.in_jobs(self.run.censored)

    @property
    def estimates(self) -> Floats:
        """Rho, theta, tau and R^2 (eq. 7.6): a row of Tables 10-12."""
        explained = r_squared(self.queue.fillable, self.predicted, self.run.model.memory)
        return np.array([*self.run.model.params, explained])


def fit_jobs(
    queue: JobQueue,
    flows: Floats | None,
    memory: int,
    *,
    steps: int,
    omega: float = 1.0,
    rng: Generator,
) -> JobFit:
    """Fit the queue alone (K = 1), or with the `relative_flows` of all months but the last.

    A fit that breaks down is all NaN.
    """
    run = try_dm(queue.stock, flows, memory=memory, omega=omega, steps=steps, predict=True, rng=rng)
    return JobFit(queue, run)


def fit_and_simulate(
    queue: JobQueue, flows: Floats, memory: int, *, steps: int, omega: float, rng: Generator
) -> tuple[JobFit, Floats, int]:
    """Return a fit, ten series of fillable openings simulated from it, and the fits set aside.

    This is the experiment of Table 12. The series have the real flows, and start from the first
    M changes observed. A fit is set aside, and made again, if its run did not settle or if its
    averaged components give a negative variance, as they can where inequality 4.7 fails.
    """
    stock, covariates = queue.stock, orthogonalise(flows, memory)
    for set_aside in range(_MOST_REFITS):
        try:
            fit = fit_jobs(queue, flows, memory, steps=steps, omega=omega, rng=rng)
            paths = [
                simulate_queue(
                    fit.run.model,
                    len(flows),
                    start=stock[memory],
                    omega=omega,
                    history=np.diff(stock[: memory + 1]),
                    covariates=covariates,
                    rng=rng,
                ).stock
                for _ in range(10)
            ]
        except ValueError:
            continue
        if fit.run.settled:
            return fit, np.array(paths) * queue.trend, set_aside
    raise InputError(f"no fit with ω = {omega} is usable: change first_month or last_month")
