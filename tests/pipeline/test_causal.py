"""`--causal` and `fsmooth.Live`."""

import json
import os
import select
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from builders import csv, gain_db, samples16, wav16

import fsmooth
from fsmooth.formats.source import Source
from fsmooth.pipeline.stages import causal

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
FILTERS = [
    ("auto", {}),
    ("auto", {"lag": 1}),
    ("auto", {"lag": 7}),
    ("spline", {"lambda_": 300}),
    ("spline", {"period": 30, "order": 3, "lag": 4}),
    ("butter", {"lowpass": 0.05}),
    ("butter", {"highpass": 0.01, "bandstop": (0.1, 0.2)}),
    *(
        ("rolling", {"kind": kind, "window": window})
        for kind in ("mean", "median", "gaussian", "savgol", "ewma")
        for window in (9, "12s")
    ),
]
each_filter = pytest.mark.parametrize(("method", "options"), FILTERS)
T = np.arange(2000)


def awkward(generator, count=500):
    """A series with uneven times, gaps, glitches and a step."""
    x = np.cumsum(generator.choice([1, 1, 1, 1, 1.3, 4], count))
    y = np.sin(x / 40) + 3 * (x > 300) + generator.normal(0, 0.1, count) + 5 * (generator.random(count) < 0.02)
    y[generator.random(count) < 0.08] = np.nan
    y[:2] = y[100:120] = np.nan
    return x, y


@pytest.mark.slow
@each_filter
def test_any_chunking_gives_the_same_bits(method, options, rng):
    x, y = awkward(rng)
    whole = getattr(fsmooth, method)(y, x, causal=True, fill=True, **options).values
    for cuts in (np.arange(1, 500), np.sort(rng.choice(500, 30))):
        live = fsmooth.Live(method, fill=True, **options)
        parts = [live.push(values, times) for values, times in zip(np.split(y, cuts), np.split(x, cuts))]
        assert sum(map(len, parts)) == 500 - options.get("lag", 0)
        assert np.array_equal(np.concatenate([*parts, live.flush()]), whole, equal_nan=True)


@each_filter
def test_later_rows_change_nothing_beyond_the_lag(method, options, rng):
    x, y = awkward(rng)
    whole = getattr(fsmooth, method)(y, x, causal=True, **options).values
    assert np.array_equal(np.isnan(whole), np.isnan(y))
    for end in (30, 110, 260, 499):
        final = end - options.get("lag", 0)
        start = getattr(fsmooth, method)(y[:end], x[:end], causal=True, **options).values
        assert np.array_equal(start[:final], whole[:final], equal_nan=True)


@pytest.mark.parametrize(("order", "lambda_"), [(1, 20), (2, 1600), (3, 1e5)])
@pytest.mark.parametrize("lag", [0, 3])
def test_the_spline_is_the_fit_to_the_rows_so_far(rng, order, lambda_, lag):
    y = 100 + rng.normal(size=400).cumsum()
    y[[50, 51, 200]] = np.nan
    values = fsmooth.spline(y, lambda_=lambda_, order=order, causal=True, lag=lag).values
    for row in (4, 9, 52, 120, 203, 396, 399):
        expected = fsmooth.spline(y[: row + lag + 1], lambda_=lambda_, order=order).values[row]
        assert values[row] == pytest.approx(expected, abs=1e-5)


def test_a_causal_slope_does_not_predict_a_random_walk(rng):
    walk = rng.normal(size=20000).cumsum()

    def hits(values):
        return np.mean(np.sign(np.diff(values)[:-1]) == np.sign(np.diff(walk)[1:]))

    assert hits(fsmooth.spline(walk, period=20).values) > 0.58
    assert hits(fsmooth.spline(walk, period=20, causal=True).values) == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_auto_follows_a_step_at_once(rng):
    clean = 5.0 * (T >= 1000)
    y = clean + rng.normal(0, 0.1, 2000)
    values = fsmooth.auto(y, causal=True).values
    assert np.abs(values - clean)[995:1010].max() < 0.4 and gain_db(clean, y, values) > 8


@pytest.mark.parametrize("sigmas", [(0.05, 0.5), (0.5, 0.05)])
@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_auto_follows_the_noise(rng, sigmas):
    clean = np.sin(T / 200)
    y = clean + np.repeat(sigmas, 1000) * rng.normal(size=2000)
    result = fsmooth.auto(y, causal=True)
    assert gain_db(clean[1200:], y[1200:], result.values[1200:]) > 6
    assert result.noise_sigma == pytest.approx(sigmas[1], rel=0.3)


