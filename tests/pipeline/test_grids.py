"""`--step`, `--resample` and `--hold`."""

import io

import numpy as np
import pandas as pd
import pytest
import soundfile
from builders import csv, wav

import fsmooth

pytestmark = pytest.mark.filterwarnings("ignore::fsmooth.FsmoothWarning")
METHODS = ["auto", "local", "spline", "l1", "phlst", "harmonics", "fejer", "mu", "hum"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def frame_of(result):
    return pd.read_csv(io.BytesIO(result.out), dtype={0: str})


@pytest.mark.parametrize("grid", ["--step 10Hz", "--step 0.1", "--resample 301", "--step 0.1 --block 700"])
@pytest.mark.parametrize("method", ["auto", "spline"])
def test_a_fast_wave_does_not_alias(run, rng, method, grid):
    t = np.arange(3001) / 100
    y = np.sin(2 * np.pi * 0.3 * t) + np.sin(2 * np.pi * 9.3 * t) + rng.normal(0, 0.05, 3001)
    table = run(method, *grid.split(), data=csv(t=t, y=y)).table
    assert table["t"] == pytest.approx(np.arange(301) / 10, abs=1e-12)
    errors = table["y"] - np.sin(2 * np.pi * 0.3 * table["t"])
    assert rms(errors) < 0.03 and np.abs(errors).max() < 0.1


@pytest.mark.parametrize("ratio", [1.5, 2, 7.3, 60, 500])
def test_the_filter_at_any_ratio(ratio):
    t = np.arange(int(200 * ratio), dtype=float)
    kept = 0.001 * t / ratio + np.sin(2 * np.pi * 0.4 * t / ratio)
    result = fsmooth.spline(kept + np.sin(2 * np.pi * 0.62 * t / ratio + 1), t, lambda_=0, step=ratio)
    assert result.values == pytest.approx(
        0.001 * result.x / ratio + np.sin(2 * np.pi * 0.4 * result.x / ratio), abs=0.01
    )


def test_a_fit_that_the_grid_can_carry_stays_as_it_is(rng):
    y = np.sin(np.arange(2000) / 150) + rng.normal(0, 0.1, 2000)
    assert np.array_equal(fsmooth.spline(y, period=400, step=10).values, fsmooth.spline(y, period=400).values[::10])


def tone_file(frequencies, rate, seconds):
    t = np.arange(int(rate * seconds)) / rate
    channels = np.column_stack([0.5 * np.sin(2 * np.pi * frequency * t) for frequency in frequencies])
    return wav(channels.astype("<f4").tobytes(), tag=3, bits=32, channels=len(frequencies), rate=rate)


@pytest.mark.parametrize(
    ("options", "rate"),
    [
        ("--step 16kHz", 16000),
        ("--resample 32000", 16000),
        ("--step 16kHz --block 9000", 16000),
        ("--step 16kHz -c 2", 16000),
        ("--step 22050Hz", 22050),
    ],
)
def test_audio_changes_its_rate_without_aliases(run, options, rate):
    result = run("spline", "--lambda", 0, *options.split(), data=tone_file([15000, 7000], 48000, 2))
    samples, found_rate = soundfile.read(io.BytesIO(result.out))
    assert (found_rate, len(samples)) == (rate, 2 * rate)
    assert 20 * np.log10(rms(samples[:, 0]) / 0.35) < -80
    assert samples[:, 1] == pytest.approx(0.5 * np.sin(2 * np.pi * 7000 * np.arange(2 * rate) / rate), abs=1e-3)


def test_audio_gets_a_higher_rate_in_python():
    y = np.sin(2 * np.pi * 3000 * np.arange(8000) / 8000)
    result = fsmooth.local(y, rate=8000, sound="music", strength=0, step="44.1kHz")
    assert len(result.x) == 44100 and result.values == pytest.approx(np.sin(2 * np.pi * 3000 * result.x), abs=1e-3)


@pytest.mark.parametrize(
    ("form", "step", "first", "second"),
    [
        ("%Y-%m-%d %H:%M:%S", "1min", "2024-03-09 11:59:00", "2024-03-09 12:00:00"),
        ("%Y-%m-%dT%H:%M:%SZ", "1min", "2024-03-09T11:59:00Z", "2024-03-09T12:00:00Z"),
        ("%Y-%m-%dT%H:%M:%S+05:30", "1h", "2024-03-09T12:00:00+05:30", "2024-03-09T13:00:00+05:30"),
        ("%Y-%m-%dT%H:%M:%S.250", "1min", "2024-03-09T11:59:00.000", "2024-03-09T12:00:00.000"),
        ("%Y-%m-%d %H:%M:%S", "22.5s", "2024-03-09 11:58:30.0", "2024-03-09 11:58:52.5"),
        ("%d.%m.%Y %H:%M:%S", "1min", "09.03.2024 11:59:00", "09.03.2024 12:00:00"),
        ("%-m/%-d/%Y %-I:%M:%S %p", "1min", "3/9/2024 11:59:00 AM", "3/9/2024 12:00:00 PM"),
        ("%a %d %b %Y %H:%M:%S GMT", "1min", "Sat 09 Mar 2024 11:59:00 GMT", "Sat 09 Mar 2024 12:00:00 GMT"),
        ("%Y%m%d%H%M%S", "1min", "20240309115900", "20240309120000"),
        ("%H:%M:%S", "1min", "11:59:00", "12:00:00"),
    ],
)
def test_round_times_in_the_inputs_own_form(run, form, step, first, second):
    times = pd.date_range("2024-03-09 11:58:17", periods=600, freq="37s").strftime(form)
    result = run("spline", "--step", step, data=csv(time=times, y=np.sin(np.arange(600) / 50)))
    assert frame_of(result)["time"][:2].tolist() == [first, second]


@pytest.mark.parametrize(
    ("header", "form", "step", "start"),
    [
        ("date", "%Y-%m-%d", "1w", "date,y\n2024-01-15,"),
        ("date", "%Y-%m-%d", "1mo", "date,y\n2024-02-01,"),
        ("date", "%d/%m/%Y", "1y", "date,y\n01/01/2025,"),
        ("date", "%Y-%m-%d", "12h", "date,y\n2024-01-10 00:00:00,"),
        ("date,time", "%Y-%m-%d,%H:%M", "6h", "date,time,y\n2024-01-10,00:00,"),
        ("year,month,day", "%Y,%-m,%-d", "1mo", "year,month,day,y\n2024,2,1,"),
    ],
)
def test_calendar_steps(run, header, form, step, start):
    days = pd.date_range("2024-01-10", periods=800).strftime(form)
    data = f"{header},y\n" + "".join(f"{day},{np.sin(row / 99)}\n" for row, day in enumerate(days))
    assert run("spline", "--step", step, data=data).text.startswith(start)


@pytest.mark.parametrize("grid", ["--resample 37", "--step 20min", "--step 20min --block 16"])
@pytest.mark.parametrize("has_zone", [False, True])
def test_across_the_autumn_clock_change(run, grid, has_zone):
    times = pd.date_range("2024-10-26 20:00", periods=73, freq="10min", tz="Europe/Berlin")
    texts = (times if has_zone else times.tz_localize(None)).astype(str)
    table = frame_of(run("spline", "--lambda", 1, *grid.split(), data=csv(time=texts, y=np.arange(73) * 0.37)))
    assert table["time"].tolist() == texts[::2].tolist()
    assert table["y"].to_numpy() == pytest.approx(np.arange(0, 73, 2) * 0.37, abs=1e-3)


def test_days_start_at_local_midnight_in_python():
    times = pd.date_range("2024-10-20 05:00", periods=400, freq="h", tz="Europe/Berlin")
    result = fsmooth.spline(pd.Series(np.arange(400.0), times), step=pd.Timedelta(days=1))
    assert result.values.index.equals(pd.date_range("2024-10-21", "2024-11-05", tz="Europe/Berlin"))


def test_durations_stay_durations(run):
    texts = [f"{hour}:00:00" for hour in range(1, 50)]
    assert frame_of(run("spline", "--resample", 3, data=csv(elapsed=texts, y=np.sqrt(range(49)))))[
        "elapsed"
    ].tolist() == [
        "1:00:00",
        "25:00:00",
        "49:00:00",
    ]
    pd.DataFrame({"elapsed": pd.to_timedelta(np.arange(49), "h"), "y": np.sqrt(range(49))}).to_parquet("in.parquet")
    run("spline", "--step", "1d", "in.parquet", "-o", "out.parquet")
    assert pd.read_parquet("out.parquet")["elapsed"].tolist() == [pd.Timedelta(days=days) for days in range(3)]


def sites(generator):
    rows = [(t + 0.3, site, arm) for t in range(300) for site in ("x", "y") for arm in (1, 2)]
    t, site, arm = map(np.array, zip(*rows))
    level = 10 * (site == "y") + arm + np.sin(t / 40) + generator.normal(0, 0.01, len(t))
    return csv(t=t, site=site, level=level, arm=arm, state=np.where(t < 155, "off", "on"), sd=0.01 + 0 * t)


def test_two_group_columns_stay_two(run, rng):
    table = frame_of(run("spline", "-g", "site", "-g", "arm", "--resample", 5, data=sites(rng)))
    assert list(table) == ["site", "arm", "t", "level"] and table["arm"].tolist() == ([1] * 5 + [2] * 5) * 2


@pytest.mark.parametrize("more", ["", "--block 400", "--to json"])
def test_a_grid_keeps_groups_and_labels_in_their_places(run, rng, more):
    result = run("spline", "-g", "site", "-g", "arm", "--step", 5, *more.split(), data=sites(rng))
    table = pd.read_json(io.BytesIO(result.out)) if "json" in more else pd.read_csv(io.BytesIO(result.out))
    assert list(table) == ["t", "site", "level", "arm", "state"] and "not on the new grid: sd" in result.err
    assert all(group["t"].tolist() == list(range(5, 300, 5)) for _, group in table.groupby(["site", "arm"]))
    expected = 10 * (table["site"] == "y") + table["arm"] + np.sin(table["t"] / 40)
    assert np.abs(table["level"] - expected).max() < 0.02 and ((table["state"] == "on") == (table["t"] > 155)).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("more", ["", "--hold", "--derivative 1", "--block 100", "--min 0.5"])
def test_a_step_works_in_every_method(run, rng, method, more):
    t = np.delete(np.arange(240.0), range(100, 120))
    data = csv(t=t, y=np.sin(t / 25) + rng.normal(0, 0.01, 220))
    table = run(method, "--step", 4, "--max-gap", 10, *more.split(), data=data).table
    is_empty = np.isnan(table["y"])
    assert table["t"].tolist() == list(range(0, 240, 4)) and table["t"][is_empty].tolist() == list(range(100, 120, 4))
    expected = np.cos(table["t"] / 25) / 25 if "derivative" in more else np.sin(table["t"] / 25)
    expected = expected.clip(0.5) if "min" in more else expected
    assert rms((table["y"] - expected)[~is_empty]) < (0.02 if "derivative" in more else 0.1)


def test_bands_on_a_grid_widen_in_a_gap(run, rng):
    t = np.delete(np.arange(900.0), range(400, 460))
    table = run("auto", "--step", 2, "--confidence", 0.9, data=csv(t=t, y=rng.normal(size=840).cumsum())).table
    widths = table["y_upper"] - table["y_lower"]
    assert widths[215] > 3 * widths[100] > 0


@pytest.mark.parametrize("more", ["", "--block 200"])
def test_an_angle_on_a_grid(run, more):
    t = np.arange(900)
    table = run("spline", "--step", 4, *more.split(), data=csv(t=t, heading=(2.3 * t) % 360)).table
    assert np.abs((table["heading"] - 2.3 * table["t"] + 180) % 360 - 180).max() < 0.1


def boiler(generator):
    """It runs for 10 minutes in 3 hours, is logged every 10 s meanwhile, and ends with one 0."""
    t = np.concatenate([start + np.arange(0, 601, 10) for start in range(0, 86400, 10800)] + [[86399]])
    power = np.where(t % 10800 < 600, 2268 + generator.normal(0, 20, len(t)), 0).round()
    return csv(time=pd.to_datetime(t, unit="s", origin="2024-01-01").astype(str), power=power)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "spline", "spline --period 1h"])
