"""What spectra of noise the bands allow: white, or flat and then falling.

Each band holds either noise alone, or noise and some signal, and accounts of the bands compete by their likelihood.
A rough signal's power keeps rising towards low frequencies, while filtered noise levels off. Only that plateau tells
the two apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsmooth.arrays import Array
from fsmooth.engine.noise.bands import Bands
from fsmooth.engine.noise.model import GRID, Noise, first_order_spectrum

_SIGNAL_DENSITY = 0.06  # The chance of signal in a band, about a half, spread over a factor of e^8 in power.
_NOTCH_DENSITY = 1e-5  # A band may lie below the noise's spectrum, but hardly ever.
_COUPLING = 5  # Unless it is this far below the corner, where an instrument may block what is slow.
_MISFIT = 0.15  # How far, in the logarithm, a real plateau strays from level.
_UPPER = 9  # The bands of the top four octaves.
_TILT = 1.25  # A plateau that is less above the top of the spectrum is as well taken for white.

_CORRELATIONS = np.concatenate([[-0.9, -0.7, -0.5, -0.35, -0.25], 1 - np.geomspace(0.85, 0.04, 30)])
_ROUGH_SLOPES = np.array([1, 1.5, 2, 2.5, 3])
_TAIL_SLOPES = np.array([2, 3, 4, 6, 8, 12, 18, 28])
_FLOORS = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 0.96])
_BURIED, _BARE = 0.3, 0.8
"""Floors, as shares of the power at the top of the spectrum: those tried, the most if buried, the least if bare."""


class White(NamedTuple):
    """The white floor under the signal."""

    sigma: float
    bare: bool
    """Whether the top of the spectrum is level, so that the floor is seen alone."""
    buried: bool
    """Whether the signal outweighs it even there."""
    rough: bool
    """Whether the power above it rises towards low frequencies about as slowly as a random walk's."""


class Claim(NamedTuple):
    """Coloured noise that would explain the bands, with the log odds of that against their being signal."""

    noise: Noise
    odds: float
    knee: float
    """The frequency where its plateau ends."""
    fall: float
    """The plateau's power over that at the top of the spectrum."""

    @property
    def steep(self) -> bool:
        """Whether it falls further in two octaves than a random walk can, and in a third to its floor, or as far."""
        spectrum = self.noise.steady(1.0).spectrum
        before, after, beyond, floor = spectrum(np.minimum(np.array([1, 4, 8, np.inf]) * self.knee, 0.5))
        return bool(before > 30 * after and (after > 30 * beyond or beyond < 2 * floor))


class _Fits(NamedTuple):
    """Spectra on `GRID`, each with its white floor and the log of its likelihood."""

    spectra: Array
    floors: Array
    likelihood: Array

    @property
    def evidence(self) -> float:
        """The log of the mean likelihood, which holds their number against them."""
        top = self.likelihood.max()
        return float(top + np.log(np.exp(self.likelihood - top).mean()))

    @property
    def chances(self) -> Array:
        return np.exp(self.likelihood - self.evidence) / len(self.likelihood)

    @property
    def spectrum(self) -> Array:
        return np.exp(self.chances @ np.log(self.spectra))


def white_floor(bands: Bands) -> White:
    level, top = float(_flat(bands).spectrum[0]), _top(bands)
    # Only the upper bands show how much of their power is a floor, and how much the tail of the signal.
    upper = bands.part(slice(-_UPPER, None))
    tails = _power_laws(upper, _TAIL_SLOPES, min(top, level))
    floor = float(tails.chances @ tails.floors) if tails.evidence > _flat(upper).evidence + 2.5 else level
    falls = np.log(bands.power[-4:-2] / bands.power[-2:]) - 2 * np.hypot(bands.error[-4:-2], bands.error[-2:])
    bare = bool(falls.min() < np.log(_TILT))
    gentle = tails.chances @ np.tile(_TAIL_SLOPES, len(_FLOORS)) <= _ROUGH_SLOPES[-1]
    bare = bare and (floor > top / 2 or not gentle)  # A walk's power is nearly level at the top too.
    buried = floor < _BURIED * top and not bare
    rough = bool(buried and gentle) or _rises_like_a_walk(bands, top)
    return White(max(floor, _BARE * top * bare) ** 0.5, bare, buried, rough)


def _rises_like_a_walk(bands: Bands, top: float) -> bool:
    """Whether most bands are within a factor of two of a gentle power law, and most of it is well above its floor."""
    expected = _at_bands(bands, _power_laws(bands, _ROUGH_SLOPES, top).spectrum)
    follows = np.abs(np.log(bands.power / expected)) < np.log(2) + bands.error
    return bool(follows.mean() > 0.75 and np.mean(expected > 3 * expected[-1]) > 0.5)


def _top(bands: Bands) -> float:
    """The power at the top of the spectrum, but for the last band, which a filter against aliasing may take down."""
    return float(np.min(bands.power[-3:-1] * (1 + bands.error[-3:-1])))


