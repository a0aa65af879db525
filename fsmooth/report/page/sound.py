"""What the page has for a recording: players and spectrograms, before and after."""

import io
import wave
from typing import Any

import numpy as np

from fsmooth.arrays import Array
from fsmooth.report.charts import spectrograms_of
from fsmooth.report.page.packing import as_text, pack

_MAX_PLAYED_SAMPLES = 1_200_000  # In all channels of one player. The two players then take 6.4 MB.
_MAX_PLAYED_CHANNELS = 2
_MIN_PLAYED_RATE = 8000  # Browsers need not play a lower rate, so each sample is then repeated.
_FULL_SCALE = 2**15 - 1
_DECIBEL_STEP = 1.0


def players(before: Array, after: Array, rate: float) -> dict[str, Any]:
    """The arrays have one channel in each row. Both players have the same gain."""
    repeats = int(np.ceil(_MIN_PLAYED_RATE / rate))
    channels = min(len(before), _MAX_PLAYED_CHANNELS)
    frames = min(before.shape[1], _MAX_PLAYED_SAMPLES // channels // repeats)
    excerpts = np.nan_to_num([before[:channels, :frames], after[:channels, :frames]]).repeat(repeats, axis=-1)
    excerpts /= max(np.abs(excerpts).max(initial=0), 1)
    notes = []
    if frames < before.shape[1]:
        notes.append(f"The players hold the first {frames / rate:.0f} s of {before.shape[1] / rate:.0f} s.")
    if channels < len(before):
        notes.append(f"They play the first {channels} of {len(before)} channels.")
    before_text, after_text = (as_text(_to_wav(excerpt, round(rate * repeats))) for excerpt in excerpts)
    return {"before": before_text, "after": after_text, "note": " ".join(notes)}


def spectrograms(before: Array, after: Array, rate: float) -> dict[str, Any]:
    first, second = spectrograms_of(before, after, rate)
    low, high = first.limits
    return {
        "times": first.times.round(4).tolist(),
        "frequencies": first.frequencies.round(2).tolist(),
        "limits": [low, high],
        "before": pack(first.decibels.T.clip(low, high).ravel(), _DECIBEL_STEP),
        "after": pack(second.decibels.T.clip(low, high).ravel(), _DECIBEL_STEP),
    }


def _to_wav(channels: Array, rate: int) -> bytes:
    encoded = io.BytesIO()
    with wave.open(encoded, "wb") as file:
        file.setparams((len(channels), 2, rate, 0, "NONE", ""))
        file.writeframes(np.rint(_FULL_SCALE * channels.T).astype("<i2").tobytes())
    return encoded.getvalue()
