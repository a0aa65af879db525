"""Blocks, batches and clusters."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from builders import csv

from fsmooth.formats import text_reader


def series(count, seed=0):
    t = np.arange(count)
    return csv(t=t, y=np.sin(t / 30) + np.random.default_rng(seed).normal(0, 0.2, count))


@pytest.mark.parametrize("count", [399, 400, 401, 600, 601, 2345])
def test_blocks_leave_no_seam(count, run, monkeypatch):
    monkeypatch.setattr(text_reader, "_CHUNK", 3000)
    monkeypatch.setattr(text_reader, "_SAMPLE", 3000)
    data = series(count) + "# the end\n"
    whole, blocks = (run("spline", "--lambda", 30, "--append", *more, data=data) for more in ([], ["--block", 400]))
    assert blocks.table["y_smooth"] == pytest.approx(whole.table["y_smooth"], abs=1e-6)
    assert blocks.out.endswith(b"# the end\n") and blocks.signal["samples"] == count
    assert blocks.signal["residual"] == pytest.approx(whole.signal["residual"], abs=0.02)


@pytest.mark.parametrize("method", ["fejer", "l1", "phlst", "harmonics", "local", "auto"])
def test_every_method_works_in_blocks_and_on_a_pipe(method, run, shell):
    result = run(method, "--block", 500, data=series(1200))
    assert np.std(result.table["y"] - np.sin(np.arange(1200) / 30)) < 0.07
    assert shell(f"cat input | fsmooth {method} --block 500").out == result.out


def test_groups_gaps_and_dates_in_blocks(run):
    t = np.arange(900)
    y = np.where(t % 50 == 7, np.nan, np.sin(t // 2 / 20) + 10 * (t % 2))
    data = csv(when=(np.datetime64("2024-01-01") + t // 2).astype(str), g=np.array(["a", "b"])[t % 2], y=y)
    whole, blocks = (
        run("spline", "--lambda", 3, "-g", "g", "--fill", *more, data=data) for more in ([], ["--block", 300])
    )
    assert blocks.table["y"] == pytest.approx(whole.table["y"], abs=1e-4)
    assert [signal["missing"] for signal in blocks.report["signals"]] == [0, 18]


def test_blocks_that_are_too_short_are_pointed_out(run):
    assert "larger --block" in run("spline", "--lambda", 1e9, "--block", 100, data=series(2000)).err


def test_each_block_is_flushed_while_the_input_stays_open():
    command = [sys.executable, "-m", "fsmooth", "spline", "--block", "40", "-q"]
    with subprocess.Popen(
        ["timeout", "60", *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        for first in (0, 40, 80):
            process.stdin.writelines(f"{value}\n" for value in range(first, first + 40))
            process.stdin.flush()
            assert [float(process.stdout.readline()) for _ in range(20)] == pytest.approx(
                range(first // 2, first // 2 + 20)
            )
        process.stdin.close()
        assert len(process.stdout.readlines()) == 60


@pytest.mark.parametrize("workers", [1, 2])
def test_one_bad_file_does_not_stop_a_batch(workers, shell):
    for name in "abd":
        Path(f"{name}.csv").write_text(series(200, ord(name)))
    Path("c.csv").write_text("t,y\n0,1\n1,oops\n2,3\n3,4\n")
    result = shell(f"fsmooth spline ?.csv gone.csv --output-dir out -j {workers} --report all.jsonl", status=1)
    reports = [json.loads(line) for line in Path("all.jsonl").read_text().splitlines()]
    assert [(report["input"][0], "error" in report) for report in reports] == list(zip("abcdg", [0, 0, 1, 0, 1]))
    assert "error: c.csv: line 3" in result.err and "error: gone.csv: No such" in result.err
    assert sorted(os.listdir("out")) == ["a.csv", "b.csv", "d.csv"]
    assert Path("out/d.csv").read_bytes() == shell("fsmooth spline d.csv").out


def test_colliding_names_are_refused_before_any_work(run):
    assert "both" in run("spline", "a/x.csv", "b/x.csv", "--output-dir", "out", status=2).err
    assert "both" in run("spline", "x.csv", "x.wav", "--to", "csv", "--output-dir", "out", status=2).err
    assert "--output-dir" in run("spline", "x.csv", "y.csv", status=2).err
    assert not os.listdir()


def test_a_cluster_that_loses_a_worker_finishes_the_batch(shell):
    from distributed import LocalCluster

    for index in range(24):
        Path(f"{index:02}.csv").write_text(series(600, index))
    shell("fsmooth local ??.csv --output-dir here")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        inputs = sorted(Path().glob("??.csv"))
        command = ["fsmooth", "local", *inputs, "--output-dir", "there", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(["timeout", "200", *command]) as process:
            while not list(Path().glob("there/*.csv")):
                assert process.poll() is None
                time.sleep(0.005)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            assert len(list(Path().glob("there/*.csv"))) < 24
            assert process.wait() == 0
    assert sorted(os.listdir("there")) == sorted(os.listdir("here"))
    assert all(Path("there", path).read_bytes() == Path("here", path).read_bytes() for path in inputs)


def test_an_interrupted_batch_stops_and_leaves_only_whole_files(shell):
    for index in range(60):
        Path(f"{index:02}.csv").write_text(series(600, index))
    command = ["fsmooth", "auto", *sorted(os.listdir()), "--output-dir", "out", "-j", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while not list(Path().glob("out/*.csv")):
            assert process.poll() is None
            time.sleep(0.005)
        for _ in range(20):  # An impatient user; `timeout` too signals twice.
            process.terminate()
            time.sleep(0.0005)
        assert (process.wait(), process.stderr.read()) == (143, b"")
    assert [len(path.read_text().splitlines()) for path in Path("out").iterdir()] in [[601] * n for n in range(1, 60)]
