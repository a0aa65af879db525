"""The report as strict JSON. docs/report.md describes its keys."""

import json
import math
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from fsmooth import __version__
from fsmooth.engine.noise.error_estimate import Risk
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Fit, Method, flag
from fsmooth.report.metrics import Tally

SCHEMA = 1


@dataclass(frozen=True)
class Note:
    """What the report keeps of one fit of `count` samples. `noise` is None where it was not measured."""

    settled: Method
    count: int
    parameters: dict[str, Any]
    details: dict[str, Any]
    warnings: Sequence[str]
    freedom: float | None
    uniform: bool
    step: float
    noise: dict[str, Any] | None = None
    risk: Risk | None = None
    score: float | None = None
    """An estimate of the error to rank fits by, however rough."""

    @property
    def logarithmic(self) -> bool:
        return self.settled.axis_scale == "log"

    @classmethod
    def of(cls, fit: Fit, samples: Samples) -> "Note":
        own = fit.parameters, fit.details, fit.warnings, fit.degrees_of_freedom
        return cls(fit.settled, len(samples), *own, samples.on_lattice, samples.step)


@dataclass
class Account:
    """One signal of one group: its sums, and a note for each block (or a single one)."""

    name: str
    group: str | None
    selector: list[str]
    tally: Tally = field(default_factory=Tally)
    notes: list[Note] = field(default_factory=list)

    def entry(self, method: Method, options: Sequence[str], in_parts: bool) -> dict[str, Any]:
        """`in_parts` says that several fits made the output, so that no one's choices would repeat it."""
        tally, notes = self.tally, self.notes
        single = notes[0] if len(notes) == 1 else None
        noises = [note.noise for note in notes if note.noise]
        freedom = _mean([None if note.freedom is None else note.freedom / note.count for note in notes])
        noise = {key: _typical([own[key] for own in noises]) for key in noises[0]} if noises else {}
        errors = [(note.risk.rmse, *note.risk.range) for note in notes if note.risk]
        estimated, *extent = np.sqrt(np.mean(np.square(errors), axis=0)).tolist() if errors else [None]
        details = single.details if single else _merged_details(notes)
        if method.only_repairs and notes:
            details = details | {"repaired": tally.changed}
        settled = single.settled if single and not in_parts else method
        return {
            "name": self.name,
            "group": self.group,
            "samples": tally.rows,
            "missing": tally.rows - tally.residual.count,
            "input": tally.input_measures(),
            "method": method.name,
            "parameters": {
                key: _typical([n.parameters.get(key) for n in notes]) for key in (notes[0].parameters if notes else ())
            },
            "command": command(settled, self.selector, options),
            "noise_sigma": noise.get("sigma"),
            "noise_correlation": noise.get("correlation"),
            "noise": noise or None,
            "degrees_of_freedom": single.freedom if single else freedom and freedom * tally.residual.count,
            "estimated_rmse": estimated,
            "estimated_rmse_range": extent or None,
            "removed_share": tally.removed_share,
            "residual": tally.residual_measures(),
            "reference": tally.reference_measures(),
            "details": details,
        }


def command(method: Method, selector: Sequence[str], options: Sequence[str]) -> str:
    """The command line that gives this method, on the columns of `selector`."""
    words = ["fsmooth", method.name, *selector]
    for option in sorted(fields(method), key=lambda option: option.name in ("edges", "noise_model", "axis_scale")):
        value = getattr(method, option.name)
        if option.name == "derivative":  # It is among the options.
            continue
        if isinstance(value, bool):
            words += [flag(option.name if value else "no_" + option.name)] * (value != option.default)
        elif isinstance(value, tuple | list):
            words += [flag(option.name), (":" if option.name == "band" else ",").join(map(say_exactly, value))]
        elif value != option.default:
            words += [flag(option.name), say_exactly(value)]
    return shlex.join([*words, *options])


def say_exactly(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known and len(known) == len(values) else None


def _typical(values: Sequence[Any]) -> Any:
    """Of the blocks' choices, the median number, or else the commonest."""
    numbers = sorted(value for value in values if isinstance(value, int | float))
    if numbers and len(numbers) + values.count(None) == len(values):
        return numbers[len(numbers) // 2]
    spelt = [repr(value) for value in values]
    return values[spelt.index(max(dict.fromkeys(spelt), key=spelt.count))] if values else None


_MERGES: dict[str, Callable[[list[Any]], Any]] = {"converged": all, "iterations": max, "harmonics": max}
_MERGES |= {"repaired": sum, "spikes": sum} | dict.fromkeys(("chosen", "reason", "sound", "noise_from"), _typical)


def _merged_details(notes: Sequence[Note]) -> dict[str, Any]:
    details: dict[str, Any] = {"blocks": len(notes)} if notes else {}
    for key, merge in _MERGES.items():
        if notes and all(key in note.details for note in notes):
            details[key] = merge([note.details[key] for note in notes])
    if hums := [note.details["hum"] for note in notes if "hum" in note.details]:
        details["hum"] = max(hums, key=lambda hum: hum["removed"])
    return details


def build(
    name: str,
    found: dict[str, Any],
    axis: dict[str, Any],
    signals: list[dict[str, Any]],
    warnings: Sequence[str],
    columns: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    report = {
        "schema": SCHEMA,
        "version": __version__,
        "input": name,
        "format": found,
        "axis": axis,
        "columns": columns,
        "signals": signals,
    }
    return strict(report | {"warnings": list(dict.fromkeys(warnings))})


def failure(name: str, message: str) -> dict[str, Any]:
    """The line that stands for a failed input of a batch."""
    return build(name, {}, {}, [], []) | {"format": None, "axis": None, "error": message}


def strict(value: Any) -> Any:
    """Plain Python values, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(report: Any, one_line: bool = False) -> bytes:
    return (json.dumps(report, allow_nan=False, indent=None if one_line else 2) + "\n").encode()
