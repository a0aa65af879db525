"""Measure the noise of one series, in stages. Each claim beyond steady white noise needs evidence of its own."""

from dataclasses import dataclass, replace

import numpy as np

from fsmooth.arrays import Array, rms
from fsmooth.engine.noise import level, readings
from fsmooth.engine.noise.bursts import between_bursts, is_bursty
from fsmooth.engine.noise.evening import evened
from fsmooth.engine.noise.model import Noise, Spikes, ValueLaw
from fsmooth.engine.noise.sample import noise_of_sample
from fsmooth.engine.noise.spikes import are_faults, has_outliers, lone_values, with_overlooked
from fsmooth.engine.noise.steady import MOST, steady_noise
from fsmooth.engine.samples import Samples

_FILTERED = 0.6  # Past this correlation the top of the spectrum, where a level is read, holds little of the noise.
_FLICKER = 0.4  # The least noise, in steps of the reading, that makes it flicker.


@dataclass(frozen=True)
class Beliefs:
    """What the user says of the noise. `sigma` is that of white noise, unless `model` is `correlated`."""

    model: str = "auto"
    spikes: str = "auto"
    sigma: float | None = None


def measure_noise(samples: Samples, beliefs: Beliefs, alone: Array | None = None) -> Noise:
    """`alone` is a sample of the noise with no signal in it."""
    samples = samples.with_values(samples.y.astype(float, copy=False))
    runs = readings.Runs.of(samples.y)
    counts = level.counting_law(samples.excerpt()) if beliefs.sigma is None and alone is None else None
    rounding = 0.0 if counts else readings.rounding_step(runs)
    spikes, events = _faults(samples, "keep" if counts and beliefs.spikes == "auto" else beliefs.spikes, rounding)
    inliers = samples if spikes is None else samples.with_values(spikes.repaired)
    if alone is not None:
        noise = noise_of_sample(alone, beliefs.model == "white")
    elif beliefs.sigma is not None:
        shape = steady_noise(inliers, "correlated") if beliefs.model == "correlated" else Noise(0.0)
        noise = replace(shape.steady(beliefs.sigma), given=True)
    elif counts:
        noise = _with_level(Noise(1.0), counts.spread(level.local_means(inliers.y)), counts)
    else:
        noise = _of_readings(inliers, runs, rounding, spikes, beliefs.model)
    return replace(noise, spikes=spikes, events=events)


def _faults(samples: Samples, policy: str, rounding: float) -> tuple[Spikes | None, int]:
    """The lone values that are faults, or else how many were kept as events."""
    if policy == "keep" or not has_outliers(samples.y, lone=policy == "auto"):
        return None, 0
    lone = lone_values(samples, least=2.2 * rounding)
    if len(lone.places) and (policy == "remove" or are_faults(lone)):
        return with_overlooked(lone), 0
    return None, len(lone.places)


def _of_readings(samples: Samples, runs: readings.Runs, rounding: float, spikes: Spikes | None, model: str) -> Noise:
    """Set aside the samples that bring no fresh noise, measure the rest, and count rounding in."""
    dwell = readings.dwell(runs) if rounding else 1.0
    if dwell > 1:  # The error is a sawtooth, whose slow part is about that of draws held for half a tooth.
        return Noise(rounding / 12**0.5, hold=max(dwell / 2, 1), rounding=rounding)
    hold, exact = readings.repeats(runs), readings.exact_samples(runs)
    fresh = np.ones(len(samples), bool) if exact is None else ~exact
    if hold > 1:
        fresh &= np.diff(samples.y, prepend=np.nan) != 0
    if spikes is not None and spikes.found.mean() > 0.01:
        fresh &= ~spikes.found
    if fresh.sum() < 4:
        return Noise(0.0, exact=exact)
    some = samples.where(fresh)
    some = Samples.even(some.y) if samples.plain else some
    noise = steady_noise(some, model)
    bursty = not rounding and hold == 1 and is_bursty(samples.excerpt())
    if noise.correlation < _FILTERED and not bursty:
        noise = _changing(some, model) or noise
    if noise.spread is not None and not fresh.all():
        noise = replace(noise, spread=np.interp(samples.positions, samples.positions[fresh], noise.spread))
    if bursty and (between := between_bursts(samples.excerpt(), noise.sigma)):
        return between
    if noise.sigma < _FLICKER * rounding:  # Flicker between two levels is mostly too sparse for the bands to see.
        noise = Noise(_FLICKER * rounding, doubt=noise.doubt)
    return replace(noise, hold=hold, exact=exact, rounding=rounding if noise.sigma < rounding else 0.0)


def _changing(samples: Samples, model: str) -> Noise | None:
    """Noise whose level depends on the value or on the place, unless that would be most of what there is."""
    law = level.value_law(samples.excerpt())
    spread = law.spread(level.local_means(samples.y)) if law else level.record_spread(samples)
    if spread is None:
        return None
    steady = steady_noise(evened(samples, Noise(1.0, spread=spread, law=law)).samples, model)
    noise = _with_level(steady, spread, law)
    return noise if 0 < noise.sigma**2 < MOST * samples.y.var() and not steady.negligible else None


def _with_level(steady: Noise, spread: Array, law: ValueLaw | None) -> Noise:
    unit = rms(spread)
    law = law and law._replace(scale=law.scale * steady.sigma)
    return replace(steady, sigma=steady.sigma * unit, spread=spread / unit, law=law)
