"""The periodic `Smoother` of a long regular series whose filter has a short impulse response, at far less cost.

Away from the ends it is a convolution. Its polynomial only takes up the mismatch where the last sample wraps around to
the first. So near both ends it gives nearly the same values as for a short series made of just the two ends.
The filter must pass that polynomial unchanged.
"""

from functools import cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.gains import Gain
from fsmooth.engine.transforms.overlap_save import filter_interior

_MIN_FRAME = 2**11
_MIN_FRAMES = 8  # The ends cost a frame of their own, so a series of fewer frames has little to gain.
_FRAME_TO_RADIUS = 8
_NEGLIGIBLE = 1e-14  # As a fraction of the impulse response's peak.


class LongSeriesSmoother:
    """`gains` is the frequency response at all the bins of one frame's FFT."""

    converged = True

    def __init__(self, samples: Samples, gain: Gain, degree: int, gains: Array) -> None:
        self._samples = samples
        self._gain = gain
        self._degree = degree
        self.gains = gains
        self.degrees_of_freedom = min(float(gains.mean()) * len(samples) + degree, len(samples))

    def smooth(self, y: Array) -> tuple[Array, Curve]:
        """Return the smoothed values, and their curve. Only the curve needs the FFT of the whole series."""
        length = len(self.gains)
        radius = length // _FRAME_TO_RADIUS
        y = y.astype(float, copy=False)
        values = filter_interior(y, self.gains[: length // 2 + 1], radius)
        ends = np.append(y[: length // 2], y[-length // 2 :])
        smoothed_ends, _ = _periodic_smoother(Samples.regular(ends), self._gain, self._degree).smooth(ends)
        values[:radius] = smoothed_ends[:radius]
        values[-radius:] = smoothed_ends[-radius:]

        @cache
        def whole_curve() -> Curve:
            return _periodic_smoother(self._samples, self._gain, self._degree).smooth(y)[1]

        return values, lambda positions, k: whole_curve()(positions, k)


def quickest_smoother(samples: Samples, gain: Gain, degree: int) -> Smoother | LongSeriesSmoother:
    """Double the frame until the impulse response fits into it, or until the series is too short for that to pay."""
    length = _MIN_FRAME
    while samples.is_regular and _MIN_FRAMES * length <= len(samples):
        gains = gain(np.abs(np.fft.fftfreq(length)))
        response = np.abs(np.fft.irfft(gains[: length // 2 + 1]))
        if response[length // _FRAME_TO_RADIUS : length // 2].max() < _NEGLIGIBLE * response.max():
            return LongSeriesSmoother(samples, gain, degree, gains)
        length *= 2
    return _periodic_smoother(samples, gain, degree)


def _periodic_smoother(samples: Samples, gain: Gain, degree: int) -> Smoother:
    return Smoother(samples, "periodic", samples.grid_size, gain, degree)