def test_auto_drops_a_glitch_that_the_lag_lets_it_see(rng):
    clean = np.sin(T / 100)
    y = clean + rng.normal(0, 0.05, 2000)
    y[100::150] += 4
    result = fsmooth.auto(y, causal=True, lag=1)
    assert np.abs(result.values - clean).max() < 0.2 and result.details["spikes"] == 13
    assert (fsmooth.auto(y, causal=True, lag=1, spikes="keep").values - clean)[100::150].min() > 3.5


def test_auto_carries_on_through_gaps_and_uneven_times(rng):
    x = np.sort(rng.choice(2500, 2000, replace=False)) + rng.uniform(-0.2, 0.2, 2000)
    clean = np.sin(x / 100)
    y = np.where(rng.random(2000) < 0.05, np.nan, clean + rng.normal(0, 0.2, 2000))
    known = np.isfinite(y)
    assert gain_db(clean[known], y[known], fsmooth.auto(y, x, causal=True, lag=5).values[known]) > 7


@pytest.mark.parametrize("y", [np.full(300, 3.7), 0.25 * np.arange(300), np.repeat([1.0, 9.0, 4.0], 100)])
def test_auto_leaves_a_series_without_noise(y):
    assert fsmooth.auto(y, causal=True, lag=2).values == pytest.approx(y, abs=1e-9)


def streams(generator):
    a, b = generator.normal(size=(2, 120)).round(3).tolist()
    sites = generator.choice(["x", "y"], 120).tolist()
    records = [{"t": row, "site": sites[row], "a": a[row], "b": b[row]} for row in range(120)]
    return {
        "csv": (csv(t=T[:120], site=sites, a=a, b=b), ["-g", "site"]),
        "jsonl": ("".join(json.dumps(record) + "\n" for record in records), ["-g", "site"]),
        "bare": ("".join(f"{value}\n" for value in a), []),
    }, pd.DataFrame(records)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "jsonl", "bare"])
@pytest.mark.parametrize("options", ["auto --lag 3", "rolling --window 4"])
def test_the_bytes_do_not_depend_on_the_reads(run, rng, monkeypatch, form, options):
    data, more = streams(rng)[0][form]
    whole = run(*options.split(), "--causal", *more, data=data)
    read_some = Source.read_some
    for size in (1, 97):
        monkeypatch.setattr(Source, "read_some", lambda self, most, size=size: read_some(self, min(most, size)))
        again = run(*options.split(), "--causal", *more, data=data)
        assert again.out == whole.out != data.encode() and again.signal["samples"] == whole.signal["samples"]


def test_interleaved_groups_and_columns(run, rng):
    forms, frame = streams(rng)
    result = run("rolling", "--window", 4, "--causal", "-g", "site", data=forms["csv"][0])
    for name in "ab":
        expected = frame.groupby("site")[name].transform(lambda values: values.rolling(4, 1).mean())
        assert result.table[name] == pytest.approx(expected.to_numpy())
    assert len(result.report["signals"]) == 4 and result.signal["parameters"]["causal"]


def test_a_group_that_stops_does_not_hold_up_the_others(run, rng, monkeypatch):
    monkeypatch.setattr(causal, "PATIENCE", 32)
    held = []
    push = causal.CausalStages.push

    def counting(self, rows):
        smoothed = push(self, rows)
        held.append(len(rows) - len(smoothed.rows))
        return smoothed

    monkeypatch.setattr(causal.CausalStages, "push", counting)
    data = csv(t=T[:400], site=["x"] * 20 + ["y"] * 380, a=rng.normal(size=400))
    assert len(run("auto", "--causal", "--lag", 2, "-g", "site", data=data).table) == 400 and sum(held) == 2


