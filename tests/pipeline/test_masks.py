"""`--valid`, `--margin` and `--uncertainty`, and what `auto` does with a column that describes its signals."""

import shlex

import numpy as np
import pandas as pd
import pytest
from builders import csv, wav16

import fsmooth
from fsmooth.interpret.quality import described_signals

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
T = np.arange(1200)
PATH = 400 + 120 * np.sin(T / 23)
METHODS = ["auto", "local", "spline", "l1", "phlst", "harmonics", "fejer", "mu", "hum"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def tracked(generator, phase=40, stays=False):
    """In 8 rows of each 100 the point is elsewhere, and its likelihood is low."""
    is_lost = (T - phase) % 100 < 8
    elsewhere = (
        np.repeat(generator.uniform(0, 800, 13), 100)[T + 100 - phase] if stays else generator.uniform(0, 800, 1200)
    )
    x = np.where(is_lost, elsewhere, PATH) + generator.normal(0, 2, 1200)
    return x, np.where(is_lost, generator.uniform(0, 0.1, 1200), generator.uniform(0.9, 1, 1200))


@pytest.mark.parametrize("stays", [False, True])
@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_auto_replaces_samples_of_low_confidence(run, rng, stays):
    x, likelihood = tracked(rng, stays=stays)
    result = run("auto", data=csv(t=T, x=x, likelihood=likelihood))
    assert rms(result.table["x"] - PATH) < 3 and np.array_equal(result.table["likelihood"], likelihood)
    assert result.signal["unreliable"]["column"] == "likelihood" and "--uncertainty none" in result.err
    assert run(*shlex.split(result.signal["command"])[1:], "input").out == result.out


def test_uncertainty_none_keeps_them(run, rng):
    x, likelihood = tracked(rng, stays=True)
    result = run("auto", "--uncertainty", "none", data=csv(t=T, x=x, likelihood=likelihood))
    assert result.signal["unreliable"] is None and rms(result.table["x"] - PATH) > 20


@pytest.mark.parametrize("name", ["confidence", "sigma"])
@pytest.mark.parametrize("rng", range(4), indirect=True)
def test_a_column_that_does_not_predict_the_error_is_not_used(run, rng, name):
    data = csv(t=T, x=PATH + rng.normal(0, 2, 1200), **{name: rng.uniform(0.01, 1, 1200)})
    assert run("auto", data=data).out == run("auto", "--uncertainty", "none", data=data).out


def two_parts(generator, header):
    (nose, first), (tail, second) = tracked(generator), tracked(generator, phase=70)
    rows = zip(T, nose, 900 - nose, first * (first > 0.5), tail, 900 - tail, second * (second > 0.5))
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        "t,x,y,likelihood,x,y,likelihood",
        "t,nose_x,nose_y,nose_likelihood,tail_x,tail_y,tail_likelihood",
        "bodyparts,nose,nose,nose,tail,tail,tail\ncoords,x,y,likelihood,x,y,likelihood",
    ],
)
@pytest.mark.parametrize("options", ["auto", "spline --weights likelihood", "spline --valid likelihood=0.5: --fill"])
def test_each_body_part_has_its_own_likelihood(run, rng, header, options):
    result = run(*options.split(), data=two_parts(rng, header))
    table = np.loadtxt(result.text.splitlines()[-1200:], delimiter=",")
    assert max(rms(table[:, 1] - PATH), rms(table[:, 4] - PATH), rms(900 - table[:, 5] - PATH)) < 3


@pytest.mark.parametrize(
    ("signals", "qualities", "expected"),
    [
        ({1: "flux", 3: "phase"}, {2: "flux_err", 4: "e_phase"}, {2: [1], 4: [3]}),
        ({1: "x", 2: "y"}, {3: "sx", 4: "sy"}, {3: [1], 4: [2]}),
        ({1: "lat", 2: "lon", 4: "speed"}, {3: "accuracy"}, {3: [1, 2, 4]}),
        ({1: "a", 2: "b"}, {3: "sd", 4: "error"}, {3: [1], 4: [2]}),
        ({1: "ear x", 3: "left ear x"}, {2: "ear score", 4: "left ear score"}, {2: [1], 4: [3]}),
        ({1: "temp", 3: "wind"}, {2: "temp_qc"}, {2: [1]}),
    ],
)
def test_what_a_column_describes(signals, qualities, expected):
    assert described_signals(signals, qualities) == expected


def fixes(generator):
    accuracy = np.where(T % 200 > 175, 80.0, 3.0)
    truth = 100 * np.sin(T / 90)
    return truth, truth + accuracy * generator.normal(size=1200), accuracy


@pytest.mark.parametrize("options", ["auto", "auto --uncertainty accuracy", "spline --uncertainty east=accuracy"])
@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_an_accuracy_weighs_a_position(run, rng, options):
    truth, east, accuracy = fixes(rng)
    assert rms(run(*options.split(), data=csv(t=T, east=east, accuracy=accuracy)).table["east"] - truth) < 1.2


def test_an_uncertainty_is_one_over_the_root_of_a_weight(run, rng):
    _, east, accuracy = fixes(rng)
    data = csv(t=T, east=east, accuracy=accuracy, w=accuracy**-2)
    by_sigma = run("spline", "-c", "east", "--lambda", 50, "--uncertainty", "accuracy", data=data).table["east"]
    assert by_sigma == pytest.approx(
        run("spline", "-c", "east", "--lambda", 50, "--weights", "w", data=data).table["east"]
    )
    assert by_sigma == pytest.approx(fsmooth.spline(east, lambda_=50, uncertainty=accuracy).values)
    assert "only one" in run("spline", "--uncertainty", "accuracy", "--weights", "w", data=data, status=2).err


