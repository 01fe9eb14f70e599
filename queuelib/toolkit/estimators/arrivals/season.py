"""The smooth arrival rate of one season, and how well its counts fix it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.arrivals.laplace import Candidate, Model
from queuelib.toolkit.estimators.arrivals.service import Service
from queuelib.toolkit.estimators.arrivals.surveys import Surveys

MOST_BLOCKS = 200  # more visits than this are averaged over equal stretches of time
TIMES_PER_BLOCK = 5  # at which the mean of such a stretch is evaluated
FEWEST_CELLS, MOST_CELLS = 60, 200
EARLIER_CELLS = 10  # before the first survey, for those who are already there
MOST_EXACT_TIMES = 2000  # the mean at more times than this is interpolated
PEAK_OF_MEASUREMENTS = 1e5  # individuals, where the unit is unknown: too many to add any noise


@dataclass(frozen=True)
class Season:
    """Arrivals as the surveys see them, before any allowance for efficiency.

    Attributes
    ----------
    edges, rates
        The rate's cells and, for each of the `laws`, its rates times the weight of that law.
    amounts, errors
        How many were present at the first survey, how many arrived in each later cell, and the
        sum of all those; and the relative standard error of each.
    blocks, means
        The counts that were fitted, and the mean of each.
    misfit
        The squared residuals, summed over the model's variances and over the least that they could
        be (Pearson's statistic, or NaN in an unknown unit); and their degrees of freedom.
    """

    surveys: Surveys
    laws: Sequence[Service]
    edges: Floats
    rates: Floats
    amounts: Floats
    errors: Floats
    blocks: Surveys
    means: Floats
    misfit: tuple[float, float, float]
    one_sighting: float  # the total which, at a steady rate, would let the surveys see one
    unconverged: float  # the weight of the candidates that stopped short

    @property
    def knots(self) -> Floats:
        """The edges from the first survey to the last."""
        return self.edges[EARLIER_CELLS:]

    @property
    def seen_at_once(self) -> float:
        """The largest count or, among very many, the largest mean: one of those errs by chance."""
        many = len(self.surveys.counts) > MOST_BLOCKS
        return float((self.blocks if many else self.surveys).counts.max())

    def predict(self, times: Floats) -> Floats:
        """Return the mean count at sorted `times`."""
        if len(times) > MOST_EXACT_TIMES:
            picked = times[np.linspace(0, len(times) - 1, MOST_EXACT_TIMES).astype(int)]
            return np.interp(times, picked, self.predict(picked))
        parts = zip(self.laws, self.rates, strict=True)
        return np.sum([_design(times, self.edges, law) @ rates for law, rates in parts], axis=0)


def fit_season(surveys: Surveys, laws: Sequence[Service], *, head_counts: bool) -> Season:
    """Fit the rate, averaging over `laws`, which share one mean."""
    times, stay = surveys.visits.times, laws[0].mean
    span = times[-1] - times[0]
    blocks, block_times = _blocks(surveys.visits)
    edges = _edges(times, stay)
    places = ((edges[:-1] + edges[1:]) / 2 - edges[0]) / np.ptp(edges)

    memories = np.array([law.memory(span or stay) for law in laws])
    worth = 1.0  # how many individuals the model sees in one unit of a block's mean
    if not head_counts:
        worth = PEAK_OF_MEASUREMENTS / (blocks.counts.max() or 1)
    elif len(times) > MOST_BLOCKS:  # a mean is worth as many counts as are independent in it
        worth = np.clip(span / memories.max(), len(blocks.times), len(times)) / len(blocks.times)
    designs = [worth * _design(block_times, edges, law).mean(axis=1) for law in laws]
    linear, quadratic = _known_variance(blocks)
    model = Model(worth * blocks.counts, designs, places, 1 + worth * linear, quadratic)
    candidates, weights = model.average()

    first_counts = [_design(times[:1], edges, law)[0] for law in laws]
    moments = np.array(
        [_amounts(each, model, first_counts[each.law], edges) for each in candidates]
    )
    amounts, variances = _mix(moments[:, 0], moments[:, 1], weights)
    law_weights = np.array([[each.law == n for each in candidates] for n in range(len(laws))])
    law_weights = law_weights * weights
    if head_counts and surveys.counts.any():
        # Surveys that see the same individuals again do not average away the chance in how many
        # came and how long they stayed. Independent errors would credit them with doing so.
        of_queue = law_weights.sum(axis=1) @ memories / min(stay, span or stay) / amounts[-1]
        variances += max(of_queue - 1 / model.counts.sum(), 0)
    means = weights @ [each.means for each in candidates] / worth
    squares = (blocks.counts - means) ** 2
    objective = np.sum(squares * worth**2 / (weights @ [each.variances for each in candidates]))
    pearson = np.sum(squares * worth / np.maximum(means, 1)) if head_counts else np.nan
    if blocks.errors is not None:
        level = np.maximum(means, blocks.errors)
        pearson = np.sum(squares / (level * (linear + quadratic * level)))
    spare = len(means) - float(weights @ [each.free_parameters for each in candidates])
    return Season(
        surveys,
        laws,
        edges,
        rates=law_weights @ [each.rates for each in candidates],
        amounts=amounts,
        errors=np.sqrt(variances),
        blocks=blocks,
        means=means,
        misfit=(objective, pearson, spare),
        one_sighting=max((span + stay) / designs[0].sum(), 1.0 if head_counts else 0.0),
        unconverged=float(weights @ [not each.converged for each in candidates]),
    )


def _edges(times: Floats, stay: float) -> Floats:
    """Cut the time into cells, from up to two mean stays before the first survey to the last."""
    span = times[-1] - times[0]
    cells = int(np.clip(2 * len(times), FEWEST_CELLS, MOST_CELLS)) if span else 0
    start = times[0] - min(2 * stay, span or np.inf)
    earlier = np.linspace(start, times[0], EARLIER_CELLS, endpoint=False)
    return np.r_[earlier, np.linspace(times[0], times[-1], cells + 1)]


def _design(times: Floats, edges: Floats, law: Service) -> Floats:
    """Return the mean count at rate 1 in each cell. The first cell reaches back without end."""
    return law.present(times[..., None], np.r_[-np.inf, edges[1:-1]], edges[1:])


def _blocks(visits: Surveys) -> tuple[Surveys, Floats]:
    """Return the counts to fit, and for each a row of times over which it is the mean."""
    times = visits.times
    if len(times) <= MOST_BLOCKS:
        return visits, times[:, None]
    block = np.minimum((times - times[0]) / np.ptp(times) * MOST_BLOCKS // 1, MOST_BLOCKS - 1)
    _, first, sizes = np.unique(block, return_index=True, return_counts=True)
    shares = (np.arange(TIMES_PER_BLOCK) + 0.5) / TIMES_PER_BLOCK
    return visits.pooled(block), times[first[:, None] + np.outer(sizes, shares).astype(int)]


def _known_variance(blocks: Surveys) -> tuple[Floats, Floats]:
    """Write each squared standard error as ``linear * count + quadratic * count^2``.

    The two parts follow the power by which the errors grow with the counts. The weights can then
    follow the fitted mean: fixed ones would favour the counts that came out low by chance.
    """
    counts, errors = blocks.counts, blocks.errors
    if errors is None:
        return np.zeros(len(counts)), np.zeros(len(counts))
    sizes = np.maximum(counts, errors)
    centred = np.log(sizes) - np.log(sizes).mean()
    power = centred @ np.log(errors**2) / (centred @ centred + 1e-9)
    share = np.clip(power - 1, 0, 1)
    return (1 - share) * errors**2 / sizes, share * (errors / sizes) ** 2


def _amounts(
    candidate: Candidate, model: Model, first_count: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    """Return a candidate's `Season.amounts`, and their logarithms' variances (the delta method)."""
    values = np.c_[np.ones(len(candidate.rates)), model.basis] * candidate.rates[:, None]
    parts = np.vstack([first_count @ values, (np.diff(edges)[:, None] * values)[EARLIER_CELLS:]])
    parts = np.vstack([parts, parts.sum(axis=0)])
    amounts = np.maximum(parts[:, 0], 1e-100)
    slopes = parts[:, 1:] / amounts[:, None]
    spread = linalg.solve_triangular(candidate.root, slopes.T, lower=True, check_finite=False)
    return amounts, np.sum(spread**2, axis=0)


def _mix(amounts: Floats, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Average the candidates, adding their disagreement to their variance.

    This is done in cube roots, as the intervals are. In logarithms, the candidates' disputes over
    how near a rate is to zero would swamp all else.
    """
    mean = weights @ amounts
    roots = np.cbrt(amounts / mean)
    return mean, weights @ (roots**2 * variances + 9 * (roots - 1) ** 2)
