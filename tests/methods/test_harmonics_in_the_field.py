"""harmonics on tides, stars and vibrations: the drift, known tones, damped modes, and what each case needs."""

import io
import itertools
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import csv, gain_db, samples16, wav16

import fsmooth
from fsmooth.engine.tones import tides

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")

HOURS = np.arange(720.0)


def wave(t, period, phase=0.0):
    return np.cos(2 * np.pi * t / period - np.radians(phase))


def tide(t=HOURS):
    return wave(t, 12.4206) + 0.3 * wave(t, 12) + 0.2 * wave(t, 23.9345)


def column(result, key):
    return [tone[key] for tone in result.signal["details"]["components"]]


def by_name(result):
    return {tone["name"]: tone for tone in result.signal["details"]["components"] if "name" in tone}


def ringdown(t):
    return np.exp(-0.3 * t) * wave(t, 1 / 0.9) + 0.6 * np.exp(-0.8 * t) * np.cos(2 * np.pi * 2.6 * t + 1)


def nights(rng):
    night = np.repeat(np.arange(12), 40)
    t = np.sort(night + rng.uniform(0, 0.3, len(night)))
    y = 0.05 * np.sin(2 * np.pi * 11.3 * t) + rng.normal(0, 0.02, len(t)) + rng.normal(0, 0.05, 12)[night]
    return csv(t=t, y=y, night=night)


@pytest.mark.parametrize("rng", [1, 2, 3], indirect=True)
def test_an_annual_cycle_is_a_tone_and_the_trend_is_drift(run, rng):
    days = np.arange(2190)
    clean = 20 * days / 365.25 + 3 * wave(days, 365.25, 90) + 1.5 * wave(days, 182.6, 90)
    result = run("harmonics", data=csv(day=days, y=clean + rng.normal(0, 1.5, 2190)))
    assert column(result, "period") == pytest.approx([365.25, 182.6], rel=0.005)
    assert column(result, "amplitude") == pytest.approx([3, 1.5], abs=0.15)
    drift = result.signal["details"]["drift"]
    assert drift["degree"] == 1 and drift["share"] == pytest.approx(0.99, abs=0.01)
    assert "a drift of period" in result.err and "of the variance" in result.err


def test_a_surge_stays_in_the_residual(run, rng):
    surge = np.exp(-0.5 * ((HOURS - 400) / 12) ** 2)
    residual = run("harmonics", "--residual", data=csv(t=HOURS, y=tide() + surge + rng.normal(0, 0.02, 720))).table["y"]
    assert residual[400] - np.median(residual) == pytest.approx(1, abs=0.08)


def test_speech_stays_when_a_tone_is_taken_out(run, real):
    import soundfile

    speech, rate = soundfile.read(real / "sound/clean/speech.flac")
    speech = speech / np.abs(speech).max() / 2
    noisy = speech + 0.03 * np.sin(2 * np.pi * 1000 * np.arange(len(speech)) / rate)
    result = run("harmonics", "--residual", data=wav16(np.rint(noisy * 32767), rate=rate))
    assert gain_db(speech, noisy, np.ravel(samples16(result.out)) / 32767) > 25


def test_a_tone_that_is_not_steady_gets_a_warning(run, rng):
    t = np.arange(8000)
    data = csv(t=t, y=np.exp(-(((t - 3000) / 500) ** 2)) * wave(t, 5) + rng.normal(0, 0.01, 8000))
    assert "frequency 0.2 stand for one that is not steady" in run("harmonics", "--residual", data=data).err


def test_the_tide_under_a_hurricane_is_fitted_when_named(run, real):
    path = real / "tables/noaa_tide_api_hurricane.csv"
    assert "give --frequency" in run("harmonics", path).err
    assert {"M2", "K1"} <= set(by_name(run("harmonics", path, "--frequency", "tides")))


