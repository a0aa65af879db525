"""Change the sampling rate of a stream by a rational factor, in bounded memory.

Each block's spectrum is tapered below the lower Nyquist frequency, and transformed back at the new length. The blocks
are joined by overlap-save. The taper is an error function, whose impulse response dies away like a Gaussian.
"""

import math
from fractions import Fraction

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.autoregression.burg import continuation
from fsmooth.engine.transforms.fourier import fast_length

# As fractions of the lower Nyquist frequency. The gain is then within 0.01 dB up to 0.93, and below -110 dB from 1 on.
_CUTOFF = 0.96
_TAPER_WIDTH = 0.012
_REACH = 256  # Derived: in samples at the lower rate. Beyond it the impulse response is below -140 dB.
_BLOCK = 2**15  # Tuned for speed: in samples at the higher rate.
_MAX_PREDICTED = 4096  # Tuned: a limit on the work at each end. Further out, the stream is taken to be silent.


class RateConverter:
    """The rows of every array are channels. Output sample k lies at input sample k / `ratio`."""

    def __init__(self, ratio: Fraction) -> None:
        self._ratio = ratio
        down = ratio.denominator
        reach = math.ceil(_REACH / min(ratio, Fraction(1)))
        margin_periods = -(-reach // down)
        periods = fast_length(max(_BLOCK // max(ratio.numerator, down), 3 * margin_periods))
        self._reach = reach
        self._margin = margin_periods * down
        self._block = periods * down
        self._gain = _taper(self._block, int(self._block * ratio))
        self._waiting: list[Array] = []
        self._has_started = False
        self._samples_in = 0
        self._samples_out = 0

    def push(self, samples: Array) -> Array:
        """Take more samples, and return the new ones that are now final."""
        self._waiting.append(samples)
        self._samples_in += samples.shape[1]
        if sum(part.shape[1] for part in self._waiting) < self._block:
            return samples[:, :0]
        return self._convert(self._buffered())

    def flush(self) -> Array:
        """Return the rest, so that the output lasts as long as the input."""
        buffered = self._buffered()
        count = round(self._samples_in * self._ratio) - self._samples_out
        padding = self._continuation(buffered, self._margin + self._block)
        return self._convert(np.hstack([buffered, padding]))[:, :count]

    def _buffered(self) -> Array:
        buffered = np.hstack(self._waiting)
        if self._has_started:
            return buffered
        self._has_started = True
        return np.hstack([self._continuation(buffered[:, ::-1], self._margin)[:, ::-1], buffered])

    def _continuation(self, samples: Array, count: int) -> Array:
        predicted = min(self._reach, _MAX_PREDICTED)
        padding = np.zeros((len(samples), count), samples.dtype)
        padding[:, :predicted] = [continuation(channel, predicted) for channel in samples]
        return padding

    def _convert(self, buffered: Array) -> Array:
        """Convert all whole blocks, and keep the samples that the next block needs."""
        hop = self._block - 2 * self._margin
        new_block = int(self._block * self._ratio)
        new_margin = int(self._margin * self._ratio)
        starts = range(0, buffered.shape[1] - self._block + 1, hop)
        parts = [buffered[:, :0]]
        for start in starts:
            spectrum = np.fft.rfft(buffered[:, start : start + self._block], norm="forward")[:, : len(self._gain)]
            spectrum *= self._gain
            parts.append(np.fft.irfft(spectrum, new_block, norm="forward")[:, new_margin : new_block - new_margin])
        self._waiting = [buffered[:, len(starts) * hop :].copy()]
        converted = np.hstack(parts)
        self._samples_out += converted.shape[1]
        return converted


def _taper(old_length: int, new_length: int) -> Array:
    """Return the gain of each frequency bin that both lengths have. Equal lengths need no filter."""
    nyquist = min(old_length, new_length) / 2
    if old_length == new_length:
        return np.ones(int(nyquist) + 1)
    excess = (np.arange(int(nyquist) + 1) / nyquist - _CUTOFF) / _TAPER_WIDTH
    gain = np.ones(len(excess))
    is_tapered = excess > -6  # Below this, the gain differs from 1 by less than a float resolves.
    gain[is_tapered] = [math.erfc(value) / 2 for value in excess[is_tapered].tolist()]
    return gain
