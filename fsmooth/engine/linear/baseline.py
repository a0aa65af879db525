"""Estimate the baseline under the peaks of a spectrum or a chromatogram. The algorithm is our own.

1. Measure the peaks' width. A baseline is far wider than its peaks, so this sets its shortest period.
2. Fit a first baseline by asymmetric least squares (after Eilers and Boelens, 2005). It shows where the peaks are.
   A steep decay at an end, such as a solvent's tail, would pass for a peak. So it is fitted beside the spline.
3. Repeat: lower the weight of the samples that a peak may reach, and fit splines to the rest, averaged by their
   restricted likelihood (REML). The long tails of Lorentzian peaks are fitted beside the spline.

Inside this module the values are in units of the noise's standard deviation, and lengths are in samples.
"""

from collections.abc import Sequence
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, mad_sigma, moving_mean, rms
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import circular_distances, dct, fast_length, idct

_MIN_PERIOD_IN_WIDTHS = 4.5
_DETECTION_Z = 5  # For a peak that is sought among all widths and places.
_PEAK_Z = 3  # For one sample.
_MAX_TAIL_FRACTION = 0.7  # Lorentzian peaks have this fraction of the tails that are tried.
_FWHM_PER_SIGMA = 2.355
# Checked by `constants.py`: a response is a feature of its own if it is so many times any of the other sign, within
# so many scales.
# A peak's side lobes are 0.45 of its own response.
_MIN_DOMINANCE = 1.4
_SIDE_LOBE_REACH = 2.5
_ROUNDS = 4
_ASYMMETRIC_ITERATIONS = 12
_MIN_DECAY_WIDTHS = 1  # A decay's length is at least so many widths of a peak.
_DECAY_LENGTHS = 12
_DECAY_ROUNDS = 3
_MIN_EXPLAINED = 0.8  # Checked on the spectra of `fields.py`: how much of the spline's error the decays must explain.


class Baseline(NamedTuple):
    values: Array
    period: float
    """The period at which the baseline spline's gain is one half."""
    peak_width: float | None
    """The peaks' typical full width at half maximum (FWHM), if there are any."""
    dip_ratio: float
    """The depth of the deepest dip, divided by the height of the highest peak."""


class Stiffness(NamedTuple):
    """A spline's order, and the period at which its gain is one half."""

    order: int
    period: float


class _AveragedSpline(NamedTuple):
    values: Array
    tail_fraction: float
    period: float


def find_baseline(y: Array, sigma: float, given: Stiffness | None = None, is_two_sided: bool = False) -> Baseline:
    """Estimate the baseline of a regular series in white noise of standard deviation `sigma`.

    The peaks point up, or if it `is_two_sided`, either way.
    """
    count = len(y)
    mean = y.mean()
    sigma = max(sigma, 1e-4 * float(np.ptp(y)), TINY)
    y = (y - mean) / sigma
    measured_width, dip_ratio = _peak_width(y, is_two_sided)
    width = measured_width or count / 50
    radius = max(int(width / 3), 1)
    if given:
        shortest_period = given.period
        orders = [given.order]
        periods = [given.period]
    else:
        shortest_period = min(max(_MIN_PERIOD_IN_WIDTHS * width, (width * count) ** 0.5), count / 2)
        orders = [3, 4]
        periods = np.geomspace(min(shortest_period, count / 4), 1.5 * count, 9).tolist()

    decays = np.zeros(count) if given else _steep_ends(y, shortest_period, width, radius, is_two_sided)
    y = y - decays
    baseline, _ = _asymmetric_least_squares(y, shortest_period, radius, is_two_sided)
    tails = np.zeros(count)
    for round_number in range(_ROUNDS):
        ignore_wide = round_number < _ROUNDS / 2
        peaks, level = _find_peaks(y - baseline, tails, width, radius, ignore_wide)
        dips = np.zeros(count)
        if is_two_sided:
            dips, dip_level = _find_peaks(baseline - y, -tails, width, radius, ignore_wide)
            level = min(level, dip_level)
        features = np.abs(peaks) + np.abs(dips) if is_two_sided else peaks
        contamination = 1.3 * (features + _lorentzian_blur(features, 0.45 * width, 4)) + 0.3 * np.abs(tails)
        weighted = Samples(y, count, None, 1 / (1 + (contamination / level) ** 2) + 1e-12)
        tail_shape = _lorentzian_blur(peaks, width / 2, 1) - _lorentzian_blur(dips, width / 2, 1)
        variance = level**2 * (2 * radius + 1)
        fits = [_average_splines(weighted, tail_shape, variance, order, periods) for order in orders]
        baseline = np.mean([fit.values for fit in fits], axis=0)
        tails = tail_shape * np.mean([fit.tail_fraction for fit in fits])
    return Baseline(mean + sigma * (baseline + decays), fits[0].period, measured_width, dip_ratio)


