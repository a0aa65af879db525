"""Fit a series in overlapping segments, and cross-fade the fits where they overlap."""

from itertools import pairwise

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.errors import ParameterError
from fsmooth.methods.base import Method
from fsmooth.methods.fit import ErrorModel, Fit

_MIN_SEGMENT = 4
_SEGMENT_TO_OVERLAP = 10


def fit_segments(method: Method, samples: Samples, noise: Noise | None, count: int) -> Fit:
    """Apply a linear `method` to each of `count` segments."""
    if len(samples) < _MIN_SEGMENT * count:
        limit = max(len(samples) // _MIN_SEGMENT, 1)
        raise ParameterError(f"{len(samples)} samples are too few for --segments {count}; give at most {limit}")
    fade = _CrossFade(samples.positions, count)
    fits = []
    for span in fade.spans:
        segment = samples.segment(span)
        fits.append(method.fit(segment, noise and noise.of_span(span).pooled(segment.y)))

    def curve(positions: Array, k: int) -> Array:
        total = np.zeros(len(positions))
        for index, fit in enumerate(fits):
            weights = fade.weights(index, positions)
            inside = weights > 0
            if inside.any():
                total[inside] += weights[inside] * fit.curve(positions[inside] - fade.starts[index], k)
        return total

    def linear_response(perturbation: Array) -> Array:
        responses = [fit.error.linear_response for fit in fits]
        return fade.join([respond(perturbation[span]) for respond, span in zip(responses, fade.spans) if respond])

    terms = [fit.parameters["terms"] for fit in fits]
    fitted_samples = sum(len(fit.values) for fit in fits)
    return Fit(
        values=fade.join([fit.values for fit in fits]),
        curve=curve,
        resolved=method,
        parameters=fits[int(np.argmax(terms))].parameters | {"segments": count},
        degrees_of_freedom=sum(fit.degrees_of_freedom or 0 for fit in fits) * len(samples) / fitted_samples,
        details={"segment_terms": terms},
        warnings=sorted({warning for fit in fits for warning in fit.warnings}),
        error=ErrorModel(linear_response=linear_response),
    )


class _CrossFade:
    """Segments of equal length that reach a little into their neighbours. Their weights sum to 1 everywhere."""

    def __init__(self, positions: Array, count: int) -> None:
        self._positions = positions
        size = len(positions)
        boundaries = np.linspace(0, size - 1, count + 1).round().astype(int)
        overlap = max(size // count // _SEGMENT_TO_OVERLAP, 1)
        self.spans = [
            slice(max(start - overlap, 0), min(stop + overlap + 1, size)) for start, stop in pairwise(boundaries)
        ]
        self.starts = [positions[span.start] for span in self.spans]
        self._ends = [positions[span.stop - 1] for span in self.spans]

    def weights(self, index: int, positions: Array) -> Array:
        weights = np.ones(len(positions))
        if index > 0:
            weights *= _smootherstep(positions, self.starts[index], self._ends[index - 1])
        if index < len(self.spans) - 1:
            weights *= 1 - _smootherstep(positions, self.starts[index + 1], self._ends[index])
        return weights

    def join(self, segments: list[Array]) -> Array:
        total = np.zeros(len(self._positions))
        for index, (span, values) in enumerate(zip(self.spans, segments)):
            total[span] += self.weights(index, self._positions[span]) * values
        return total


def _smootherstep(positions: Array, start: float, stop: float) -> Array:
    """Rise from 0 to 1 as 10u³ - 15u⁴ + 6u⁵, whose first two derivatives are continuous."""
    u = np.clip((positions - start) / (stop - start), 0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)
