"""Turn the results of a run into what its plots show."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SeriesKey, SmoothedRows
from fsmooth.report.charts import MAX_SERIES, MIN_SPECTROGRAM_SAMPLES, Chart, signal_panels, sound_panels
from fsmooth.report.signal_report import series_title
from fsmooth.report.views import AxisView, SeriesView, main_series


def views_of(smoothed: SmoothedRows, reader: Reader) -> dict[SeriesKey, SeriesView]:
    groups = smoothed.rows.by_group()
    axes = {code: _axis_values(smoothed.rows[indices].times(reader.rate), reader) for code, indices in groups.items()}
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
            axis=_axis_view(reader, result.is_logarithmic),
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
            grid=grid and (_axis_values(grid.x, reader), grid.outputs[key.signal].value),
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


def _axis_view(reader: Reader, is_logarithmic: bool) -> AxisView:
    label = reader.axis_name or ("seconds" if reader.rate or reader.unit else "sample")
    if reader.zone_name:
        label += " (UTC)"
    return AxisView(label, bool(reader.date_format or (reader.unit and reader.unit.is_epoch)), is_logarithmic)


def _axis_values(x: Array, reader: Reader) -> Array:
    return (x + float(reader.origin)) * _axis_scale(reader)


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
