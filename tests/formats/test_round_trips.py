"""What goes in comes out, under a filter that passes everything. Each format's own tools are the judges."""

import datetime
import io
import json
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
import soundfile
from PIL import Image, PngImagePlugin

PASS = ("spline", "--lambda", 0)
NAMES = ["y", "two  spaces", " padded ", "größe µ", "温度", "a,b", 'say "x"']
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is absent")


def random_frame(rng):
    count = int(rng.integers(20, 60))
    indices = [
        pd.RangeIndex(5, 5 + 2 * count, 2, name="row"),
        pd.Index(np.cumsum(rng.integers(1, 4, count))),
        pd.Index(rng.permutation(count), name="id"),
        pd.period_range("2020-01", periods=count, freq="M", name="month"),
        pd.DatetimeIndex(pd.date_range("2024-03-30", periods=count, freq="h", tz="Europe/Oslo"), freq=None),
        pd.MultiIndex.from_arrays([["a"] * count, np.arange(count)], names=["site", "n"]),
    ]
    gaps = rng.random(count) < 0.1
    signals = [
        rng.normal(size=count),
        rng.normal(size=count).astype("float32"),
        pd.Series(rng.integers(-999, 999, count), dtype="Int64").mask(gaps).array,
        pd.Series(rng.normal(size=count), dtype="Float64").mask(gaps).array,
        rng.integers(-999, 999, count),
    ]
    others = {"ok": gaps, "kind": pd.Categorical(["b"] * count), "text": [f"={n}" for n in range(count)]}
    columns = dict(zip(rng.permutation(NAMES).tolist(), signals))
    return pd.DataFrame(columns | others, indices[rng.integers(len(indices))])


@pytest.mark.parametrize("rng", range(14), indirect=True)
def test_parquet(run, rng):
    frame, codec = random_frame(rng), str(rng.choice(["snappy", "zstd", "gzip", "none"]))
    frame.attrs = {"run": 7}
    frame.to_parquet("in.parquet", compression=codec)
    run(*PASS, "in.parquet", "-o", "out.parquet")
    floats = {name: {"Int64": "Float64", "int64": "float64"}.get(str(t), t) for name, t in frame.dtypes.items()}
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), frame.astype(floats))
    assert pd.read_parquet("out.parquet").attrs == frame.attrs
    before, after = (pq.read_metadata(f"{name}.parquet").row_group(0).column(0) for name in ("in", "out"))
    assert after.compression == before.compression


def test_parquet_of_periods_in_a_process_without_pandas(shell, rng):
    frame = pd.DataFrame({0: rng.normal(size=30)}, pd.period_range("2020-01", periods=30, freq="M", name="month"))
    frame.to_parquet("in.parquet")
    shell("fsmooth spline --append in.parquet -o out.parquet")
    result = pd.read_parquet("out.parquet")
    assert result.index.equals(frame.index) and list(result) == ["0", "0_smooth"]


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("rng", range(8), indirect=True)
def test_numpy(run, rng):
    count, kind = int(rng.integers(9, 40)), rng.choice(["f4", "f8"])
    values = rng.normal(size=(count, 3)).astype(kind)
    records = np.zeros(
        count, [("at", "M8[ms]"), (str(rng.choice(NAMES)), kind), ("温", ">f8"), ("s", "S3"), ("u", "U5")]
    )
    records["at"], records[records.dtype.names[1]], records["温"] = np.arange(count) * 250, *values.T[:2]
    records["s"], records["u"] = b"ab", "é"
    for array in (values[:, 0], values[:, :1], values, records):
        np.save("in.npy", array)
        result = np.load(io.BytesIO(run(*PASS, "in.npy").out))
        assert (result.shape, result.dtype) == (array.shape, array.dtype)
        for name in array.dtype.names or [...]:
            same = pytest.approx(array[name]) if array[name].dtype.kind == "f" else array[name].tolist()
            assert (result[name] if array[name].dtype.kind == "f" else result[name].tolist()) == same


@pytest.mark.parametrize("rng", range(6), indirect=True)
def test_text_to_parquet_keeps_every_digit_and_the_zone(run, rng):
    zone, step = str(rng.choice(["+02:00", "-09:30", "Z"])), int(rng.choice([100, 10**3, 10**9]))
    stamps = np.datetime64("2024-01-01T00:00:00.123456789") + np.arange(30) * step
    big = {"ns": 1704067200123456789, "u64": 2**64 - 99, "id": 10**22}
    frame = pd.DataFrame({name: [str(start + n) for n in range(30)] for name, start in big.items()})
    frame = frame.assign(at=[f"{stamp}{zone}" for stamp in stamps], y=rng.normal(size=30))
    frame.loc[3, "ns"] = ""
    report = run(*PASS, "-c", "y", "-o", "out.parquet", data=frame.to_csv(index=False)).report
    assert report["axis"]["uniform"] and report["axis"]["step"] == pytest.approx(step * 1e-9, rel=1e-4)
    result = pq.read_table("out.parquet")
    for name in big:
        assert [str(value or "") for value in result[name].to_pylist()] == frame[name].tolist()
    for got, wanted in zip(result.to_pandas()["at"], map(pd.Timestamp, frame["at"])):
        assert got == wanted and got.utcoffset() == wanted.utcoffset()


