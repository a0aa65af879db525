"""`local` on a recording: remove noise that has a spectrum of its own."""

from dataclasses import replace

from fsmooth.arrays import Array
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.noise.measure import NoiseOptions, measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.hiss import NoiseProfile
from fsmooth.methods.adaptive import Adaptive
from fsmooth.methods.fit import Fit
from fsmooth.methods.sound.base import ANALYSIS_SECONDS, MIN_SPECTRAL_SAMPLES, SoundMethod
from fsmooth.methods.sound.suppression import suppress_noise


class Denoising(SoundMethod):
    method: Adaptive
    min_block_seconds = ANALYSIS_SECONDS

    @property
    def gives_bands(self) -> bool:
        return False

    def needs_noise(self, samples: Samples) -> bool:
        return len(samples) < MIN_SPECTRAL_SAMPLES

    def fit(self, samples: Samples, noise: Noise | None, noise_sample: Array | None) -> Fit:
        if len(samples) >= MIN_SPECTRAL_SAMPLES:
            return self.denoise(samples, noise_sample)
        as_series = SoundMethod(replace(self.method, sound="auto"))
        return replace(as_series.fit(samples, noise, noise_sample), resolved=self.method)

    def denoise(self, samples: Samples, noise_sample: Array | None) -> Fit:
        method = self.method
        known_noise = self._known_noise(samples, noise_sample)
        gridded = GriddedSeries(samples)
        result = suppress_noise(gridded.values, 1 / samples.step, method.sound, method.strength, known_noise)
        return Fit(
            values=gridded.to_samples(result.values),
            curve=interpolant(None, result.values, 3),
            resolved=method,
            parameters=method.report_parameters(result.noise),
            details={"sound": result.kind, "noise_from": result.noise_source},
            noise=result.noise,
            max_derivative=3,
        )

    def _known_noise(self, samples: Samples, noise_sample: Array | None) -> Noise | NoiseProfile | None:
        """Return white noise or a noise profile, if the user's options give one."""
        if self.method.noise is not None:
            return Noise(self.method.noise, given=True)
        if self.method.noise_model != "white":
            return None if noise_sample is None else NoiseProfile(noise_sample)
        if noise_sample is not None:
            return Noise(float(noise_sample.std()), given=True)
        return Noise(measure_noise(samples.excerpt(), NoiseOptions("white", "ignore")).sigma)
