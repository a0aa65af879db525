"""Smooth all rows of an input at once."""

from fsmooth.pipeline.drivers.regrid import on_new_grid
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.reader import Reader
from fsmooth.pipeline.read.reference import read_with_reference
from fsmooth.pipeline.stages.plan import Plan
from fsmooth.pipeline.stages.smooth import Progress, smooth_rows
from fsmooth.pipeline.write.commands import full_command
from fsmooth.pipeline.write.delivery import Delivery, Finished

_SMOOTHING_SHARE = 0.9  # Of the progress bar.
_MIN_THREADED_ROWS = 2**14


def smooth_whole(
    job: Job, plan: Plan, reader: Reader, delivery: Delivery, progress: Progress, processes: int
) -> Finished:
    rows = next(read_with_reference(reader, job, None))
    smoothed = smooth_rows(plan, rows, job.assess, lambda fraction: progress(_SMOOTHING_SHARE * fraction), processes)
    delivery.write(on_new_grid(plan, [smoothed]), threaded=len(rows) > _MIN_THREADED_ROWS)
    finished = delivery.close(in_blocks=False)
    if plan.keeps_model:
        from fsmooth.pipeline.models.building import model_of

        finished = finished._replace(model=model_of(plan, reader, smoothed.series))
    if job.running.periodogram:
        tables = {key: result.summarise().periodogram for key, result in smoothed.series.items() if result.summarise}
        named = [
            (reader.names[key.signal], reader.group_name(key.group), table) for key, table in tables.items() if table
        ]
        finished = finished._replace(periodograms=named)
    if not job.running.plot:
        return finished
    from fsmooth.pipeline.write.chart import chart_of, views_of

    views = views_of(smoothed, reader)
    if not job.running.has_page:
        return finished._replace(chart=chart_of(list(views.values()), reader, job.method.name))
    from fsmooth.pipeline.write.alternatives import Alternatives, why_commands_differ
    from fsmooth.report.page.render import Page

    alternatives = Alternatives(job, plan, reader, rows, processes).of(smoothed)
    command = full_command(job)
    shown = [view._replace(alternatives=alternatives[key], command=command) for key, view in views.items()]
    return finished._replace(page=Page(shown, reader.sound_rate, *why_commands_differ(job)))
