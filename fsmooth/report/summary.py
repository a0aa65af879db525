"""The report in a few lines, for people."""

from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.report.noise import in_words
from fsmooth.units import say_count, say_duration

_MOST_TONES = _MOST_NAMES = 6
_LEFT = (
    "code",
    "flag",
    "counter",
    "constant",
    "date part",
    "clock",
    "index",
    "uncertainty",
    "confidence",
    "label",
    "setting",
)
_TYPES = {"jsonl": "JSON Lines", "pairs": "lines of name:value pairs"}
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "whitespace": "spaces"}
_EXTRA_LINES = {"preamble_lines": "preamble line", "units_rows": "units row", "footer_lines": "footer line"}
_COUNTED = {
    "blocks": "block",
    "iterations": "iteration",
    "outliers": "outlier",
    "spikes": "spike",
    "harmonics": "harmonic",
}


def say(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(say, value))
    return f"{value:.4g}" if isinstance(value, float) else "unknown" if value is None else str(value)


def summarise(report: dict[str, Any], each_series: bool) -> Iterator[tuple[str, str]]:
    """Pairs of a label and its text. The label of a detail is indented."""
    yield _heading(report)
    yield from _columns(report["columns"])
    for signal in report["signals"] if each_series else ():
        yield from _signal(signal, report["axis"]["dates"], "rate" in report["format"], report["warnings"])


def describe_reading(report: dict[str, Any]) -> Iterator[str]:
    """The lines that `inspect` prints."""
    yield ": ".join(_heading(report))
    series = report["series"]
    sizes = [
        f"{own['group'] + ': ' if own['group'] else ''}{say_count(own['samples'] or 0, 'sample')}" for own in series
    ]
    yield f"{len(series):,} series for each signal: {some(sizes, '; ')}"
    yield ""
    rows = [("column", "name", "role", "why")]
    rows += [(str(own["number"]), own["name"], own["role"], own["reason"]) for own in report["columns"]]
    yield from aligned(rows)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [min(max(len(row[place]) for row in rows), 40) for place in range(len(rows[0]) - 1)]
    for row in rows:
        yield "  ".join([*(cell.ljust(width) for cell, width in zip(row, widths)), row[-1]])


def _heading(report: dict[str, Any]) -> tuple[str, str]:
    name = "standard input" if report["input"] == "-" else report["input"]
    return name, "; ".join(filter(None, [_format(report["format"]), _axis(report["axis"])]))


