"""The estimate of the error and its range, `--noise`, and the true error against a reference."""

from pathlib import Path

import numpy as np
import pytest
from builders import csv, samples16, wav16
from scipy.signal import lfilter

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
SIX = ("fejer", "mu", "l1", "spline", "phlst", "harmonics")
T = np.arange(1000)
WAVE = np.sin(T / 60)


def autoregression(correlation, count, rng):
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], rng.normal(size=count + 300))[300:]


def holds(result, error):
    low, high = result.estimated_rmse_range
    return low <= error <= high


@pytest.mark.parametrize("name", [*SIX, "auto"])
def test_slow_noise_gives_a_printed_range_that_holds_the_error(name, rng, run):
    draws = [WAVE + 0.3 * autoregression(0.95, 1000, rng) for _ in range(6)]
    results = [getattr(fsmooth, name)(y) for y in draws]
    assert sum(holds(result, np.sqrt(np.mean((result.values - WAVE) ** 2))) for result in results) >= 5
    summary = run(name, data=csv(t=T, y=draws[0])).err
    assert f" to {results[0].estimated_rmse_range[1]:.2g})" in summary
    assert "to settle it, give --noise SIGMA with --noise-model" in summary


@pytest.mark.parametrize("name", SIX)
def test_what_the_summary_asks_for_settles_the_error(name, rng):
    y = WAVE + 0.3 * autoregression(0.9, 1000, rng)
    result = getattr(fsmooth, name)(y, noise=0.3, noise_model="correlated")
    low, high = result.estimated_rmse_range
    assert holds(result, np.sqrt(np.mean((result.values - WAVE) ** 2))) and high < 4 * low


@pytest.mark.parametrize("name", [*SIX, "auto"])
def test_white_noise_gives_one_figure(name, rng, run):
    summary = run(name, data=csv(t=T, y=WAVE + rng.normal(0, 0.3, 1000))).err
    assert "uncertain" not in summary and " to " not in summary


@pytest.mark.slow
@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_the_range_allows_for_a_rough_signal_that_was_removed(rng):
    day = np.tile(np.arange(61), 40)
    truth = 12 - day / 10 + 2.8 * autoregression(0.7, len(day), rng)
    result = fsmooth.auto(truth + rng.normal(size=len(day)), day + 365 * np.repeat(np.arange(40), 61))
    assert holds(result, np.sqrt(np.mean((result.values - truth) ** 2)))


@pytest.mark.parametrize("options", [{}, {"terms": 501}])
def test_a_sharp_feature_that_l1_keeps_is_no_error(options, rng):
    truth = WAVE + 5 * np.exp(-0.5 * ((T - 300) / 0.5) ** 2) + np.sin(2.5 * T) * (T > 700)
    result = fsmooth.l1(truth + rng.normal(0, 0.001, 1000), **options)
    assert np.abs(result.residual).max() < 0.01
    assert 0.0005 < result.estimated_rmse < 0.002


@pytest.mark.parametrize("options", ["auto", "local", "spline", "l1", "spline --cutoff 1500"])
def test_a_recording_has_an_estimate(options, rng, run):
    t = np.arange(24000) / 8000
    clean = 8000 * np.sin(2 * np.pi * 330 * t) * np.exp(-6 * (t % 1))
    result = run(*options.split(), data=wav16(clean + rng.normal(0, 400, len(t))))
    error = np.std(samples16(result.out) - clean) / 2**15
    low, high = result.signal["estimated_rmse_range"]
    assert low / 1.2 < error < high < 800 / 2**15 and "est. RMS error" in result.err


@pytest.mark.parametrize("name", SIX)
def test_a_given_noise_sets_the_strength_and_the_estimate(name, rng, run):
    data = csv(t=T, y=np.sin(T**2 / 9000) + rng.normal(0, 0.2, 1000))
    gentle, right, strong = (run(name, "--noise", sigma, data=data).signal for sigma in (0.05, 0.2, 0.5))
    if name == "harmonics":  # A chirp is no sum of a few tones, so they do harm unless the noise is great.
        assert gentle["unchanged"] and not run(name, "--noise", 1, data=data).signal.get("unchanged")
    else:
        assert gentle["removed_share"] < right["removed_share"] < strong["removed_share"]
    assert (right["noise"]["sigma"], right["noise"]["source"]) == (0.2, "given") and "--noise 0.2" in right["command"]
    assert run(name, "--noise", 0, data=data).signal["residual"]["max"] == 0
    assert "--noise" in run(name, "--noise", -1, data=data, status=2).err


