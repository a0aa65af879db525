"""Adaptive shrinkage in sliding cosine windows: a strength of its own for each time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import blend
from fsmooth.engine.adaptive.windows import Family, Windows, in_windows
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.hiss import Hiss, estimate_hiss
from fsmooth.engine.stand_in import StandIn, with_noise_weights
from fsmooth.methods.base import Fit, Method, check_number

_FAMILIES: tuple[Family, ...] = ("plain", "tapered")
_AUDIO_SECONDS = (0.012, 0.046, 0.186)  # For attacks, for speech, and for held notes.


@dataclass(frozen=True, kw_only=True)
class Local(Method):
    name = "local"
    doubt = 5
    noise: float | None = None
    strength: float = 1.0

    def __post_init__(self) -> None:
        check_number("--noise", self.noise, below=1e150)
        check_number("--strength", self.strength, below=1e6)

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "strength", [3, 2, 1.5, 1.25, 1, 0.8, 0.6, 0.4, 0.2]

    def fit(self, samples: Samples) -> Fit:
        if is_sound(samples):
            return self._fit_sound(samples)
        samples = with_noise_weights(samples) if self.noise is None else samples
        stand_in = StandIn.of(samples)
        noise = stand_in.noise if self.noise is None else Noise(self.noise)
        assumed = replace(noise, sigma=noise.sigma * self.strength)
        if len(samples) < 8 or is_noiseless(samples.y, assumed):
            return self._result(samples, samples.y.copy(), stand_in.values, noise, len(samples))

        def estimate(y: Array) -> tuple[Array, float]:
            rest = y - stand_in.base
            candidates = [in_windows(rest, assumed, family) for family in _FAMILIES]
            weights, _ = blend(rest, candidates, assumed)
            return stand_in.base + weights @ [c.values for c in candidates], float(
                weights @ [c.optimism for c in candidates]
            )

        values, optimism = estimate(stand_in.values.astype(float))
        if not samples.plain:
            values, optimism = estimate(stand_in.refilled(values))
        return self._result(
            samples,
            stand_in.at_samples(values),
            values,
            noise,
            None if noise.correlation else optimism / assumed.sigma**2,
        )

    def _fit_sound(self, samples: Samples) -> Fit:
        """Tapered windows only, against the noise's own spectrum."""
        y = StandIn.of(samples).values
        lengths = sorted(
            {
                min(2 ** max(round(np.log2(span / samples.step)), 5), 2 ** int(np.log2(len(y) / 2)))
                for span in _AUDIO_SECONDS
            }
        )
        hiss = (
            Noise(self.noise)
            if self.noise is not None
            else estimate_hiss(y, min(max(lengths[-1] // 2, 256), len(y) // 2)) or Noise(0.0)
        )
        noise, unit = Noise(hiss.sigma), hiss.sigma * self.strength
        if is_noiseless(y, Noise(unit)):
            return self._result(samples, samples.y.copy(), y, noise, None)
        threshold = hiss.threshold if isinstance(hiss, Hiss) else lambda frequency: np.full(len(frequency), 5.0)
        windows = Windows(
            "tapered", lengths, 4, lambda frequency: hiss.spectrum(frequency) / noise.sigma**2, threshold, 1
        )
        mean = float(y.mean())
        values = mean + unit * windows.denoise((y - mean) / unit)
        return self._result(samples, StandIn.of(samples).at_samples(values), values, noise, None)

    def _result(self, samples: Samples, values: Array, grid: Array, noise: Noise, freedom: float | None) -> Fit:
        """`grid` is the estimate at every step."""
        return Fit(
            values,
            interpolant(None, grid, 3),
            self,
            {"noise": noise.sigma, "strength": self.strength},
            freedom and min(freedom, len(samples)),
            variance_share=0.7,
            noise=noise,
            smoothness=3,
        )


def is_sound(samples: Samples) -> bool:
    """Whether a series is a recording long enough to have a noise spectrum."""
    return samples.audio and len(samples) >= 4096
