"""Where the next tone is, and whether it stands out from the noise near its frequency."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, whole_steps
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.fourier import FourierSums, fast_length

FALSE_ALARM = 0.01
_ALIASED = 0.5  # From this share of a tone's amplitude, the sampling's strongest alias is a rival to it.
_REACH = 32  # Bins each way from which the noise near a frequency is read.


def highest_cycles(samples: Samples) -> float:
    """How many cycles per record can be told apart. Uneven times see past the mean sampling rate."""
    if samples.on_lattice or len(samples) < 2:
        return samples.size / 2
    spacings = np.diff(samples.positions)
    close = np.partition(spacings, len(spacings) // 50)[len(spacings) // 50]
    return float(max(samples.size / 2, min(samples.size / 2 / close, 10 * len(samples), 2**20)))


class Periodogram:
    """Power against cycles per record, on a grid `resolution` times finer than the record resolves.

    Off a plain axis, the power is half the fall in weighted squared error that a tone and a free mean give there (as
    in Zechmeister and Kürster, 2009). The axis is `aliased` if it gives each tone strong copies within the band.
    """

    def __init__(
        self, samples: Samples, band: tuple[float, float], resolution: int, least_floor: float = 0.0, apart: float = 0.5
    ) -> None:
        self._apart = apart
        self.band, self._resolution, self._least_floor = band, resolution, least_floor
        period = resolution * fast_length(samples.size)
        self._spacing = samples.size / period
        reach = max(band[1] + 2 * _REACH, 1.3 * band[1])
        count = int(min(reach, max(highest_cycles(samples), band[1])) / self._spacing) + 1
        limits.check_memory(100 * max(count, period / 4), "narrow the --band")
        self._sums = FourierSums(samples.positions, period, count)
        self._weights = None if samples.weights is None else samples.relative_weights
        self._count = len(samples)
        self._overlaps, self.aliased = None, False
        if not samples.plain:
            weights = samples.relative_weights / len(samples)
            window = FourierSums(samples.positions, period, 2 * count - 1).analyse(weights)
            self._overlaps = 1 - np.abs(window[:count]) ** 2, window[::2] - window[:count] ** 2
            copies = np.abs(window[int(1.5 / self._spacing) : int(2 * band[1] / self._spacing)])
            self.aliased = not samples.on_lattice and bool(copies.max(initial=0) > _ALIASED)
        self._spectrum = self._power = self._nodes = self._floor = self._thresholds = np.zeros(0)

    def measure(self, residual: Array) -> None:
        """Take in a residual: its power, the noise floor, and the power that chance does not reach."""
        values = residual if self._weights is None else residual * self._weights
        spectrum = self._sums.analyse(values)
        self._power = (spectrum.real**2 + spectrum.imag**2) / self._count
        if (
            self._overlaps
        ):  # The residual has no mean. Where a wave is nearly constant at these times, it explains nothing.
            size, skew = self._overlaps
            room = size**2 - np.abs(skew) ** 2
            falls = size * self._power - (skew.conj() * spectrum**2).real / self._count
            self._power = np.where(room > 1e-3, falls / np.maximum(room, 1e-3), 0).clip(0)
        coarse = spectrum[:: self._resolution]
        # A Hann taper, applied in the spectrum, keeps strong tones from raising the floor far away.
        tapered = np.abs(coarse[1:-1] - (coarse[:-2] + coarse[2:]) / 2) ** 2 / (1.5 * self._count)
        if len(tapered) < 2:
            tapered = np.full(2, self._power.mean())
        bins = len(tapered)
        near = _neighbourhoods(bins)
        nodes, floors, counts = near.nodes, near.floors(tapered), np.maximum(near.sizes / 3.2, 1)
        # What a trend leaks is hidden from the taper, yet peaks must stand out from it too.
        bare = self._power[self._resolution :: self._resolution][:bins]
        if len(bare) == bins:
            floors = np.maximum(floors, near.floors(bare) / 1.2 * (nodes >= _REACH))
        self._spectrum, floors = spectrum, np.maximum(floors, self._least_floor)
        # Half of the allowed false alarms are spread evenly, and half evenly in the logarithm of frequency.
        searched = max(self.band[1] - self.band[0], 1)
        odds = 3 / (FALSE_ALARM / 2 * (1 / searched + 1 / (nodes * np.log(bins + 2))))
        self._nodes, self._floor = nodes * self._resolution * self._spacing, floors
        self._thresholds = floors * counts * (odds ** (1 / counts) - 1)

    def floor(self, cycles: Array) -> Array:
        """The noise's variance, were it white at its level near these frequencies."""
        return np.interp(cycles, self._nodes, self._floor)

    def _free(self, taken: Array) -> Array:
        """The grid points in the band that are not beside a tone already taken."""
        spacing, free = self._spacing, np.zeros(len(self._power), bool)
        free[int(np.ceil(self.band[0] / spacing)) : int(self.band[1] / spacing) + 1] = True
        for cycles in taken:
            free[max(int(np.ceil((cycles - self._apart) / spacing)), 0) : int((cycles + self._apart) / spacing) + 1] = (
                False
            )
        return free

    def highest(self, taken: Array) -> float | None:
        """The cycles of the highest point away from the `taken` tones."""
        if not (free := self._free(taken)).any():
            return None if len(taken) else sum(self.band) / 2
        return float(np.argmax(np.where(free, self._power, -1)) * self._spacing)

    def rivals(self, taken: Array, count: int) -> list[float]:
        """The cycles of the highest peaks, away from the `taken` tones."""
        power = self._power
        peaks = np.flatnonzero(self._free(taken)[1:-1] & (power[1:-1] >= power[:-2]) & (power[1:-1] > power[2:])) + 1
        peaks = peaks[peaks * self._spacing >= 1.5]
        return (peaks[np.argsort(-power[peaks], kind="stable")[:count]] * self._spacing).tolist()

    def clears_floor(self, cycles: float) -> bool:
        """Whether the power here is far above that near it, as the slow end of red noise is not."""
        at = round(cycles / self._spacing)
        return bool(
            self._power[max(at - 1, 0) : at + 2].max(initial=0)
            > 0.25 * np.interp(cycles, self._nodes, self._thresholds)
        )

    def significant(self, taken: Array) -> float | None:
        """The cycles of the highest peak, away from the `taken` tones, that chance would not give."""
        power, spacing, free = self._power, self._spacing, self._free(taken)
        peaks = np.flatnonzero(free[1:-1] & (power[1:-1] > self._thresholds.min())) + 1
        peaks = peaks[(power[peaks] >= power[peaks - 1]) & (power[peaks] >= power[peaks + 1])]
        needed = np.interp(peaks * spacing, self._nodes, self._thresholds)
        below, at, above = (self._spectrum.take(peaks + k * self._resolution, mode="clip") for k in (-1, 0, 1))
        tapered = np.abs(at - (below + above) / 2) ** 2 / (1.5 * self._count)
        peaks = peaks[(peaks * spacing >= 1.5) & (power[peaks] > needed) & (tapered > 0.5 * needed)]
        if not len(peaks):
            return None
        best = peaks[np.argmax(power[peaks])]
        before, top, after = np.sqrt(power[best - 1 : best + 2])
        offset = (after - before) / (2 * (2 * top - before - after) + 1e-300)
        return float(np.clip((best + offset) * spacing, *self.band))


