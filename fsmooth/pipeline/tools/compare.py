"""Rank the methods on one input, or sweep one method's strength."""

import shlex
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.catalogue import METHODS, method_named
from fsmooth.methods.tunable import HasEdges
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.inputs import open_input, open_reader, plan_for
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.reference import read_with_reference
from fsmooth.pipeline.rows import Rows, SeriesKey
from fsmooth.pipeline.stages.smooth import Progress, smooth_rows
from fsmooth.pipeline.write.chart import views_of
from fsmooth.report import document
from fsmooth.report.charts import MAX_SERIES, Chart, Line, Panel
from fsmooth.report.fit_summary import FitSummary
from fsmooth.report.metrics import Statistics
from fsmooth.report.page.render import Page
from fsmooth.report.signal_report import command
from fsmooth.report.views import Alternative, SeriesView
from fsmooth.units import format_exactly

Score = dict[str, Any]
"""One row of the comparison's table."""


class Comparison(NamedTuple):
    rows: list[Score]
    report: dict[str, Any]
    chart: Chart
    page: Page | None


class _Trial(NamedTuple):
    method: Method
    strength: dict[str, Any]
    """In a sweep, the option that is varied, with its value."""


def compare(job: Job, sweep: str | None, edges: str | None, progress: Progress) -> Comparison:
    """Score each trial on each series. The job's own method is not used."""
    if edges and not (sweep and issubclass(method_named(sweep), HasEdges)):
        raise ParameterError("--edges applies to a --sweep of fejer, mu, l1 or spline; drop it")
    with open_input(job.input) as source:
        reader = open_reader(source, job)
        (rows,) = read_with_reference(reader, job, None)
        groups = {code: rows[indices] for code, indices in rows.by_group().items()}
        trials = list(_trials(sweep, max(map(len, groups.values())), edges))
        scores: dict[SeriesKey, list[Score]] = defaultdict(list)
        views: dict[SeriesKey, dict[str, SeriesView]] = defaultdict(dict)
        for done, trial in enumerate(trials, 1):
            plan = plan_for(reader, job, trial.method)
            smoothed = smooth_rows(plan, rows, assess=True)
            own_views = views_of(smoothed, reader) if job.running.has_page or (job.running.plot and not sweep) else {}
            for key, result in smoothed.series.items():
                if result.summarise:
                    smooth = result.outputs.value
                    scores[key].append(_score(job, reader, key, groups[key.group], smooth, result.summarise(), trial))
                if result.summarise and own_views:
                    views[key][_label(scores[key][-1], trial.strength)] = own_views[key]
            progress(done / len(trials))

    measure = "estimated_rmse" if rows.reference is None else "rmse"
    chart: Chart = []
    for key, series_scores in scores.items():
        _rank(series_scores, measure, sort=not sweep)
        if job.running.plot and len(chart) < MAX_SERIES and sweep:
            chart.append(_sweep_panels(series_scores, *trials[0].strength))
        elif job.running.plot and len(chart) < MAX_SERIES:
            chart.append(_ranking_panels(series_scores, measure, views[key]))
    page = None
    if job.running.has_page:
        page = Page([_with_rivals(job, scores[key], views[key], trials[0].strength) for key in scores])
    table = document.json_safe([score for series_scores in scores.values() for score in series_scores])
    axis = {"column": reader.axis_name}
    warnings = [*reader.warnings(), *reader.reference_warnings]
    report = document.build(job.input, reader.detected, axis, [], warnings, reader.column_roles)
    return Comparison(table, report | {"ranked_by": measure, "results": table}, chart, page)


def _trials(sweep: str | None, length: int, edges: str | None) -> Iterator[_Trial]:
    """Yield every method, or one method from its strongest smoothing to its weakest."""
    if sweep is None:
        yield from (_Trial(method_named(name)(), {}) for name in METHODS)
        return
    method = method_named(sweep).among({"edges": edges})
    option, strengths = method.sweep(length)
    for strength in strengths:
        yield _Trial(replace(method, **{option: strength}), {option.rstrip("_"): strength})


def _score(
    job: Job, reader: Reader, key: SeriesKey, rows: Rows, smooth: Array, fit: FitSummary, trial: _Trial
) -> Score:
    reference = None if rows.reference is None else rows.reference[key.signal]
    statistics = Statistics.of(rows.signals[key.signal], smooth, reference)
    truth = statistics.reference_measures() or {}
    return {
        "signal": reader.names[key.signal],
        "group": reader.group_name(key.group),
        "rank": None,
        "method": trial.method.name,
        **trial.strength,
        "rmse": truth.get("rmse"),
        "gain_db": truth.get("gain_db"),
        "estimated_rmse": fit.error and fit.error.rmse,
        "residual_rmse": statistics.residual_measures()["rmse"],
        "degrees_of_freedom": fit.degrees_of_freedom,
        "command": command(
            fit.resolved, reader.selectors[key.signal], job.arguments(reader.keys_of_others(key.signal))
        ),
    }


def _rank(scores: list[Score], measure: str, sort: bool) -> None:
    measured = [score for score in scores if score[measure] is not None]
    for rank, score in enumerate(sorted(measured, key=itemgetter(measure)), 1):
        score["rank"] = rank
    if sort:
        scores.sort(key=lambda score: score["rank"] or np.inf)


def _label(score: Score, swept_options: Collection[str]) -> str:
    return ", ".join([score["method"], *(f"{name} {format_exactly(score[name])}" for name in swept_options)])


def _with_rivals(job: Job, scores: list[Score], views: dict[str, SeriesView], swept: Collection[str]) -> SeriesView:
    """Return the view of the best fit, with all the others as its alternatives."""
    source = "" if job.input == "-" else f" {shlex.quote(job.input)}"
    best, *others = sorted(scores, key=lambda score: score["rank"] or np.inf)
    alternatives = [
        Alternative(_label(score, swept), score["command"] + source, views[_label(score, swept)].result)
        for score in others
    ]
    view = views[_label(best, swept)]
    title = f"{view.title} (best: {_label(best, swept)})"
    return view._replace(title=title, command=best["command"] + source, alternatives=alternatives)


def _ranking_panels(scores: list[Score], measure: str, views: dict[str, SeriesView]) -> list[Panel]:
    best = {score["method"]: views[score["method"]].in_axis_order() for score in scores[:3]}
    first = best[scores[0]["method"]]
    lines = [Line("input", first.x, first.input, "data")]
    lines += [Line(name, view.x, view.result) for name, view in best.items()]
    bars = {score["method"]: score[measure] for score in scores if score[measure] is not None}
    label = "true rms error" if measure == "rmse" else "estimated rms error"
    return [
        Panel(f"{first.title}: the best three", first.axis.label, lines, dates=first.axis.is_dated),
        Panel("ranking", label, bars=bars),
    ]


def _sweep_panels(scores: list[Score], option: str) -> list[Panel]:
    def column(name: str) -> Array:
        return np.array([score[name] for score in scores], float)

    measures = {"true error": "rmse", "estimated error": "estimated_rmse", "removed": "residual_rmse"}
    lines = [
        Line(label, column(option), column(name)) for label, name in measures.items() if scores[0][name] is not None
    ]
    return [Panel(f"{scores[0]['signal']}: rms error of {scores[0]['method']}", option, lines, log_x=True, log_y=True)]
