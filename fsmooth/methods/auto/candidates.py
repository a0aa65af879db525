"""The estimates that `auto` chooses among. Each takes an even, complete series and its noise.

They come in rounds. The first suits any signal and is cheap; what it shows tells the later ones what is worth trying.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fsmooth.arrays import Array, energy
from fsmooth.engine.adaptive.blend import Candidate, liberty, probed, risk_of
from fsmooth.engine.adaptive.levels import by_levels, has_few_levels
from fsmooth.engine.adaptive.patches import by_likeness, by_mixture
from fsmooth.engine.adaptive.peaks import MOST_PEAKS, fit_peaks
from fsmooth.engine.adaptive.pieces import fit_pieces
from fsmooth.engine.adaptive.steps import fit_steps
from fsmooth.engine.adaptive.windows import in_windows
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.transforms.fourier import dct, fast_length, fast_length_below, idct
from fsmooth.methods.auto.standing import Standing
from fsmooth.methods.auto.tonal import linear_optimism, ring_downs, tones_on_drift, without_fast_tones
from fsmooth.methods.spline import Spline

Maker = Callable[[], list[Candidate]]

LONG = 2**15  # Past this, only the candidates whose cost is about N log N take part.
_ROUGH = 0.08  # Degrees of freedom for each sample, from which features are only a few samples wide.
_UNPOLISHED = 4  # Polishing has not been seen to bring peaks back from further behind, in margins of the bar.
_RICH = 80  # Degrees of freedom, from which a record can pay for learning its own shapes.


def constant(y: Array, noise: Noise) -> Candidate:
    return Candidate("constant", np.full(len(y), y.mean()), noise.slow_variance)


def general(y: Array, noise: Noise) -> Iterator[Maker]:
    if len(y) >= 32:
        yield lambda: [in_windows(y, noise, "plain", thorough=False)]
        yield lambda: [in_windows(y, noise, "tapered", thorough=False)]
    yield lambda: [_spline(y, noise, order) for order in (2, 4, 1)[: 2 + (len(y) <= LONG)]]


def edged(standing: Standing) -> Iterator[Maker]:
    if len(standing.y) >= 32 and not standing.oscillates:
        yield partial(_sharp, standing.y, standing)


def particular(standing: Standing) -> Iterator[Maker]:
    """Slowest first."""
    y, noise = standing.y, standing.noise
    if len(y) < 32:
        return
    yield partial(_with_tones, standing)
    if len(y) > LONG:
        return
    if standing.freedom > _ROUGH * len(y) or standing.risks["spline of order 2"] > standing.bar():
        yield lambda: [in_windows(y, noise, "short", thorough=False)]
    yield partial(_usual_levels, y, noise)


def sought(standing: Standing) -> Iterator[Maker]:
    """Fits that cut the spectrum, find a few features, or learn the shapes of many.

    The leader's freedom says which may win.
    """
    y, noise = standing.y, standing.noise
    if not 32 <= len(y) <= LONG:
        return
    # The grid for peaks is only as fine as the signal's band needs.
    band = StandIn(Samples.even(y)).spectrum("reflect", 2, noise).best_cut()
    count = min(fast_length(max(int(8 * band * len(y)), 512)), fast_length_below(len(y)) if len(y) > 256 else len(y))
    yield partial(_below_band, y, noise, band)
    if count <= LONG // 2 and standing.freedom < 14 * MOST_PEAKS and not standing.oscillates:
        yield partial(_peaks, standing, count, ramps=False)
        yield partial(_peaks, standing, count, ramps=True)
    if standing.freedom > _RICH:
        yield partial(_recurring, standing)
    # Slow ring-downs mimic a trend, which a short record's splines have as cheaply.
    if len(y) >= 256 or np.count_nonzero(np.diff(standing.leader.values > y.mean())) > 4:
        yield partial(ring_downs, standing)


def _spline(y: Array, noise: Noise, order: int) -> Candidate:
    fit = Spline(order=order).fit(Samples.even(y), noise)
    optimism = linear_optimism(len(y), order, fit.parameters["lambda"], noise)
    return Candidate(f"spline of order {order}", fit.values, optimism, 2 * noise.sigma**2)


def _below_band(y: Array, noise: Noise, band: float) -> list[Candidate]:
    """A cubic, and the cosines that are slower than `band`. A sharp cut suits a signal whose spectrum ends."""
    if (terms := int(np.ceil(2 * band * len(y)))) > len(y) // 3:
        return []
    fast, powers = dct(y)[terms:], dct(np.linspace(-1, 1, len(y)) ** np.arange(1, 4)[:, None])[:, terms:]
    left = fast - np.linalg.lstsq(powers.T, fast)[0] @ powers
    optimism = float(noise.spectrum(np.arange(terms + len(powers)) / (2 * len(y))).sum())
    return [Candidate("polynomial and cosines", y - idct(np.pad(left, (terms, 0))), optimism, liberty(noise))]


def _recurring(standing: Standing) -> list[Candidate]:
    """Fits that learn the signal's own shapes. Long ones are tried if short ones lead, or the noise has a colour."""
    y, noise = standing.y, standing.noise
    if y.std() > 1e3 * noise.sigma or len(y) < 256:  # Beside a vast signal, their sums would lose the noise.
        return []

    def tried(name: str, fit: Callable[[Array], Array]) -> Candidate:
        return probed(name, partial(np.apply_along_axis, fit, 1), y, noise, 1)

    def mixture(length: int, kinds: int) -> Candidate:
        return tried(
            f"recurring shapes of {length} samples", lambda row: by_mixture(row, noise.steady(1.0), length, kinds)
        )

    found = [mixture(32, 4)]
    if len(y) >= 8 * 96 and (not noise.white or risk_of(found[0], y) < standing.risks[standing.leader.name]):
        found.append(mixture(96, 3))
    if noise.white and noise.hold == 1:
        found.append(tried("means of like stretches", partial(by_likeness, length=32)))
    return found


