"""Run the stages on some rows. Every driver calls this, for a whole input or for one block."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from fsmooth.engine.noise.model import Noise
from fsmooth.pipeline.executors import task_runner
from fsmooth.pipeline.rows import Rows, SeriesResult, SmoothedRows
from fsmooth.pipeline.stages.analyse import analyse
from fsmooth.pipeline.stages.evaluate import Evaluation
from fsmooth.pipeline.stages.finish import finish
from fsmooth.pipeline.stages.fit import fit_recording, fit_segment
from fsmooth.pipeline.stages.mask import mask
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.prepare import Segment, prepare
from fsmooth.pipeline.stages.storing import Deferred, deferred_piece
from fsmooth.pipeline.stages.summarise import summarise_recording, summarise_series
from fsmooth.report.fit_summary import FitSummary

if TYPE_CHECKING:
    from fsmooth.pipeline.stages.joint import JointResult

Progress = Callable[[float], None]
"""Is told the fraction of the work that is done."""


def smooth_rows(
    plan: Plan, rows: Rows, assess: bool, progress: Progress | None = None, processes: int = 1
) -> SmoothedRows:
    """Without `assess`, the report gets no noise and no error estimate. Short series may share `processes`."""
    rows = mask(plan, rows)
    series = prepare(plan, rows)
    segments = [segment for one_series in series for segment in one_series.segments]
    run = task_runner(rows.signals.size / len(series), processes)
    portable = plan._replace(method_for=None)  # That holds the reader, which cannot go to a worker.
    analyses = analyse(plan, segments, run)

    segments = [segment._replace(method=analysis.method) for segment, analysis in zip(segments, analyses)]
    noises = [analysis.noise for analysis in analyses]
    related = [analysis.related for analysis in analyses]
    joint: dict[int, JointResult] = {}
    if plan.method.is_joint:
        from fsmooth.pipeline.stages.joint import fit_jointly

        joint = fit_jointly(portable, segments, noises, run)
        related = [joint[index].partners if index in joint else own for index, own in enumerate(related)]

    # A lone fit is summarised later, while its rows are written. Many fits would take too much memory to keep.
    defer_summary = len(segments) == 1
    tasks = [
        partial(_fit_and_evaluate, portable, segment, noise, joint.get(index), assess, defer_summary)
        for index, (segment, noise) in enumerate(zip(segments, noises))
    ]
    results = []
    with closing(run(tasks)) as finished:
        for result in finished:
            results.append(result)
            if progress:
                progress(len(results) / len(tasks))
    if assess and plan.treats_whole_table and plan.method.may_suggest_joint and any(related):
        from fsmooth.pipeline.stages.joint_gain import with_joint_suggestion

        results = with_joint_suggestion(segments, results)
    return finish(plan, rows, series, [result._replace(fitted=None) for result in results], related)


def _fit_and_evaluate(
    plan: Plan, segment: Segment, noise: Noise | None, joint: "JointResult | None", assess: bool, defer_summary: bool
) -> SeriesResult:
    """A fit holds functions, and cannot leave a worker process. So it is evaluated where it is made."""
    fit, assessment = (fit_recording, summarise_recording) if plan.sound else (fit_segment, summarise_series)
    checked = (joint.checked_fit if joint else fit)(plan, segment, noise)
    evaluation = Evaluation(plan, segment, checked.fit, noise, joint)
    checked = checked._replace(fit=evaluation.fit)
    summarise: Callable[[], FitSummary]
    if assess:
        summarise = partial(assessment, segment.samples, checked, noise)
    else:
        summarise = partial(FitSummary.of, checked.fit, segment.samples)
    summarise = Deferred(summarise)
    if not defer_summary:
        summarise()
    pieces = [deferred_piece(segment, checked.fit, summarise)] if plan.keeps_model else []
    fitted = checked.fit.values if plan.treats_whole_table else None
    result = SeriesResult(evaluation.at_rows(), summarise, evaluation.on_grid(), checked.warnings, fitted=fitted)
    return result._replace(repaired_rows=evaluation.repaired_rows(), pieces=pieces)
