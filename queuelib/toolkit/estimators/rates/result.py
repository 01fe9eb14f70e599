"""The result of either fit: estimates, intervals, checks and forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.covariates import Covariates, rows_for
from queuelib.toolkit.estimators.inputs import Seed, as_alpha, as_rng, as_shares, as_steps
from queuelib.toolkit.estimators.rates import checks
from queuelib.toolkit.estimators.rates.by_period import ARRIVALS, STAYS, FitByPeriod
from queuelib.toolkit.estimators.rates.newton import LARGEST_LOG, Optimum
from queuelib.toolkit.estimators.rates.stays import Stays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS = 4000
_MOST_ARRIVALS = 1e12  # in one period of a forecast
_DOUBT = 1.645  # the score from which stays are not taken as exponential: a 10% test
_UNDER_THE_MODEL = {"dispersion": 1.0, "autocorrelation": 0.0, "stay_regularity": 1.0}


@dataclass(frozen=True, repr=False, eq=False)
class RatesFit(FitByPeriod):
    """Fitted rates ``lambda_t = exp(-x_t'alpha)`` and ``mu_t = exp(-z_t'beta)``, per period.

    A positive coefficient lengthens the time between arrivals, or the stay. `intervals` gives the
    rates and the mean stay. From counts, the fit is `trusted` only if every test of `check_fit`
    passes. From spells it needs none of them, only that few stays are cut short or missing.

    Attributes
    ----------
    nobs
        The number of transitions between observed counts, or of spells.
    period
        The length of a period: a number, or a pandas offset.
    """

    _estimate: Optimum
    _covariates: tuple[Covariates, Covariates]
    _stays: Stays | None = None

    @property
    def llf(self) -> float:
        """The maximised log-likelihood, with time measured in periods."""
        return float(self._estimate.llf)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self._names) - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(len(self._names) * np.log(self.nobs) - 2 * self.llf)

    @property
    def converged(self) -> bool:
        """Whether the search reached a maximum that determines every rate (0 counts as one)."""
        return self._estimate.stationary and all(zero for _, _, zero in self._undetermined)

    @property
    def params(self) -> pd.Series:
        """Alpha and then beta, each with its constant first."""
        return pd.Series(self._estimate.params, self._names, name="estimate")

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Two estimates: `hessian` and `bhhh` for counts, `expected` and `hessian` for spells."""
        estimate = self._estimate
        rows = estimate.design.restore
        errors = {kind: estimate.errors(rows, kind=kind) for kind in estimate.information}
        return pd.DataFrame(errors, self._names)

    @property
    def bse(self) -> pd.Series:
        """Standard errors from the Hessian for counts, and from Prieger's eq. 14 for spells."""
        errors = self._estimate.errors(self._estimate.design.restore)
        return pd.Series(errors, self._names, name="standard_error")

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`: NaN for a coefficient with no finite estimate."""
        root = self._estimate.design.restore @ self._estimate.root()
        root[np.isinf(self.bse)] = np.nan
        return pd.DataFrame(root @ root.T, self._names, self._names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals for `params`, at the level 1 - `alpha`."""
        reach = _normal_quantile(alpha) * self.bse
        return pd.DataFrame({"lower": self.params - reach, "upper": self.params + reach})

    def intervals(self, alpha: float = 0.05, *, robust: bool = False) -> pd.DataFrame:
        """Return each period's two rates and its mean stay 1 / mu, in periods, with intervals.

        From spells, the stay's interval widens if the stays do not look exponential. From counts,
        the intervals are the model's, unless `robust` widens them to allow for bunched arrivals
        and miscounts that are too mild for the checks to see. The summary and the plot use those.
        """
        return self._by_period(*(self._rate_limits(side, alpha, robust) for side in (0, 1)))

    def quantiles(self, q: Any = (0.25, 0.5, 0.75, 0.9), alpha: float = 0.05) -> pd.DataFrame:
        """Return the stay, in periods, that each share `q` of spells do not exceed, with limits.

        This is Kaplan and Meier's estimate, which assumes no law and allows for open stays. It is
        infinite where too many are still open to tell.
        """
        if self._stays is None:
            raise InputError("head-counts do not show the quantiles of the stay: fit spells")
        return self._stays.quantiles(as_shares(q), _normal_quantile(alpha))

    def check_fit(self) -> pd.DataFrame:
        """Test the assumptions: a row is `flagged` if its two-sided p-value is below 0.01.

        `dispersion` is the mean squared residual of the counts, `autocorrelation` the residuals'
        at lag one and, for spells, `stay_regularity` is above 1 if stays vary less than
        exponential ones.
        """
        rows = {
            name: (statistic, _UNDER_THE_MODEL[name], 2 * ndtr(-abs(score)))
            for name, (statistic, score) in self._tests.items()
        }
        table = pd.DataFrame(rows.values(), list(rows), ["statistic", "expected", "p_value"])
        return table.assign(flagged=table["p_value"] < checks.FLAG_BELOW)

    def forecast(
        self,
        steps: int,
        arrival_covariates: Any = None,
        service_covariates: Any = None,
        *,
        alpha: float = 0.05,
        rng: Seed = 0,
    ) -> pd.DataFrame:
        """Forecast the count at the end of each of the next `steps` periods.

        Give `steps` rows of whatever covariates the fit had. The `mean` is exact at the estimate.
        `lower` and `upper` come from simulated paths, each with its own draw of the coefficients.
        """
        steps, tail, generator = as_steps(steps), as_alpha(alpha) / 2, as_rng(rng)
        index = self._labels_ahead(steps)
        rows, lengths = self._rows_ahead(index, arrival_covariates, service_covariates)
        estimate, root = self._estimate, self._estimate.root()
        noise = root @ generator.standard_normal((root.shape[1], _PATHS))
        draws = estimate.coefficients[:, None] + np.c_[np.zeros(len(root)), noise]
        mean = self._last_known[1]
        paths = np.full(_PATHS, int(mean))
        table = np.empty((steps, 3))
        for ahead, (row, length) in enumerate(zip(rows, lengths, strict=True), steps - len(rows)):
            logs = [-row[block] @ draws[block] for block in estimate.design.blocks]
            arrival, service = np.exp(np.clip(logs, -LARGEST_LOG, LARGEST_LOG))
            stay = np.exp(-service * length)
            new = np.minimum(-arrival / service * np.expm1(-service * length), _MOST_ARRIVALS)
            if new[0] == _MOST_ARRIVALS:
                raise InputError(
                    f"the covariates for {index[max(ahead, 0)]} imply over {_MOST_ARRIVALS:.0e} "
                    "arrivals: give values on the scale of those that were fitted"
                )
            mean = mean * stay[0] + new[0]
            paths = generator.binomial(paths, stay[1:]) + generator.poisson(new[1:])
            if ahead >= 0:
                table[ahead] = mean, *np.quantile(paths, [tail, 1 - tail], method="inverted_cdf")
        return pd.DataFrame(table, index, ["mean", "lower", "upper"])

    def summary(self) -> Summary:
        """Return the coefficients, the typical rates and anything that the checks flag."""
        stay, lower, upper = self._typical_stay
        interval = "Its robust 95% interval" if self.trusted else "Its range in that model"
        facts = {
            "Transitions between counts" if self._stays is None else "Spells": self.nobs,
            "Mean arrivals a period": self._rates[0].mean(),
            "Mean stay in periods, at the median service rate": stay,
            interval: f"{readable(lower, 3)} to {readable(upper, 3)}",
            "Log-likelihood": self.llf,
            "Converged": self.converged,
        }
        title = f"Arrival and service rates from {'counts' if self._stays is None else 'spells'}"
        note = "Each rate is exp(-x'coefficients): a positive coefficient lowers it."
        return self._summarise(title, facts, note)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.rates.plot import plot_rates

        table = self.intervals(robust=True)
        rates = {"arrivals a period": table[ARRIVALS], "mean stay in periods": table[STAYS]}
        return plot_rates(self.fitted, rates, self.trusted, "number")

    @cached_property
    def _typical_stay(self) -> Floats:
        """The mean stay and its robust limits, in the period with the median service rate."""
        middle = len(self._index) // 2
        typical = np.argpartition(self._rates[1], middle)[[middle]]
        with np.errstate(divide="ignore"):
            return 1 / self._rate_limits(1, 0.05, True, typical)[[0, 2, 1], 0]

    @cached_property
    def _steps(self) -> checks.Steps:
        movable = self._estimate.identified[:, : None if self._stays is None else 0]
        return checks.steps_between(self._counts, self._estimate, movable)

    @cached_property
    def _tests(self) -> dict[str, tuple[float, float]]:
        """Each test's statistic and its standard normal score."""
        tests = checks.count_checks(self._steps) if len(self._steps.after) > 1 else {}
        if self._stays is not None:
            tests["stay_regularity"] = checks.stay_check(self._stays, self._rates[1])
        return tests

    @property
    def _names(self) -> list[str]:
        blocks = zip(("alpha", "beta"), self._covariates, strict=True)
        return [f"{greek}_{name}" for greek, given in blocks for name in ["const", *given.columns]]

    @property
    def _last_known(self) -> tuple[float, float]:
        """When the count was last known, in periods, and what it was."""
        if self._stays is None:
            return np.flatnonzero(~np.isnan(self._counts))[-1], self._steps.after[-1]
        closes = self._stays.window[1]
        return closes, float(np.sum(self._stays.ends > closes))

    def _moments(self) -> Floats:
        moments = np.full((2, len(self._index)), np.nan)
        rows = np.flatnonzero(~np.isnan(self._counts))[1:] - 1
        moments[:, rows] = self._steps.moments(self._steps.before)
        return moments

    def _rate_limits(self, side: int, alpha: float, robust: bool, periods: Any = ...) -> Floats:
        """Return three rows: the arrival (side 0) or service rate, and its two limits."""
        estimate, stays, reach = self._estimate, self._stays, _normal_quantile(alpha)
        block = estimate.design.blocks[side]
        rows = estimate.design.matrix[periods, block]
        errors = estimate.errors(rows, block)
        if stays is not None and side and abs(self._tests["stay_regularity"][1]) > _DOUBT:
            sandwich, bias = checks.for_any_stay(stays, estimate)
            errors = np.hypot(np.maximum(errors, np.linalg.norm(rows @ sandwich, axis=1)), bias)
        lower, upper = -reach * errors, reach * errors
        if stays is None and robust:
            step, root = checks.without_poisson_noise(self._steps, estimate.identified)
            centre, wider = -rows @ step[block], reach * np.linalg.norm(rows @ root[block], axis=1)
            lower, upper = np.minimum(lower, centre - wider), np.maximum(upper, centre + wider)
        with np.errstate(over="ignore"):
            return self._rates[side][periods] * np.exp([np.zeros_like(lower), lower, upper])

    @cached_property
    def _undetermined(self) -> list[tuple[str, pd.Index, bool]]:
        """For each rate that has them: the periods with no standard error, and if it is 0 there."""
        found, design = [], self._estimate.design
        sides = zip(("arrival", "service"), design.blocks, self._rates, strict=True)
        for name, block, rates in sides if self._estimate.flat.size else ():
            loose = np.isinf(self._estimate.errors(design.matrix[:, block], block))
            if loose.any():
                found.append((name, self._index[loose], rates[loose].max() < 1e-5))
        return found

    def _rows_ahead(self, index: pd.Index, *future: Any) -> tuple[Floats, Floats]:
        """Return the design, and the periods' lengths, from the last known count to the horizon."""
        blocks = [
            covariates.encode(rows_for(values, covariates.name, index), len(index))
            for covariates, values in zip(self._covariates, future, strict=True)
        ]
        design = self._estimate.design
        known = self._last_known[0]
        rows = np.vstack((design.matrix[int(known) :], np.hstack(blocks) @ design.restore))
        return rows, np.r_[1 - known % 1, np.ones(len(rows) - 1)]


def _normal_quantile(alpha: float) -> float:
    return float(-ndtri(as_alpha(alpha) / 2))
