"""What a plot shows, apart from how it is drawn."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.transforms.spectra import power_spectrum, spectrogram
from fsmooth.report.views import SeriesView
from fsmooth.units import duration_unit

MAX_SERIES = 4
"""How many series one plot shows."""
MIN_SPECTROGRAM_SAMPLES = 256
_DYNAMIC_RANGE_DB = 70
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "y": "years"}


class Line(NamedTuple):
    """A `band` reaches from `y` up to `upper`."""

    label: str
    x: Array
    y: Array
    role: Literal["data", "result", "truth", "band", "marks", "series"] = "series"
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
    labels: Sequence[tuple[float, str]] = ()
    """Places on the horizontal axis that are marked, each with its text."""


Chart = list[list[Panel]]
"""Rows of panels."""


def signal_panels(view: SeriesView) -> list[Panel]:
    """Return three panels: the input with the result, the residual or the derivative, and the spectra."""
    view = view.in_axis_order()
    spectrum = spectrum_panel(view)
    view = view.folded()
    x = view.x
    band = [] if view.lower is None else [Line("confidence band", x, view.lower, "band", view.upper)]
    lines = [Line("input", x, view.input, "data"), *(band if view.derivative is None else [])]
    if view.reference is not None:
        lines.append(Line("reference", x, view.reference, "truth"))
    if view.grid and view.grid[0][0] > x[-1]:
        lines += [Line("result", x, view.result, "result"), Line("forecast", *view.grid)]
    else:
        lines.append(Line("result", *(view.grid or (x, view.result)), "result"))
    if view.repaired is not None:
        is_repaired = np.isfinite(view.repaired)
        lines.append(Line("replaced", x[is_repaired], view.repaired[is_repaired], "marks"))

    def panel(title: str, lines: list[Line]) -> Panel:
        return Panel(title, view.axis.label, lines, log_x=view.axis.is_logarithmic, dates=view.axis.is_dated)

    second = panel("residual (input minus result)", [Line("residual", x, view.residual, "data")])
    if view.derivative is not None:
        second = panel("derivative", [*band, Line("derivative", x, view.derivative, "result")])
    return [panel(view.title, lines), second, spectrum]


def spectrum_panel(view: SeriesView) -> Panel:
    """The rows must be in the order of the axis. Over dates, the spectrum is plotted against the period."""
    axis = view.axis
    known = np.isfinite(view.input - view.result)
    along = np.log10(view.x[known]) if axis.is_logarithmic else view.x[known]
    lines = [
        Line("input", *power_spectrum(along, view.input[known]), "data"),
        Line("result", *power_spectrum(along, view.result[known]), "result"),
    ]
    frequencies = lines[0].x
    places = [frequency for frequency, _ in view.tones]
    if axis.is_dated and len(frequencies):
        unit, seconds = duration_unit(float(frequencies[0] * frequencies[-1]) ** -0.5)
        lines = [line._replace(x=1 / seconds / line.x[::-1], y=line.y[::-1]) for line in lines]
        places = [1 / seconds / frequency for frequency in places]
        label = f"period, {_UNIT_NAMES[unit]}"
    elif axis.unit and not axis.is_logarithmic:
        label = "frequency, Hz" if axis.unit == "s" else f"frequency, cycles per {axis.unit}"
    else:
        label = f"frequency, cycles per {'decade' if axis.is_logarithmic else 'unit'} of {axis.label}"
    labels = [(place, name or f"{place:.5g}") for place, (_, name) in zip(places, view.tones)]
    return Panel("power spectrum", label, lines, log_x=True, log_y=True, labels=labels)


def spectrograms_of(before: Array, after: Array, rate: float) -> tuple[Spectrogram, Spectrogram]:
    """Both have the same limits."""
    times, frequencies, before_db = spectrogram(before, rate)
    _, _, after_db = spectrogram(after, rate)
    top = float(np.quantile(before_db, 0.999))
    limits = (top - _DYNAMIC_RANGE_DB, top)
    return Spectrogram(times, frequencies, before_db, limits), Spectrogram(times, frequencies, after_db, limits)


def sound_panels(view: SeriesView, rate: float) -> list[Panel]:
    """Add spectrograms of the input and the result to the panels of a signal."""
    before, after = spectrograms_of(view.input, view.result, rate)
    waveform, *others = signal_panels(view)
    return [
        waveform,
        Panel("before", "seconds", spectrogram=before),
        Panel("after", "seconds", spectrogram=after),
        *others,
    ]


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
