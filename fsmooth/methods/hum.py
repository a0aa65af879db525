"""Take out mains hum with its harmonics, and nothing else."""

from dataclasses import dataclass

import numpy as np

from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.hum import FEWEST_PERIODS, MAINS, find_fundamental, fit_hum
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Fit, Method, check_number


@dataclass(frozen=True, kw_only=True)
class Hum(Method):
    name = "hum"
    least_block = 12.0
    fundamental: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("--fundamental", self.fundamental, above=0)
        if self.noise_model != "auto" or self.axis_scale == "log":
            raise ParameterError("hum has no noise model, and needs a linear axis; drop those options")

    @property
    def has_strength(self) -> bool:
        return True

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        values, found, warnings = samples.y, None, []
        rate, nominal = 1 / samples.step, (self.fundamental,) if self.fundamental else MAINS
        if nominal[0] >= 0.48 * rate:
            problem = (
                f"a rate of {rate:.6g} Hz cannot hold {nominal[0]:g} Hz; give an axis in seconds, or -x none and --rate"
            )
            if self.fundamental:
                raise ParameterError(problem)
            warnings.append(problem)
        elif nominal[-1] * samples.size / rate < FEWEST_PERIODS:
            warnings.append(f"under {FEWEST_PERIODS} periods cannot show hum; for one tone, use harmonics -n 1 --band")
        elif fundamental := find_hum(samples, nominal) or self.fundamental:
            at_samples, steps = np.zeros(len(samples)), np.arange(samples.size)
            grid = np.zeros(samples.size)
            for _ in range(1 if samples.at is None else 4):  # Gaps are filled with the hum that has been found.
                even = samples.y if samples.at is None else grid + np.interp(steps, samples.at, samples.y - at_samples)
                found = fit_hum(even.astype(float), rate, fundamental)
                grid = found.values
                at_samples = grid if samples.at is None else interpolant(None, grid, 5)(samples.at, 0)
            values = (samples.y - at_samples).astype(samples.y.dtype)
        return Fit(
            values,
            interpolant(samples.at, values, 3),
            self,
            {"fundamental": found and found.fundamental},
            None,
            {"harmonics": found.harmonics if found else 0},
            warnings,
            smoothness=3,
            denoises=False,
        )


def find_hum(samples: Samples, nominal: tuple[float, ...] = MAINS) -> float | None:
    """The fundamental in hertz, if there is hum."""
    if nominal[0] * samples.step >= 0.48 or nominal[-1] * samples.size * samples.step < FEWEST_PERIODS:
        return None
    even = samples.y if samples.at is None else np.interp(np.arange(samples.size), samples.at, samples.y)
    scale = float(np.ptp(even))
    return find_fundamental((even - even[0]) / scale, 1 / samples.step, nominal) if scale else None
