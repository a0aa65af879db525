"""Many series at a glance: one table, and each warning once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from fsmooth.report.summary import aligned, notes_on, say, say_settings, some, title_of

MANY = 5
"""From this many series, they are shown as a table."""
_MOST_ROWS, _MOST_ALIKE = 24, 3


def overview(report: dict[str, Any]) -> Iterator[str]:
    """A row for each series, or for those that changed most; then what is said of any of them."""
    signals, dated = report["signals"], report["axis"]["dates"]
    ranked = sorted(signals, key=lambda signal: -(signal["removed_share"] or 0))
    rows = [_row(signal, dated) for signal in (signals if len(signals) <= _MOST_ROWS else ranked[:_MOST_ROWS])]
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    yield from aligned([names, *([row[name] or "-" for name in names] for row in rows)])
    if len(signals) > _MOST_ROWS:
        unchanged = sum(not signal["residual"]["max"] for signal in signals)
        yield (
            f"these {_MOST_ROWS} of {len(signals):,} series changed most"
            + f", and {unchanged:,} not at all" * bool(unchanged)
            + "; --report FILE has them all"
        )
    noted = [(title_of(own), note) for own in signals for note in notes_on(own, "rate" in report["format"])]
    fresh = [(title, note) for title, note in noted if f"{title}: {note}" not in report["warnings"]]
    yield from (f"note: {line}" for line in _once_each(fresh, 1))


def gathered(report: dict[str, Any]) -> list[str]:
    """The warnings, with those that many series share told once."""
    warnings = report["warnings"]
    return list(_once_each([warning.partition(": ")[::2] for warning in warnings], _MOST_ALIKE))


def _once_each(remarks: Sequence[tuple[str, str]], most: int) -> Iterator[str]:
    """Remarks are alike if they differ only in their numbers and plurals."""
    kinds = defaultdict(list)
    for title, text in remarks:
        kinds[re.sub(r"[-+]?\d[\d.,e+-]*|s\b", "", text) or title].append((title, text))
    for alike in kinds.values():
        if len(alike) <= most:
            yield from (f"{title}: {text}" if text else title for title, text in alike)
        else:
            yield f"{alike[0][0]}: {alike[0][1]} (likewise {some([title for title, _ in alike[1:]])})"


def _row(signal: dict[str, Any], dated: bool) -> dict[str, str]:
    share, error, truth = signal["removed_share"], signal["estimated_rmse"], signal["reference"]
    details = signal["details"]
    return {
        "series": title_of(signal),
        "samples": f"{signal['samples']:,}",
        "missing": f"{signal['missing']:,}" if signal["missing"] else "",
        "noise": "" if signal["noise_sigma"] is None else f"{signal['noise_sigma']:.3g}",
        "removed": "" if share is None else f"{100 * share:.3g}%",
        "est. error": "" if error is None else f"{error:.3g}",
        "gain, dB": say(truth["gain_db"]) if truth else "",
        "repaired": str(details.get("spikes") or details.get("repaired") or ""),
        "fit": details.get("chosen") or signal["method"] + say_settings(signal, dated),
    }
