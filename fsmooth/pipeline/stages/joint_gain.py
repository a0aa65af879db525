"""Predict what `--joint` would gain, from the separate fits that plain `auto` has made."""

from functools import partial

import numpy as np

from fsmooth.engine.joint.components import expected_gain_db
from fsmooth.pipeline.rows import SeriesResult
from fsmooth.pipeline.stages.panels import panels_of
from fsmooth.pipeline.stages.prepare import Segment
from fsmooth.report.fit_summary import FitSummary

_CLEAR_GAIN_DB = 3.0  # Tuned on tests/benchmarks/joint.py: the prediction is often 2 dB too high.
_MAX_SAMPLED_TIMES = 2**14
_MIN_RELATIVE_NOISE = 1e-9


def with_joint_suggestion(segments: list[Segment], results: list[SeriesResult]) -> list[SeriesResult]:
    """Add the detail `joint_would_gain` to the summaries of each panel that would clearly gain."""
    summaries = {}
    standardised = {}
    for index, result in enumerate(results):
        assert result.summarise and result.fitted is not None
        summary = result.summarise()
        sigma = summary.noise["sigma"] if summary.noise else 0.0
        if sigma > _MIN_RELATIVE_NOISE * np.ptp(result.fitted):
            summaries[index] = summary
            standardised[index] = (result.fitted - result.fitted.mean()) / sigma

    noisy = list(summaries)
    marked = list(results)
    for members, panel, _ in panels_of([segments[index] for index in noisy]):
        indices = [noisy[member] for member in members]
        stride = panel.length // _MAX_SAMPLED_TIMES + 1
        fits = np.sqrt(stride) * panel.matrix([standardised[index] for index in indices], fill=0.0)[:, ::stride]
        dof = np.array([summaries[index].degrees_of_freedom for index in indices])
        if expected_gain_db(fits, dof) > _CLEAR_GAIN_DB:
            for index in indices:
                marked[index] = results[index]._replace(summarise=partial(_marked, summaries[index]))
    return marked


def _marked(summary: FitSummary) -> FitSummary:
    return summary._replace(details=summary.details | {"joint_would_gain": True})
