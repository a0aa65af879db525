"""Filter samples that a Python program hands over as they come."""

from fractions import Fraction
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.methods.base import Method
from fsmooth.options import check_number
from fsmooth.pipeline.read.object_masks import MaskOptions, read_masked
from fsmooth.pipeline.read.objects import ObjectAxis, ObjectSignals, check_axis, check_length, implicit_axis
from fsmooth.pipeline.rows import Rows, SmoothedRows
from fsmooth.pipeline.stages.causal import CausalStages
from fsmooth.pipeline.stages.outputs import OutputRequest
from fsmooth.pipeline.stages.plan import make_plan


class LiveObject:
    """The first samples settle the number of columns, and whether there is an axis."""

    def __init__(self, method: Method, request: OutputRequest, masks: MaskOptions, rate: float | None) -> None:
        request.check(method)
        check_number("rate", rate, above=0)
        masks.check(method)
        self._method = method
        self._request = request
        self._masks = masks
        self._rate = rate
        self._stages: CausalStages | None = None
        self._form: tuple[Any, bool] | None = None
        """The labels of the columns, and whether `x` is given."""
        self._origin = Fraction(0)
        self._is_flushed = False

    def push(self, y: Any, x: Any) -> Array:
        if self._is_flushed:
            raise ParameterError("this stream was flushed, and has ended; make a new Live")
        if np.ndim(y) == 0:
            y = [y]
        if not np.size(y):
            return np.zeros((0, *np.shape(y)[1:]))
        if x is None and self._rate is None:
            x = implicit_axis(y)
        signals, rows, _ = read_masked(ObjectSignals.of(y), self._masks, may_use_quality=False)
        axis = None if x is None else ObjectAxis.of([x] if np.ndim(x) == 0 else x)
        form = (signals.labels, axis is not None)
        if self._stages is None:
            self._form = form
            self._stages = self._start(signals, rows, axis)
        if form != self._form:
            raise DataError("every push needs the same columns, and either always an x or never one")
        if axis:
            check_length("x", axis.values, len(rows))
        times = axis and axis.counted_from(self._origin)
        return self._values(self._stages.push(Rows(rows.signals, times, invalid=rows.invalid)))

    def flush(self) -> Array:
        self._is_flushed = True
        return self._values(self._stages.flush()) if self._stages else np.zeros(0)

    def _start(self, signals: ObjectSignals, rows: Rows, axis: ObjectAxis | None) -> CausalStages:
        check_axis(axis is not None, self._rate, self._method.options_in_seconds)
        for option, key in self._request.column_keys:
            signals.index_of(key, option)
        if axis:
            self._origin = axis.start
        keys = [[name] for name in signals.names]
        wraps = [self._request.for_keys(own).angles.given_wrap(y[:1]) for own, y in zip(keys, rows.signals)]
        return CausalStages(
            make_plan(self._method, self._request, rate=self._rate, wraps=wraps, is_audio=False, keys=keys)
        )

    def _values(self, smoothed: SmoothedRows) -> Array:
        values = np.array([smoothed.wrapped(signal).value for signal in range(len(smoothed.outputs))])
        return values[0] if self._form and self._form[0] is None else values.T
