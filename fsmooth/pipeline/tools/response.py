"""What a linear filter does to each frequency, to an impulse and to a periodic wave."""

from typing import NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import fundamental_period, max_terms
from fsmooth.engine.transforms.fourier import circular_filter
from fsmooth.errors import ParameterError
from fsmooth.methods.tunable import HasResponse, Tunable
from fsmooth.report.charts import Line, Panel
from fsmooth.signals import WAVES
from fsmooth.units import parse_period

_VISIBLE_WEIGHT = 0.01  # The plot of a kernel reaches a little past the last weight of this fraction of its peak.
_SINE_POINTS = 200


class Response(NamedTuple):
    columns: dict[str, Array]
    panel: Panel


def blank_record(method: HasResponse, count: int, rate: float | None) -> Samples:
    """Return zeros of the length and rate that the method's strength refers to."""
    limits.check_memory(200 * count, "lower --samples")
    if not method.has_strength:
        others = ", --cutoff or --period" if isinstance(method, Tunable) else ""
        raise ParameterError(f"there is no data to choose a strength from; give {method.strength_option}{others}")
    return Samples(np.zeros(count), count, step=1 / (rate or 1))


def frequency_response(method: HasResponse, samples: Samples) -> Response:
    wave_numbers = np.arange(max_terms(method.filter_basis, samples.grid_size))
    cycles_per_step = wave_numbers / fundamental_period(method.filter_basis, samples.grid_size)
    gains = method.frequency_response(samples, cycles_per_step)
    frequency = cycles_per_step / samples.step
    panel = Panel(f"gain of {method.name}", "frequency", [Line("gain", frequency[1:], gains[1:], "result")], log_x=True)
    return Response({"frequency": frequency, "gain": gains, "k": wave_numbers}, panel)


def impulse_response(method: HasResponse, samples: Samples) -> Response:
    """The impulse is in the middle of the record."""
    offsets = np.arange(samples.grid_size) - samples.grid_size // 2
    weights = method.fit(samples.with_values((offsets == 0).astype(float)), None).values
    reach = np.abs(offsets[np.abs(weights) >= _VISIBLE_WEIGHT * np.abs(weights).max()]).max()
    shown = np.abs(offsets) <= 1.5 * reach + 2
    line = Line("weight", offsets[shown] * samples.step, weights[shown], "result")
    panel = Panel(f"kernel of {method.name}", "offset", [line])
    return Response({"offset": offsets * samples.step, "weight": weights}, panel)


def wave_response(method: HasResponse, samples: Samples, wave: str, period: str) -> Response:
    """Return the fraction of a wave's amplitude that survives. It is measured at the first sample, a trough."""
    steps = parse_period(period) / samples.step
    if not 2 <= steps <= 1e7 or (wave != "sine" and abs(steps - round(steps)) > 1e-6):
        raise ParameterError(
            f"--period is {steps:g} samples; give 2 to 10,000,000, and a whole number unless the wave is a sine"
        )
    count = _SINE_POINTS if wave == "sine" else round(steps)
    phases = np.arange(count) / count
    if wave == "sawtooth":  # Its last sample is its crest.
        phases = np.arange(count) / (count - 1) * (1 - 1e-15)
    before = WAVES[wave](phases)
    if wave == "sine":
        after = before * method.frequency_response(samples, np.array([1 / steps]))
    else:
        after = circular_filter(before, lambda frequency: method.frequency_response(samples, frequency))
    times = np.arange(2 * count) * steps / count * samples.step
    lines = [Line(wave, times, np.tile(before, 2), "truth"), Line("smoothed", times, np.tile(after, 2), "result")]
    columns = {"period": np.array([steps * samples.step]), "reduction": after[:1] / before[0]}
    return Response(columns, Panel(f"{method.name} on a {wave} wave", "time", lines))
