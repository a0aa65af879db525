"""The options that overrule a guess about the noise, and what the report says of it."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from builders import csv, gain_db, wav16
from scipy.signal import lfilter

import fsmooth
from fsmooth.engine.noise import measure
from fsmooth.engine.noise.model import Noise

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")

T = np.arange(1500)
CLEAN = np.where(T > 600, np.sin((T - 600) / 120), 0)
DRIFTING = lfilter([0.6], [1, -0.8], np.random.default_rng(3).standard_normal(3000))
NOISY = CLEAN + np.random.default_rng(4).normal(0, 0.2, 1500)


def test_auto_follows_a_given_noise_and_strength():
    assert np.array_equal(fsmooth.auto(NOISY, noise=0).values, NOISY)
    assert fsmooth.auto(NOISY, noise=0.2).noise["source"] == "given"
    shares = [fsmooth.auto(NOISY, strength=strength).removed_share for strength in (0.2, 1, 30)]
    assert 3 * shares[0] < shares[1] < shares[2] / 1.5


@pytest.mark.parametrize("method", ["auto", "local"])
@pytest.mark.parametrize("sample", ["idle.csv", "0:300", ":5min"])
def test_a_noise_sample_removes_noise_that_would_be_kept_in_doubt(method, sample, run):
    y = CLEAN + DRIFTING[:1500]
    Path("idle.csv").write_text(csv(y=DRIFTING[1500:] + 7))
    data = csv(t=T / 2, y=y)
    assert gain_db(CLEAN, y, run(method, data=data).table["y"]) < 2
    result = run(method, "--noise-sample", sample, data=data)
    assert gain_db(CLEAN, y, result.table["y"]) > 7
    assert result.signal["noise"]["correlation"] == pytest.approx(0.8, abs=0.07)
    assert run(*shlex.split(result.signal["command"])[1:], data=data).out == result.out


def test_a_noise_sample_in_python_and_on_dates(run):
    assert fsmooth.auto(NOISY, noise_sample=(0, 500)).noise_sigma == pytest.approx(NOISY[:501].std(), rel=0.01)
    assert fsmooth.local(NOISY, noise_sample=3 * NOISY[:500]).noise_sigma == pytest.approx(0.6, rel=0.1)
    data = csv(when=(np.datetime64("2026-01-01T00:00") + T).astype(str), y=NOISY)
    signal = run("local", "--noise-sample", "0:5h", data=data).signal
    assert signal["noise_sigma"] == pytest.approx(NOISY[:301].std(), rel=0.01)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("auto --noise 1 --noise-sample 0:99", 2, "do not go together"),
        ("auto --noise-sample 0:99 --block 500", 2, "do not go together"),
        ("auto --noise-sample 99:0", 2, "the lower first"),
        ("auto --noise-sample 5000:6000", 1, "runs from 0 to 1499"),
        ("auto --noise-sample absent.csv", 1, "absent.csv"),
        ("spline --axis-scale log", 1, "starts at 0"),
        ("spline --axis-scale log -x none", 2, "needs an axis"),
        ("l1 --grid --noise-model white", 2, "do not apply"),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(line, status, words, run):
    assert words in run(*line.split(), data=csv(t=T, y=NOISY), status=status).err


def test_a_recording_refuses_what_is_for_tables(run):
    sound = wav16(1000 * np.tile(NOISY, 4))
    assert "does not apply" in run("auto", "--weights", "w", data=sound, status=2).err
    assert "no bands" in run("auto", "--confidence", 0.9, "--to", "csv", data=sound, status=2).err


def test_the_summary_says_what_was_found_and_what_went(run):
    y = NOISY.copy()
    y[np.sort(np.random.default_rng(1).choice(500, 30, replace=False)) * 3] += 5
    result = run("auto", "-v", data=csv(t=T, y=y))
    signal, share = result.signal, np.mean((y - result.table["y"]) ** 2) / y.var()
    assert signal["removed_share"] == pytest.approx(share) and f"{100 * share:.2g}% of the variance" in result.err
    assert signal["estimated_rmse_range"][0] < signal["estimated_rmse"] < signal["estimated_rmse_range"][1]
    assert "white, stationary" in result.err and "isolated outliers kept as signal; --spikes remove" in result.err
    assert np.abs(run("auto", "--spikes", "remove", data=csv(t=T, y=y)).table["y"] - CLEAN).max() < 0.3


def test_the_share_removed_adds_up_over_blocks(run):
    result = run("spline", "--lambda", 1e4, "--block", 300, data=csv(t=T, y=NOISY + 1e6))
    assert result.signal["removed_share"] == pytest.approx(
        np.mean((NOISY + 1e6 - result.table["y"]) ** 2) / NOISY.var()
    )


@pytest.mark.parametrize("line", ["l1 --repair", "spline --lambda 9", "harmonics -n 1 --no-refine", "mu", "local"])
def test_a_table_always_gets_an_estimated_error(line, run):
    result = run(*line.split(), data=csv(t=T, y=NOISY))
    assert result.signal["estimated_rmse"] == pytest.approx(np.sqrt(np.mean((result.table["y"] - CLEAN) ** 2)), rel=0.7)


@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.spline])
def test_a_fit_that_fails_the_residual_check_gives_way_to_a_gentler_one(method, monkeypatch):
    clean = np.sin(T / 100) + 0.7 * np.sin(T / 2.5) * (np.abs(T - 750) < 60) * np.random.default_rng(5).random(1500)
    y = clean + np.random.default_rng(6).normal(0, 0.02, 1500)
    monkeypatch.setattr(measure, "_estimate_from_data", lambda *arguments: Noise(0.15))
    monkeypatch.setattr("fsmooth.methods.auto.choice._CHANCE_GAIN", np.inf)  # The blend is then the mean.
    checked = method(y if method is fsmooth.auto else y + 3 * (T > 300))
    assert checked.details["smoothed_less_near"].startswith("row ")
    monkeypatch.setattr("fsmooth.methods.base.Method.check_residual", lambda *arguments: None)
    assert checked.removed_share < 0.8 * method(y if method is fsmooth.auto else y + 3 * (T > 300)).removed_share
