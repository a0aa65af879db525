"""Draw a chart as PNG, SVG or PDF."""

import io
import warnings
from typing import Any

import numpy as np

from fsmooth.errors import import_extra
from fsmooth.report.charts import Chart, Panel, thinned
from fsmooth.units import printable

FORMATS = ("png", "svg", "pdf")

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
        tiers = [(len(row) + 1) // 2 if len(row) > 2 and row[0].image is None else 1 for row in chart]
        heights = [3.8 if count == 1 else 1.1 + 2.25 * count for count in tiers]
        figure = Figure(figsize=(10, sum(heights)), layout="constrained")
        for row, count, cell in zip(chart, tiers, figure.add_gridspec(len(chart), height_ratios=heights)):  # type: ignore[call-overload]
            grid = (
                cell.subgridspec(count, 2, height_ratios=[3, *[2] * (count - 1)])
                if count > 1
                else cell.subgridspec(1, len(row))
            )
            places = [grid[0, :], *(grid[index] for index in range(2, 2 * count))] if count > 1 else grid
            for panel, place in zip(row, places):
                _draw_panel(figure.add_subplot(place), panel)
        encoded = io.BytesIO()
        figure.savefig(encoded, format=format_, dpi=110, metadata=_NO_DATE[format_])
    return encoded.getvalue()


def _draw_panel(axes: Any, panel: Panel) -> None:
    axes.set(title=printable(panel.title), xlabel=printable(panel.x_label))
    if panel.image is not None:
        axes.imshow(
            panel.image.squeeze(),
            cmap="gray",
            vmin=0,
            vmax=1,
            aspect="equal" if 0.2 < np.divide(*panel.image.shape[:2]) < 5 else "auto",
        )
        return
    if shades := panel.shades:
        low, high = shades.limits
        mesh = axes.pcolormesh(
            shades.times, shades.frequencies, shades.decibels.T, vmin=low, vmax=high, cmap="magma", rasterized=True
        )
        axes.set(yscale="log", ylabel="Hz", ylim=shades.frequencies[[0, -1]])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.figure.colorbar(mesh, label="dB", pad=0.01)
        return
    if panel.bars:
        axes.bar_label(axes.barh(list(panel.bars)[::-1], list(panel.bars.values())[::-1], color="#0b5fb0"), fmt=" %.3g")
        return
    for line in panel.lines:
        x, y = thinned(line.x, line.y, 2000)
        if panel.dates:
            x = (x * 1e3).astype("datetime64[ms]")
        if line.upper is not None:
            axes.fill_between(
                x, y, thinned(line.x, line.upper, 2000)[1], color="#0b5fb0", alpha=0.25, linewidth=0, label=line.label
            )
        elif line.role == "data" and len(x) < 1500 and not panel.log_y:
            axes.plot(x, y, ".", markersize=3 if len(x) > 200 else 5, color="#8d959e", label=line.label)
        else:
            gapless = np.isfinite(y) | (np.isfinite(y).mean() > 0.9)
            axes.plot(x[gapless], y[gapless], label=line.label, **_STYLES[line.role])
    for side, logarithmic in ((axes.xaxis, panel.log_x), (axes.yaxis, panel.log_y)):
        if logarithmic and any((getattr(line, side.axis_name) > 0).any() for line in panel.lines):
            axes.set(**{f"{side.axis_name}scale": "log"})
            side.set_major_formatter("{x:g}")
            side.set_minor_formatter("")
    if panel.log_y and panel.lines[0].role == "data" and (positive := panel.lines[0].y[panel.lines[0].y > 0]).size:
        axes.set_ylim(positive.min() / 300, positive.max() * 3)
    if panel.dates and panel.lines[0].x.size and 0 <= np.nanmin(panel.lines[0].x) < 86400:  # Times of day have no date.
        axes.xaxis.get_offset_text().set_visible(False)
    axes.margins(x=0.01)
    if len(panel.lines) > 1:
        axes.legend(
            framealpha=0.8, edgecolor="none", ncols=len(panel.lines) if len(panel.lines) < 5 and not panel.log_y else 1
        )
