"""The rules that give a claim its verdict, and say how much that verdict is worth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from queuelib.arguments import Floats
from queuelib.study.claims import COMPUTED, JOINT, PATTERN, Claim

REPRODUCED, DIFFERS, NOT_JUDGED = "reproduced", "differs", "not judged"
STRONG, WEAK = "strong", "weak"
COLUMNS = [
    *"paper item claim published reproduced low high basis verdict note notebook".split(),
    "strength",
    "cause",
    "borderline",
]

CHANCE = 0.01  # what occurs in this share of repeats is within sampling, number or ranking
MIN_REPEATS = 200
# An end of the 99% range of 200 normal repeats has a standard error of about 0.15 of its
# distance from the centre. A printed value within two of those could fall on either side.
NEAR_END = 0.3
NOISE = 1e-9  # a value below this share of the last printed digit is zero


class WrongEvidence(ValueError):
    """A claim was scored with other evidence than its basis asks for."""


@dataclass(frozen=True)
class Score:
    """A claim with our value, the range that it was held against, and its verdict.

    `weakness` says why a pass would mean little, and `detail` what else the test found.
    """

    claim: Claim
    ours: float | str
    verdict: str
    low: float = np.nan
    high: float = np.nan
    weakness: str = ""
    borderline: bool = False
    detail: str = ""
    failed_repeats: int = 0

    @property
    def strength(self) -> str:
        if self.verdict != REPRODUCED:
            return ""
        return WEAK if self.weakness else STRONG

    @property
    def cause(self) -> str:
        return (self.claim.cause or "unknown") if self.verdict == DIFFERS else ""

    @property
    def note(self) -> str:
        """The explanation of a difference, and then what the verdict rests on."""
        if self.verdict == NOT_JUDGED:
            return "not run at the paper's setting"
        claim, remarks = self.claim, []
        if claim.tolerance:
            remarks.append(f"Tolerance {claim.tolerance}: {claim.reason}")
        elif claim.reason:
            remarks.append(claim.reason)
        if self.detail:
            remarks.append(self.detail)
        if self.strength == WEAK:
            remarks.append(f"Weak: {self.weakness}")
        text = " ".join(remark.removesuffix(".") + "." for remark in remarks)
        if self.verdict == REPRODUCED:
            return text
        explanation = f"{claim.explanation or 'Unexplained.'} Whose slip: {claim.whose_slip}."
        return f"{explanation} [{text}]" if text else explanation


def sampling_range(draws: ArrayLike) -> tuple[float, float]:
    """Return the central 99% range of a statistic's repeats.

    The ends are the order statistics at ``p (n + 1)``, between which one more repeat falls with
    the stated probability. NumPy's default positions would cover only 98% at 200 repeats.
    """
    tails = [CHANCE / 2, 1 - CHANCE / 2]
    low, high = np.quantile(np.asarray(draws, dtype=float), tails, method="weibull")
    return float(low), float(high)


def judge(
    claim: Claim,
    ours: Any,
    *,
    judged: bool,
    draws: Any = None,
    low: Any = None,
    high: Any = None,
    holds: Any = None,
) -> Score:
    """Give `claim` its verdict from the evidence that its basis asks for, and no other."""
    ranged = draws is not None or (low is not None and high is not None)
    suited = (claim.needs_range, claim.basis == "statement") == (ranged, holds is not None)
    if not suited or (draws is not None and claim.basis != "sampling"):
        raise WrongEvidence(f"claim {claim.text!r} is on the basis {claim.basis!r}: wrong evidence")
    repeats = holds if draws is None else draws
    if judged and np.ndim(repeats) and len(repeats) < MIN_REPEATS:
        raise ValueError(f"claim {claim.text!r} needs at least {MIN_REPEATS} repeats")
    failed = 0
    if draws is not None:
        failed = 0 if judged else int(np.isnan(draws).sum())  # a verdict needs every repeat
        draws = np.asarray(draws)[~np.isnan(draws)] if failed else draws
        low, high = sampling_range(draws) if len(draws) else (np.nan, np.nan)
    if not isinstance(ours, str):
        ours = float(ours)
    if claim.basis != "statement":
        ours, low, high = (_without_noise(claim, value) for value in (ours, low, high))
    if judged and any(value != value for value in (ours, low, high)):
        raise ValueError(f"claim {claim.text!r} was given NaN")

    if claim.basis == "statement":
        return _judge_statement(claim, ours, np.asarray(holds, bool), judged)
    if not ranged:
        return _judge_number(claim, float(ours), judged)
    if not judged:
        return Score(claim, ours, NOT_JUDGED, float(low), float(high), failed_repeats=failed)
    centre = (low + high) / 2 if draws is None else np.median(draws)
    return _judge_range(claim, ours, float(low), float(centre), float(high))


def _without_noise(claim: Claim, value: Any) -> Any:
    """Return zero for what rounding errors have left of one."""
    is_number = value is not None and not isinstance(value, str)
    return 0.0 if is_number and abs(value) < NOISE * claim.rounding else value


def chance_of_misses(draws: Floats, misses: int) -> float:
    """Return the share of repeats, a row each, with at least that many cells out of range."""
    low, high = np.apply_along_axis(sampling_range, 0, draws)
    return float(np.mean(((draws < low) | (draws > high)).sum(axis=1) >= misses))


def weakness_of_range(printed: float, low: float, high: float) -> str:
    """Say what a test that accepts `low` to `high` cannot tell from the printed value."""
    if printed == 0:
        return "the printed value is a zero"
    if low <= 0 <= high:
        return "the same test would accept zero"
    if low <= 2 * printed <= high:
        return "the same test would accept twice the printed value"
    return ""


def _verdict(agrees: Any, judged: bool = True) -> str:
    if not judged:
        return NOT_JUDGED
    return REPRODUCED if agrees else DIFFERS


def _judge_number(claim: Claim, ours: float, judged: bool) -> Score:
    """Our value must round to the printed one, or lie within its stated tolerance."""
    printed, margin = claim.value, claim.allowance
    verdict = _verdict(abs(ours - printed) <= margin, judged)
    weakness = claim.weak or weakness_of_range(printed, ours - margin, ours + margin)
    if not claim.tolerance:
        return Score(claim, ours, verdict, weakness=weakness)
    return Score(claim, ours, verdict, printed - margin, printed + margin, weakness)


def _judge_range(claim: Claim, ours: float | str, low: float, centre: float, high: float) -> Score:
    """The printed value, give or take its rounding, must meet the range."""
    printed, least, most = claim.value, low - claim.rounding, high + claim.rounding
    verdict = _verdict(least <= printed <= most)
    weakness = claim.weak or weakness_of_range(printed, least, most)
    near_low = abs(printed - least) < NEAR_END * (centre - low)
    near_high = abs(printed - most) < NEAR_END * (high - centre)
    borderline = claim.tolerance != COMPUTED and (near_low or near_high)
    return Score(claim, ours, verdict, low, high, weakness, borderline)


def _judge_statement(claim: Claim, ours: float | str, holds: Any, judged: bool) -> Score:
    """A statement must hold or, if it is about one random outcome, do so in 1% of repeats."""
    if holds.ndim == 0:
        return Score(claim, ours, _verdict(holds, judged), weakness=claim.weak)
    times, repeats = int(holds.sum()), len(holds)
    opposite_passes = repeats - times >= CHANCE * repeats
    return Score(
        claim,
        ours,
        _verdict(times >= CHANCE * repeats, judged),
        weakness=claim.weak or ("the opposite would pass too" if opposite_passes else ""),
        borderline=_is_near_chance(times, repeats),
        detail=f"Holds in {times} of {repeats} repeats",
    )


def _is_near_chance(times: int, repeats: int) -> bool:
    """Say whether a count lies within two standard errors of 1% of the repeats."""
    return bool(abs(times - CHANCE * repeats) < 2 * np.sqrt(max(times, 1)))


def whole_table(item: str, test: str = JOINT) -> Claim:
    """Return the claim that a test of a whole table is about."""
    return Claim(item, test, "", test, "", "sampling")


def judge_pattern(item: str, models: Mapping[str, tuple[Floats, Floats]]) -> Score:
    """Test a table of revised data on statistics that a revision hardly moves.

    Our model comes first, and then wrong ones. Each has the distance of every statistic from
    print, and a row for each random revision with how far that moved them, or NaN.
    """
    (own, ours), *wrong = shares_of_limits(models).items()
    accepted = [model for model, share in wrong if share <= 1]
    far, moved = models[own]
    counts = zip(np.sum(moved >= far, axis=0), np.isfinite(moved).sum(axis=0), strict=True)
    return Score(
        whole_table(item, PATTERN),
        f"{ours:.0%} of its limit",
        _verdict(ours <= 1),
        weakness=f"the same test would accept {accepted[0]}" if accepted else "",
        borderline=any(_is_near_chance(times, repeats) for times, repeats in counts),
        detail="The statistics were chosen after seeing the printed table, and their limits rest "
        "on one real revision",
    )


def shares_of_limits(models: Mapping[str, tuple[Floats, Floats]]) -> dict[str, float]:
    """Return each model's greatest distance from print, as a share of its limit."""
    return {name: np.max(far / revision_limits(moved)) for name, (far, moved) in models.items()}


