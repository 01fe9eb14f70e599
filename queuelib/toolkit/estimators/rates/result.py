"""The result of either fit: estimates, intervals, checks and forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from queuelib.arguments import Floats
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.covariates import Covariates, rows_for
from queuelib.toolkit.estimators.inputs import Seed, as_alpha, as_rng, as_steps
from queuelib.toolkit.estimators.rates import allowance
from queuelib.toolkit.estimators.rates.by_period import FitByPeriod
from queuelib.toolkit.estimators.rates.checks import FLAG_BELOW, Cumulants, count_checks, stay_check
from queuelib.toolkit.estimators.rates.newton import Optimum, rate
from queuelib.toolkit.estimators.rates.pooling import cumulants, pool_periods
from queuelib.toolkit.estimators.times import labels_from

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
    passes. From spells it needs none of them, only that the window cuts few stays short.

    Attributes
    ----------
    nobs
        The number of transitions between observed counts, or of spells.
    period
        The length of a period: a number, or a pandas offset.
    """

    _estimate: Optimum
    _index: pd.Index
    _covariates: tuple[Covariates, Covariates]
    _counts: Floats  # at each edge, NaN where unknown
    _spells: tuple[Floats, Floats, tuple[float, float]] | None = None  # starts, ends, window
    _rounded: bool = False  # whether the spells were given in whole periods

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

    @property
    def arrival_rate(self) -> pd.Series:
        """The mean number of arrivals in each period."""
        return pd.Series(self._rates[0], self._index, name="arrival_rate", copy=True)

    @property
    def service_rate(self) -> pd.Series:
        """The rate at which each unit leaves, in each period."""
        return pd.Series(self._rates[1], self._index, name="service_rate", copy=True)

    @property
    def fitted(self) -> pd.DataFrame:
        """Each period's closing count, its mean given the count before, and Pearson's residual."""
        mean, variance, *_ = self._cumulants(self._estimate.coefficients)
        observed, expected, spread = self._counts[1:], *np.full((2, len(self._index)), np.nan)
        rows = self._seen[1:] - 1
        expected[rows], spread[rows] = mean, np.sqrt(variance + 1e-9)
        residual = (observed - expected) / spread
        columns = {"observed": observed, "expected": expected, "residual": residual}
        return pd.DataFrame(columns, self._index)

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
        reach = _normal_quantile(alpha)
        arrival, service = (self._rate_limits(side, reach, robust) for side in (0, 1))
        with np.errstate(divide="ignore"):
            stay = 1 / service[[0, 2, 1]]
        names = ["arrival_rate", "arrival_lower", "arrival_upper"]
        names += ["service_rate", "service_lower", "service_upper"]
        names += ["mean_stay", "stay_lower", "stay_upper"]
        return pd.DataFrame(np.vstack([arrival, service, stay]).T, self._index, names)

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
        return table.assign(flagged=table["p_value"] < FLAG_BELOW)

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
        paths, split = np.full(_PATHS, int(mean)), estimate.design.split
        table = np.empty((steps, 3))
        for ahead, (row, length) in enumerate(zip(rows, lengths, strict=True), steps - len(rows)):
            arrival, service = rate(row[:split], draws[:split]), rate(row[split:], draws[split:])
            stay = np.exp(-service * length)
            new = np.minimum(-arrival / service * np.expm1(-service * length), _MOST_ARRIVALS)
            if new[0] == _MOST_ARRIVALS:
                raise ValueError(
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
        rates = self.intervals(robust=True)
        typical = rates.iloc[np.argsort(self._rates[1])[len(rates) // 2]]
        limits = " to ".join(readable(typical[name], 3) for name in ("stay_lower", "stay_upper"))
        source = "counts" if self._spells is None else "spells"
        facts = {
            "Periods": len(self._index),
            "Length of a period": getattr(self.period, "freqstr", self.period),
            "Transitions between counts" if self._spells is None else "Spells": self.nobs,
            "Mean arrivals a period": rates["arrival_rate"].mean(),
            "Mean stay in periods, at the median service rate": typical["mean_stay"],
            "Its robust 95% interval" if self.trusted else "Its range in that model": limits,
            "Log-likelihood": self.llf,
            "Converged": self.converged,
        }
        table = pd.concat([self.params, self.bse, self.conf_int()], axis="columns")
        notes = ["Each rate is exp(-x'coefficients): a positive coefficient lowers it."]
        return self._summary(f"Arrival and service rates from {source}", facts, table, notes)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.rates.plot import plot_rates

        table = self.intervals(robust=True)
        rates = {"arrivals a period": table.iloc[:, :3], "mean stay in periods": table.iloc[:, 6:]}
        return plot_rates(self.fitted, rates, self.trusted, "number")

    @cached_property
    def _tests(self) -> dict[str, tuple[float, float]]:
        """Each test's statistic and its standard normal score."""
        estimate, tests = self._estimate, {}
        adjustable = estimate.identified if self._spells is None else np.empty(0)
        if len(self._seen) > 2:
            after = self._counts[self._seen[1:]]
            tests = count_checks(after, self._cumulants, estimate.coefficients, adjustable)
        if self._spells is not None:
            tests["stay_regularity"] = stay_check(*self._spells, self._rates[1], self._rounded)
        return tests

    @cached_property
    def _rates(self) -> tuple[Floats, Floats]:
        return self._estimate.design.rates(self._estimate.coefficients)

    @cached_property
    def _seen(self) -> Any:
        return np.flatnonzero(~np.isnan(self._counts))

    @property
    def _names(self) -> list[str]:
        blocks = zip(("alpha", "beta"), self._covariates, strict=True)
        return [f"{greek}_{name}" for greek, given in blocks for name in ["const", *given.columns]]

    @property
    def _last_known(self) -> tuple[float, float]:
        """When the count was last known, in periods, and what it was."""
        if self._spells is None:
            return self._seen[-1], self._counts[self._seen[-1]]
        _, ends, (_, closes) = self._spells
        return closes, float(np.sum(ends > closes))

    def _cumulants(self, coefficients: Floats) -> Cumulants:
        hazard, newcomers, _ = pool_periods(*self._estimate.design.rates(coefficients), self._seen)
        return cumulants(self._counts[self._seen[:-1]], hazard, newcomers)

    def _block(self, side: int) -> slice:
        """The columns of the design that drive arrivals (side 0) or exits (side 1)."""
        split = self._estimate.design.split
        return slice(split, None) if side else slice(split)

    def _log_rate_errors(self, side: int) -> Floats:
        block = self._block(side)
        return self._estimate.errors(self._estimate.design.matrix[:, block], block)

    def _rate_limits(self, side: int, reach: float, robust: bool) -> Floats:
        """Return three rows: a rate in each period, and its lower and upper limits."""
        estimate, block = self._estimate, self._block(side)
        rows, errors = estimate.design.matrix[:, block], self._log_rate_errors(side)
        if self._spells is not None and side and abs(self._tests["stay_regularity"][1]) > _DOUBT:
            sandwich = rows @ allowance.for_any_stay(*self._spells, estimate)
            errors = np.maximum(errors, np.linalg.norm(sandwich, axis=1))
            errors = np.hypot(errors, allowance.censoring_bias(*self._spells, self._rates[1]))
        lower, upper = -reach * errors, reach * errors
        if self._spells is None and robust:
            step, root = allowance.without_poisson_noise(self._counts, self._seen, estimate)
            centre, wider = -rows @ step[block], reach * np.linalg.norm(rows @ root[block], axis=1)
            lower, upper = np.minimum(lower, centre - wider), np.maximum(upper, centre + wider)
        with np.errstate(over="ignore"):
            return self._rates[side] * np.exp([np.zeros_like(lower), lower, upper])

    @cached_property
    def _undetermined(self) -> list[tuple[str, pd.Index, bool]]:
        """For each rate that has them: the periods with no standard error, and if it is 0 there."""
        found = []
        for side, name in enumerate(("arrival", "service") if self._estimate.flat.size else ()):
            loose = np.isinf(self._log_rate_errors(side))
            if loose.any():
                found.append((name, self._index[loose], self._rates[side][loose].max() < 1e-5))
        return found

    def _labels_ahead(self, steps: int) -> pd.Index:
        index = self._index
        if isinstance(self.period, pd.offsets.BaseOffset):
            return labels_from(index[-1], self.period, steps + 1)[1:].rename(index.name)
        if index.dtype.kind in "iuf":
            step = index[-1] - index[-2] if len(index) > 1 else self.period
            return labels_from(index[-1], step, steps + 1)[1:].rename(index.name)
        return pd.RangeIndex(len(index) + 1, len(index) + steps + 1)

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
