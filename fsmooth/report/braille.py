"""Draw a chart in the terminal, in Braille dots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.report.charts import Chart, Line, Panel, Spectrogram, min_max_decimate
from fsmooth.report.words import format_value
from fsmooth.units import printable

_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_COLOURS = {"data": "2", "result": "1;34", "truth": "33", "band": "36", "marks": "31"}
_SERIES = ("34", "33", "32", "31", "35", "36")
_MARGIN = 11
_BLANK_BRAILLE = 0x2800


def draw(chart: Chart, width: int, colour: bool) -> str:
    lines: list[str] = []
    for row in chart:
        for index, panel in enumerate(row):
            lines += _panel(panel, max(width - _MARGIN - 1, 20), 12 if index == 0 else 6, colour)
    return "\n".join(lines) + "\n"


def _paint(text: str, code: str, colour: bool) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if colour and code else text


def _panel(panel: Panel, width: int, height: int, colour: bool) -> Iterator[str]:
    title = printable(panel.title)
    if panel.spectrogram:
        yield from _draw_spectrogram(title, panel.spectrogram, width, 8)
    elif panel.bars:
        yield title
        yield from _draw_bars(panel.bars, width)
    else:
        lines = [_scaled(line, panel, width) for line in panel.lines if line.role != "band"]
        if lines := [line for line in lines if len(line.x)]:
            yield from _draw_lines(panel._replace(title=title, lines=lines), width, height, colour)


def _draw_bars(bars: dict[str, float], width: int) -> Iterator[str]:
    longest = max(bars.values()) or 1
    for name, size in bars.items():
        yield f"{name:>{_MARGIN - 1}} {'█' * round((width - 12) * size / longest)} {format_value(size)}"


def _draw_lines(panel: Panel, width: int, height: int, colour: bool) -> Iterator[str]:
    """The panel's lines must be scaled already."""
    lines = panel.lines
    codes = [_COLOURS.get(line.role) or _SERIES[index % len(_SERIES)] for index, line in enumerate(lines)]
    legend = [_paint(line.label, code, colour) for line, code in zip(lines, codes)] if len(lines) > 1 and colour else []
    yield panel.title + "  " + "  ".join(legend)

    limits = _find_limits(panel)
    cells, owners = _rasterise(panel, limits, width, height)
    labels = {0: _tick(limits.high, panel.log_y), height - 1: _tick(limits.low, panel.log_y)}
    for row in range(height):
        characters = [
            _paint(chr(_BLANK_BRAILLE + cell), codes[owner], colour) if cell else " "
            for cell, owner in zip(cells[row], owners[row])
        ]
        yield f"{labels.get(row, ''):>{_MARGIN - 1}}│{''.join(characters)}".rstrip()
    yield _x_axis(panel, limits, width)


class _Limits(NamedTuple):
    left: float
    right: float
    low: float
    high: float


def _find_limits(panel: Panel) -> _Limits:
    x = np.concatenate([line.x for line in panel.lines])
    y = np.concatenate([line.y for line in panel.lines])
    y = y[np.isfinite(y)]
    low = y.min()
    if panel.log_y and panel.lines[0].role == "data":  # Show two decades below the input's spectrum, and no more.
        low = max(low, panel.lines[0].y.min() - 2)
    return _Limits(x.min(), x.max(), low, y.max())


def _rasterise(panel: Panel, limits: _Limits, width: int, height: int) -> tuple[Array, Array]:
    """Return each character's pattern of dots, and the index of the line that drew it. A character has 4 x 2 dots."""
    left, right, low, high = limits
    cells = np.zeros((height, width), int)
    owners = np.zeros((height, width), int)
    for index, line in enumerate(panel.lines):
        across = (line.x - left) / (right - left or 1) * (2 * width - 1)
        down = (high - line.y).clip(0, high - low) / (high - low or 1) * (4 * height - 1)
        dots = _dots(across, down, width, height, scattered=line.role in ("data", "marks") and not panel.log_x)
        patterns = (dots.reshape(height, 4, width, 2) * _DOTS[:, None, :]).sum(axis=(1, 3))
        drawn = patterns > 0
        cells[drawn] = patterns[drawn]
        owners[drawn] = index
    return cells, owners


def _x_axis(panel: Panel, limits: _Limits, width: int) -> str:
    def label(x: float) -> str:
        if panel.dates:
            return str(np.datetime64(int(x), "s")).removeprefix("1970-01-01T")
        return _tick(x, panel.log_x)

    first = label(limits.left)
    last = label(limits.right)
    room = max(width - len(first) - len(last), 0)
    return " " * _MARGIN + first + printable(panel.x_label)[: max(room - 2, 0)].center(room) + last


def _draw_spectrogram(title: str, spectrogram: Spectrogram, width: int, height: int) -> Iterator[str]:
    low, high = spectrogram.limits
    hertz = spectrogram.frequencies
    columns = np.linspace(0, len(spectrogram.times), width, endpoint=False).astype(int)
    rows = np.searchsorted(hertz, np.geomspace(hertz[0], hertz[-1], height + 1)[:-1])
    loudest = np.maximum.reduceat(np.maximum.reduceat(spectrogram.decibels, columns), rows, axis=1)
    yield f"{title}, by frequency in Hz"
    for row, levels in zip(rows[::-1], ((loudest.T[::-1] - low) / (high - low) * 5).clip(0, 4).astype(int)):
        yield f"{hertz[row]:>{_MARGIN - 1}.0f}│{''.join(' ░▒▓█'[level] for level in levels)}".rstrip()


def _tick(value: float, logarithmic: bool) -> str:
    return format_value(float(10**value if logarithmic else value))


def _scaled(line: Line, panel: Panel, width: int) -> Line:
    with np.errstate(divide="ignore", invalid="ignore"):
        x = np.log10(line.x) if panel.log_x else line.x
        y = np.log10(line.y) if panel.log_y else line.y
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return line._replace(x=x[known], y=y[known])
    has_place = np.isfinite(x)
    x, y = min_max_decimate(x[has_place], np.where(known, y, np.nan)[has_place], 200 * width)
    return line._replace(x=x, y=y)


def _dots(across: Array, down: Array, width: int, height: int, scattered: bool) -> Array:
    if not scattered and len(across) > 1:
        between = np.linspace(0, len(across) - 1, 48 * max(len(across) // 8, 8 * width))
        between = np.append(between, np.arange(len(across)))
        across, down = (np.interp(between, np.arange(len(values)), values) for values in (across, down))
    is_known = np.isfinite(down)  # So a line breaks at missing values.
    dots = np.zeros((4 * height, 2 * width), bool)
    dots[np.rint(down[is_known]).astype(int), np.rint(across[is_known]).astype(int)] = True
    return dots
