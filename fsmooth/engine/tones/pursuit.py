"""Find tones by matching pursuit."""

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.aliases import best_among_aliases
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.transforms.nufft import FourierSums

_TREND_CYCLES = 8  # Below this frequency, a trend can pass for a tone.
# Checked on `tones.py`: a peak is a trend if a polynomial of this degree leaves less than this fraction of it.
_TREND_REMAINDERS = {3: 0.4, 5: 0.05}


def default_max_tones(samples: Samples) -> int:
    """Return how many tones are sought if the user gives no number. Each costs a few passes over the record."""
    return int(np.clip(2**23 / samples.grid_size, 8, 50))


def find_tones(
    fitter: ToneFitter,
    periodogram: Periodogram,
    y: Array,
    known: Tones,
    count: int | None,
    max_tones: int | None = None,
    tolerance: float = 1e-4,
) -> Tones:
    """Add the highest peaks of the residual's periodogram to the model, refine all the tones together, and repeat.

    To the `known` ones it adds exactly `count` tones, the significant ones first.
    Without a count it adds all the significant ones, up to `max_tones`.
    `tolerance` is that of the last `ToneFitter.refine`.
    """
    limit = count
    if limit is None:
        limit = max_tones or default_max_tones(fitter.samples)
    limit = known.tone_count + min(limit, (len(y) - 1 - 2 * known.tone_count) // 3)
    rounding_error = 1e-22 * energy(fitter.samples.y)
    # What an unfinished refinement leaves must stay far below a significant peak, which is about 20 variances.
    step_tolerance = float(np.clip(len(y) * 1e-4, 0.5, 2))
    tones = known
    while tones.tone_count < limit and tones.squared_error > rounding_error:
        cycles = _next_frequencies(fitter.samples, periodogram, tones, force=bool(count))[: limit - tones.tone_count]
        if not cycles:
            break
        tones = fitter.solve(y, np.append(tones.poles, 2j * np.pi * np.array(cycles)))
        tones = fitter.refine(y, tones, periodogram.band, 10, step_tolerance)
    return fitter.refine(y, tones, periodogram.band, 30, tolerance)


def _next_frequencies(samples: Samples, periodogram: Periodogram, tones: Tones, force: bool) -> list[float]:
    """Return the frequencies of the next tones. With `force` there is at least one, which need not be significant."""
    periodogram.update(tones.residual)
    excluded = tones.cycles
    while True:
        peaks = periodogram.significant_peaks(excluded).tolist()
        trends = [cycles for cycles in peaks if _is_trend(samples, tones.residual, cycles)]
        if not trends:
            break
        excluded = np.append(excluded, trends)
    if periodogram.has_strong_aliases and (force or peaks or not _is_red(tones.residual)):
        best = best_among_aliases(samples, periodogram, tones.residual, excluded, force or bool(peaks))
        peaks = [best] if best else []
    if force and not peaks and (highest := periodogram.highest(tones.cycles)):
        return [highest]
    return peaks


def _is_red(residual: Array) -> bool:
    """Test whether neighbours correlate by over 3/4. An F test, which assumes white noise, then finds false tones."""
    return energy(np.diff(residual)) < energy(residual) / 2


def _is_trend(samples: Samples, residual: Array, cycles: float) -> bool:
    """Test whether a slow peak mostly disappears when a polynomial is subtracted. The test is our own."""
    if cycles >= _TREND_CYCLES or len(samples) < 8:
        return False
    stride = len(samples) // 2**14 + 1
    times = samples.positions[::stride] / samples.grid_size
    residual = residual[::stride]
    wave = np.exp(2j * np.pi * cycles * times)
    for degree, remainder in _TREND_REMAINDERS.items():
        powers = np.polynomial.legendre.legvander(2 * times - 1, degree)
        rest = residual - powers @ np.linalg.lstsq(powers, residual, rcond=None)[0]
        if abs(wave @ rest) < remainder * abs(wave @ residual):
            return True
    return False


def best_grid_tone(
    samples: Samples, residual: Array, sums: FourierSums, overlaps: Array, first: int
) -> tuple[int, complex]:
    """Take one step of Osipov's method: find the sinusoid on a frequency grid that lowers the error most.

    Return its index on the grid, which is at least `first`, and its amplitude A in Re(A exp(2 pi i f t)).
    `overlaps[k]` is the paper's Q_2k.
    """
    weights = samples.relative_weights
    spectrum = sums.analyse(weights * residual)
    total_weight = weights.sum()
    determinant = total_weight**2 - np.abs(overlaps) ** 2
    is_real = determinant <= 1e-9 * total_weight**2  # At frequency 0 and at Nyquist, the sine vanishes.
    amplitudes = 2 * (total_weight * spectrum.conj() - overlaps * spectrum) / np.where(is_real, 1, determinant)
    amplitudes[is_real] = spectrum[is_real].conj() / total_weight
    index = first + int(np.argmax((amplitudes * spectrum).real[first:]))
    return index, complex(amplitudes[index].conj())
