"""Draw a chart in the terminal, in Braille dots."""

from collections.abc import Iterator

import numpy as np

from fsmooth.arrays import Array
from fsmooth.report.charts import Chart, Line, Panel, Shades, thinned
from fsmooth.report.summary import say
from fsmooth.units import printable

_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_COLOURS = {"data": "2", "result": "1;34", "truth": "33", "band": "36"}
_SERIES = ("34", "33", "32", "31", "35", "36")
_MARGIN = 11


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
    if panel.shades:
        yield from _shades(title, panel.shades, width, 8)
        return
    if panel.bars:
        yield title
        longest = max(panel.bars.values()) or 1
        yield from (
            f"{name:>{_MARGIN - 1}} {'█' * round((width - 12) * size / longest)} {say(size)}"
            for name, size in panel.bars.items()
        )
        return
    lines = [scaled for line in panel.lines if line.role != "band" and len((scaled := _scaled(line, panel, width)).x)]
    if not lines:
        return
    codes = [_COLOURS.get(line.role) or _SERIES[index % len(_SERIES)] for index, line in enumerate(lines)]
    yield (
        title
        + "  "
        + "  ".join(_paint(line.label, code, colour) for line, code in zip(lines, codes) if len(lines) > 1 and colour)
    )
    left, right = min(line.x.min() for line in lines), max(line.x.max() for line in lines)
    low, high = min(line.y.min() for line in lines), max(line.y.max() for line in lines)
    if panel.log_y and lines[0].role == "data":
        low = max(low, lines[0].y.min() - 2)
    cells, owners = np.zeros((height, width), int), np.zeros((height, width), int)
    for index, line in enumerate(lines):
        across = (line.x - left) / (right - left or 1) * (2 * width - 1)
        down = (high - line.y).clip(0, high - low) / (high - low or 1) * (4 * height - 1)
        dots = _dots(across, down, width, height, scattered=line.role == "data" and not panel.log_x)
        drawn = (dots.reshape(height, 4, width, 2) * _DOTS[:, None, :]).sum(axis=(1, 3))
        cells[drawn > 0], owners[drawn > 0] = drawn[drawn > 0], index
    for row in range(height):
        label = _tick({0: high, height - 1: low}[row], panel.log_y) if row in (0, height - 1) else ""
        text = "".join(
            _paint(chr(0x2800 + cell), codes[owner], colour) if cell else " "
            for cell, owner in zip(cells[row], owners[row])
        )
        yield f"{label:>{_MARGIN - 1}}│{text}".rstrip()
    first, last = (
        str(np.datetime64(int(x), "s")).removeprefix("1970-01-01T") if panel.dates else _tick(x, panel.log_x)
        for x in (left, right)
    )
    room = max(width - len(first) - len(last), 0)
    yield " " * _MARGIN + first + printable(panel.x_label)[: max(room - 2, 0)].center(room) + last


def _shades(title: str, shades: Shades, width: int, height: int) -> Iterator[str]:
    (low, high), hertz = shades.limits, shades.frequencies
    columns = np.linspace(0, len(shades.times), width, endpoint=False).astype(int)
    rows = np.searchsorted(hertz, np.geomspace(hertz[0], hertz[-1], height + 1)[:-1])
    loudest = np.maximum.reduceat(np.maximum.reduceat(shades.decibels, columns), rows, axis=1)
    yield f"{title}, by frequency in Hz"
    for row, levels in zip(rows[::-1], ((loudest.T[::-1] - low) / (high - low) * 5).clip(0, 4).astype(int)):
        yield f"{hertz[row]:>{_MARGIN - 1}.0f}│{''.join(' ░▒▓█'[level] for level in levels)}".rstrip()


def _tick(value: float, logarithmic: bool) -> str:
    return say(float(10**value if logarithmic else value))


def _scaled(line: Line, panel: Panel, width: int) -> Line:
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = np.log10(line.x) if panel.log_x else line.x, np.log10(line.y) if panel.log_y else line.y
    known = np.isfinite(x) & np.isfinite(y)
    x, y = thinned(x[known], y[known], 200 * width)
    return line._replace(x=x, y=y)


def _dots(across: Array, down: Array, width: int, height: int, scattered: bool) -> Array:
    if not scattered and len(across) > 1:
        between = np.linspace(0, len(across) - 1, 48 * max(len(across) // 8, 8 * width))
        across, down = (np.interp(between, np.arange(len(values)), values) for values in (across, down))
    dots = np.zeros((4 * height, 2 * width), bool)
    dots[np.rint(down).astype(int), np.rint(across).astype(int)] = True
    return dots
