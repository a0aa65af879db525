"""Find tones one at a time, refining all of them together after each."""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.aliases import best_wave
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.periodogram import Periodogram

_SLOW = 8  # Cycles per record below which a trend can pass for a tone.


def most_tones(samples: Samples) -> int:
    """How many tones are looked for unasked. Each costs a few passes over the record."""
    return int(np.clip(2**23 / samples.size, 8, 50))


def find_tones(
    fitter: ToneFitter,
    periodogram: Periodogram,
    y: Array,
    band: tuple[float, float],
    count: int | None,
    most: int | None = None,
    enough: float = 1e-4,
) -> Tones:
    """`count` tones; or with None, all that are significant, up to `most`. Those come first in either case.

    They are refined until a step gains under `enough` noise variances.
    """
    tones = fitter.solve(y, np.zeros(1, complex))
    exact = 1e-22 * energy(fitter.samples.y)
    while (
        len(tones) < min((most or most_tones(fitter.samples)) if count is None else count, (len(y) - 1) // 3)
        and tones.misfit > exact
    ):
        periodogram.measure(tones.residual)
        passed_over = tones.cycles
        while (cycles := periodogram.significant(passed_over)) and _is_trend(fitter.samples, tones, cycles):
            passed_over = np.append(passed_over, cycles)
        if periodogram.aliased:
            cycles = best_wave(fitter.samples, periodogram, tones.residual, passed_over, bool(cycles or count))
        if not (cycles := cycles or (count and periodogram.highest(tones.cycles))):
            break
        tones = fitter.solve(y, np.append(tones.rates, 2j * np.pi * cycles))
        tones = fitter.refine(y, tones, band, 10, max(len(y) * 1e-4, 0.5))
    return fitter.refine(y, tones, band, 30, enough)


def _is_trend(samples: Samples, tones: Tones, cycles: float) -> bool:
    """Whether a slow peak all but goes when a cubic is taken out."""
    if cycles >= _SLOW or len(samples) < 8:
        return False
    stride = len(samples) // 2**14 + 1
    times, residual = samples.positions[::stride] / samples.size, tones.residual[::stride]
    wave = np.exp(2j * np.pi * cycles * times)
    cubic = np.polynomial.Legendre.fit(times, residual, 3)
    return abs(wave @ (residual - cubic(times))) < 0.4 * abs(wave @ residual)
