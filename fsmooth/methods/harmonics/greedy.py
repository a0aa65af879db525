"""Osipov's own method, a matching pursuit: take the best sinusoid of a fine grid, subtract it, and repeat."""

import math
from typing import Any, NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.pursuit import best_grid_tone
from fsmooth.engine.tones.sums import evaluate
from fsmooth.engine.transforms.nufft import FourierSums
from fsmooth.methods.harmonics.components import STANDARD_ERROR_KEYS, component

_BYTES_PER_GRID_POINT = 60


class Pursuit(NamedTuple):
    """The model is the real part of sum amplitude exp(pole t), with t in steps."""

    poles: Array
    amplitudes: Array
    residual: Array
    components: list[dict[str, Any]]


def matching_pursuit(samples: Samples, count: int, band: tuple[float, float], oversampling: int) -> Pursuit:
    """`band` is in cycles per record, and the grid has `oversampling` points for each of those cycles."""
    period = samples.grid_size * oversampling
    frequencies = int(band[1] * oversampling) + 1
    first = min(math.ceil(band[0] * oversampling), frequencies - 1)
    limits.check_memory(_BYTES_PER_GRID_POINT * max(period, 4 * frequencies), "lower --resolution, or drop --no-refine")
    weights = samples.relative_weights
    sums = FourierSums(samples.positions, period, frequencies)
    overlaps = FourierSums(samples.positions, period, 2 * frequencies - 1).analyse(weights)[::2].conj()

    residual = samples.y.copy()
    poles = np.zeros(count, complex)
    amplitudes = np.zeros(count, complex)
    components = []
    for i in range(count):
        index, amplitudes[i] = best_grid_tone(samples, residual, sums, overlaps, first)
        poles[i] = 2j * np.pi * index / period
        residual -= evaluate(poles[i : i + 1], amplitudes[i : i + 1], samples.positions)
        residual_rms = (weights @ residual**2 / len(samples)) ** 0.5
        row = component(index / period / samples.step, amplitudes[i], residual_rms)
        components.append(row | dict.fromkeys(STANDARD_ERROR_KEYS))
    return Pursuit(poles, amplitudes, residual, components)
