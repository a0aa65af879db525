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
_KNOWN_FREQUENCY_PENALTY = 2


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
    root_weights = (1 + 1 / samples.relative_weights[thinned]) ** -0.5
    low, high = periodogram.band
    log_trials = np.log(3 * max(high - low, 1))
    peaks = periodogram.highest_peaks(taken, _PEAKS_TRIED)
    candidates = [_refine(times, root_weights, y, cycles, log_trials) for cycles in peaks]
    # An overtone of the first tone takes no search, so it needs less power to beat its own aliases.
    for cycles in _free_overtones(taken, high):
        significance = _significances(times, root_weights, y, np.array([cycles]), 0).max()
        candidates.append(_Candidate(significance - _KNOWN_FREQUENCY_PENALTY, cycles))
    for significance, cycles in sorted(candidates, reverse=True):
        if force or (significance > -np.log(FALSE_ALARM) and periodogram.is_above_floor(cycles)):
            return float(np.clip(cycles, low, high))
    return None


def _free_overtones(taken: Array, highest: float) -> list[float]:
    """Return the overtones of the first tone that are in the band, and not yet in the model."""
    if not len(taken):
        return []
    overtones = [multiple * taken[0] for multiple in range(2, _MAX_OVERTONES + 3)]
    return [cycles for cycles in overtones if cycles <= highest and np.abs(taken - cycles).min() > 0.5]


def _refine(times: Array, root_weights: Array, y: Array, cycles: float, log_trials: float) -> _Candidate:
    """Find the best frequency near this one, with the best number of overtones."""
    nearby = cycles + np.linspace(-0.25, 0.25, 11)
    overtones = int(np.clip(len(y) // 8 - 1, 0, _MAX_OVERTONES))
    significances = _significances(times, root_weights, y, nearby, overtones)
    significances = significances - log_trials - _PENALTY_PER_OVERTONE * np.arange(overtones + 1)
    return _Candidate(float(significances.max()), float(nearby[significances.max(axis=1).argmax()]))


def _significances(times: Array, root_weights: Array, y: Array, cycles: Array, overtones: int) -> Array:
    """Return -log p of the F test of a harmonic fit against a constant, as [frequency, number of overtones].

    With m sinusoids, R² the explained fraction and s = (N - 1 - 2m) / 2, the tail of the beta distribution is

        p = (1 - R²)^s  sum over j < m of  R^(2j) s (s + 1) ... (s + j - 1) / j!.
    """
    phases = 2 * np.pi * cycles[:, None, None] * times[:, None] * np.arange(1, overtones + 2)
    design = np.concatenate([np.ones_like(phases[..., :1]), np.exp(1j * phases).view(float)], axis=2)
    sums_of_squares = (root_weights * y @ np.linalg.qr(design * root_weights[:, None])[0]) ** 2
    total = max(float(np.sum((root_weights * y) ** 2) - sums_of_squares[0, 0]), TINY)
    explained = (np.cumsum(sums_of_squares[:, 1:], axis=1)[:, 1::2] / total).clip(0, 1 - 1e-15)
    significances = np.zeros(explained.shape)
    for sinusoids in range(1, explained.shape[1] + 1):
        r_squared = explained[:, sinusoids - 1]
        s = max(len(y) - 1 - 2 * sinusoids, 1) / 2
        factors = [np.ones(len(r_squared))] + [r_squared * (s + j) / (j + 1) for j in range(sinusoids - 1)]
        series = np.cumprod(factors, axis=0).sum(axis=0)
        significances[:, sinusoids - 1] = -s * np.log1p(-r_squared) - np.log(series)
    return significances
