"""Turn the results of a run into what its plots show."""

import math

import numpy as np

from fsmooth.arrays import Array, finite_values, upper_median
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SeriesKey, SmoothedRows
from fsmooth.report.charts import MAX_SERIES, MIN_SPECTROGRAM_SAMPLES, Chart, signal_panels, sound_panels
from fsmooth.report.signal_report import series_title
from fsmooth.report.views import AxisView, SeriesView, main_series
from fsmooth.units import duration_unit

_MIN_DATE_STEP = 0.01  # In seconds.


def views_of(smoothed: SmoothedRows, reader: Reader) -> dict[SeriesKey, SeriesView]:
    groups = smoothed.rows.by_group()
    times = smoothed.rows.times(reader.rate)
    start = _start_of_fast_dates(times, reader)
    axes = {code: _axis_values(smoothed.rows[rows].times(reader.rate), reader, start) for code, rows in groups.items()}
    wrapped = [smoothed.wrapped(signal).value for signal in range(len(reader.names))]
    grids = {grid.code: grid for grid in smoothed.grids}
    scale = _axis_scale(reader)
    views = {}
    for key, result in smoothed.series.items():
        indices = groups[key.group]
        y = smoothed.rows.signals[key.signal][indices]
        outputs = smoothed.outputs[key.signal][indices]
        reference = smoothed.rows.reference
        grid = grids.get(key.group)
        views[key] = SeriesView(
            title=series_title(reader.names[key.signal], reader.group_name(key.group)),
            axis=_axis_view(reader, result.is_logarithmic, start),
            x=axes[key.group],
            input=y,
            result=wrapped[key.signal][indices],
            residual=y - outputs.value,
            reference=None if reference is None else reference[key.signal][indices],
            lower=outputs.lower,
            upper=outputs.upper,
            derivative=outputs.derivative,
            masked=_masked_values(smoothed.rows, key.signal, indices),
            repaired=_replaced_values(smoothed, key, indices),
            grid=grid and (_axis_values(grid.x, reader, start), grid.outputs[key.signal].value),
            family=result.related[0].signal if result.related else key.signal,
            tones=[
                (frequency / scale, name) for frequency, name in (result.summarise().tones if result.summarise else ())
            ],
            phase=outputs.phase,
        )
    return views


def chart_of(views: list[SeriesView], reader: Reader, method_name: str) -> Chart:
    chart: Chart = []
    for view in main_series(views, MAX_SERIES):
        title = f"{view.title}: {method_name}"
        if len(views) > MAX_SERIES and not chart:
            title += f" ({MAX_SERIES} of {len(views):,} series; --plot FILE.html shows all)"
        if reader.sound_rate and len(view.x) >= MIN_SPECTROGRAM_SAMPLES:
            chart.append(sound_panels(view._replace(title=title), reader.sound_rate))
        else:
            chart.append(signal_panels(view._replace(title=title)))
    return chart


def _is_dated(reader: Reader) -> bool:
    return bool(reader.date_format or (reader.unit and reader.unit.is_epoch))


def _start_of_fast_dates(x: Array, reader: Reader) -> int | None:
    """A plot's dates have whole milliseconds. Finer ones are shown in seconds after this Unix time."""
    times = np.unique(finite_values(x)) if _is_dated(reader) else np.zeros(0)
    if len(times) < 2 or upper_median(np.diff(times)) * _axis_scale(reader) >= _MIN_DATE_STEP:
        return None
    return math.floor((times[0] + float(reader.origin)) * _axis_scale(reader))


def _axis_view(reader: Reader, is_logarithmic: bool, start: int | None) -> AxisView:
    zone = " (UTC)" if reader.zone_name else ""
    if start is not None:
        return AxisView(f"seconds after {np.datetime64(start, 's')}{zone}", unit="s")
    if _is_dated(reader):
        return AxisView(f"{reader.axis_name}{zone}", True, is_logarithmic)
    if not reader.axis_name:
        is_timed = bool(reader.rate or reader.unit)
        return AxisView("seconds" if is_timed else "sample", unit="s" if is_timed else None)
    label = reader.axis_name
    # A duration of a few of the axis's units is written in that unit, if it has a symbol.
    unit, seconds = duration_unit(reader.unit.seconds * 3) if reader.unit else (None, 0)
    if not (reader.unit and seconds == reader.unit.seconds):
        return AxisView(label, False, is_logarithmic)
    return AxisView(label if "(" in label or "[" in label else f"{label} ({unit})", False, is_logarithmic, unit)


def _axis_values(x: Array, reader: Reader, start: int | None) -> Array:
    scale = _axis_scale(reader)
    if start is None:
        return (x + float(reader.origin)) * scale
    return (x + (reader.origin - round(start / scale))) * scale


def _axis_scale(reader: Reader) -> float:
    """Unix times, and row numbers of a known rate, are shown in seconds."""
    return reader.unit.seconds if reader.unit and (reader.unit.is_epoch or not reader.axis_name) else 1.0


def _masked_values(rows: Rows, signal: int, indices: slice | Array) -> Array | None:
    if rows.unmasked is None:
        return None
    return _only_where(np.isnan(rows.signals[signal][indices]), rows.unmasked[signal][indices])


def _replaced_values(smoothed: SmoothedRows, key: SeriesKey, indices: slice | Array) -> Array | None:
    y = smoothed.rows.signals[key.signal][indices]
    is_replaced = np.zeros(len(y), bool)
    is_replaced[smoothed.series[key].repaired_rows] = True
    if smoothed.rows.unreliable is not None:
        is_replaced |= smoothed.rows.unreliable[key.signal][indices]
    return _only_where(is_replaced, y)


def _only_where(mask: Array, values: Array) -> Array | None:
    """Return the values under the mask and NaN elsewhere, or None if there are none."""
    chosen = np.where(mask, values, np.nan)
    return chosen if np.isfinite(chosen).any() else None