def plateau_claims(bands: Bands) -> Iterator[Claim]:
    """For each band as the knee: a level spectrum below it against a rising one, and above it what the bands show."""
    top = _top(bands)
    for knee in range(1, len(bands.power) - 2):
        frequency, power, error = bands.part(slice(knee + 1))
        error, blocked = np.hypot(error, _MISFIT), frequency < frequency[-1] / _COUPLING
        # Arrays are [slope, height, band]; every account passes close to the knee.
        floor = min(_BARE * top / power[-1], 0.9)
        shapes = floor + (1 - floor) * (frequency[-1] / frequency) ** np.array([0, 1.5, 2.5, 4])[:, None, None]
        heights = power[-1] * np.exp(error[-1] * np.linspace(-2, 2, 9))
        alone, total = _densities(power / (heights[:, None] * shapes), error, blocked)
        # The plateau may end at any band, below which the signal has its own shape.
        likelihood = np.cumsum(np.log(total)[..., ::-1], axis=-1)
        leads = likelihood[0].max(axis=0) - likelihood[1:].max(axis=(0, 1))
        reach = 1 + int(np.argmax(leads[1:]))
        best = int(np.argmax(likelihood[0, :, reach]))
        weights = (alone / total)[0, best] / error**2
        height = float(weights @ power / weights.sum())
        last = bands.part(slice(max(knee + 1, len(bands.power) - 3), None))
        doubt = np.hypot(weights.sum() ** -0.5, np.sum(last.error**-2.0) ** -0.5)
        if np.log(height) - np.log(last.power).mean() > np.log(_TILT) + 1.5 * doubt:
            yield Claim(_below(bands, height, knee), float(leads[reach]), float(frequency[-1]), height / top)


def _below(bands: Bands, height: float, knee: int) -> Noise:
    """Level up to the knee and then falling with the bands; lower wherever they show clearly less."""
    logs = np.log(bands.power / height)
    clearly = _smoothed(bands, np.minimum(logs, 0), 1 / bands.error**2) + bands.error
    falling = np.minimum.accumulate(logs[knee + 1 :] + bands.error[knee + 1 :]) - bands.error[knee + 1 :]
    return Noise.of_spectrum(height * _on_grid(bands, np.append(clearly[: knee + 1], falling).clip(None, 0)))


def first_order_claim(bands: Bands) -> Claim:
    """An autoregression, whose knee is too gradual to be placed in one band."""
    corners = np.where(_CORRELATIONS > 0, (1 - _CORRELATIONS) / (2 * np.pi), 0)
    fits = _fit(bands, first_order_spectrum(GRID, _CORRELATIONS[:, None]), [0.0], corners)
    rivals = _flat(bands), _power_laws(bands, np.append(_ROUGH_SLOPES, _TAIL_SLOPES[2:]), _top(bands))
    spectrum, odds = fits.spectrum, fits.evidence - max(rival.evidence for rival in rivals)
    return Claim(Noise.of_spectrum(spectrum), odds, float(fits.chances @ corners), float(spectrum[0] / spectrum[-1]))


def _flat(bands: Bands) -> _Fits:
    return _fit(bands, np.ones((1, len(GRID))), [0.0])


def _power_laws(bands: Bands, slopes: Array, top: float) -> _Fits:
    return _fit(bands, np.sin(np.pi * GRID) ** -slopes[:, None], top * _FLOORS)


def _fit(bands: Bands, shapes: Array, floors: ArrayLike, corners: Array | None = None) -> _Fits:
    """Scale each shape, over each floor, to pass through each band in turn, and keep the likeliest height."""
    unit = float(bands.power[-1])
    power, floor = bands.power / unit, np.array(floors)[:, None, None, None] / unit
    at_bands = np.array([_at_bands(bands, shape) for shape in shapes])[:, None, :]
    blocked = bands.frequency == bands.frequency[-1]
    if corners is not None:
        blocked = blocked | (bands.frequency < corners[:, None, None] / _COUPLING)
    # Arrays are [floor, shape, the band passed through, band].
    heights = np.swapaxes(np.maximum(power - floor, 1e-3 * power) / at_bands, -1, -2)
    expected = floor + heights * at_bands
    alone, total = _densities(power / expected, bands.error, blocked)
    # One step of scoring moves each height to suit all the bands that hold noise alone.
    lever = heights * at_bands / expected
    weights = alone / total * lever / bands.error**2
    step = (weights * (power / expected - 1).clip(None, 10)).sum(-1) / ((weights * lever).sum(-1) + 1)
    heights = heights * np.exp(step.clip(-0.5, 0.5))[..., None]
    likelihood = np.log(_densities(power / (floor + heights * at_bands), bands.error, blocked)[1]).sum(-1)
    heights = np.take_along_axis(heights[..., 0], likelihood.argmax(-1)[..., None], -1)
    spectra = unit * (floor[..., 0] + heights * shapes).reshape(-1, len(GRID))
    return _Fits(spectra, np.repeat(floors, len(shapes)), likelihood.max(-1).ravel())


def _densities(ratio: Array, error: Array, blocked: Array) -> tuple[Array, Array]:
    """Of the log of a band's power over its expectation: with noise alone, and in all.

    The cube root of a mean of squares is nearly Gaussian (Wilson and Hilferty, 1931).
    """
    root = np.cbrt(ratio)
    score = (root - 1 + error**2 / 9) * (3 / error)
    alone = np.exp(-np.minimum(score * score, 400) / 2) * np.minimum(root, 10) * (0.5 / (2 * np.pi) ** 0.5 / error)
    return alone, alone + np.where((score > 0) | blocked, _SIGNAL_DENSITY, _NOTCH_DENSITY)


def _at_bands(bands: Bands, spectrum: Array) -> Array:
    return np.exp(np.interp(np.log(bands.frequency), np.log(GRID), np.log(spectrum)))


def _on_grid(bands: Bands, logs: Array) -> Array:
    return np.exp(np.interp(np.log(GRID), np.log(bands.frequency), logs))


def _smoothed(bands: Bands, values: Array, weights: Array) -> Array:
    """The weighted mean over the neighbouring bands, reaching further where they are less sure."""
    octaves = np.log2(bands.frequency[:, None] / bands.frequency)
    near = np.exp(-((octaves / (2 * bands.error[:, None])) ** 2) / 2) * weights
    return near @ values / near.sum(axis=1)
