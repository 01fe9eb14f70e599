"""The Whittle likelihood of a histogram of stays, given binned entries and exits."""

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from queuelib.arguments import Floats
from queuelib.toolkit.estimators.sojourn.histogram import Histogram
from queuelib.toolkit.estimators.sojourn.record import Record

MISFITS = np.geomspace(0.003, 0.3, 9)  # see Spectra._misfit
LINE = 6  # the strength (power beyond a Poisson stream's) that marks a cycle in the entries
BAND_PRIOR = 6  # frequencies' worth of belief that the noise is as the model says
NOISE_SLACK = 0.2  # the relative error allowed to the model's noise level in any band
CROWDED_ENDS = 0.1  # the power of the guessed exits, over the noise, from which it matters
FADE = 3  # the length of the taper at each end, in long stays
MIN_LENGTH = 2**14
BLOCKS = (1, 3, 5, 9, 15, 25, 45, 75, 125, 225)  # odd, and quick to transform
LOW_BANDS = np.array([0, 4, 8, 16, 32, 64, 128, 256])


class Spectra:
    """The Fourier transforms ``A`` of the entries and ``D`` of the exits, on one grid of time.

    ``D = g A + noise``, where ``g`` is the transform of the stays' law and the noise has variance
    ``n (1 - |g|^2)``, independently at each frequency. Lag ``k`` stands for the stays between
    ``k - 1/2`` and ``k + 1/2`` steps. `update` sets ``response`` (g), the noise ``expected`` by
    the model, and the ``excess`` of each squared residual over that.
    """

    def __init__(self, record: Record, step: float, long_stay: float = np.inf) -> None:
        self.record, self.step = record, step
        self.entries, self.exits = record.counts(step)
        # Products of transforms are averaged over blocks of frequencies too close to tell apart
        # by stays like `long_stay`, so that a long record is transformed only once.
        room = len(self.entries) / max(MIN_LENGTH, 300 * long_stay / step)
        self.block = max(block for block in BLOCKS if block <= max(room, 1))
        self.length = fft.next_fast_len(-(-len(self.entries) // self.block), real=True)
        longest = len(self.entries) if self.block == 1 else self.length // 2
        self.lags = min(int(record.longest_stay / step) + 3, longest)
        self._set_input(self.entries)
        self.differencing = 4 * np.sin(np.pi / self.length * np.arange(1, len(self.power) + 1)) ** 2
        self.guessed: float | None = None
        self.tapered = False
        self.missed = record.balance.missed if record.balance.little else 0.0

    def start(self) -> None:
        """Set the noise without a law: ``D - A`` bounds it at the lowest frequencies."""
        if self.record.cropped and self.entries.mean() > 2:
            self._taper(self.exits, np.ones(1), len(self.entries) / 10)
        else:
            self._set_output(self.exits)
        bound = self._in_bands(self._residual_power(np.ones(1)), prior=0)
        self.noise = np.minimum(bound + 1, self.record.size) * (1 + MISFITS[0] * self.strength)

    def edges(self, cuts: Floats) -> Floats:
        """The stays at which the lags `cuts` begin."""
        return np.maximum(cuts - 0.5, 0) * self.step

    def update(self, law: Histogram) -> None:
        """Allow for those inside at the window's ends, and re-estimate the noise, under `law`."""
        survival = 1 - law.cdf((np.arange(self.lags) + 0.5) * self.step)
        by_lag = -np.diff(survival, prepend=1)
        response = fft.rfft(by_lag, self.length)[1 : len(self.power) + 1]
        # The ends of a long record matter so little that one allowance will do.
        if self.guessed is None or (self.record.cropped and self.block == 1):
            reach = int(np.sum(survival > 0.1 / self.record.size)) + 1
            exits, self.guessed = self._closed(by_lag[:reach], survival[:reach] + 1e-12)
            if self.tapered or self.guessed**2 > CROWDED_ENDS * self.record.size:
                self._taper(exits, by_lag[:reach], FADE * float(law.ppf(0.9)) / self.step)
            else:
                self._set_output(exits)
        # This is never 0, which a constant stay would give. A missed passage adds noise both ways.
        floor = self.guessed + 0.1 + 2 * self.record.size * self.missed
        expected = self.record.size * np.maximum(1 - np.abs(response) ** 2, 0) + floor
        self.excess = self._residual_power(response) / expected
        inflation = 1 + self._misfit() * self.strength
        self.noise = expected * inflation * self._in_bands(self.excess / inflation, BAND_PRIOR)
        self.response, self.expected = response, expected

    def normal_equations(self, cuts: Floats) -> tuple[Floats, Floats]:
        """``H`` and ``b`` of the log-likelihood ``b'p - p'Hp / 2`` of the masses between `cuts`.

        A cell is a difference of two steps, so both come from two inverse transforms, whatever
        the cells' number and widths. Cell ``k`` holds the lags from ``cuts[k]`` to before the next.
        """
        weight = self.block * self.length / self.noise
        ramp = self._inverse(weight * self.power / self.differencing)
        cross = np.append(0, np.cumsum(self._inverse(weight * self.cross)))
        lags, widths = cuts.astype(np.intp), np.diff(cuts)
        between = ramp[np.abs(lags[:, None] - lags) % self.length]
        information = np.diff(np.diff(between, axis=0), axis=1) / np.outer(widths, widths)
        return information, np.diff(cross[lags]) / widths

    def noise_equations(self, cuts: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """What the noise's size at low frequencies adds to ``H`` and ``b``, linearised at `mass`.

        There the noise grows with the variance of the stays, so it tells of their tail.
        """
        count = min(len(self.power), LOW_BANDS[-1])
        starts = LOW_BANDS[: np.searchsorted(LOW_BANDS, count)]
        widths = np.diff(starts, append=count)
        cycles = np.arange(1, count + 1)[:, None] / self.length
        phase = np.pi * cycles * (cuts[1:] + cuts[:-1] - 1) + np.angle(self.response[:count, None])
        scale = -2 * self.record.size * np.abs(self.response[:count]) / self.expected[:count]
        slopes = scale[:, None] * np.cos(phase) * np.sinc(cycles * np.diff(cuts))
        slopes = np.add.reduceat(slopes, starts) / widths[:, None]
        surplus = np.add.reduceat(self.excess[:count], starts) / widths - 1
        # A failed assumption also adds noise, and must not be mistaken for a long tail.
        failure = np.mean(surplus) ** 2 + 4 * max(self.rhythm_noise() - 1.2, 0) ** 2
        weighted = slopes.T / (1 / (self.block * widths) + NOISE_SLACK**2 + failure)
        return weighted @ slopes, weighted @ (surplus + slopes @ mass)

    def unevenness(self, width: float) -> float:
        """``mean(rate^2) / mean(rate)^2`` over stretches of `width`: rushes add to the error."""
        bins = max(int(width / self.step), 1)
        exits = np.add.reduceat(self.exits, np.arange(0, len(self.exits), bins))
        stretches = self.block * self.length / bins
        return max(float(exits @ (exits - 1) / exits.sum() ** 2) * stretches, 1)

    def allow_for_mean(self, variance: float) -> None:
        """Do not count as excess what an error in the mean stay, of this variance, would leave.

        In a crowd, a slow swing of the entries shows an error far smaller than the fit's own.
        """
        shift = self.differencing / self.step**2 * variance * np.abs(self.response) ** 2
        swings = self.strength * self.record.size / self.block
        self.excess = self.excess / (1 + shift * swings / self.expected)

    def rhythm_noise(self) -> float:
        """The noise at the entries' cycles, relative to the model's and shrunk towards it."""
        lines = self.excess[self.strength > LINE]
        return float(lines.sum() + BAND_PRIOR) / (len(lines) + BAND_PRIOR)

    def _misfit(self) -> float:
        """The likeliest ``c`` if the noise is ``1 + c * strength`` times the model's.

        Where stays follow a timetable or the hour, their departure from one law repeats with the
        entries' cycles instead of averaging out. A cycle counts for at most ``1 / c`` frequencies.
        """
        lines = self.strength > LINE
        inflation = 1 + MISFITS[:, None] * self.strength[lines]
        deviance = np.sum(np.log(inflation) + self.excess[lines] / inflation, axis=1)
        # The fit bends towards the strongest cycles, so its residuals understate their misfit.
        return 3 * float(MISFITS[np.argmin(deviance)])

    def _closed(self, by_lag: Floats, survival: Floats) -> tuple[Floats, float]:
        """The exits of just the recorded entries, on a circle, and how many of them are guessed."""
        if not self.record.cropped:
            return self.exits, 0.0
        reach, bins = len(by_lag), len(self.entries)
        size = fft.next_fast_len(2 * reach, real=True)
        spread = fft.irfft(fft.rfft(self.entries[-reach:], size) * fft.rfft(by_lag, size), size)
        later = spread[reach : 2 * reach]
        # The balance gives the number inside at the start, unless records were lost.
        balance = self.exits.sum() + later.sum() - self.entries.sum()
        usual = survival.sum() * max(self.entries.mean(), self.entries[:reach].mean())
        earlier = np.clip(balance, 0, min(3 * usual + 10, self.exits.sum() / 2))
        exits = np.pad(self.exits, (0, self.block * self.length - bins))
        exits[:reach] -= earlier * survival / survival.sum()
        exits[np.arange(bins, bins + reach) % len(exits)] += later
        return exits, float(earlier + later.sum()) / 2

    def _taper(self, exits: Floats, by_lag: Floats, fade: float) -> None:
        """Fade the entries' variation, and the residuals under a law, out towards the ends.

        Cut off by the window, the entries seem to start and stop at once. The exits that answer
        those two steps are guessed from the law, so in a crowd they would confirm any law.
        """
        bins, size = len(self.entries), self.block * self.length
        weights = tukey(bins, min(2 * fade / bins, 0.5))
        response = fft.rfft(by_lag, size)

        def exits_of(entries: Floats) -> Floats:
            return fft.irfft(fft.rfft(entries, size) * response, size)

        residuals = exits[:bins] * self.entries.sum() / exits.sum() - exits_of(self.entries)[:bins]
        variation = weights * (self.entries - np.average(self.entries, weights=weights))
        output = exits_of(variation)
        output[:bins] += weights * (residuals - np.average(residuals, weights=weights))
        self._set_input(variation)
        self._set_output(output, scaled=False)
        self.tapered = True

    def _in_bands(self, values: Floats, prior: float) -> Floats:
        """Smooth over bands of frequency that widen geometrically, shrinking towards 1."""
        count = len(values)
        starts = 12 * (2 ** np.arange(max(int(np.log2(count / 12 + 1)), 1)) - 1)
        widths = np.diff(starts, append=count)
        means = (np.add.reduceat(values, starts) + prior) / (widths + prior)
        return np.interp(np.arange(count), starts + widths / 2, means)

    def _set_input(self, entries: Floats) -> None:
        self.input = fft.rfft(entries, self.block * self.length)
        self.power = self._products(self.input, self.input).real
        self.strength = self.block * np.maximum(self.power / self.record.size - 2, 0)

    def _set_output(self, exits: Floats, scaled: bool = True) -> None:
        output = fft.rfft(exits, self.block * self.length)
        if scaled:
            output *= self.entries.sum() / exits.sum()
        self.output_power = self._products(output, output).real
        self.cross = self._products(self.input, output)

    def _residual_power(self, response: np.ndarray) -> Floats:
        """``|D - g A|^2``."""
        explained = 2 * (response.conj() * self.cross).real - np.abs(response) ** 2 * self.power
        return np.maximum(self.output_power - explained, 0)

    def _products(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The mean of ``conj(x) y`` over each block of frequencies but the one around 0."""
        if self.block == 1:
            return x[1:].conj() * y[1:]
        first, count = self.block // 2 + 1, (self.length - 1) // 2
        blocks = (z[first : first + count * self.block].reshape(count, -1) for z in (x, y))
        return np.vecdot(*blocks) / self.block

    def _inverse(self, values: np.ndarray) -> Floats:
        return fft.irfft(np.append(0, values), self.length)
