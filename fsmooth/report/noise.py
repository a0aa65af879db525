"""The noise model as the report gives it, and in words."""

from collections.abc import Iterator
from typing import Any

from fsmooth.engine.noise.model import Noise
from fsmooth.units import format_count

_TREND = "for a smooth curve, use auto --trend or spline --period P"
SHARED_ADVICE = "the variation that related series share was kept; if it is noise, give --noise-model correlated"
_ADVICE = {
    "dense": "its quietest moments were not shown to be noise, so little was removed; if they hold some, give "
    "--noise-sample a stretch or a file of the noise alone, or for a voice --sound speech",
    "rough": f"it is rough at every scale, so its swings were kept as signal; {_TREND}",
    "shared": SHARED_ADVICE,
    "bursts": f"it comes in bursts, which were kept as signal; {_TREND}",
    "correlated": "its swings were not shown to be noise, so they were kept; "
    f"if they are noise, give --noise-model correlated, or {_TREND}",
}
_LEVELS = {
    "steady": "steady",
    "counts": "that of counts",
    "value": "growing with the value",
    "record": "changing along the record",
}


def describe_noise(noise: Noise, with_advice: bool) -> dict[str, Any]:
    """Advice is given only if a strength was chosen from this noise."""
    return {
        "sigma": noise.sigma,
        "source": "given" if noise.given else "measured",
        "spectrum": "white" if noise.is_white else "correlated",
        "correlation": noise.lag1_correlation,
        "level": _level(noise),
        "exact_samples": 0 if noise.noise_free is None else int(noise.noise_free.sum()),
        "rounding": noise.quantisation_step or None,
        "held": noise.hold_length,
        "spikes": noise.spike_count,
        "events": noise.kept_outliers,
        "advice": _ADVICE[noise.ambiguity] if with_advice and noise.ambiguity else None,
    }


def _level(noise: Noise) -> str:
    if noise.relative_sigma is None:
        return "steady"
    if noise.variance_function is None:
        return "record"
    return "counts" if noise.variance_function.is_poisson else "value"


def ambiguity_warning(noise: Noise) -> str | None:
    """Return the advice, if so much ambiguous variation was kept that the user must be warned."""
    if noise.ambiguity in (None, "shared") or (noise.ambiguity == "rough" and not noise.inseparable):
        return None
    return _ADVICE[noise.ambiguity]


def noise_in_words(noise: dict[str, Any], is_sound: bool) -> str:
    if not is_sound:
        return "; ".join(_phrases(noise))
    text = f"about {noise['sigma']:.4g}"
    if noise["fall_db"] is not None:
        text += f"; it fell by {noise['fall_db']:z.1f} dB in the quietest moments"
    return text


def _phrases(noise: dict[str, Any]) -> Iterator[str]:
    colour = "white" if noise["spectrum"] == "white" else f"correlated ({noise['correlation']:.2f} between neighbours)"
    size = f"{noise['sigma']:.4g} as given" if noise["source"] == "given" else f"about {noise['sigma']:.4g}"
    yield f"{size}, {colour}, {_LEVELS[noise['level']]}" if noise["sigma"] else "none found"
    if noise["rounding"]:
        yield f"rounded to steps of {noise['rounding']:.4g}"
    if noise["held"] > 1:
        yield f"each reading lasts about {noise['held']:.3g} samples"
    if noise["exact_samples"]:
        yield f"none in {format_count(noise['exact_samples'], 'sample')} at zero or on a rail"
