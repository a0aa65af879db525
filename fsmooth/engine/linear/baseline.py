"""The smooth curve under the peaks of a spectrum or a chromatogram.

A baseline is far wider than the peaks on it, so their width sets how supple it may be. A curve that supple is sunk
under the data, which shows where the peaks are. Then, in turn, samples lose weight as far as a peak may reach them,
and the baseline is the likeliest spline through the rest. The long tails of Lorentzian peaks are fitted beside it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, moving_mean, rms, robust_scale
from fsmooth.engine.linear.banded_spline import BandedSpline
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import dct, fast_length, idct

_SUPPLEST = 4.5  # The baseline's shortest period, in widths of a peak.
_STANDS_OUT, _IS_PEAK = 5, 3  # Deviations of the noise: among all widths and places, and at one place.
_MOST_TAIL = 0.7  # What Lorentzian peaks have of the tails that are tried.
_ROUNDS = 4


class Baseline(NamedTuple):
    """`width` is the peaks' at half height, if there are any. `inverted` says that dips outweigh them."""

    values: Array
    period: float
    width: float | None
    inverted: bool


def find_baseline(y: Array, sigma: float, given: tuple[int, float] | None = None) -> Baseline:
    """Of an even series in white noise. An order and a period may be `given`."""
    from scipy.ndimage import grey_opening

    mean, sigma = y.mean(), max(sigma, 1e-4 * float(np.ptp(y)), 1e-300)
    y, count = (y - mean) / sigma, len(y)
    found, inverted = _peak_width(y)
    width = found or count / 50
    supplest, reach = min(max(_SUPPLEST * width, (width * count) ** 0.5), count / 2), max(int(width / 3), 1)
    periods = [given[1]] if given else np.geomspace(min(supplest, count / 4), 1.5 * count, 9).tolist()
    values, tails, period = _sunk(y, given[1] if given else supplest, reach), np.zeros(count), periods[0]
    for turn in range(_ROUNDS):
        above, rest = moving_mean(y - values, reach), moving_mean(y - values - tails, reach)
        level = max((2 * reach + 1) ** -0.5, robust_scale(rest[rest < 0]))
        if turn < _ROUNDS / 2:  # At first, what is far wider than a peak is the baseline's own misfit.
            wide = grey_opening(rest, int(4 * width) | 1, mode="nearest").clip(0)
            above, rest = above - wide, rest - wide
        peaks = np.where(rest > _IS_PEAK * level, above, 0)
        reached = 1.3 * (peaks + _spread(peaks, 0.45 * width, 4)) + 0.3 * tails
        weighted = Samples(y, count, None, 1 / (1 + (reached / level) ** 2) + 1e-12)
        far, variance = _spread(peaks, width / 2, 1), level**2 * (2 * reach + 1)
        fits = [_likeliest(weighted, far, variance, order, periods) for order in ([given[0]] if given else (3, 4))]
        values, tails = np.mean([fit[0] for fit in fits], axis=0), far * np.mean([fit[1] for fit in fits])
        period = fits[0][2]
    return Baseline(mean + sigma * values, period, found, inverted)


def _peak_width(y: Array) -> tuple[float | None, bool]:
    """The usual width of the peaks, each counting by its height; and whether a dip is far deeper than any is high.

    A Gaussian peak answers most to the second derivative of a Gaussian that is √2 times as wide.
    """
    from scipy.ndimage import maximum_filter

    margin, scales = len(y) // 3, np.geomspace(1, max(len(y) / 16, 2), 24)[:, None]
    padded = np.pad(y, margin, mode="reflect", reflect_type="odd")
    angles = (scales * np.pi * np.arange(len(padded)) / len(padded)) ** 2
    answers = idct(dct(padded) * angles * np.exp(-np.minimum(angles / 2, 200)))[:, margin : margin + len(y)]
    clear = np.abs(answers) > _STANDS_OUT * np.sqrt(3 / (8 * np.pi**0.5) / scales)
    tops, dips = ((own == maximum_filter(own, 3))[:-1] & clear[:-1] & (own[:-1] > 0) for own in (answers, -answers))
    heights, rows = answers[:-1][tops], np.nonzero(tops)[0]
    inverted = bool(-answers[:-1][dips].min(initial=0) > 1.5 * heights.max(initial=0))
    if not len(rows):
        return None, inverted
    return float(2.355 / 2**0.5 * scales[rows[np.searchsorted(np.cumsum(heights), heights.sum() / 2)], 0]), inverted


def _sunk(y: Array, period: float, reach: int) -> Array:
    """A spline that gives less and less weight to what stands above it."""
    weights = np.ones(len(y))
    for _ in range(12):
        values = BandedSpline(Samples(y, len(y), None, weights), 3, (period / 2 / np.pi) ** 6).smooth(y)
        above = moving_mean(y - values, reach)
        level = max((2 * reach + 1) ** -0.5, rms(above[above < 0]))
        weights = 1 / (1 + (above.clip(0) / (2 * level)) ** 4) + 1e-9
    return values


def _spread(peaks: Array, width: float, power: int) -> Array:
    """Blurred by a Lorentzian to this power."""
    length = fast_length(2 * len(peaks))
    kernel = (1 + (np.minimum(np.arange(length), length - np.arange(length)) / width) ** 2) ** -power
    return np.fft.irfft(np.fft.rfft(peaks, length) * np.fft.rfft(kernel / kernel.sum()), length)[: len(peaks)].clip(0)


def _likeliest(
    samples: Samples, tails: Array, variance: float, order: int, periods: Sequence[float]
) -> tuple[Array, float, float]:
    """The spline, the share of the tails and the period, each averaged over the periods by their likelihood."""
    assert samples.weights is not None
    y, weights, fits, shares, deviances = samples.y, samples.weights, [], [], []
    for period in periods:
        spline = BandedSpline(samples, order, lambda_ := (period / 2 / np.pi) ** (2 * order))
        rest, left = y - spline.smooth(y), tails - spline.smooth(tails)
        share = np.clip(weights * tails @ rest / (weights * tails @ left + 5 * variance), 0, _MOST_TAIL)
        misfit = weights * (y - share * tails) @ (rest - share * left) / variance
        deviances.append(misfit + spline.log_determinant - (len(y) - order) * np.log(lambda_))
        fits.append(y - rest - share * (tails - left))
        shares.append(share)
    chances = np.exp((min(deviances) - np.array(deviances)) / 2)
    chances /= chances.sum()
    return chances @ fits, float(chances @ shares), float(np.exp(chances @ np.log(periods)))
