"""Signs, in a stock series, that its censored demand is not to be trusted."""

import numpy as np

from queuelib.fluid.laws import queue_cdf
from queuelib.fluid.likelihood import Model
from queuelib.fluid.prediction import one_step_law
from queuelib.fluid.series import StockSeries
from queuelib.inputs import Floats


def nears_floor(stock: Floats, omega: float = 1.0) -> bool:
    """Say whether at least one period can be expected to have censored demand.

    By eq. 6.2, a period from v to q does so with a chance of about ``exp(-2 v q / (omega theta))``.
    The variance of the changes stands in for theta, so that no fit is needed.
    """
    spread = max(omega, 1) * np.nanvar(np.diff(stock))
    return bool(np.nansum(np.exp(-2 * stock[:-1] * stock[1:] / spread)) >= 1)


def rests_at_zero(series: StockSeries, model: Model) -> bool:
    """Say whether the stock is 0 far more often than the model allows."""
    zeros = np.count_nonzero(series.stock[1:][series.complete] == 0)
    margin = max(3, 0.02 * series.complete.sum())
    if zeros <= margin:
        return False
    expected = np.nansum(queue_cdf(series.empty, *one_step_law(model, series.stock, series.flows)))
    return bool(zeros > expected + 3 * np.sqrt(expected) + margin)


def binned_llf(series: StockSeries, model: Model) -> float:
    """Return the log-likelihood of the stock cut into bins, a fair test of a mass at 0 or none."""
    width = series.resolution or np.nanstd(np.diff(series.stock)) / 4
    low = np.floor(series.stock[1:] / width + 0.5) * width - width / 2
    law = one_step_law(model, series.stock, series.flows)
    chances = queue_cdf(low + width, *law) - queue_cdf(low, *law)
    return float(np.log(np.maximum(chances[series.complete], 1e-12)).sum())


def doubts(series: StockSeries, model: Model) -> list[str]:
    """Return a sentence for each way in which the data say little or contradict the model."""
    stock, step = series.stock, series.resolution
    sd = np.sqrt(model.variance)
    found = {
        f"never nears its floor of 0 (its least value is {np.nanmin(stock):.4g}), so the data say "
        "little about censored demand or omega: if the working floor is above 0, subtract it": (
            not nears_floor(stock, model.omega)
        ),
        "is at its floor in nearly every period, so the data say little about how much demand is "
        "lost there: record it more often": model.rho < -2 * sd and np.nanmedian(stock) < 3 * sd,
        f"moves in steps of {step:.4g}, which is coarse beside a typical change, and rounding "
        "inflates censored demand: record it more finely, or less often": (
            step > 0.7 * np.nanstd(np.diff(stock))
        ),
        "rests at exactly 0 more often than any omega of 1 or more allows, so it was fitted with "
        "omega = 0, which counts no loss in a period that ends with some stock: read it as a "
        "lower estimate, and omega=1 as an upper one": model.omega == 0,
        "rests at exactly 0 more often than this model allows, which overstates censored demand: "
        "read it as an upper estimate, or let method='ml' choose omega": model.omega > 0
        and rests_at_zero(series, model),
    }
    return [f"{series.name} {sentence}" for sentence, holds in found.items() if holds]
