"""The other fits that the page offers beside the result: a gentler one, a stronger one, and the trend."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from fsmooth.arrays import Array
from fsmooth.errors import FsmoothError
from fsmooth.formats.target import is_same_file, is_stream
from fsmooth.methods.base import Method
from fsmooth.methods.catalogue import method_named
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.rows import Rows, SeriesKey, SmoothedRows
from fsmooth.pipeline.stages.plan import NoiseSample, Plan
from fsmooth.pipeline.stages.smooth import smooth_rows
from fsmooth.pipeline.write.commands import full_command
from fsmooth.report.views import Alternative

_FACTORS = {"Gentler": 0.5, "Stronger": 2.0}
_MAX_DRAWN_SERIES = 100  # Tuned: with more, the other fits would take minutes. Only their commands are given then.


class Alternatives:
    """`rows` are those that were read, before any masks."""

    def __init__(self, job: Job, plan: Plan, reader: Reader, rows: Rows, processes: int) -> None:
        self._job = job
        self._reader = reader
        self._rows = rows
        self._groups = rows.by_group()
        self._processes = processes
        # Only the values at the rows are drawn.
        request = plan.request
        drawn = OutputRequest(fill=request.fill, derivative=request.derivative, hold=request.hold)
        self._plan = plan._replace(request=drawn)

    def of(self, smoothed: SmoothedRows) -> dict[SeriesKey, list[Alternative]]:
        is_drawn = len(smoothed.series) <= _MAX_DRAWN_SERIES and not self._reader.sound_rate
        fitted = {key: result.summarise() for key, result in smoothed.series.items() if result.summarise}
        found = defaultdict(list)
        for label, factor in _FACTORS.items():
            methods = {key: (fit.adjustable or fit.resolved).scaled_by(factor) for key, fit in fitted.items()}
            for key, alternative in self._fits(label, methods, is_drawn):
                found[key].append(alternative)
        if not self._reader.sound_rate and not any(fit.adjustable for fit in fitted.values()):
            trend = method_named("auto").among({"trend": True, "axis_scale": self._job.method.axis_scale})
            for key, alternative in self._fits("Trend", dict.fromkeys(fitted, trend), is_drawn):
                found[key].append(alternative)
        return found

    def _fits(
        self, label: str, methods: dict[SeriesKey, Method | None], is_drawn: bool
    ) -> Iterator[tuple[SeriesKey, Alternative]]:
        """A fit that fails is left out. One that compares the table's series is run once, on all of them."""
        whole_tables: dict[Method, SmoothedRows] = {}
        for key, method in methods.items():
            if method is None:
                continue
            with suppress(FsmoothError):
                job = self._job_for(method)
                values = None
                if not method.treats_whole_table:
                    values = self._fit_alone(job, key) if is_drawn else None
                elif is_drawn and "trend" in method.given():  # Another strength of `auto` takes several more fits.
                    if method not in whole_tables:
                        whole_tables[method] = self._smooth(job, self._plan, self._rows)
                    values = whole_tables[method].wrapped(key.signal).value[self._groups[key.group]]
                command, effect = self._offer(job, label, None if method.treats_whole_table else key.signal)
                yield key, Alternative(label, command, values, effect)

    def _offer(self, job: Job, label: str, signal: int | None) -> tuple[str, str]:
        """Return a command that leaves the run's own output alone, and what it does. It refits one signal, or all."""
        reader = self._reader
        name = "every series" if signal is None else reader.names[signal]
        is_one_of_several = signal is not None and len(reader.names) > 1
        output = job.writing.output
        if not is_stream(output):
            output = _new_name(output, f"{name} {label}" if is_one_of_several else label)
            job = replace(job, writing=replace(job.writing, output=output))
        what = f"the derivative of {name}" if job.request.derivative else name
        if job.writing.residual:
            what = f"the residual of {what}"
        effect = f"It writes {what}, with this setting"
        if signal is not None and reader.group_columns:
            effect += " in every group"
        effect += ", to standard output." if is_stream(output) else f", to the new file {output}."
        if is_one_of_several:
            effect += f" The other signals are {'left out' if job.request.has_new_grid else 'copied unsmoothed'}."
        if signal is None:
            return full_command(job), effect
        return full_command(job, reader.selectors[signal], reader.keys_of_others(signal)), effect

    def _job_for(self, method: Method) -> Job:
        selection = self._job.selection
        if method.name != self._job.method.name or not method.takes_noise_sample:
            selection = replace(selection, noise_sample=None)
        return replace(self._job, method=method, selection=selection)

    def _fit_alone(self, job: Job, key: SeriesKey) -> Array:
        own = slice(key.signal, key.signal + 1)
        plan = self._plan._replace(wraps=self._plan.wraps[own], bounds=self._plan.bounds[own], qualities=())
        if plan.noise_sample and job.selection.noise_sample:
            plan = plan._replace(noise_sample=_OneSignal(plan.noise_sample, key.signal))
        rows = replace(self._rows[self._groups[key.group]].of_signal(key.signal), groups=None, quality=None)
        return self._smooth(job, plan, rows).wrapped(0).value

    def _smooth(self, job: Job, plan: Plan, rows: Rows) -> SmoothedRows:
        method = replace(job.method, derivative=plan.request.derivative)
        plan = plan._replace(method=method, noise_sample=plan.noise_sample if job.selection.noise_sample else None)
        return smooth_rows(plan, rows, assess=False, processes=self._processes)


def why_commands_differ(job: Job) -> tuple[bool, str]:
    """Return whether the run can be repeated at all, and what the user must know first."""
    if job.input == "-":
        return True, "The input came from a pipe, so give each command the same data on its standard input."
    if is_same_file(job.writing.output, job.input):
        return False, "The result has replaced the input, so no command can give these curves again."
    return True, ""


def _new_name(output: str, words: str) -> str:
    """Put the words before all its extensions, with a number if a file has that name."""
    folder, name = os.path.split(output)
    stem, dot, extensions = name.partition(".")
    stem += "-" + re.sub(r"\W+", "-", words.lower()).strip("-")
    stems = chain([stem], (f"{stem}-{number}" for number in count(2)))
    paths = (os.path.join(folder, each + dot + extensions) for each in stems)
    return next(path for path in paths if not os.path.exists(path))


class _OneSignal(NamedTuple):
    """The noise sample of one signal, for rows that hold only that signal."""

    of_all: NoiseSample
    signal: int

    def for_series(self, signal: int, x: Array, y: Array) -> Array:
        return self.of_all.for_series(self.signal, x, y)
