"""Adaptive shrinkage in sliding cosine windows: a strength of its own for each time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import blend
from fsmooth.engine.adaptive.windows import Family, Windows, in_windows
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.hiss import Hiss, estimate_hiss
from fsmooth.engine.stand_in import StandIn
from fsmooth.methods.adaptive import Adaptive, Estimate
from fsmooth.methods.base import Fit

_FAMILIES: tuple[Family, ...] = ("short", "plain", "tapered")
_AUDIO_SECONDS = (0.012, 0.046, 0.186)  # For attacks, for speech, and for held notes.


@dataclass(frozen=True, kw_only=True)
class Local(Adaptive):
    name = "local"

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "strength", [3, 2, 1.5, 1.25, 1, 0.8, 0.6, 0.4, 0.2]

    def account(self, noise: Noise, why_unchanged: str | None = None) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"noise": noise.sigma, "strength": self.strength}, {}

    def estimate(self, samples: Samples, noise: Noise) -> Estimate:
        stand_in = StandIn(samples)

        def shrink(y: Array) -> tuple[Array, float]:
            rest = y - stand_in.base
            candidates = [in_windows(rest, noise, family) for family in _FAMILIES]
            weights, _ = blend(rest, candidates, noise)
            values = stand_in.base + weights @ [candidate.values for candidate in candidates]
            return values, float(weights @ [candidate.optimism for candidate in candidates])

        grid, optimism = shrink(stand_in.values)
        if not samples.plain:
            grid, optimism = shrink(stand_in.refilled(grid))
        return Estimate(stand_in.at_samples(grid), grid, optimism, {})

    def fit_sound(self, samples: Samples) -> Fit:
        """Tapered windows only, against the noise's own spectrum."""
        stand_in = StandIn(samples)
        y, longest = stand_in.values, 2 ** int(np.log2(samples.size / 2))
        lengths = sorted({min(2 ** max(round(np.log2(span / samples.step)), 5), longest) for span in _AUDIO_SECONDS})
        hiss = self._hiss(samples, y, min(max(lengths[-1] // 2, 256), len(y) // 2))
        noise, unit, grid = Noise(hiss.sigma, given=self.noise is not None), hiss.sigma * self.strength, y.copy()
        if not is_noiseless(y, Noise(unit)):
            threshold = hiss.threshold if isinstance(hiss, Hiss) else lambda frequency: np.full(len(frequency), 5.0)
            windows = Windows("tapered", lengths, 4, lambda f: hiss.spectrum(f) / noise.sigma**2, threshold, 1)
            mean = float(y.mean())
            grid = mean + unit * windows.denoise((y - mean) / unit)
        parameters, curve = self.account(noise)[0], interpolant(None, grid, 3)
        return Fit(stand_in.at_samples(grid), curve, self, parameters, None, noise=noise, smoothness=3)

    def _hiss(self, samples: Samples, y: Array, length: int) -> Hiss | Noise:
        if self.noise is not None:
            return Noise(self.noise)
        if self.noise_model == "white":
            return Noise(measure_noise(samples.excerpt(), self.beliefs).sigma)
        return estimate_hiss(y, length) or Noise(0.0)
