"""The component table: each tone's frequency, amplitude and phase, with their standard errors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.tones.fitting import ToneFitter, Tones

STANDARD_ERROR_KEYS = ("frequency_se", "amplitude_se", "phase_deg_se")
COMPONENT_KEYS = ("frequency", "period", "amplitude", "phase_deg", "residual_rmse", *STANDARD_ERROR_KEYS)

NoiseFloor = Callable[[Array], Array]
"""The power density of what the tones leave, at any frequencies."""

RESOLVED_CYCLES = 0.95
"""Tones that are this many cycles per record apart hardly affect each other: about the Rayleigh resolution."""
_MIN_CLOSE_TONE_Z = 8  # Tuned: the standard errors that the amplitude of a closer tone must have.
_WHITE_FACTOR = 2  # Tuned: a local noise floor within this factor of the mean is taken to be the mean.


def component(frequency: float, amplitude: complex, residual_rms: float) -> dict[str, Any]:
    """Return one row of the table, without its standard errors."""
    return {
        "frequency": float(frequency),
        "period": float(1 / frequency) if frequency else None,
        "amplitude": float(abs(amplitude)),
        "phase_deg": -float(np.angle(amplitude, deg=True)) + 0.0,
        "residual_rmse": float(residual_rms),
    }


def list_components(fitter: ToneFitter, tones: Tones, noise_floor: NoiseFloor) -> list[dict[str, Any]]:
    """List the tones by falling amplitude. Each row's residual is what it and the rows above it leave."""
    samples = fitter.samples
    covariance = fitter.covariance(tones)
    noise_variances = _noise_near_tones(tones, noise_floor, len(samples))
    unlisted = np.append(0, tones.amplitudes[1:])
    rows = []
    for index in _by_falling_amplitude(tones):
        unlisted[index + 1] = 0
        unlisted_energy = (
            unlisted @ tones.moments[0, 0] @ unlisted + unlisted @ tones.moments[1, 0] @ unlisted.conj()
        ).real / 2
        residual_rms = (max(tones.squared_error + unlisted_energy, 0) / len(samples)) ** 0.5
        row = component(tones.cycles[index] / samples.duration, tones.amplitudes[index + 1], residual_rms)
        errors = _standard_errors(tones, index, covariance, noise_variances[index], samples.duration)
        rows.append(row | dict(zip(STANDARD_ERROR_KEYS, errors.tolist())))
    return rows


def has_unresolved_pair(fitter: ToneFitter, tones: Tones, noise_floor: NoiseFloor) -> bool:
    """Test for close tones with poorly determined amplitudes. Such a pair may be one tone that is modulated."""
    has_neighbour = (np.abs(tones.cycles[:, None] - tones.cycles) < RESOLVED_CYCLES).sum(axis=1) > 1
    if not has_neighbour.any():
        return False
    rows = list_components(fitter, tones, noise_floor)
    return any(
        is_close and row["amplitude"] < _MIN_CLOSE_TONE_Z * row["amplitude_se"]
        for is_close, row in zip(has_neighbour[_by_falling_amplitude(tones)], rows)
    )


def _by_falling_amplitude(tones: Tones) -> Array:
    return np.argsort(-np.abs(tones.amplitudes[1:]), kind="stable")


def _noise_near_tones(tones: Tones, noise_floor: NoiseFloor, count: int) -> Array:
    """Return the residual's power density at each tone."""
    white = tones.squared_error / max(count - 3 * tones.tone_count - 1, 1)
    floors = noise_floor(tones.cycles)
    return np.where((floors > white / _WHITE_FACTOR) & (floors < _WHITE_FACTOR * white), white, floors)


def _standard_errors(tones: Tones, index: int, covariance: Array, noise_variance: float, duration: float) -> Array:
    """Return those of one tone's frequency, amplitude and phase in degrees, by the delta method.

    The covariance is ordered as the offset, the real parts, the imaginary parts and the angular frequencies.
    """
    real, imaginary, frequency = (block * tones.tone_count + index + 1 for block in range(3))
    amplitude = tones.amplitudes[index + 1]
    magnitude = max(abs(amplitude), TINY)
    radial = np.array([amplitude.real, amplitude.imag]) / magnitude
    tangential = np.array([-radial[1], radial[0]])
    block = covariance[np.ix_([real, imaginary], [real, imaginary])]
    variances = np.array([covariance[frequency, frequency], radial @ block @ radial, tangential @ block @ tangential])
    return np.sqrt(noise_variance * np.abs(variances)) / [2 * np.pi * duration, 1, np.radians(magnitude)]
