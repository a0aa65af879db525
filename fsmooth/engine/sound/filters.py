"""A decimator, and filters on spectrograms, which are indexed [frame, bin]."""

import numpy as np

from fsmooth.arrays import Array

# Tuned: the decimator's output rate in multiples of the highest frequency that is kept, the length of its filter in
# output samples, and the fewest output samples for which it is worth running.
_OVERSAMPLING = 3.2
_FILTER_LENGTH = 10
_MIN_OUTPUT_SAMPLES = 64


def decimate(y: Array, rate: float, highest_hz: float) -> tuple[Array, float]:
    """Lower the rate by a whole factor, with a Hann-windowed sinc as a polyphase filter. Return the new rate too."""
    factor = int(rate / (_OVERSAMPLING * highest_hz))
    if factor < 2 or len(y) < _MIN_OUTPUT_SAMPLES * factor:
        return y, rate
    half_length = _FILTER_LENGTH // 2 * factor
    times = np.arange(-half_length, half_length) / factor
    kernel = np.sinc(times) * np.cos(np.pi * times / _FILTER_LENGTH) ** 2 / factor
    count = len(y) // factor
    blocks = np.pad(y[: count * factor], half_length, mode="edge").reshape(-1, factor)
    partial_sums = kernel.reshape(_FILTER_LENGTH, factor) @ blocks.T
    return np.sum([row[shift : shift + count] for shift, row in enumerate(partial_sums)], axis=0), rate / factor


def box_filter(values: Array, frames: int = 1, bins: int = 1) -> Array:
    """Return the moving mean over so many frames and bins. The values must not be negative."""
    from scipy.ndimage import uniform_filter1d

    for axis, size in enumerate((frames, bins)):
        if size > 1:
            values = uniform_filter1d(values, size, axis).clip(0)
    return values


def morphological_opening(values: Array, frames: int) -> Array:
    """Return the highest level that holds for so many frames on end. It follows a step, a fade or a silence exactly."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    return maximum_filter1d(minimum_filter1d(values, frames, 0), frames, 0)
