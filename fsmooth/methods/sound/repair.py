"""`l1 --repair` and `l1 --declip` on a recording."""

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.methods.fit import Fit
from fsmooth.methods.l1.method import L1
from fsmooth.methods.sound.base import SoundMethod


class Repair(SoundMethod):
    method: L1

    def fit(self, samples: Samples, noise: Noise | None, noise_sample: Array | None) -> Fit:
        return self.method.repair_samples(samples, is_sound=True)