@pytest.mark.parametrize(
    "options",
    [
        "fejer -n 30",
        "spline --period 50 --confidence 0.9",
        "spline --robust --fill",
        "spline --baseline",
        "spline --monotone increasing",
        "spline --derivative 1",
        "spline --block 300",
        "l1 --repair",
        "phlst --segments 3",
        "harmonics -n 1 --step 5",
        "harmonics --no-refine",
    ],
)
def test_a_given_noise_goes_with_other_options(options, rng, run):
    data = csv(t=T, y=WAVE + rng.normal(0, 0.2, 1000))
    assert run(*options.split(), "--noise", 0.25, data=data).signal["noise_sigma"] == 0.25


@pytest.mark.parametrize("options", ["spline --causal --lambda 9", "l1 --grid"])
def test_a_given_noise_is_refused_where_it_would_do_nothing(options, rng, run):
    assert "--noise" in run(*options.split(), "--noise", 1, data=csv(t=T, y=WAVE), status=2).err


def gain(run, data, *options):
    return run("spline", "--lambda", 1000, "--reference", "clean.csv", *options, data=data).signal["reference"][
        "gain_db"
    ]


@pytest.mark.parametrize("options", [(), ("--block", 300)])
@pytest.mark.parametrize("times", [T + 10, T[200:700], T[::-1], np.arange(-50, 1100), T + 0.5, T[::4]])
def test_a_reference_is_matched_by_its_axis(times, options, rng, run):
    Path("clean.csv").write_text(csv(t=times, clean=np.sin(times / 60)))
    assert gain(run, csv(t=T, y=WAVE + rng.normal(0, 0.1, 1000)), *options) == pytest.approx(11.5, abs=1.5)


def test_a_reference_is_matched_by_its_dates(rng, run):
    days = np.datetime64("2020-01-01") + T
    Path("clean.csv").write_text(csv(when=[f"{day}T00:00:00.000" for day in days[10:]], clean=WAVE[10:]))
    assert gain(run, csv(day=days.astype(str), y=WAVE + rng.normal(0, 0.1, 1000))) > 10


@pytest.mark.parametrize("axis", [{"seconds": T / 1000}, {"t": T + 5000}, {}])
def test_a_reference_on_another_axis_is_matched_by_row(axis, rng, run):
    Path("clean.csv").write_text(csv(**axis, clean=WAVE))
    result = run("spline", "--reference", "clean.csv", data=csv(t=T, y=WAVE + rng.normal(0, 0.1, 1000)))
    assert result.signal["reference"]["gain_db"] > 10 and ("matched by row" in result.err) == bool(axis)
    assert "same length" in run("spline", "--reference", "clean.csv", data=csv(t=T[:9], y=T[:9] % 4), status=1).err


@pytest.mark.parametrize(
    ("delay", "words"), [(40, "40 samples (5 ms) later"), (-8, "8 samples (1 ms) earlier"), (0, "")]
)
def test_a_delayed_reference_gets_a_warning(delay, words, rng, run):
    clean = 1500 * lfilter([1], [1, -0.9], rng.normal(size=8000))
    Path("clean.wav").write_bytes(wav16(np.roll(clean, delay)))
    result = run("spline", "--lambda", 1, "--reference", "clean.wav", data=wav16(clean + rng.normal(0, 900, 8000)))
    assert [words in warning for warning in result.report["warnings"]] == [True] * bool(delay)


def test_a_quiet_warning_names_its_file(run):
    data = csv(t=T, y=WAVE)
    assert run("l1", "-n", 5000, "-q", data=data).err.startswith("fsmooth: warning: input: y: ")


@pytest.mark.parametrize("options", [("--block", 300), ("--causal",)])
def test_a_streamed_reference_that_never_overlaps_gets_a_warning(options, rng, run):
    Path("clean.csv").write_text(csv(t=T + 5000, clean=WAVE))
    data = csv(t=T, y=WAVE + rng.normal(0, 0.1, 1000))
    assert "covers none" in run("spline", "--lambda", 1000, "--reference", "clean.csv", *options, data=data).err
