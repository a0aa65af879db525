"""What a linear method does to each frequency, to an impulse and to a wave."""

from dataclasses import replace

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import most_terms, period_of
from fsmooth.engine.transforms.spectra import filter_period
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Linear, check_count, check_number
from fsmooth.report.charts import Chart, Line, Panel
from fsmooth.signals import WAVES
from fsmooth.units import parse_period

Response = tuple[dict[str, Array], Chart]
"""Columns, and their plot."""


def record(method: Linear, count: int, rate: float | None) -> Samples:
    """A record of the length and rate that the method's strength refers to."""
    check_count("--samples", count, 4, limits.RESAMPLE)
    check_number("--rate", rate, above=0)
    limits.check_memory(200 * count, "lower --samples")
    if not method.has_strength:
        raise ParameterError(
            f"there is no data to choose a strength from; give {method.strength_option}, --cutoff or --period"
        )
    return replace(Samples.even(np.zeros(count)), step=1 / (rate or 1))


def gain_table(method: Linear, samples: Samples) -> Response:
    numbers = np.arange(most_terms(method.waves, samples.size))
    frequency = numbers / period_of(method.waves, samples.size)
    gains, frequency = method.response(samples, frequency), frequency / samples.step
    panel = Panel(f"gain of {method.name}", "frequency", [Line("gain", frequency[1:], gains[1:], "result")], log_x=True)
    return {"frequency": frequency, "gain": gains, "k": numbers}, [[panel]]


def kernel_table(method: Linear, samples: Samples) -> Response:
    """The answer to an impulse in the middle of the record."""
    offsets = np.arange(samples.size) - samples.size // 2
    weights = method.fit(samples.with_values((offsets == 0).astype(float)), None).values
    shown = np.abs(offsets) <= 1.5 * np.abs(offsets[np.abs(weights) >= 0.01 * np.abs(weights).max()]).max() + 2
    line = Line("weight", offsets[shown] * samples.step, weights[shown], "result")
    return {"offset": offsets * samples.step, "weight": weights}, [
        [Panel(f"kernel of {method.name}", "offset", [line])]
    ]


def wave_table(method: Linear, samples: Samples, wave: str, period: str) -> Response:
    """The share of a wave's amplitude that survives: its first sample, a trough, after over before."""
    steps = parse_period(period) / samples.step
    if not 2 <= steps <= 1e7 or (wave != "sine" and abs(steps - round(steps)) > 1e-6):
        raise ParameterError(
            f"--period is {steps:g} samples; give 2 to 10,000,000, and a whole number unless the wave is a sine"
        )
    count = 200 if wave == "sine" else round(steps)
    before = WAVES[wave](np.arange(count) / (count - (wave == "sawtooth")) * (1 - 1e-15 * (wave == "sawtooth")))
    if wave == "sine":
        after = before * method.response(samples, np.array([1 / steps]))
    else:
        after = filter_period(before, lambda frequency: method.response(samples, frequency))
    times = np.arange(2 * count) * steps / count * samples.step
    lines = [Line(wave, times, np.tile(before, 2), "truth"), Line("smoothed", times, np.tile(after, 2), "result")]
    columns = {"period": np.array([steps * samples.step]), "reduction": after[:1] / before[0]}
    return columns, [[Panel(f"{method.name} on a {wave} wave", "time", lines)]]