def _find_peaks(residual: Array, tails: Array, width: float, radius: int, ignore_wide: bool) -> tuple[Array, float]:
    """Return the smoothed residual where it is a peak and 0 elsewhere, and the noise level of that smoothed residual.

    In the first rounds, what is far wider than a peak is the baseline's own error, and a top-hat filter removes it.
    """
    from scipy.ndimage import grey_opening

    height = moving_mean(residual, radius)
    above_tails = moving_mean(residual - tails, radius)
    level = max((2 * radius + 1) ** -0.5, mad_sigma(above_tails[above_tails < 0]))
    if ignore_wide:
        wide = grey_opening(above_tails, int(4 * width) | 1, mode="nearest").clip(0)
        height = height - wide
        above_tails = above_tails - wide
    return np.where(above_tails > _PEAK_Z * level, height, 0), level


def _peak_width(y: Array, is_two_sided: bool) -> tuple[float | None, float]:
    """Return the peaks' median FWHM, weighted by height, and `Baseline.dip_ratio`.

    The peaks are the maxima of a continuous wavelet transform with the Ricker (Mexican hat) wavelet.
    A Gaussian peak responds most to the wavelet that is sqrt(2) times as wide.
    """
    from scipy.ndimage import maximum_filter

    margin = len(y) // 3
    scales = np.geomspace(1, max(len(y) / 16, 2), 24)[:, None]
    padded = np.pad(y, margin, mode="reflect", reflect_type="odd")
    squared_frequency = (scales * np.pi * np.arange(len(padded)) / len(padded)) ** 2
    spectra = dct(padded) * squared_frequency * np.exp(-np.minimum(squared_frequency / 2, 200))
    responses = idct(spectra)[:, margin : margin + len(y)]
    noise_sigma = np.sqrt(3 / (8 * np.pi**0.5) / scales)
    significant = np.abs(responses) > _DETECTION_Z * noise_sigma

    def maxima(values: Array) -> Array:
        """The widest scale is left out, since a maximum there may lie at a still wider one."""
        return ((values == maximum_filter(values, 3)) & significant & (values > 0))[:-1]

    def dominant(values: Array) -> Array:
        """Leave out the side lobes of the other sign's features, and the valleys between them."""
        reaches = 2 * np.ceil(_SIDE_LOBE_REACH * scales[:-1, 0]).astype(int) + 1
        opposite = np.array([maximum_filter(-row, reach) for row, reach in zip(values, reaches)])
        return maxima(values) & (values[:-1] > _MIN_DOMINANCE * opposite)

    sizes = np.abs(responses[:-1])
    dips = dominant(-responses)
    dip_ratio = float(sizes[dips].max(initial=0) / (sizes[dominant(responses)].max(initial=0) + TINY))
    peaks = dominant(responses) | dips if is_two_sided else maxima(responses)
    heights = sizes[peaks]
    if not len(heights):
        return None, dip_ratio
    scale_indices = np.nonzero(peaks)[0]
    median_scale = scales[scale_indices[np.searchsorted(np.cumsum(heights), heights.sum() / 2)], 0]
    return float(_FWHM_PER_SIGMA / 2**0.5 * median_scale), dip_ratio


def _asymmetric_least_squares(y: Array, period: float, radius: int, is_two_sided: bool) -> tuple[Array, Array]:
    """Fit a spline again and again, with less weight each time on the samples that stand above it, or off it.

    Return the spline and the weights.
    """
    weights = np.ones(len(y))
    for _ in range(_ASYMMETRIC_ITERATIONS):
        baseline = BandedSpline(Samples(y, len(y), None, weights), 3, _lambda_for(period, 3)).smooth(y)
        height = moving_mean(y - baseline, radius)
        spread = mad_sigma(height) if is_two_sided else rms(height[height < 0])
        level = max((2 * radius + 1) ** -0.5, spread)
        if is_two_sided:
            height = np.abs(height)
        weights = 1 / (1 + (height.clip(0) / (2 * level)) ** 4) + 1e-9
    return baseline, weights


