"""What a plot shows, apart from how it is drawn."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.sound.spectrogram import spectrogram
from fsmooth.engine.transforms.spectra import power_spectrum
from fsmooth.units import unit_of_duration

_DEPTH = 70  # Decibels.
_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "y": "years"}


class Line(NamedTuple):
    """A `band` reaches from `y` up to `upper`."""

    label: str
    x: Array
    y: Array
    role: Literal["data", "result", "truth", "band", "series"] = "series"
    upper: Array | None = None


class Shades(NamedTuple):
    """A spectrogram: `decibels` is [time, frequency], and is shown between the `limits`."""

    times: Array
    frequencies: Array
    decibels: Array
    limits: tuple[float, float]


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    lines: list[Line] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    dates: bool = False
    bars: dict[str, float] = field(default_factory=dict)
    image: Array | None = None
    shades: Shades | None = None


MOST_SERIES = 4
"""How many series one plot shows."""

Chart = list[list[Panel]]
"""Rows of panels."""


def signal_panels(
    title: str, x_label: str, dates: bool, x: Array, layers: dict[str, Array], log_x: bool = False
) -> list[Panel]:
    """Input and result, residual, and spectrum. `layers` may also hold a reference, and a lower and upper band."""
    order = np.argsort(x, kind="stable")[: np.count_nonzero(~np.isnan(x))]
    x, layers = x[order], {name: values[order].astype(float) for name, values in layers.items()}
    y, smooth = layers["input"], layers["result"]
    lines = [Line("input", x, y, "data")]
    if "lower" in layers:
        lines.append(Line("confidence band", x, layers["lower"], "band", layers["upper"]))
    if "reference" in layers:
        lines.append(Line("reference", x, layers["reference"], "truth"))
    lines.append(Line("result", x, smooth, "result"))
    known = np.isfinite(y - smooth)
    along = np.log10(x[known]) if log_x else x[known]
    spectra = [
        Line("input", *power_spectrum(along, y[known]), "data"),
        Line("result", *power_spectrum(along, smooth[known]), "result"),
    ]
    unit = "Hz" if x_label == "seconds" else f"cycles per {'decade' if log_x else 'unit'} of {x_label}"
    scale = f"frequency, {unit}"
    if dates and len(spectra[0].x):
        unit, size = unit_of_duration(float(spectra[0].x[0] * spectra[0].x[-1]) ** -0.5)
        spectra, scale = (
            [line._replace(x=1 / size / line.x[::-1], y=line.y[::-1]) for line in spectra],
            f"period, {_UNITS[unit]}",
        )
    return [
        Panel(title, x_label, lines, log_x=log_x, dates=dates),
        Panel(
            "residual (input minus result)",
            x_label,
            [Line("residual", x, layers["residual"], "data")],
            log_x=log_x,
            dates=dates,
        ),
        Panel("power spectrum", scale, spectra, log_x=True, log_y=True),
    ]


def thinned(x: Array, y: Array, columns: int) -> tuple[Array, Array]:
    """The lowest and highest point of each of `columns` stretches: it draws as the full line would."""
    if len(x) <= 4 * columns:
        return x, y
    starts = np.linspace(0, len(x), columns, endpoint=False).astype(int)
    return np.repeat(x[starts], 2), np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()


def sound_panels(title: str, rate: float, before: Array, after: Array) -> list[Panel]:
    """Spectrograms of the input and the result, on one scale, and the two as waves."""
    (times, frequencies, old), (_, _, new) = (spectrogram(values, rate) for values in (before, after))
    top = float(np.quantile(old, 0.999))
    limits = top - _DEPTH, top
    waves = signal_panels(
        title,
        "seconds",
        False,
        np.arange(len(before)) / rate,
        {"input": before, "result": after, "residual": before - after},
    )
    pictures = [
        Panel(name, "seconds", shades=Shades(times, frequencies, own, limits))
        for name, own in (("before", old), ("after", new))
    ]
    return [waves[0], *pictures, *waves[1:]]
