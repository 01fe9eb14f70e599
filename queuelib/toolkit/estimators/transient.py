"""`transient_queue`: Theorem 3 of Fendick (2011) as a distribution, with quantiles and moments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import tanhsinh
from scipy.special import ndtr

from queuelib.arguments import Floats, as_scalar
from queuelib.errors import InputError
from queuelib.papers.fendick_2011.reflection import low_points, reflect
from queuelib.papers.fendick_2013.laws import log_density, queue_cdf, queue_log_sf
from queuelib.summary import Summarised, Summary
from queuelib.toolkit.estimators.inputs import MAX_ROWS, Seed, as_numbers, as_rng, refuse

_LARGEST = 1e50  # products of a few parameters must not overflow
_MOMENT_BLOCK = 500  # laws integrated at once; each takes a few thousand nodes


@dataclass(frozen=True, repr=False, eq=False)
class TransientQueue(Summarised):
    """The distribution that `transient_queue` returns, with a frozen SciPy law's methods.

    Each method broadcasts its argument against the parameters, and keeps a pandas index. Where
    SciPy would return NaN (for NaN, or a probability outside 0 to 1) it raises InputError.
    """

    _law: tuple[Floats, ...]  # start, drift, variance and spread, as `laws` takes them
    _index: pd.Index | None

    def cdf(self, x: ArrayLike) -> Any:
        """``P(Q <= x)``."""
        return self._evaluate(_cdf, x, "x")

    def sf(self, x: ArrayLike) -> Any:
        """``P(Q > x)``, accurate far into the upper tail."""
        return self._evaluate(_sf, x, "x")

    def pdf(self, x: ArrayLike) -> Any:
        """The density at ``x``. The law has no atom, not even at zero."""
        return self._evaluate(_pdf, x, "x")

    def ppf(self, q: ArrayLike) -> Any:
        """The length below which the queue lies with probability ``q``."""
        return self._evaluate(lambda p, *law: _quantile(p, 1 - p, *law), q, "q")

    def isf(self, q: ArrayLike) -> Any:
        """The length above which the queue lies with probability ``q``."""
        return self._evaluate(lambda p, *law: _quantile(1 - p, p, *law), q, "q")

    def mean(self) -> Any:
        """The expected length, by quadrature."""
        return self._labelled(_centre(*self._law) + _moment(1, self._law))

    def std(self) -> Any:
        """The standard deviation of the length, by quadrature."""
        return self._labelled(np.sqrt(_moment(2, self._law) - _moment(1, self._law) ** 2))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Any:
        """Draw exactly: the net input, then its lowest point, then the reflection."""
        rng = as_rng(random_state)
        try:
            shape = self._law[0].shape if size is None else size
            law = [np.broadcast_to(x, shape)[..., np.newaxis] for x in self._law]
        except (TypeError, ValueError):
            raise InputError(
                f"size is {size!r}: give whole numbers that end in the parameters' shape, "
                f"{self._law[0].shape}"
            ) from None
        start, drift, variance, spread = law
        _refuse_size("size", start.size)
        net_input = rng.normal(drift, np.sqrt(variance))
        queue, _ = reflect(start[..., 0], net_input, low_points(net_input, spread, 1.0, rng=rng))
        return self._labelled(queue[..., 0])

    def summary(self) -> Summary:
        """The mean, standard deviation and three quantiles; of the first 20 laws, if many."""
        first = TransientQueue(tuple(x.flat[:20] for x in self._law), None)
        columns = {"start": first._law[0], "mean": first.mean(), "std": first.std()}
        columns |= {f"{q:.1%}": first.ppf(q) for q in (0.025, 0.5, 0.975)}
        table = pd.DataFrame(columns, None if self._index is None else self._index[:20])
        notes = [f"The first 20 of {self._law[0].size:,} laws."] * (self._law[0].size > 20)
        return Summary("Queue length at the horizon", table=table, notes=notes)

    def _evaluate(self, function: Callable[..., Floats], points: Any, name: str) -> Any:
        try:
            values, *law = np.broadcast_arrays(np.asarray(points, dtype=float), *self._law)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} cannot be used: give numbers that broadcast with the parameters' shape, "
                f"{self._law[0].shape}"
            ) from None
        _refuse_size(name, values.size)
        _refuse(points, name, np.isnan(values), "is not a number: correct it")
        if name == "q":
            _refuse(points, name, (values < 0) | (values > 1), "is no probability: give 0 to 1")
        return self._labelled(function(values, *law), points)

    def _labelled(self, values: Floats, points: Any = None) -> Any:
        if isinstance(points, pd.DataFrame) and points.shape == values.shape:
            return pd.DataFrame(values, points.index, points.columns)
        index = points.index if isinstance(points, pd.Series) else self._index
        if index is not None and index.shape == values.shape:
            return pd.Series(values, index)
        return values[()]


def transient_queue(
    *, start: ArrayLike, horizon: ArrayLike, rho: ArrayLike, theta: ArrayLike, tau: ArrayLike
) -> TransientQueue:
    """``P(Q <= q) = Phi(a) - exp(-2 q (tau q - theta rho) / theta²) Phi(a - 2 q s / (theta h))``.

    The law of a queue's length after time h (Fendick 2011, Theorem 3), where
    ``s² = h (theta - tau h)`` is the variance of the net input and ``a = (q - v - rho h) / s``.
    Parameters are numbers, or arrays that broadcast to at most ten million laws.

    Parameters
    ----------
    start : float or array
        The length now (v), 0 or more.
    horizon : float or array
        The time ahead (h): positive, and below ``theta / tau`` if tau is positive.
    rho, theta : float or array
        The net input's drift, and its variance over short times, each per unit of time.
    tau : float or array
        Positive if the net input's increments are negatively correlated, negative if positively,
        and zero for reflected Brownian motion. So trends revert if it is positive.

    Examples
    --------
    >>> law = transient_queue(start=20, horizon=1, rho=-0.1, theta=1.1, tau=-0.0786)
    >>> print(f"{law.cdf(20):.8f} {law.mean():.2f}")
    0.53669552 19.90
    >>> fan = transient_queue(start=2, horizon=[1, 4, 9], rho=-0.5, theta=1, tau=0.05)
    >>> fan.ppf(0.95).round(2)
    array([3.1 , 3.  , 2.49])
    """
    given = {"start": start, "horizon": horizon, "rho": rho, "theta": theta, "tau": tau}
    v, h, rate, volatility, pull = _broadcast(given)
    _refuse(start, "start", v < 0, "is negative: give a length of 0 or more")
    _refuse(horizon, "horizon", h < 1 / _LARGEST, "is too small: give a time above 0")
    _refuse(theta, "theta", volatility < 1 / _LARGEST, "is too small: give a variance above 0")
    ended = pull * h >= volatility
    _refuse(horizon, "horizon", ended, "is not below theta / tau, where the model ends: shorten it")
    indexes = [x.index for x in given.values() if isinstance(x, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise InputError("the parameters are Series with different indexes: align them first")
    index = indexes[0] if indexes and np.shape(indexes[0]) == v.shape else None
    law = (v, rate * h, h * (volatility - pull * h), volatility * h)
    return TransientQueue(tuple(map(np.asarray, law)), index)


def _broadcast(given: dict[str, Any]) -> tuple[Floats, ...]:
    """Return the parameters as new float arrays of one shape."""
    arrays = {}
    for name, values in given.items():
        if values is None or isinstance(values, float | str):
            as_scalar(values, name)  # its message speaks of no row
        flat = values if isinstance(values, pd.Series) else np.ravel(values)
        arrays[name] = as_numbers(flat, name).reshape(np.shape(values))
        _refuse(values, name, abs(arrays[name]) > _LARGEST, "is too large: use larger units")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes differ ({shapes}): give shapes that broadcast") from None
    _refuse_size("the parameters", np.prod(shape, dtype=float))
    return np.broadcast_arrays(*arrays.values())


def _refuse(values: Any, name: str, bad: Any, problem: str) -> None:
    """`inputs.refuse`, for a number or an array that has been broadcast to the shape of ``bad``."""
    if not bad.any():
        return
    if np.ndim(values) == 0:
        raise InputError(f"{name}: {values} {problem}")
    if not (isinstance(values, pd.Series) and values.shape == bad.shape):
        values = np.broadcast_to(values, bad.shape).ravel()
    refuse(values, name, bad.ravel(), problem)


def _refuse_size(name: str, size: float) -> None:
    if size > MAX_ROWS:
        raise InputError(f"{name}: {size:,.0f} values are over {MAX_ROWS:,}; work in batches")


def _sf(end: Floats, *law: Floats) -> Floats:
    return np.exp(queue_log_sf(end, *law))


def _pdf(end: Floats, *law: Floats) -> Floats:
    inside = (end >= 0) & (_sf(end, *law) > 0)
    logs = np.vectorize(log_density, otypes=[float])(np.where(inside, end, 0.0), *law)
    return np.where(inside, np.exp(logs), 0.0)


def _cdf(end: Floats, *law: Floats) -> Floats:
    """`queue_cdf`, but just above zero, where its two terms cancel, the density's integral."""
    start, drift, variance, _ = law
    values, sd = queue_cdf(end, *law), np.sqrt(variance)
    near = (end > 0) & (end < sd / 100) & (values < ndtr(-(start + drift) / sd) / 1000)
    if near.any():
        nodes, weights = np.polynomial.legendre.leggauss(4)
        density = _pdf(np.outer((nodes + 1) / 2, end[near]), *(x[near] for x in law))
        values[near] = end[near] * (weights @ density) / 2
    return values


