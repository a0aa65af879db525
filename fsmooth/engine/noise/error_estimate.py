"""How far a fit is from the unknown clean signal, and bands around it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, energy, moving_mean, whole_steps
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.transforms.fourier import fast_length_below

_FEWEST_TO_TRUST = 24  # With fewer degrees of freedom, the true error itself swings by more than a third.


class Risk(NamedTuple):
    """Mean squares. `reliable` says that the root of their sum is likely within 30% of the true error."""

    variance: float
    bias: float
    reliable: bool

    @property
    def rmse(self) -> float:
        return (self.variance + self.bias) ** 0.5


def estimate_risk(residual: Array, noise: Noise, freedom: float, variance_share: float, doubt: float) -> Risk:
    """Variance follows from the degrees of freedom; bias is the power in the residual beyond the noise's.

    Summed over all frequencies that excess would drown in the noise's own scatter, so it is read from the lowest
    band that holds it, and weighed against the bias that a well-chosen smoother usually has. An adaptive fit errs
    in a few places and at all frequencies, so it needs `doubt` times as much to go on before it is trusted.
    """
    count = len(residual)
    kept = residual[: fast_length_below(count)] if count > 4096 else residual
    passed = float(noise.spectrum(np.linspace(0, min(freedom / count, 1) / 2, 64)).mean())
    variance = variance_share * freedom * passed / count
    if noise.sigma < 1e-140 or count < 16:
        return Risk(variance, energy(residual) / count if not noise.sigma else 0.0, False)
    scaled = (kept / noise.sigma).astype(np.float32 if energy(kept) < 1e20 * noise.sigma**2 else float)
    power = np.abs(np.fft.rfft(scaled, norm="ortho")) ** 2
    power[0] /= 2
    ends = whole_steps(min(max(freedom, 2), len(power)), len(power), 24)
    starts = np.append(0, ends[:-1])
    floor = noise.spectrum(np.linspace(starts, ends, 16) / len(kept))
    lost = (2 - min(variance_share, 1)) * freedom * passed * len(kept) / count
    bands = noise.sigma**2 * np.add.reduceat(power, starts).astype(float) - floor.mean(axis=0) * (ends - starts)
    excess = 2 * np.cumsum(bands) + lost
    # Chance, and the error of the noise level itself.
    shapes = ((floor / noise.sigma**2) ** 2).mean(axis=0) * (ends - starts)
    scatter = 2 * noise.sigma**2 * np.sqrt(np.cumsum(shapes) * (1 + 3 * ends / len(power)))
    best = int(np.argmax(excess - 2 * scatter))
    usual = 0.25 * variance * len(kept)
    if excess[best] > 2.5 * scatter[best] + usual:
        bias = float(excess[best])
    else:
        near = min(np.searchsorted(ends, 1.5 * freedom), len(ends) - 1)
        trust = (usual / np.hypot(usual, scatter[near] / 2**0.5)) ** 2
        bias = max(usual + trust * (excess[near] - usual), 0.3 * usual)
    amount = (variance + bias / len(kept)) * count / noise.sigma**2
    enough = amount >= _FEWEST_TO_TRUST * doubt and count >= (100 if doubt == 1 else 1000)
    return Risk(variance, bias / len(kept), enough and not noise.correlation)


def half_widths(
    respond: Callable[[Array], Array], draw: Callable[[], Array], count: int, freedom: float, bias: float, level: float
) -> Array:
    """Pointwise bands: the spread of the fit under simulated noise, widened by the mean squared bias."""
    from statistics import NormalDist

    draws = int(np.clip(4e6 / count, 16, 256))
    variance = sum((respond(draw()) ** 2 for _ in range(draws)), np.zeros(count)) / draws
    variance = moving_mean(variance, int(count / max(freedom, 1) * (0.1 if draws > 100 else 2)))
    return NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance + bias)
