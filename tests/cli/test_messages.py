"""The summary is short, a warning is rare, and every suggestion runs."""

import re
import shlex

import numpy as np
import pytest
from builders import csv, wav16
from conftest import ROOT

T = np.arange(600)


def wave(generator):
    return np.sin(T / 40) + generator.normal(0, 0.05, len(T))


def with_hum(generator):
    t = np.arange(3000) / 1000
    return csv(t=t, y=np.sin(3 * t) + 0.5 * np.sin(2 * np.pi * 50 * t) + generator.normal(0, 0.05, 3000))


def with_spikes(generator):
    y = wave(generator)
    y[generator.choice(np.arange(5, 595), 14, replace=False)] += np.tile([3, -3], 7) * generator.uniform(1, 2, 14)
    return csv(t=T, y=y)


def with_shared_outlier(generator):
    a, b = wave(generator), wave(generator)
    a[300] = b[300] = 9
    return csv(t=T, a=a, b=b)


def with_slow_noise(generator):
    noise = np.convolve(generator.normal(0, 0.12, 3030), 0.85 ** np.arange(31), "valid")
    return csv(t=np.arange(3000), y=np.sin(np.arange(3000) / 300) + noise)


def with_dips(generator):
    return csv(t=T, y=0.6 + 0.2 * np.sin(T / 20) + generator.normal(0, 0.01, 600) - dips(generator))


def dips(generator):
    return (generator.random(600) < 0.3) * generator.uniform(0.1, 0.4, 600)


def with_likelihood(generator):
    is_lost = T % 100 > 91
    x = 400 + 120 * np.sin(T / 23) + generator.normal(0, 2, 600) + is_lost * generator.uniform(100, 300, 600)
    return csv(t=T, x=x, likelihood=np.where(is_lost, 0.05, generator.uniform(0.95, 1, 600)))


def similar_series(generator):
    return csv(
        t=T[:200],
        **{f"s{a}{b}": np.sin(T[:200] / 3) ** 3 + generator.normal(0, 0.2, 200) for a in "abcd" for b in "wxyz"},
    )


def dense_sound(generator):
    t = np.arange(24000) / 8000
    notes = generator.uniform(100, 3800, (300, 1))
    swells = 1 + np.sin(generator.uniform(3, 9, (300, 1)) * t + notes)
    return wav16(150 * (swells * np.sin(2 * np.pi * notes * t)).sum(axis=0))


OF_OTHER_METHODS = ("auto", "tides", "damped")  # See test_harm and test_harmonics_in_the_field.
CASES = {
    "hum": with_hum,
    "speech": dense_sound,
    "white noise": with_slow_noise,
    "keep spikes": with_spikes,
    "keep samples": with_likelihood,
    "remove spikes": with_shared_outlier,
    "joint": similar_series,
    "envelope": with_dips,
    "trend": lambda generator: csv(t=T, y=generator.normal(size=600).cumsum()),
    "weights": lambda generator: csv(t=T, y=wave(generator), y_err=generator.uniform(0.02, 0.2, 600)),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_suggestion_runs_and_changes_the_result(run, rng, kind):
    first = run("auto", "-v", data=CASES[kind](rng))
    (suggestion,) = [each for each in first.report["suggestions"] if each["kind"] == kind]
    assert f"tip: {suggestion['text']}\n" in first.err
    verb, words = re.search(r", (add|run:) (.*)$", suggestion["text"]).groups()
    pasted = run("auto", "input", *shlex.split(words)) if verb == "add" else run(*shlex.split(words)[1:])
    assert pasted.out == run(*shlex.split(suggestion["command"])[1:]).out != first.out
    assert kind not in [each["kind"] for each in pasted.report["suggestions"]]


def test_correlated_noise_is_named_beside_a_far_larger_cycle(run, rng):
    t = np.arange(3000)
    noise = np.convolve(rng.normal(0, 0.12, 3030), 0.85 ** np.arange(31), "valid")
    result = run("auto", data=csv(t=t, y=4 * np.sin(t / 300) + noise))
    assert result.report["signals"][0]["removed_share"] < 0.01 and "correlated noise removed" in result.err


def test_a_result_is_called_the_mean_only_if_it_is_flat(run, rng):
    assert "the result is the mean" in run("auto", data=csv(t=T, y=rng.normal(size=600))).err
    for _ in range(12):
        years = np.append([0, 45, 47], np.arange(50, 67))
        assert "the mean" not in run("auto", data=csv(year=years, y=80 * years + rng.normal(0, 5, 20))).err


@pytest.mark.parametrize("options", ["", "-v", "--causal"])
def test_the_level_that_a_high_pass_removes_is_not_called_variance(run, rng, options):
    data = csv(t=T, y=100 + wave(rng))
    assert "variance" not in run("butter", "--highpass", "0.1", *options.split(), data=data).err
    assert "variance" in run("butter", "--lowpass", "0.1", *options.split(), data=data).err


def test_every_kind_of_suggestion_has_a_case():
    source = (ROOT / "fsmooth/report/suggestions.py").read_text()
    assert set(re.findall(r'(?:suggest|Suggestion)\(\s*"([a-z ]+)"', source)) == {*CASES, *OF_OTHER_METHODS}


@pytest.mark.parametrize("options", ["--block 300", "--noise 0.1", "--noise-sample 0:50"])
def test_no_suggestion_conflicts_with_the_options(run, rng, options):
    assert "--trend" not in run("auto", *options.split(), data=CASES["trend"](rng)).err


def test_another_method_suggests_a_whole_command(run, rng):
    err = run("spline", "-c", "y", "-o", "out.csv", data=CASES["trend"](rng)).err
    assert "run: fsmooth auto -c y --trend input -o out.csv\n" in err


def test_the_summary_has_a_row_for_each_series_and_two_suggestions_at_most(run, rng):
    spiky = np.genfromtxt(with_spikes(rng).splitlines(), delimiter=",")[1:, 1]
    data = csv(t=T, y=spiky, y_err=rng.uniform(0.02, 0.2, 600), price=rng.normal(size=600).cumsum())
    short, full = run("auto", data=data), run("auto", "-v", data=data)
    starts = [line.split()[0] for line in short.err.splitlines()]
    assert starts == ["input:", "not", "series", "y", "price", "the", "tip:", "tip:"]
    assert full.err.count("tip: ") == 3 and "estimated RMS error" in full.err and short.report == full.report
    assert short.report["warnings"] == []


@pytest.mark.parametrize("other", ["-q", "--output-dir=out"])
def test_verbose_needs_a_summary(run, rng, other):
    assert "drop -v" in run("spline", "-v", other, data=csv(y=wave(rng)), status=2).err


@pytest.mark.parametrize(
    ("axis", "place"),
    [
        (1000 + T, r"1(29|30|31)\d"),
        ((np.datetime64("2024-10-02T09:10") + T.astype("m8[m]")).astype(str), r"2024-10-02 14:[012]\d"),
    ],
)
def test_a_sharp_feature_is_placed_on_the_axis(run, rng, axis, place):
    y = wave(rng) + 3 * np.exp(-(((T - 300) / 2) ** 2))
    result = run("fejer", "-v", data=csv(time=axis, y=y))
    assert re.search(f"sharp feature near {place}\n", result.err) and not result.report["warnings"]