def _steep_ends(y: Array, period: float, width: float, radius: int, is_two_sided: bool) -> Array:
    """Return the decays from the two ends that a spline of this period cannot follow, or 0 if there are none.

    Each is a sum of exponentials whose amplitudes have one sign. So it is monotone, and cannot take up a peak.
    """
    lengths = np.geomspace(min(_MIN_DECAY_WIDTHS * width, period), period, _DECAY_LENGTHS)
    from_start = np.exp(-np.arange(len(y)) / lengths[:, None])
    shapes = np.vstack([from_start, from_start[:, ::-1]])
    decays, explained = _fit_decays(Samples(y, len(y), None, np.ones(len(y))), shapes, period)
    for _ in range(_DECAY_ROUNDS):
        _, weights = _asymmetric_least_squares(y - decays, period, radius, is_two_sided)
        decays, explained = _fit_decays(Samples(y, len(y), None, weights), shapes, period)
    return decays if explained > _MIN_EXPLAINED else np.zeros(len(y))


def _fit_decays(samples: Samples, shapes: Array, period: float) -> tuple[Array, float]:
    """Fit the shapes beside a spline, by non-negative least squares for each choice of the two ends' signs.

    Return their sum, and the fraction of the penalised squared error that it explains.
    """
    from scipy.optimize import nnls

    spline = BandedSpline(samples, 3, _lambda_for(period, 3))
    rough_parts = samples.weights * (shapes - np.array([spline.smooth(shape) for shape in shapes]))
    gram = rough_parts @ shapes.T
    factor = np.linalg.cholesky((gram + gram.T) / 2 + 1e-9 * np.trace(gram) * np.eye(len(gram)))
    target = np.linalg.solve(factor, rough_parts @ samples.y)
    error = float(samples.weights * samples.y @ (samples.y - spline.smooth(samples.y))) + TINY
    fits = []
    for end_signs in product((1, -1), repeat=2):
        signs = np.repeat(end_signs, len(shapes) // 2)
        amplitudes, misfit = nnls(factor.T * signs, target, maxiter=30 * len(shapes))
        fits.append((signs * amplitudes @ shapes, float(target @ target - misfit**2) / error))
    return max(fits, key=itemgetter(1))


def _lambda_for(period: float, order: int) -> float:
    return (period / 2 / np.pi) ** (2 * order)


def _lorentzian_blur(peaks: Array, half_width: float, power: int) -> Array:
    """Convolve with a Lorentzian that is raised to this power, and has unit area."""
    length = fast_length(2 * len(peaks))
    kernel = (1 + (circular_distances(length) / half_width) ** 2) ** -power
    blurred = np.fft.irfft(np.fft.rfft(peaks, length) * np.fft.rfft(kernel / kernel.sum()), length)
    return blurred[: len(peaks)].clip(0)


def _average_splines(
    samples: Samples, tail_shape: Array, variance: float, order: int, periods: Sequence[float]
) -> _AveragedSpline:
    """Fit a spline plus a multiple of the tails for each period, and average the fits by their likelihood."""
    assert samples.weights is not None
    y = samples.y
    weights = samples.weights
    fits = []
    tail_fractions = []
    deviances = []
    for period in periods:
        lambda_ = _lambda_for(period, order)
        spline = BandedSpline(samples, order, lambda_)
        residual = y - spline.smooth(y)
        tail_residual = tail_shape - spline.smooth(tail_shape)
        ridge_estimate = weights * tail_shape @ residual / (weights * tail_shape @ tail_residual + 5 * variance)
        fraction = np.clip(ridge_estimate, 0, _MAX_TAIL_FRACTION)
        penalised_error = weights * (y - fraction * tail_shape) @ (residual - fraction * tail_residual) / variance
        deviances.append(penalised_error + spline.log_determinant - (len(y) - order) * np.log(lambda_))
        fits.append(y - residual - fraction * (tail_shape - tail_residual))
        tail_fractions.append(fraction)
    probabilities = np.exp((min(deviances) - np.array(deviances)) / 2)
    probabilities /= probabilities.sum()
    period = float(np.exp(probabilities @ np.log(periods)))
    return _AveragedSpline(probabilities @ fits, float(probabilities @ tail_fractions), period)
