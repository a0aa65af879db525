"""Remove mains hum with its harmonics, and nothing else."""

from dataclasses import dataclass

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound import hum as hum_model
from fsmooth.engine.sound.hum_detection import MAINS_HZ, MIN_PERIODS, find_fundamental
from fsmooth.engine.transforms.stft import split_frames
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit
from fsmooth.options.methods import HumOptions

_MAX_FREQUENCY = 0.48  # In cycles per step. A drifting tone needs some room below half the sampling rate.
_GAP_PASSES = 4
# Checked on `repair.py`. A bass note is rarely held for so long, so a fainter line will do.
_PART_SECONDS = 8
_LEAST_SUM_IN_PART = 2.5


@dataclass(frozen=True, kw_only=True)
class Hum(HumOptions, Method):
    name = "hum"
    reports_every_block = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise_model != "auto" or self.axis_scale == "log":
            raise ParameterError("hum has no noise model, and needs a linear axis; drop those options")

    @property
    def has_strength(self) -> bool:
        return True

    @property
    def denoises(self) -> bool:
        return False

    def _hertz_per_unit(self, samples: Samples) -> float:
        """Hum is in hertz. But a given fundamental that the axis can hold as it stands is in the axis's own units."""
        if self.fundamental and self.fundamental * samples.step < _MAX_FREQUENCY:
            return 1 / samples.unit_seconds
        return 1.0

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        hertz_per_unit = self._hertz_per_unit(samples)
        given = self.fundamental and self.fundamental * hertz_per_unit
        nominal = (given,) if given else MAINS_HZ
        obstacle = self._obstacle(samples, nominal)
        values = samples.y
        hum = None
        if not obstacle and (
            fundamental := detect_hum(samples, nominal) or _detect_in_parts(samples, nominal) or given
        ):
            hum, at_samples = _fit_across_gaps(samples, fundamental)
            values = (samples.y - at_samples).astype(samples.y.dtype)
        return Fit(
            values=values,
            curve=interpolant(samples.explicit_positions, values, 3),
            resolved=self,
            parameters={"fundamental": hum.fundamental / hertz_per_unit if hum else None},
            details={"harmonics": hum.harmonics if hum else 0},
            warnings=[obstacle] if obstacle else [],
            max_derivative=3,
        )

    def _obstacle(self, samples: Samples, nominal: tuple[float, ...]) -> str | None:
        """Say why this series cannot show hum, if it cannot."""
        rate = 1 / samples.step_seconds
        if nominal[0] >= _MAX_FREQUENCY * rate:
            problem = (
                f"a rate of {rate:.6g} Hz cannot hold {nominal[0]:g} Hz; give an axis in seconds, or -x none and --rate"
            )
            if self.fundamental:
                raise ParameterError(problem)
            return problem
        if nominal[-1] * samples.grid_size / rate < MIN_PERIODS:
            return f"under {MIN_PERIODS} periods cannot show hum; for one tone, use harmonics -n 1 --band"
        return None


def detect_hum(samples: Samples, nominal: tuple[float, ...] = MAINS_HZ) -> float | None:
    """Return the fundamental in hertz, if there is hum near one of the `nominal` frequencies."""
    step = samples.step_seconds
    if nominal[0] * step >= _MAX_FREQUENCY or nominal[-1] * samples.grid_size * step < MIN_PERIODS:
        return None
    y = samples.y
    if not samples.is_complete:
        y = np.interp(np.arange(samples.grid_size), samples.positions, y)
    scale = float(np.ptp(y))
    if not scale:
        return None
    return find_fundamental((y - y[0]) / scale, 1 / samples.step_seconds, nominal)


def _detect_in_parts(samples: Samples, nominal: tuple[float, ...]) -> float | None:
    """Hum that comes and goes is found in a stretch that it fills."""
    length = round(_PART_SECONDS / samples.step_seconds)
    if samples.grid_size < 1.5 * length:
        return None
    y = np.interp(np.arange(samples.grid_size), samples.positions, samples.y)
    parts = (part for part in split_frames(y, length, length // 2 + 1) if np.ptp(part))
    rate = 1 / samples.step_seconds
    found = (find_fundamental((part - part[0]) / np.ptp(part), rate, nominal, _LEAST_SUM_IN_PART) for part in parts)
    return next(filter(None, found), None)


def _fit_across_gaps(samples: Samples, fundamental: float) -> tuple[hum_model.Hum, Array]:
    """Return the hum on the grid, and its values at the samples. Each pass fills the gaps with the last one's hum."""
    rate = 1 / samples.step_seconds
    if samples.is_complete:
        hum = hum_model.fit_hum(samples.y.astype(float), rate, fundamental)
        return hum, hum.values
    on_grid = np.zeros(samples.grid_size)
    at_samples = np.zeros(len(samples))
    for _ in range(_GAP_PASSES):
        filled = on_grid + np.interp(np.arange(samples.grid_size), samples.positions, samples.y - at_samples)
        hum = hum_model.fit_hum(filled, rate, fundamental)
        on_grid = hum.values
        at_samples = interpolant(None, on_grid, 5)(samples.positions, 0)
    return hum, at_samples
