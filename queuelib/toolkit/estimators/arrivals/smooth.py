"""A smooth rate for each season, joined into one curve."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import stats

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.season import fit_season
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.surveys import Surveys, are_head_counts

VARIATIONS = (0.25, 0.5, 1.0, 1.5)  # of the gamma laws that stand in when only the mean is known


class Smooth:
    """Each season fitted alone, and their rates on one grid, with NaN between seasons.

    Each season opens with a cell of one mean stay that holds those present at its first survey.
    `totals` has a value for each season, then one for all together.
    """

    intercept = 0.0

    def __init__(self, surveys: Surveys, laws: Sequence[Service], efficiency: float) -> None:
        self.stay, self.efficiency = laws[0].mean, efficiency
        head_counts = surveys.errors is None and are_head_counts(surveys.counts)
        parts = surveys.seasons(self.stay)
        self.seasons = seasons = [fit_season(part, laws, head_counts=head_counts) for part in parts]

        rests = [np.inf, *(later.knots[0] - one.knots[-1] for one, later in pairwise(seasons))]
        knots, totals, amounts = [], [], []
        for season, rest in zip(seasons, rests, strict=True):
            knots += [season.knots[0] - min(self.stay, rest / 2), *season.knots]
            totals.append(max(season.amounts[-1] / efficiency, season.seen_at_once))
            amounts += [np.nan, *(totals[-1] * season.amounts[:-1] / season.amounts[-1])]
        self.knots, self.initial = np.array(knots), float(amounts[1])
        self.rates, self.totals = amounts[1:] / np.diff(knots), np.r_[totals, sum(totals)]
        self._errors = np.concatenate([np.r_[np.nan, each.errors[:-1]] for each in seasons])[1:]
        self.standard_errors = self.rates * self._errors
        errors = np.array([season.errors[-1] for season in seasons])
        self._total_errors = np.r_[errors, np.linalg.norm(errors * totals) / sum(totals)]

        self.objective, pearson, spare = np.sum([each.misfit for each in seasons], axis=0).tolist()
        scaled = spare >= 1 and not np.isnan(pearson)
        self.dispersion = pearson / spare if scaled else None
        self.fit_pvalue = float(stats.chi2.sf(pearson, spare)) if scaled else None

    def limits(self, alpha: float) -> tuple[Floats, Floats]:
        """Return the rates' limits and the totals', taking errors as normal in the cube root.

        That suits a Poisson or a gamma variable (Wilson and Hilferty), and stays modest near zero,
        where limits in logarithms grow absurd.
        """
        errors, values = np.r_[self._errors, self._total_errors], np.r_[self.rates, self.totals]
        roots = 1 + np.outer(errors, [-1, 1]) * stats.norm.isf(alpha / 2) / 3
        limits = values[:, None] * np.maximum(roots, 0) ** 3
        return limits[: len(self.rates)], limits[len(self.rates) :]

    def least_limits(self, alpha: float) -> Floats:
        """Return, for each total, how many were seen at once, and how many chance could hide."""
        seen = [season.seen_at_once for season in self.seasons]
        missed = [-np.log(alpha / 2) * each.one_sighting / self.efficiency for each in self.seasons]
        return np.c_[[*seen, sum(seen)], [*missed, max(missed)]]

    def predict(self, times: Floats) -> Floats:
        """Return the mean count at sorted `times`, which is unknown between seasons."""
        means = np.full(len(times), np.nan)
        starts = [-np.inf, *(season.knots[0] for season in self.seasons[1:])]
        ends = [*(season.knots[-1] for season in self.seasons[:-1]), np.inf]
        for season, start, end in zip(self.seasons, starts, ends, strict=True):
            if (inside := (start <= times) & (times <= end)).any():
                means[inside] = season.predict(times[inside])
        return means
