"""Decide together whether rough series are smoothed a little, or left as they are."""

from dataclasses import replace

from fsmooth.arrays import rms
from fsmooth.engine.noise.differences import differences
from fsmooth.engine.noise.model import Noise, is_noiseless
from fsmooth.engine.samples import Samples

# Tuned: noise below this fraction of the first differences may be only the steps of a rough signal.
# The fraction is 1 in white noise, and up to 0.71 in a random walk.
_MAX_DOUBTFUL_NOISE = 0.71


def decide_separability(series: list[Samples], noises: list[Noise]) -> list[Noise]:
    """Leave all related series if at least half cannot be denoised and none clearly can. Otherwise smooth them all.

    Series without noise, and those that consist of bursts, keep their own decision.
    """
    voters = [
        index
        for index, noise in enumerate(noises)
        if noise.ambiguity != "bursts" and not is_noiseless(noise.despiked(series[index].y), noise)
    ]
    separable = [index for index in voters if not noises[index].inseparable]
    if len(separable) in (0, len(voters)):
        return noises
    leave = 2 * len(separable) <= len(voters) and all(_is_doubtful(series[i], noises[i]) for i in separable)
    decided = list(noises)
    for index in voters:
        decided[index] = replace(noises[index], inseparable=leave)
    return decided


def _is_doubtful(samples: Samples, noise: Noise) -> bool:
    steps = differences(samples.with_values(noise.despiked(samples.y)), 1)
    return noise.is_white and not noise.quantisation_step and noise.sigma < _MAX_DOUBTFUL_NOISE * rms(steps)
