"""Adaptive shrinkage in sliding cosine windows: a strength of its own for each time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import blend
from fsmooth.engine.adaptive.windows import Family, in_windows
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.methods.adaptive import Adaptive, Estimate

_FAMILIES: tuple[Family, ...] = ("short", "plain", "tapered")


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
