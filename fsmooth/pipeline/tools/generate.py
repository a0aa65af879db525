"""Write a test signal, and other small tables of numbers."""

from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np

from fsmooth import limits, signals
from fsmooth.arrays import Array, rms
from fsmooth.errors import ParameterError
from fsmooth.formats import arrow
from fsmooth.formats.audio.pcm import FLOAT, SampleFormat
from fsmooth.formats.audio.writers import open_writer
from fsmooth.formats.extensions import SOUND_FORMATS, TABLE_FORMATS, format_to_write
from fsmooth.formats.target import open_target
from fsmooth.formats.tidy import TidyWriter
from fsmooth.methods.base import check_count, check_number
from fsmooth.pipeline.writing.audio_sink import rounded_rate
from fsmooth.threads import in_order
from fsmooth.units import printable

_ROWS = 2**16


def generate(
    name: str, count: int | None, rate: float | None, level: tuple[float | None, float | None], noise: dict[str, Any]
) -> dict[str, Array]:
    """The columns t, signal and clean. `level` is an SNR in dB, or a deviation; `noise` goes to `make_noise`."""
    check_count("--samples", count, 1, limits.RESAMPLE)
    check_number("--rate", rate, above=0)
    check_number("--sigma", level[1])
    limits.check_memory(100 * (count or 0), "lower --samples")
    times, clean = signals.sample(name, count, rate)
    snr, sigma = level
    if snr is not None:
        if not -300 <= snr <= 300:
            raise ParameterError(f"--snr must be from -300 to 300 dB, not {snr}")
        sigma = rms(clean) * 10 ** (-snr / 20)
    return {
        "t": times,
        "signal": clean + sigma * signals.make_noise(count=len(clean), **noise) if sigma else clean,
        "clean": clean,
    }


def write_signal(columns: Mapping[str, Array], output: str, to: str | None, rate: float | None) -> list[str]:
    """As a table, or the noisy signal alone as audio. Returns any warnings."""
    format_ = format_to_write(output, to, TABLE_FORMATS + SOUND_FORMATS) or "csv"
    with open_target(output) as stream:
        if format_ not in SOUND_FORMATS:
            write_columns(stream, columns, format_)
            return []
        times = columns["t"]
        hertz = round(rate := rate or (1 / times[1] if len(times) > 1 else 1))
        if not 1 <= hertz < 2**31:
            raise ParameterError(f"audio cannot have a rate of {hertz} Hz; give --rate 44100")
        writer = open_writer(stream, format_, SampleFormat(FLOAT, 1, hertz, 4, 32), hertz, len(times))
        writer.write(writer.prepare(columns["signal"][None]))
        writer.close()
    loud = np.abs(columns["signal"]).max() > 1
    return rounded_rate(rate) + (
        ["the signal passes full scale, and " + ("was clipped" if writer.clipped else "a player will clip it")]
        if loud
        else []
    )


def write_columns(stream: IO[bytes], columns: Mapping[str, Any], format_: str | None) -> None:
    """A tidy table; CSV unless `format_` names another."""
    writer = TidyWriter(stream, format_ or "csv", guarded=True)
    starts = range(0, max(len(next(iter(columns.values()))), 1), _ROWS)
    for part in in_order(
        lambda at: writer.prepare([(name, v[at : at + _ROWS]) for name, v in columns.items()]), starts
    ):
        writer.write(part)
    writer.close()


def write_rows(stream: IO[bytes], rows: Sequence[Mapping[str, Any]], names: Sequence[str], format_: str | None) -> None:
    """Rows of numbers, text and None."""

    def column(values: list[Any]) -> Any:
        if any(isinstance(value, str) for value in values):
            return arrow.texts([printable(value or "") for value in values])
        return np.array(values, float)

    write_columns(stream, {name: column([row[name] for row in rows]) for name in names}, format_)
