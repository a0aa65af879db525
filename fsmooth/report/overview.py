"""Many series at a glance: one table, and each kind of warning once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.report.summary import (
    aligned,
    format_value,
    is_recording,
    method_and_parameters,
    notes_on,
    short_list,
    title_of,
)

MIN_SERIES_FOR_TABLE = 5
_MAX_ROWS = 24
_MAX_SIMILAR_WARNINGS = 3


def overview(report: dict[str, Any]) -> Iterator[str]:
    """Yield a row for each series, or for those that changed most, and then the notes on any of them."""
    signals = report["signals"]
    shown = signals
    if len(signals) > _MAX_ROWS:
        shown = sorted(signals, key=lambda signal: -(signal["removed_share"] or 0))[:_MAX_ROWS]
    rows = [_row(signal, bool(report["axis"]["dates"])) for signal in shown]
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    yield from aligned([headings, *([row[heading] or "-" for heading in headings] for row in rows)])

    if len(signals) > _MAX_ROWS:
        text = f"these {_MAX_ROWS} of {len(signals):,} series changed most"
        if unchanged := sum(not signal["residual"]["max"] for signal in signals):
            text += f", and {unchanged:,} not at all"
        yield f"{text}; --report FILE has them all"
    notes = [(title_of(signal), note) for signal in signals for note in notes_on(signal, is_recording(report))]
    notes = [(title, note) for title, note in notes if f"{title}: {note}" not in report["warnings"]]
    yield from (f"note: {line}" for line in _merge_similar(notes, max_similar=1))


def merged_warnings(report: dict[str, Any]) -> list[str]:
    """Return the warnings. One that many series share is given once."""
    messages = [warning.partition(": ")[::2] for warning in report["warnings"]]
    return list(_merge_similar(messages, _MAX_SIMILAR_WARNINGS))


def _merge_similar(messages: Sequence[tuple[str, str]], max_similar: int) -> Iterator[str]:
    """Each message is a title and a text. Texts are similar if they differ only in numbers and plurals."""
    by_template = defaultdict(list)
    for title, text in messages:
        by_template[re.sub(r"[-+]?\d[\d.,e+-]*|s\b", "", text) or title].append((title, text))
    for similar in by_template.values():
        is_for_whole_run = "--trend" in similar[0][1]  # That suggestion is made once, however few series it concerns.
        if len(similar) <= (1 if is_for_whole_run else max_similar):
            yield from (f"{title}: {text}" if text else title for title, text in similar)
        else:
            (title, text), *others = similar
            yield f"{title}: {text} (likewise {short_list([other for other, _ in others])})"


def _row(signal: dict[str, Any], is_dated: bool) -> dict[str, str]:
    details = signal["details"]
    share = signal["removed_share"]
    return {
        "series": title_of(signal),
        "samples": f"{signal['samples']:,}",
        "missing": f"{signal['missing']:,}" if signal["missing"] else "",
        "noise": _three_digits(signal["noise_sigma"]),
        "removed": "" if share is None else f"{100 * share:.3g}%",
        "est. error": _three_digits(signal["estimated_rmse"]),
        "gain, dB": format_value(signal["reference"]["gain_db"]) if signal["reference"] else "",
        "repaired": str(details.get("spikes") or details.get("repaired") or ""),
        "fit": details.get("chosen") or method_and_parameters(signal, is_dated),
    }


def _three_digits(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}"
