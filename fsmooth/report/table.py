"""Reports as the rows of a table, and the checks that stop a build."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fsmooth.options.conditions import Condition
from fsmooth.report.words import title_of

_FIRST_COLUMNS = ("input", "name", "group", "method", "samples", "noise_sigma", "estimated_rmse", "removed_share")
_DETAILS = ("details.repaired", "details.outliers", "details.converged", "details.duality_gap", "details.offset")
_LAST_COLUMNS = ("command", "warnings", "failed_checks", "error")


def failed_checks(report: dict[str, Any], conditions: Sequence[str], is_strict: bool) -> list[str]:
    failures = [
        f"{title_of(signal)}: {failure}"
        for condition in map(Condition.of, conditions)
        for signal in report["signals"]
        if (failure := condition.failure(signal))
    ]
    if is_strict and report["warnings"]:
        failures.append("--strict allows no warning")
    return failures


def report_rows(report: dict[str, Any]) -> list[dict[str, Any]]:
    """Return one row for each signal, or one for an input that has none. Nested keys are joined by dots."""
    of_run = {name: "; ".join(report.get(name, ())) for name in ("warnings", "failed_checks")}
    of_run |= {"input": report["input"], "error": report.get("error", "")}
    return [dict(_flattened(signal)) | of_run for signal in report["signals"] or [{}]]


def _flattened(entry: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Lists are left out, but for the range of the error."""
    for name, value in entry.items():
        if name == "estimated_rmse_range":
            value = dict(zip(("low", "high"), value or (None, None)))
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not isinstance(value, list) and prefix + name not in ("reference", "unreliable", "model", "noise"):
            yield prefix + name, value


def column_names(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Keys that only some inputs have are left out, so that the tables of like runs have the same columns."""
    found = (
        name for row in rows for name in row if not name.startswith(("details.", "unreliable.")) or name in _DETAILS
    )
    names = dict.fromkeys([*_FIRST_COLUMNS, *found])
    return [*(name for name in names if name not in _LAST_COLUMNS), *_LAST_COLUMNS]