@pytest.mark.parametrize("grid", ["--step 1min", "--step 1h", "--resample 1440", "--step 10min --block 200"])
def test_a_held_log_has_the_right_mean(run, rng, method, grid):
    data = boiler(rng)
    assert "--hold" in run(*method.split(), *grid.split(), data=data).err
    result = run(*method.split(), *grid.split(), "--hold", data=data)
    assert result.table["power"].mean() == pytest.approx(126, abs=1.5) and "--hold" not in result.err


def test_holding_is_exact_where_nothing_is_smoothed():
    x = [0.3, 2.5, 2.75, 7.0, 8.5]
    y = [1.0, 9.0, np.nan, 3.0, 5.0]
    assert fsmooth.auto(y, x, strength=0, hold=True, fill=True).values == pytest.approx([1, 9, 9, 3, 5])
    result = fsmooth.auto(y, x, strength=0, hold=True, step=2)
    assert result.x.tolist() == [0, 2, 4, 6, 8] and result.values == pytest.approx([1, 7, 9, 6, 4.5])


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--step 0", 2, "--step must be"),
        ("--step 5 --resample 9", 2, "only one"),
        ("--step 5 --append", 2, "do not go together"),
        ("--step 5 --residual", 2, "do not go together"),
        ("--step 1min -x none", 2, "no time axis"),
        ("--step 1000", 1, "shorter step"),
        ("--step 1e-9", 1, "longer step"),
        ("--hold --axis-scale log", 2, "do not go together; drop one"),
    ],
)
def test_refusals(run, options, status, words):
    data = csv(t=np.arange(1, 40), y=np.sin(np.arange(39)))
    assert words in run("spline", *options.split(), data=data, status=status).err


def test_a_long_dated_table_on_a_long_grid(run):
    times = pd.date_range("2024-02-28 20:00:01", periods=60_000, freq="3s")
    table = frame_of(
        run("spline", "--lambda", 1, "--step", "10s", data=csv(time=times.astype(str), y=0.5 * np.arange(60_000)))
    )
    expected = pd.date_range("2024-02-28 20:00:10", times[-1], freq="10s")
    assert table["time"].tolist() == expected.astype(str).tolist()
    assert table["y"].to_numpy() == pytest.approx((expected - times[0]).total_seconds() / 6, abs=1e-3)


def test_dates_with_colons_are_an_axis_and_keep_their_form(run):
    times = [f"2017:12:25 {hour:02}:30:07" for hour in range(24)]
    result = run("spline", "--lambda", 0, "--step", "6h", data=csv(ds=times, y=np.arange(24) + 0.25))
    assert [line[:19] for line in result.text.splitlines()[1:]] == [f"2017:12:25 {h:02}:00:00" for h in (6, 12, 18)]
