"""The result of a fit to a census and its admissions."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.summary import Summary
from queuelib.toolkit.estimators.covariates import rows_for
from queuelib.toolkit.estimators.inputs import (
    AssumptionWarning,
    as_alpha,
    as_numbers,
    as_shares,
    as_steps,
)
from queuelib.toolkit.estimators.rates.by_period import FitByPeriod
from queuelib.toolkit.estimators.rates.convolution import (
    VARIATIONS,
    WIDEST_SEARCH,
    Equations,
    Gamma,
)
from queuelib.toolkit.estimators.rates.projection import project

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = ["mean_stay", "variation"]
NO_QUANTILES = "the census does not bear out a median: that needs each stay's start and end"
MOST_VARIED, WIDEST_MEDIAN = 1.25, 3.0  # a median's greatest variation, and ratio of its limits
OTHER_LAWS = np.array([0, -0.25, 0.1])  # what they may add to its log, for each unit of variation


@dataclass(frozen=True, repr=False, eq=False)
class AdmissionsFit(FitByPeriod):
    """The stay, in periods, that turns the admissions into the census.

    The mean holds for any law of the stay, and is the average over everyone admitted if the stay
    drifts. `cdf`, `ppf` and `band` take the law to be gamma.

    Attributes
    ----------
    nobs
        The number of counts that the admissions were used to explain.
    period
        The length of a period: a number, or a pandas offset.
    """

    _equations: Equations
    _stay: Gamma
    _log_covariance: Floats
    _degrees_of_freedom: int
    _doubt: float  # in the log of the total admitted, if some days of the week never have any

    @property
    def converged(self) -> bool:
        """Whether some mean stay makes the expected census add up to the counted one."""
        distance = abs(np.log(self._stay.mean / self._equations.rough_stay))
        return bool(distance < 0.999 * WIDEST_SEARCH)

    @property
    def params(self) -> pd.Series:
        """The `mean_stay`, and the stays' `variation`: standard deviation over mean."""
        return pd.Series(self._stay, NAMES, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors that allow for serial correlation."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), NAMES, name="standard_error")

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`."""
        return pd.DataFrame(self._log_covariance * np.outer(self._stay, self._stay), NAMES, NAMES)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals for `params` at the level 1 - `alpha`: Student's, on a log scale."""
        with np.errstate(over="ignore"):
            factor = np.exp(self._reach(alpha) * np.sqrt(np.diag(self._log_covariance)))
        return pd.DataFrame({"lower": self.params / factor, "upper": self.params * factor})

    def intervals(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each period's two rates and the mean stay, in periods, with intervals.

        The arrival rate is the period's admissions, with the exact Poisson interval.
        """
        with np.errstate(divide="ignore"):
            service = 1 / np.r_[self._stay.mean, self.conf_int(alpha).to_numpy()[0, ::-1]]
        admitted = poisson_limits(self._rates[0], alpha)
        return self._by_period(admitted, np.outer(service, np.ones(len(self._index))))

    def cdf(self, x: Any) -> Any:
        """Return the share of stays that last at most `x` periods."""
        as_numbers(np.ravel(x), "x", min_rows=0)
        return self._stay.cdf(x)

    def ppf(self, q: Any) -> Any:
        """Return the stay, in periods, that a share `q` of stays do not exceed."""
        as_shares(q)
        if self._median is None:
            warnings.warn(NO_QUANTILES, AssumptionWarning, stacklevel=2)
        return self._stay.ppf(q)

    def band(self, x: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return ``cdf`` between ``lower`` and ``upper``, over the gamma laws that the data allow.

        The index is `x`, by default 201 stays that span the law.
        """
        spanning = np.linspace(0, max(self._stay.ppf(0.99), 2 * self._stay.mean), 201)
        stays = spanning if x is None else as_numbers(np.ravel(x), "x")
        shares = np.array([law.cdf(stays) for law in self._laws(alpha)])
        columns = {"cdf": shares[0], "lower": shares.min(axis=0), "upper": shares.max(axis=0)}
        return pd.DataFrame(columns, pd.Index(stays, name="stay"))

    def forecast(self, steps: int, admissions: Any = None, *, alpha: float = 0.05) -> pd.DataFrame:
        """Forecast the count at the end of each of the next `steps` periods.

        `admissions` has a number for each of them, or one for all. The `mean` starts from the last
        count and follows the recent stay. `lower` and `upper` reflect the errors that the same
        forecast makes within the record, and take the admissions as certain.
        """
        steps, tail = as_steps(steps), as_alpha(alpha) / 2
        index = self._labels_ahead(steps)
        if admissions is None:
            raise InputError(f"admissions are needed: give those of the next {steps} periods")
        given = [admissions] * steps if np.isscalar(admissions) else admissions
        future = as_numbers(rows_for(given, "admissions", index), "admissions", nonnegative=True)
        if len(future) != steps:
            raise InputError(
                f"admissions has {len(future)} rows: give {steps}, one for each period ahead"
            )
        record = self._equations.record
        rhythm = self._rhythm(np.arange(-1, len(self._index) + steps))
        level = record._replace(counts=record.counts / rhythm[:-steps])
        mean, variance = project(level, self._stay, future)
        mean, reach = rhythm[-steps:] * [mean, -special.ndtri(tail) * np.sqrt(variance)]
        lower, upper = np.floor(np.maximum(mean - reach, 0)), np.ceil(mean + reach)
        return pd.DataFrame({"mean": mean, "lower": lower, "upper": upper}, index)

    def summary(self) -> Summary:
        """Return the mean stay and its variation, with anything that the checks flag."""
        facts = {"Counts explained": self.nobs, "Mean admissions a period": self._arrivals[0]}
        if self._median is not None:
            facts["Median stay in periods, if stays are gamma"] = self._median[0]
        note = "The stay is in periods. Its variation is 1 if exponential, and 0 if fixed."
        return self._summarise("The stay from a census and its admissions", facts, note)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.rates.plot import plot_admissions

        stay = pd.Series([self._stay.mean, *self.conf_int().iloc[0]], name="periods")
        return plot_admissions(self.fitted, self.band(), stay, self._median is not None, "number")

    @property
    def _arrivals(self) -> Floats:
        """The mean admissions a period, and its 95% limits."""
        admissions = self._equations.record.admissions
        limits = poisson_limits(np.nansum(admissions)) / np.isfinite(admissions).sum()
        return limits * np.exp([0, -self._doubt, self._doubt])

    @property
    def _median(self) -> Floats | None:
        """The median stay and its 95% limits, if the census bears them out."""
        medians = [law.ppf(0.5) for law in self._laws(0.05)]
        limits = np.array([medians[0], min(medians), max(medians)])
        limits *= np.exp(self._stay.variation * OTHER_LAWS)
        # Counts cannot see within a period, nor through twice the variance of chance. And a
        # full house, which admits when someone leaves, looks like stays of which many end at once.
        seen = limits[1] >= 1 and self._equations.misfit(self._stay) <= 1
        sharp = self._stay.variation <= MOST_VARIED and limits[2] <= WIDEST_MEDIAN * limits[1]
        return limits if self.trusted and seen and sharp else None

    def _laws(self, alpha: float) -> list[Gamma]:
        """Return the fitted law, and then those around the edge of what the data allow."""
        sizes, axes = np.linalg.eigh(self._log_covariance)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        circle = self._reach(alpha) * np.array([np.cos(angles), np.sin(angles)])
        moves = np.clip(axes * np.sqrt(sizes.clip(0)) @ circle, -20, 20)
        means, variations = np.array(self._stay)[:, None] * np.exp(moves)
        return [self._stay, *map(Gamma, means, variations.clip(*VARIATIONS))]

    def _rhythm(self, periods: Any) -> Floats:
        return self._equations.rhythm(self._stay)[periods % self._equations.cycle]

    def _moments(self) -> tuple[Floats, Floats]:
        rhythm = self._rhythm(np.arange(len(self._index)))
        expected = self._equations.record.expected(self._stay) * rhythm
        return expected, expected

    def _reach(self, alpha: float) -> float:
        return float(-special.stdtrit(self._degrees_of_freedom, as_alpha(alpha) / 2))


def poisson_limits(events: Any, alpha: float = 0.05) -> Floats:
    """Return a Poisson count, and the exact limits of its mean."""
    lower = np.where(events == 0, 0, special.gammaincinv(events, alpha / 2))
    return np.array([events, lower, special.gammainccinv(events + 1, alpha / 2)])
