"""Collect the figures of a run, block by block, and turn them into its report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SeriesKey, SmoothedRows
from fsmooth.pipeline.write.commands import own_selection, suggestions_for
from fsmooth.pipeline.write.writer import Step
from fsmooth.report import document
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics
from fsmooth.report.signal_report import SignalReport


class ReportBuilder:
    def __init__(self, job: Job, reader: Reader) -> None:
        self._job = job
        self._reader = reader
        self._signals: dict[SeriesKey, SignalReport] = {}
        self._warnings: list[str] = []
        self._related_sets: dict[SeriesKey, int] = {}
        """The number of each set of related series, by its first member."""

    def measure(self, smoothed: SmoothedRows) -> Step:
        """Work out the figures for these rows, on any thread. The step that is returned records them."""
        statistics = self._statistics(smoothed) if self._job.assess and len(smoothed.rows) else {}
        set_aside = _count_set_aside(smoothed.rows)
        warnings = smoothed.warnings
        summaries = {key: result.summarise() for key, result in smoothed.series.items() if result.summarise}
        # Only small fields are kept, so that the step does not hold on to the rows.
        findings = {key: (result.warnings, result.related, result.enforced) for key, result in smoothed.series.items()}

        sizes = {key: sum(piece().piece.size for piece in result.pieces) for key, result in smoothed.series.items()}

        def record() -> None:
            for key, sums in statistics.items():
                self._signal(key).statistics += sums
            for key, (masked, unreliable) in set_aside.items():
                self._record_set_aside(key, masked, unreliable)
            self.add_warnings(warnings)
            for key, (messages, related, enforced) in findings.items():
                signal = self._signal(key)
                signal.enforced.update(enforced)
                signal.model_size = sizes[key]
                if related and signal.related is None:
                    signal.related = self._related_sets.setdefault(related[0], len(self._related_sets) + 1)
                is_ordered = any(constraint.other is not None for constraint in enforced)
                if is_ordered or any(other.signal != key.signal for other in related):
                    signal.shared_selector = own_selection(self._job)
                if key in summaries:
                    signal.fits.append(summaries[key])
                    messages = [*messages, *summaries[key].warnings]
                self.add_warnings([f"{signal.title}: {message}" for message in messages])

        return record

    def _record_set_aside(self, key: SeriesKey, masked: int, unreliable: int) -> None:
        signal = self._signal(key)
        signal.masked += masked
        signal.unreliable += unreliable
        if unreliable and (quality := self._reader.qualities[key.signal]):
            signal.quality_column = quality.name
            signal.shared_selector = own_selection(self._job)  # All the signals that it describes were asked.

    def add_warnings(self, warnings: Sequence[str]) -> None:
        self._warnings += warnings

    def build(self, last_warnings: Sequence[str], keeps_other_lines: bool, in_blocks: bool) -> dict[str, Any]:
        job = self._job
        reader = self._reader
        signals = [self._signals[key] for key in sorted(self._signals)]
        empty = [
            f"{signal.title}: there are no values, so it was left as it is" for signal in signals if not signal.fits
        ]
        of_reading = [*reader.warnings(keeps_other_lines), *reader.reference_warnings]
        warnings = [*of_reading, *self._warnings, *empty, *last_warnings]
        axis = self._describe_axis([fit for signal in signals for fit in signal.fits])
        entries = [
            signal.to_dict(job.method, job.arguments(), in_blocks, reader.names) for signal in signals if job.assess
        ]
        report = document.build(job.input, reader.detected, axis, entries, warnings, reader.column_roles)
        return report | {"suggestions": list(suggestions_for(job, report)) if entries else []}

    def _signal(self, key: SeriesKey) -> SignalReport:
        if key not in self._signals:
            reader = self._reader
            name = reader.names[key.signal]
            self._signals[key] = SignalReport(name, reader.group_name(key.group), reader.selectors[key.signal])
            if any(reader.keys):
                self._signals[key].own_options = self._job.arguments(reader.keys_of_others(key.signal))
        return self._signals[key]

    def _statistics(self, smoothed: SmoothedRows) -> dict[SeriesKey, Statistics]:
        statistics = {}
        for code, indices in smoothed.rows.by_group().items():
            rows = smoothed.rows[indices]
            order = _axis_order(rows.x)
            for signal, wrap in enumerate(smoothed.wraps):
                y = rows.signals[signal][order]
                smooth = smoothed.outputs[signal].value[indices][order]
                reference = None if rows.reference is None else rows.reference[signal][order]
                if reference is not None and wrap:
                    reference = wrap.nearest(reference, y)
                statistics[SeriesKey(signal, code)] = Statistics.of(y, smooth, reference, self._job.method.only_repairs)
        return statistics

    def _describe_axis(self, fits: list[FitSummary]) -> dict[str, Any]:
        axis = {
            "column": self._reader.axis_name,
            "step": max(fits, key=lambda fit: fit.sample_count).step if fits else None,
            "uniform": all(fit.is_uniform for fit in fits),
            "dates": self._reader.date_format,
            **self._reader.describe_unit(),
        }
        if any(fit.is_logarithmic for fit in fits):
            axis["scale"] = "log"
        if self._job.request.step is not None and not self._reader.sound_rate:
            from fsmooth.pipeline.write.grid_columns import dropped_columns

            axis["dropped_columns"] = dropped_columns(self._job, self._reader)
        return axis


def _count_set_aside(rows: Rows) -> dict[SeriesKey, tuple[int, int]]:
    """Return, for each series, how many of its cells were masked, and how many were unreliable."""
    if not len(rows) or (rows.unmasked is None and rows.unreliable is None):
        return {}
    nothing = np.zeros(rows.signals.shape, bool)
    masked = nothing if rows.unmasked is None else np.isfinite(rows.unmasked) & np.isnan(rows.signals)
    unreliable = nothing if rows.unreliable is None else rows.unreliable
    return {
        SeriesKey(signal, code): (int(masked[signal, indices].sum()), int(unreliable[signal, indices].sum()))
        for code, indices in rows.by_group().items()
        for signal in range(len(rows.signals))
    }


def _axis_order(x: Array | None) -> slice | Array:
    if x is None or (x[1:] >= x[:-1]).all():
        return slice(None)
    return np.argsort(x, kind="stable")