def test_honolulu_has_its_published_tide_and_keeps_its_weather(run, real):
    path = real / "series/field/tide_honolulu.csv"
    free = run("harmonics", path)
    assert "--frequency tides" in free.err and free.signal["removed_share"] > 0.02
    named = run("harmonics", path, "--frequency", "tides")
    amplitudes = [by_name(named)[name]["amplitude"] for name in ("M2", "K1", "O1", "S2", "P1")]
    assert amplitudes == pytest.approx([175.7, 155.8, 86.4, 52.3, 42.5], abs=1)  # From UTide, with no nodal correction.


def test_the_speeds_follow_from_those_of_the_moon_and_the_sun():
    hour_angle, moon, sun, perigee = 15, 0.5490165, 0.0410686, 0.0046418  # Degrees per hour.
    lunar = hour_angle - moon + sun
    speeds = {"M2": 2 * lunar, "K1": lunar + moon, "O1": lunar - moon, "P1": hour_angle - sun, "MF": 2 * moon}
    speeds |= {"N2": 2 * lunar - moon + perigee, "Q1": lunar - 2 * moon + perigee, "MK3": 3 * lunar + moon}
    assert {name: tides.HERTZ[name] * 360 * 3600 for name in speeds} == pytest.approx(speeds, abs=1e-6)


@pytest.mark.parametrize(
    ("days", "present", "absent"),
    [(3, "M2 K1", "S2 O1"), (15, "S2 O1", "N2"), (30, "N2 Q1", "K2 P1"), (183, "K2 P1 SSA", "SA"), (365, "SA T2", "")],
)
def test_the_rayleigh_criterion_chooses_the_constituents(run, days, present, absent):
    t = np.arange(days * 24.0)
    names = set(by_name(run("harmonics", "--frequency", "tides", data=csv(hour=t, y=tide(t)))))
    assert set(present.split()) <= names and not names & set(absent.split())


def test_the_error_of_a_short_tide_allows_for_its_neighbour(run, rng):
    t = np.arange(15 * 24.0)
    data = csv(hour=t, y=tide(t) + 0.19 * wave(t, 12.65835, 100) + rng.normal(0, 0.01, len(t)))
    result = run("harmonics", "--frequency", "tides", data=data)
    m2 = by_name(result)["M2"]
    assert 0.05 < abs(m2["amplitude"] - 1) < 2 * m2["amplitude_se"] and "not resolved from N2" in result.err


def test_known_tones_are_held_and_free_ones_join_them(run, rng):
    data = csv(hour=HOURS, y=5 + tide() + rng.normal(0, 0.02, 720))
    known = run("harmonics", "--frequency", "M2", "--frequency", "12h", data=data)
    assert column(known, "name") == ["M2", "12h"] and column(known, "frequency_se") == [0, 0]
    assert column(known, "period") == pytest.approx([12.4206012, 12], rel=1e-8)
    assert known.signal["details"]["offset"] == pytest.approx(5, abs=0.01)
    more = run("harmonics", "--frequency", "M2", "-n", 2, data=data)
    assert column(more, "period") == pytest.approx([12.4206, 12, 23.9345], abs=0.01)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--frequency M9", 2, "one of M2"),
        ("--frequency 0.6", 2, "half the sampling rate"),
        ("--frequency 12h --frequency 12.001h", 2, "too short to tell"),
        ("--frequency M2 --band 0.1:0.2", 2, "give -n too"),
        ("--no-refine --damped", 2, "the paper's method"),
        ("--epoch 2026-01-01", 2, "holds numbers"),
        ("--epoch soon", 2, "--epoch must be"),
        ("--offsets nothing", 2, "nothing"),
    ],
)
def test_a_bad_request_is_refused(run, options, status, message):
    assert message in run("harmonics", *options.split(), data=csv(hour=HOURS, y=tide()), status=status).err