@pytest.mark.parametrize("rng", range(6), indirect=True)
def test_workbook(run, rng):
    count, start = int(rng.integers(50, 90)), datetime.datetime(2024, 1, 1)
    hours = [datetime.timedelta(hours=n) for n in range(count)]
    axis = [
        {"elapsed": hours},
        {"when": [start + own for own in hours]},
        {"day": [(start + own).date() for own in hours], "time": [(start + own).time() for own in hours]},
    ][rng.integers(3)]
    columns = axis | {"y": rng.normal(size=count).round(6).tolist(), "note": ["fine"] * count}
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1, 2], [2, 3], [3, 5]):
        book.active.append(row)
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("readings")
    for row in (list(columns), *zip(*columns.values())):
        sheet.append(row)
    book.active = sheet
    book.save("in.xlsx")
    result = run(*PASS, "in.xlsx")
    table = pd.read_csv(io.BytesIO(result.out))
    assert list(table) == list(columns) and table["y"].tolist() == pytest.approx(columns["y"])
    assert (result.report["axis"]["step"], result.report["axis"]["uniform"]) == (3600, True)
    if "elapsed" in axis:
        assert pd.to_timedelta(table["elapsed"]).tolist() == hours


def ffmpeg(*arguments):
    return subprocess.run(["ffmpeg", "-v", "error", *map(str, arguments)], check=True, capture_output=True).stdout


def decoded(path, channels):
    return np.frombuffer(ffmpeg("-i", path, "-map", "0:a", "-f", "f32le", "-"), "<f4").reshape(-1, channels)


def probed(path):
    command = ["ffprobe", "-v", "error", "-show_format", "-show_streams", "-of", "json", path]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    tags = found["format"].get("tags", {}) | found["streams"][0].get("tags", {})
    return {name.lower(): text for name, text in tags.items()}, found["streams"]


def tones(channels, rate=44100, seconds=1.0):
    """Another tone in each channel, and all low enough for that of a subwoofer."""
    return 0.4 * np.sin(np.outer(np.arange(int(rate * seconds)) / rate, 2 * np.pi * (40 + 11 * np.arange(channels))))


@needs_ffmpeg
@pytest.mark.parametrize("rng", range(12), indirect=True)
def test_audio_between_containers(run, rng):
    source, target = rng.choice(["wav", "flac", "ogg", "mp3", "aiff"], 2)
    channels = int(rng.choice([1, 2] if {"mp3", "aiff"} & {source, target} else [1, 2, 6, 6]))
    soundfile.write("tones.wav", tones(channels), 44100)
    ffmpeg("-i", "tones.wav", "-metadata", "title=Take one", f"in.{source}")
    run(*PASS, f"in.{source}", "-o", f"out.{target}")
    before, after = decoded(f"in.{source}", channels), decoded(f"out.{target}", channels)
    exact = target in ("wav", "flac", "aiff") and source in ("wav", "flac", "aiff")
    assert abs(len(after) - len(before)) <= (0 if exact else 1152)
    assert np.abs(after[4000:40000] - before[4000:40000]).mean(axis=0).max() <= (0 if exact else 0.1)
    assert probed(f"out.{target}")[0]["title"] == "Take one"


@needs_ffmpeg
@pytest.mark.parametrize("suffix", ["flac", "mp3"])
def test_tags_pictures_and_bit_rate_are_kept_or_warned_of(run, suffix):
    soundfile.write("tones.wav", tones(2), 44100)
    Image.new("RGB", (8, 8), "red").save("cover.png")
    more = ["-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic", "-b:a", "320k"]
    ffmpeg("-i", "tones.wav", "-i", "cover.png", *more, "-metadata", "MOOD=calm", f"in.{suffix}")
    assert not run(*PASS, f"in.{suffix}", "-o", f"out.{suffix}").report["warnings"]
    (before, old), (after, new) = probed(f"in.{suffix}"), probed(f"out.{suffix}")
    assert after["mood"] == before["mood"] and [own["codec_name"] for own in new] == [suffix, "png"]
    assert new[0].get("bit_rate") == old[0].get("bit_rate")
    assert "a picture" in run(*PASS, f"in.{suffix}", "-o", "out.wav").report["warnings"][0]


def test_a_png_keeps_its_colour_key_gamma_and_text(run, rng):
    pixels = rng.integers(90, 110, (24, 24, 3), dtype=np.uint8)
    pixels[:6] = (255, 0, 255)
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (45455).to_bytes(4, "big"))
    chunks.add_text("Title", "plate 4")
    Image.fromarray(pixels).save("in.png", transparency=(255, 0, 255), pnginfo=chunks)
    run("l1", "-n", 3, "in.png", "-o", "out.png")
    with Image.open("out.png") as result, Image.open("in.png") as source:
        assert result.info == source.info and np.abs(np.asarray(result)[6:] - 100.0).max() < 9
        assert np.array_equal(np.asarray(result.convert("RGBA"))[..., 3], np.asarray(source.convert("RGBA"))[..., 3])
    assert "gamma" in run("l1", "-n", 3, "in.png", "-o", "out.tif").report["warnings"][-1]


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "tiff_adobe_deflate"])
def test_a_tiff_keeps_its_compression(run, rng, compression):
    Image.fromarray(pixels := rng.integers(0, 255, (12, 12), dtype=np.uint8)).save("in.tif", compression=compression)
    with Image.open(io.BytesIO(run("l1", "-n", 12, "in.tif").out)) as result:
        assert result.info["compression"] == compression and np.array_equal(result, pixels)
