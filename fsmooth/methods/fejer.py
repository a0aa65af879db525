"""Fejér means, and the Dirichlet and Abel-Poisson sums beside them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.transforms import gains
from fsmooth.methods.base import check_choice
from fsmooth.methods.summation import Summation

_KERNELS = {"fejer": gains.fejer, "dirichlet": gains.dirichlet, "abel-poisson": gains.abel_poisson}


@dataclass(frozen=True, kw_only=True)
class Fejer(Summation):
    name = "fejer"
    kernel: str = "fejer"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--kernel", self.kernel, tuple(_KERNELS))

    @property
    def multiplier(self) -> Callable[[Array, float], Array]:
        return _KERNELS[self.kernel]

    @property
    def form(self) -> dict[str, Any]:
        return {"kernel": self.kernel}