def test_outliers_get_a_warning_and_no_weight(run, rng):
    y = tide() + rng.normal(0, 0.05, 720)
    y[[100, 350, 600]] = [100, -100, 100]
    data = csv(hour=HOURS, y=y)
    assert any("--robust" in warning for warning in run("harmonics", data=data).report["warnings"])
    result = run("harmonics", "--robust", data=data)
    assert column(result, "amplitude") == pytest.approx([1, 0.3, 0.2], abs=0.01)
    assert result.signal["details"]["outliers"] == 3 and result.table["y"] == pytest.approx(tide(), abs=0.04)


@pytest.mark.parametrize("rng", [1, 2, 3], indirect=True)
def test_each_night_has_its_own_offset(run, rng):
    data = nights(rng)
    result = run("harmonics", "-c", "y", "--offsets", "night", data=data)
    assert column(result, "frequency") == pytest.approx([11.3], abs=0.01)
    assert column(result, "amplitude") == pytest.approx([0.05], abs=0.005)
    assert "--offsets" in run("harmonics", "-c", "y", data=data).err


def test_a_ringdown_gets_a_tip_and_its_modes(run, rng):
    t = np.arange(2000) / 100
    data = csv(**{"time (s)": t, "y": ringdown(t) + rng.normal(0, 0.02, 2000)})
    assert "--damped" in run("harmonics", data=data).err
    result = run("harmonics", "--damped", data=data)
    assert column(result, "frequency") == pytest.approx([0.9, 2.6], abs=0.003)
    assert column(result, "decay_rate") == pytest.approx([0.3, 0.8], rel=0.04)
    assert column(result, "q") == pytest.approx([np.pi * 0.9 / 0.3, np.pi * 2.6 / 0.8], rel=0.03)
    assert column(result, "damping_ratio") == pytest.approx([0.5 / q for q in column(result, "q")])
    assert "decay rate" in result.err and " Hz" in result.err


def test_noise_has_no_modes(rng):
    assert not any(fsmooth.harmonics(rng.normal(size=500), damped=True).details["components"] for _ in range(10))


def test_most_stars_have_their_catalogue_period(run, real):
    path = real / "series/field/rr_lyrae.csv"
    catalogue = pd.read_csv(path).groupby("star").period.first()
    signals = run("harmonics", path, "-g", "star", "-x", "mjd", "-c", "mag").report["signals"]
    ratios = np.array([own["details"].get("period", 0) / catalogue[int(own["group"])] for own in signals])
    assert np.sum(np.abs(ratios - 1) < 1e-3) >= 25


def test_a_binary_has_its_full_period_and_folds_on_it(run, rng):
    t = np.sort(rng.uniform(0, 60, 1500))
    phase = t / 2.7 % 1
    y = 1 - 0.5 * np.exp(-(((phase - 0.25) / 0.06) ** 2)) - 0.3 * np.exp(-(((phase - 0.75) / 0.06) ** 2))
    result = run("harmonics", "--fold", "--epoch", 0, "--plot", "p.svg", data=csv(t=t, y=y + rng.normal(0, 0.01, 1500)))
    assert result.signal["details"]["period"] == pytest.approx(2.7, rel=1e-3) and "full period is 2.7" in result.err
    assert np.abs((result.table["y_phase"] - phase + 0.5) % 1 - 0.5).max() < 0.01
    assert "phase" in Path("p.svg").read_text()


def test_the_epoch_is_the_time_of_the_phases(run):
    times = np.datetime64("2026-03-01T00") + np.arange(720).astype("timedelta64[h]")
    data = csv(time=times.astype("datetime64[s]").astype(str), y=wave(HOURS, 24, 40))
    assert column(run("harmonics", "-n", 1, data=data), "phase_deg") == pytest.approx([40], abs=1e-3)
    earlier = run("harmonics", "-n", 1, "--epoch", "2026-02-27T18:00", data=data)
    assert column(earlier, "phase_deg") == pytest.approx([130], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "step", "words"), [("t", 10**7, "period 1 s"), ("hour", 1, "period 4.16667 d"), ("time (s)", 0.01, "1 s")]
)
def test_a_period_has_its_unit(run, name, step, words):
    origin = 1_760_000_000 * 10**9 if name == "t" else 0
    rows = "".join(f"{origin + index * step},{wave(index, 100):.9f}\n" for index in range(1000))
    assert words in run("harmonics", data=f"{name},y\n{rows}").err