def some(items: list[str], between: str = ", ") -> str:
    more = len(items) - _MOST_NAMES
    return between.join(items[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)


def _columns(columns: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """What was decided about the columns without being asked."""

    def named(*roles: str) -> list[dict[str, Any]]:
        return [column for column in columns if column["role"] in roles]

    if groups := [own for own in named("group") if "reading" in own]:
        yield "  grouped", f"by {some([repr(own['name']) for own in groups])}; -g none makes one series"
    if (axis := named("axis")) and "reading" in axis[0]:
        yield "  axis", f"{axis[0]['reason']}; -g none sorts the rows"
    if angles := named("angle"):
        yield "  angles", some([own["name"] for own in angles]) + "; --wrap none takes them as plain numbers"
    if left := named(*_LEFT):
        yield "  left", some([f"{own['name']} ({own['role']})" for own in left]) + "; -c names any column"
    if doubts := named("uncertainty"):
        yield "  note", f"to weigh rows by {doubts[0]['name']!r}, give --weights a column of one over its square"


def _format(found: dict[str, Any]) -> str:
    if "rate" in found:
        channels = say_count(found["channels"], "channel")
        return f"{found['type']}, {found['sample_format']}, {channels} at {found['rate']} Hz"
    if "delimiter" not in found:
        return _TYPES.get(found["type"], found["type"]) + ", one series in each row" * ("series" in found)
    layout = f"table with {_DELIMITERS.get(found['delimiter'], repr(found['delimiter']))}"
    parts = [
        f"sheet {found['sheet']!r}" if "sheet" in found else "one column" if found["columns"] == 1 else layout,
        "decimal commas" * (found["decimal"] == ","),
        found["encoding"] * (found["encoding"] not in ("ascii", "utf-8")),
        "no header" * (not found["header"]),
        *(say_count(found[key], what) * bool(found[key]) for key, what in _EXTRA_LINES.items()),
        *(f"{marker} is missing" for marker in found["declared_missing"]),
        say_count(found["blocks"], "block") if "blocks" in found else "",
        "one series in each row" * ("series" in found),
    ]
    return ", ".join(filter(None, parts))


def _axis(axis: dict[str, Any]) -> str:
    if axis["column"] is None:
        return "" if axis["step"] != 1 else "no axis, so frequencies are per sample"
    step = say_duration(axis["step"]) if axis["dates"] and axis["step"] else say(axis["step"])
    kind = f" ({axis['dates']})" if axis["dates"] else ""
    if axis.get("scale") == "log":
        kind, step = ", smoothed along its logarithm", f"{step} decades"
    return f"axis {axis['column']!r}{kind}, " + (f"step {step}" if axis["uniform"] else f"uneven, step about {step}")


def title_of(signal: dict[str, Any]) -> str:
    return signal["name"] + (f" [{signal['group']}]" if signal["group"] is not None else "")


def say_settings(signal: dict[str, Any], dated: bool) -> str:
    """Each parameter, after a comma."""
    chosen = {key: value for key, value in signal["parameters"].items() if value is not None and value is not False}
    for key in ("cutoff", "drift", "band") if dated else ():
        if chosen.get(key):
            frequencies = chosen[key][::-1] if key == "band" else [chosen[key]]
            chosen[key] = "period " + " to ".join(say_duration(1 / own) if own else "any" for own in frequencies)
    return "".join(f", {key}" if value is True else f", {key} {say(value)}" for key, value in chosen.items())


def _signal(signal: dict[str, Any], dated: bool, sound: bool, warnings: list[str]) -> Iterator[tuple[str, str]]:
    counts = say_count(signal["samples"], "sample") + (f", {signal['missing']:,} missing" if signal["missing"] else "")
    yield title_of(signal), f"{counts}; {signal['method']}{say_settings(signal, dated)}"
    details = signal["details"]
    if "reason" in details:
        yield "  why", details["reason"]
    facts = [say_count(details[key], noun) for key, noun in _COUNTED.items() if details.get(key)]
    facts += [f"{say_count(details['repaired'], 'sample')} repaired"] if "repaired" in details else []
    if facts:
        yield "  work", ", ".join(facts) + ", not converged" * (details.get("converged") is False)
    if details.get("harmonics") == 0:
        yield "  hum", "none was found"
    if hum := details.get("hum"):
        fate = (
            "removed; `local` keeps it" if hum["removed"] else "kept, as it may be the signal; `fsmooth hum` removes it"
        )
        yield "  hum", f"a tone at {hum['fundamental']:.4g} Hz or its multiples was {fate}"
    for tone in details.get("components", [])[:_MOST_TONES]:
        place = f"frequency {tone['frequency']:.6g}"
        if tone["period"]:
            place = f"period {say_duration(tone['period'], 6)}" if dated else f"{place}, period {tone['period']:.6g}"
        yield "  tone", f"{place}, amplitude {say(tone['amplitude'])}"
    if len(details.get("components", [])) > _MOST_TONES:
        yield "  tone", f"{len(details['components']) - _MOST_TONES} weaker ones; --components FILE lists all"
    yield from _noise_and_error(signal, sound, warnings)
    if truth := signal["reference"]:
        levels = (
            f"SNR {say(truth['snr_in_db'])} dB in, {say(truth['snr_out_db'])} dB out, gain {say(truth['gain_db'])} dB"
        )
        yield "  true error", f"rms {say(truth['rmse'])}, max {say(truth['max'])}; {levels}"


def _noise_and_error(signal: dict[str, Any], sound: bool, warnings: list[str]) -> Iterator[tuple[str, str]]:
    noise, residual, share = signal["noise"], signal["residual"], signal["removed_share"]
    if noise:
        yield "  noise", in_words(noise, sound)
    part = "" if share is None else f"{100 * share:.3g}% of the variance; "
    yield "  removed", f"{part}rms {say(residual['rmse'])}, max {say(residual['max'])}"
    if signal["estimated_rmse"] is not None:
        low, high = signal["estimated_rmse_range"]
        yield "  estimated error", f"{signal['estimated_rmse']:.3g}, likely {low:.2g} to {high:.2g}"
    yield from (("  note", note) for note in notes_on(signal, sound) if not any(note in own for own in warnings))


def notes_on(signal: dict[str, Any], sound: bool) -> Iterator[str]:
    """What was in doubt, and the option that decides it the other way."""
    if not (noise := signal["noise"]):
        return
    if noise["advice"]:
        yield noise["advice"]
    if signal["details"].get("spikes") and not sound:
        yield "the spikes were taken for faults; if they are events, give --spikes keep"
    if noise["events"] and "spikes" in signal["details"]:
        yield f"{say_count(noise['events'], 'lone value')} kept as signal; --spikes remove takes such values out"
