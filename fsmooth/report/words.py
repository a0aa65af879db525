"""Small pieces of wording that the summaries share."""

from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.report.signal_report import series_title
from fsmooth.units import DAY, HOUR, format_count, format_duration

_MAX_NAMES = 6
_MAX_COLUMN_WIDTH = 60
_MAX_PLAIN_NUMBER = 1e9
_SMALLEST_SHARE = 1e-4
_WHOLE_UNITS = {60.0: "1 min", HOUR: "1 h", DAY: "1 d"}


def format_value(value: Any, digits: int = 4) -> str:
    """Round a number to significant digits. A large one gets no exponent.

    >>> format_value(12345.678, 3), format_value(0.0012345, 3), format_value(None)
    ('12,346', '0.00123', 'unknown')
    """
    if isinstance(value, list):
        return ",".join(f"{item:.{digits}g}" if isinstance(item, float) else str(item) for item in value)
    if isinstance(value, float) and 10**digits - 0.5 <= abs(value) < _MAX_PLAIN_NUMBER:
        return f"{value:,.0f}"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "unknown" if value is None else str(value)


def format_share(share: float | None) -> str:
    if share is None:
        return ""
    if 0 < share < _SMALLEST_SHARE:
        return "<0.01%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def removed_share_in_words(signal: dict[str, Any]) -> str:
    """It is left out where the result does not keep the level of the data. That offset would count as variance."""
    if signal["parameters"].get("baseline") or signal["parameters"].get("highpass"):
        return ""
    return format_share(signal["removed_share"])


def short_list(items: Sequence[str], separator: str = ", ", most: int = _MAX_NAMES) -> str:
    """List the first few items, and count the others."""
    text = separator.join(items[:most])
    if len(items) > most:
        text += f" and {len(items) - most:,} more"
    return text


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Pad the cells of a table into columns."""
    widths = [min(max(len(row[index]) for row in rows), _MAX_COLUMN_WIDTH) for index in range(len(rows[0]) - 1)]
    for row in rows:
        yield "  ".join([*(cell.ljust(width) for cell, width in zip(row, widths)), row[-1]])


def title_of(signal: dict[str, Any]) -> str:
    return series_title(signal["name"], signal["group"])


def is_recording(report: dict[str, Any]) -> bool:
    return "rate" in report["format"]


def method_and_parameters(signal: dict[str, Any], is_dated: bool) -> str:
    """Over dates, a frequency is given as a period."""
    phrases = [signal["method"]]
    for name, value in signal["parameters"].items():
        if value is True:
            phrases.append(name)
        elif is_dated and value and name in ("cutoff", "drift", "band"):
            frequencies = value[::-1] if name == "band" else [value]
            periods = [format_duration(1 / frequency) if frequency else "any" for frequency in frequencies]
            phrases.append(f"{name} period {' to '.join(periods)}")
        elif value is not None and value is not False:
            phrases.append(f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {format_value(value)}")
    return ", ".join(phrases)


def smoothing_in_words(signal: dict[str, Any], axis: dict[str, Any]) -> str | None:
    """Give the one parameter that says most about a filter. An adaptive fit has none."""
    parameters = signal["parameters"]
    details = signal["details"]
    if "harmonics" in details:
        if not details["harmonics"]:
            return "no hum found"
        return f"{parameters['fundamental']:.4g} Hz hum removed, in {format_count(details['harmonics'], 'harmonic')}"
    if signal["method"] in ("rolling", "butter"):
        return method_and_parameters(signal, bool(axis["dates"])).partition(", ")[2]
    if cutoff := parameters.get("cutoff"):
        kind = "baseline, " if parameters.get("baseline") else ""
        return f"{kind}cutoff period {length_in_words(1 / cutoff, axis)}"
    return None


def length_in_words(length: float, axis: dict[str, Any]) -> str:
    """Write a length on the axis, with its unit if that is known."""
    if axis.get("scale") == "log":
        return f"{length:.3g} decades"
    if axis["dates"]:
        return _WHOLE_UNITS.get(length) or format_duration(length, 3)
    if "Unix" in axis.get("unit_reason", ""):
        return format_duration(length * axis["unit_seconds"], 3)
    if axis["column"] is not None:
        return f"{format_value(length, 3)} {axis.get('unit', '')}".rstrip()
    if axis["step"] == 1:
        return f"{format_value(length, 3)} samples"
    return f"{length:.3g} s ({format_value(1 / length, 3)} Hz)"
