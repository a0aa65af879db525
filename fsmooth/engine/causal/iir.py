"""A recursive (IIR) filter that carries its state.

The recursion is a banded triangular solve. `scipy.signal` would take a second to import, and a live pipe would wait.
"""

from collections.abc import Sequence

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.lapack import lapack


class Iir:
    """Applies b / a along the rows of each array, as `scipy.signal.lfilter` does. a[0] is 1, and b is as long as a."""

    def __init__(self, b: Sequence[float] | Array, a: Sequence[float] | Array, rows: int = 1) -> None:
        self._b = np.asarray(b, float)
        self._a = np.asarray(a, float)
        self._order = len(a) - 1
        self._inputs = np.zeros((rows, self._order))
        self._outputs = np.zeros((rows, self._order))

    def __call__(self, values: Array) -> Array:
        order = self._order
        count = values.shape[1]
        inputs = np.concatenate([self._inputs, values], axis=1)
        sides = np.zeros(inputs.shape)
        sides[:, :order] = self._outputs
        for lag, coefficient in enumerate(self._b):
            if coefficient:
                sides[:, order:] += coefficient * inputs[:, order - lag : order - lag + count]
        band = np.empty((order + count, order + 1))
        band[:] = self._a
        for column in range(order):  # The first rows only repeat the earlier outputs.
            band[column, 1 : order - column] = 0
        outputs = lapack().dtbtrs(band.T, sides.T, uplo="L", diag="U", overwrite_b=True)[0].T
        self._inputs = inputs[:, count:].copy()
        self._outputs = outputs[:, count:].copy()
        return outputs[:, order:]
