"""What the report keeps of one fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fsmooth.engine.noise.error_estimate import ErrorEstimate
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit


class FitSummary(NamedTuple):
    """It holds no array unless a periodogram is wanted, so the summaries of many series and blocks are cheap."""

    resolved: Method
    parameters: dict[str, Any]
    details: dict[str, Any]
    warnings: Sequence[str]
    degrees_of_freedom: float | None
    sample_count: int
    is_uniform: bool
    step: float
    is_unchanged: bool
    adjustable: Method | None = None
    noise: dict[str, Any] | None = None
    """The noise as the report gives it, if it was assessed."""
    error: ErrorEstimate | None = None
    periodogram: dict[str, Any] | None = None

    @classmethod
    def of(cls, fit: Fit, samples: Samples) -> "FitSummary":
        return cls(
            resolved=fit.resolved,
            parameters=fit.parameters,
            details=fit.details,
            warnings=fit.warnings,
            degrees_of_freedom=fit.degrees_of_freedom,
            sample_count=len(samples),
            is_uniform=samples.on_grid,
            step=samples.step,
            is_unchanged=fit.keeps_everything and np.array_equal(fit.values, samples.y),
            adjustable=fit.adjustable,
            periodogram=fit.periodogram,
        )

    @property
    def is_logarithmic(self) -> bool:
        return self.resolved.axis_scale == "log"

    @property
    def tones(self) -> list[tuple[float, str]]:
        """The frequency and the name of each tone, the strongest first."""
        return [
            (tone["frequency"], tone.get("name", ""))
            for tone in self.details.get("components", ())
            if tone["frequency"]
        ]