def test_roles_come_from_the_names(run, rng):
    data = csv(frame_id=T[:50], time=T[:50] / 10, level=[7, *rng.normal(size=49).tolist()], status=[0] * 50)
    roles = [column["role"] for column in run("auto", "--causal", data=data).report["columns"]]
    assert roles == ["code", "axis", "signal", "code"]
    assert "-g" in run("auto", "--causal", data=csv(t=T[:50] // 2, y=rng.normal(size=50))).err


def test_an_angle_and_limits(run):
    heading = (7 * T[:200]) % 360
    table = run("spline", "--lambda", 9, "--causal", "--wrap", 360, data=csv(t=T[:200], heading=heading)).table
    assert np.abs((table["heading"] - heading + 180) % 360 - 180).max() < 1e-3
    assert fsmooth.Live("rolling", window=2, max=2, valid=(0, 9)).push([1, 2, 4, 99]) == pytest.approx(
        [1, 1.5, 2, np.nan], nan_ok=True
    )


@pytest.mark.skipif(sys.platform == "win32", reason="select needs sockets there")
@pytest.mark.parametrize(
    ("options", "header", "row", "rows_per_answer"),
    [
        ("auto --causal", "t,y\n", "{0},1.{0}\n", 1),
        ("butter --lowpass 0.1 --causal", "", '{{"t":{0},"y":1.{0}}}\n', 1),
        ("rolling --window 3 --causal", "", "1.{0}\n", 1),
        ("spline --lambda 5 --block 16", "t,y\n", "{0},1.{0}\n", 16),
    ],
)
def test_rows_are_answered_while_the_pipe_is_open(options, header, row, rows_per_answer):
    command = [sys.executable, "-m", "fsmooth", *options.split()]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0
    ) as child:
        child.stdin.write(header.encode())
        for first in range(0, 4 * rows_per_answer, rows_per_answer):
            child.stdin.write("".join(map(row.format, range(first, first + rows_per_answer))).encode())
            assert select.select([child.stdout], [], [], 30)[0] and os.read(child.stdout.fileno(), 2**16)
        assert b"samples" in child.communicate(timeout=60)[1]


@pytest.mark.parametrize(
    "options",
    [
        *("--trend", "--derivative 1", "--confidence 0.9", "--step 2", "--resample 9", "--hold", "--block 99"),
        *("--margin 1", "--weights y", "--plot -", "--noise-sample 0:9", "--spikes remove", "--lag -1"),
    ],
)
def test_options_that_need_later_rows_are_refused(run, options):
    run("auto", "--causal", *options.split(), data=csv(t=T[:50], y=np.sin(T[:50])), status=2)


@pytest.mark.parametrize("options", ["spline --causal", "rolling --causal", "butter --causal", "auto --lag 3"])
def test_a_strength_cannot_be_chosen_from_later_rows(run, options):
    assert "--causal" in run(*options.split(), data=csv(t=T[:50], y=np.sin(T[:50])), status=2).err


def test_live_takes_dates_and_columns_and_refuses_misuse():
    days = pd.date_range("2024-01-01", periods=3)
    live = fsmooth.Live("rolling", window="2d")
    assert [live.push(value, day)[0] for value, day in zip([1, 3, 7], days)] == [1, 2, 5]
    with pytest.raises(fsmooth.DataError):
        live.push(1.0)
    assert fsmooth.Live("rolling", window=2).push([[1, 10], [3, 30]]).tolist() == [[1, 10], [2, 20]]
    with pytest.raises(fsmooth.ParameterError):
        fsmooth.Live("fejer")
    with pytest.raises(TypeError):
        fsmooth.Live("auto", window=3)


def test_hum_in_short_blocks_learns_from_the_sound_before(run, rng):
    t = np.arange(160_000) / 8000
    voice = np.convolve(rng.normal(0, 900, len(t)), np.ones(6) / 3, "same") * (np.sin(2 * np.pi * 0.4 * t) > -0.3)
    hum = sum(900 / k * np.sin(2 * np.pi * k * 50.03 * t + k) for k in (1, 2, 3, 5))
    data = wav16(voice + hum + rng.normal(0, 3, len(t)))
    late = slice(48_000, None)
    whole, live = (
        gain_db(voice[late], (voice + hum)[late], samples16(run("hum", *more, data=data).out)[late])
        for more in ([], ["--block", 8000])
    )
    assert live > max(whole - 10, 30), (live, whole)


@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_a_random_walk_is_not_taken_for_filtered_noise(rng):
    walk = rng.normal(size=4000).cumsum()
    assert np.std(fsmooth.auto(walk, causal=True, lag=5).values - walk) < 0.6


def test_a_glitch_after_a_step_is_dropped_and_a_shower_is_kept(rng):
    clean = 5.0 * (T >= 500) - 3.0 * (T >= 700)
    y = clean + rng.normal(0, 0.1, 2000)
    y[900] += 4
    assert abs(fsmooth.auto(y, causal=True, lag=1).values[900] - clean[900]) < 0.4
    y[800:803] += [3, 7, 2]
    assert fsmooth.auto(y, causal=True, lag=1).values[900] - clean[900] > 3


@pytest.mark.parametrize(
    ("options", "block"), [("auto", 4096), ("spline", 4096), ("spline --cutoff 500", 80), ("l1", 65536)]
)
def test_a_block_of_audio_that_cannot_keep_up_is_lengthened(run, rng, options, block):
    data = wav16(5000 * np.sin(np.arange(6000) / 20) + rng.normal(0, 300, 6000))
    short = run(*options.split(), "--block", 16, data=data)
    assert f"--block {block} was used" in short.err
    assert short.out == run(*options.split(), "--block", block, data=data).out


def test_a_short_block_of_audio_stays_where_the_strength_depends_on_it(run, rng):
    result = run("fejer", "-n", 2, "--block", 16, data=wav16(rng.normal(0, 300, 200)))
    assert "give --block 80" in result.err and result.signal["details"]["blocks"] > 20
