"""The result of a fit to a census and its admissions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from queuelib.arguments import Floats
from queuelib.summary import Summary
from queuelib.toolkit.estimators.covariates import rows_for
from queuelib.toolkit.estimators.grid import Grid
from queuelib.toolkit.estimators.inputs import as_alpha, as_numbers, as_shares, as_steps
from queuelib.toolkit.estimators.rates.by_period import FitByPeriod
from queuelib.toolkit.estimators.rates.convolution import VARIATIONS, Gamma, Record
from queuelib.toolkit.estimators.rates.projection import project

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = ["mean_stay", "variation"]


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

    _record: Record
    _periods: Grid
    _stay: Gamma
    _log_covariance: Floats
    _degrees_of_freedom: int

    @property
    def converged(self) -> bool:
        """Whether some mean stay makes the expected census add up to the counted one."""
        return self._checks[0].ok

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

    @property
    def arrival_rate(self) -> pd.Series:
        """Each period's admissions, as given."""
        admissions = self._record.admissions
        return pd.Series(admissions, self._periods.labels, name="arrival_rate", copy=True)

    @property
    def service_rate(self) -> pd.Series:
        """One over the mean stay, in each period."""
        return pd.Series(1 / self._stay.mean, self._periods.labels, name="service_rate")

    @property
    def fitted(self) -> pd.DataFrame:
        """Each period's closing count, its mean given the admissions, and Pearson's residual."""
        observed, expected = self._record.counts[1:], self._record.expected(self._stay)
        residual = (observed - expected) / np.sqrt(expected + 1e-9)
        columns = {"observed": observed, "expected": expected, "residual": residual}
        return pd.DataFrame(columns, self._periods.labels)

    def intervals(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each period's two rates and the mean stay, in periods, with intervals.

        The arrival rate is the period's admissions, with the exact Poisson interval.
        """
        admissions, mean = self._record.admissions, self._stay.mean
        lower, upper = self.conf_int(alpha).to_numpy()[0]
        fewest, most = poisson_limits(admissions, alpha)
        arrivals = {"arrival_rate": admissions, "arrival_lower": fewest, "arrival_upper": most}
        with np.errstate(divide="ignore"):
            exits = {"service_rate": 1 / mean, "service_lower": 1 / upper}
            exits["service_upper"] = 1 / lower
        stays = {"mean_stay": mean, "stay_lower": lower, "stay_upper": upper}
        return pd.DataFrame(arrivals | exits | stays, self._periods.labels)

    def cdf(self, x: Any) -> Any:
        """Return the share of stays that last at most `x` periods."""
        as_numbers(np.ravel(x), "x", min_rows=0)
        return _share_left(self._stay, x)

    def ppf(self, q: Any) -> Any:
        """Return the stay, in periods, that a share `q` of stays do not exceed."""
        as_shares(q)
        return self._stay.scale * special.gammaincinv(self._stay.shape, q)

    def band(self, x: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return ``cdf`` between ``lower`` and ``upper``, over the gamma laws that the data allow.

        The index is `x`, by default 201 stays that span the law.
        """
        spanning = np.linspace(0, max(self.ppf(0.99), 2 * self._stay.mean), 201)
        stays = spanning if x is None else as_numbers(np.ravel(x), "x")
        sizes, axes = np.linalg.eigh(self._log_covariance)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        circle = self._reach(alpha) * np.array([np.cos(angles), np.sin(angles)])
        moves = np.clip(axes * np.sqrt(sizes.clip(0)) @ circle, -20, 20)
        means, variations = np.array(self._stay)[:, None] * np.exp(moves)
        laws = [self._stay, *map(Gamma, means, variations.clip(*VARIATIONS))]
        shares = np.array([_share_left(law, stays) for law in laws])
        columns = {"cdf": shares[0], "lower": shares.min(axis=0), "upper": shares.max(axis=0)}
        return pd.DataFrame(columns, pd.Index(stays, name="stay"))

    def forecast(self, steps: int, admissions: Any = None, *, alpha: float = 0.05) -> pd.DataFrame:
        """Forecast the count at the end of each of the next `steps` periods.

        `admissions` has a number for each of them, or one for all. The `mean` starts from the last
        count and follows the recent stay. `lower` and `upper` reflect the errors that the same
        forecast makes within the record, and take the admissions as certain.
        """
        steps, tail = as_steps(steps), as_alpha(alpha) / 2
        index = self._periods.ahead(steps)
        if admissions is None:
            raise ValueError(f"admissions are needed: give those of the next {steps} periods")
        given = [admissions] * steps if np.isscalar(admissions) else admissions
        future = as_numbers(rows_for(given, "admissions", index), "admissions", nonnegative=True)
        if len(future) != steps:
            raise ValueError(
                f"admissions has {len(future)} rows: give {steps}, one for each period ahead"
            )
        mean, variance = project(self._record, self._stay, future)
        reach = -special.ndtri(tail) * np.sqrt(variance)
        lower, upper = np.floor(np.maximum(mean - reach, 0)), np.ceil(mean + reach)
        return pd.DataFrame({"mean": mean, "lower": lower, "upper": upper}, index)

    def summary(self) -> Summary:
        """Return the mean stay and its variation, with anything that the checks flag."""
        facts = {
            "Periods": len(self._periods.labels),
            "Length of a period": getattr(self.period, "freqstr", self.period),
            "Counts explained": self.nobs,
            "Mean admissions a period": np.nanmean(self._record.admissions),
            "Median stay in periods, if stays are gamma": self.ppf(0.5),
        }
        table = pd.concat([self.params, self.bse, self.conf_int()], axis="columns")
        note = "The stay is in periods. Its variation is 1 if exponential, and 0 if fixed."
        return self._summary("The stay from a census and its admissions", facts, table, [note])

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.rates.plot import plot_admissions

        stay = pd.Series([self._stay.mean, *self.conf_int().iloc[0]], name="periods")
        return plot_admissions(self.fitted, self.band(), stay, self.trusted, "number")

    def _reach(self, alpha: float) -> float:
        return float(-special.stdtrit(self._degrees_of_freedom, as_alpha(alpha) / 2))


def poisson_limits(events: Any, alpha: float = 0.05) -> tuple[Floats, Floats]:
    """Return the exact interval for the mean of a Poisson count."""
    lower = np.where(events == 0, 0, special.gammaincinv(events, alpha / 2))
    return lower, special.gammainccinv(events + 1, alpha / 2)


def _share_left(stay: Gamma, x: Any) -> Any:
    return special.gammainc(stay.shape, np.maximum(x, 0) / stay.scale)
