"""The lines that `-v` adds to the summary."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fsmooth.report.constraints import constraint_in_words
from fsmooth.report.noise import noise_in_words
from fsmooth.report.words import (
    format_value,
    is_recording,
    method_and_parameters,
    removed_share_in_words,
    short_list,
    title_of,
)
from fsmooth.units import format_count

_MAX_SETS = 6
_COUNTED = {
    "blocks": "block",
    "iterations": "iteration",
    "outliers": "outlier",
    "spikes": "spike",
    "harmonics": "harmonic",
    "resets": "reset",
}


def describe_signal(signal: dict[str, Any], report: dict[str, Any]) -> Iterator[str]:
    counts = format_count(signal["samples"], "sample")
    if signal["missing"]:
        counts += f", {signal['missing']:,} missing"
    yield f"{title_of(signal)}: {counts}; {method_and_parameters(signal, bool(report['axis']['dates']))}"
    is_sound = is_recording(report)
    yield from (f"  {line}" for line in _describe_fit(signal["details"], report["axis"]))
    yield from (f"  {line}" for line in _describe_noise_and_error(signal, is_sound))
    yield from (f"  note: {note}" for note in _notes(signal))


def table_details(report: dict[str, Any]) -> Iterator[str]:
    """Yield what concerns several series at once."""
    related = defaultdict(list)
    for signal in report["signals"]:
        if signal["related"]:
            related[signal["related"]].append(title_of(signal))
    for titles in list(related.values())[:_MAX_SETS]:
        yield f"related series, treated alike: {short_list(titles)}"
    enforced = [
        constraint_in_words(title_of(signal), constraint)
        for signal in report["signals"]
        for constraint in signal["constraints"]
    ]
    if enforced:
        yield f"constraints enforced: {short_list(enforced, '; ')}"


def _describe_fit(details: dict[str, Any], axis: dict[str, Any]) -> Iterator[str]:
    if "reason" in details:
        yield f"fit: {details['reason']}"
    if joint := details.get("joint"):
        yield f"joint fit: {joint['share']:.0%} of the result, from {format_count(joint['components'], 'component')}"
    counts = [format_count(details[key], noun) for key, noun in _COUNTED.items() if details.get(key)]
    if "repaired" in details:
        counts.append(f"{format_count(details['repaired'], 'sample')} repaired")
    if counts and details.get("converged") is False:
        counts.append("not converged")
    if counts:
        yield f"counted: {', '.join(counts)}"
    if details.get("harmonics") == 0:
        yield "hum: none was found"
    if hum := details.get("hum"):
        fate = "removed" if hum["removed"] else "kept, as it may be the signal"
        yield f"hum: a tone at {hum['fundamental']:.4g} Hz or its multiples was {fate}"


def _describe_noise_and_error(signal: dict[str, Any], is_sound: bool) -> Iterator[str]:
    if signal["noise"]:
        yield f"noise: {noise_in_words(signal['noise'], is_sound)}"
    removed = f"RMS {format_value(signal['residual']['rmse'])}, max {format_value(signal['residual']['max'])}"
    if share := removed_share_in_words(signal):
        removed = f"{share} of the variance; {removed}"
    yield f"removed: {removed}"
    if signal["estimated_rmse"] is not None:
        low, high = (format_value(bound, 2) for bound in signal["estimated_rmse_range"])
        yield f"estimated RMS error: {format_value(signal['estimated_rmse'], 3)} (90% interval {low} to {high})"
    if truth := signal["reference"]:
        figures = {key: format_value(value) for key, value in truth.items()}
        text = "true error: RMS {rmse}, max {max}; SNR {snr_in_db} dB in, {snr_out_db} dB out, gain {gain_db} dB"
        yield text.format(**figures)


def _notes(signal: dict[str, Any]) -> Iterator[str]:
    noise = signal["noise"] or {}
    details = signal["details"]
    if noise.get("advice"):
        yield noise["advice"]
    if "smoothed_less_near" in details:
        place = details["smoothed_less_near"]
        yield "smoothed less to keep a sharp feature" + (f" near {place}" if place else "")
    if noise.get("events") and "spikes" in details:
        yield f"{format_count(noise['events'], 'isolated outlier')} kept as signal; --spikes remove replaces outliers"
