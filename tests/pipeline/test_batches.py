"""Many inputs, in processes and on a cluster."""

import concurrent.futures
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
from builders import noisy_sine

from fsmooth.cli.denoise import expand_patterns
from fsmooth.errors import TooLargeError
from fsmooth.pipeline import executors
from fsmooth.threads import CORES


def wait_for_an_output(process, folder):
    while not list(Path(folder).glob("*.csv")):
        assert process.poll() is None
        time.sleep(0.005)


@pytest.mark.parametrize("workers", [1, 2])
def test_one_bad_file_does_not_stop_a_batch(workers, shell):
    for name in "abd":
        Path(f"{name}.csv").write_text(noisy_sine(200, ord(name)))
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


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_finishes_the_batch(shell):
    from distributed import LocalCluster

    for index in range(24):
        Path(f"{index:02}.csv").write_text(noisy_sine(600, index))
    shell("fsmooth local ??.csv --output-dir here")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        inputs = sorted(Path().glob("??.csv"))
        command = ["fsmooth", "local", *inputs, "--output-dir", "there", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(["timeout", "200", *command]) as process:
            wait_for_an_output(process, "there")
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            assert len(list(Path().glob("there/*.csv"))) < 24
            assert process.wait() == 0
    assert sorted(os.listdir("there")) == sorted(os.listdir("here"))
    assert all(Path("there", path).read_bytes() == Path("here", path).read_bytes() for path in inputs)


@pytest.mark.slow
def test_a_cluster_builds_a_folder_with_checks_and_tables(shell):
    from distributed import LocalCluster

    for folder in ("raw/a", "raw/b"):
        os.makedirs(folder)
        Path(folder, "run.csv").write_text(noisy_sine(600, len(os.listdir("raw"))))
    Path("raw/short.csv").write_text(noisy_sine(100))
    shell("fsmooth harmonics raw/a/run.csv -n 1 --report tuned.json -o /dev/null")
    line = "fsmooth harmonics raw --like tuned.json --fail-if 'samples<500' --output-dir {0} --report-table {0}.csv"
    line += " --components {0}-tones.csv"
    shell(line.format("here"), 3)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        shell(f"{line.format('there')} --scheduler {cluster.scheduler_address}", 3)
    assert sorted(map(str, Path("there").rglob("*.csv"))) == ["there/a/run.csv", "there/b/run.csv"]
    for name in ("{}/b/run.csv", "{}.csv", "{}-tones.csv"):
        here, there = (Path(name.format(place)).read_text() for place in ("here", "there"))
        assert here.count("\n") > 2 and there.replace("there", "here") == here


def test_an_interrupted_batch_stops_and_leaves_only_whole_files(shell):
    for index in range(60):
        Path(f"{index:02}.csv").write_text(noisy_sine(600, index))
    command = ["fsmooth", "auto", *sorted(os.listdir()), "--output-dir", "out", "-j", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_for_an_output(process, "out")
        for _ in range(20):  # An impatient user; `timeout` too signals twice.
            process.terminate()
            time.sleep(0.0005)
        assert (process.wait(), process.stderr.read()) == (143, b"")
    assert [len(path.read_text().splitlines()) for path in Path("out").iterdir()] in [[601] * n for n in range(1, 60)]


def test_workers_end_with_a_batch_that_is_killed_outright(shell):
    for index in range(40):
        Path(f"{index:02}.csv").write_text(noisy_sine(600, index))
    command = ["fsmooth", "auto", *sorted(os.listdir()), "--output-dir", "out", "-j", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_for_an_output(process, "out")
        process.kill()
        process.communicate(timeout=200)  # The pipe closes only when the last worker has ended.
    assert len(list(Path().glob("out/*.csv"))) < 40


def test_a_cluster_without_workers_is_waited_for_aloud(shell):
    from distributed import LocalCluster

    Path("a.csv").write_text(noisy_sine(60))
    with LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        command = ["fsmooth", "spline", "a.csv", "--output-dir", "out", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(["timeout", "200", *command], stderr=subprocess.PIPE) as process:
            assert any(b"has no worker" in line for line in process.stderr)
            cluster.scale(1)
            assert process.wait() == 0


@pytest.mark.parametrize(("stand_in", "said"), [("raise ImportError", "no fsmooth"), ("__version__ = '0.0'", "0.0")])
def test_a_worker_without_this_release_says_so(shell, stand_in, said):
    from distributed import LocalCluster

    def replace_package(folder):
        import sys

        sys.modules.pop("fsmooth", None)
        sys.path.insert(0, folder)

    os.mkdir("other")
    Path("other/fsmooth.py").write_text(stand_in)
    Path("a.csv").write_text(noisy_sine(60))
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster, cluster.get_client() as client:
        client.run(replace_package, os.path.abspath("other"))
        assert said in shell(f"fsmooth spline a.csv --output-dir out --scheduler {cluster.scheduler_address}", 1).err


def workers_of(process):
    """Wait until a run has started its worker processes, and return them."""
    while not (children := psutil.Process(process.pid).children()):
        assert process.poll() is None
        time.sleep(0.01)
    return children


def test_a_batch_survives_a_killed_worker(shell):
    names = [f"{index:02}.csv" for index in range(12)]
    for index, name in enumerate(names):
        Path(name).write_text(noisy_sine(3000, index))
    with subprocess.Popen(["fsmooth", "auto", *names, "--output-dir", "out", "-j", "2", "-q"]) as process:
        workers_of(process)[0].kill()
        assert process.wait(200) == 0
    assert sorted(os.listdir("out")) == names


def many_series(path):
    columns = np.sin(np.arange(2000)[:, None] / np.arange(10, 70)) + np.random.default_rng(0).normal(0, 0.2, (2000, 60))
    np.savetxt(path, columns, delimiter=",")


@pytest.mark.skipif(CORES < 2, reason="one core")
def test_workers_end_quietly_with_a_table_that_is_killed_outright(shell):
    many_series("wide.csv")
    with subprocess.Popen(["fsmooth", "auto", "wide.csv", "-o", "out.csv"], stderr=subprocess.PIPE) as process:
        workers_of(process)
        process.kill()
        assert process.communicate(timeout=200)[1] == b""  # The pipe closes only when the last worker has ended.


@pytest.mark.slow
@pytest.mark.skipif(CORES < 2, reason="one core")
def test_a_table_survives_a_killed_worker(shell):
    many_series("wide.csv")
    with subprocess.Popen(["fsmooth", "local", "wide.csv", "-o", "out.csv", "-q"]) as process:
        workers_of(process)[0].kill()
        assert process.wait(200) == 0
    assert np.loadtxt("out.csv", delimiter=",").shape == (2000, 60)


def test_patterns_are_expanded_as_a_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.csv", "a.csv", "[x].txt"):
        Path(name).touch()
    assert expand_patterns(("*.csv", "[x].txt", "none*", "-")) == ("a.csv", "b.csv", "[x].txt", "none*", "-")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    counts = []
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", lambda count, **_: counts.append(count) or Mock())
    monkeypatch.setattr(executors, "sys", Mock(platform="win32"))
    with executors.processes(128, ()):
        assert counts == [61]


@pytest.mark.parametrize("error", [MemoryError(), TooLargeError("this needs more")])
def test_a_run_in_blocks_that_lacks_memory_is_told_to_use_smaller_ones(run, monkeypatch, error):
    monkeypatch.setattr("fsmooth.pipeline.drivers.blocks.smooth_rows", Mock(side_effect=error))
    assert run("spline", "--block", 100000, data=noisy_sine(60), status=1).err.endswith("--block 10000\n")
