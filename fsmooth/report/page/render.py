"""Assemble the page. All that comes from the user's data goes in as JSON, and the script shows it only as text."""

import json
import re
import zlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import import_extra
from fsmooth.report.charts import MIN_SPECTROGRAM_SAMPLES, spectrum_panel
from fsmooth.report.document import json_safe
from fsmooth.report.page import sound
from fsmooth.report.page.packing import as_text, pack, step_for
from fsmooth.report.reading import input_name
from fsmooth.report.views import SeriesView, main_series
from fsmooth.report.warnings import merged_warnings

_MAX_DATA_BYTES = 9_500_000  # With plotly's 5 MB, the page then stays under 15 MB.
_MAX_PACKED_ROWS = 2**22  # More than this cannot fit, and is not tried.
_SHRINK_MARGIN = 0.8
_MIN_ROWS = 64
_SPECTRUM_POINTS_IN_ALL = 200_000
_MAX_SPECTROGRAMS = 4
_MAX_REPORT_BYTES = 2_000_000  # After compression.


class Page(NamedTuple):
    views: Sequence[SeriesView]
    rate: float | None = None
    """The sampling rate, if the series are the channels of a recording."""
    has_commands: bool = True
    note: str = ""
    """What the user must know before running a command."""


def render(page: Page, summary: str, report: dict[str, Any], figures: Mapping[str, str] | None = None) -> bytes:
    """`summary` is the text of the report, apart from any `figures`, which are those of each series."""
    plotly = import_extra("plotly.offline", "html")
    packed_report = zlib.compress(json.dumps(report, indent=2).encode())
    data: dict[str, Any] = {
        "name": input_name(report),
        "summary": summary,
        "hasCommands": page.has_commands,
        "note": page.note,
        "warnings": list(merged_warnings(report)),
        "report": as_text(packed_report) if len(packed_report) <= _MAX_REPORT_BYTES else None,
        "figures": [(figures or {}).get(view.title, "") for view in page.views],
        "first": _index_of_main(page.views),
    }
    if page.rate and page.views:
        data |= _describe_sound(page.views, page.rate)
    views = [view.in_axis_order() for view in page.views]
    data["series"] = _describe_series(views, _MAX_DATA_BYTES - len(_to_json(data)))

    folder = files("fsmooth.report.page")
    parts = {"data": _to_json(data), "plotly": plotly.get_plotlyjs()}
    parts |= {kind: folder.joinpath(f"page.{kind}").read_text("utf-8") for kind in ("css", "js")}
    template = folder.joinpath("page.html").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], template).encode()


def _index_of_main(views: Sequence[SeriesView]) -> int:
    main = main_series(views, 1)
    return next((index for index, view in enumerate(views) if view is main[0]), 0)


def _to_json(data: Any) -> str:
    """No text in it can end the script element that holds it."""
    return json.dumps(json_safe(data), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _describe_sound(views: Sequence[SeriesView], rate: float) -> dict[str, Any]:
    before = np.array([view.input for view in views])
    after = np.array([view.result for view in views])
    shown = range(min(len(views), _MAX_SPECTROGRAMS) if before.shape[1] >= MIN_SPECTROGRAM_SAMPLES else 0)
    return {
        "players": sound.players(before, after, rate),
        "spectrograms": [sound.spectrograms(before[channel], after[channel], rate) for channel in shown],
    }


def _describe_series(views: list[SeriesView], max_bytes: int) -> list[dict[str, Any]]:
    """Describe every row if the page has room, and else only the extremes of short runs of rows."""
    spectra = [_describe_spectrum(view, _SPECTRUM_POINTS_IN_ALL // len(views)) for view in views]
    max_rows = min(max((len(view.x) for view in views), default=0), _MAX_PACKED_ROWS // max(len(views), 1))
    while True:
        described = [
            _describe(view.folded(), max_rows) | {"spectrum": spectrum} for view, spectrum in zip(views, spectra)
        ]
        size = len(_to_json(described))
        if size <= max_bytes or max_rows <= _MIN_ROWS:
            return described
        max_rows = max(int(_SHRINK_MARGIN * max_rows * max_bytes / size), _MIN_ROWS)


def _describe(view: SeriesView, max_rows: int) -> dict[str, Any]:
    row_count = len(view.x)
    if row_count > max_rows:
        view = view.at_rows(_extreme_rows(view, max_rows))
    step = step_for(view.input)
    steps = {"x": step_for(view.x)}
    if view.derivative is not None:
        steps |= dict.fromkeys(("derivative", "lower", "upper"), step_for(view.derivative))
    described: dict[str, Any] = {
        "title": view.title,
        "command": view.command,
        "axis": view.axis._asdict(),
        "rows": row_count,
        "arrays": {name: pack(values, steps.get(name, step)) for name, values in view.arrays().items()},
        "alternatives": [
            each._asdict() | {"values": None if each.values is None else pack(each.values, step)}
            for each in view.alternatives
        ],
    }
    if np.allclose(view.residual, view.input - view.result, rtol=0, atol=step, equal_nan=True):
        del described["arrays"]["residual"]  # The script works it out.
    if view.grid:
        x, y = view.grid
        kept = _extremes_of([y], max_rows)
        described["grid"] = {"x": pack(x[kept], steps["x"]), "y": pack(y[kept], step)}
    return described


def _extreme_rows(view: SeriesView, max_rows: int) -> Array:
    marked = [values for values in (view.masked, view.repaired) if values is not None]
    return _extremes_of([view.input, view.result, *marked], max_rows)


def _extremes_of(arrays: list[Array], max_rows: int) -> Array:
    """Return the rows in which some array is lowest or highest within its run of rows. So no spike is lost."""
    count = len(arrays[0])
    if count <= max_rows:
        return np.arange(count)
    length = -(-2 * len(arrays) * count // max_rows)
    is_kept = np.zeros(count + length, bool)
    starts = np.arange(0, count, length)
    for values in arrays:
        for sign in (1, -1):
            signed = np.nan_to_num(sign * values, nan=-np.inf)
            runs = np.pad(signed, (0, -count % length), constant_values=-np.inf).reshape(-1, length)
            is_kept[starts + runs.argmax(axis=1)] = True
    return np.flatnonzero(is_kept[:count])


def _describe_spectrum(view: SeriesView, max_points: int) -> dict[str, Any]:
    """Both axes are logarithmic, and are packed as logarithms."""
    panel = spectrum_panel(view)
    stride = len(panel.lines[0].x) // max(max_points, _MIN_ROWS) + 1

    def logarithms(values: Array) -> dict[str, Any]:
        with np.errstate(divide="ignore"):
            return pack(np.log10(values[::stride]), 1e-4)

    before, after = panel.lines
    return {
        "label": panel.x_label,
        "tones": panel.labels,
        "x": logarithms(before.x),
        "input": logarithms(before.y),
        "result": logarithms(after.y),
    }
