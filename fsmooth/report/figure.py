"""Draw a chart as PNG, SVG or PDF."""

import io
import warnings
from typing import Any

import numpy as np

from fsmooth.errors import import_extra
from fsmooth.report.charts import Chart, Line, Panel, Spectrogram, min_max_decimate
from fsmooth.units import DAY, printable

_PIXEL_COLUMNS = 2000
_MAX_DOTS = 1500  # More data than this is drawn as a line.
_LABEL_WIDTH = 0.025  # As a fraction of the panel's.
_STYLES: dict[str, dict[str, Any]] = {
    "data": {"color": "#a6adb5", "linewidth": 0.7},
    "result": {"color": "#0b5fb0", "linewidth": 1.4},
    "truth": {"color": "#e07b00", "linewidth": 1.1},
    "series": {"linewidth": 1.4},
}
# Names are the user's text, never markup; and no date or random id, so the same input gives the same bytes.
_SETTINGS = {"text.parse_math": False, "svg.hashsalt": "fsmooth", "font.size": 9, "axes.titlelocation": "left"}
_SETTINGS |= {"axes.spines.top": False, "axes.spines.right": False, "date.converter": "concise"}
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def draw(chart: Chart, format_: str) -> bytes:
    """A row of three or five panels puts the first across the top. Other rows are laid out side by side."""
    matplotlib = import_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    with matplotlib.rc_context(), warnings.catch_warnings(action="ignore"):
        matplotlib.rcdefaults()  # A user's own settings, such as text.usetex, are for other plots.
        matplotlib.rcParams.update(_SETTINGS)
        tiers = [_count_tiers(row) for row in chart]
        heights = [3.8 if count == 1 else 1.1 + 2.25 * count for count in tiers]
        figure = Figure(figsize=(10, sum(heights)), layout="constrained")
        cells = figure.add_gridspec(len(chart), height_ratios=heights)
        for index, (row, count) in enumerate(zip(chart, tiers)):
            for panel, slot in zip(row, _slots(cells[index], len(row), count)):
                _draw_panel(figure.add_subplot(slot), panel)
        encoded = io.BytesIO()
        figure.savefig(encoded, format=format_, dpi=110, metadata=_NO_DATE[format_])
    return encoded.getvalue()


def _count_tiers(row: list[Panel]) -> int:
    if len(row) <= 2 or row[0].image is not None:
        return 1
    return (len(row) + 1) // 2


def _slots(cell: Any, panels: int, tiers: int) -> Any:
    if tiers == 1:
        return cell.subgridspec(1, panels)
    grid = cell.subgridspec(tiers, 2, height_ratios=[3] + [2] * (tiers - 1))
    return [grid[0, :], *(grid[index] for index in range(2, 2 * tiers))]


def _draw_panel(axes: Any, panel: Panel) -> None:
    axes.set(title=printable(panel.title), xlabel=printable(panel.x_label))
    if panel.image is not None:
        height, width = panel.image.shape[:2]
        aspect = "equal" if 0.2 < height / width < 5 else "auto"
        axes.imshow(panel.image.squeeze(), cmap="gray", vmin=0, vmax=1, aspect=aspect)
    elif panel.spectrogram:
        _draw_spectrogram(axes, panel.spectrogram)
    elif panel.bars:
        bars = axes.barh(list(panel.bars)[::-1], list(panel.bars.values())[::-1], color="#0b5fb0")
        axes.bar_label(bars, fmt=" %.3g")
    else:
        for line in panel.lines:
            _draw_line(axes, line, panel)
        _set_scales(axes, panel)
        _draw_labels(axes, panel)
        if len(panel.lines) > 1:
            fits_one_row = len(panel.lines) < 5 and not panel.log_y
            axes.legend(framealpha=0.8, edgecolor="none", ncols=len(panel.lines) if fits_one_row else 1)


def _draw_labels(axes: Any, panel: Panel) -> None:
    """The first labels matter most. One that would cover an earlier one keeps only its mark."""
    written: list[float] = []
    for place, text in panel.labels:
        axes.axvline(place, ymin=0.97, color="#d62728", linewidth=0.8)
        across = (axes.transScale + axes.transLimits).transform((place, 1))[0]
        if all(abs(across - other) > _LABEL_WIDTH for other in written):
            written.append(across)
            style = {"rotation": 90, "ha": "center", "va": "top", "fontsize": 7, "color": "#d62728"}
            axes.text(place, 0.96, printable(text), transform=axes.get_xaxis_transform(), **style)


def _draw_spectrogram(axes: Any, spectrogram: Spectrogram) -> None:
    times, frequencies, decibels, (low, high) = spectrogram
    mesh = axes.pcolormesh(times, frequencies, decibels.T, vmin=low, vmax=high, cmap="magma", rasterized=True)
    axes.set(yscale="log", ylabel="Hz", ylim=frequencies[[0, -1]])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.figure.colorbar(mesh, label="dB", pad=0.01)


def _draw_line(axes: Any, line: Line, panel: Panel) -> None:
    x, y = min_max_decimate(line.x, line.y, _PIXEL_COLUMNS)
    if panel.dates:
        x = (x * 1e3).astype("datetime64[ms]")
    if line.upper is not None:
        _, upper = min_max_decimate(line.x, line.upper, _PIXEL_COLUMNS)
        axes.fill_between(x, y, upper, color="#0b5fb0", alpha=0.25, linewidth=0, label=line.label)
    elif line.role == "marks":
        axes.plot(x, y, "o", markersize=5, markerfacecolor="none", color="#d62728", label=line.label)
    elif line.role == "data" and len(x) < _MAX_DOTS and not panel.log_y:
        axes.plot(x, y, ".", markersize=3 if len(x) > 200 else 5, color="#8d959e", label=line.label)
    else:
        # The line breaks at missing values, so a value between two of them needs a dot.
        is_missing = np.pad(np.isnan(y), 1, constant_values=True)
        is_alone = is_missing[:-2] & is_missing[2:] & ~is_missing[1:-1]
        dots = {"marker": ".", "markersize": 3, "markevery": is_alone.tolist()} if is_alone.any() else {}
        axes.plot(x, y, label=line.label, **dots, **_STYLES[line.role])


def _set_scales(axes: Any, panel: Panel) -> None:
    for axis, is_logarithmic in ((axes.xaxis, panel.log_x), (axes.yaxis, panel.log_y)):
        if is_logarithmic and any((getattr(line, axis.axis_name) > 0).any() for line in panel.lines):
            axes.set(**{f"{axis.axis_name}scale": "log"})
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    if panel.log_y and panel.lines[0].role == "data" and (positive := panel.lines[0].y[panel.lines[0].y > 0]).size:
        axes.set_ylim(positive.min() / 300, positive.max() * (300 if panel.labels else 3))
    if panel.dates and panel.lines[0].x.size and 0 <= np.nanmin(panel.lines[0].x) < DAY:  # Times of day have no date.
        axes.xaxis.get_offset_text().set_visible(False)
    axes.margins(x=0.01)
