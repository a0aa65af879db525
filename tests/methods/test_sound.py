"""Recordings: real kinds of noise, hum, clipping and clicks."""

import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
from builders import csv, gain_db, wav16
from scipy.signal import lfilter

import fsmooth
from fsmooth.pipeline.read import block_size
from fsmooth.signals import make_noise

RATE = 16000
T = np.arange(7 * RATE) / RATE


def voice():
    """Syllables of gliding harmonics, with pauses; and where those are."""
    rng, y = np.random.default_rng(1), np.zeros(len(T))
    for start in np.arange(0.5, 6.4, 0.3)[np.arange(20) % 6 < 4]:
        u = np.linspace(0, 1, int(0.24 * RATE))
        pitch = rng.uniform(110, 190) * (1 + rng.choice([-1, 1]) * 0.2 * u)
        numbers, formants = np.arange(1, 18)[:, None], rng.uniform([300, 1100], [800, 2200])
        heights = sum(1 / (1 + ((numbers * pitch - formant) / 150) ** 2) for formant in formants)
        waves = heights * np.sin(2 * np.pi * numbers * np.cumsum(pitch) / RATE)
        y[int(start * RATE) :][: len(u)] = waves.sum(axis=0) * np.sin(np.pi * u)
    return 0.3 * y / np.abs(y).max(), np.convolve(y != 0, np.ones(1600), "same") == 0


def music():
    """Overlapping notes over a held bass: it never pauses."""
    rng, y = np.random.default_rng(2), 0.5 * np.sin(2 * np.pi * 73.4 * T)
    for start in np.arange(-1, 7, 0.25):
        pitch, age = 220 * 2 ** (rng.integers(0, 20) / 12), (T - start).clip(0)
        y += sum(np.sin(2 * np.pi * k * pitch * age) / k**2 for k in range(1, 6)) * np.exp(-2 * age)
    return 0.3 * y / np.abs(y).max()


(SPEECH, PAUSES), MUSIC = voice(), music()
RUMBLE = lfilter([1], [1, -0.95], make_noise("white", len(T), 3))
FAN = RUMBLE / RUMBLE.std() + np.sin(2 * np.pi * 87 * T) + 0.6 * np.sin(2 * np.pi * 1218 * T)
PHASE = 2 * np.pi * np.cumsum(1 + 4e-4 * np.sin(T / 2)) / RATE


def buzz(mains):
    return sum(np.sin(k * mains * PHASE + k * k) / k**0.7 for k in range(1, 25))


def mixed(clean, noise, decibels=10):
    return clean + noise * clean.std() / noise.std() * 10 ** (-decibels / 20)


@pytest.fixture
def sound(run):
    def sound(y, *arguments, subtype="FLOAT"):
        soundfile.write("in.wav", y, RATE, subtype)
        result = run(*arguments, "in.wav")
        return soundfile.read(io.BytesIO(result.out))[0], result

    return sound


@pytest.mark.parametrize(("name", "hum"), [("auto", 0), ("auto", 0.05), ("hum", 0.05)])
def test_the_fall_of_the_noise_is_not_hidden_by_notes_that_never_pause(sound, rng, name, hum):
    notes = sum(0.2 / k * np.sin(2 * np.pi * 233 * k * T) * (1.2 + np.sin(k * T)) for k in range(1, 7))
    buzz = sum(hum / k * np.sin(2 * np.pi * 50 * k * T) for k in (1, 2, 3))
    out, result = sound(y := notes + buzz + rng.normal(0, 0.005, len(T)), name)
    assert result.signal["noise"]["fall_db"] == pytest.approx(gain_db(notes, y, out), rel=0.3)


@pytest.mark.parametrize("name", ["auto", "local"])
def test_a_fan_goes_from_under_speech(sound, name):
    out, result = sound(y := mixed(SPEECH, FAN), name)
    fall = 20 * np.log10(y[PAUSES].std() / out[PAUSES].std())
    assert fall > 13 and gain_db(SPEECH, y, out) > 6 and result.signal["details"]["sound"] == "speech"
    assert result.signal["noise"]["fall_db"] == pytest.approx(fall, abs=3) and "noise reduction" in result.err


