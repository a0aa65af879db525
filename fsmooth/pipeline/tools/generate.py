"""Make a test signal, and write it as a table or as audio."""

from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from fsmooth import limits, signals
from fsmooth.arrays import Array, rms
from fsmooth.errors import ParameterError
from fsmooth.formats.audio.opening import open_encoder
from fsmooth.formats.audio.pcm import SampleFormat
from fsmooth.formats.extensions import SOUND_FORMATS, TABLE_FORMATS, format_to_write
from fsmooth.formats.target import open_target
from fsmooth.pipeline.tools.small_tables import write_columns
from fsmooth.pipeline.write.audio_writer import MAX_RATE, rounded_rate_warnings


def generate(
    name: str, count: int | None, rate: float | None, snr: float | None, sigma: float | None, noise: dict[str, Any]
) -> dict[str, Array]:
    """Return the columns t, signal and clean. `snr` is in dB, and `noise` has the arguments of `make_noise`."""
    limits.check_memory(100 * (count or 0), "lower --samples")
    times, clean = signals.sample(name, count, rate)
    if snr is not None:
        if not -300 <= snr <= 300:
            raise ParameterError(f"--snr must be from -300 to 300 dB, not {snr}")
        sigma = rms(clean) * 10 ** (-snr / 20)
    noisy = clean + sigma * signals.make_noise(count=len(clean), **noise) if sigma else clean
    return {"t": times, "signal": noisy, "clean": clean}


def write_signal(columns: Mapping[str, Array], output: str, to: str | None, rate: float | None) -> list[str]:
    """Write all columns as a table, or the noisy signal alone as audio. Return any warnings."""
    format_ = format_to_write(output, to, TABLE_FORMATS + SOUND_FORMATS) or "csv"
    with open_target(output) as stream:
        if format_ not in SOUND_FORMATS:
            write_columns(stream, columns, format_)
            return []
        times = columns["t"]
        return _write_audio(stream, columns["signal"], format_, rate or (1 / times[1] if len(times) > 1 else 1))


def _write_audio(stream: IO[bytes], signal: Array, format_: str, rate: float) -> list[str]:
    hertz = round(rate)
    if not 1 <= hertz < MAX_RATE:
        raise ParameterError(f"audio cannot have a rate of {hertz} Hz; give --rate 44100")
    encoder = open_encoder(stream, format_, SampleFormat.floats(1, hertz), hertz, len(signal))
    encoder.write(encoder.prepare(signal[None]))
    encoder.close()
    warnings = rounded_rate_warnings(rate)
    if np.abs(signal).max() > 1:
        fate = "was clipped" if encoder.clipped else "a player will clip it"
        warnings.append(f"the signal passes full scale, and {fate}")
    return warnings
