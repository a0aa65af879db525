"""The noise model as the report gives it, and in words."""

from collections.abc import Iterator
from typing import Any

from fsmooth.engine.noise.model import Noise
from fsmooth.units import format_count

ADVICE = {
    "dense": "the recording has no pause that shows its noise, so little was removed; "
    "--noise-sample takes a stretch or a file of the noise alone",
    "rough": "it varies like a random walk, so its fluctuations were kept as signal; auto --trend gives a smooth curve",
    "shared": "the variation that related series share was kept as signal; --noise-model correlated takes it for noise",
    "bursts": "its bursts were kept as signal; auto --trend gives a smooth curve",
    "correlated": "its slow fluctuations could be signal, and were kept; "
    "--noise-model correlated takes them for noise, and auto --trend gives a smooth curve",
}
_LEVELS = {
    "steady": "stationary",
    "counts": "Poisson",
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
        "advice": ADVICE[noise.ambiguity] if with_advice and noise.ambiguity else None,
    }


def _level(noise: Noise) -> str:
    if noise.relative_sigma is None:
        return "steady"
    if noise.variance_function is None:
        return "record"
    return "counts" if noise.variance_function.is_poisson else "value"


def noise_in_words(noise: dict[str, Any], is_sound: bool) -> str:
    if not is_sound:
        return "; ".join(_phrases(noise))
    text = f"SD about {noise['sigma']:.4g}"
    if noise["fall_db"] is not None:
        text += f"; it fell by {noise['fall_db']:z.1f} dB in the quietest moments"
    return text


def _phrases(noise: dict[str, Any]) -> Iterator[str]:
    colour = "white" if noise["spectrum"] == "white" else f"correlated ({noise['correlation']:.2f} at lag 1)"
    size = f"SD {noise['sigma']:.4g} as given" if noise["source"] == "given" else f"SD about {noise['sigma']:.4g}"
    yield f"{size}, {colour}, {_LEVELS[noise['level']]}" if noise["sigma"] else "none found"
    if noise["rounding"]:
        yield f"rounded to steps of {noise['rounding']:.4g}"
    if noise["held"] > 1:
        yield f"each reading lasts about {noise['held']:.3g} samples"
    if noise["exact_samples"]:
        yield f"none in {format_count(noise['exact_samples'], 'sample')} at zero or at a clipping level"
