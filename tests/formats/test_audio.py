"""Recordings: formats, metadata, clipping and pipes."""

import json
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from builders import chunk, chunks_of, csv, samples16, wav, wav16
from conftest import REAL_DATA

from fsmooth.pipeline.read import block_size as block_driver

PASS = ("fejer", "--kernel", "dirichlet", "-n", 10**8)
TONE = 9000 * np.sin(np.arange(4000) / 9)


@pytest.mark.parametrize("seed", range(30))
def test_random_files_pass_through_byte_for_byte(seed, run):
    rng = np.random.default_rng(seed)
    bits, channels, order = int(rng.choice([8, 16, 24, 32])), int(rng.integers(1, 7)), rng.choice(["<", ">"])
    data = rng.bytes(int(rng.integers(1, 300)) * channels * bits // 8)
    before, after = (
        b"".join(chunk(name, rng.bytes(rng.integers(9)), order) for name in names)
        for names in ([b"bext", b"cue "], [b"LIST", b"iXML"])
    )
    file = wav(
        data,
        bits=bits,
        channels=channels,
        order=order,
        before=before,
        after=after,
        mask=3 if order == "<" and seed % 2 else None,
    )
    assert run(*PASS, data=file).out == file


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"])
@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64"])
def test_samples_mean_what_libsndfile_says(subtype, container, run, rng):
    soundfile.write("in.wav", rng.uniform(-1, 1, (600, 2)), 8000, subtype, format=container)
    samples = soundfile.read("in.wav")[0]
    assert run("spline", "--lambda", 0, "in.wav", "--to", "csv").table["channel2"] == pytest.approx(
        samples[:, 1], abs=1e-15
    )
    run(*PASS, "in.wav", "-o", "out.wav")
    assert soundfile.read("out.wav")[0] == pytest.approx(samples, abs=1e-14)
    assert (soundfile.info("out.wav").format, soundfile.info("out.wav").subtype) == (container, subtype)
    assert b"PEAK" not in Path("out.wav").read_bytes()[:200]


@pytest.mark.parametrize(("suffix", "subtype"), [("flac", "PCM_24"), ("ogg", "VORBIS"), ("aiff", "PCM_16")])
def test_other_containers_keep_their_format_and_tags_and_repeat(suffix, subtype, run):
    with soundfile.SoundFile(f"in.{suffix}", "w", 8000, 1, subtype) as file:
        file.title = "take 1"
        file.write(TONE / 32768)
    first = run(*PASS, f"in.{suffix}").out
    run(*PASS, f"in.{suffix}", "-o", f"out.{suffix}")
    assert Path(f"out.{suffix}").read_bytes() == first
    with soundfile.SoundFile(f"out.{suffix}") as file:
        assert (file.subtype, file.title) == (subtype, "take 1")
        assert file.read() == pytest.approx(soundfile.read(f"in.{suffix}")[0], abs=0.03 * (suffix == "ogg"))


def test_overflow_is_clipped_and_counted(run):
    result = run("fejer", "--kernel", "dirichlet", "-n", 40, data=wav16(np.repeat([32767, -32768] * 2, 100)))
    samples = samples16(result.out)
    assert samples[20:80].min() > 25000 and samples.max() == 32767
    assert "were clipped" in result.report["warnings"][0]


def test_only_the_chosen_channel_changes(run, rng):
    stereo = rng.integers(-9000, 9000, (500, 2))
    result = samples16(run("spline", "-c", 2, "--cutoff", 100, data=wav16(stereo)).out).reshape(-1, 2)
    assert np.array_equal(result[:, 0], stereo[:, 0]) and result[:, 1].std() < 2000


@pytest.mark.parametrize("length", [0, 0xFFFFFFFF, 0x7FFFF000])
def test_a_header_that_does_not_know_its_length(length, run, shell):
    result = run(*PASS, data=wav16(TONE, length=length))
    assert result.out == wav16(TONE) and not result.report["warnings"]
    shell("cat input | fsmooth spline --lambda 0 --block 1000 -o streamed.wav")
    assert Path("streamed.wav").read_bytes() == wav16(TONE)


def test_a_cut_off_file_is_warned_of(run):
    result = run(*PASS, data=wav16(TONE)[:-2001])
    assert len(samples16(result.out)) == 2999 and "cut off" in result.err


def test_tables_and_recordings_convert(run):
    run("spline", "--lambda", 0, "-o", "out.wav", data=csv(t=np.arange(4000) / 8000, y=TONE / 32768))
    samples, rate = soundfile.read("out.wav")
    assert rate == 8000 and samples == pytest.approx(TONE / 32768, abs=1e-7)
    run("spline", "--lambda", 0, "--resample", 8000, "out.wav", "-o", "fine.flac")
    fine, rate = soundfile.read("fine.flac")
    assert rate == 16000 and fine[:-9] == pytest.approx(9000 / 32768 * np.sin(np.arange(7991) / 18), abs=1e-4)


@pytest.mark.parametrize("options", [("spline", "--cutoff", 900), ("fejer", "-n", 20000), ("l1", "--repair")])
def test_long_audio_goes_in_blocks_with_the_same_result(options, run, rng, monkeypatch):
    file = wav16(
        9000 * np.sin(np.arange(120_000) / 7) + rng.normal(0, 300, 120_000) + 9000 * (rng.random(120_000) < 0.001)
    )
    whole = run(*options, data=file)
    monkeypatch.setattr(block_driver, "_LONG_AUDIO", 1000)
    monkeypatch.setattr(block_driver, "AUDIO_BLOCK", 2**15)
    blocks = run(*options, data=file)
    assert blocks.signal["details"]["blocks"] > 2
    assert np.std(samples16(blocks.out) - samples16(whole.out)) < (0.3 if options[0] == "spline" else 5)
    assert blocks.signal["residual"] == pytest.approx(whole.signal["residual"], rel=0.02, abs=0.01)


@pytest.mark.parametrize(
    ("tool", "feed", "drain"),
    [
        ("sox", "sox -t raw -r 8000 -e signed -b 16 -c 1 - -t wav -", "sox -t wav - -t raw -"),
        ("ffmpeg", "ffmpeg -v error -f s16le -ar 8000 -i - -f wav -", "ffmpeg -v error -i - -f s16le -"),
    ],
)
@pytest.mark.parametrize("block", ["", "--block 1000"])
def test_pipes_with_real_tools(tool, feed, drain, block, shell):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is absent")
    raw = TONE.astype("<i2").tobytes()
    Path("raw").write_bytes(raw)
    result = shell(f"set -o pipefail; cat raw | {feed} | fsmooth spline --lambda 1e-12 -q {block} | {drain}")
    assert result.out == raw and "fsmooth" not in result.err


def test_a_header_that_claims_gigabytes_allocates_nothing(shell):
    Path("big.wav").write_bytes(wav16(TONE, length=0x7000_0000, before=b""))
    Path("chunk.wav").write_bytes(wav16(TONE, before=b"LIST" + struct.pack("<I", 0xF000_0000)))
    assert "cut off" in shell("ulimit -v 1500000; fsmooth spline big.wav -o out.wav").err
    assert "cut off" in shell("ulimit -v 1500000; fsmooth spline chunk.wav -o out.wav", status=1).err


def test_a_size_that_no_file_can_seek_to_prints_no_traceback(shell):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, 44 * 2**56 + 40, 0, 0))
    file = wav(bytes(40), tag=7, bits=16, before=sizes, length=2**32 - 1)  # libsndfile gets this odd µ-law.
    Path("odd.wav").write_bytes(b"RF64" + file[4:])
    assert shell("fsmooth spline odd.wav -o out.wav -q; true").err.count("\n") <= 1


def real_wavs():
    manifest = REAL_DATA / "manifest.json"
    return (
        [entry["file"] for entry in json.loads(manifest.read_text()) if entry.get("chunks")]
        if manifest.exists()
        else []
    )


@pytest.mark.parametrize("name", real_wavs())
@pytest.mark.slow
def test_real_files_pass_through(name, real, run):
    run(*PASS, real / name, "-o", "out.wav")
    assert soundfile.read("out.wav")[0] == pytest.approx(soundfile.read(real / name)[0], abs=1e-14)
    before, after = (chunks_of(path.read_bytes()) for path in (real / name, Path("out.wav")))
    assert [c for c in before if c[0] not in (b"data", b"PEAK")] == [c for c in after if c[0] != b"data"]


def test_a_recording_may_be_the_reference(run, rng):
    Path("clean.wav").write_bytes(wav16(TONE))
    result = run("spline", "--reference", "clean.wav", data=wav16(TONE + rng.normal(0, 900, len(TONE))))
    assert result.signal["reference"]["gain_db"] > 6
