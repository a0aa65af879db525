"""Choose what the plot of a run shows."""

from fsmooth.arrays import Array
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import SeriesKey, SmoothedRows
from fsmooth.report.charts import MAX_SERIES, Chart, Panel, Traces, signal_panels, sound_panels
from fsmooth.report.metrics import Statistics
from fsmooth.report.signal_report import series_title

_MIN_SPECTROGRAM_SAMPLES = 256


def chart_of(smoothed: SmoothedRows, reader: Reader, job: Job) -> tuple[Chart, list[str]]:
    """Return the chart, and a warning if it cannot show all series."""
    groups = smoothed.rows.by_group()

    def removed_share(key: SeriesKey) -> float:
        rows = groups[key.group]
        y = smoothed.rows.signals[key.signal][rows]
        return Statistics.of(y, smoothed.outputs[key.signal].value[rows], None).removed_share

    keys = list(smoothed.series)
    selection = None
    if len(keys) > MAX_SERIES:
        selection = f"the {MAX_SERIES} of {len(keys)} series that changed most"
        keys = sorted(keys, key=lambda key: -removed_share(key))[:MAX_SERIES]
    chart: Chart = []
    for key in keys:
        title = f"{series_title(reader.names[key.signal], reader.group_name(key.group))}: {job.method.name}"
        if selection and not chart:
            title += f" ({selection})"
        chart.append(_panels(smoothed, key, groups[key.group], reader, title))
    return chart, [f"the plot shows {selection}; choose others with -c"] if selection else []


def _panels(smoothed: SmoothedRows, key: SeriesKey, indices: slice | Array, reader: Reader, title: str) -> list[Panel]:
    rows = smoothed.rows[indices]
    y = rows.signals[key.signal]
    result = smoothed.wrapped(key.signal).value[indices]
    if reader.is_audio and reader.rate and len(rows) >= _MIN_SPECTROGRAM_SAMPLES:
        return sound_panels(title, reader.rate, y, result)
    outputs = smoothed.outputs[key.signal][indices]
    traces = Traces(y, result, y - outputs.value, None if rows.reference is None else rows.reference[key.signal])
    if outputs.derivative is None:
        traces = traces._replace(lower=outputs.lower, upper=outputs.upper)
    x = rows.times(reader.rate) + float(reader.origin)
    label = reader.axis_name or ("seconds" if reader.rate else "sample")
    is_dated = bool(reader.date_format)
    if reader.unit and (reader.unit.is_epoch or not reader.axis_name):
        x = x * reader.unit.seconds
        label = reader.axis_name or "seconds"
        is_dated = reader.unit.is_epoch
    return signal_panels(title, label, is_dated, x, traces, smoothed.series[key].is_logarithmic)
