"""`rolling` and `butter` give the values of pandas and SciPy."""

import gc
import shlex
import weakref

import numpy as np
import pandas as pd
import pytest
from builders import csv, samples16, wav16
from scipy import signal

import fsmooth
from fsmooth.engine.linear.moving_windows import Windows, window_medians

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")


@pytest.fixture
def walk(rng):
    return 50 + rng.normal(size=3000).cumsum()


@pytest.fixture
def prices(walk, rng):
    """Weekends are absent, and some cells are empty."""
    return pd.Series(np.where(rng.random(3000) < 0.1, np.nan, walk), pd.bdate_range("2001-01-01", periods=3000))


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("kind", ["mean", "median"])
@pytest.mark.parametrize("window", [1, 2, 7, 20, 5000, "7d", "10d", "36h"])
def test_means_and_medians_are_those_of_pandas(prices, kind, window, causal):
    rolled = prices.rolling(window.replace("d", "D") if isinstance(window, str) else window, 1, center=not causal)
    expected = getattr(rolled, kind)().where(prices.notna())
    result = fsmooth.rolling(prices, kind=kind, window=window, causal=causal)
    assert result.values.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("span", [1, 2, 15])
def test_the_ewma_is_that_of_pandas(prices, span, causal):
    expected = prices.ewm(span=span).mean().where(prices.notna()).to_numpy()
    values = fsmooth.rolling(prices, kind="ewma", window=span, causal=causal).values.to_numpy()
    assert values == pytest.approx(expected, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(("window", "degree"), [(5, 2), (21, 3), (301, 4)])
@pytest.mark.parametrize("derivative", [0, 1, 2])
def test_savitzky_golay_is_that_of_scipy(walk, window, degree, derivative):
    expected = signal.savgol_filter(walk, window, degree, derivative, delta=0.5)
    options = {"kind": "savgol", "window": window, "degree": degree, "derivative": derivative or None, "rate": 2}
    assert fsmooth.rolling(walk, **options).values == pytest.approx(expected, abs=1e-5)
    assert fsmooth.rolling(walk, weights=np.full(3000, 2.0), **options).values == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("causal", [False, True])
def test_savitzky_golay_keeps_a_parabola_at_uneven_times(rng, causal):
    x = np.sort(rng.uniform(0, 10, 200))
    assert fsmooth.rolling(x**2, x, kind="savgol", window=9, causal=causal).values == pytest.approx(x**2, abs=1e-5)


def test_a_gaussian_window_is_six_deviations_long(walk):
    expected = pd.Series(walk).rolling(31, 1, center=True, win_type="gaussian").mean(std=31 / 6).to_numpy()
    for weights in (None, np.full(3000, 2.0)):
        assert fsmooth.rolling(walk, kind="gaussian", window=31, weights=weights).values == pytest.approx(expected)


BANDS = {
    "lowpass": ({"lowpass": 7}, 7),
    "highpass": ({"highpass": "7Hz"}, 7),
    "bandpass": ({"highpass": 4, "lowpass": 15}, [4, 15]),
    "bandstop": ({"bandstop": (10, 14)}, [10, 14]),
}


@pytest.mark.parametrize("kind", BANDS)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 8])
def test_butterworth_filters_are_those_of_scipy(walk, kind, order):
    options, edges = BANDS[kind]
    sections = signal.butter(order, edges, kind, fs=100, output="sos")
    both_ways = fsmooth.butter(walk, rate=100, order=order, **options).values
    assert both_ways[800:-800] == pytest.approx(
        signal.sosfiltfilt(sections, walk)[800:-800], abs=1e-6 if order > 1 else 1e-4
    )
    one_way = signal.sosfilt(sections, walk, zi=signal.sosfilt_zi(sections) * walk[0])[0]
    assert fsmooth.butter(walk, rate=100, order=order, causal=True, **options).values == pytest.approx(
        one_way, abs=1e-8
    )


@pytest.mark.parametrize("kind", BANDS)
def test_a_long_series_is_filtered_as_a_short_one_is(rng, kind):
    options, edges = BANDS[kind]
    y = 1000 + rng.normal(size=140_001).cumsum()
    values = fsmooth.butter(y, rate=100, order=2, **options).values
    expected = signal.sosfiltfilt(signal.butter(2, edges, kind, fs=100, output="sos"), y)
    assert np.abs(values - expected)[800:-800].max() < 1e-8
    of_ends = fsmooth.butter(np.append(y[:2000], y[-2000:]), rate=100, order=2, **options).values
    assert np.append(values[:800], values[-800:]) == pytest.approx(np.append(of_ends[:800], of_ends[-800:]), abs=1e-3)


