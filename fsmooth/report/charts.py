"""What a plot shows, apart from how it is drawn."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.transforms.spectra import power_spectrum, spectrogram
from fsmooth.units import duration_unit

MAX_SERIES = 4
"""How many series one plot shows."""
_DYNAMIC_RANGE_DB = 70
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "y": "years"}


class Line(NamedTuple):
    """A `band` reaches from `y` up to `upper`."""

    label: str
    x: Array
    y: Array
    role: Literal["data", "result", "truth", "band", "series"] = "series"
    upper: Array | None = None


class Spectrogram(NamedTuple):
    """`decibels` is indexed by time and frequency. The colours span the `limits`."""

    times: Array
    frequencies: Array
    decibels: Array
    limits: tuple[float, float]


class Panel(NamedTuple):
    """One pair of axes. It shows lines, bars, an image or a spectrogram."""

    title: str
    x_label: str
    lines: Sequence[Line] = ()
    log_x: bool = False
    log_y: bool = False
    dates: bool = False
    bars: dict[str, float] | None = None
    image: Array | None = None
    spectrogram: Spectrogram | None = None


Chart = list[list[Panel]]
"""Rows of panels."""


class Traces(NamedTuple):
    """The values that are plotted for one series."""

    input: Array
    result: Array
    residual: Array
    reference: Array | None = None
    lower: Array | None = None
    upper: Array | None = None


def signal_panels(title: str, x_label: str, dates: bool, x: Array, traces: Traces, log_x: bool = False) -> list[Panel]:
    """Return three panels: the input with the result, the residual, and their spectra."""
    order = np.argsort(x, kind="stable")[: np.count_nonzero(~np.isnan(x))]
    x = x[order]
    traces = Traces._make(None if values is None else values[order].astype(float) for values in traces)
    lines = [Line("input", x, traces.input, "data")]
    if traces.lower is not None:
        lines.append(Line("confidence band", x, traces.lower, "band", traces.upper))
    if traces.reference is not None:
        lines.append(Line("reference", x, traces.reference, "truth"))
    lines.append(Line("result", x, traces.result, "result"))
    residual = Line("residual", x, traces.residual, "data")
    return [
        Panel(title, x_label, lines, log_x=log_x, dates=dates),
        Panel("residual (input minus result)", x_label, [residual], log_x=log_x, dates=dates),
        _spectrum_panel(x_label, dates, x, traces, log_x),
    ]


def _spectrum_panel(x_label: str, dates: bool, x: Array, traces: Traces, log_x: bool) -> Panel:
    """Over dates, the spectrum is plotted against the period."""
    known = np.isfinite(traces.input - traces.result)
    along = np.log10(x[known]) if log_x else x[known]
    lines = [
        Line("input", *power_spectrum(along, traces.input[known]), "data"),
        Line("result", *power_spectrum(along, traces.result[known]), "result"),
    ]
    frequencies = lines[0].x
    if dates and len(frequencies):
        unit, seconds = duration_unit(float(frequencies[0] * frequencies[-1]) ** -0.5)
        lines = [line._replace(x=1 / seconds / line.x[::-1], y=line.y[::-1]) for line in lines]
        label = f"period, {_UNIT_NAMES[unit]}"
    elif x_label == "seconds":
        label = "frequency, Hz"
    else:
        label = f"frequency, cycles per {'decade' if log_x else 'unit'} of {x_label}"
    return Panel("power spectrum", label, lines, log_x=True, log_y=True)


def sound_panels(title: str, rate: float, before: Array, after: Array) -> list[Panel]:
    """Add spectrograms of the input and the result, on one scale, to the panels of a signal."""
    times, frequencies, input_db = spectrogram(before, rate)
    _, _, result_db = spectrogram(after, rate)
    top = float(np.quantile(input_db, 0.999))
    spectrograms = [
        Panel(name, "seconds", spectrogram=Spectrogram(times, frequencies, decibels, (top - _DYNAMIC_RANGE_DB, top)))
        for name, decibels in (("before", input_db), ("after", result_db))
    ]
    seconds = np.arange(len(before)) / rate
    waveform, *others = signal_panels(title, "seconds", False, seconds, Traces(before, after, before - after))
    return [waveform, *spectrograms, *others]


def image_panels(data: Array, smooth: Array) -> list[Panel]:
    low = np.nanmin(data)
    span = float(np.nanmax(data) - low) or 1.0
    images = {
        "input": (data - low) / span,
        "result": (smooth - low) / span,
        "residual": 0.5 + (data - smooth) / span / 2,
    }
    return [Panel(title, "", image=values[..., :3].clip(0, 1)) for title, values in images.items()]


def min_max_decimate(x: Array, y: Array, columns: int) -> tuple[Array, Array]:
    """Keep the lowest and the highest point of each column of pixels. The result looks like the full line."""
    if len(x) <= 4 * columns:
        return x, y
    starts = np.linspace(0, len(x), columns, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()