def revision_limits(moved: Floats) -> Floats:
    """Return the distance that 99% of the usable refits stay within, along the first axis."""
    return np.nanquantile(moved, 1 - CHANCE, axis=0, method="weibull")


def judge_jointly(cells: Sequence[Claim], draws: Floats, wrong: Mapping[str, Floats]) -> Score:
    """Test all of a table's `cells` at once, against `draws`: a row a repeat, a column a cell.

    The test is strong if it rejects each `wrong` model, given repeats of that model.
    """
    claim = whole_table(cells[0].item)
    if not wrong:
        raise ValueError(f"{claim.item} needs a wrong model, to show that its test can fail")
    if min(map(len, [draws, *wrong.values()])) < MIN_REPEATS:
        raise ValueError(f"{claim.item} needs at least {MIN_REPEATS} repeats of each model")
    p_value = joint_p_value(cells, draws)
    others = {model: joint_p_value(cells, repeats) for model, repeats in wrong.items()}
    accepted = [model for model, other in others.items() if other >= CHANCE]
    return Score(
        claim,
        _written(p_value),
        _verdict(p_value >= CHANCE),
        weakness=f"the same test would accept {accepted[0]}" if accepted else "",
        borderline=_is_near_chance(round(p_value * (len(draws) + 1)) - 1, len(draws)),
        detail="; ".join(f"Against {model}, {_written(other)}" for model, other in others.items()),
    )


