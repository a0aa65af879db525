"""Rank the methods on one input, or sweep one method's strength."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array, whole_steps
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.catalogue import METHODS
from fsmooth.pipeline.frame import Frame, Smoothing
from fsmooth.pipeline.inputs import frames_with_reference, open_feed
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.run import reading
from fsmooth.report import document
from fsmooth.report.charts import Chart, Line, Panel
from fsmooth.report.metrics import Tally

_STEPS = 28


class Comparison(NamedTuple):
    rows: list[dict[str, Any]]
    report: dict[str, Any]
    chart: Chart


def compare(job: Job, sweep: str | None, edges: str | None, progress: Callable[[float], None]) -> Comparison:
    """One row for each series and trial; the job's own method is not used."""
    if edges and not (sweep and hasattr(METHODS[sweep], "edges")):
        raise ParameterError("--edges applies to a --sweep of fejer, mu, l1 or spline; drop it")
    with reading(job.input) as source:
        feed = open_feed(source, job)
        (frame,) = frames_with_reference(feed, job, None)
        length = max(len(frame[rows]) for _, rows in frame.by_group())
        trials = list(_sweep(sweep, length, edges)) if sweep else [(None, method()) for method in METHODS.values()]
        series: dict[tuple[int, int], list[dict[str, Any]]] = {}
        for done, (strength, method) in enumerate(trials, 1):
            for key, row, values in _try(Smoothing(method, job.request, feed.rate, feed.audio), frame):
                options = shlex.join(
                    ["fsmooth", method.name, *feed.selectors[key[0]], *row.pop("options"), *job.arguments()]
                )
                head = {
                    "signal": feed.names[key[0]],
                    "group": feed.group_name(key[1]),
                    "rank": None,
                    "method": method.name,
                }
                shown = values if len(series) < 4 and job.chart and not sweep else None
                series.setdefault(key, []).append(head | (strength or {}) | row | {"command": options, "values": shown})
            progress(done / len(trials))
    measure = "estimated_rmse" if frame.reference is None else "rmse"
    chart: Chart = []
    for (signal, code), rows in series.items():
        ranked = sorted(rows, key=lambda row: np.inf if row[measure] is None else row[measure])
        for rank, row in enumerate(ranked, 1):
            row["rank"] = None if row[measure] is None else rank
        rows[:] = rows if sweep else ranked
        if job.chart and len(chart) < 4:
            part = frame[dict(frame.by_group())[code]]
            chart.append(
                _sweep_panels(rows, trials[0][0] or {}) if sweep else _ranking_panels(rows, measure, part, signal)
            )
    table = document.strict(
        [{k: v for k, v in row.items() if k != "values"} for rows in series.values() for row in rows]
    )
    report = document.build(job.input, feed.found, {"column": feed.axis_name}, [], feed.warnings)
    return Comparison(table, report | {"ranked_by": measure, "results": table}, chart)


def _sweep(name: str, length: int, edges: str | None) -> Iterator[tuple[dict[str, Any], Method]]:
    """Trials from the strongest smoothing to the weakest."""
    counts = whole_steps(1, max(length // 2, 2), _STEPS).tolist()
    option, strengths = {
        "spline": ("lambda_", [float(f"{value:.3g}") for value in np.geomspace((length / 4) ** 4 + 1, 0.01, _STEPS)]),
        "harmonics": ("terms", range(1, 13)),
        "local": ("strength", [3, 2, 1.5, 1.25, 1, 0.8, 0.6, 0.4, 0.2]),
        "l1": ("terms", [count for count in counts if count <= max(length // 4, 1)]),
    }.get(name, ("terms", counts))
    base = METHODS[name](**({"edges": edges} if edges else {}))
    for strength in strengths:
        yield {option.rstrip("_"): strength}, replace(base, **{option: strength})


def _try(smoothing: Smoothing, frame: Frame) -> Iterator[tuple[tuple[int, int], dict[str, Any], Array]]:
    groups = dict(frame.by_group())
    for (signal, code), outcome in smoothing(frame, assess=True).outcomes.items():
        if outcome.note is None:
            continue
        part = frame[groups[code]]
        tally = Tally.of(
            part.signals[signal], outcome.layers[0], None if part.reference is None else part.reference[signal]
        )
        truth = tally.reference_measures() or {}
        row = {
            "rmse": truth.get("rmse"),
            "gain_db": truth.get("gain_db"),
            "estimated_rmse": outcome.score,
            "residual_rmse": tally.residual_measures()["rmse"],
            "degrees_of_freedom": outcome.note.freedom,
            "options": document.arguments(outcome.note.settled),
        }
        yield (signal, code), row, outcome.layers[0]


def _ranking_panels(rows: list[dict[str, Any]], measure: str, frame: Frame, signal: int) -> list[Panel]:
    x = np.arange(len(frame), dtype=float) if frame.x is None else frame.x - np.nanmin(frame.x)
    order = np.argsort(x)[: np.isfinite(x).sum()]
    lines = [Line("input", x[order], frame.signals[signal][order], "data")]
    lines += [Line(row["method"], x[order], row["values"][order]) for row in rows[:3] if row["values"] is not None]
    bars = {row["method"]: row[measure] for row in rows if row[measure] is not None}
    label = "true rms error" if measure == "rmse" else "estimated rms error"
    return [
        Panel(f"{rows[0]['signal']}: the best three", "from the first sample", lines),
        Panel("ranking", label, bars=bars),
    ]


def _sweep_panels(rows: list[dict[str, Any]], strength: dict[str, Any]) -> list[Panel]:
    (option,) = strength
    x = np.array([row[option] for row in rows], float)
    measures = {"true error": "rmse", "estimated error": "estimated_rmse", "removed": "residual_rmse"}
    lines = [
        Line(label, x, np.array([row[key] for row in rows], float))
        for label, key in measures.items()
        if rows[0][key] is not None
    ]
    return [Panel(f"{rows[0]['signal']}: rms error of {rows[0]['method']}", option, lines, log_x=True, log_y=True)]
