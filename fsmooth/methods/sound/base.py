"""What a method for sound is."""

from fsmooth.arrays import Array
from fsmooth.engine.noise.measure import NoiseOptions
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.base import Method
from fsmooth.methods.fit import Fit

ANALYSIS_SECONDS = 12.0
"""How much of a recording a method should see at once, if it learns the noise from the recording."""
MIN_SPECTRAL_SAMPLES = 4096
"""A shorter recording has too few STFT frames to show its noise, and is fitted as a series."""


class SoundMethod:
    """Applies the user's `method` to the channels of a recording. This base class filters them as any other series.

    The noise of a recording has no single level, so only the whole residual is checked against it.
    """

    min_block_seconds = 0.0
    context_seconds = 0.0
    """A shorter block is processed together with the sound before it."""

    def __init__(self, method: Method) -> None:
        self.method = method

    @property
    def gives_bands(self) -> bool:
        return self.method.gives_bands

    @property
    def noise_options(self) -> NoiseOptions:
        """A steady sound, such as a drum roll, would pass for coloured noise. So a filter removes only white noise."""
        options = self.method.noise_options
        if options.model == "auto" and self.method.is_filter:
            return options._replace(model="uncoloured")
        return options

    def needs_noise(self, samples: Samples) -> bool:
        """Whether `fit` needs the noise model of an ordinary series."""
        return self.method.needs_noise

    def fit(self, samples: Samples, noise: Noise | None, noise_sample: Array | None) -> Fit:
        """Process one channel. `noise_sample` is a recording of the noise alone, if the user has one."""
        method = self.method
        return method.postprocess(samples, noise, method.without_harm(samples, noise, method.fit(samples, noise)))


class HumRemoval(SoundMethod):
    """`hum` needs long blocks, to resolve the mains frequency."""

    min_block_seconds = ANALYSIS_SECONDS
    context_seconds = ANALYSIS_SECONDS / 2
