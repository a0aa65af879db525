"""The report in a few lines, for people."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.report.noise import SHARED_ADVICE, noise_in_words
from fsmooth.report.signal_report import series_title
from fsmooth.units import format_count, format_duration, format_exactly

Entry = tuple[str, str]
"""A label and its text. The label of a detail is indented."""

_MAX_TONES = 6
_MAX_NAMES = 6
_MAX_COLUMN_WIDTH = 40
_SKIPPED_ROLES = (
    *("code", "flag", "counter", "constant", "date part", "clock"),
    *("index", "uncertainty", "confidence", "label", "setting"),
)
_TYPES = {"jsonl": "JSON Lines", "json": "a JSON document", "pairs": "lines of name:value pairs"}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "whitespace": "spaces"}
_OTHER_LINES = {"preamble_lines": "preamble line", "units_rows": "units row", "footer_lines": "footer line"}
_COUNTED = {
    "blocks": "block",
    "iterations": "iteration",
    "outliers": "outlier",
    "spikes": "spike",
    "harmonics": "harmonic",
}


def summarise(report: dict[str, Any], each_series: bool) -> Iterator[Entry]:
    yield _heading(report)
    is_settled = any(signal["unreliable"] or signal["parameters"].get("causal") for signal in report["signals"])
    yield from _column_decisions(report["columns"], suggests_weights=not is_settled)
    if each_series:
        for signal in report["signals"]:
            yield from _describe_signal(signal, report)


def describe_reading(report: dict[str, Any]) -> Iterator[str]:
    """Yield the lines that `inspect` prints."""
    yield ": ".join(_heading(report))
    sizes = []
    for series in report["series"]:
        size = format_count(series["samples"] or 0, "sample")
        sizes.append(f"{series['group']}: {size}" if series["group"] else size)
    yield f"{len(sizes):,} series for each signal: {short_list(sizes, '; ')}"
    yield ""
    rows = [(str(column["number"]), column["name"], column["role"], column["reason"]) for column in report["columns"]]
    yield from aligned([("column", "name", "role", "why"), *rows])


def format_value(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(format_value, value))
    if isinstance(value, float):
        return f"{value:.4g}"
    return "unknown" if value is None else str(value)


def short_list(items: list[str], separator: str = ", ") -> str:
    """List the first few items, and count the others."""
    text = separator.join(items[:_MAX_NAMES])
    if len(items) > _MAX_NAMES:
        text += f" and {len(items) - _MAX_NAMES:,} more"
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
            phrases.append(f"{name} {format_value(value)}")
    return ", ".join(phrases)


def notes_on(signal: dict[str, Any], is_sound: bool) -> Iterator[str]:
    """Yield each decision that was in doubt, with the option that reverses it."""
    noise = signal["noise"]
    if not noise:
        return
    repeats_suggestion = "suggestion" in signal["details"] and "--trend" in (noise["advice"] or "")
    if noise["advice"] not in (None, SHARED_ADVICE) and not repeats_suggestion:
        yield noise["advice"]
    if period := signal["details"].get("envelope_period"):
        envelope = f"spline --baseline --peaks down --period {format_exactly(period)}"
        yield f"it has many brief dips; if they are faults, use spline --robust, or for its upper envelope, {envelope}"
    if signal["details"].get("spikes") and not is_sound:
        yield "the spikes were taken for faults; if they are events, give --spikes keep"
    if noise["events"] and "spikes" in signal["details"]:
        yield f"{format_count(noise['events'], 'lone value')} kept as signal; --spikes remove takes such values out"


def _heading(report: dict[str, Any]) -> Entry:
    name = "standard input" if report["input"] == "-" else report["input"]
    return name, "; ".join(
        filter(None, [", ".join(_describe_format(report["format"])), _describe_axis(report["axis"])])
    )


def _describe_format(detected: dict[str, Any]) -> Iterator[str]:
    if "rate" in detected:
        yield detected["type"]
        yield detected["sample_format"]
        yield f"{format_count(detected['channels'], 'channel')} at {detected['rate']} Hz"
    elif "delimiter" in detected:
        yield from _describe_text(detected)
    else:
        yield _TYPES.get(detected["type"], detected["type"])
    if "series" in detected:
        yield "one series in each row"


def _describe_text(detected: dict[str, Any]) -> Iterator[str]:
    if "sheet" in detected:
        yield f"sheet {detected['sheet']!r}"
    elif detected["columns"] == 1:
        yield "one column"
    else:
        yield f"table with {_DELIMITERS.get(detected['delimiter'], repr(detected['delimiter']))}"
    if detected["decimal"] == ",":
        yield "decimal commas"
    if detected["encoding"] not in ("ascii", "utf-8"):
        yield detected["encoding"]
    if not detected["header"]:
        yield "no header"
    yield from (format_count(detected[key], noun) for key, noun in _OTHER_LINES.items() if detected[key])
    yield from (f"{marker} is missing" for marker in detected["declared_missing"])
    if "blocks" in detected:
        yield format_count(detected["blocks"], "block")


def _describe_axis(axis: dict[str, Any]) -> str:
    if axis["column"] is None and "unit" in axis:
        return f"no axis, but {axis['unit_reason']}; options without a unit, and the report, count in samples"
    if axis["column"] is None:
        return "no axis, so frequencies are per sample" if axis["step"] == 1 else ""
    text = f"axis {axis['column']!r}"
    step = format_duration(axis["step"]) if axis["dates"] and axis["step"] else format_value(axis["step"])
    if axis.get("scale") == "log":
        text += ", smoothed along its logarithm"
        step += " decades"
    elif axis["dates"]:
        text += f" ({axis['dates']})"
    elif "unit" in axis:
        text += f" ({axis['unit_reason']})"
        step += f" {axis['unit']}"
    return f"{text}, step {step}" if axis["uniform"] else f"{text}, uneven, step about {step}"


def _column_decisions(columns: list[dict[str, Any]], suggests_weights: bool) -> Iterator[Entry]:
    """Yield what was decided about the columns without being asked."""

    def with_role(*roles: str) -> list[dict[str, Any]]:
        return [column for column in columns if column["role"] in roles]

    if groups := [repr(column["name"]) for column in with_role("group") if "reading" in column]:
        yield "  grouped", f"by {short_list(groups)}; -g none makes one series"
    if (axis := with_role("axis")) and "reading" in axis[0]:
        yield "  axis", f"{axis[0]['reason']}; -g none sorts the rows"
    if angles := [column["name"] for column in with_role("angle")]:
        yield "  angles", f"{short_list(angles)}; --wrap none takes them as plain numbers"
    if skipped := [f"{column['name']} ({column['role']})" for column in with_role(*_SKIPPED_ROLES)]:
        yield "  left", f"{short_list(skipped)}; -c names any column"
    if (uncertainties := with_role("uncertainty")) and suggests_weights:
        name = uncertainties[0]["name"]
        yield "  note", f"to weigh rows by {name!r}, give --uncertainty {shlex.quote(name)}"


def _describe_signal(signal: dict[str, Any], report: dict[str, Any]) -> Iterator[Entry]:
    is_dated = bool(report["axis"]["dates"])
    counts = format_count(signal["samples"], "sample")
    if signal["missing"]:
        counts += f", {signal['missing']:,} missing"
    yield title_of(signal), f"{counts}; {method_and_parameters(signal, is_dated)}"
    yield from _describe_details(signal["details"])
    yield from _describe_tones(signal["details"].get("components", []), is_dated)
    yield from _describe_noise_and_error(signal, is_recording(report))
    for note in notes_on(signal, is_recording(report)):
        if not any(note in warning for warning in report["warnings"]):
            yield "  note", note
    if truth := signal["reference"]:
        figures = {key: format_value(value) for key, value in truth.items()}
        text = "rms {rmse}, max {max}; SNR {snr_in_db} dB in, {snr_out_db} dB out, gain {gain_db} dB"
        yield "  true error", text.format(**figures)


def _describe_details(details: dict[str, Any]) -> Iterator[Entry]:
    if "reason" in details:
        yield "  why", details["reason"]
    work = [format_count(details[key], noun) for key, noun in _COUNTED.items() if details.get(key)]
    if "repaired" in details:
        work.append(f"{format_count(details['repaired'], 'sample')} repaired")
    if work and details.get("converged") is False:
        work.append("not converged")
    if work:
        yield "  work", ", ".join(work)
    if details.get("harmonics") == 0:
        yield "  hum", "none was found"
    if hum := details.get("hum"):
        fate = (
            "removed; `local` keeps it" if hum["removed"] else "kept, as it may be the signal; `fsmooth hum` removes it"
        )
        yield "  hum", f"a tone at {hum['fundamental']:.4g} Hz or its multiples was {fate}"


def _describe_tones(tones: list[dict[str, Any]], is_dated: bool) -> Iterator[Entry]:
    for tone in tones[:_MAX_TONES]:
        position = f"frequency {tone['frequency']:.6g}"
        if tone["period"] and is_dated:
            position = f"period {format_duration(tone['period'], 6)}"
        elif tone["period"]:
            position += f", period {tone['period']:.6g}"
        yield "  tone", f"{position}, amplitude {format_value(tone['amplitude'])}"
    if len(tones) > _MAX_TONES:
        yield "  tone", f"{len(tones) - _MAX_TONES} weaker ones; --components FILE lists all"


def _describe_noise_and_error(signal: dict[str, Any], is_sound: bool) -> Iterator[Entry]:
    if signal["noise"]:
        yield "  noise", noise_in_words(signal["noise"], is_sound)
    removed = f"rms {format_value(signal['residual']['rmse'])}, max {format_value(signal['residual']['max'])}"
    if signal["removed_share"] is not None:
        removed = f"{100 * signal['removed_share']:.3g}% of the variance; {removed}"
    yield "  removed", removed
    if signal["estimated_rmse"] is not None:
        low, high = signal["estimated_rmse_range"]
        yield "  estimated error", f"{signal['estimated_rmse']:.3g}, likely {low:.2g} to {high:.2g}"
