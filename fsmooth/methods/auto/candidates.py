"""The estimates that `auto` chooses among. Each takes an even, complete series and its noise."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import Candidate, liberty, probed, probed_optimism
from fsmooth.engine.adaptive.levels import by_levels, has_few_levels
from fsmooth.engine.adaptive.patches import by_likeness, by_mixture
from fsmooth.engine.adaptive.peaks import fit_peaks
from fsmooth.engine.adaptive.pieces import fit_pieces
from fsmooth.engine.adaptive.slow_trend import fit_slow
from fsmooth.engine.adaptive.steps import fit_steps
from fsmooth.engine.adaptive.windows import in_windows
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.tones.fitting import ToneFitter
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.transforms.fourier import fast_length
from fsmooth.methods.base import Fit, Method
from fsmooth.methods.fejer import Fejer
from fsmooth.methods.harmonics import Harmonics
from fsmooth.methods.phlst import Phlst
from fsmooth.methods.spline import Spline

Maker = Callable[[], list[Candidate]]

LONG = 2**15  # Past this, only the candidates whose cost is about N log N take part.
_FAST = 16  # Cycles per record.


def makers(y: Array, noise: Noise) -> Iterator[Maker]:
    """The work to be done, slowest first."""
    samples = Samples.even(y)
    linear: dict[str, Method] = {"spline of order 2": Spline(), "spline of order 4": Spline(order=4)}
    if len(y) <= LONG:
        linear |= {
            "spline of order 1": Spline(order=1),
            "spline of order 3, reflected": Spline(order=3, edges="reflect"),
            "spline of order 6, reflected": Spline(order=6, edges="reflect"),
            "polynomial and sines": Phlst(),
            "periodic series": Fejer(kernel="dirichlet", edges="periodic"),
        }
    if len(y) >= 32:
        yield lambda: [Candidate("slow trend", *fit_slow(y, noise))] if y.std() < 1e3 * noise.sigma else []
        yield partial(_sharp, y, noise)
        yield partial(_with_tones, samples, noise)
        yield lambda: [in_windows(y, noise, "plain")]
        yield lambda: [in_windows(y, noise, "tapered")]
    if 32 <= len(y) <= LONG:
        yield lambda: [in_windows(y, noise, "short")]
        yield partial(_recurring, y, noise)
        yield partial(_usual_levels, y, noise)
        yield partial(_ring_downs, samples, noise)
        yield partial(_peaks, samples, noise)
    yield lambda: [_fitted(name, method.fit(samples, noise), noise) for name, method in linear.items()]


def constant(y: Array, noise: Noise) -> Candidate:
    return Candidate("constant", np.full(len(y), y.mean()), noise.slow_variance)


def _fitted(name: str, fit: Fit, noise: Noise) -> Candidate:
    assert fit.respond and fit.degrees_of_freedom is not None
    optimism = fit.degrees_of_freedom * noise.slow_variance
    if not noise.white:
        optimism = probed_optimism(fit.respond, noise, len(fit.values), int(np.clip(2**17 / len(fit.values), 1, 32)))
    return Candidate(name, fit.values, optimism, 2 * noise.sigma**2)


def _recurring(y: Array, noise: Noise) -> list[Candidate]:
    """Fits that learn the signal's own shapes. Beside a vast signal, their sums would lose the noise."""
    if y.std() > 1e3 * noise.sigma:
        return []
    unit = noise.steady(1.0)
    fits = {
        f"recurring shapes of {length} samples": partial(by_mixture, noise=unit, length=length, kinds=kinds)
        for length, kinds in ((32, 4), (96, 3))
        if len(y) >= 8 * length
    }
    if noise.white and noise.hold == 1 and len(y) >= 256:
        fits["means of like stretches"] = partial(by_likeness, length=32)
    return [probed(name, fit, y, noise, 2) for name, fit in fits.items()]


def _usual_levels(y: Array, noise: Noise) -> list[Candidate]:
    return [probed("usual levels", by_levels, y, noise)] if noise.hold == 1 and has_few_levels(y / noise.sigma) else []


