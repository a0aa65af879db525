"""The component table: each tone's frequency, amplitude and phase, with their standard errors."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsmooth.arrays import TINY, Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones import tides
from fsmooth.engine.tones.fitting import ToneFitter, Tones

STANDARD_ERROR_KEYS = ("frequency_se", "amplitude_se", "phase_deg_se")
COMPONENT_KEYS = ("frequency", "period", "amplitude", "phase_deg", "residual_rmse", *STANDARD_ERROR_KEYS)
OPTIONAL_KEYS = ("name", "unresolved", "decay_rate", "decay_rate_se", "damping_ratio", "q")

NoiseFloor = Callable[[Array], Array]
"""The power density of what the tones leave, at any frequencies."""

RESOLVED_CYCLES = 0.95
"""Tones that are this many cycles per record apart hardly affect each other: about the Rayleigh resolution."""
_MIN_CLOSE_TONE_Z = 8  # Checked by `constants.py`: the standard errors that the amplitude of a closer tone must have.
_SAME_CYCLES = 0.02
_MAX_HARMONIC = 5
# Checked by `constants.py`: a local noise floor within this factor of the mean is taken to be the mean.
_WHITE_FACTOR = 2


def component(frequency: float, amplitude: complex, residual_rms: float) -> dict[str, Any]:
    """Return one row of the table, without its standard errors."""
    return {
        "frequency": float(frequency),
        "period": float(1 / frequency) if frequency else None,
        "amplitude": float(abs(amplitude)),
        "phase_deg": -float(np.angle(amplitude, deg=True)) + 0.0,
        "residual_rmse": float(residual_rms),
    }


def list_components(
    fitter: ToneFitter, tones: Tones, noise_floor: NoiseFloor, names: Sequence[str] = (), epoch: float = 0.0
) -> list[dict[str, Any]]:
    """List the tones by falling amplitude. Each row's residual is what it and the rows above it leave.

    `names` are those of the tones whose frequencies are held. Phases are given at the position `epoch`.
    """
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
        pole = tones.poles[index + 1]
        time = epoch / samples.grid_size
        amplitude = tones.amplitudes[index + 1] * np.exp(1j * pole.imag * time)
        row = component(tones.cycles[index] / samples.duration, amplitude, residual_rms)
        errors = _standard_errors(tones, index, covariance * noise_variances[index], samples.duration, time)
        row |= dict(zip(STANDARD_ERROR_KEYS, errors.tolist()))
        if index < len(names):
            row |= {"name": names[index]}
        if fitter.damped:
            decay = 3 * tones.tone_count + index + 1
            row |= {
                "decay_rate": -pole.real / samples.duration + 0.0,
                "decay_rate_se": abs(covariance[decay, decay] * noise_variances[index]) ** 0.5 / samples.duration,
                "damping_ratio": -pole.real / abs(pole) + 0.0,
                "q": abs(pole) / (-2 * pole.real) if pole.real else None,
            }
        rows.append(row)
    return rows


def with_unresolved_tides(components: list[dict[str, Any]], samples: Samples) -> list[dict[str, Any]]:
    """Widen the errors of each main constituent whose neighbour is neither fitted nor resolved.

    That neighbour adds its own amplitude in an unknown phase, less what has averaged out over the record.
    """
    seconds = samples.duration * samples.unit_seconds
    listed = [tone["frequency"] / samples.unit_seconds for tone in components]
    widened = []
    for tone, hertz in zip(components, listed):
        main = tone.get("name") or tides.main_constituent_near(hertz, seconds)
        neighbour = tides.NEIGHBOURS.get(main or "")
        if neighbour and not tides.are_resolved(hertz, other := tides.HERTZ[neighbour.name], seconds):
            is_fitted = any(abs(each - other) < abs(hertz - other) / 2 for each in listed)
            relative = 0 if is_fitted else neighbour.ratio * float(np.sinc((hertz - other) * seconds)) / 2**0.5
            if relative:
                tone = tone | {
                    "amplitude_se": math.hypot(tone["amplitude_se"], relative * tone["amplitude"]),
                    "phase_deg_se": math.hypot(tone["phase_deg_se"], math.degrees(relative)),
                    "unresolved": neighbour.name,
                }
        widened.append(tone)
    return widened


def full_period(components: list[dict[str, Any]], duration: float) -> float | None:
    """Return the period of the strongest tone, or twice or three times that if other tones repeat only then."""
    if not components:
        return None
    strongest, *others = components
    for divisor in (2, 3):
        for tone in others:
            multiple = round(tone["frequency"] * divisor / strongest["frequency"])
            distance = abs(tone["frequency"] - multiple * strongest["frequency"] / divisor)
            error = math.hypot(tone["frequency_se"], multiple / divisor * strongest["frequency_se"])
            is_harmonic = distance < 3 * error + _SAME_CYCLES / duration < RESOLVED_CYCLES / 2 / duration
            if is_harmonic and multiple % divisor and multiple <= _MAX_HARMONIC and "name" not in tone:
                return divisor * strongest["period"]
    return strongest["period"]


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


def _standard_errors(tones: Tones, index: int, covariance: Array, duration: float, time: float) -> Array:
    """Return those of one tone's frequency, amplitude and phase in degrees at this time, by the delta method.

    The covariance is ordered as the offset, the real parts, the imaginary parts and the angular frequencies.
    """
    real, imaginary, frequency = (block * tones.tone_count + index + 1 for block in range(3))
    amplitude = tones.amplitudes[index + 1]
    magnitude = max(abs(amplitude), TINY)
    radial = np.array([amplitude.real, amplitude.imag, 0]) / magnitude
    of_phase = np.array([-radial[1], radial[0], time * magnitude])
    block = covariance[np.ix_([real, imaginary, frequency], [real, imaginary, frequency])]
    variances = np.array([block[2, 2], radial @ block @ radial, of_phase @ block @ of_phase])
    return np.sqrt(np.abs(variances)) / [2 * np.pi * duration, 1, np.radians(magnitude)]
