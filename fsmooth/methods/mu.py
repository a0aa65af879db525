"""The mean of the first n Fejér means (Barabash et al., equation 3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fsmooth.arrays import Array
from fsmooth.engine.transforms import gains
from fsmooth.methods.base import check_choice
from fsmooth.methods.summation import Summation


@dataclass(frozen=True, kw_only=True)
class Mu(Summation):
    name = "mu"
    variant: str = "mean"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("--variant", self.variant, ("mean", "bandpass"))

    @property
    def multiplier(self) -> Callable[[Array, float], Array]:
        return gains.mu if self.variant == "mean" else gains.mu_bandpass

    @property
    def form(self) -> dict[str, Any]:
        return {"variant": self.variant}
