"""The conditions of `--fail-if`. They are parsed and compared, and never run as code."""

import math
import operator
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fsmooth.errors import ParameterError

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_NUMBERS = {
    "": "samples missing masked related noise_sigma noise_correlation degrees_of_freedom estimated_rmse removed_share",
    "input.": "min max mean",
    "unreliable.": "samples",
    "noise.": "sigma correlation exact_samples rounding held spikes events fall_db",
    "residual.": "rmse mae max lag1",
    "reference.": "mse rmse mae max sre are relative_l2 relative_max snr_in_db snr_out_db gain_db",
    "model.": "numbers",
    "parameters.": "terms cutoff lambda order norm degree segments drift resolution period window lowpass highpass "
    "fundamental noise strength lag alpha",
    "details.": "iterations objective duality_gap repaired outliers resets spikes peak_width offset harmonics blocks "
    "outlier_height envelope_period period drift.degree drift.period drift.share",
}
KEYS = [prefix + name for prefix, names in _NUMBERS.items() for name in names.split()]
"""The keys of a signal's report that hold a number."""


class Condition(NamedTuple):
    key: str
    comparison: str
    limit: float

    @classmethod
    def of(cls, text: str) -> "Condition":
        """Parse a condition.

        >>> Condition.of("reference.gain_db < 3")
        Condition(key='reference.gain_db', comparison='<', limit=3.0)
        """
        found = re.fullmatch(r"\s*([\w.]+)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*", text)
        if not found or not math.isfinite(float(found[3])):
            raise ParameterError(f"--fail-if must look like 'noise_sigma>0.5', with >, <, >= or <=, not {text!r}")
        key = found[1]
        if key not in KEYS:
            from difflib import get_close_matches

            near = dict.fromkeys([*(other for other in KEYS if key in other), *get_close_matches(key, KEYS, 4, 0.3)])
            raise ParameterError(
                f"--fail-if knows no key {key!r}; the nearest are {', '.join(list(near)[:6] or KEYS[:9])}"
            )
        return cls(key, found[2], float(found[3]))

    def failure(self, signal: Mapping[str, Any]) -> str | None:
        """Say why this entry of a report fails. A value that is not known fails too."""
        value: Any = signal
        for name in self.key.split("."):
            value = value.get(name) if isinstance(value, Mapping) else None
        if not isinstance(value, int | float):
            return f"{self.key} is not known, so {self.key}{self.comparison}{self.limit:g} cannot be ruled out"
        if _COMPARISONS[self.comparison](value, self.limit):
            return f"{self.key} is {value:.6g}, which is {self.comparison} {self.limit:g}"
        return None