def _centre(start: Floats, drift: Floats, *_: Floats) -> Floats:
    """Where the queue would be without noise. Its law bends most sharply there and at zero."""
    return np.maximum(start + drift, 0)


def _reach(sds: float, variance: Floats, spread: Floats) -> Floats:
    """A distance beyond the centre that Q exceeds with probability under ``2 exp(-sds² / 2)``."""
    return sds * (np.sqrt(variance) + np.sqrt(spread))


def _quantile(below: Floats, above: Floats, *law: Floats) -> Floats:
    """Bisect, on whichever tail is the smaller, until the ends are neighbouring floats.

    Positive floats are ordered as their bits are, so 63 halvings do at any scale.
    """
    quantiles = np.where(above > 0, 0.0, np.inf)
    lower_tail, upper_tail = (below > 0) & (below <= above), (above > 0) & (above < below)
    for rows, rising, target in (
        (lower_tail, _cdf, below),
        (upper_tail, lambda *arguments: -_sf(*arguments), -above),
    ):
        own, target = [x[rows] for x in law], target[rows]
        high = (_centre(*own) + _reach(40, *own[2:])).view(np.int64)
        low = np.zeros_like(high)
        while np.any(high - low > 1):
            middle = low + (high - low) // 2
            short = rising(middle.view(float), *own) < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        quantiles[rows] = high.view(float)
    return quantiles


def _moment(order: int, law: tuple[Floats, ...]) -> Floats:
    """``E (Q - centre)^order``, from the two tails integrated away from the centre."""

    def integrand(offset: Floats, *own: Floats) -> Floats:
        above = _sf(_centre(*own) + offset, *own)
        return order * offset ** (order - 1) * np.where(offset < 0, above - 1, above)

    moments = np.empty(law[0].size)
    for first in range(0, moments.size, _MOMENT_BLOCK):
        block = slice(first, first + _MOMENT_BLOCK)
        own = [x.flat[block] for x in law]
        reach = _reach(10, *own[2:])
        # A longer queue never meets zero: it has the same moments, but fewer digits to spare.
        own[0] = np.minimum(own[0], abs(own[1]) + reach)
        ends = np.array([-np.minimum(_centre(*own), reach), 0 * reach, reach])
        sides = tanhsinh(integrand, ends[:-1], ends[1:], args=own, minlevel=6, maxlevel=6)
        moments[block] = sides.integral.sum(axis=0)
    return moments.reshape(law[0].shape)
