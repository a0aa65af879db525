"""Find the other options that a user may want to try. The most useful come first."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from fsmooth.report.noise import ADVICE
from fsmooth.report.words import is_recording, short_list, title_of

NEARLY_UNCHANGED = 1e-3  # Tuned: a smaller removed fraction of the variance does not show in a plot.
_MAX_NAMES = 3
_SLOW_NOISE_CORRELATION = 0.7  # Tuned: at lag 1.
_MIN_OUTLIER_HEIGHT = 1.0  # Tuned: an outlier is worth a suggestion if it is as high as the range of all else.
_SMOOTH_CURVE_ADVICE = (ADVICE["rough"], ADVICE["bursts"], ADVICE["correlated"])

Signal = dict[str, Any]


class Suggestion(NamedTuple):
    kind: str
    purpose: str
    """The start of a sentence, which ends with the options."""
    series: list[str]
    method: str
    options: Mapping[str, Any]
    """By their Python names."""


def find_suggestions(report: dict[str, Any], chose_filter: bool) -> Iterator[Suggestion]:
    """They are not yet checked against the run's other options. `chose_filter`: a filter chose its own strength."""
    signals = [signal for signal in report["signals"] if not signal["parameters"].get("causal")]
    if not signals:
        return

    def suggest(
        kind: str, applies: Callable[[Signal], Any], purpose: str, method: str, **options: Any
    ) -> Iterator[Suggestion]:
        if titles := [title_of(signal) for signal in signals if applies(signal)]:
            names = "the data" if len(report["signals"]) == 1 else short_list(titles, most=_MAX_NAMES)
            yield Suggestion(kind, purpose.format(names), titles, method, options)

    yield from suggest("hum", _has_kept_hum, "To remove the mains hum in {}", "hum")
    purpose = "To fit the standard tidal constituents of {} by name"
    yield from suggest("tides", _suggests("--frequency tides"), purpose, "harmonics", frequency=("tides",))
    yield from suggest("damped", _suggests("--damped"), "To fit the decaying modes of {}", "harmonics", damped=True)
    if is_recording(report):
        yield from suggest("speech", _is_dense, "If this is a voice in noise", signals[0]["method"], sound="speech")
        purpose = "To remove more noise, with a filter that follows the sound"
        yield from suggest("auto", lambda signal: chose_filter, purpose, "auto")
        return
    purpose = "If the slow fluctuations in {} are signal"
    yield from suggest("white noise", has_removed_correlated_noise, purpose, "auto", noise_model="white")
    yield from suggest("keep spikes", _has_replaced_spikes, "If the spikes in {} are real", "auto", spikes="keep")
    if column := next((signal["unreliable"]["column"] for signal in signals if signal["unreliable"]), None):
        purpose = f"To keep the samples that {column!r} marks as unreliable"
        yield Suggestion("keep samples", purpose, [], "auto", {"uncertainty": ("none",)})
    yield from suggest("remove spikes", _has_high_outlier, "If the outliers in {} are faults", "auto", spikes="remove")
    yield from suggest(
        "joint", _would_gain_jointly, "To gain more by denoising the series together", "auto", joint=True
    )
    if period := next(filter(None, map(_envelope_period, signals)), None):
        envelope = {"baseline": True, "peaks": "down", "period": period}
        yield from suggest("envelope", _envelope_period, "If the brief dips in {} are faults", "spline", **envelope)
    yield from suggest("trend", _is_still_rough, "For a smooth curve", "auto", trend=True)
    uncertainties = [column["name"] for column in report["columns"] if column["role"] == "uncertainty"]
    if uncertainties and not column and not any(signal["masked"] for signal in signals):
        purpose = f"To weight the rows by {uncertainties[0]!r}"
        yield Suggestion("weights", purpose, [], signals[0]["method"], {"uncertainty": (uncertainties[0],)})


def has_removed_correlated_noise(signal: Signal) -> bool:
    """Such noise is hard to tell from signal, so the user is told wherever its removal shows."""
    noise = signal["noise"]
    if signal["method"] != "auto" or not noise or noise["source"] == "given":
        return False
    return noise["correlation"] > _SLOW_NOISE_CORRELATION and (signal["removed_share"] or 0) >= NEARLY_UNCHANGED


def _suggests(options: str) -> Callable[[Signal], bool]:
    return lambda signal: signal["details"].get("suggestion") == options


def _has_kept_hum(signal: Signal) -> bool:
    return "hum" in signal["details"] and not signal["details"]["hum"]["removed"]


def _is_dense(signal: Signal) -> bool:
    return bool(signal["noise"]) and signal["noise"]["advice"] == ADVICE["dense"]


def _has_replaced_spikes(signal: Signal) -> bool:
    return bool(signal["details"].get("spikes"))


def _has_high_outlier(signal: Signal) -> bool:
    return signal["method"] == "auto" and signal["details"].get("outlier_height", 0) > _MIN_OUTLIER_HEIGHT


def _would_gain_jointly(signal: Signal) -> bool:
    return bool(signal["details"].get("joint_would_gain"))


def _envelope_period(signal: Signal) -> float | None:
    return signal["details"].get("envelope_period")


def _is_still_rough(signal: Signal) -> bool:
    if signal["details"].get("suggestion") == "--trend":
        return True
    return bool(signal["noise"]) and signal["noise"]["advice"] in _SMOOTH_CURVE_ADVICE
