"""`auto` on a recording: remove clicks, then hum, then noise."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Spikes
from fsmooth.engine.repair.clicks import find_all_clicks, find_narrow_clicks
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.auto.method import Auto
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit
from fsmooth.methods.hum import Hum, detect_hum
from fsmooth.methods.sound.denoising import Denoising

# Tuned: if less of the power than this is left without the hum, the tone may be what was recorded.
_MIN_POWER_BESIDE_HUM = 0.2
_REASONS = {
    "followed": "it is speech, so the noise was tracked in its pauses",
    "pauses": "the noise was estimated in its pauses",
    "hiss": "it has no pauses, so only its steady noise floor was removed",
    "sample": "the noise was estimated from --noise-sample",
    "white": "the noise was assumed to be white",
}


class Restoration(Denoising):
    method: Auto

    def __init__(self, method: Method) -> None:
        super().__init__(method)
        if self.method.trend:
            raise ParameterError("--trend does not apply to a recording; drop it, or use spline --cutoff")
        if self.method.joint:
            raise ParameterError("--joint does not apply to a recording; drop it")

    def denoise(self, samples: Samples, noise_sample: Array | None) -> Fit:
        clicks = self._find_clicks(samples)
        samples = samples.with_values(clicks.repaired.astype(samples.y.dtype))
        details: dict[str, Any] = {"spikes": int(clicks.found.sum())}

        if self.method.strength and (fundamental := detect_hum(samples)):
            hum = Hum(fundamental=fundamental)
            without_hum = hum.fit(samples, None).values
            removed = bool(without_hum.var() > _MIN_POWER_BESIDE_HUM * samples.y.var())
            details["hum"] = {"fundamental": fundamental, "removed": removed}
            if removed:
                samples = samples.with_values(without_hum)
            if removed and noise_sample is not None and self.method.noise_model != "white":
                noise_sample = hum.fit(Samples(noise_sample, len(noise_sample), step=samples.step), None).values

        fit = super().denoise(samples, noise_sample)
        details |= {"chosen": "STFT shrinkage", "reason": _REASONS[fit.details["noise_from"]], "candidates": []}
        return replace(fit, details=fit.details | details, despiked=clicks.repaired)

    def _find_clicks(self, samples: Samples) -> Spikes:
        if self.method.spikes == "keep":
            return Spikes(np.zeros(len(samples), bool), samples.y)
        if self.method.spikes == "remove":
            return find_all_clicks(samples)
        return find_narrow_clicks(samples, loud_only=True)
