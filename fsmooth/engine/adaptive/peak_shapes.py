"""Peaks of Pearson's type VII, and a matched filter that finds them.

A peak is (1 + tail x²)^(-1/tail), with x = (position - centre) / width. It is a Gaussian at a tail of 0, and a
Lorentzian at 1. Its integral is a rounded step.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.background import step_products
from fsmooth.engine.transforms.fourier import circular_distances, dct, dct_frequencies, fast_length, idct

# Tuned: the limits of a peak's shape, and of one step of its refinement.
MIN_TAIL = 0.01
MAX_TAIL = 2
_MIN_WIDTH = 0.8
_MIN_WIDTHS_IN_RECORD = 6
_MAX_LOG_WIDTH_STEP = 0.7
_MAX_DECAY = 60  # Tuned: a peak is cut off at exp(-60), as subnormal numbers are slow.

# Tuned: the matched filters. Each pair is a limit, and the filter's tail for the peaks whose tail is below it.
_FILTER_TAILS = ((0.15, 0.05), (0.6, 0.3), (np.inf, 1))
_FILTER_WIDTHS_IN_RECORD = 12
_FILTERS_PER_LOG_WIDTH = 2.5


class Peaks(NamedTuple):
    """Peaks that share one tail. If `integrated`, each is summed along the record into a rounded step."""

    centres: Array
    log_widths: Array
    tail: float
    integrated: bool

    def select(self, which: Array) -> "Peaks":
        return self._replace(centres=self.centres[which], log_widths=self.log_widths[which])

    def with_peak(self, centre: float, width: float) -> "Peaks":
        return self._replace(
            centres=np.append(self.centres, centre), log_widths=np.append(self.log_widths, np.log(width))
        )

    def regressors(self, count: int) -> Array:
        """Return the DCT of each peak at unit height, on a grid of `count` samples."""
        _, shapes = self._evaluate(count)
        return self._transform(shapes)

    def jacobian(self, count: int, heights: Array) -> Array:
        """Return the DCT of the derivative in each centre, in each log width, and in the tail."""
        x, shapes = self._evaluate(count)
        scaled = shapes * heights[:, None]
        base = 1 + self.tail * x * x
        by_shift = 2 * x * scaled / base
        by_tail = (scaled * (np.log(base) / self.tail - x * x / base)).sum(axis=0) / self.tail
        return self._transform(np.vstack([by_shift * np.exp(-self.log_widths)[:, None], by_shift * x, by_tail]))

    def moved(self, step: Array, count: int) -> "Peaks":
        """Take a step in the parameters of `jacobian`, within their limits."""
        centre_steps, width_steps = step[:-1].reshape(2, -1)
        widths = np.exp(self.log_widths)
        centres = (self.centres + centre_steps.clip(-widths, widths)).clip(0, count)
        log_widths = self.log_widths + width_steps.clip(-_MAX_LOG_WIDTH_STEP, _MAX_LOG_WIDTH_STEP)
        log_widths = log_widths.clip(np.log(_MIN_WIDTH), np.log(count / _MIN_WIDTHS_IN_RECORD))
        tail = min(max(self.tail + float(step[-1]), MIN_TAIL), MAX_TAIL)
        return Peaks(centres, log_widths, tail, self.integrated)

    def _evaluate(self, count: int) -> tuple[Array, Array]:
        x = (np.arange(count) - self.centres[:, None]) * np.exp(-self.log_widths)[:, None]
        return x, np.exp(-np.minimum(np.log1p(self.tail * x * x) / self.tail, _MAX_DECAY))

    def _transform(self, rows: Array) -> Array:
        return dct(np.cumsum(rows, axis=1) if self.integrated else rows)


def best_matching_peak(residual: Array, weights: Array, like: Peaks) -> tuple[float, float, float]:
    """Apply a bank of matched filters to a residual in the DCT domain.

    Return the fall in deviance that the best new peak would bring, its centre and its width.
    """
    count = len(residual)
    fft_length = fast_length(2 * count)
    widths, kernels = _filter_bank(count, next(tail for limit, tail in _FILTER_TAILS if like.tail < limit))
    whitened = idct(residual * weights)
    if like.integrated:
        whitened = step_products(whitened)
        weights = weights / (2 * np.sin(np.pi * np.maximum(np.arange(count), 1) / (2 * count))) ** 2
    products = np.fft.irfft(kernels * np.fft.rfft(whitened, fft_length), fft_length)[:, :count]
    norms = kernels**2 @ np.interp(np.fft.rfftfreq(fft_length), dct_frequencies(count), weights) * (2 / fft_length)
    scores = products**2 / norms[:, None]
    row, centre = np.unravel_index(np.argmax(scores), scores.shape)
    return float(scores[row, centre]), float(centre), float(widths[row])


@lru_cache(maxsize=8)
def _filter_bank(count: int, tail: float) -> tuple[Array, Array]:
    """Return the widths that are tried, and the Fourier transform of a peak of each."""
    widest = count / _FILTER_WIDTHS_IN_RECORD
    widths = np.geomspace(1, widest, max(int(_FILTERS_PER_LOG_WIDTH * np.log(widest)), 2))
    x = circular_distances(fast_length(2 * count)) / widths[:, None]
    return widths, np.fft.rfft((1 + tail * x**2) ** (-1 / tail)).real.copy()
