"""Signs, in a stock series, that its censored demand is not to be trusted."""

import numpy as np

from queuelib.fluid.laws import queue_cdf
from queuelib.fluid.likelihood import Model
from queuelib.fluid.prediction import one_step_law
from queuelib.fluid.series import StockSeries
from queuelib.inputs import Floats


def nears_floor(stock: Floats, omega: float) -> bool:
    """Say whether at least one period can be expected to have censored demand.

    By eq. 6.2, a period from v to q does so with a chance of about ``exp(-2 v q / (omega theta))``.
    The variance of the changes stands in for theta, so that no fit is needed.
    """
    spread = omega * np.nanvar(np.diff(stock))
    return bool(np.nansum(np.exp(-2 * stock[:-1] * stock[1:] / spread)) >= 1)


def doubts(series: StockSeries, model: Model) -> list[str]:
    """Return a sentence for each way in which the data say little or contradict the model."""
    found, step = [], series.resolution
    if not nears_floor(series.stock, model.omega):
        found.append(
            f"{series.name} never nears its floor of 0 (its least value is "
            f"{np.nanmin(series.stock):.4g}), so the data say little about censored demand or "
            "omega: if the working floor is above 0, subtract it"
        )
    if step > 0.7 * np.nanstd(np.diff(series.stock)):
        found.append(
            f"{series.name} moves in steps of {step:.4g}, which is coarse beside a typical change, "
            "and the model is continuous: record it more finely, or less often"
        )
    zeros = np.count_nonzero(series.stock[1:][series.complete] == 0)
    if zeros:
        expected = np.nansum(queue_cdf(step / 2, *one_step_law(model, series.stock, series.flows)))
        if zeros > expected + 3 * np.sqrt(expected) + max(3, 0.02 * len(series.index)):
            found.append(
                f"{series.name} is exactly 0 in {zeros:,} rows where the model expects "
                f"{expected:,.0f}: its supply never pauses, so it overstates the demand lost by a "
                "stock that stays empty; read the estimate as an upper bound"
            )
    return found
