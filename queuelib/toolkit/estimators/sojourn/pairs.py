"""The law of the stays when each exit is known to belong to one entry."""

from typing import NamedTuple

import numpy as np
from scipy.special import kolmogi, ndtri

from queuelib.arguments import Floats
from queuelib.errors import InputError
from queuelib.toolkit.estimators.checks import Check, at_most
from queuelib.toolkit.estimators.sojourn.histogram import Histogram


class PairedEstimate(NamedTuple):
    """Kaplan and Meier's law of `size` stays, and Greenwood's sum at each of its edges."""

    law: Histogram
    greenwood: Floats
    size: int
    mean: float
    mean_variance: float
    little: float

    def margin(self, alpha: float, *, simultaneous: bool) -> Floats:
        """The reach of Hall and Wellner's band at the law's edges, or of a pointwise one."""
        left = 1 - self.law.levels
        if not simultaneous:
            return -ndtri(alpha / 2) * left * self.greenwood**0.5
        widening = np.where(left > 1e-9, left * (1 + self.size * self.greenwood), 1)
        return kolmogi(alpha) * widening / self.size**0.5


def estimate_from_pairs(came: Floats, went: Floats) -> tuple[PairedEstimate, Check]:
    """Estimate the law, taking a stay with no exit to have lasted until the last time or longer."""
    from statsmodels.duration.survfunc import SurvfuncRight

    came, went = came[~np.isnan(came)], went[~np.isnan(came)]
    ended = ~np.isnan(went)
    if not ended.any():
        raise InputError("no row has both an entry and an exit: set paired to False")
    stays = np.where(ended, went, max(came.max(), went[ended].max())) - came
    in_order = np.append(np.sort(stays[ended]), stays[~ended])  # statsmodels is then quicker
    curve = SurvfuncRight(in_order, np.arange(len(stays)) < ended.sum())
    jumps, left = np.append(0, curve.surv_times), np.append(1, curve.surv_prob)
    law = Histogram.of_steps(jumps, 1 - left, stays.max())
    terms = curve.n_events / (curve.n_risk * np.maximum(curve.n_risk - curve.n_events, 1.0))
    areas = curve.surv_prob * np.diff(curve.surv_times, append=stays.max())
    variance = terms @ np.cumsum(areas[::-1])[::-1] ** 2
    greenwood = np.append(np.zeros(3), np.repeat(np.cumsum(terms), 2))
    finished = at_most(
        "stays end within the record",
        curve.surv_prob[-1] * stays.max() / law.mean,
        0.1,
        f"{np.sum(~ended):,} stays have no exit, and the longest outlast all that ended: fill in "
        "any exits that went unrecorded, or give a longer record",
    )
    return PairedEstimate(law, greenwood, len(stays), law.mean, variance, stays.mean()), finished
