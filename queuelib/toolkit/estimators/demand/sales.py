"""The law of demand in each period, from sales that an empty shelf may have cut short.

Demand is negative binomial, with ``log mean = level + design @ effects``, in single units or in
packs, whose tail is lighter at the same variance. The level wanders, roughly or smoothly. Level
and effects are given a normal posterior at their mode (Laplace's approximation), for each noise
and pace of wandering on a lattice, and the lattice is averaged.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded
from scipy.linalg.blas import dsbmv
from scipy.special import betainc, betaln, gammaln

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.lattice import Node, explore

CYCLES = (5, 6, 7, 12, 24)  # the working week, the week, the year in months, the day in hours
LEVEL_SD = 1.0  # of the log level in the long run, which bounds its doubt in a long stock-out
EFFECT_SD = 0.3  # of the prior on a standardised covariate's effect
SEASON_SD = 0.5  # of the prior on the effect of a weekday, say, once a season has shown itself
_INTERCEPT_SD = 2.0
_NOISES, _PACES = (0.02, 3.0), (0.002, 0.5)  # the ends of the lattice
_USUAL_PACE = 0.1  # the prior on the log pace is flat, and falls away exponentially beyond this
_NEGLIGIBLE = 2.5  # a fall in log evidence, past which the lattice is not explored
_MOST_STEPS = 60
_MOST_HELD = 2_000_000  # numbers in one batch of draws


class Sales(NamedTuple):
    """Whole units sold in each period, NaN if unknown, and whether they emptied the shelf."""

    units: Floats
    sold_out: np.ndarray

    def in_packs(self, pack: int) -> tuple["Sales", float]:
        """Round to the nearest pack, and give the log chance of the exact units within those.

        They are spread evenly or, if that is likelier, keep to remainders of their own.
        """
        packs = (self.units + pack // 2) / pack  # a fraction of a pack can still be sold out
        exact = self.units[np.isfinite(packs) & ~self.sold_out]
        even = -np.log(np.where(exact < pack / 2, pack - pack // 2, pack)).sum()
        counts = np.unique(exact % pack, return_counts=True)[1]
        own = gammaln(counts + 1).sum() + gammaln(pack) - gammaln(len(exact) + pack)
        return Sales(np.where(self.sold_out, packs, packs // 1), self.sold_out), max(even, own)


class Prior(NamedTuple):
    """The level's precision as its three upper bands, and the log of its density's constant.

    The constant includes the prior weight of the level's pace.
    """

    precision: Floats
    log_weight: float


@dataclass(frozen=True, eq=False)
class Mode:
    """The posterior at one `noise` (demand's variation beyond Poisson's), prior and `pack`.

    The level's precision has the banded factor `root`. Given the effects, the level moves by
    ``-coupling`` for each unit of them, and `effects_precision` is their own.
    """

    noise: float
    level: Floats
    effects: Floats
    log_mean: Floats
    root: Floats
    coupling: Floats
    effects_precision: Floats
    evidence: float
    converged: bool
    pack: int = 1


@dataclass(frozen=True, eq=False)
class DemandLaw:
    """The modes of the lattice, best first."""

    modes: list[Mode]
    design: Floats

    def draw_means(self, count: int, rng: Generator) -> Iterator[tuple[Floats, Mode]]:
        """Yield batches of every period's mean demand, a column a draw, each with its mode."""
        weights = np.exp([mode.evidence - self.modes[0].evidence for mode in self.modes])
        shares = np.diff(np.round(count * np.cumsum(weights) / weights.sum()), prepend=0)
        periods, width = self.design.shape
        batch = max(_MOST_HELD // periods, 1)
        for mode, share in zip(self.modes, shares.astype(int), strict=True):
            for done in range(0, share, batch):
                size = min(batch, share - done)
                level = solve_banded((0, 2), mode.root, rng.standard_normal((periods, size)))
                factor = np.linalg.cholesky(mode.effects_precision).T
                effects = np.linalg.solve(factor, rng.standard_normal((width, size)))
                shift = level + (self.design - mode.coupling) @ effects
                yield np.exp(mode.log_mean[:, np.newaxis] + shift), mode


def fit_demand(sales: Sales, covariates: Floats, schedule: int = 0) -> DemandLaw:
    """Fit the law, again with a season if its residuals show one, and again in packs.

    Deliveries on a `schedule` of a week, say, put every stock-out on the same few days, whose
    demand is seldom seen. That season is allowed for even if it does not show.
    """
    design = np.c_[np.full(len(covariates), _INTERCEPT_SD), EFFECT_SD * covariates]
    modes = _explore(sales, design)
    seen = _season(sales, modes[0])
    if cycle := seen or (schedule if schedule in CYCLES else 0):
        size = SEASON_SD if seen else SEASON_SD / 2.5
        design = np.c_[design, size * np.eye(cycle)[np.arange(len(design)) % cycle]]
        modes = _explore(sales, design)
    if (pack := _likeliest_pack(sales, modes[0])) > 1:
        packed, within = sales.in_packs(pack)
        for mode in _explore(packed, design):
            log_mean, evidence = mode.log_mean + math.log(pack), mode.evidence + within
            modes.append(replace(mode, log_mean=log_mean, evidence=evidence, pack=pack))
    return DemandLaw(sorted(modes, key=lambda mode: -mode.evidence), design)


def _likeliest_pack(sales: Sales, mode: Mode) -> int:
    """Return the best size of pack that could stand in for some of the noise, or 1 if none can."""
    seen, mean = np.isfinite(sales.units), np.exp(mode.log_mean).mean()
    largest = round(1 + mode.noise**2 * mean)

    def llf(pack: int) -> float:
        (units, sold_out), within = sales.in_packs(pack)
        left = math.sqrt(max(mode.noise**2 - (pack - 1) / mean, _NOISES[0] ** 2))
        data = units[seen], sold_out[seen], mode.log_mean[seen] - math.log(pack)
        return within + max(log_chances(*data, noise)[0].sum() for noise in (left, left / 3))

    sizes = np.geomspace(max(largest / 4, 2), 2 * largest, 30) if largest > 1 else [1]
    return max(sorted({round(size) for size in sizes}), key=llf)


def _season(sales: Sales, mode: Mode) -> int:
    """Return the cycle that a score test most favours at the 1% level, or 0."""
    seen = np.flatnonzero(np.isfinite(sales.units))
    _, score, weight = log_chances(
        sales.units[seen], sales.sold_out[seen], mode.log_mean[seen], mode.noise
    )
    p_values = {0: 0.01}
    for cycle in (cycle for cycle in CYCLES if len(seen) >= 3 * cycle):
        scores, weights = (np.bincount(seen % cycle, part) for part in (score, weight))
        terms = scores[weights > 0] ** 2 / weights[weights > 0]
        p_values[cycle] = stats.chi2.sf(terms.sum(), len(terms))
    return min(p_values, key=p_values.__getitem__)


def _explore(sales: Sales, design: Floats) -> list[Mode]:
    """Return the modes that matter, of a rough level and of a smooth one, best first."""
    spacing = max(2 / math.sqrt(np.isfinite(sales.units).sum()), 0.2) * np.array([1, 2.5])
    origin, (low, high) = np.log([0.4, 0.04]), np.log([_NOISES, _PACES]).T

    def allowed(node: Node) -> bool:
        point = origin + spacing * node
        return bool(np.all((low <= point) & (point <= high)))

    def visit(node: Node, near: Mode | None, smooth: bool) -> Mode:
        noise, pace = np.exp(origin + spacing * node)
        return _find_mode(sales, design, noise, level_prior(len(design), pace, smooth), near)

    modes: list[Mode] = []
    for smooth in (False, True):
        fitted: dict[Node, Mode] = {(0, 0): visit((0, 0), None, smooth)}
        explore(fitted, (0, 0), partial(visit, smooth=smooth), allowed, _NEGLIGIBLE)
        modes += fitted.values()
    modes.sort(key=lambda mode: -mode.evidence)
    return [mode for mode in modes if mode.evidence > modes[0].evidence - 3 * _NEGLIGIBLE]


def level_prior(periods: int, pace: float, smooth: bool) -> Prior:
    """A stationary autoregression, whose step from one period to the next has the sd `pace`.

    A rough one has order one. A smooth one has order two and a double root, so that trends persist.
    """
    correlation = 1 - (pace / LEVEL_SD) ** 2 / 2
    step_sd = LEVEL_SD * math.sqrt(1 - correlation**2)
    # Column t turns the levels of periods t, t - 1 and t - 2 into a standard normal shock.
    shocks = np.zeros((3, periods + 2))
    shocks[0, 0] = 1 / LEVEL_SD
    shocks[:2, 1:periods] = np.c_[[1, -correlation]] / step_sd
    if smooth:
        root = (1 - math.sqrt(1 - correlation**2)) / correlation
        shocks[:, 2:periods] = np.c_[[1, -2 * root, root**2]] / (step_sd * math.sqrt(1 - root**4))
    own, last, second_last = shocks
    bands = [
        (own * second_last)[:-2],
        (own * last)[:-2] + (last * second_last)[1:-1],
        own[:-2] ** 2 + last[1:-1] ** 2 + second_last[2:] ** 2,
    ]
    return Prior(np.asfortranarray(bands), np.log(own[:-2]).sum() - pace / _USUAL_PACE)


def _find_mode(sales: Sales, design: Floats, noise: float, prior: Prior, near: Mode | None) -> Mode:
    """Maximise the concave log posterior by Newton's method. Each effect's prior is N(0, 1)."""
    periods, width = design.shape
    seen = np.flatnonzero(np.isfinite(sales.units))
    units, sold_out = sales.units[seen], sales.sold_out[seen]
    offset = math.log(max(units.mean(), 0.1))

    def evaluate(level: Floats, effects: Floats) -> tuple[float, Floats, Floats, Floats]:
        log_mean, score, weight = offset + level + design @ effects, *np.zeros((2, periods))
        terms, score[seen], weight[seen] = log_chances(units, sold_out, log_mean[seen], noise)
        pull = dsbmv(2, 1.0, prior.precision, level)
        return terms.sum() - (level @ pull + effects @ effects) / 2, score, weight, pull

    level, effects = (near.level, near.effects) if near else (np.zeros(periods), np.zeros(width))
    value, score, weight, pull = evaluate(level, effects)
    for _ in range(_MOST_STEPS):
        root = cholesky_banded(prior.precision + np.outer([0, 0, 1], weight), check_finite=False)
        weighted = weight[:, np.newaxis] * design
        solved = cho_solve_banded((root, False), np.c_[score - pull, weighted], check_finite=False)
        coupling, slope = solved[:, 1:], design.T @ score - effects
        precision = np.eye(width) + weighted.T @ (design - coupling)
        effects_step = np.linalg.solve(precision, slope - weighted.T @ solved[:, 0])
        level_step = solved[:, 0] - coupling @ effects_step
        converged = bool((score - pull) @ level_step + slope @ effects_step < 1e-3)
        if converged:
            break
        longest = min(1, 2 / np.abs(level_step + design @ effects_step).max())
        for length in longest * 0.5 ** np.arange(20):
            trial = level + length * level_step, effects + length * effects_step
            if (found := evaluate(*trial))[0] >= value:
                break
        (level, effects), (value, score, weight, pull) = trial, found
    log_root = np.log(root[-1]).sum() + np.linalg.slogdet(precision)[1] / 2
    log_mean, evidence = offset + level + design @ effects, value + prior.log_weight - log_root
    return Mode(noise, level, effects, log_mean, root, coupling, precision, evidence, converged)


def log_chances(
    units: Floats, sold_out: np.ndarray, log_mean: Floats, noise: float
) -> tuple[Floats, Floats, Floats]:
    """Return each ``log P(D = units)``, its slope in the log mean, and minus its curvature.

    Where the shelf was `sold_out`, the chance is ``P(D >= units)``.
    """
    size, mean = noise**-2, np.exp(log_mean)
    share = mean / (size + mean)
    log_chance = units * np.log(share) - size * np.log1p(mean / size)
    log_chance -= betaln(size, units + 1) + np.log(size + units)
    score = (units - mean) * (1 - share)
    weight = (size + units) * share * (1 - share)
    cut = np.flatnonzero(sold_out)
    tail = betainc(units[cut], size, share[cut])
    cut, tail = cut[tail > 1e-200], tail[tail > 1e-200]  # a tail so thin is all at its edge
    hazard = units[cut] * np.exp(log_chance[cut]) / tail
    weight[cut] = np.maximum(hazard * (hazard - score[cut]), 0)
    log_chance[cut], score[cut] = np.log(tail), hazard
    return log_chance, score, weight


def draw_demand(mean: Floats, noise: float, pack: int, at_least: Floats, rng: Generator) -> Floats:
    """Draw demand, given that it reached `at_least`: whole packs, and the rounding to them."""
    size = noise**-2
    chance, at_least = size / (size + mean / pack), np.broadcast_to(at_least, mean.shape)

    def in_units(packs: np.ndarray) -> Floats:
        return np.maximum(pack * packs - pack // 2 + rng.integers(pack, size=packs.shape), 0.0)

    demand = in_units(rng.negative_binomial(size, chance))
    for _ in range(8):  # rejection settles most draws, far faster than inversion
        short = demand < at_least
        demand[short] = in_units(rng.negative_binomial(size, chance[short]))
    short = demand < at_least
    tail = betainc((at_least[short] + pack // 2) / pack, size, 1 - chance[short])
    packs = stats.nbinom.isf(np.maximum(tail * rng.random(len(tail)), 1e-100), size, chance[short])
    demand[short] = np.maximum(in_units(packs), at_least[short])
    return demand
