"""Rank the methods on one input, or sweep one method's strength."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.methods.base import HasEdges, Method
from fsmooth.methods.catalogue import METHODS
from fsmooth.pipeline.frame import Frame, Key, Smoothing
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.reading.feed import Feed
from fsmooth.pipeline.reading.inputs import frames_with_reference, open_feed
from fsmooth.pipeline.run import reading
from fsmooth.pipeline.series import Outcome
from fsmooth.report import document
from fsmooth.report.charts import MOST_SERIES, Chart, Line, Panel
from fsmooth.report.metrics import Tally

Row = dict[str, Any]


class Comparison(NamedTuple):
    rows: list[Row]
    report: dict[str, Any]
    chart: Chart


def compare(job: Job, sweep: str | None, edges: str | None, progress: Callable[[float], None]) -> Comparison:
    """One row for each series and trial; the job's own method is not used."""
    if edges and not (sweep and issubclass(METHODS[sweep], HasEdges)):
        raise ParameterError("--edges applies to a --sweep of fejer, mu, l1 or spline; drop it")
    series: dict[Key, list[Row]] = {}
    curves: dict[Key, dict[str, Array]] = {}
    with reading(job.input) as source:
        feed = open_feed(source, job)
        (frame,) = frames_with_reference(feed, job, None)
        parts = {code: frame[rows] for code, rows in frame.by_group()}
        length = max(map(len, parts.values()))
        trials = list(_sweep(sweep, length, edges)) if sweep else [({}, method()) for method in METHODS.values()]
        for done, (strength, method) in enumerate(trials, 1):
            smoothed = Smoothing(method, job.request, feed.rate, feed.audio, None, feed.wraps)(frame, assess=True)
            for key, outcome in smoothed.outcomes.items():
                if outcome.note:
                    series.setdefault(key, []).append(_row(job, feed, parts[key[1]], key, outcome, strength))
                if job.chart and not sweep:
                    curves.setdefault(key, {})[method.name] = outcome.layers[0]
            progress(done / len(trials))
    measure = "estimated_rmse" if frame.reference is None else "rmse"
    for rows in series.values():
        for rank, row in enumerate(sorted((r for r in rows if r[measure] is not None), key=itemgetter(measure)), 1):
            row["rank"] = rank
        if not sweep:
            rows.sort(key=lambda row: row["rank"] or np.inf)
    chart = [
        _sweep_panels(rows, trials[0][0])
        if sweep
        else _ranking_panels(rows, measure, parts[key[1]], key[0], curves[key])
        for key, rows in list(series.items())[: MOST_SERIES * job.chart]
    ]
    table = document.strict([row for rows in series.values() for row in rows])
    report = document.build(job.input, feed.found, {"column": feed.axis_name}, [], feed.cautions(), feed.columns)
    return Comparison(table, report | {"ranked_by": measure, "results": table}, chart)


def _sweep(name: str, length: int, edges: str | None) -> Iterator[tuple[dict[str, Any], Method]]:
    """Trials from the strongest smoothing to the weakest."""
    given: dict[str, Any] = {"edges": edges} if edges else {}
    base = METHODS[name](**given)
    option, strengths = base.sweep(length)
    for strength in strengths:
        yield {option.rstrip("_"): strength}, replace(base, **{option: strength})


def _row(job: Job, feed: Feed, part: Frame, key: Key, outcome: Outcome, strength: Row) -> Row:
    assert outcome.note
    signal, method = key[0], outcome.note.settled
    tally = Tally.of(
        part.signals[signal], outcome.layers[0], None if part.reference is None else part.reference[signal]
    )
    truth = tally.reference_measures() or {}
    return {
        "signal": feed.names[signal],
        "group": feed.group_name(key[1]),
        "rank": None,
        "method": method.name,
        **strength,
        "rmse": truth.get("rmse"),
        "gain_db": truth.get("gain_db"),
        "estimated_rmse": outcome.note.score,
        "residual_rmse": tally.residual_measures()["rmse"],
        "degrees_of_freedom": outcome.note.freedom,
        "command": document.command(method, feed.selectors[signal], job.arguments()),
    }


def _ranking_panels(rows: list[Row], measure: str, frame: Frame, signal: int, curves: dict[str, Array]) -> list[Panel]:
    x = np.arange(len(frame), dtype=float) if frame.x is None else frame.x - np.nanmin(frame.x)
    order = np.argsort(x)[: np.isfinite(x).sum()]
    lines = [Line("input", x[order], frame.signals[signal][order], "data")]
    lines += [Line(row["method"], x[order], curves[row["method"]][order]) for row in rows[:3]]
    bars = {row["method"]: row[measure] for row in rows if row[measure] is not None}
    label = "true rms error" if measure == "rmse" else "estimated rms error"
    return [
        Panel(f"{rows[0]['signal']}: the best three", "from the first sample", lines),
        Panel("ranking", label, bars=bars),
    ]


def _sweep_panels(rows: list[Row], strength: dict[str, Any]) -> list[Panel]:
    (option,) = strength
    x = np.array([row[option] for row in rows], float)
    measures = {"true error": "rmse", "estimated error": "estimated_rmse", "removed": "residual_rmse"}
    lines = [
        Line(label, x, np.array([row[key] for row in rows], float))
        for label, key in measures.items()
        if rows[0][key] is not None
    ]
    return [Panel(f"{rows[0]['signal']}: rms error of {rows[0]['method']}", option, lines, log_x=True, log_y=True)]
