"""The lines of the summary that concern several series at once."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from fsmooth.report.constraints import constraint_in_words
from fsmooth.report.noise import SHARED_ADVICE
from fsmooth.report.summary import Entry, short_list, title_of

_MAX_SETS = 6


def table_notes(report: dict[str, Any]) -> Iterator[Entry]:
    """Yield what concerns several series at once, each thing in one line."""
    signals = report["signals"]
    if masked := [f"{title_of(signal)} ({signal['masked']:,})" for signal in signals if signal["masked"]]:
        yield "masked", short_list(masked)
    if unreliable := [_describe_unreliable(members) for members in _sets_of(signals, _quality_column)]:
        yield "unreliable samples replaced", f"{short_list(unreliable, '; ')}; --uncertainty none keeps them"
    if dropped := report["axis"].get("dropped_columns"):
        yield "not on the new grid", f"{short_list(dropped)}; -c names any column of numbers"
    for members in _sets_of(signals, lambda signal: signal["related"])[:_MAX_SETS]:
        text = short_list([title_of(signal) for signal in members])
        if any(signal["noise"] and signal["noise"]["advice"] == SHARED_ADVICE for signal in members):
            text += f"; {SHARED_ADVICE}"
        yield "decided together", text
    enforced = [
        constraint_in_words(title_of(signal), constraint) for signal in signals for constraint in signal["constraints"]
    ]
    if enforced:
        yield "constraints enforced", short_list(enforced, "; ")
    trends = [signal for signal in signals if signal["trend_command"]]
    for members in _sets_of(trends, lambda signal: signal["parameters"]["period"])[:_MAX_SETS]:
        yield "to adjust the trend", _with_others(members[0]["trend_command"], members[1:])
    jagged = [title_of(signal) for signal in signals if "suggestion" in signal["details"]]
    advised = {warning.rpartition(": ")[0] for warning in report["warnings"] if "--trend" in warning}
    if jagged := [title for title in jagged if title not in advised]:
        yield "still jagged", f"{short_list(jagged)}; for a smooth curve, add --trend"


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


def _with_others(command: str, others: list[dict[str, Any]]) -> str:
    if not others:
        return command
    return f"{command}  # likewise {short_list([title_of(signal) for signal in others])}"