class _Neighbourhoods(NamedTuple):
    """For each of the `nodes`, a row of bins and their `scales`, of which the first `sizes` count."""

    nodes: Array
    bins: Array
    scales: Array
    sizes: Array

    def floors(self, power: Array) -> Array:
        """The mean noise power near each node."""
        scaled = np.append(power, np.inf)[self.bins] * self.scales
        return np.sort(scaled)[np.arange(len(self.nodes)), self.sizes // 2] / np.log(2)


@lru_cache(maxsize=4)
def _neighbourhoods(count: int) -> _Neighbourhoods:
    nodes = whole_steps(1, count, int(12 * np.log(count)) + 2)[:, None]
    reach = np.maximum(_REACH, nodes // 5)
    first, last = np.maximum(nodes - reach, 1), np.minimum(nodes + np.minimum(reach, np.maximum(nodes, 14)), count)
    sizes = (last - first) // (stride := reach // 256 + 1) + 1
    bins = first + stride * np.arange(sizes.max())
    # Below bin 14 the window is lopsided: allow for noise as red as a random walk.
    scales = np.clip(bins / nodes, 1, 1 + (14 - nodes).clip(0) / 4) ** 2
    return _Neighbourhoods(nodes[:, 0], np.where(bins <= last, bins - 1, count), scales, sizes[:, 0])


def grid_tone(samples: Samples, residual: Array, sums: FourierSums, overlaps: Array, first: int) -> tuple[int, complex]:
    """Osipov's step: the grid index, from `first` on, and the amplitude of the sinusoid that lowers the error most.

    `overlaps[k]` is the paper's Q_2k, and the amplitude A is that of Re(A exp(2 pi i f t)).
    """
    weights = samples.relative_weights
    spectrum, total = sums.analyse(weights * residual), weights.sum()
    room = total**2 - np.abs(overlaps) ** 2
    real = room <= 1e-9 * total**2
    best = 2 * (total * spectrum.conj() - overlaps * spectrum) / np.where(real, 1, room)
    best[real] = spectrum[real].conj() / total
    index = first + int(np.argmax((best * spectrum).real[first:]))
    return index, complex(best[index].conj())
