"""What `fit_censored_demand` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from queuelib.arguments import Floats
from queuelib.summary import Summary, readable
from queuelib.toolkit.estimators.demand.likelihood import MAX_OMEGA, Maximum, Model
from queuelib.toolkit.estimators.demand.prediction import (
    complete_law,
    expected_stock,
    forecast_by_analogy,
    forecast_stock,
    quantile_residuals,
)
from queuelib.toolkit.estimators.demand.series import StockSeries
from queuelib.toolkit.estimators.inputs import as_alpha, as_steps
from queuelib.toolkit.estimators.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARAMETERS = ["rho", "theta", "tau", "omega"]
BAND = ["mean", "lower", "upper"]
MAX_STEPS = 10_000


@dataclass(frozen=True, repr=False, eq=False)
class CensoredDemandFit(Result):
    """The demand that a stock could not serve, and the queue that was fitted to it.

    Attributes
    ----------
    demand
        The demand censored since the previous row (0 in the first), as its ``mean``, and the
        ``lower`` and ``upper`` ends of a 95% interval. Where losses are so unlikely that the mean
        exceeds the 97.5% point, the interval is stretched to the mean.
    total_demand
        The same for the whole series.
    demand_per_period
        The same for the mean demand of a period, served or lost. Without sales, it is None unless
        the stock is `restocked` and ran out.
    restocked
        True if the stock has deliveries, so that only periods which ended empty have a loss.
        `params`, `memory`, `effects`, `fittedvalues`, `resid` and the likelihood then describe the
        queue at omega = 0, which takes no part in that loss.
    params
        ``rho``, the mean net input (supply less demand) of a period; ``theta``, its variance over
        short times; ``tau``, minus its covariance between nearby periods; and ``omega``, which is
        1 if demand is lost only at a stock of 0, and more if losses begin above it. It is 0 for a
        stock that rests at 0, as ``q_n = max(q_(n-1) + z_n, 0)`` does.
    memory
        M, the number of past periods that predict the next.
    method, converged
        The `method` that was asked for, and whether it settled.
    """

    method: str
    params: pd.Series
    memory: int
    demand: pd.DataFrame
    total_demand: pd.Series
    demand_per_period: pd.Series | None
    converged: bool
    restocked: bool
    _series: StockSeries
    _model: Model
    _estimate: Maximum | None
    _plain: float | None
    _notes: tuple[str, ...]
    _seed: int
    _quantity = "the lost demand"

    @property
    def _maximum(self) -> Maximum:
        if self._estimate is None:
            raise AttributeError(
                "method='dm' gives no standard errors or likelihood: fit with method='ml'"
            )
        return self._estimate

    @property
    def llf(self) -> float:
        """The log-likelihood of the stock, given its first value."""
        return self._maximum.llf

    @property
    def nobs(self) -> int:
        """The number of periods whose opening and closing stock are both known."""
        return int(self._series.complete.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion, given the memory."""
        return 2 * len(self._maximum.point) - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, given the memory."""
        return float(np.log(self.nobs)) * len(self._maximum.point) - 2 * self.llf

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of `params`, given the memory."""
        return pd.DataFrame(self._maximum.covariance()[:4, :4], PARAMETERS, PARAMETERS)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params`, given the memory. An omega that was fixed has 0."""
        return pd.Series(self._maximum.errors()[:4], PARAMETERS)

    @property
    def effects(self) -> pd.DataFrame:
        """What one unit more of a covariate adds to each of the next M periods' net input."""
        table = {"estimate": self._model.effects / self._series.size}
        if self._estimate is not None:
            table["bse"] = self._estimate.errors()[4:] / self._series.size
        return pd.DataFrame(table, self._series.covariates.columns)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return Wald intervals for `params`: for theta and omega on the log scale."""
        alpha = as_alpha(alpha)
        centre = self.params.to_numpy()[:, np.newaxis]
        reach = np.outer(self.bse, ndtri([alpha / 2, 1 - alpha / 2]))
        limits = centre + reach
        limits[1] = centre[1] * np.exp(reach[1] / centre[1])
        if reach[3].any():
            limits[3] = np.clip(centre[3] * np.exp(reach[3] / centre[3]), 1, MAX_OMEGA)
        return pd.DataFrame(limits, PARAMETERS, ["lower", "upper"])

    def _by_period(self, values: Floats) -> pd.Series:
        rows = np.r_[False, self._series.complete][np.isfinite(self._series.stock)]
        return pd.Series(values, self._series.index[rows])

    @property
    def fittedvalues(self) -> pd.Series:
        """Each stock's mean given the rows before it; none for the first, or after a gap."""
        return self._by_period(expected_stock(*complete_law(self._model, self._series)))

    @property
    def resid(self) -> pd.Series:
        """Quantile residuals of `fittedvalues`: independent standard normal if the model holds."""
        return self._by_period(quantile_residuals(self._model, self._series))

    def forecast(
        self, steps: int = 1, covariates: Any = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return the mean and a central interval of the next `steps` stocks, by simulation.

        Under ``method="ml"`` the paths carry the parameters' uncertainty. `covariates` has a row
        for each period ahead; without it, each path replays a random stretch of the past ones.
        A `restocked` fit with no `covariates` ahead repeats past periods that opened in a like
        state, and so assumes that demand and the reorder rule stay as they were.
        """
        steps, alpha = as_steps(steps, MAX_STEPS), as_alpha(alpha)
        series, rng = self._series, np.random.default_rng(self._seed)
        if self.restocked and covariates is None:
            lost = series.grid.spread(self.demand["mean"].to_numpy())[1:]
            bands = forecast_by_analogy(series.stock, lost, steps, alpha=alpha, rng=rng)
            return pd.DataFrame(bands, series.grid.ahead(steps), BAND)
        ahead = None if covariates is None else series.flows_ahead(covariates, steps)
        models = [self._model, *(self._estimate.draw(999, rng) if self._estimate else [])]
        bands = forecast_stock(
            models, series.stock, series.flows, steps, ahead=ahead, alpha=alpha, rng=rng
        )
        return pd.DataFrame(bands, series.grid.ahead(steps), BAND)

    def summary(self) -> Summary:
        """The parameters, the total censored demand, and any warning that the fit gave."""
        facts: dict[str, object] = {"Observations": len(self.demand), "Memory": self.memory}
        if missing := len(self._series.stock) - len(self.demand):
            facts["Missing periods"] = missing
        limits = "95% interval" if self.trusted else "in that model,"
        bands = {
            "Total censored demand": self.total_demand,
            "Demand a period": self.demand_per_period,
        }
        for name, band in bands.items():
            if band is not None:
                mean, lower, upper = (readable(value, 3) for value in band)
                facts[name] = f"{mean} ({limits} {lower} to {upper})"
        if self._plain is not None:
            facts["Mean demand of the periods in stock"] = readable(self._plain)
        table = self.params.to_frame("estimate")
        if self._estimate is not None:
            facts["Log-likelihood"] = f"{self.llf:,.1f}"
            table = table.assign(bse=self.bse, **self.conf_int())
        if len(self.effects):
            table = pd.concat([table, self.effects])
        name = "maximum likelihood" if self.method == "ml" else "the DM algorithm"
        how = "between deliveries" if self.restocked else f"by {name}"
        return self._summary(f"Censored demand {how}", facts, table, self._notes)

    def _draw(self) -> "Figure":
        from queuelib.toolkit.estimators.demand.plot import plot_demand

        return plot_demand(self._series, self.demand, None, trusted=self.trusted)
