"""The tones of `harmonics` in words: a table with units and standard errors, and short labels for a plot."""

import math
from collections.abc import Iterator
from typing import Any

from fsmooth.report.words import aligned, format_share, is_recording
from fsmooth.units import duration_unit

_MAX_DIGITS = 7


def seconds_per_unit(report: dict[str, Any]) -> float | None:
    """Return the length of the axis's unit, if the axis is time."""
    axis = report["axis"]
    if axis.get("scale") == "log":
        return None
    if axis["dates"] or is_recording(report) or (axis["column"] is None and axis["step"] != 1):
        return 1.0
    return axis.get("unit_seconds")


def with_error(value: float, error: float | None) -> str:
    """Write as many digits as the error allows.

    >>> with_error(12.420601, 0.00031), with_error(175.63, 2.4), with_error(0.25, None)
    ('12.42060 ± 0.00031', '175.6 ± 2.4', '0.25')
    """
    if not error or not math.isfinite(error) or error < abs(value) * 10**-_MAX_DIGITS:
        return f"{value:.{_MAX_DIGITS}g}"
    decimals = 1 - math.floor(math.log10(error))
    if not -6 < decimals < 10:
        return f"{value:.{max(round(math.log10(abs(value) / error + 1)) + 2, 2)}g} ± {error:.2g}"
    return f"{round(value, decimals):.{max(decimals, 0)}f} ± {round(error, decimals):.{max(decimals, 0)}f}"


def period_in_words(period: float, report: dict[str, Any], error: float | None = None) -> str:
    unit = ""
    scale = 1.0
    if seconds := seconds_per_unit(report):
        unit, length = duration_unit(period * seconds)
        scale = seconds / length
    elif report["axis"]["column"] is None:
        unit = "samples"
    text = f"{period * scale:.6g}" if error is None else with_error(period * scale, error * scale)
    return f"{text} {unit}".rstrip()


def tones_in_words(signal: dict[str, Any], report: dict[str, Any]) -> str:
    """Sum up the fit in one phrase."""
    details = signal["details"]
    tones = details["components"]
    phrases = [
        f"{len(tones) or 'no'} {'mode' if tones and 'decay_rate' in tones[0] else 'sinusoid'}{'s' * (len(tones) != 1)}"
    ]
    if tones and details.get("period", tones[0]["period"]) != tones[0]["period"]:
        phrases[0] += f", whose full period is {period_in_words(details['period'], report)}"
    elif tones and tones[0]["period"]:
        phrases[0] += f", the strongest of period {period_in_words(tones[0]['period'], report)}"
    if (drift := details.get("drift")) and drift["period"]:
        period = period_in_words(float(f"{drift['period']:.2g}"), report).split()
        period[0] = f"{float(period[0]):.3g}"
        phrases.append(f"a drift of period {' '.join(period)}, with {format_share(drift['share'])} of the variance")
    return "; ".join(phrases)


def tone_table(signal: dict[str, Any], report: dict[str, Any], most: int | None) -> Iterator[str]:
    tones = signal["details"].get("components", [])
    rows = [_row(tone, report) for tone in tones[:most]]
    if not rows:
        return
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    yield from (
        f"  {line.rstrip()}" for line in aligned([headings, *([row[name] for name in headings] for row in rows)])
    )
    if len(rows) < len(tones):
        yield f"  and {len(tones) - len(rows)} weaker; -v or --components tones.csv lists all"


def _row(tone: dict[str, Any], report: dict[str, Any]) -> dict[str, str]:
    period = tone["period"]
    error = tone["frequency_se"]
    seconds = seconds_per_unit(report)
    unit, length = ("", 1.0)
    if seconds:
        unit, length = duration_unit((period or 0) * seconds)
        length /= seconds
    per_unit = {"": "", "s": " Hz"}.get(unit, f" /{unit}")
    is_damped = "decay_rate" in tone
    decay = with_error(tone["decay_rate"] * length, tone["decay_rate_se"] * length) if is_damped else ""
    return {
        "name": tone.get("name", ""),
        "period": period_in_words(period, report, error and error * period**2) if period else "-",
        "frequency": f"{tone['frequency'] * length:.{_MAX_DIGITS - 1}g}{per_unit}",
        "amplitude": with_error(tone["amplitude"], tone["amplitude_se"]),
        "phase": with_error(round(tone["phase_deg"], 4), tone["phase_deg_se"] and max(tone["phase_deg_se"], 1e-3))
        + "°",
        "decay rate": decay and decay + (unit and f" /{unit}"),
        "Q": f"{tone['q']:.3g}" if tone.get("q") else "",
        "notes": f"not resolved from {tone['unresolved']}" if "unresolved" in tone else "",
    }
