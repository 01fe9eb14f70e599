"""The spectral estimator: find where the stays lie, then fit a smooth law there."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import ndtri

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.passages import Passages
from queuelib.toolkit.estimators.sojourn.record import Record, prepare
from queuelib.toolkit.estimators.sojourn.smoothing import Smoothed, smooth
from queuelib.toolkit.estimators.sojourn.whittle import Spectra

CELLS = 64
TAPERED_ROUNDS = 12
MAX_BINS = 2**23
DRIFT = 3  # Little's law gives this many upper quartiles of the stay only if passages are missed
MEAN_ALLOWANCE = 1.3  # on the mean's standard error, which a linearised tail understates
TAIL_ALLOWANCE = 0.35  # the least standard error anywhere, as a share of the largest


class SpectralEstimate(NamedTuple):
    """A law with the covariance of its masses, and the mean stay with its variance.

    ``excess_noise`` is the noise at low frequencies, and ``rhythm_noise`` that at the frequencies
    of the entries' cycles, relative to the model's. ``settled`` is as in `Smoothed`. ``doubt``
    is the variance of the mean by Little's law, infinite if the place may never empty.
    ``missed`` is the share of missed passages that was allowed for.
    """

    law: Histogram
    covariance: Floats
    mean: float
    mean_variance: float
    excess_noise: float
    rhythm_noise: float
    settled: float
    record: Record
    doubt: float
    missed: float

    @property
    def little(self) -> float:
        return self.record.plain

    def margin(self, alpha: float, *, simultaneous: bool) -> Floats:
        """The band's reach at the law's edges, ``c`` standard errors.

        For a simultaneous band, ``c`` solves Hotelling's tube bound ``(1 + L / pi) exp(-c^2 / 2) =
        alpha``, where ``L`` is the length of the standardised error's path on the unit sphere.
        """
        covariance = np.pad(self.covariance.cumsum(axis=0).cumsum(axis=1), (1, 0))
        variance = np.maximum(np.diag(covariance), 0)
        # The local variance vanishes with the fitted density, yet a thin tail may have been missed.
        allowance = TAIL_ALLOWANCE**2 * variance.max() + 1 / self.record.size**2
        error = np.sqrt(variance + allowance)
        correlations = (np.diag(covariance, 1) + allowance) / (error[1:] * error[:-1])
        length = np.arccos(np.clip(correlations, -1, 1)).sum()
        tube = np.sqrt(2 * np.log((1 + length / np.pi) / alpha))
        return np.hypot(error, self.law.blur) * (tube if simultaneous else -ndtri(alpha / 2))


def estimate_from_spectra(arrivals: Passages, departures: Passages) -> SpectralEstimate:
    """Estimate the law of the stays by a smoothed Whittle likelihood."""
    record = prepare(arrivals, departures)
    spectra, law = _locate(record)
    if record.balance.missed and record.plain > DRIFT * law.ppf(0.75):
        spectra.missed = record.balance.missed
    # A taper is built around the last law, so the fit takes longer to move away from it.
    for _ in range(TAPERED_ROUNDS if spectra.tapered else 2):
        law, covariance, _ = _smoothly(spectra, law)
    mean, variance = law.mean, _mean_variance(law, covariance)
    little, doubt = _little(record, law, covariance)
    blurred = doubt + spectra.step**2 / record.size
    law, covariance, settled = _smoothly(spectra, law, little, blurred)
    if spectra.tapered:
        spectra.allow_for_mean(variance)
    # Stays that are tied to the hour err together. As in quasi-likelihood, the variances grow by
    # the factor by which the residuals exceed the model's, here at the entries' cycles.
    rhythm = spectra.rhythm_noise()
    widening = max(rhythm, 1)
    covariance = widening * covariance
    if np.isfinite(doubt):
        share = doubt / (doubt + variance)
        mean = little + share * (mean - little)
        variance = share * widening * variance + (1 - share) * law.variance / record.size
    else:
        mean, variance = law.mean, _mean_variance(law, covariance)
    slow = int(np.clip(spectra.length * spectra.step / (6 * law.variance**0.5), 20, record.size))
    excess = float(spectra.excess[:slow].mean())
    return SpectralEstimate(
        law, covariance, mean, variance, excess, rhythm, settled, record, doubt, spectra.missed
    )


def _locate(record: Record) -> tuple[Spectra, Histogram]:
    """A rough histogram, on a grid of time that gives its narrowest quarter 5 to 10 steps."""
    finest = record.span / np.clip(8 * record.size, MAX_BINS / 4, MAX_BINS)
    spectra = Spectra(record, record.in_ticks(record.span / np.clip(record.size, 4096, MAX_BINS)))
    spectra.start()
    law = _roughly(spectra, np.unique(np.round(np.geomspace(1, spectra.lags + 1, CELLS)) - 1))
    steps, rounds = np.clip(0.3 * record.size ** (1 / 3), 5, 10), 0
    while True:
        quantiles = law.ppf(np.linspace(0.025, 0.975, 20))
        narrowest, middle = (quantiles[5:] - quantiles[:-5]).min(), quantiles[14] - quantiles[5]
        step = record.in_ticks(max(narrowest / steps, middle / 500, finest))
        if step < 0.6 * spectra.step:
            spectra = Spectra(record, step, float(law.ppf(0.95)))
        elif (rounds := rounds + 1) > 2:
            return spectra, law
        spectra.update(law)
        law = _roughly(spectra, _cuts(spectra, law))


def _cuts(spectra: Spectra, law: Histogram) -> Floats:
    """Lags that bound cells which are narrow where `law` has mass, and widen away from there."""
    low, middle, high = law.ppf([0.25, 0.5, 0.75]) / spectra.step + 0.5
    spread = max((high - low) / 2, 1)
    first, last = np.arcsinh((np.array([0, spectra.lags]) - middle) / spread)
    place = np.linspace(first, last, 1000)
    lags, nearness = middle + spread * np.sinh(place), np.arcsinh(place / 2)
    measure = (nearness - nearness[0]) / np.ptp(nearness) + 0.6 * law.cdf(spectra.edges(lags))
    return np.unique(np.round(np.interp(np.linspace(0, measure[-1], CELLS), measure, lags)))


def _roughly(spectra: Spectra, cuts: Floats) -> Histogram:
    """The unsmoothed histogram of greatest likelihood, by non-negative least squares."""
    information, score = spectra.normal_equations(cuts)
    scale = np.abs(information).max() + spectra.record.size
    stiff = 100 * scale  # a penalty that holds the masses' sum at 1
    root = cholesky(information + stiff + 1e-9 * scale * np.eye(len(score)))
    mass = nnls(root, solve_triangular(root, score + stiff, trans="T"), maxiter=100 * CELLS)[0]
    return Histogram(spectra.edges(cuts), mass / mass.sum())


def _smoothly(
    spectra: Spectra, law: Histogram, little: float = 0, doubt: float = np.inf
) -> Smoothed:
    """Improve on `law`, given that the recorded stays' mean is `little`, of variance `doubt`."""
    spectra.update(law)
    cuts = _cuts(spectra, law)
    edges = spectra.edges(cuts)
    pilot = Histogram(edges, np.diff(law.cdf(edges)))
    equations = np.column_stack(spectra.normal_equations(cuts))
    equations += np.column_stack(spectra.noise_equations(cuts, pilot.mass))
    equations /= spectra.unevenness(float(law.ppf(0.75)))
    offsets = (cuts[1:] + cuts[:-1] - 1) / 2 * spectra.step - little
    equations[:, :-1] += np.outer(offsets, offsets) / doubt
    # So far the likelihood is of the recorded stays' histogram, a multinomial draw from the law.
    sampling = (np.diag(pilot.mass) - np.outer(pilot.mass, pilot.mass)) / spectra.record.size
    widened = np.linalg.solve(
        np.eye(len(offsets)) + equations[:, :-1] @ sampling, equations
    ).astype(float)
    return smooth(pilot, widened[:, :-1], widened[:, -1])


def _little(record: Record, law: Histogram, covariance: Floats) -> tuple[float, float]:
    """The mean by Little's law and its variance, infinite if the body of `law` rules it out.

    With regular entries, the head-count can rest on its minimum although many are inside.
    """
    if record.balance.little:
        return record.balance.little
    little, doubt = record.little(max(law.mean, (law.mean + law.variance / law.mean) / 2))
    body = Histogram(np.minimum(law.edges, law.ppf(0.9)), law.mass)
    error = np.sqrt(doubt + _mean_variance(body, covariance))
    return little, np.inf if body.edges[:-1] @ law.mass - little > 3 * error else doubt


def _mean_variance(law: Histogram, covariance: Floats) -> float:
    offsets = law.centres - law.mean
    return MEAN_ALLOWANCE**2 * abs(float(offsets @ covariance @ offsets))
