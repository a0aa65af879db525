"""`auto`'s candidates that are made of tones."""

from collections.abc import Callable

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.blend import Candidate, liberty, risk_of
from fsmooth.engine.linear.whittaker import trace
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones.fitting import ToneFitter
from fsmooth.engine.tones.periodogram import Periodogram
from fsmooth.engine.transforms.gains import difference_power
from fsmooth.methods.auto.standing import Standing
from fsmooth.methods.base import Fit
from fsmooth.methods.harmonics import DRIFT_ORDER, Harmonics

FEW = 6
_COSTLY = 9 * FEW  # Degrees of freedom, for which three times as many tones could be had.
_FAST = 16  # Cycles per record.
_OVERTONE = 0.25  # Cycles per record, within which a tone is a multiple of another.


def linear_optimism(count: int, order: int, lambda_: float, noise: Noise) -> float:
    """A spline's degrees of freedom, times the mean variance of the noise that it passes."""
    freedom = trace(count, order, lambda_)
    if noise.white:
        return freedom * noise.slow_variance
    frequency = np.arange(count) / (2 * count)
    gains = 1 / (1 + lambda_ * difference_power(frequency, order))
    return freedom * float(np.average(noise.spectrum(frequency), weights=gains))


def tones_on_drift(standing: Standing) -> tuple[Candidate, Fit]:
    """A few tones; or all, if the few do well, if windows that suit tones lead, or if the leader is costly."""
    samples, noise = Samples.even(standing.y), standing.noise
    for most in [None] if standing.leader.name == "tapered windows" else [FEW, None]:
        fit = Harmonics().roughly(samples, noise, most)
        frequencies = np.array([tone["frequency"] for tone in fit.details["components"]])
        optimism = 3 * float(noise.spectrum(frequencies).sum()) + noise.slow_variance
        if cutoff := fit.parameters["drift"]:
            lambda_ = 1 / float(difference_power(np.asarray(cutoff), DRIFT_ORDER))
            optimism += linear_optimism(len(samples), DRIFT_ORDER, lambda_, noise) - noise.slow_variance
        # Tones within a cycle of one another may only mimic one that changes.
        crowded = int(np.sum(np.diff(np.sort(frequencies)) * len(samples) < 1))
        handicap = 2 * noise.sigma**2 + crowded * liberty(noise)
        tones = Candidate("tones", fit.values, optimism, handicap, _swing(fit, noise))
        if len(frequencies) < FEW or (risk_of(tones, standing.y) > standing.bar() and standing.freedom < _COSTLY):
            break
    return tones, fit


def _swing(fit: Fit, noise: Noise) -> float:
    """Local features either miss the strongest tone, or spend two degrees of freedom on each cycle of its pattern."""
    if not (tones := fit.details["components"]):
        return 0.0
    count, frequencies = len(fit.values), np.array([tone["frequency"] for tone in tones])
    off_overtone = np.abs(frequencies[0] - np.rint(frequencies[0] / frequencies) * frequencies) * count
    fundamental = frequencies[off_overtone < _OVERTONE].min()
    return count * min(tones[0]["amplitude"] ** 2 / 2, 2 * fundamental * float(noise.spectrum(fundamental)))


def without_fast_tones(standing: Standing, fit: Fit) -> tuple[Callable[[Array], Array], float] | None:
    """What takes the strong fast tones of a fit with a drift out of a series, and its optimism."""
    samples = Samples.even(standing.y)
    fast = [tone for tone in fit.details["components"] if tone["frequency"] * len(samples) > _FAST]
    strong = [tone["frequency"] for tone in fast if tone["amplitude"] > 0.3 * fast[0]["amplitude"]]
    if not strong or not fit.parameters["drift"]:
        return None
    fitter, rates = ToneFitter(samples), 2j * np.pi * len(samples) * np.array([0, *strong])
    return lambda y: fitter.solve(y, rates).residual, 3 * float(standing.noise.spectrum(np.array(strong)).sum())


def ring_downs(standing: Standing) -> list[Candidate]:
    """A few tones that die away from the start of the record."""
    y, noise, samples = standing.y, standing.noise, Samples.even(standing.y)
    fitter, band = ToneFitter(samples, damped=True), (0.25, samples.size / 2 - 0.25)
    periodogram, tones = Periodogram(samples, band, 4), fitter.solve(y, np.zeros(1, complex))
    while len(tones) < FEW:
        periodogram.measure(tones.residual)
        if (cycles := periodogram.highest(tones.cycles)) is None:
            break
        starts = [fitter.solve(y, np.append(tones.rates, 2j * np.pi * cycles - decay)) for decay in (1, 6, 40)]
        trial = fitter.refine(y, min(starts, key=lambda start: start.misfit), band, 10, 1)
        gain = tones.misfit - trial.misfit
        if gain < (2 * np.log(len(y)) + 10) * noise.spectrum(np.asarray(cycles / len(y))):
            break
        tones, behind = trial, trial.misfit - standing.bar()
        # Each further tone gains less than this one, and seldom a larger share of what is left.
        stalls = behind > 0 and behind * (behind / (behind + gain)) ** (FEW + 1 - len(tones)) > standing.leader.optimism
        if stalls and (len(tones) > 1 or behind > FEW * gain):
            return []
    if not len(tones):
        return []
    tones = fitter.refine(y, tones, band, 6, 0.01)
    optimism = float(4 * noise.spectrum(tones.cycles / len(y)).sum() + noise.slow_variance)
    # A tone of under three cycles can mimic any trend.
    return [Candidate("ring-downs", y - tones.residual, optimism, liberty(noise) * (1 + (tones.cycles < 3).sum()))]
