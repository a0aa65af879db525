"""Command lines that repeat a job with other options: the report's suggestions, and the page's alternatives."""

import shlex
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from fsmooth.errors import ParameterError
from fsmooth.formats.target import is_same_file, is_stream
from fsmooth.methods.catalogue import method_named
from fsmooth.options.declare import flag
from fsmooth.pipeline.job import Job
from fsmooth.report.signal_report import command
from fsmooth.report.suggestions import Suggestion, find_suggestions


def own_selection(job: Job) -> list[str]:
    """Return the user's own choice of columns. It repeats a result that depends on other columns."""
    selection = job.selection
    words = [word for text in selection.column for word in ("-c", text)]
    if selection.axis is not None:
        words += ["-x", selection.axis]
    if selection.reference_column is not None and selection.reference is None:
        words += ["--reference-column", selection.reference_column]  # That column is not among the signals.
    return words


def full_command(job: Job, selector: Sequence[str] | None = None, other_signals: Collection[str] = ()) -> str:
    """Return the job's command line, with its input and its output. A `selector` replaces its choice of columns."""
    words = job.arguments(other_signals)
    if job.input != "-":
        words.append(job.input if not job.input.startswith("-") else f"./{job.input}")
    output = job.writing.output
    if not is_stream(output) and not is_same_file(output, job.input):
        words += ["-o", output]
    return command(job.method, own_selection(job) if selector is None else selector, words)


def with_method(job: Job, name: str, **options: Any) -> Job:
    """Return the job with another method, or with more options. Raise `ParameterError` if they do not go together."""
    method = job.method if name == job.method.name else method_named(name)()
    selection = job.selection.declared()
    changed = replace(
        job,
        method=replace(method, **{name: value for name, value in options.items() if name not in selection}),
        selection=replace(job.selection, **{name: value for name, value in options.items() if name in selection}),
    )
    if changed.selection.noise_sample and not (name == job.method.name and changed.method.takes_noise_sample):
        raise ParameterError("--noise-sample does not apply")
    return changed


def suggestions_for(job: Job, report: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the report's entries. A suggestion is left out if it conflicts with an option that the user gave."""
    for suggestion in find_suggestions(report, job.method.is_filter and job.method.is_automatic):
        if _overrules_user(job, suggestion):
            continue
        try:
            changed = with_method(job, suggestion.method, **suggestion.options)
        except ParameterError:
            continue
        line = full_command(changed)
        action = f"run: {line}"
        if suggestion.method == job.method.name:
            flags = [flag(name) for name in suggestion.options]
            spelt = [*changed.method.spelt(), *changed.selection.spelt()]
            action = "add " + " ".join(shlex.join(option) for option in spelt if option[0] in flags)
        text = f"{suggestion.purpose}, {action}"
        yield {"kind": suggestion.kind, "series": suggestion.series, "text": text, "command": line}


def _overrules_user(job: Job, suggestion: Suggestion) -> bool:
    if "uncertainty" in suggestion.options:
        return bool(job.selection.uncertainty or job.selection.weights)
    if suggestion.method != job.method.name:
        return False
    return bool(job.method.given().keys() & suggestion.options.keys())
