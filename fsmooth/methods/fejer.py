"""Fejér means of a Fourier series, and the Dirichlet and Abel-Poisson sums.

In a sum of n terms, term k has the gain 1 - k/n (Fejér), 1 (Dirichlet) or exp(-k/n) (Abel-Poisson).
"""

from dataclasses import dataclass
from typing import Any

from fsmooth.engine.transforms import gains
from fsmooth.methods.summation import Multiplier, Summation
from fsmooth.options.methods import FejerOptions

_KERNELS = {"fejer": gains.fejer, "dirichlet": gains.dirichlet, "abel-poisson": gains.abel_poisson}


@dataclass(frozen=True, kw_only=True)
class Fejer(FejerOptions, Summation):
    name = "fejer"

    @property
    def multiplier(self) -> Multiplier:
        return _KERNELS[self.kernel]

    @property
    def multiplier_option(self) -> dict[str, Any]:
        return {"kernel": self.kernel}
