"""l1 --repair and --declip on damage as it is found: in recordings, tables and images. Also hum that is not steady."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from builders import csv, gain_db
from PIL import Image
from scipy.ndimage import median_filter
from scipy.signal import butter, lfilter, resample_poly, sosfiltfilt, square

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")

RATE = 16000
T = np.arange(2 * RATE) / RATE
ROWS = np.arange(2000)


@pytest.fixture
def music(rng):
    notes = rng.uniform(100, 1500, (8, 1))
    swells = 1 + 0.8 * np.sin(rng.uniform(2, 9, (8, 1)) * T + notes)
    return 0.04 * (swells * np.sin(2 * np.pi * notes * T)).sum(axis=0) + rng.normal(0, 1e-3, len(T))


@pytest.fixture
def mend(run):
    """Return what was stored, what came back, the list of repairs, and the warnings."""

    def mend(y, *options, rate=RATE, subtype="PCM_16"):
        soundfile.write("in.wav", y, rate, subtype)
        result = run("l1", *options, "in.wav", "-o", "out.wav", "--repairs", "repairs.csv")
        before, after = (soundfile.read(name)[0] for name in ("in.wav", "out.wav"))
        repairs = pd.read_csv("repairs.csv")
        is_listed = np.zeros(len(y), bool)
        for start, end in np.rint(repairs[["start", "end"]].to_numpy(float) * rate).astype(int):
            is_listed[start : end + 1] = True
        assert np.array_equal(before[~is_listed], after[~is_listed]) and is_listed.sum() == repairs.samples.sum()
        return before, after, repairs, " ".join(result.report["warnings"])

    return mend


@pytest.mark.parametrize("more", [[], ["--block", 12000]])
@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("width", [16, 128])
def test_dropouts_are_filled_and_listed(mend, music, width, is_held, more):
    y = music.copy()
    starts = np.arange(3000, 30000, 3001)
    for start in starts:
        y[start : start + width] = y[start - 1] * is_held
    before, after, repairs, _ = mend(y, "--repair", *more)
    assert gain_db(music, before, after) > 25
    assert set(repairs.kind) == {"dropout"} and repairs.samples.sum() == pytest.approx(width * len(starts), abs=1)
    assert np.rint(repairs.start * RATE).tolist() == starts.tolist()


def test_a_long_dropout_gets_a_warning_that_names_its_width(mend, music):
    y = music.copy()
    y[9000:9400] = 0
    _, after, _, warning = mend(y, "--repair")
    assert not after[9020:9380].any() and "--max-width 400" in warning
    for width in (400, "25ms"):
        assert gain_db(music, *mend(y, "--repair", "--max-width", width)[:2]) > 15


@pytest.mark.parametrize("option", ["--repair", "--declip"])
@pytest.mark.parametrize(
    "sound", ["silence", "square", "loud square", "round square", "pulses", "sine", "quiet", "loud noise"]
)
def test_what_is_no_damage_stays(mend, music, rng, option, sound):
    y = {
        "silence": music * np.sin(np.pi * T / 0.5).clip(0),
        "square": 0.5 * square(2 * np.pi * 110 * T),
        "loud square": 0.999 * square(2 * np.pi * 110 * T),
        "round square": 0.5 * resample_poly(square(2 * np.pi * 110 * np.arange(4 * RATE) / 8 / RATE), 1, 8)[99:-99],
        "pulses": 0.5 * square(2 * np.pi * 110 * T, 0.25) + rng.normal(0, 3e-5, len(T)),
        "sine": 0.9 * np.sin(2 * np.pi * 97.3 * T),
        "quiet": music / 300,
        "loud noise": rng.uniform(-1, 1, len(T)),
    }[sound]
    before, after, _, warning = mend(y, option)
    assert np.array_equal(before, after) and not warning


@pytest.mark.parametrize("option", ["--repair", "--declip"])
def test_an_overflow_is_undone_exactly(mend, music, option):
    loud = np.rint(music / np.abs(music).max() * 1.3 * 32768).astype(np.int32)
    _, after, repairs, _ = mend(loud.astype(np.int16), option)
    assert np.array_equal(after * 32768, loud) and set(repairs.kind) == {"wrap"}


@pytest.mark.parametrize("afterwards", ["dither", "DC blocker", "fade", "resampling"])
def test_inexact_clipping_is_rebuilt(mend, music, rng, afterwards):
    process = {
        "dither": lambda y: 0.8 * y + rng.triangular(-1, 0, 1, len(y)) / 32768,
        "DC blocker": lambda y: lfilter([1, -1], [1, -0.9995], y),
        "fade": lambda y: y * np.linspace(1, 0.85, len(y)),
        "resampling": lambda y: resample_poly(y, 160, 147),
    }[afterwards]
    clean = resample_poly(music, 3, 1)[:40000]
    rail = np.quantile(np.abs(clean), 0.97)
    before, after, repairs, _ = mend(process(clean.clip(-rail, rail)), "--declip", rate=48000)
    assert gain_db(process(clean), before, after) > 12 and set(repairs.kind) == {"clipping"}


def test_clipping_that_is_left_gets_a_warning(mend, music):
    assert "--declip" in mend(music.clip(-0.2, 0.2), "--repair")[3]


@pytest.mark.parametrize("ratio", [(2, 1), (3, 1), (441, 160)])
def test_clicks_are_found_after_resampling(mend, music, ratio):
    y = music.copy()
    y[700::1500] += 0.5
    before, after, repairs, _ = mend(resample_poly(y, *ratio), "--repair", rate=RATE * ratio[0] // ratio[1])
    assert gain_db(resample_poly(music, *ratio), before, after) > 20 and set(repairs.kind) == {"click"}


def test_a_click_after_resampling_stays_one_sample_wide(mend, music):
    y = resample_poly(music, 3, 1)
    y[2000::5000] += 0.4
    repairs = mend(y, "--repair", rate=48000)[2]
    assert np.rint(repairs.start * 48000).tolist() == list(range(2000, len(y), 5000)) and repairs.samples.max() == 1


@pytest.mark.parametrize("rng", range(6), indirect=True)
def test_the_clicks_in_a_dull_sound_stay_narrow(mend, rng):
    notes = rng.uniform(100, rng.uniform(600, 5000), (6, 1))
    y = 0.1 * np.exp(-T) * np.sin(2 * np.pi * notes * T).sum(axis=0) + rng.normal(
        0, 10 ** rng.uniform(-4.5, -3), len(T)
    )
    places = np.sort(rng.choice(np.arange(200, len(T) - 200, 50), 20, replace=False))
    y[places] += 0.3
    assert np.rint(mend(y, "--repair")[2].start * RATE).tolist() == places.tolist()


def test_the_threshold_decides_which_clicks_count(mend, music):
    y = music.copy()
    y[[5000, 15000]] += [0.3, 0.09]
    assert [len(mend(y, "--repair", *more)[2]) for more in ([], ["--threshold", 130], ["--threshold", 900])] == [
        2,
        1,
        0,
    ]


def test_the_clean_clips_hardly_change(mend, real):
    for path in (real / "sound/clean").iterdir():
        y, rate = soundfile.read(path)
        before, after, *_ = mend(y, "--repair", rate=rate, subtype="FLOAT")
        assert np.sum((after - before) ** 2) < 1e-4 * np.sum(before**2), path.name


def sensor(rng):
    return 20 + 2 * np.sin(ROWS / 150) + rng.normal(0, 0.2, len(ROWS))


@pytest.mark.parametrize("is_even", [True, False])
@pytest.mark.parametrize("width", [1, 3, 6, 10])
def test_bursts_are_replaced_and_listed(run, rng, width, is_even):
    clean = sensor(rng)
    is_burst = width > (ROWS - 100) % 290
    t = ROWS if is_even else ROWS + rng.uniform(0, 0.8, len(ROWS)).round(2)
    result = run("l1", "--repair", "--repairs", "r.csv", data=csv(t=t, y=clean + 15 * is_burst))
    assert np.abs(result.table["y"] - clean).max() < 0.9 and result.signal["details"]["repaired"] == is_burst.sum()
    repairs = pd.read_csv("r.csv")
    assert list(repairs) == ["signal", "start", "end", "samples", "kind"]
    assert repairs[["start", "end"]].to_numpy().ravel() == pytest.approx(
        t[np.add.outer(ROWS[100::290], [0, width - 1])].ravel()
    )
    assert set(repairs.kind) == {"burst" if width > 1 else "spike"}


def test_a_cosmic_ray_goes_and_the_raman_peaks_stay(real):
    spectra = pd.read_csv(real / "series/field/raman_cosmic_ray.csv", index_col=0).astype(float)
    changes = (spectra - fsmooth.l1(spectra, repair=True).values).abs()
    assert changes["s13"].iloc[546:550].min() > 2500
    changes.iloc[544:552, 13] = 0
    assert changes.max().max() < 2500


def test_a_rounded_reading_that_flickers_stays(rng):
    y = np.rint(1010 + 9 * np.sin(ROWS / 200) + rng.normal(0, 0.15, len(ROWS)))
    y[700] += 12
    assert np.flatnonzero(fsmooth.l1(y, repair=True).values != y).tolist() == [700]


def test_dropouts_toward_zero_go(run, rng):
    clean = 25 + 8 * np.sin(ROWS[:300] / 15.3) + rng.normal(0, 0.3, 300)
    y = clean * np.where(rng.random(300) < 0.15, rng.random(300), 1)
    data = csv(t=ROWS[:300], y=y)
    assert gain_db(clean, y, run("l1", "--repair", data=data).table["y"]) > 15
    automatic = run("auto", data=data)
    assert gain_db(clean, y, automatic.table["y"]) > 10 or "faults" in automatic.err


@pytest.mark.parametrize("sigma", [1.2, 2, 4])
def test_a_peak_with_shoulders_stays(rng, sigma):
    y = sensor(rng) + 15 * np.exp(-0.5 * ((ROWS % 200.3 - 100) / sigma) ** 2)
    assert np.array_equal(fsmooth.l1(y, repair=True).values, y)


def test_the_pulses_of_a_load_stay_unless_their_width_is_given(run, rng):
    clean = sensor(rng)
    y = clean.copy()
    for start, width in zip(range(100, 2000, 240), [30, 5, 22, 8, 40, 3, 15, 25]):
        y[start : start + width] += 15
    data = csv(t=ROWS, y=y)
    kept = run("l1", "--repair", data=data)
    assert kept.signal["details"]["repaired"] == 0 and "--max-width 40" in kept.report["warnings"][0]
    assert np.abs(run("l1", "--repair", "--max-width", 40, data=data).table["y"] - clean).max() < 1
    narrow = run("l1", "--repair", "--max-width", 5, data=data)
    assert narrow.signal["details"]["repaired"] == 8


def test_repairs_have_dates_and_groups_and_a_width_in_time(run, rng):
    times = (np.datetime64("2026-01-01T00:00:00") + 60 * (ROWS % 1000)).astype(str)
    y = sensor(rng)
    y[1200:1214] = 0
    data = csv(time=times, site=np.repeat(["a", "b"], 1000), y=y)
    run("l1", "--repair", "-g", "site", "--max-width", "15min", "--repairs", "r.csv", data=data)
    (repair,) = pd.read_csv("r.csv", parse_dates=["start", "end"]).itertuples(index=False)
    assert repair == ("y", pd.Timestamp("2026-01-01 03:20"), pd.Timestamp("2026-01-01 03:33"), 14, "dropout", "b")


@pytest.mark.parametrize(
    "more",
    [
        "-n 20",
        "--cutoff 0.01",
        "--declip",
        "--block 700",
        "--fill",
        "--residual",
        "--append",
        "--derivative 1",
        "--min 0",
    ],
)
def test_the_limits_work_with_other_options(run, rng, more):
    y = sensor(rng) + 15 * (ROWS % 290 // 6 == 9)
    y[1000:1005] = np.nan
    options = ["--repair", "--max-width", 8, "--threshold", 6, "--repairs", "r.csv", *more.split()]
    run("l1", *options, data=csv(t=ROWS, y=y))
    assert pd.read_csv("r.csv")[["start", "samples"]].to_numpy().tolist() == [
        [start, 6] for start in range(54, 2000, 290)
    ]


@pytest.mark.parametrize(
    "options",
    [
        "--max-width 5",
        "--threshold 5 --declip",
        "--repairs r.csv",
        "--repair --max-width 0",
        "--repair --threshold 0",
        "--repair --repairs r.csv --step 2",
        "--repair --repairs r.csv --grid",
        "--repair --max-width 3 --grid",
        "--repair -n 3 --grid",
    ],
)
def test_what_cannot_be_done_is_refused(run, rng, options):
    assert run("l1", *options.split(), data=csv(x=ROWS, y=sensor(rng)), status=2).err
    assert not Path("r.csv").exists()


@pytest.fixture
def photograph():
    from matplotlib.cbook import get_sample_data

    return np.asarray(Image.open(get_sample_data("grace_hopper.jpg")).convert("L"), float)[100:356, 100:400].clip(
        1, 254
    )


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_salt_and_pepper_go_and_other_pixels_stay(run, rng, photograph, share):
    draws = rng.random(photograph.shape)
    y = np.where(draws < share, 255 * (draws < share / 2), photograph)
    Image.fromarray(y.astype(np.uint8)).save("in.png")
    result = np.asarray(Image.open(io.BytesIO(run("l1", "--repair", "in.png").out)), float)
    medians = [np.where(draws < share, median_filter(y, size), y) for size in (3, 5, 7)]
    assert min(gain_db(photograph.ravel(), median.ravel(), result.ravel()) for median in medians) > 2
    assert np.mean((result != y)[draws >= share]) < 5e-4


def test_text_and_a_saturated_sky_stay():
    page = np.full((120, 120), 255.0)
    page[10::9, 10:110] = page[10:110, 12::7] = 0
    sky = np.add.outer(np.arange(120.0), np.arange(120.0) * 2).clip(20, 255)
    for image in (page, sky):
        assert np.array_equal(fsmooth.l1(image, repair=True, grid=True).values, image)


def test_hot_cells_of_a_grid_go_and_missing_ones_stay_missing(rng):
    clean = np.add.outer(np.sin(np.arange(60) / 9), np.cos(np.arange(80) / 13)) + rng.normal(0, 0.02, (60, 80))
    y = clean.copy()
    y[[5, 30, 31], [7, 40, 40]] += [3, -3, -1.8]
    y[50, 60] = np.nan
    result = fsmooth.l1(y, repair=True, grid=True)
    assert np.nanmax(np.abs(result.values - clean)) < 0.1 and np.isnan(result.values[50, 60])
    assert np.sum(result.values != y) == 4


@pytest.mark.parametrize("rng", [1, 2], indirect=True)
def test_hum_that_comes_and_goes_or_jumps_in_phase(rng):
    t = np.arange(30_000) / 500
    clean = lfilter([1], [1, -0.95], rng.normal(size=len(t)))
    is_on = (t >= 20) & (t < 35)
    y = clean + is_on * np.sin(2 * np.pi * 50 * t)
    result = fsmooth.hum(y, rate=500).values
    assert gain_db(clean, y, result) > 14 and np.std((result - y)[(t < 19) | (t > 36)]) < 0.05
    y = clean + np.sin(2 * np.pi * (50 * t + rng.random(30).repeat(1000)))
    band_stop = sosfiltfilt(butter(2, [49, 51], "bandstop", fs=500, output="sos"), y)
    assert gain_db(clean, band_stop, fsmooth.hum(y, rate=500).values) > 0