def test_zeros_in_a_latitude_get_a_remedy_that_works(run, rng):
    truth = 47 + 1e-3 * np.sin(T / 80)
    is_lost = (T >= 500) & (T < 516)
    data = csv(t=T, lat=np.where(is_lost, 0, truth + rng.normal(0, 2e-5, 1200)))
    assert "--missing lat=0" in run("spline", "--robust", "--period", 30, data=data).err
    for remedy in (["--missing", "lat=0"], ["--valid", "40:50"], ["--valid", "lat=1:"]):
        result = run("spline", "--robust", "--period", 30, "--fill", *remedy, data=data)
        assert np.abs(result.table["lat"] - truth).max() < 1e-4 and "warning" not in result.err


def pupil(generator):
    truth = 4 + 0.5 * np.sin(T / 60)
    distance = np.abs(T % 300 - 150)
    return truth, (truth + generator.normal(0, 0.03, 1200)) * np.clip((distance - 8) / 6, 0, 1)


@pytest.mark.parametrize("options", ["auto", "spline", "auto --block 600"])
@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_blinks_and_their_shoulders_are_bridged(run, rng, options):
    truth, diameter = pupil(rng)
    result = run(*options.split(), "--valid", "1:", "--margin", 7, "--fill", data=csv(t=T, diameter=diameter))
    assert rms(result.table["diameter"] - truth) < 0.03 and result.signal["masked"] == 4 * (19 + 14)


@pytest.mark.parametrize("method", METHODS)
def test_masked_cells_are_missing_cells(run, rng, method):
    y = np.sin(T[:200] / 9) + rng.normal(0, 0.1, 200)
    y[[50, 120]] = 99, -99
    masked = run(method, "--valid", "-5:5", "--margin", 1, data=csv(t=T[:200], y=y)).table["y"]
    in_python = getattr(fsmooth, method)(y, T[:200], valid=(-5, 5), margin=1).values
    y[[49, 50, 51, 119, 120, 121]] = np.nan
    assert masked == pytest.approx(run(method, data=csv(t=T[:200], y=y)).table["y"], nan_ok=True)
    assert in_python == pytest.approx(masked, nan_ok=True) and np.isnan(masked).sum() == 6


def test_a_flag_masks_its_own_signal_and_a_margin_stays_in_its_group(run, rng):
    flag = np.zeros(80, int)
    flag[20] = 4
    data = csv(t=T[:80] // 2, site=["a", "b"] * 40, temp=rng.normal(size=80), temp_qc=flag, wind=rng.normal(size=80))
    table = run("spline", "-g", "site", "--valid", "temp_qc=:0", "--margin", 1, data=data).table
    assert np.flatnonzero(np.isnan(table["temp"])).tolist() == [18, 20, 22] and not np.isnan(table["wind"]).any()


def test_an_angle_is_found_among_invalid_values(run, rng):
    heading = (3 * T[:400] + rng.normal(0, 3, 400)) % 360
    heading[100] = 999
    result = run("spline", "--valid", "0:360", "--fill", data=csv(t=T[:400], heading=heading))
    assert np.abs((result.table["heading"] - 3 * T[:400] + 180) % 360 - 180).max() < 5


def test_a_dataframe_follows_the_same_rules(rng):
    x, likelihood = tracked(rng)
    frame = pd.DataFrame({"x": x, "likelihood": likelihood})
    with pytest.warns(fsmooth.FsmoothWarning, match="replaced, by 'likelihood'"):
        assert rms(fsmooth.auto(frame).values["x"] - PATH) < 3
    masked = fsmooth.spline(frame, valid={"likelihood": (0.5, None)}, fill=True).values
    assert rms(masked["x"] - PATH) < 3 and masked["likelihood"].equals(frame["likelihood"])
    truth, east, accuracy = fixes(rng)
    weighted = fsmooth.spline(pd.DataFrame({"east": east, "accuracy": accuracy}), uncertainty="accuracy").values
    assert rms(weighted["east"] - truth) < 1.2 and np.array_equal(weighted["accuracy"], accuracy)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--valid 5", 2, "such as 0:100"),
        ("--valid 5:1", 2, "such as 0:100"),
        ("--valid t=0:5", 2, "no measurement or flag"),
        ("--valid z=0:5", 2, "no column 'z'"),
        ("--valid 0:1 --valid 0:2", 2, "two ranges"),
        ("--margin -1", 2, "--margin"),
        ("--margin 9 --block 16", 2, "drop --block"),
        ("--uncertainty none --uncertainty s", 2, "drop one"),
        ("--uncertainty s", 1, "negative"),
    ],
)
def test_refusals(run, rng, options, status, words):
    data = csv(t=T[:40], y=rng.normal(size=40), s=rng.normal(size=40))
    assert words in run("spline", *options.split(), data=data, status=status).err


@pytest.mark.parametrize("options", ["--valid -1:1", "--margin 2", "--uncertainty none", "--hold"])
def test_a_recording_takes_no_mask(run, rng, options):
    assert "does not apply to audio" in run("spline", *options.split(), data=wav16(rng.normal(0, 99, 99)), status=2).err


@pytest.mark.parametrize("method", [fsmooth.auto, fsmooth.spline])
@pytest.mark.parametrize("rng", range(3), indirect=True)
def test_the_noise_of_uncertain_samples_is_no_outlier_and_no_shared_signal(rng, method):
    t = np.arange(600)
    clean = np.column_stack([130 * np.sin(t / 100), 70 * np.sin(t / 50)])
    sigmas = np.where(t % 180 > 165, 60.0, 3.0)
    result = method(rng.normal(clean, sigmas[:, None]), uncertainty=sigmas)
    assert np.std(result.values - clean, axis=0).max() < 0.8
