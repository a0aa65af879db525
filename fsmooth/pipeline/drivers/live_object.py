"""Filter samples that a Python program hands over as they come."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.methods.base import Method
from fsmooth.options.reading import Selection
from fsmooth.options.writing import OutputRequest
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.inputs import plan_for
from fsmooth.pipeline.read.object_reader import ObjectReader
from fsmooth.pipeline.read.objects import ObjectAxis, ObjectSignals
from fsmooth.pipeline.rows import SmoothedRows
from fsmooth.pipeline.stages.causal import CausalStages


class LiveObject:
    """The first samples settle the number of columns, and whether there is an axis."""

    def __init__(self, method: Method, options: Mapping[str, Any]) -> None:
        # The options are checked now, as far as they can be without the columns.
        columns = {name: ("given",) for name in ("weights", "uncertainty") if _is_given(options.get(name))}
        selection = Selection.among({"rate": options.get("rate"), "margin": options.get("margin"), **columns})
        Job(method, selection=selection, request=OutputRequest.among(options))
        self._method = method
        self._options = options
        self._started: tuple[ObjectReader, CausalStages] | None = None
        self._labels: list[Any] | None = None
        self._is_flushed = False

    def push(self, y: Any, x: Any) -> Array:
        if self._is_flushed:
            raise ParameterError("this stream was flushed, and has ended; make a new Live")
        if np.ndim(y) == 0:
            y = [y]
        if x is not None and np.ndim(x) == 0:
            x = [x]
        if not np.size(y):
            return np.zeros((0, *np.shape(y)[1:]))
        signals = ObjectSignals.of(y)
        if self._started is None:
            reader = ObjectReader(self._method, y, x, self._options)
            self._started = reader, CausalStages(plan_for(reader, reader.job, self._method))
            self._labels = signals.labels
        reader, stages = self._started
        x = reader.axis_of(y, x)
        if signals.labels != self._labels or (x is None) != (reader.axis is None):
            raise DataError("every push needs the same columns, and either always an x or never one")
        times = None if x is None else ObjectAxis.of(x).counted_from(reader.origin)
        return self._values(stages.push(reader.rows_of(signals, times)))

    def flush(self) -> Array:
        self._is_flushed = True
        return self._values(self._started[1].flush()) if self._started else np.zeros(0)

    def _values(self, smoothed: SmoothedRows) -> Array:
        values = np.array([smoothed.wrapped(signal).value for signal in range(len(smoothed.outputs))])
        return values[0] if self._labels is None else values.T


def _is_given(columns: Any) -> bool:
    return columns is not None and not (isinstance(columns, str) and columns == "none")
