"""Tell a tone from its aliases where the sample times are sparse, by a multi-harmonic periodogram.

Nightly samples give a period and its daily alias nearly the same power. But a wave that is no pure sine has
harmonics, and they lie at multiples of the true frequency only. So each of the highest peaks is fitted with its own.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.periodogram import FALSE_ALARM, Periodogram

_PEAKS_TRIED = 16
_MAX_OVERTONES = 3
_MAX_SAMPLES = 4096
_PENALTY_PER_OVERTONE = 1.5  # In significance. Each further overtone is one more trial.
_TRIALS_PER_CYCLE = 6  # Checked on the false tones of `tones.py`: the independent trials in the band.
_KNOWN_FREQUENCY_PENALTY = 2
_OFFSETS = np.linspace(-0.25, 0.25, 11)  # In cycles. Overtones make a peak narrower than the periodogram's grid.
_RIDGE = 1e-10  # Keeps the Gram matrix definite where a wave is constant at the sample times.


class _Candidate(NamedTuple):
    significance: float
    """Minus the logarithm of the false-alarm probability."""
    cycles: float


def best_among_aliases(
    samples: Samples, periodogram: Periodogram, residual: Array, taken: Array, force: bool
) -> float | None:
    """Return the frequency of the tone that, with its overtones, explains most of the residual.

    Unless `force` is set, it must be significant. `taken` holds the frequencies that are already in the model.
    """
    thinned = slice(None, None, len(samples) // _MAX_SAMPLES + 1)
    times = samples.positions[thinned] / samples.grid_size
    y = residual[thinned]
    # The tones that are still to be found act as noise in every sample, which evens the weights out.
    weights = 1 / (1 + 1 / samples.relative_weights[thinned])
    low, high = periodogram.band

    peaks = periodogram.highest_peaks(taken, _PEAKS_TRIED)
    overtones = int(np.clip(len(y) // 8 - 1, 0, _MAX_OVERTONES))
    penalties = np.log(_TRIALS_PER_CYCLE * max(high - low, 1)) + _PENALTY_PER_OVERTONE * np.arange(overtones + 1)
    near_peaks = (_significances(times, weights, y, peaks, _OFFSETS, overtones) - penalties).max(axis=2)
    candidates = list(map(_Candidate, near_peaks.max(axis=1), peaks + _OFFSETS[near_peaks.argmax(axis=1)]))

    # An overtone of the first tone takes no search, so it needs less power to beat its own aliases.
    if len(known := _free_overtones(taken, high)):
        significances = _significances(times, weights, y, known, np.zeros(1), 0).ravel()
        candidates += map(_Candidate, significances - _KNOWN_FREQUENCY_PENALTY, known)

    # Each free offset has taken one degree of freedom from the residual.
    free_share = 1 if samples.levels is None else 1 - len(np.unique(samples.levels)) / len(samples)
    for significance, cycles in sorted(candidates, reverse=True):
        if force or (free_share * significance > -np.log(FALSE_ALARM) and periodogram.is_above_floor(cycles)):
            return float(np.clip(cycles, low, high))
    return None


def _free_overtones(taken: Array, highest: float) -> Array:
    """Return the overtones of the first tone that are in the band, and not yet in the model."""
    if not len(taken):
        return taken
    overtones = taken[0] * np.arange(2, _MAX_OVERTONES + 3)
    return overtones[(overtones <= highest) & (np.abs(taken - overtones[:, None]).min(axis=1) > 0.5)]


def _significances(times: Array, weights: Array, y: Array, cycles: Array, offsets: Array, overtones: int) -> Array:
    """Return -log p of the F test of a harmonic fit against a constant, as [frequency, offset, number of overtones].

    With m sinusoids, R² the explained fraction and s = (N - 1 - 2m) / 2, the tail of the beta distribution is

        p = (1 - R²)^s  sum over j < m of  R^(2j) s (s + 1) ... (s + j - 1) / j!.
    """
    explained = _explained_fractions(times, weights, y, cycles, offsets, overtones + 1).clip(0, 1 - 1e-15)
    significances = np.zeros(explained.shape)
    for sinusoids in range(1, overtones + 2):
        r_squared = explained[..., sinusoids - 1]
        s = max(len(y) - 1 - 2 * sinusoids, 1) / 2
        factors = [np.ones(r_squared.shape)] + [r_squared * (s + j) / (j + 1) for j in range(sinusoids - 1)]
        series = np.cumprod(factors, axis=0).sum(axis=0)
        significances[..., sinusoids - 1] = -s * np.log1p(-r_squared) - np.log(series)
    return significances


def _explained_fractions(times: Array, weights: Array, y: Array, cycles: Array, offsets: Array, count: int) -> Array:
    """Return R² of a constant plus the first 1 to `count` harmonics of each frequency plus each offset.

    In the complex waves 0, 1, -1, 2, -2, ..., the normal equations hold only Fourier sums of the weights and the data.
    Their Cholesky factor then gives what each further wave explains.
    """
    weights = weights / weights.sum()
    y = y - weights @ y
    waves = np.exp(2j * np.pi * np.outer(cycles, times))
    shifts = np.exp(2j * np.pi * np.outer(times, offsets))
    moments = np.ones((len(cycles), len(offsets), 2 * count + 1), complex)
    sums = np.zeros((len(cycles), len(offsets), count + 1), complex)
    wave_powers = waves * weights
    shift_powers = shifts
    for k in range(1, 2 * count + 1):
        moments[..., k] = wave_powers @ shift_powers
        if k <= count:
            sums[..., k] = wave_powers * y @ shift_powers
        wave_powers = wave_powers * waves
        shift_powers = shift_powers * shifts

    def at(table: Array, numbers: Array) -> Array:
        """The sum for a negative wave number is the conjugate."""
        values = table[..., np.abs(numbers)]
        return np.where(numbers < 0, values.conj(), values)

    numbers = np.append(0, np.outer(np.arange(1, count + 1), [1, -1]))
    gram = at(moments, numbers[:, None] - numbers) + _RIDGE * np.eye(len(numbers))
    orthonormal = np.linalg.solve(np.linalg.cholesky(gram), at(sums, numbers)[..., None])[..., 0]
    return np.cumsum(np.abs(orthonormal) ** 2, axis=-1)[..., 2::2] / max(float(weights @ y**2), TINY)
