"""The noise as the report has it, and in plain words."""

from collections.abc import Iterator
from typing import Any

from fsmooth.engine.noise.model import Noise
from fsmooth.units import say_count

_TREND = "for a trend, give spline --period P"
_ADVICE = {
    "dense": "its quietest moments were not shown to be noise, so little was removed; if they hold some, give "
    "--noise-sample a stretch or a file of the noise alone, or for a voice --sound speech",
    "rough": f"it is rough at every scale, so its swings were kept as signal; {_TREND}",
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


def describe(noise: Noise, chose: bool) -> dict[str, Any]:
    """`chose` says that a strength was chosen from this noise."""
    law = noise.law
    return {
        "sigma": noise.sigma,
        "source": "given" if noise.given else "measured",
        "spectrum": "white" if noise.white else "correlated",
        "correlation": noise.correlation,
        "level": "steady" if noise.spread is None else "record" if not law else "counts" if law.counts else "value",
        "exact_samples": 0 if noise.exact is None else int(noise.exact.sum()),
        "rounding": noise.rounding or None,
        "held": noise.hold,
        "spikes": noise.spike_count,
        "events": noise.events,
        "advice": _ADVICE[noise.doubt] if chose and noise.doubt else None,
    }


def is_pressing(noise: Noise) -> bool:
    """Whether a doubt kept so much that its advice is a warning."""
    return noise.doubt is not None and (noise.negligible or noise.doubt != "rough")


def in_words(noise: dict[str, Any], sound: bool) -> str:
    if sound:
        fall = "" if noise["fall_db"] is None else f"; it fell by {noise['fall_db']:z.1f} dB in the quietest moments"
        return f"about {noise['sigma']:.4g}{fall}"
    return "; ".join(_facts(noise))


def _facts(noise: dict[str, Any]) -> Iterator[str]:
    colour = "white" if noise["spectrum"] == "white" else f"correlated ({noise['correlation']:.2f} between neighbours)"
    size = f"{noise['sigma']:.4g} as given" if noise["source"] == "given" else f"about {noise['sigma']:.4g}"
    yield f"{size}, {colour}, {_LEVELS[noise['level']]}" if noise["sigma"] else "none found"
    if noise["rounding"]:
        yield f"rounded to steps of {noise['rounding']:.4g}"
    if noise["held"] > 1:
        yield f"each reading lasts about {noise['held']:.3g} samples"
    if noise["exact_samples"]:
        yield f"none in {say_count(noise['exact_samples'], 'sample')} at zero or on a rail"
