"""Pack arrays tightly into text. `unpack` in page.js undoes it.

Values are rounded to a step. Their differences are then small whole numbers, which are zigzag-coded, split into byte
planes and deflated. A noisy sample takes about 1.5 bytes, and a smooth one far less.
"""

import base64
import math
import zlib
from typing import Any

import numpy as np

from fsmooth.arrays import Array, finite_range, upper_median

_LEVELS_PER_CHANGE = 40  # The least number of steps in a typical change from one sample to the next.
_MIN_LEVELS = 4000  # The least number in the whole range, so that a curve looks smooth.
_MAX_LEVELS = 2.0**50  # JavaScript adds whole numbers exactly up to 2^53.
_FULL_DETAIL_SAMPLES = 2**14
_FULL_DETAIL_FACTOR = 1000  # A short array costs little, and gets so many times more levels.


def step_for(values: Array) -> float:
    """Return a power of ten that resolves these values. A huge spike does not coarsen the rest."""
    known = values[np.isfinite(values)]
    span = float(np.ptp(known)) if len(known) else 0.0
    if not span:
        return 1.0
    changes = np.abs(np.diff(known))
    step = min(upper_median(changes[changes > 0]) / _LEVELS_PER_CHANGE, span / _MIN_LEVELS)
    if len(values) <= _FULL_DETAIL_SAMPLES:
        step /= _FULL_DETAIL_FACTOR
    return 10.0 ** math.floor(math.log10(max(step, 1e-300)))


def pack(values: Array, step: float) -> dict[str, Any]:
    """Infinite values become missing."""
    is_known = np.isfinite(values)
    known = values[is_known]
    low, high = finite_range(known) if len(known) else (0.0, 0.0)
    step = max(step, (high - low) / _MAX_LEVELS)
    levels = np.rint((known - low) / step).astype(np.int64)
    changes = np.diff(levels, prepend=0)
    zigzag = ((changes << 1) ^ (changes >> 63)).astype("<u8")
    plane_count = -(-int(zigzag.max(initial=0)).bit_length() // 8)
    planes = zigzag.view(np.uint8).reshape(-1, 8)[:, :plane_count].T
    data = np.packbits(is_known, bitorder="little").tobytes() + planes.tobytes()
    return {
        "length": len(values),
        "known": len(known),
        "low": low,
        "step": step,
        "planes": plane_count,
        "data": as_text(zlib.compress(data, 4)),
    }


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()
