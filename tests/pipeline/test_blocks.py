"""Long inputs, in overlapping blocks."""

import subprocess
import sys

import numpy as np
import pytest
from builders import csv, noisy_sine

from fsmooth.formats.text import reader as text_reader


@pytest.mark.parametrize("count", [399, 400, 401, 600, 601, 2345])
def test_blocks_leave_no_seam(count, run, monkeypatch):
    monkeypatch.setattr(text_reader, "_CHUNK", 3000)
    monkeypatch.setattr(text_reader, "_SAMPLE", 3000)
    data = noisy_sine(count) + "# the end\n"
    whole, blocks = (run("spline", "--lambda", 30, "--append", *more, data=data) for more in ([], ["--block", 400]))
    assert blocks.table["y_smooth"] == pytest.approx(whole.table["y_smooth"], abs=1e-6)
    assert blocks.out.endswith(b"# the end\n") and blocks.signal["samples"] == count
    assert blocks.signal["residual"] == pytest.approx(whole.signal["residual"], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fejer", "l1", "phlst", "harmonics", "local", "auto"])
def test_every_method_works_in_blocks_and_on_a_pipe(method, run, shell):
    result = run(method, "--block", 500, data=noisy_sine(1200))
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
    assert "larger --block" in run("spline", "--lambda", 1e9, "--block", 100, data=noisy_sine(2000)).err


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