def caught_by(cells: Sequence[Claim], draws: Floats, wrong: Floats) -> str:
    """Name the check that tells a wrong model's repeats from ours, if one does.

    That is the joint test, unless the printed table fails it under our model too. The cells that
    are within our ranges must then miss those of the wrong model, more of them than by chance.
    """
    if joint_p_value(cells, draws) >= CHANCE:
        return JOINT if joint_p_value(cells, wrong) < CHANCE else ""
    lost = int(np.sum(_in_range(cells, draws) & ~_in_range(cells, wrong)))
    return f"{lost} cells out of range" if chance_of_misses(wrong, lost) < CHANCE else ""


def _in_range(cells: Sequence[Claim], draws: Floats) -> NDArray[np.bool_]:
    pairs = zip(cells, draws.T, strict=True)
    scores = [judge(cell, np.mean(column), judged=True, draws=column) for cell, column in pairs]
    return np.array([score.verdict == REPRODUCED for score in scores])


def _written(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def joint_p_value(cells: Sequence[Claim], draws: Floats) -> float:
    """Return the share of tables that lie at least as far out as the printed one.

    This is a Monte Carlo test on the Mahalanobis distance. The repeats are rounded as the paper
    rounds, and the printed table joins them before their mean and covariance are taken. If it is
    one more repeat, every rank is then equally likely, whatever the law of the cells.
    """
    if not np.isfinite(draws).all():
        raise ValueError(f"the repeats of {cells[0].item} hold NaN or infinity")
    rounded = [column.round(cell.decimals) for cell, column in zip(cells, draws.T, strict=True)]
    tables = np.vstack([[cell.value for cell in cells], np.transpose(rounded)])
    tables = tables[:, np.ptp(tables, axis=0) > 0]
    scaled = (tables - tables.mean(axis=0)) / tables.std(axis=0)
    # The diagonal of the projection on the columns is proportional to the squared distance.
    distances = np.einsum("ij,ji->i", scaled, np.linalg.pinv(scaled, rtol=1e-8)).round(9)
    return float(np.mean(distances >= distances[0]))