def _sharp(y: Array, noise: Noise) -> list[Candidate]:
    """Piecewise polynomials; and steps on a smooth curve, tried where those pieces end."""
    found, guesses = [], np.zeros(0, int)
    if y.std() < 1e5 * noise.sigma:
        pieces = fit_pieces(y, noise.peak_variance**0.5)
        found.append(
            Candidate("piecewise polynomial", pieces.values, pieces.freedom * noise.peak_variance, liberty(noise))
        )
        guesses = _sharpest(pieces.values, noise.sigma)
    if len(y) <= LONG and (steps := fit_steps(y, noise, guesses)):
        found.append(Candidate("steps on a smooth curve", steps.values, steps.optimism, liberty(noise)))
    return found


def _with_tones(samples: Samples, noise: Noise) -> list[Candidate]:
    """Tones on a drift; and, as hum often lies on a signal with edges, the strong fast ones on a sharp fit."""
    fit = Harmonics().fit(samples, noise)
    found = [_fitted("tones", fit, noise)]
    fast = [tone for tone in fit.details["components"] if tone["frequency"] * len(samples) > _FAST]
    strong = [tone["frequency"] for tone in fast if tone["amplitude"] > 0.3 * fast[0]["amplitude"]]
    if strong and fit.parameters["drift"]:
        fitter, rates = ToneFitter(samples), 2j * np.pi * len(samples) * np.array([0, *strong])
        rest = fitter.solve(samples.y, rates).residual
        optimism = 3 * float(noise.spectrum(np.array(strong)).sum())
        for name, values, own, handicap in _sharp(rest, noise):
            total = samples.y - fitter.solve(samples.y - values, rates).residual
            found.append(Candidate(f"tones and {name}", total, own + optimism, handicap))
    return found


def _sharpest(values: Array, sigma: float) -> Array:
    """Up to 48 places where a fit changes faster than on either side."""
    rises = np.pad(np.abs(np.diff(values)), 1)
    crests = np.flatnonzero((rises[1:-1] > rises[:-2]) & (rises[1:-1] >= rises[2:]) & (rises[1:-1] > 0.05 * sigma)) + 1
    return crests[np.argsort(-rises[crests])[:48]]


def _peaks(samples: Samples, noise: Noise) -> list[Candidate]:
    """Peaks, or rounded steps, on a smooth baseline. The grid is only as fine as the signal's band needs."""
    band = StandIn(samples).spectrum("reflect", 2, noise).best_cut()
    count = min(fast_length(max(int(8 * band * len(samples)), 1024)), len(samples))
    if count > LONG // 2:
        return []
    fits = {
        name: fit_peaks(samples.y, noise, count, ramps) for name, ramps in (("peaks", False), ("rounded steps", True))
    }
    return [Candidate(name, fit.values, fit.optimism, liberty(noise)) for name, fit in fits.items() if fit]


def _ring_downs(samples: Samples, noise: Noise) -> list[Candidate]:
    """Up to six tones that die away from the start of the record."""
    fitter, band, y = ToneFitter(samples, damped=True), (0.25, samples.size / 2 - 0.25), samples.y
    periodogram, tones = Periodogram(samples, band, 4), fitter.solve(y, np.zeros(1, complex))
    while len(tones) < 6:
        periodogram.measure(tones.residual)
        if (cycles := periodogram.highest(tones.cycles)) is None:
            break
        starts = [fitter.solve(y, np.append(tones.rates, 2j * np.pi * cycles - decay)) for decay in (1, 4, 16, 64)]
        trial = fitter.refine(y, min(starts, key=lambda start: start.misfit), band, 12, 0.1)
        if tones.misfit - trial.misfit < (2 * np.log(len(y)) + 10) * noise.spectrum(np.asarray(cycles / len(y))):
            break
        tones = trial
    if not len(tones):
        return []
    optimism = 4 * noise.spectrum(tones.cycles / len(y)).sum() + noise.slow_variance
    # A tone of under three cycles can mimic any trend.
    return [
        Candidate(
            "ring-downs", y - tones.residual, float(optimism), handicap=liberty(noise) * (1 + (tones.cycles < 3).sum())
        )
    ]
