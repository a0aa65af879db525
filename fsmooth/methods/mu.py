"""The mean of the first n Fejér means (Barabash et al., equation 3).

Term k has the gain 1 - k/n - (k/n)(h_n - h_k), where h_k is the k-th harmonic number.
"""

from dataclasses import dataclass
from typing import Any

from fsmooth.engine.transforms import gains
from fsmooth.methods.summation import Multiplier, Summation
from fsmooth.options.methods import MuOptions

_VARIANTS = {"mean": gains.mu, "bandpass": gains.mu_bandpass}


@dataclass(frozen=True, kw_only=True)
class Mu(MuOptions, Summation):
    name = "mu"

    @property
    def multiplier(self) -> Multiplier:
        return _VARIANTS[self.variant]

    @property
    def multiplier_option(self) -> dict[str, Any]:
        return {"variant": self.variant}
