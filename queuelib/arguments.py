"""The array type that the methods take, and checks of their single-valued arguments."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from queuelib.errors import InputError

Floats = NDArray[np.float64]
Choice = TypeVar("Choice")


def as_scalar(
    value: Any,
    name: str,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
    whole: bool = False,
) -> float:
    """Return one finite number within the given bounds."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    number = float(value) if real else math.nan
    if above < number < below and at_least <= number <= at_most and not (whole and number % 1):
        return number
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    limits = [f" {words} {bound:,.10g}" for words, bound in bounds.items() if math.isfinite(bound)]
    kind = "whole" if whole else "finite"
    shown = value if real else repr(value)
    raise InputError(f"{name} is {shown}: give a {kind} number{' and'.join(limits)}")


def as_choice(value: Choice, name: str, choices: Collection[Any]) -> Choice:
    """Return `value` if it is one of `choices`."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise InputError(f"{name} is {value!r}: choose one of {', '.join(map(repr, choices))}")
    return value