def _usual_levels(y: Array, noise: Noise) -> list[Candidate]:
    if noise.hold > 1 or not has_few_levels(y / noise.sigma):
        return []
    values, freedom = by_levels(y / noise.sigma)
    return [Candidate("usual levels", noise.sigma * values, freedom * noise.sigma**2, liberty(noise))]


def _sharp(y: Array, standing: Standing) -> list[Candidate]:
    """Piecewise polynomials; and steps on a smooth curve, tried where those pieces end."""
    found, guesses, noise = [], np.zeros(0, int), standing.noise
    if y.std() < 1e5 * noise.sigma:
        pieces = fit_pieces(y, noise.peak_variance**0.5, standing.freedom)
        found.append(
            Candidate("piecewise polynomial", pieces.values, pieces.freedom * noise.peak_variance, liberty(noise))
        )
        guesses = _sharpest(pieces.values, noise.sigma)
    if len(y) <= LONG and (steps := fit_steps(y, noise, guesses)):
        found.append(Candidate("steps on a smooth curve", steps.values, steps.optimism, liberty(noise)))
    return found


def _with_tones(standing: Standing) -> list[Candidate]:
    """Tones on a drift; and, as hum often lies on a signal with edges, the strong fast ones on a sharp fit."""
    tones, fit = tones_on_drift(standing)
    if not (split := without_fast_tones(standing, fit)):
        return [tones]
    rest, optimism = split
    found = [tones]
    for sharp in _sharp(rest(standing.y), standing):
        values = standing.y - rest(standing.y - sharp.values)
        swing = min(tones.swing, energy(values - sharp.values))
        found.append(Candidate(f"tones and {sharp.name}", values, sharp.optimism + optimism, sharp.handicap, swing))
    return found


def _sharpest(values: Array, sigma: float) -> Array:
    """Up to 48 places where a fit changes faster than on either side."""
    rises = np.pad(np.abs(np.diff(values)), 1)
    crests = np.flatnonzero((rises[1:-1] > rises[:-2]) & (rises[1:-1] >= rises[2:]) & (rises[1:-1] > 0.05 * sigma)) + 1
    return crests[np.argsort(-rises[crests])[:48]]


def _peaks(standing: Standing, count: int, ramps: bool) -> list[Candidate]:
    """Peaks, or rounded steps, on a smooth baseline."""
    fit = fit_peaks(standing.y, standing.noise, count, ramps, standing.bar(_UNPOLISHED))
    name = "rounded steps" if ramps else "peaks"
    return [Candidate(name, fit.values, fit.optimism, liberty(standing.noise))] if fit else []