def test_a_long_series_has_a_derivative_and_its_degrees_of_freedom(run, rng):
    t = np.arange(40_000)
    y = np.sin(t / 50) + rng.normal(0, 0.01, len(t))
    assert np.abs(fsmooth.butter(y, lowpass=0.03, derivative=1).values - np.cos(t / 50) / 50)[50:-50].max() < 0.003
    (entry,) = run("butter", "--lowpass", "0.03", data="\n".join(map(str, y))).report["signals"]
    assert entry["degrees_of_freedom"] == pytest.approx(2 * 0.03 * len(t) / np.sinc(1 / 8), rel=0.01)


def test_a_moving_median_frees_its_windows_at_once(rng):
    """The command seldom collects garbage, so windows in a cycle would add up over the blocks of a recording."""
    windows = Windows.of_rows(np.arange(100), 5)
    starts = weakref.ref(windows.starts)
    gc.disable()
    try:
        window_medians(rng.normal(size=100), windows)
        del windows
        assert starts() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("form", ["gaps", "uneven"])
def test_a_band_pass_at_any_times(rng, form):
    t = np.arange(4000) / 100
    t = t[rng.random(4000) > 0.05] if form == "gaps" else t + rng.uniform(-0.003, 0.003, 4000)
    kept = np.sin(2 * np.pi * 3 * t)
    values = fsmooth.butter(5 + t + kept + np.sin(2 * np.pi * 17 * t), t, highpass=1, lowpass=8).values
    assert np.std((values - kept)[300:-300]) < 0.05


@pytest.mark.parametrize("kind", ["mean", "median", "gaussian", "savgol", "ewma"])
def test_each_kind_chooses_its_window_and_has_bands(run, rng, kind):
    t = np.arange(1500)
    clean = np.sin(t / 120)
    data = csv(t=t, y=clean + rng.normal(0, 0.3, 1500))
    result = run("rolling", "--kind", kind, "--confidence", 0.95, data=data)
    table = result.table
    assert np.std(table["y"] - clean) < (0.13 if kind == "ewma" else 0.075)
    assert np.mean((table["y_lower"] < clean) & (clean < table["y_upper"])) > 0.8
    assert run(*shlex.split(result.signal["command"])[1:], data=data).out == result.out


@pytest.mark.parametrize(
    "options", ["butter --highpass 1kHz", "butter --bandstop 50:400 --causal", "rolling --window 40"]
)
def test_a_recording(run, options):
    tone = 9000 * np.sin(2 * np.pi * 200 * np.arange(8000) / 8000)
    assert np.abs(samples16(run(*options.split(), data=wav16(tone)).out)[2000:-2000]).max() < 200


def test_responses(run):
    table = run("response", "butter", "--highpass", 5, "--lowpass", 40, "--rate", 500).table
    sections = signal.butter(4, [5, 40], "bandpass", fs=500, output="sos")
    assert table["gain"] == pytest.approx(
        np.abs(signal.sosfreqz(sections, table["frequency"], fs=500)[1]) ** 2, abs=1e-9
    )
    weights = run("response", "rolling", "--window", 5, "--impulse").table["weight"]
    assert weights[510:515] == pytest.approx(0.2) and weights.sum() == pytest.approx(1)
    assert "not linear" in run("response", "rolling", "--window", 5, "--kind", "median", status=2).err


@pytest.mark.parametrize("method", ["rolling", "butter"])
def test_compare_ranks_and_sweeps_them(run, rng, method):
    data = csv(t=np.arange(400) / 50, y=np.sin(np.arange(400) / 30) + rng.normal(0, 0.2, 400))
    assert method in [row["method"] for row in run("compare", data=data).report["results"]]
    best = min(run("compare", "--sweep", method, data=data).report["results"], key=lambda row: row["rank"])
    assert np.std(run(*shlex.split(best["command"])[1:], data=data).table["y"] - np.sin(np.arange(400) / 30)) < 0.08


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("rolling --window 2.5", "whole number"),
        ("rolling --degree 2", "--kind savgol"),
        ("rolling --kind savgol --window 6", "--window 7"),
        ("rolling --kind savgol --window 3 --degree 3", "longer than the degree"),
        ("butter --lowpass 0.5", "less than 0.5"),
        ("butter --lowpass 0.1 --highpass 0.2", "--bandstop"),
        ("butter --bandstop 0.1", "two frequencies"),
        ("butter --highpass 0.1 --confidence 0.9", "bands"),
    ],
)
def test_refusals(run, options, words):
    assert words in run(*options.split(), data=csv(t=range(50), y=np.sin(range(50))), status=2).err
