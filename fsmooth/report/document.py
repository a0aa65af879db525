"""The report as strict JSON. docs/report.md describes its keys."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsmooth import __version__

SCHEMA = 1


def build(
    name: str,
    detected: dict[str, Any],
    axis: dict[str, Any],
    signals: list[dict[str, Any]],
    warnings: Sequence[str],
    columns: Sequence[dict[str, Any]] = (),
) -> dict[str, Any]:
    return json_safe(
        {
            "schema": SCHEMA,
            "version": __version__,
            "input": name,
            "format": detected,
            "axis": axis,
            "columns": columns,
            "signals": signals,
            "warnings": list(dict.fromkeys(warnings)),
            "suggestions": [],
            "failed_checks": [],
        }
    )


def failure(name: str, message: str) -> dict[str, Any]:
    """Return the record that stands for a failed input of a batch."""
    return build(name, {}, {}, [], []) | {"format": None, "axis": None, "error": message}


def json_safe(value: Any) -> Any:
    """Convert to plain Python values. Numbers that are not finite become None."""
    if isinstance(value, dict):
        return {key: json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_safe(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(report: Any, one_line: bool = False) -> bytes:
    return (json.dumps(report, allow_nan=False, indent=None if one_line else 2) + "\n").encode()
