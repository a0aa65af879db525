"""`--precision auto`: round a result to the digits of its input column, and to up to two more if it has earned them.

A further digit is earned while the rounding step is larger than the estimated error.
"""

import math
from collections import defaultdict

import numpy as np

from fsmooth.arrays import Array
from fsmooth.formats.text.numbers import decimal_places, round_to_places
from fsmooth.pipeline.rows import SmoothedRows

_MAX_EXTRA_DIGITS = 2
_EXTRA_WITHOUT_ESTIMATE = 1
_MIN_DERIVATIVE_DIGITS = 3
_MAX_PLACES = 300


class Rounding:
    """Learns the digits of each signal from its rows, as they come."""

    def __init__(self, signal_count: int, is_causal: bool) -> None:
        self._is_causal = is_causal
        self._places = [np.array([0]) for _ in range(signal_count)]
        """The most decimal places so far. If the method is causal, there is an entry for each of the latest rows."""
        self._digits = [np.array([1]) for _ in range(signal_count)]
        """Likewise the most significant digits."""
        self._largest = [np.zeros(1) for _ in range(signal_count)]
        self._extra: list[int] | None = [_EXTRA_WITHOUT_ESTIMATE] * signal_count if is_causal else None

    def learn(self, smoothed: SmoothedRows) -> None:
        if not len(smoothed.rows):
            return
        for signal, y in enumerate(smoothed.rows.signals.astype(float)):
            sizes = np.where(np.isfinite(y), np.abs(y), 0)
            places = decimal_places(sizes)
            self._places[signal] = self._running_max(self._places[signal], places)
            self._digits[signal] = self._running_max(self._digits[signal], (places + _magnitudes(sizes)) * (sizes > 0))
            self._largest[signal] = self._running_max(self._largest[signal], sizes)
        if self._extra is None:
            self._extra = self._earned_digits(smoothed)

    def rounded(self, signal: int, values: Array, is_derivative: bool) -> Array:
        """A column in scientific notation has fixed significant digits, and any other has fixed decimal places.

        So the coarser of the two applies. A derivative has other units, and is rounded to significant digits alone.
        """
        if self._extra is None or not len(values):
            return values
        sizes = np.where(np.isfinite(values), np.abs(values), 0)
        digits = self._digits[signal]
        if is_derivative:
            places = np.maximum(digits, _MIN_DERIVATIVE_DIGITS) - _magnitudes(sizes)
        else:
            places = np.minimum(self._places[signal], digits - _magnitudes(np.minimum(sizes, self._largest[signal])))
        return round_to_places(values, np.minimum(places + self._extra[signal], _MAX_PLACES))

    def _running_max(self, earlier: Array, values: Array) -> Array:
        """A causal result must not depend on later rows, so each row gets the maximum up to itself."""
        if self._is_causal:
            return np.maximum(np.maximum.accumulate(values), earlier[-1])
        return np.maximum(values.max(), earlier)

    def _earned_digits(self, smoothed: SmoothedRows) -> list[int]:
        """Columns with the same decimal places get the same number, so that rounding cannot change their order."""
        by_places: dict[int, int] = defaultdict(int)
        for key, result in smoothed.series.items():
            if result.summarise:
                error = result.summarise().error
                places = int(self._places[key.signal][0])
                extra = _EXTRA_WITHOUT_ESTIMATE
                if error:
                    extra = math.ceil(-math.log10(error.rmse)) - places if error.rmse else _MAX_EXTRA_DIGITS
                by_places[places] = max(by_places[places], min(extra, _MAX_EXTRA_DIGITS))
        return [by_places[int(places[0])] for places in self._places]


def _magnitudes(sizes: Array) -> Array:
    """Return the number of digits before the decimal point: 2 for 77.4, and -1 for 0.05. Zero counts as tiny."""
    return np.floor(np.log10(np.maximum(sizes, 10.0**-_MAX_PLACES))).astype(int) + 1
