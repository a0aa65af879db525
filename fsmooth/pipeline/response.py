"""What a linear method does to each frequency, to an impulse and to a wave."""

from dataclasses import replace

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.smoother import basis_of
from fsmooth.engine.spectra import filter_period
from fsmooth.engine.waves import most_terms, period_of
from fsmooth.errors import ParameterError
from fsmooth.methods.base import check_count, check_number
from fsmooth.methods.phlst import Phlst
from fsmooth.methods.spline import Spline
from fsmooth.methods.summation import Summation
from fsmooth.report.charts import Chart, Line, Panel
from fsmooth.signals import WAVES
from fsmooth.units import parse_period

Linear = Summation | Spline | Phlst
Response = tuple[dict[str, Array], Chart]
"""Columns, and their plot."""


def record(method: Linear, count: int, rate: float | None) -> Samples:
    """A record of the length and rate that the method's strength refers to."""
    check_count("--samples", count, 4, limits.RESAMPLE)
    check_number("--rate", rate, above=0)
    limits.check_memory(200 * count, "lower --samples")
    if all(getattr(method, name, None) is None for name in ("terms", "lambda_", "alpha", "cutoff", "period")):
        own = "--lambda" if isinstance(method, Spline) else "-n"
        raise ParameterError(f"there is no data to choose a strength from; give {own}, --cutoff or --period")
    return replace(Samples.even(np.zeros(count)), step=1 / (rate or 1))


def _gain(method: Linear, samples: Samples, frequency: Array) -> Array:
    if not isinstance(method, Phlst):
        return method.gain(samples)[1](frequency)
    return (frequency <= method.fit(samples).parameters["cutoff"] * samples.step * (1 + 1e-9)).astype(float)


def gain_table(method: Linear, samples: Samples) -> Response:
    basis = method.basis if isinstance(method, Phlst) else basis_of(method.edges)
    numbers = np.arange(most_terms(basis, samples.size))
    frequency = numbers / period_of(basis, samples.size)
    gains, frequency = _gain(method, samples, frequency), frequency / samples.step
    panel = Panel(f"gain of {method.name}", "frequency", [Line("gain", frequency[1:], gains[1:], "result")], log_x=True)
    return {"frequency": frequency, "gain": gains, "k": numbers}, [[panel]]


def kernel_table(method: Linear, samples: Samples) -> Response:
    """The answer to an impulse in the middle of the record."""
    offsets = np.arange(samples.size) - samples.size // 2
    weights = method.fit(samples.with_values((offsets == 0).astype(float))).values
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
        after = before * _gain(method, samples, np.array([1 / steps]))
    else:
        after = filter_period(before, lambda frequency: _gain(method, samples, frequency))
    times = np.arange(2 * count) * steps / count * samples.step
    lines = [Line(wave, times, np.tile(before, 2), "truth"), Line("smoothed", times, np.tile(after, 2), "result")]
    columns = {"period": np.array([steps * samples.step]), "reduction": after[:1] / before[0]}
    return columns, [[Panel(f"{method.name} on a {wave} wave", "time", lines)]]
