"""A short read or write is never a success, and a library is asked for nothing that it cannot do."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from builders import chunk, chunks_of, csv, wav16
from test_round_trips import PASS, decoded, ffmpeg, needs_ffmpeg, tones

from fsmooth.formats.audio import riff


def encoded(format_, subtype=None, seconds=4, rate=8000):
    file, noise = io.BytesIO(), np.random.default_rng(0).normal(0, 0.05, (seconds * rate, 1))
    soundfile.write(file, tones(1, rate, seconds) + noise, rate, subtype, format=format_)
    return file.getvalue()


@pytest.fixture
def changing(run, rng):
    """Silence and then noise, so that a variable bit rate does vary."""
    samples = np.append(rng.normal(0, 0.2, 4000), 0.3 * np.sin(np.arange(200_000) / 20))
    soundfile.write("source.wav", samples, 44100)


@needs_ffmpeg
def test_a_variable_rate_mp3_gives_the_decoders_samples(run, changing):
    ffmpeg("-i", "source.wav", "-q:a", 4, "in.mp3")
    assert not run(*PASS, "in.mp3", "-o", "out.wav").report["warnings"]
    assert np.abs(soundfile.read("out.wav")[0] - decoded("in.mp3", 1)[:, 0]).max() < 1e-4


@needs_ffmpeg
def test_a_flac_that_does_not_know_its_length(shell, changing):
    shell("ffmpeg -v error -i source.wav -f flac - | fsmooth spline --lambda 0 --to wav > out.wav")
    assert np.array_equal(soundfile.read("out.wav")[0], soundfile.read("source.wav")[0])


@needs_ffmpeg
@pytest.mark.parametrize("rate", [["-q:a", 4], ["-b:a", "64k"]])
def test_an_mp3_that_does_not_know_its_length_is_whole_or_warned_of(run, changing, rate):
    ffmpeg("-i", "source.wav", *rate, "-write_xing", 0, "in.mp3")
    warnings = run(*PASS, "in.mp3", "-o", "out.wav").report["warnings"]
    assert bool(warnings) == (soundfile.info("out.wav").frames < 204_000)


@pytest.mark.parametrize("format_", ["OGG", "MP3"])
def test_joined_recordings_are_warned_of(run, format_):
    assert not run(*PASS, "--to", "wav", data=encoded(format_)).report["warnings"]
    assert "joined" in run(*PASS, "--to", "wav", data=encoded(format_) + encoded(format_)).report["warnings"][0]


@pytest.mark.parametrize("format_", ["AIFF", "OGG", "MP3", "AU", "W64", "CAF", "FLAC"])
def test_a_cut_off_recording_is_never_passed_in_silence(run, format_):
    whole = encoded(format_, seconds=12)
    result = run(*PASS, "--to", "wav", data=whole[: 2 * len(whole) // 3 // 2 * 2], status=None)
    assert "cut off" in result.err or result.status == 1


@pytest.mark.parametrize("format_", ["MP3", "NIST", "VOC", "IRCAM", "SVX", "PAF", "PVF"])
def test_what_libsndfile_reads_is_known_by_its_first_bytes(run, format_):
    result = run(*PASS, data=encoded(format_, seconds=1))
    assert result.signal["samples"] == 8000 and soundfile.info(io.BytesIO(result.out)).format == format_


@pytest.mark.parametrize("suffix", ["flac", "ogg", "mp3", "aiff"])
def test_a_last_write_that_fails_leaves_the_older_file(shell, suffix):
    Path("in.wav").write_bytes(encoded("WAV"))
    shell(f"fsmooth spline --lambda 0 in.wav -o out.{suffix}")
    blocks = (os.path.getsize(f"out.{suffix}") - 1) // 1024
    Path(f"out.{suffix}").write_text("older")
    shell(f"ulimit -f {blocks}; fsmooth spline --lambda 0 in.wav -o out.{suffix}", status=1)
    assert Path(f"out.{suffix}").read_text() == "older" and len(os.listdir()) == 2


@pytest.mark.parametrize(
    ("format_", "subtype"), [("AIFF", "ULAW"), ("AU", "ULAW"), ("AU", "ALAW"), ("WAV", "IMA_ADPCM"), ("AU", "G721_32")]
)
def test_overflow_in_a_coder_is_clipped_and_counted(run, format_, subtype):
    square = np.tanh(30 * np.sin(np.arange(8080) / 80))
    soundfile.write("in", (0.7 if subtype == "G721_32" else 0.98) * square, 8000, subtype, format=format_)
    result = run("fejer", "--kernel", "dirichlet", "-n", 60, "in")
    samples = soundfile.read(io.BytesIO(result.out), frames=8080)[0]
    assert (samples * square)[np.abs(square) > 0.9999].min() > -0.1
    assert ("16-bit PCM" if subtype == "G721_32" else "clipped") in result.err


@pytest.mark.parametrize(("rate", "channels"), [(384000, 1), (8000, 300)])
def test_what_would_crash_the_vorbis_encoder_is_refused(shell, rate, channels):
    soundfile.write("in.wav", np.zeros((99, channels)), rate)
    assert "at most" in shell("fsmooth spline in.wav -o out.ogg", status=1).err


def test_cues_of_another_rate_and_a_rounded_rate_are_warned_of(run):
    result = run(*PASS, "--resample", 50, data=wav16(np.arange(100), after=chunk(b"cue ", bytes(28))))
    assert b"cue " not in dict(chunks_of(result.out)) and "cues" in result.err
    assert "2.5 Hz" in run(*PASS, "--to", "wav", data=csv(t=np.arange(20) * 0.4, y=np.arange(20) % 3 / 9)).err


@pytest.mark.parametrize(
    "source", ["in.wav", "--block 512 < <(head -c 40 in.wav; printf '\\0\\0\\0\\0'; tail -c +45 in.wav)"]
)
def test_a_wav_too_large_for_its_header_becomes_rf64(shell, source):
    Path("in.wav").write_bytes(wav16(samples := np.arange(3000) % 700))
    program = f"import {riff.__name__} as r, fsmooth.cli.main as m; r._LARGEST = 4000; m.main()"
    shell(f"python -c '{program}' spline --lambda 0 -o out.wav {source}")
    assert soundfile.info("out.wav").format == "RF64"
    assert np.array_equal(soundfile.read("out.wav", dtype="int16")[0], samples)


@needs_ffmpeg
def test_an_mp3_of_a_low_bit_rate_keeps_its_length(run, changing):
    ffmpeg("-i", "source.wav", "-b:a", "32k", "in.mp3")
    run(*PASS, "in.mp3", "-o", "out.mp3")
    assert len(decoded("out.mp3", 1)) == len(decoded("in.mp3", 1))
