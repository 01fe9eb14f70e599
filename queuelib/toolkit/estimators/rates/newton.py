"""Maximise a likelihood in two log-linear rates, whatever the covariates' scales."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from queuelib.arguments import Floats
from queuelib.papers.compiled import kernel

MAX_STEPS = 200
LARGEST_LOG = 200.0  # of a rate, which keeps it clear of overflow and of zero
_TOLERANCE = 1e-8  # squared distance to the maximum, in standard errors
_ROUNDING = 1e-4  # a fall in the log-likelihood this small may be rounding, with large counts
_FLAT = 1e-3  # information below this is a standard error above 30 in the log of a rate


@kernel
def _log_rates(matrix: Floats, split: int, coefficients: Floats, most: float) -> Floats:
    """Return ``-x'alpha`` and ``-z'beta`` (eq. 15 and 16) in two rows, kept within `most` of 0."""
    logs = np.zeros((2, len(matrix)))
    for t in range(len(matrix)):
        for j in range(len(coefficients)):
            logs[int(j >= split), t] -= matrix[t, j] * coefficients[j]
    return np.clip(logs, -most, most, logs)


class Design(NamedTuple):
    """Both rates' regressors side by side, each block led by its constant and made orthonormal.

    Coefficients of the original covariates are ``restore @`` coefficients of these.
    """

    matrix: Floats
    split: int
    restore: Floats

    @property
    def blocks(self) -> tuple[slice, slice]:
        """The columns that drive arrivals, and those that drive exits."""
        return slice(self.split), slice(self.split, None)

    def rates(self, coefficients: Floats) -> Floats:
        """Return each period's arrival rate and, in a second row, its service rate."""
        logs = _log_rates(self.matrix, self.split, coefficients, LARGEST_LOG)
        return np.exp(logs, out=logs)

    def constant_rates(self, arrival: float, service: float) -> Floats:
        """Return the coefficients that give these two rates in every period."""
        coefficients = np.zeros(len(self.restore))
        coefficients[[0, self.split]] = -np.log([arrival, service])
        return coefficients


def make_design(arrival_covariates: Floats, service_covariates: Floats) -> Design:
    """Build the design from two arrays with a row a period and no constant."""
    periods, split = len(arrival_covariates), arrival_covariates.shape[1] + 1
    width = split + service_covariates.shape[1] + 1
    matrix, restore = np.ones((periods, width)), np.eye(width)
    for constant, covariates in ((0, arrival_covariates), (split, service_covariates)):
        if covariates.size:
            slopes = slice(constant + 1, constant + 1 + covariates.shape[1])
            centre = covariates.mean(axis=0)
            centred = covariates - centre
            whiten = np.linalg.inv(np.linalg.qr(centred, mode="r")) * periods**0.5
            matrix[:, slopes] = centred @ whiten
            restore[slopes, slopes], restore[constant, slopes] = whiten, -centre @ whiten
    return Design(matrix, split, restore)


class Point(NamedTuple):
    """The log-likelihood at some coefficients, its gradient, and minus its Hessian."""

    llf: float
    gradient: Floats
    information: Floats


class Optimum(NamedTuple):
    """Where the search ended, in the design's coordinates.

    `information` holds each estimate of the information matrix by name, the preferred one first.
    The columns of `identified` and `flat` are the directions that the data do and do not determine.
    """

    design: Design
    coefficients: Floats
    llf: float
    stationary: bool
    identified: Floats
    flat: Floats
    information: dict[str, Floats]

    @property
    def params(self) -> Floats:
        """The coefficients of the original covariates: alpha, then beta."""
        return self.design.restore @ self.coefficients

    def root(self, kind: str | None = None) -> Floats:
        """Return a square root of the coefficients' covariance within the identified directions."""
        information = self.information[kind or next(iter(self.information))]
        sizes, axes = np.linalg.eigh(self.identified.T @ information @ self.identified)
        directions = self.identified @ axes
        # Rounding decides the eigenvectors' signs. The symmetric root does not depend on them.
        return directions / np.sqrt(np.maximum(sizes, 1e-300)) @ directions.T

    def errors(self, rows: Floats, columns: slice = slice(None), kind: str | None = None) -> Floats:
        """Return the standard error of ``rows @ coefficients[columns]``: inf if undetermined."""
        size = np.linalg.norm(rows, axis=1)
        loose = np.linalg.norm(rows @ self.flat[columns], axis=1) > 1e-3 * size
        return np.where(loose, np.inf, np.linalg.norm(rows @ self.root(kind)[columns], axis=1))


def maximise(evaluate: Callable[[Floats], Point], start: Floats, design: Design) -> Optimum:
    """Climb by Newton steps, turned uphill where the surface is convex and halved if too long."""
    coefficients, point = start, evaluate(start)
    for taken in range(MAX_STEPS + 1):
        curvature, axes = np.linalg.eigh(point.information)
        slope = point.gradient @ axes
        lengths = slope / (np.abs(curvature) + 1e-15 * abs(curvature[-1]) + 1e-12)
        stationary = bool(slope @ lengths < _TOLERANCE)
        if stationary or taken == MAX_STEPS:
            break
        step = axes @ np.minimum(np.maximum(lengths, -2.0), 2.0)
        # Short steps at first: a leap can strand the search where a rate is 0 or infinite.
        longest = np.abs(_log_rates(design.matrix, design.split, step, np.inf)).max()
        step /= max(1.0, longest / (2 + taken))
        for _ in range(40):
            trial = evaluate(coefficients + step)
            if trial.llf > point.llf - _ROUNDING:
                break
            step /= 2
        else:
            break
        coefficients, point = coefficients + step, trial
    identified = curvature > max(_FLAT, 1e-14 * curvature[-1])
    if stationary:
        coefficients = coefficients + axes[:, identified] @ lengths[identified]
    information = {"hessian": point.information}
    directions = axes[:, identified], axes[:, ~identified]
    return Optimum(design, coefficients, point.llf, stationary, *directions, information)
