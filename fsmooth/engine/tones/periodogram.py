"""The Lomb-Scargle periodogram, and a test of whether a peak stands out from the noise near its frequency."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import TINY, Array, log_spaced_integers, upper_median
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.engine.transforms.nufft import FourierSums
from fsmooth.engine.transforms.stft import power_of

FALSE_ALARM = 0.01
"""The probability that noise alone gives a significant peak anywhere in the band."""
_MIN_CYCLES = 1.5  # A slower tone cannot be told from a trend.
_STRONG_ALIAS = 0.5  # An alias of this relative amplitude competes with its tone.
_FLOOR_RADIUS = 32  # Bins on each side, from which the noise floor is estimated.
_BINS_PER_INDEPENDENT = 3.2  # The window correlates neighbouring bins, and the median is less efficient than the mean.
_HANN_POWER = 1.5  # The noise gain of the Hann window as it is applied here: 1 + 1/4 + 1/4.
_MIN_DETERMINANT = 1e-3
_DIGITS = 5  # The periodogram only says where to start a fit.
_ALIASES = 16  # Aliases are traced from so many of the highest peaks, of the power and of the spectral window.
_BATCH_AMPLITUDE = 0.5  # Peaks are taken together down to this fraction of the highest amplitude.
_MAX_LEAKAGE = 0.25  # A peak is taken with higher ones if they leak less than this fraction of its amplitude.

# Checked on the stars of `tones.py`.
_SPARSE_CYCLES = 2**14
_MIN_SPARSE_SAMPLES = 20
_MAX_SPARSE_SAMPLES = 500
_LATTICE_OVERSAMPLING = 4
_LATTICE_PEAK = 0.9
_LATTICE_COHERENCE = 0.998


def highest_cycles(samples: Samples) -> float:
    """Return the highest frequency that the sample times resolve. Irregular times see past the mean Nyquist rate."""
    nyquist = samples.grid_size / 2
    if samples.on_grid or len(samples) < 2:
        return nyquist
    spacings = np.diff(samples.positions)
    second_percentile = np.partition(spacings, len(spacings) // 50)[len(spacings) // 50]
    if second_percentile > 0.5:  # The samples keep to a clock, with some jitter.
        return nyquist
    return float(max(nyquist, min(nyquist / second_percentile, 10 * len(samples), 2**19)))


def highest_sparse_cycles(samples: Samples) -> float:
    """Do the same, but search a short irregular series much further, as a star that was seen on a few nights needs.

    Such times have no Nyquist frequency, unless all lie on a finer lattice, such as whole days.
    """
    usual = highest_cycles(samples)
    if not _is_sparse(samples) or usual >= _SPARSE_CYCLES:
        return usual
    count = 2 * _SPARSE_CYCLES * _LATTICE_OVERSAMPLING
    sums = FourierSums(samples.positions, _LATTICE_OVERSAMPLING * samples.grid_size, count, digits=3)
    window = np.abs(sums.analyse(np.ones(len(samples)))) / len(samples)
    for index in _local_maxima(window):
        if window[index] > _LATTICE_PEAK and _is_lattice(samples, index / _LATTICE_OVERSAMPLING):
            return max(usual, index / _LATTICE_OVERSAMPLING / 2)
    return _SPARSE_CYCLES


def _is_sparse(samples: Samples) -> bool:
    """Test for few samples that keep to no clock."""
    if samples.on_grid or not _MIN_SPARSE_SAMPLES <= len(samples) <= _MAX_SPARSE_SAMPLES:
        return False
    spacings = np.diff(samples.positions)
    return bool(np.mean(np.abs(spacings / upper_median(spacings) - 1) < 0.25) < 0.5)


def _is_lattice(samples: Samples, cycles: float) -> bool:
    """Test whether a wave of about this frequency has the same phase at every sample, to a few degrees."""
    near = cycles + np.linspace(-1, 1, 41) / _LATTICE_OVERSAMPLING
    waves = np.exp(2j * np.pi * np.outer(near, samples.positions / samples.grid_size))
    return bool(np.abs(waves.mean(axis=1)).max() > _LATTICE_COHERENCE)


class Periodogram:
    """Power against frequency, on a grid that is `oversampling` times finer than the record resolves.

    Off a regular axis it is the generalised Lomb-Scargle periodogram (Zechmeister and Kürster, 2009): half the
    fall in weighted squared error that a sinusoid and a free mean give. In white noise its mean is the variance.

    Call `update` with a residual before any query. Queries skip frequencies within `min_separation` of `taken` ones.
    """

    def __init__(
        self,
        samples: Samples,
        band: tuple[float, float],
        oversampling: int,
        min_floor: float = 0.0,
        min_separation: float = 0.5,
    ) -> None:
        self.band = band
        self._oversampling = oversampling
        self._min_floor = min_floor
        self._min_separation = min_separation
        self._sample_count = len(samples)
        self._weights = None if samples.weights is None else samples.relative_weights
        period = oversampling * fast_length(samples.grid_size)
        self._spacing = samples.grid_size / period
        self._mirror = period if samples.on_grid else np.iinfo(np.intp).max
        # The grid goes on past the band, so that the floor can be estimated at the band's edge.
        highest = min(max(band[1] + 2 * _FLOOR_RADIUS, 1.3 * band[1]), max(highest_cycles(samples), band[1]))
        count = int(highest / self._spacing) + 1
        limits.check_memory(100 * max(count, period / 4), "narrow the --band")
        self._sums = FourierSums(samples.positions, period, count, digits=_DIGITS)

        self.has_strong_aliases = False
        self._wave_moments = None
        self._spectral_window = np.zeros(0)
        if not samples.is_regular:
            weights = samples.relative_weights / len(samples)
            window = FourierSums(samples.positions, period, 2 * count - 1, digits=_DIGITS).analyse(weights)
            # The variance and the pseudo-variance of each complex wave over the sample times.
            means = window[:count]
            self._wave_moments = (1 - np.abs(means) ** 2, window[::2] - means**2)
            self._spectral_window = np.abs(window)
            # A peak of the window at twice the band's end, such as a clock's own rate, mirrors tones out of the band.
            aliases = self._spectral_window[self._grid_span(_MIN_CYCLES, 1.9 * band[1])]
            self.has_strong_aliases = not samples.on_grid and bool(aliases.max(initial=0) > _STRONG_ALIAS)
        self._aliases = _highest(self._spectral_window, _local_maxima(self._spectral_window), _ALIASES)
        self._spectrum = self._power = self._floor_cycles = self._floors = self._thresholds = np.zeros(0)

    def update(self, residual: Array) -> None:
        """Compute the power of a zero-mean residual, its noise floor, and the threshold of significance."""
        self._spectrum = self._sums.analyse(residual if self._weights is None else residual * self._weights)
        self._power = power_of(self._spectrum) / self._sample_count
        if self._wave_moments:
            variance, pseudo_variance = self._wave_moments
            determinant = variance**2 - np.abs(pseudo_variance) ** 2
            fall = variance * self._power - (pseudo_variance.conj() * self._spectrum**2).real / self._sample_count
            # A wave that is nearly constant at these times explains nothing.
            power = fall / np.maximum(determinant, _MIN_DETERMINANT)
            self._power = np.where(determinant > _MIN_DETERMINANT, power, 0).clip(0)
        self._estimate_floor()

    def _estimate_floor(self) -> None:
        """Set the thresholds of an order-statistic detector with a constant false-alarm rate (CFAR).

        With a floor F from m independent bins, noise passes F m (p^(-1/m) - 1) with probability p.
        """
        coarse = self._spectrum[:: self._oversampling]
        # The window keeps strong tones from raising the floor far away.
        windowed = self._hann_power(coarse[:-2], coarse[1:-1], coarse[2:])
        if len(windowed) < 2:
            windowed = np.full(2, self._power.mean())
        bins = len(windowed)
        neighbourhoods = _neighbourhoods(bins)
        centres = neighbourhoods.centres
        floors = neighbourhoods.floors(windowed)
        # The window hides a trend's leakage, but a peak must stand out from that too.
        unwindowed = self._power[self._oversampling :: self._oversampling][:bins]
        if len(unwindowed) == bins:
            floors = np.maximum(floors, neighbourhoods.floors(unwindowed) / 1.2 * (centres >= _FLOOR_RADIUS))
        self._floors = np.maximum(floors, self._min_floor)
        self._floor_cycles = centres * self._oversampling * self._spacing

        # Half of the false alarms are spread evenly over the band, and half evenly in the logarithm of frequency.
        bandwidth = max(self.band[1] - self.band[0], 1)
        inverse_probability = 3 / (FALSE_ALARM / 2 * (1 / bandwidth + 1 / (centres * np.log(bins + 2))))
        independent = np.maximum(neighbourhoods.sizes / _BINS_PER_INDEPENDENT, 1)
        self._thresholds = self._floors * independent * (inverse_probability ** (1 / independent) - 1)

    def _hann_power(self, below: Array, centre: Array, above: Array) -> Array:
        """Return the power under a Hann window, which is a convolution with three bins of the spectrum."""
        return np.abs(centre - (below + above) / 2) ** 2 / (_HANN_POWER * self._sample_count)

    @property
    def noise_floor(self) -> Callable[[Array], Array]:
        """The noise's PSD at any frequencies, as the variance of white noise of that level."""
        at = self._floor_cycles
        floors = self._floors
        return lambda cycles: np.interp(cycles, at, floors)

    def in_band(self) -> tuple[Array, Array, Array]:
        """Return the frequencies, their power, and the threshold of significance."""
        span = self._grid_span(*self.band)
        cycles = np.arange(len(self._power))[span] * self._spacing
        return cycles, self._power[span], self._threshold_at(cycles)

    def _allowed(self, taken: Array) -> Array:
        """Mark the grid points that are in the band, and not beside a tone that is already taken."""
        allowed = np.zeros(len(self._power), bool)
        allowed[self._grid_span(*self.band)] = True
        for cycles in taken:
            allowed[self._grid_span(cycles - self._min_separation, cycles + self._min_separation)] = False
        return allowed

    def _grid_span(self, low: float, high: float) -> slice:
        return slice(max(int(np.ceil(low / self._spacing)), 0), int(high / self._spacing) + 1)

    def highest(self, taken: Array) -> float | None:
        """Return the frequency of the highest allowed point."""
        allowed = self._allowed(taken)
        if allowed.any():
            return float(np.argmax(np.where(allowed, self._power, -1)) * self._spacing)
        if len(taken):
            return None
        return sum(self.band) / 2  # The band is narrower than the grid's spacing.

    def highest_peaks(self, taken: Array, count: int) -> Array:
        """Return the frequencies of the highest allowed local maxima."""
        peaks = _local_maxima(self._power)
        peaks = peaks[self._allowed(taken)[peaks] & (peaks * self._spacing >= _MIN_CYCLES)]
        return _highest(self._power, peaks, count) * self._spacing

    def is_above_floor(self, cycles: float) -> bool:
        """Test whether the power here is far above that nearby. The slow end of red noise is not."""
        index = round(cycles / self._spacing)
        power = self._power[max(index - 1, 0) : index + 2].max(initial=0)
        return bool(power > 0.25 * np.interp(cycles, self._floor_cycles, self._thresholds))

    def significant_peaks(self, taken: Array) -> Array:
        """Return the frequency of the highest significant peak, and then those of others that it cannot have caused.

        Each is refined by parabolic interpolation.
        """
        power = self._power
        maxima = _local_maxima(power)
        peaks = maxima[self._allowed(taken)[maxima] & (power[maxima] > self._thresholds.min())]
        cycles = peaks * self._spacing
        thresholds = self._threshold_at(cycles)
        # A side lobe of another tone does not survive the window.
        neighbours = [self._spectrum_at(peaks + shift * self._oversampling) for shift in (-1, 0, 1)]
        survives_window = self._hann_power(*neighbours) > 0.5 * thresholds
        peaks = peaks[(cycles >= _MIN_CYCLES) & (power[peaks] > thresholds) & survives_window]
        peaks = _highest(power, peaks, limits.TONES)
        # Nor is a peak a tone if it is the alias of a far higher one, which may be a trend's.
        sources = _highest(power, maxima, _ALIASES)
        leaked = self._aliasing(peaks, sources) ** 2 * power[sources] * (power[sources] > 2 * power[peaks, None])
        peaks = peaks[leaked.max(axis=1, initial=0) < _STRONG_ALIAS**2 * power[peaks]]

        peaks = peaks[power[peaks] >= _BATCH_AMPLITUDE**2 * power[peaks].max(initial=0)]
        side_lobes = 1 / np.maximum(np.pi * np.abs(peaks[:, None] - peaks) * self._spacing, 1)
        from_higher = np.tril(np.maximum(side_lobes, self._aliasing(peaks, peaks)), -1)
        amplitudes = np.sqrt(power[peaks])
        peaks = peaks[from_higher @ amplitudes < _MAX_LEAKAGE * amplitudes]

        before, top, after = np.sqrt([power[peaks - 1], power[peaks], power[peaks + 1]])
        offsets = (after - before) / (2 * (2 * top - before - after) + TINY)
        return np.clip((peaks + offsets) * self._spacing, *self.band)

    def _spectrum_at(self, indices: Array) -> Array:
        """On a grid, the spectrum is mirrored at the Nyquist frequency."""
        values = self._spectrum.take(np.minimum(indices, self._mirror - indices), mode="clip")
        return np.where(2 * indices > self._mirror, values.conj(), values)

    def _aliasing(self, targets: Array, sources: Array) -> Array:
        """Return the fraction of a tone's amplitude that the gaps copy to another grid point, as [target, source]."""
        window = self._spectral_window
        if not len(window):
            return np.zeros((len(targets), len(sources)))
        return np.maximum(window[np.abs(targets[:, None] - sources)], window[targets[:, None] + sources])

    def _threshold_at(self, cycles: Array) -> Array:
        """Gaps copy the noise to other frequencies, as they copy tones. So a trend can raise a narrow hump far away."""
        thresholds = np.interp(cycles, self._floor_cycles, self._thresholds)
        for alias in self._aliases:
            at_source = np.interp(np.abs(cycles - alias * self._spacing), self._floor_cycles, self._thresholds)
            thresholds = np.maximum(thresholds, self._spectral_window[alias] ** 2 * at_source)
        return thresholds