def test_what_is_left_in_a_pause_has_no_musical_noise(sound):
    out = sound(mixed(SPEECH, FAN), "auto")[0][PAUSES]
    power = np.abs(np.fft.rfft(out[: len(out) // 512 * 512].reshape(-1, 512) * np.hanning(512)))[:, 60:] ** 2
    assert np.mean((power / power.mean(axis=0)) ** 2) < 3  # Gaussian noise has 2.


@pytest.mark.parametrize(("clean", "noise"), [(SPEECH, FAN), (SPEECH, "white"), (MUSIC, "white")], ids=range(3))
def test_a_silent_start_and_fades_do_not_hide_the_noise(sound, rng, clean, noise):
    y = mixed(clean, rng.normal(size=len(T)) if isinstance(noise, str) else noise)
    usual, fade = gain_db(clean, y, sound(y, "auto")[0]), np.minimum(np.minimum(T, T[::-1]), 1)
    late = sound(np.append(rng.integers(-1, 2, RATE) / 32768, y), "auto")[0][RATE:]
    assert usual > 6 and gain_db(clean, y, late) > usual - 1
    assert gain_db(fade * clean, fade * y, sound(fade * y, "auto")[0]) > usual - 1


@pytest.mark.parametrize("kind", ["white", "pink"])
def test_noise_that_steps_up_is_followed(sound, kind):
    y = mixed(SPEECH, make_noise(kind, len(T), 1) * np.where(T < 3.5, 1, 4))
    assert gain_db(SPEECH, y, sound(y, "auto")[0]) > 5 > gain_db(SPEECH, y, sound(y, "auto", "--sound", "music")[0])


@pytest.mark.parametrize(
    "clean", [SPEECH, MUSIC, 0.05 * lfilter([1], [1, -1.7, 0.72], make_noise("white", len(T), 4)) / 30], ids=range(3)
)
def test_clean_sound_is_all_but_unchanged(sound, clean):
    assert (sound(clean, "auto")[0] - clean).std() < 0.03 * clean.std()


def test_the_clean_clips(real, run):
    for path in (real / "sound/clean").iterdir():
        assert run("auto", path, "-o", "out.wav").signal["removed_share"] < 1e-3, path


def test_music_keeps_its_bass_and_the_report_points_to_a_sample(sound):
    y = mixed(MUSIC, FAN)
    out, result = sound(y, "auto")
    assert gain_db(MUSIC, y, out) > -0.1 and "--noise-sample" in result.signal["noise"]["advice"]


def test_music_with_rests_shows_its_noise_there(sound):
    clean = MUSIC * (T % 2.5 > 0.8)
    out, result = sound(y := mixed(clean, FAN), "auto")
    assert result.signal["details"]["noise_from"] == "pauses" and gain_db(clean, y, out) > 7


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_noise_sample_as_a_stretch_or_a_file(sound, run, monkeypatch, in_blocks):
    clean = np.tile(MUSIC, 3) * (np.arange(3 * len(T)) < 20 * RATE)
    y = mixed(clean, np.tile(FAN, 3))
    if in_blocks:
        monkeypatch.setattr(block_size, "_LONG_AUDIO", 2**18)
        monkeypatch.setattr(block_size, "AUDIO_BLOCK", 2**16)
    soundfile.write("alone.wav", y[20 * RATE :], RATE, "FLOAT")
    out, result = sound(y, "local", "--noise-sample", "20:21")
    assert gain_db(clean, y, out) > 7 and result.signal["noise"]["source"] == "given"
    assert ("blocks" in result.signal["details"]) == in_blocks
    assert sound(y, "local", "--noise-sample", "alone.wav")[0] == pytest.approx(out, abs=1e-6)
    soundfile.write("slow.wav", y[:9000], 8000)
    assert "resample" in run("local", "in.wav", "--noise-sample", "slow.wav", status=1).err
    assert "longer" in run("local", "in.wav", "--noise-sample", "50:60", status=1).err


def test_an_array_is_a_recording_if_its_sound_is_named(run):
    y = mixed(SPEECH, FAN)
    assert gain_db(SPEECH, y, fsmooth.auto(y, rate=RATE, sound="speech").values) > 6
    assert "only to a recording" in run("auto", "--sound", "music", data=csv(y=MUSIC[:99]), status=2).err


@pytest.mark.parametrize(("clean", "least"), [(SPEECH, 25), (MUSIC, 15)], ids=["speech", "music"])
@pytest.mark.parametrize("mains", [49.95, 60.03])
def test_drifting_buzz_is_found_and_removed(sound, clean, least, mains):
    out, result = sound(y := mixed(clean, buzz(mains)), "hum")
    assert gain_db(clean, y, out) > least and result.signal["details"]["harmonics"] >= 20
    assert result.signal["parameters"]["fundamental"] == pytest.approx(mains, abs=0.03)
    out, result = sound(y, "auto")
    assert gain_db(clean, y, out) > least - 5 and result.signal["details"]["hum"]["removed"]


@pytest.mark.parametrize("y", [MUSIC, mixed(SPEECH, FAN), SPEECH + 0.1 * np.sin(2 * np.pi * 500 * T)], ids=range(3))
def test_without_hum_nothing_changes(run, y):
    result = run("hum", data=(file := wav16(20000 * y, rate=RATE)))
    assert result.out == file and "no hum found" in result.err


def test_auto_keeps_a_tone_that_is_all_there_is(sound, rng):
    out, result = sound(y := 0.3 * np.sin(2 * np.pi * 100 * T) + rng.normal(0, 0.01, len(T)), "auto")
    assert out.std() == pytest.approx(y.std(), rel=0.01) and "fsmooth hum" in result.err


@pytest.mark.parametrize("gaps", [False, True])
def test_hum_in_a_table(run, rng, gaps):
    t = np.arange(3600) / 360
    clean = 900 + 40 * t + 200 * np.exp(-(((t % 0.83 - 0.4) / 0.012) ** 2)) + rng.normal(0, 1, 3600)
    y = np.where(gaps & (rng.random(3600) < 0.05), np.nan, clean + 30 * np.sin(2 * np.pi * 59.97 * t))
    out = run("hum", data=csv(t=t, y=y)).table["y"]
    assert np.array_equal(np.isnan(out), np.isnan(y)) and np.nanstd(out - clean) < 1
    assert "--rate" in run("hum", data=csv(y=y)).report["warnings"][0]


def test_auto_only_points_to_the_hum_of_a_table(run, rng):
    t = np.arange(1000) / 500
    result = run("auto", data=csv(t=t, y=(clean := t + np.sin(100 * np.pi * t)) + rng.normal(0, 0.1, 1000)))
    assert result.table["y"] == pytest.approx(clean, abs=0.1) and "fsmooth hum" in result.err


def test_another_fundamental_can_be_named():
    y = mixed(MUSIC, buzz(400 / 3)[: len(T)])
    assert gain_db(MUSIC, y, fsmooth.hum(y, rate=RATE, fundamental=133.3).values) > 12


@pytest.mark.parametrize("clean", [SPEECH, MUSIC], ids=["speech", "music"])
def test_clipped_samples_are_rebuilt_and_no_others_change(sound, clean):
    y = clean.clip(*np.quantile(clean, [0.01, 0.99])).astype(np.float32).astype(float)
    out, result = sound(y, "l1", "--declip")
    railed = (y == y.min()) | (y == y.max())
    assert gain_db(clean, y, out) > 10 and np.array_equal(out[~railed], y[~railed])
    assert (np.abs(out) >= np.abs(y)).all() and result.signal["details"]["repaired"] == railed.sum()
    assert np.array_equal(sound(clean, "l1", "--declip")[0], clean.astype(np.float32))


def test_peaks_past_full_scale_are_kept_as_floats(sound):
    clean = MUSIC / np.quantile(np.abs(MUSIC), 0.98)
    out, result = sound(clean.clip(-1, 1), "l1", "--declip", subtype="PCM_16")
    assert gain_db(clean, clean.clip(-1, 1), out) > 10 and "32-bit floats" in result.err


@pytest.mark.parametrize(
    ("shape", "least"), [(lambda u: u**0, 12), (lambda u: np.cos(9 * u), 8), (lambda u: np.sin(np.pi * u), 5)]
)
def test_wide_clicks_are_repaired(sound, rng, shape, least):
    y = (clean := MUSIC + rng.normal(0, 1e-3, len(T))).copy()
    for at in range(900, len(T) - 900, 2500):
        width = rng.integers(4, 15)
        y[at : at + width] += rng.uniform(0.1, 0.3) * shape((np.arange(width) + 0.5) / width)
    assert gain_db(clean, y, sound(y, "l1", "--repair")[0]) > least


@pytest.mark.parametrize("seed", range(4))
def test_the_samples_between_two_narrow_clicks_are_not_rewritten(sound, seed):
    generator = np.random.default_rng(seed)
    t = T[:32000]
    clean = sum(0.2 / k * np.exp(-t * (2 + k)) * np.sin(2 * np.pi * 220 * k * t + k) for k in range(1, 9))
    is_click = generator.random(len(t)) < 0.005
    y = clean + is_click * generator.uniform(0.2, 0.5, len(t)) * generator.choice([-1, 1], len(t))
    inside = slice(100, -100)  # The note starts and ends abruptly.
    assert gain_db(clean[inside], y[inside], sound(y, "l1", "--repair")[0][inside]) > 70


@pytest.mark.parametrize("line", ["l1 --repair", "l1 --declip", "auto"])
def test_attacks_and_the_pulses_of_a_voice_are_no_clicks(sound, rng, line):
    strikes = 0.1 * (np.arange(len(T)) % 5000 == 700) + 0.05 * ((np.arange(len(T)) % 131 == 0) & (T % 1 < 0.3))
    drums = rng.normal(0, 0.2, len(T)) * np.exp(-(T % 0.4) * 60)
    clean = lfilter([1], [1, -1.6, 0.95], strikes) + drums * (T > 3.6) + rng.normal(0, 1e-4, len(T))
    change = sound(clean, *line.split())[0] - clean
    cut = np.unique(np.flatnonzero(np.abs(change) > 0.01) // 131)
    assert change.std() < 0.03 * clean.std() and len(cut) <= 0.05 * np.count_nonzero(strikes)


def test_the_plot_of_a_recording_has_spectrograms(sound):
    y = mixed(SPEECH, FAN)[: 2 * RATE]
    drawn = sound(y, "local", "--plot", "-")[1].err
    before, after = (drawn.split(f"{title}, by frequency")[1].split("\n")[1:9] for title in ("before", "after"))
    assert sum(line.count("█") + line.count("▓") for line in after) < 0.7 * sum(
        line.count("█") + line.count("▓") for line in before
    )
    sound(y, "local", "--plot", "p.svg")
    assert Path("p.svg").read_text().count("<image") >= 2