def test_the_periodogram_passes_its_threshold_at_the_tone(run, rng):
    run("harmonics", "--periodogram", "p.csv", data=csv(t=HOURS, y=wave(HOURS, 10) + rng.normal(0, 1, 720)))
    table = pd.read_csv("p.csv")
    assert list(table)[:4] == ["frequency", "period", "power", "threshold"]
    assert table.period[table.power.idxmax()] == pytest.approx(10, abs=0.03)
    assert np.abs(table.frequency[table.power > table.threshold] - 0.1).max() < 0.004
    assert table.power.median() == pytest.approx(np.log(2), rel=0.25)


def test_the_plots_name_the_tones(run):
    data = csv(hour=HOURS, y=tide())
    for plot in ("p.svg", "p.html"):
        run("harmonics", "--frequency", "tides", "--plot", plot, data=data)
        assert "M2" in Path(plot).read_text()
    assert "MK3" in Path("p.html").read_text()


OPTIONS = [
    "--frequency M2 -n 2",
    "--damped",
    "--robust",
    "--offsets part",
    "--epoch 100",
    "--periodogram p.csv",
    "--fold",
    "--drift 0.002",
    "--uncertainty sigma",
    "-g station",
    "--save-model model.json",
    "--extend 48",
    "--confidence 0.9",
    "--components c.csv",
    "--block 400",
    "--fill",
]


@pytest.mark.parametrize(
    "pair", [pair for pair in itertools.combinations(OPTIONS, 2) if pair[0] in OPTIONS[:7]], ids=" ".join
)
def test_two_options_work_together_or_are_refused(run, rng, pair):
    y = tide() + rng.normal(0, 0.05, 720)
    y[200:215] = np.nan
    data = csv(hour=HOURS, y=y, part=HOURS // 240, sigma=rng.uniform(0.04, 0.06, 720), station=["a"] * 720)
    result = run("harmonics", "-c", "y", *" ".join(pair).split(), data=data, status=None)
    if result.status:
        assert result.status == 2 and ("--block 400" in pair or {"--fold", "--extend 48"} == set(pair)), result.err
        return
    values = pd.read_csv(io.BytesIO(result.out)).y
    assert np.sqrt(np.nanmean((values - tide(np.arange(len(values)))) ** 2)) < 0.04
    if "--save-model model.json" in pair:
        assert json.loads(Path("model.json").read_text())["signals"]
        assert np.nanmax(np.abs(fsmooth.load_model("model.json")(HOURS) - values[:720])) < 1e-3
    if len(values) == 720 and "--block 400" not in pair:
        again = run(*shlex.split(result.signal["command"])[1:], data=data)
        assert np.nanmax(np.abs(pd.read_csv(io.BytesIO(again.out)).y - values)) < 1e-3


def test_a_recording_takes_hertz_and_rings_down(run, rng):
    t = np.arange(8000) / 8000
    samples = 9000 * np.exp(-5 * t) * np.sin(2 * np.pi * 440 * t) + 500 * np.sin(2 * np.pi * 50 * t)
    data = wav16(np.rint(samples + rng.normal(0, 30, 8000)))
    result = run("harmonics", "--damped", "--frequency", "50Hz", "-n", 1, "-o", "o.wav", data=data)
    assert column(result, "frequency") == pytest.approx([440, 50], abs=0.01)
    assert column(result, "decay_rate") == pytest.approx([5, 0], abs=0.05)
