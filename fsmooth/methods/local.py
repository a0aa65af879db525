"""Shrinkage in sliding cosine windows, so that each time and frequency gets its own strength."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import blend
from fsmooth.engine.adaptive.windows import Family, shrink_in_windows
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.adaptive import Adaptive, SignalEstimate

_FAMILIES: tuple[Family, ...] = ("short", "plain", "tapered")


@dataclass(frozen=True, kw_only=True)
class Local(Adaptive):
    name = "local"

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        return "strength", [3, 2, 1.5, 1.25, 1, 0.8, 0.6, 0.4, 0.2]

    def report_parameters(self, noise: Noise) -> dict[str, Any]:
        return {"noise": noise.sigma, "strength": self.strength}

    def estimate(self, samples: Samples, noise: Noise) -> SignalEstimate:
        gridded = GriddedSeries(samples)
        on_grid, penalty = _blend_families(gridded.values, gridded.offset, noise)
        if not samples.is_regular:  # The first estimate fills the gaps better than the pilot did.
            on_grid, penalty = _blend_families(gridded.imputed(on_grid), gridded.offset, noise)
        return SignalEstimate(gridded.to_samples(on_grid), on_grid, penalty, {})


def _blend_families(y: Array, offset: Array | float, noise: Noise) -> tuple[Array, float]:
    """Return the blend of the window families' estimates, and its covariance penalty."""
    centred = y - offset
    estimates = [shrink_in_windows(centred, noise, family) for family in _FAMILIES]
    weights, _ = blend(centred, estimates, noise)
    values = offset + weights @ [estimate.values for estimate in estimates]
    return values, float(weights @ [estimate.covariance_penalty for estimate in estimates])