def _local_maxima(values: Array) -> Array:
    return np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])) + 1


def _highest(values: Array, indices: Array, count: int) -> Array:
    """Return up to so many of the indices, by falling value."""
    if len(indices) > count:
        indices = indices[np.argpartition(-values[indices], count)[:count]]
    return indices[np.argsort(-values[indices], kind="stable")]


class _Neighbourhoods(NamedTuple):
    """The bins from which the floor is estimated at each of the `centres`. The first `sizes` of each row count."""

    centres: Array
    bins: Array
    scales: Array
    sizes: Array

    def floors(self, power: Array) -> Array:
        """Estimate the mean noise power near each centre. The median of an exponential is log(2) times its mean."""
        scaled = np.append(power, np.inf)[self.bins] * self.scales
        return np.sort(scaled)[np.arange(len(self.centres)), self.sizes // 2] / np.log(2)


@lru_cache(maxsize=4)
def _neighbourhoods(bin_count: int) -> _Neighbourhoods:
    lopsided_below = 14
    centres = log_spaced_integers(1, bin_count, int(12 * np.log(bin_count)) + 2)[:, None]
    radius = np.maximum(_FLOOR_RADIUS, centres // 5)
    first = np.maximum(centres - radius, 1)
    last = np.minimum(centres + np.minimum(radius, np.maximum(centres, lopsided_below)), bin_count)
    stride = radius // 256 + 1
    sizes = (last - first) // stride + 1
    bins = first + stride * np.arange(sizes.max())
    # The lowest neighbourhoods lie mostly above their centres, so allow for noise as red as a random walk.
    scales = np.clip(bins / centres, 1, 1 + (lopsided_below - centres).clip(0) / 4) ** 2
    return _Neighbourhoods(centres[:, 0], np.where(bins <= last, bins - 1, bin_count), scales, sizes[:, 0])
