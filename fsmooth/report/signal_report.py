"""The report's entry for one series. If the series went in blocks, their fits are merged."""

import shlex
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsmooth.engine.constraints import Constraint
from fsmooth.methods.base import Method
from fsmooth.report.constraints import describe_constraints
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics


class SignalReport:
    """`selector` is the options that select the signal. `fits` has one summary for each block."""

    def __init__(
        self,
        name: str,
        group: str | None,
        selector: list[str],
        statistics: Statistics | None = None,
        fits: Sequence[FitSummary] = (),
    ) -> None:
        self.name = name
        self.group = group
        self.selector = selector
        self.statistics = statistics or Statistics()
        self.fits = list(fits)
        self.related: int | None = None
        """The number of the set of related series that it belongs to."""
        self.enforced: Counter[Constraint] = Counter()
        self.model_size = 0
        self.masked = 0
        self.unreliable = 0
        """The number of samples that were replaced because of `quality_column`."""
        self.quality_column: str | None = None
        self.own_options: list[str] | None = None
        """What replaces the run's options in the command, if some of them concern only other signals."""
        self.shared_selector: list[str] | None = None
        """What replaces `selector` in the command, if the result depends on other signals."""

    @property
    def title(self) -> str:
        return series_title(self.name, self.group)

    def to_dict(
        self, method: Method, options: Sequence[str], is_one_of_several: bool, signal_names: Sequence[str] = ()
    ) -> dict[str, Any]:
        """If several fits, a constraint or a bridge across a gap made the output, no one fit's choices repeat it.

        The command then leaves them open.
        """
        statistics = self.statistics
        fits = self.fits
        adjustable = fits[0].adjustable if fits else None
        is_bridged = any("fill_periods" in fit.details for fit in fits)
        if len(fits) == 1 and not (is_one_of_several or is_bridged or (adjustable and self.enforced)):
            method = fits[0].resolved
        own_options = options if self.own_options is None else self.own_options
        if method.treats_whole_table and self.shared_selector is not None:
            repeat = command(method, self.shared_selector, options)
        else:
            repeat = command(method, self.selector, own_options)
        details = fits[0].details if len(fits) == 1 else _merged_details(fits)
        if method.only_repairs and fits:
            details = details | {"repaired": statistics.changed}
        noise = _typical_of_each_key([fit.noise for fit in fits if fit.noise])
        errors = [(fit.error.rmse, *fit.error.interval) for fit in fits if fit.error]
        rmse, *interval = np.sqrt(np.mean(np.square(errors), axis=0)).tolist() if errors else [None]
        return {
            "name": self.name,
            "group": self.group,
            "samples": statistics.rows,
            "missing": statistics.rows - statistics.residual.size,
            "masked": self.masked,
            "unreliable": {"column": self.quality_column, "samples": self.unreliable} if self.unreliable else None,
            "input": statistics.input_measures(),
            "method": method.name,
            "parameters": _typical_of_each_key([fit.parameters for fit in fits]),
            "command": repeat,
            "trend_command": adjustable and command(adjustable, self.selector, own_options),
            "related": self.related,
            "constraints": describe_constraints(self.enforced, signal_names),
            "noise_sigma": noise.get("sigma"),
            "noise_correlation": noise.get("correlation"),
            "noise": noise or None,
            "degrees_of_freedom": self._degrees_of_freedom(),
            "estimated_rmse": rmse,
            "estimated_rmse_range": interval or None,
            "unchanged": bool(fits) and all(fit.is_unchanged for fit in fits),
            "removed_share": statistics.removed_share,
            "residual": statistics.residual_measures(),
            "reference": statistics.reference_measures(),
            "model": {"numbers": self.model_size} if self.model_size else None,
            "details": details,
        }

    def _degrees_of_freedom(self) -> float | None:
        """Blocks overlap, so their mean per sample is scaled to the whole series."""
        if len(self.fits) == 1:
            return self.fits[0].degrees_of_freedom
        per_sample = [
            fit.degrees_of_freedom / fit.sample_count for fit in self.fits if fit.degrees_of_freedom is not None
        ]
        if not per_sample or len(per_sample) < len(self.fits):
            return None
        return sum(per_sample) / len(per_sample) * self.statistics.residual.size


def series_title(name: str, group: str | None) -> str:
    return name if group is None else f"{name} [{group}]"


def command(method: Method, selector: Sequence[str], options: Sequence[str]) -> str:
    """Return the command line that applies this method to the columns of `selector`."""
    own = [word for option in method.spelt() for word in option]
    return shlex.join(["fsmooth", method.name, *selector, *own, *options])


def _typical(values: Sequence[Any]) -> Any:
    """Return the upper median of numbers, and else the commonest value."""
    numbers = sorted(value for value in values if isinstance(value, int | float))
    if numbers and len(numbers) + values.count(None) == len(values):
        return numbers[len(numbers) // 2]
    texts = [repr(value) for value in values]
    return values[texts.index(max(dict.fromkeys(texts), key=texts.count))]


def _typical_of_each_key(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if not records:
        return {}
    return {key: _typical([record.get(key) for record in records]) for key in records[0]}


_DETAILS_OF_SOME_BLOCKS = ("smoothed_less_near", "outlier_height", "resets")
_DETAIL_MERGERS: dict[str, Callable[[list[Any]], Any]] = {
    "converged": all,
    "duality_gap": max,
    "iterations": max,
    "harmonics": max,
    "repaired": sum,
    "spikes": sum,
    "chosen": _typical,
    "reason": _typical,
    "sound": _typical,
    "noise_from": _typical,
    "suggestion": _typical,
    "smoothed_less_near": _typical,
    "outlier_height": max,
    "resets": sum,
    "joint": _typical_of_each_key,
    "joint_would_gain": all,
}


def _merged_details(fits: Sequence[FitSummary]) -> dict[str, Any]:
    if not fits:
        return {}
    details: dict[str, Any] = {"blocks": len(fits)}
    for key, merge in _DETAIL_MERGERS.items():
        values = [fit.details[key] for fit in fits if key in fit.details]
        if len(values) == len(fits) or (values and key in _DETAILS_OF_SOME_BLOCKS):
            details[key] = merge(values)
    if hums := [fit.details["hum"] for fit in fits if "hum" in fit.details]:
        details["hum"] = max(hums, key=lambda hum: hum["removed"])
    return details
