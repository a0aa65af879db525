"""What the report keeps of one fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fsmooth.engine.noise.error_estimate import ErrorEstimate
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit


class FitSummary(NamedTuple):
    """It holds no array, so the summaries of many series and blocks are cheap to keep."""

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
        )

    @property
    def is_logarithmic(self) -> bool:
        return self.resolved.axis_scale == "log"
