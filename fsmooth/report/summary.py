"""The summary for people: how the input was read, one row for each series, and at most two suggestions."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from fsmooth.report.details import describe_signal, table_details
from fsmooth.report.noise import ADVICE
from fsmooth.report.reading import describe_input
from fsmooth.report.suggestions import NEARLY_UNCHANGED, has_removed_correlated_noise
from fsmooth.report.tones import tone_table, tones_in_words
from fsmooth.report.words import (
    aligned,
    format_value,
    is_recording,
    removed_share_in_words,
    short_list,
    smoothing_in_words,
    title_of,
)
from fsmooth.units import format_count

MAX_SUGGESTIONS = 2
_MAX_ROWS = 24
_MAX_SETS = 6
_MAX_TONES = 8
_MAX_TONE_TABLES = 3
_MAX_ERROR_RATIO = 1.5**2  # One figure may stand for a range that reaches a factor of 1.5 to each side.
_SMALL_ERROR = 0.6  # Checked on `six.py`: as a fraction of the noise.
_WITHOUT_NOISE_OPTION = ("rolling", "butter", "hum")

# A result is called the mean if it removed more of the variance than this, with fewer degrees of freedom than this.
_ALL_REMOVED = 0.9
_RESULT_IS_MEAN = 1.5


def summary_lines(report: dict[str, Any], verbose: bool = False) -> Iterator[str]:
    signals = report["signals"]
    yield from describe_input(report, verbose)
    if verbose and len(signals) <= _MAX_ROWS:
        for signal in signals:
            yield from _all_figures(signal, report)
    else:
        yield from _series_table(report, len(signals) if verbose else _MAX_ROWS)
        for signal in signals if verbose or len(signals) <= _MAX_TONE_TABLES else ():
            if len(signals) > 1 and signal["details"].get("components"):
                yield f"{title_of(signal)}:"
            yield from tone_table(
                signal, report, None if verbose else max(_MAX_TONES // len(signals), _MAX_TONE_TABLES)
            )
    yield from _how_to_settle_error(report)
    yield from _changes_to_table(report)
    if verbose:
        yield from table_details(report)
    for suggestion in report["suggestions"][: None if verbose else MAX_SUGGESTIONS]:
        yield f"tip: {suggestion['text']}"


def page_summary(report: dict[str, Any]) -> tuple[str, dict[str, str]]:
    """Return what concerns the whole run, and the figures of each series by its title.

    A tip that is a whole command is left out, since it would replace the run's output.
    """
    lines = [*describe_input(report, True), *_how_to_settle_error(report), *_changes_to_table(report)]
    lines += [
        *table_details(report),
        *(f"tip: {each['text']}" for each in report["suggestions"] if each["command"] not in each["text"]),
    ]
    return "\n".join(lines), {title_of(signal): "\n".join(_all_figures(signal, report)) for signal in report["signals"]}


def _all_figures(signal: dict[str, Any], report: dict[str, Any]) -> Iterator[str]:
    yield from describe_signal(signal, report)
    if "components" in signal["details"]:
        yield f"  tones: {tones_in_words(signal, report)}"
    yield from tone_table(signal, report, None)


def _series_table(report: dict[str, Any], max_rows: int) -> Iterator[str]:
    """If there are too many series, those that changed most are shown."""
    signals = report["signals"]
    if not signals:
        return
    shown = signals
    if len(signals) > max_rows:
        shown = sorted(signals, key=lambda signal: -(signal["removed_share"] or 0))[:max_rows]
    rows = [_row(signal, report) for signal in shown]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    cells = [[row[heading] or ("" if heading == "notes" else "-") for heading in headings] for row in rows]
    yield from (line.rstrip() for line in aligned([headings, *cells]))
    if len(signals) > max_rows:
        yield f"These {max_rows} of {len(signals):,} series changed most. To list all, add -v"


def _row(signal: dict[str, Any], report: dict[str, Any]) -> dict[str, str]:
    noise = signal["noise"] or {}
    return {
        "series": title_of(signal),
        "samples": f"{signal['samples']:,}",
        "missing": f"{signal['missing']:,}" if signal["missing"] else "",
        "noise SD": _three_digits(signal["noise_sigma"]),
        "noise reduction": "" if noise.get("fall_db") is None else f"{noise['fall_db']:z.1f} dB",
        "variance removed": removed_share_in_words(signal),
        "est. RMS error": _error_in_words(signal),
        "SNR gain": f"{signal['reference']['gain_db']:z.1f} dB" if (signal["reference"] or {}).get("gain_db") else "",
        "notes": "; ".join(_notes(signal, report)),
    }


def is_uncertain(signal: Mapping[str, Any]) -> bool:
    """Test whether one figure cannot stand for the range of the error.

    In white noise, an error that is surely far below the noise counts as known, however wide its range in proportion.
    """
    if signal["estimated_rmse"] is None:
        return False
    low, high = signal["estimated_rmse_range"]
    noise = signal["noise"]
    if noise["spectrum"] == "white" and high <= _SMALL_ERROR * noise["sigma"]:
        return False
    return bool(high > _MAX_ERROR_RATIO * low)


def _error_in_words(signal: dict[str, Any]) -> str:
    text = _three_digits(signal["estimated_rmse"])
    if not is_uncertain(signal):
        return text
    low, high = (format_value(bound, 2) for bound in signal["estimated_rmse_range"])
    return f"{text} ({low} to {high})"


def _how_to_settle_error(report: dict[str, Any]) -> Iterator[str]:
    """Name the options that would narrow the ranges, apart from those that the user gave."""
    uncertain = [signal for signal in report["signals"] if is_uncertain(signal)]
    if not uncertain or uncertain[0]["reference"]:
        return
    signal = uncertain[0]
    options = []
    if signal["method"] not in _WITHOUT_NOISE_OPTION and signal["noise"]["source"] != "given":
        options.append("--noise SIGMA")
    if "--noise-model" not in signal["command"] and not is_recording(report) and signal["method"] != "hum":
        options.append("--noise-model white|correlated")
    ways = [" with ".join(options)] if options else []
    yield f"the error is uncertain; to settle it, give {', or '.join([*ways, 'a clean --reference'])}"


def _notes(signal: dict[str, Any], report: dict[str, Any]) -> Iterator[str]:
    """Yield the strength of a filter, and whatever else a user would not expect."""
    details = signal["details"]
    if "components" in details:
        yield tones_in_words(signal, report)
    elif not signal["unchanged"] and (smoothing := smoothing_in_words(signal, report["axis"])):
        yield smoothing
    if outcome := _unusual_outcome(signal):
        yield outcome
    if has_removed_correlated_noise(signal):
        yield "correlated noise removed"
    fault = "click sample" if is_recording(report) else "spike"
    if count := details.get("spikes"):
        yield f"{format_count(count, fault)} replaced"
    if "repaired" in details:
        yield f"{format_count(details['repaired'], 'sample')} repaired"
    if count := details.get("outliers"):
        yield f"{format_count(count, 'outlier')} ignored"
    if count := details.get("resets"):
        resets = "its resets" if "blocks" in details else format_count(count, "reset")  # Blocks overlap.
        yield f"a counter, split at {resets}"
    if hum := details.get("hum"):
        yield f"{hum['fundamental']:.0f} Hz hum {'removed' if hum['removed'] else 'kept'}"
    if joint := details.get("joint"):
        yield f"joint share {joint['share']:.0%} ({format_count(joint['components'], 'component')})"
    if joint and joint.get("gaps"):
        yield f"{format_count(joint['gaps'], 'gap')} bridged from other series"


def _unusual_outcome(signal: dict[str, Any]) -> str | None:
    """Say if the method has done next to nothing, or has left nothing. For a filter, its cutoff says most of that."""
    if signal["removed_share"] is None or signal["trend_command"]:
        return None
    if signal["method"] not in ("auto", "local"):
        if signal["unchanged"] and signal["residual"]["max"]:
            return "unchanged, but for the means of repeated times"
        return "unchanged" if signal["unchanged"] else None
    if not signal["residual"]["max"]:
        return "unchanged: too little noise to remove" if signal["noise_sigma"] else "unchanged: no noise found"
    if signal["removed_share"] > _ALL_REMOVED and (signal["degrees_of_freedom"] or _RESULT_IS_MEAN) < _RESULT_IS_MEAN:
        return "only noise found, so the result is the mean"
    advice = (signal["noise"] or {}).get("advice")
    if signal["removed_share"] < NEARLY_UNCHANGED or advice == ADVICE["dense"]:
        return "nearly unchanged"
    return None


def _changes_to_table(report: dict[str, Any]) -> Iterator[str]:
    signals = report["signals"]
    if masked := [f"{title_of(signal)} ({signal['masked']:,})" for signal in signals if signal["masked"]]:
        yield f"masked samples: {short_list(masked)}"
    if unreliable := [_describe_unreliable(members) for members in _sets_of(signals, _quality_column)]:
        yield f"unreliable samples replaced: {short_list(unreliable, '; ')}"
    if modelled := [signal for signal in signals if signal["model"]]:
        numbers = sum(signal["model"]["numbers"] for signal in modelled)
        samples = sum(signal["samples"] - signal["missing"] for signal in modelled)
        yield f"in the model, {numbers:,} numbers stand for {format_count(samples, 'sample')}"
    if dropped := report["axis"].get("dropped_columns"):
        yield f"not on the new grid: {short_list(dropped)}"
    trends = [signal for signal in signals if signal["trend_command"]]
    for first, *others in _sets_of(trends, lambda signal: signal["parameters"]["period"])[:_MAX_SETS]:
        comment = f"  # likewise {short_list([title_of(signal) for signal in others])}" if others else ""
        source = "" if report["input"] == "-" else f" {shlex.quote(report['input'])}"
        yield f"to adjust the trend: {first['trend_command']}{source}{comment}"


def _quality_column(signal: dict[str, Any]) -> str | None:
    return signal["unreliable"] and signal["unreliable"]["column"]


def _describe_unreliable(signals: list[dict[str, Any]]) -> str:
    count = max(signal["unreliable"]["samples"] for signal in signals)
    return f"{count:,} in {short_list([title_of(signal) for signal in signals])}, by {_quality_column(signals[0])!r}"


def _sets_of(signals: list[dict[str, Any]], key: Callable[[dict[str, Any]], Any]) -> list[list[dict[str, Any]]]:
    """Gather the signals that have the same key. Those without one are left out."""
    sets = defaultdict(list)
    for signal in signals:
        if value := key(signal):
            sets[value].append(signal)
    return list(sets.values())


def _three_digits(value: float | None) -> str:
    return "" if value is None else format_value(value, 3)
