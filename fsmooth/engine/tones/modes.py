"""Find damped sinusoids: by the matrix pencil (Hua and Sarkar, 1990), and then by nonlinear least squares.

The pencil's poles are only a start. Modes are then added and dropped for as long as that lowers the Bayesian
information criterion, N log(squared error) + 5 log(N) for each mode.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsmooth.arrays import TINY, Array, upper_median
from fsmooth.engine.tones.fitting import ToneFitter, Tones
from fsmooth.engine.tones.periodogram import Periodogram

MAX_MODES = 20
_PENCIL_SAMPLES = 4096
_MAX_PENCIL_WIDTH = 300
_SIGNAL_FACTOR = 8  # Checked on `tones.py`: an eigenvalue of the signal exceeds the median by this factor.
_PARAMETER_COST = 5  # A mode has four parameters, and its frequency was searched for.
_START_DECAYS = (1, 6, 40, 250)  # In nepers over the record.
_MIN_CYCLES_PER_NEPER = 0.1  # A mode that dies sooner does not oscillate, and its frequency means nothing.


def find_modes(fitter: ToneFitter, periodogram: Periodogram, y: Array, known: Tones, count: int | None) -> Tones:
    """Add `count` modes to the `known` ones, or else all that are significant."""
    band = periodogram.band
    held = known.tone_count
    limit = held + min(MAX_MODES if count is None else count, (len(y) - 1) // 4)
    rounding_error = 1e-22 * float(y @ y)

    def refined(poles: Array, tolerance: float = 0.01) -> Tones:
        return fitter.refine(y, fitter.solve(y, poles), band, 40, tolerance)

    def criterion(tones: Tones) -> float:
        return (
            len(y) * np.log(tones.squared_error + rounding_error + TINY)
            + _PARAMETER_COST * np.log(len(y)) * tones.tone_count
        )

    def without_weakest(tones: Tones) -> Tones:
        trials = [fitter.solve(y, np.delete(tones.poles, index)) for index in range(held + 1, len(tones.poles))]
        return refined(min(trials, key=criterion).poles)

    def with_next(tones: Tones) -> Tones:
        periodogram.update(tones.residual)
        highest = periodogram.highest(np.zeros(0))
        starts = [np.append(tones.poles, 2j * np.pi * (highest or band[0]) - decay) for decay in _START_DECAYS]
        return refined(min((fitter.solve(y, poles) for poles in starts), key=criterion).poles)

    tones = refined(known.poles)
    tones = refined(np.append(tones.poles, _pencil_poles(fitter, tones.residual, band)))
    while tones.tone_count > limit:
        tones = without_weakest(tones)
    while tones.tone_count < limit and (criterion(more := with_next(tones)) < criterion(tones) or count):
        tones = more
    while not count and tones.tone_count > held and criterion(fewer := without_weakest(tones)) <= criterion(tones):
        tones = fewer
    return refined(tones.poles, 1e-4)


def _pencil_poles(fitter: ToneFitter, y: Array, band: tuple[float, float]) -> Array:
    """The rows of a Hankel matrix of the data span the modes. Shifting them by one step multiplies each by its pole."""
    samples = fitter.samples
    start = np.interp(np.arange(min(samples.grid_size, _PENCIL_SAMPLES)), samples.positions, y)
    width = min(len(start) // 3, _MAX_PENCIL_WIDTH)
    if width < 4 or len(samples) < samples.grid_size / 2:
        return np.zeros(0)
    hankel = np.ascontiguousarray(sliding_window_view(start, width))
    powers, directions = np.linalg.eigh(hankel.T @ hankel)
    rank = int(np.sum(powers > max(_SIGNAL_FACTOR * upper_median(powers), 1e-12 * powers[-1])))
    signal = directions[:, width - min(rank, 2 * MAX_MODES) :]
    if not signal.size:
        return np.zeros(0)
    roots = np.linalg.eigvals(np.linalg.lstsq(signal[:-1], signal[1:], rcond=None)[0])
    poles = np.log(roots[roots.imag > 0].astype(complex)) * samples.grid_size
    cycles = poles.imag / (2 * np.pi)
    is_mode = (band[0] <= cycles) & (cycles <= band[1]) & (cycles > -_MIN_CYCLES_PER_NEPER * poles.real)
    return np.minimum(poles.real, 0)[is_mode] + 1j * poles.imag[is_mode]
