"""A smooth rate for each season, allowing for what surveys miss and for doubt about the stay."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import stats

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.season import Season, fit_season
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.surveys import Surveys, are_head_counts

VARIATIONS = (0.25, 0.5, 1.0, 1.5)  # of the gamma laws that stand in when only the mean is known


@dataclass(frozen=True)
class Smooth:
    """The seasons' rates on one grid, with NaN between seasons.

    Each season opens with a cell of one mean stay that holds those present at its first survey.
    """

    seasons: Sequence[Season]
    efficiency: float
    efficiency_error: float
    stay_error: float

    intercept = 0.0

    @property
    def shared_variance(self) -> float:
        """The variance of the logarithm of efficiency times stay, which scales every rate."""
        return float(np.log1p(np.square([self.efficiency_error, self.stay_error])).sum())

    @property
    def scope(self) -> str:
        """Say which errors the intervals allow for, and what they take on trust."""
        inputs = {
            "efficiency_error": ("the efficiency", self.efficiency_error),
            "stay_error": ("the mean stay", self.stay_error),
        }
        allowed = [f"{100 * error:.3g}% in {name}" for name, error in inputs.values() if error]
        exact = {option: name for option, (name, error) in inputs.items() if not error}
        text = "The limits allow for counting error"
        text += f", and for a standard error of {' and '.join(allowed)}." if allowed else " only."
        if exact:
            text += (
                f" They take {' and '.join(exact.values())} as exact, which no count can check: "
                f"the answer holds only if that is so. Set {' and '.join(exact)} for any doubt."
            )
        return text

    @cached_property
    def _season_knots(self) -> list[Floats]:
        rests = [later.knots[0] - one.knots[-1] for one, later in pairwise(self.seasons)]
        return [
            np.r_[season.knots[0] - min(season.laws[0].mean, rest / 2), season.knots]
            for season, rest in zip(self.seasons, [np.inf, *rests], strict=True)
        ]

    @property
    def knots(self) -> Floats:
        return np.concatenate(self._season_knots)

    @cached_property
    def _seen_at_once(self) -> Floats:
        return np.array([season.seen_at_once for season in self.seasons])

    @cached_property
    def _totals(self) -> Floats:
        fitted = np.array([season.amounts[-1] for season in self.seasons])
        return np.maximum(fitted / self.efficiency, self._seen_at_once)

    @property
    def rates(self) -> Floats:
        parts = zip(self.seasons, self._totals, strict=True)
        amounts = [total * season.amounts[:-1] / season.amounts[-1] for season, total in parts]
        return _joined(amounts) / np.diff(self.knots)

    @property
    def _variances(self) -> Floats:
        return _joined([season.variances[:-1] for season in self.seasons])

    @property
    def standard_errors(self) -> Floats:
        return self.rates * np.sqrt(self._variances + self.shared_variance)

    @property
    def initial(self) -> float:
        return float(self.rates[0] * np.diff(self.knots[:2])[0])

    def rate_limits(self, alpha: float) -> Floats:
        return self._limits(self.rates, self._variances, alpha)

    @cached_property
    def total_variances(self) -> Floats:
        """The variance that the counts leave in the logarithm of each total, and of their sum."""
        variances = np.array([season.variances[-1] for season in self.seasons])
        return np.r_[variances, variances @ (self._totals / self._totals.sum()) ** 2]

    def totals(self, alpha: float) -> Floats:
        """Return a total with its limits for each season, and then for all together."""
        totals, seen = (np.r_[each, each.sum()] for each in (self._totals, self._seen_at_once))
        lower, upper = self._limits(totals, self.total_variances, alpha).T
        # Even if the surveys saw nobody, they could by chance have missed this many.
        missed = [-np.log(alpha / 2) * each.one_sighting / self.efficiency for each in self.seasons]
        return np.c_[totals, np.maximum(lower, seen), np.maximum(upper, [*missed, max(missed)])]

    def _limits(self, values: Floats, variances: Floats, alpha: float) -> Floats:
        """Take the counts' error as normal in the cube root, and the shared one in the logarithm.

        The cube root suits a Poisson or a gamma variable (Wilson and Hilferty), and stays modest
        near zero, where limits in logarithms grow absurd.
        """
        z, sides = stats.norm.isf(alpha / 2), np.array([-1, 1])
        root = np.maximum(1 + sides * z * np.sqrt(variances[:, None]) / 3, 1e-300)
        reach = np.hypot(3 * np.log(root), z * np.sqrt(self.shared_variance))
        # The given efficiency and stay are the means of lognormal laws, whose medians are lower.
        return values[:, None] * np.exp(sides * reach + self.shared_variance / 2)

    def predict(self, times: Floats) -> Floats:
        """Return the mean count at sorted `times`, which is unknown between seasons."""
        means = np.full(len(times), np.nan)
        starts = [-np.inf, *(season.knots[0] for season in self.seasons[1:])]
        ends = [*(season.knots[-1] for season in self.seasons[:-1]), np.inf]
        for season, start, end in zip(self.seasons, starts, ends, strict=True):
            inside = (start <= times) & (times <= end)
            means[inside] = season.predict(times[inside])
        return means

    @cached_property
    def _misses(self) -> Floats:
        return np.concatenate([season.blocks.counts - season.means for season in self.seasons])

    @cached_property
    def standard_residuals(self) -> Floats:
        """Each fitted count's residual, over its standard deviation in the model."""
        return self._misses / np.sqrt(np.concatenate([s.mean_variances for s in self.seasons]))

    @property
    def objective(self) -> float:
        return float(np.sum(self.standard_residuals**2))

    @cached_property
    def _scatter(self) -> tuple[float, float] | None:
        """Pearson's statistic and its degrees of freedom, by the errors given or Poisson's."""
        spare = len(self._misses) - sum(season.free_parameters for season in self.seasons)
        variances = [s.least_variances for s in self.seasons if s.least_variances is not None]
        if spare < 1 or not variances:
            return None
        return float(np.sum(self._misses**2 / np.concatenate(variances))), spare

    @property
    def dispersion(self) -> float | None:
        return None if self._scatter is None else self._scatter[0] / self._scatter[1]

    @property
    def fit_pvalue(self) -> float | None:
        return None if self._scatter is None else float(stats.chi2.sf(*self._scatter))


def fit_smooth(
    surveys: Surveys,
    laws: Sequence[Service],
    efficiency: float,
    efficiency_error: float,
    stay_error: float,
) -> Smooth:
    """Fit each season alone. A sample of stays adds the error of its mean to `stay_error`."""
    head_counts = surveys.errors is None and are_head_counts(surveys.counts)
    seasons = [
        fit_season(season, laws, head_counts=head_counts)
        for season in surveys.seasons(laws[0].mean)
    ]
    if (durations := laws[0].durations) is not None:
        stay_error = np.hypot(stay_error, stats.variation(durations) / np.sqrt(len(durations)))
    return Smooth(seasons, efficiency, efficiency_error, stay_error)


def _joined(parts: Sequence[Floats]) -> Floats:
    """Put the seasons' values end to end, with NaN for the time between."""
    return np.concatenate([np.r_[part, np.nan] for part in parts])[:-1]
