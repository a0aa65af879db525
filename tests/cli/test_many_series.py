"""A table of many series: shared among cores, summed up in one table, and plotted by how much each changed."""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from builders import csv

from fsmooth.pipeline import executors
from fsmooth.report.warnings import merged_warnings

T = np.arange(300) / 100


def columns(rng, count):
    """The later, the noisier."""
    return csv(t=T, **{f"y{k}": np.sin(3 * T + k) + rng.normal(0, 0.01 * 1.5 ** min(k, 8), 300) for k in range(count)})


def test_many_series_get_one_table(run, rng):
    result = run("auto", data=columns(rng, 6))
    names, *rows = (line.split() for line in result.err.splitlines()[1:8])
    assert names[:4] == ["series", "samples", "noise", "SD"] and "fit:" not in result.err
    for row, signal in zip(rows, result.report["signals"], strict=True):
        assert row[0] == signal["name"] and float(row[2]) == pytest.approx(signal["noise_sigma"], rel=0.01)
        assert float(row[4]) == pytest.approx(signal["estimated_rmse"], rel=0.01)


def test_a_long_table_keeps_those_that_changed_most(run, rng):
    lines = run("spline", data=columns(rng, 32)).err.splitlines()
    assert {line.split()[0] for line in lines[2:26]} == {f"y{k}" for k in range(8, 32)}
    assert lines[26].startswith("These 24 of 32 series changed most")
    assert sum(line.startswith("y") for line in run("spline", "-v", "input").err.splitlines()) == 32


def test_the_plot_shows_the_first_series_and_the_one_that_changed_most(run, rng):
    drawn = run("spline", "-q", "--plot", "-", data=columns(rng, 7)).err
    assert [k for k in range(7) if f"y{k}: spline" in drawn] == [0, 1, 2, 6]
    assert "4 of 7 series" in drawn


def test_a_warning_that_many_share_is_told_once():
    alike = [f"y{k}: it removed {k}.5 times the noise" for k in range(5)]
    assert list(merged_warnings({"warnings": ["a remark", *alike, "y1: another", "y2: another"]})) == [
        "a remark",
        "y0: it removed 0.5 times the noise (likewise y1, y2, y3, y4)",
        "y1: another",
        "y2: another",
    ]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2, reason="one core")
def test_the_output_does_not_depend_on_the_cores(shell, rng):
    Path("in.csv").write_text(columns(rng, 14))
    line = "fsmooth auto in.csv -q --report {0}.json -o {0}.csv"
    shell(f"{line.format('all')} && taskset -c {min(os.sched_getaffinity(0))} {line.format('one')}")
    one, both = (np.loadtxt(f"{name}.csv", delimiter=",", skiprows=1) for name in ("one", "all"))
    if np.lib.NumpyVersion(np.__version__) < "2.1.0":  # Its sums depend on where an array lies in memory.
        assert one == pytest.approx(both, abs=0.01)
    else:
        assert np.array_equal(one, both) and Path("one.json").read_text() == Path("all.json").read_text()


def slowly(number):
    time.sleep(0.1)
    if number < 0:
        raise ValueError("it failed")
    return number, os.getpid()


def test_slow_tasks_are_run_in_processes_and_come_back_in_order():
    numbers, workers = zip(*executors.run_in_processes([partial(slowly, k) for k in range(8)], 2))
    assert numbers == tuple(range(8)) and workers[0] == os.getpid() not in workers[1:]
    with pytest.raises(ValueError, match="it failed"):
        list(executors.run_in_processes([partial(slowly, k) for k in (0, 1, 2, -1, 4, 5, 6)], 2))


def test_without_further_processes_the_work_is_done_here(monkeypatch):
    def refuse(*arguments):
        raise BlockingIOError

    monkeypatch.setattr(executors, "processes", refuse)
    assert list(executors.run_in_processes([partial(slowly, k) for k in range(6)], 2)) == [
        (k, os.getpid()) for k in range(6)
    ]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
def test_a_worker_that_is_ended_before_it_is_ready_does_end(shell):
    Path("early.py").write_text(
        """
import multiprocessing, os, signal
from concurrent.futures import BrokenExecutor
from fsmooth.pipeline import executors

multiprocessing.set_start_method("fork")
signal.signal(signal.SIGTERM, lambda *arguments: None)
os.register_at_fork(after_in_child=lambda: os.kill(os.getpid(), signal.SIGTERM))
with executors.processes(1, ()) as submit:
    print(isinstance(submit(os.getpid).exception(), BrokenExecutor))
"""
    )
    assert shell("python early.py").text == "True\n"
