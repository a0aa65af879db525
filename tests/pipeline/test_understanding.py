"""How a table is understood: its axis, its series, and which of its columns are signals."""

import io
import json

import numpy as np
import pandas as pd
import pytest

N = 240
T = np.arange(N)


def wave(rng, count=N, noise=0.2, period=80):
    clean = np.sin(2 * np.pi * np.arange(count) / period)
    return clean, np.round(clean + noise * rng.standard_normal(count), 4)


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def frame(result, **options):
    return pd.read_csv(io.BytesIO(result.out), **options)


def roles(result):
    return {column["name"]: column["role"] for column in result.report["columns"]}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def smooths_only(result, data, **clean):
    """These columns came near their truth, and every other is as it was."""
    before, after = pd.read_csv(io.StringIO(data), dtype=str), frame(result, dtype=str)
    for name, truth in clean.items():
        assert rms(after[name].astype(float) - truth) < 0.6 * rms(before[name].astype(float) - truth), name
    assert after.drop(columns=list(clean)).equals(before.drop(columns=list(clean)))


@pytest.mark.parametrize(
    ("parts", "step", "seconds"),
    [
        ("year month day", "D", 86400),
        ("month day", "D", 86400),
        ("year month day hour", "h", 3600),
        ("year month day hour minute", "10min", 600),
        ("day month year", "D", 86400),
        ("hour minute", "min", 60),
    ],
)
def test_a_date_in_parts_is_one_axis(run, rng, parts, step, seconds):
    dates, (clean, y) = pd.date_range("2020-12-30 22:00", periods=N, freq=step), wave(rng)
    data = csv(**{part: getattr(dates, part) for part in parts.split()}, temp=y)
    result = run("spline", data=data)
    assert result.report["axis"]["step"] == seconds and result.report["axis"]["uniform"]
    smooths_only(result, data, temp=clean)
    assert run("spline", "-x", result.report["axis"]["column"], data=data).out == result.out


@pytest.mark.parametrize(("spelling", "case"), [("%B", str.title), ("%b", str.title), ("%b", str.upper)])
def test_a_month_may_be_a_name(run, rng, spelling, case):
    dates, (clean, y) = pd.date_range("1990-05-01", periods=N, freq="MS"), wave(rng)
    data = csv(year=dates.year, month=dates.strftime(spelling).map(case), temp=y)
    result = run("spline", data=data)
    assert result.report["axis"]["column"] == "year+month" and len(result.report["signals"]) == 1
    smooths_only(result, data, temp=clean)
    assert run("spline", "-x", "year+month", data=data).out == result.out
    quarters = frame(run("spline", "--step", "3mo", data=data))
    assert list(quarters["month"][:4]) == list(dates[2:14:3].strftime(spelling).map(case))
    assert len(run("spline", "-g", "month", data=data).report["signals"]) == 12


@pytest.mark.parametrize("name", ["timepoint", "TimeStep"])
def test_a_shuffled_long_table_is_known_by_the_name_of_its_axis(run, rng, name):
    clean, y = wave(rng)
    rows = rng.permutation(N)
    data = csv(subject=np.where(T < N // 2, "a", "b")[rows], **{name: (T % (N // 2))[rows]}, signal=y[rows])
    result = run("spline", data=data)
    assert roles(result) == {"subject": "group", name: "axis", "signal": "signal"}
    smooths_only(result, data, signal=clean[rows])


def test_three_rows_of_a_date_in_parts(run):
    result = run("spline", data="year,month,day,temp\n2020,12,30,2.1\n2020,12,31,2.9\n2021,1,1,4.2\n")
    assert [signal["name"] for signal in result.report["signals"]] == ["temp"]


@pytest.mark.parametrize("spelling", ["%H.%M.%S", "%H:%M", "%Hh%M", "%I:%M %p", "%H:%M:%S,000"])
def test_spellings_of_a_time_of_day(run, rng, spelling):
    stamps = pd.date_range("2004-03-10 18:00", periods=N, freq="h").strftime(f"%d/%m/%Y;{spelling}")
    rows = [f"{stamp};{value:.2f}".rsplit(".", 1) for stamp, value in zip(stamps, wave(rng)[1])]
    result = run("spline", data="Date;Time;CO\n" + "".join(",".join(row) + "\n" for row in rows))
    assert result.report["axis"]["step"] == 3600 and result.signal["samples"] == N


@pytest.mark.parametrize(
    "counters", [{"t": np.arange(1000) % 256}, {"Frame": np.arange(1000) // 10 + 1, "Sub Frame": np.arange(1000) % 10}]
)
def test_rows_under_wrapping_counters_keep_their_order(run, rng, counters):
    clean, y = wave(rng, 1000)
    data = csv(**counters, y=y)
    smooths_only(run("spline", data=data), data, y=clean)


def test_a_sweep_is_smoothed_along_itself(run, rng):
    x = np.append(T, T[::-1][1:]) / 100
    clean = np.sin(x) + np.where(np.arange(len(x)) < N, 1, -1) * np.sin(np.pi * x / x.max())
    data = csv(x=x, y=np.round(clean + 0.1 * rng.standard_normal(len(x)), 4))
    smooths_only(run("spline", data=data), data, y=clean)


def test_the_two_hours_of_a_clock_change_are_kept_apart(run, rng):
    stamps = pd.date_range("2021-10-30 12:00", periods=N, freq="10min", tz="Europe/Berlin").tz_localize(None)
    clean, y = wave(rng)
    result = run("spline", data=(data := csv(time=stamps, y=y)))
    smooths_only(result, data, y=clean)
    assert frame(result).groupby("time").y.nunique().max() == 2 and result.report["axis"]["uniform"]


def test_coarse_stamps_are_no_repeats(run, rng):
    clean, y = wave(rng, 1000, period=40)
    data = csv(time=pd.Timestamp("2021-01-01") + pd.to_timedelta(np.arange(1000) // 25, "s"), y=y)
    smooths_only(run("spline", data=data), data, y=clean)


@pytest.mark.parametrize("counter", [{}, {"Index": T + 1}, {"rep": T % 4 + 1}])
def test_true_repeats_are_averaged(run, rng, counter):
    x = T // 4
    result = run("spline", data=csv(**counter, x=x, y=np.sin(x / 10) + 0.3 * rng.standard_normal(N)))
    assert frame(result).groupby("x").y.nunique().max() == 1


@pytest.mark.parametrize("areas", [["north", "south"], [11, 12]])
@pytest.mark.parametrize("interleaved", [True, False])
def test_long_format_is_grouped(run, rng, areas, interleaved):
    (clean, one), (_, two) = wave(rng), wave(rng)
    table = pd.DataFrame({"date": np.tile(pd.date_range("2021-01-01", periods=N), 2), "area": np.repeat(areas, N)})
    table = table.assign(n=np.append(one, 5 - two), clean=np.append(clean, 5 - clean))
    table = table.sort_values("date", kind="stable") if interleaved else table
    result = run("spline", data=(data := table.drop(columns="clean").to_csv(index=False)))
    smooths_only(result, data, n=table.clean.to_numpy())
    assert roles(result)["area"] == "group" and "grouped: by 'area'" in result.err
    assert frame(run("spline", "-g", "none", "-c", "n", data=data)).groupby("date").n.nunique().max() == 1


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("mode", T // 50 % 2 + 1, "code"),
        ("Step", np.array([3, 42, 7, 42])[T // 60], "code"),
        ("cycle", T // 40, "counter"),
        ("seconds_elapsed", np.round(T * 0.5 + 0.013, 3), "clock"),
        ("a", 128 * (T % 37 == 0), "flag"),
        ("Err", np.round(0.2 + 0.02 * np.sin(T**2), 3), "uncertainty"),
        ("likelihood", np.round(0.9 + 0.1 * np.sin(T**2), 3), "confidence"),
        ("packet", T % 16, "counter"),
        ("CHK", T**3 % 251, "code"),
        ("Plot#", 61 + T // 100, "code"),
    ],
)
def test_what_is_no_measurement_is_left(run, rng, name, values, role):
    clean, y = wave(rng)
    result = run("spline", data=(data := csv(time=T / 2, y=y, **{name: values})))
    smooths_only(result, data, y=clean)
    assert roles(result)[name] == role and f"{name} ({role})" in result.err
    assert ("--uncertainty" in result.err) == (role == "uncertainty")
    assert run("spline", "-c", name, data=data).signal["name"] == name


def test_counts_and_coarse_readings_are_signals(run, rng):
    level = 1 + np.sin(T / 30)
    data = csv(
        t=T, a=rng.poisson(level), b=np.rint(20 + level + 0.3 * rng.standard_normal(N)), hits=rng.poisson(0.1, N)
    )
    assert roles(run("inspect", data=data)) == {"t": "axis", "a": "signal", "b": "signal", "hits": "signal"}


def test_a_stored_index_is_left(run, rng):
    pd.DataFrame({"t": T, "y": wave(rng)[1]}, index=rng.permutation(N)).to_parquet("in.parquet")
    assert [signal["name"] for signal in run("spline", "in.parquet", "-o", "out.parquet").report["signals"]] == ["y"]


def test_a_track_that_heads_north_has_no_axis(run, rng):
    lat, lon = 50 + T * 1e-3, 8 + 0.01 * np.sin(T / 40)
    data = csv(lat=lat + 1e-4 * rng.standard_normal(N), lon=lon + 1e-4 * rng.standard_normal(N))
    smooths_only(run("spline", data=data), data, lat=lat, lon=lon)


@pytest.mark.parametrize("count", [1, 3, 30])
def test_spectra_in_rows(run, rng, count):
    clean = 0.1 + rng.uniform(0.5, 2, (count, 1)) * np.exp(-(((T - 100) / 20) ** 2))
    table = pd.DataFrame(np.round(clean + 0.03 * rng.standard_normal(clean.shape), 4), columns=1000 + 2 * T)
    data = table.rename(index="S{}".format).to_csv(index_label="sample")
    result = run("spline", data=data)
    assert result.text.splitlines()[0] == data.splitlines()[0] and len(result.report["signals"]) == count
    assert rms(frame(result, index_col=0).to_numpy() - clean) < 0.015
    assert run("spline", "--across", data=data).out == result.out


@pytest.mark.parametrize(("period", "low"), [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_angles_are_smoothed_around_their_circle(run, rng, period, low):
    clean = (20 * np.sin(np.arange(1000) / 60) + 5) * period / 360 + low
    y = (clean + 8 * period / 360 * rng.standard_normal(1000) - low) % period + low
    result = run("spline", data=(data := csv(t=np.arange(1000), y=y)))
    found = frame(result).y
    assert rms((found - clean + period / 2) % period - period / 2) < 3 * period / 360
    assert low <= found.min() and found.max() <= low + period and roles(result)["y"] == "angle"
    assert roles(run("spline", "--wrap", "none", data=data))["y"] == "signal"


def test_a_given_period_wraps_and_a_square_wave_does_not(run, rng):
    hours = (23.8 + 0.3 * rng.standard_normal(N)) % 24
    assert rms((frame(run("spline", "--wrap", 24, data=csv(t=T, y=hours))).y - 23.8 + 12) % 24 - 12) < 0.1
    square = 5 + 350 * (T // 40 % 2) + rng.standard_normal(N)
    assert roles(run("inspect", data=csv(t=T, y=square)))["y"] == "signal"


def rows(values, start=0):
    return "".join(f"{start + place} {value}\n" for place, value in enumerate(values))


@pytest.mark.parametrize(
    "between", ["Step: 2\n", "\nRun 2 of 2 took 12.5 s\nv i\n", "Loop time of 3.2 on 4 procs\nTotal: 17 3\n\nv i\n"]
)
@pytest.mark.parametrize("options", [(), ("--block", 4000)])
def test_each_block_is_a_series(run, rng, between, options):
    (clean, one), (_, two) = wave(rng), wave(rng)
    data = f"v i\nStep: 1\n{rows(one)}{between}{rows(two + 9)}Mean: 3.5\nDone in 12 s\n"
    result = run("spline", *options, data=data)
    pairs = list(zip(data.splitlines(), result.text.splitlines(), strict=True))
    assert all(before == after for before, after in pairs if not before[:1].isdigit())
    found = [float(after.split()[1]) for before, after in pairs if before[:1].isdigit()]
    assert rms(found - np.append(clean, clean + 9)) < 0.1
    assert [signal["name"] for signal in result.report["signals"]] == ["i", "i"]


@pytest.mark.parametrize(
    ("head", "names", "also"),
    [
        ("when\tflow\tlevel\n5s\t20d\t14n\n", ["flow", "level"], "20d"),
        ("when\tflow\tlevel\nTS\tm3/s\tm\n\tSmp\tAvg\n", ["flow", "level"], "Smp"),
        ("when\tankle\t\n\tx\ty\n", ["ankle x", "ankle y"], "ankle"),
        ('@ xaxis label "when"\n@ s0 legend "Rg"\n@ s1 legend "RgX"\n', ["Rg", "RgX"], "column2"),
    ],
)
def test_names_come_from_the_line_that_holds_them(run, rng, head, names, also):
    data = head + "".join(f"{t}\t{a}\t{b}\n" for t, a, b in zip(T, wave(rng)[1], wave(rng)[1]))
    result = run("spline", data=data)
    assert [signal["name"] for signal in result.report["signals"]] == names and result.text.startswith(head)
    assert run("spline", "-c", also, data=data).signal["name"] == names[0]


@pytest.mark.parametrize("options", [(), ("--block", 4000)])
def test_json_lines_are_read_and_written(run, rng, options):
    clean, y = wave(rng)
    records = [{"step": t, "loss": value, "tokens": 101 + t, "ok": True} for t, value in enumerate(y)]
    result = run("spline", *options, data="".join(json.dumps(record) + "\n" for record in records))
    found = [json.loads(line) for line in result.text.splitlines()]
    assert rms([record["loss"] for record in found] - clean) < 0.1
    assert [record | {"loss": 0} for record in found] == [record | {"loss": 0} for record in records]


def test_a_table_is_converted_to_json_lines_and_back(run, rng):
    expected = frame(run("spline", data=(data := csv(t=T, y=wave(rng)[1], note="a"))))
    lines = run("spline", "--to", "jsonl", data=data)
    assert np.allclose(pd.read_json(io.BytesIO(lines.out), lines=True).y, expected.y)
    assert list(frame(run("spline", "--to", "csv", data=lines.out))) == ["t", "y", "note"]


def test_pairs_of_name_and_value_are_columns(run, rng):
    (clean, x), (_, y) = wave(rng), wave(rng)
    result = run("spline", data="".join(f"x:{a},y:{b}\n" for a, b in zip(x, y)))
    assert [signal["name"] for signal in result.report["signals"]] == ["x", "y"]
    assert rms([float(line.split(",y:")[1]) for line in result.text.splitlines()] - clean) < 0.1


@pytest.mark.parametrize(
    ("data", "named"),
    [
        ("##TITLE=a\n##XYDATA=(X++(Y..Y))\n" + "".join(f"{5 * t} 1 2 3 4 5\n" for t in T) + "##END=\n", "JCAMP-DX"),
        ('<?xml version="1.0"?>\n<a>\n1 2\n3 4\n</a>\n', "XML"),
        (b"\x89HDF\r\n\x1a\n" + bytes(200), "HDF5"),
        ("t,z\n" + "".join(f"{t},({t}+2.5j)\n" for t in T), "'z' holds complex"),
    ],
    ids=range(4),
)
def test_what_is_no_table_of_numbers_is_refused_by_name(run, data, named):
    assert named in run("spline", data=data, status=1).err


@pytest.mark.parametrize(
    ("head", "marker"), [("NULL. -999.25 : null value\n", "-999.25"), ("", "unavailable"), ("", "unknown"), ("", "MM")]
)
def test_markers_of_a_missing_value(run, rng, head, marker):
    cells = [marker if t % 20 == 7 else value for t, value in enumerate(50 + wave(rng)[1])]
    result = run("spline", data=f"{head}t y\n{rows(cells)}")
    assert result.signal["missing"] == N // 20 == result.text.count(f" {marker}\n")
    assert abs(float(result.text.split()[-1]) - 50) < 1


def test_a_workbook_s_sheets_and_numbers_stored_as_text(run, rng):
    clean, y = wave(rng)
    with pd.ExcelWriter("in.xlsx") as book:
        pd.DataFrame({"t": T, "a": y}).astype(str).to_excel(book, sheet_name="text", index=False)
        pd.DataFrame({"t": T, "b": y}).to_excel(book, sheet_name="second", index=False)
    assert rms(frame(run("spline", "in.xlsx")).a - clean) < 0.1
    assert run("spline", "in.xlsx", "--sheet", "second").signal["name"] == "b"
    assert "second" in run("spline", "in.xlsx", "--sheet", "third", status=2).err


def test_inspect_shows_what_a_run_reports(run, rng):
    data = csv(t=T, y=wave(rng)[1], mode=T // 50 % 2 + 1)
    shown = run("inspect", data=data)
    assert shown.report["columns"] == run("spline", data=data).report["columns"]
    assert shown.report["series"] == [{"group": None, "samples": N}]
    assert shown.text.splitlines()[-1].split()[:3] == ["3", "mode", "code"]


def test_blocks_that_only_comments_part(run, rng):
    (clean, one), (_, two) = wave(rng), wave(rng)
    data = (
        "# wide\n" + rows(one, 100) + "\n# narrow\n" + "".join(f"{200 + t / 20} {y + 9}\n" for t, y in enumerate(two))
    )
    assert rms(np.loadtxt(io.BytesIO(run("spline", data=data).out))[:, 1] - np.append(clean, clean + 9)) < 0.1


def test_a_series_packed_into_lines_is_pointed_out(run, rng):
    packed, channels = wave(rng, 2000, 0.02)[1].reshape(-1, 10), np.array([wave(rng)[1] for _ in range(10)]).T
    for grid, warned in ((packed, True), (channels, False)):
        assert ("packed" in run("inspect", data=pd.DataFrame(grid).to_csv(header=False, index=False)).err) == warned


@pytest.mark.parametrize(
    ("head", "name"),
    [
        ("t\ta\tb\tc\nEnd of header\n", "a"),
        ("# name 0 = t\n# name 1 = a\n# name 2 = b\n# name 3 = c\n*END*\n", "a"),
        ("Run 7 of sample A\n240\t0\t0\t1\t240\t0\n", "column2"),
    ],
)
def test_preambles_that_end_in_something_else(run, rng, head, name):
    data = head + "".join(f"{t}\t{y}\t{-y}\t{2 * y}\n" for t, y in enumerate(wave(rng)[1]))
    result = run("spline", data=data)
    assert result.text.startswith(head) and (result.signal["name"], result.signal["samples"]) == (name, N)


def test_an_interval_counts_as_its_start(run, rng):
    starts = pd.date_range("2020-06-01", periods=N + 1, freq="min").strftime("%Y-%m-%dT%H:%M:%S")
    assert run("spline", data=csv(period=starts[:-1] + "/" + starts[1:], y=wave(rng)[1])).report["axis"]["step"] == 60


EXPORTS = {
    "mocap_markers.trc": ("Time", {"Frame#"}, 1),
    "vicon_analogs.csv": ("Frame", {"Frame", "Sub Frame"}, 1),
    "well_log.las": ("DEPT[M]", set(), 1),
    "biologic_cv.mpt": ("time/s", {"mode", "ox/red", "error", "control changes", "cycle number", "I Range"}, 1),
    "gamry_cv.dta": ("T", {"Pt", "IERange"}, 5),
    "ppg_datetime.csv": ("datetime", set(), 1),
    "usgs_iv.rdb": ("datetime", {"site_no"}, 1),
    "nir_peach_rows.csv": ("header", {"Brix"}, 50),
    "ndbc_44013.txt": ("YY+MM+DD+hh+mm", {"WDIR", "MWD"}, 1),
    "tga_netzsch.txt": ("Time/min", {"Segment"}, 1),
    "tga_mettler.txt": ("t", {"Index"}, 2),
    "plate_biotek.csv": ("Time", set(), 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPORTS)
def test_real_exports(run, real, name):
    axis, not_plain, count = EXPORTS[name]
    entry = next(own for own in json.loads((real / "exports/manifest.json").read_text()) if own["file"] == name)
    shown = run("inspect", real / "exports" / name)
    assert (shown.report["axis"]["column"], len(shown.report["series"])) == (axis, count)
    assert all(roles(shown)[column] != "signal" for column in not_plain)
    assert shown.report["columns"][entry["signal"]["index"] - 1]["role"] == "signal"
    if axis != "header":
        signals = run("spline", real / "exports" / name, "-c", entry["signal"]["index"]).report["signals"]
        signals = signals[:1] if signals[0]["samples"] == entry["n_rows"] else signals  # It may count one block.
        known = [own["samples"] - own["missing"] for own in signals]
        assert sum(known) == entry["n_rows"] - entry["n_missing"]
        assert np.average([own["input"]["mean"] for own in signals], weights=known) == pytest.approx(entry["mean"])


def test_a_column_called_date_is_no_row_of_kinds(run, rng):
    data = "Details,Values\n" + csv(date=pd.date_range("2020-01-01", periods=N), co2=wave(rng)[1])
    assert roles(run("inspect", data=data)) == {"date": "axis", "co2": "signal"}


def test_a_logger_s_day_of_the_year_and_packed_time(run, rng):
    dates, (clean, y) = pd.date_range("2018-10-18 22:00", periods=N, freq="min"), wave(rng)
    data = csv(Year=dates.year, DOY=dates.day_of_year, MST=100 * dates.hour + dates.minute, y=y)
    smooths_only(result := run("spline", data=data), data, y=clean)
    assert result.report["axis"]["step"] == 60 and result.report["axis"]["uniform"]


def test_a_stamp_with_only_dashes(run, rng):
    stamps = pd.date_range("2019-12-03", periods=N, freq="min").strftime("%Y-%m-%d-%H-%M-%S")
    assert run("spline", data=csv(stamp=stamps, y=wave(rng)[1])).report["axis"]["step"] == 60


@pytest.mark.parametrize("false_axis", [{"date": "2021-03-04"}, {"T_c": 18 + T // 60 + (T % 23 == 5)}])
def test_one_date_or_a_coarse_temperature_is_no_axis(run, rng, false_axis):
    clean, y = wave(rng)
    result = run("spline", "-c", "y", data=(data := csv(**false_axis, y=y)))
    smooths_only(result, data, y=clean)
    assert result.report["axis"]["column"] is None


def test_a_table_with_other_columns_is_never_passed_over_in_silence(run, rng):
    def narrow(count):
        return "step a\n" + "".join(f"{t} {y}\n" for t, y in enumerate(wave(rng, count)[1]))

    wide = "step a b\n" + "".join(f"{t} {y} {-y}\n" for t, y in enumerate(wave(rng)[1]))
    data = f"a log\n{narrow(20)}next\n{wide}done\n{narrow(9)}next\n{wide}"
    warnings = run("spline", data=data).report["warnings"]
    assert [warning.split(" hold")[0] for warning in warnings if "other columns" in warning] == [
        "lines 3 to 22",
        "lines 267 to 275",
    ]


def test_comments_part_two_scans_that_follow_one_another_on_the_axis(run, rng):
    def scan(start, step):
        return "# scan\n# of a region\n" + "".join(f"{start + t * step} {y}\n" for t, y in enumerate(wave(rng)[1]))

    assert [own["samples"] for own in run("spline", data=scan(0, 0.5) + scan(200, 1)).report["signals"]] == [N, N]


def test_rows_that_are_commented_out_part_nothing(run, rng):
    data = "".join(f"{'# ' * (100 < t < 110)}{t} {y}\n" for t, y in enumerate(wave(rng)[1]))
    assert len(run("spline", data=data).report["signals"]) == 1


@pytest.mark.parametrize(
    ("name", "order"), [("at [dd/mm/yyyy]", "day-month-year"), ("at [DD-MM-YYYY]", "month-day-year")]
)
def test_a_name_settles_the_day_order_if_it_spells_the_dates(run, rng, name, order):
    data = csv(**{name: [f"5/11/2017 {9 + t // 60}:{t % 60:02}" for t in T]}, y=wave(rng)[1])
    assert run("spline", data=data).report["axis"]["dates"] == order


@pytest.mark.parametrize(("head", "mark"), [("Lag (s)    g2", "\t"), ('"  Lag (s)   g2"', ","), ("Lag (s); g2", ",")])
def test_names_that_another_mark_parts(run, rng, head, mark):
    data = head + "\n" + "".join(f"{t}{mark}{y}\n" for t, y in enumerate(wave(rng)[1]))
    assert roles(result := run("spline", data=data)) == {"Lag (s)": "axis", "g2": "signal"}
    assert result.text.startswith(head + "\n") and run("spline", "-c", "column2", data=data).out == result.out


def test_a_typical_year_is_one_series(run, rng):
    days = pd.date_range("2001-01-01", periods=N)
    year = np.array([1995, 1999, 1982, 1990, 1985, 1996, 1988, 1993])[days.month - 1]
    result = run("spline", data=csv(year=year, month=days.month, day=days.day, temp=wave(rng)[1]))
    assert [own["samples"] for own in result.report["signals"]] == [N] and result.report["axis"]["step"] == 86400


def test_a_sweep_that_starts_late_is_a_setting(run, rng):
    frequency = np.append(np.zeros(200), np.geomspace(1e4, 0.1, 40))
    assert roles(run("spline", data=csv(time=T, frequency=frequency, z=wave(rng)[1])))["frequency"] == "setting"


def test_a_date_that_is_written_only_where_it_changes(run, rng):
    stamps = pd.date_range("2008-06-25 10:00", periods=N, freq="h")
    days = np.where((stamps.hour == 0) | (T == 0), stamps.strftime("%m/%d/%Y"), "")
    result = run("spline", data=csv(date=days, time=stamps.strftime("%H:%M:%S"), y=wave(rng)[1]))
    assert result.report["axis"]["step"] == 3600 and not result.report["warnings"]


def test_a_whole_stamp_goes_before_coarser_parts(run, rng):
    at = pd.date_range("2003-09-01", periods=N, freq="h")
    data = csv(stamp=at, year=at.year, month=at.month, day=at.day, y=(y := wave(rng))[1])
    result = run("spline", data=data)
    assert result.report["axis"]["column"] == "stamp"
    smooths_only(result, data, y=y[0])


def test_a_block_that_closes_with_zeros_is_not_joined_to_the_next(run, rng):
    blocks = ["".join(f"{t + 1}\t{y}\n" for t, y in enumerate(wave(rng)[1])) + "0\t0\n" for _ in range(2)]
    assert len(run("spline", data="n\ty\n{}second branch\n{}".format(*blocks)).report["signals"]) == 2


def test_wind_in_tens_of_degrees(run, rng):
    tens = np.rint(np.sin(T / 20) * 5 + rng.normal(0, 1, N) - 1) % 36 + 1
    smooth = frame(run("spline", data=csv(t=T, wind_dir=tens.astype(int)))).wind_dir
    assert not smooth.between(9, 27).any()


def test_a_lone_row_above_the_names_is_preamble(run, rng):
    data = "%where: year lon lat\n2016 -145 77\n%day temp salt\n"
    result = run("spline", data=data + "".join(f"{t} {y} {30 + y}\n" for t, y in enumerate(wave(rng)[1])))
    assert result.text.startswith(data) and roles(result) == {"day": "axis", "temp": "signal", "salt": "signal"}


@pytest.mark.parametrize("names", [("SECONDS", "NANOSECONDS"), ("header.stamp.sec", "header.stamp.nanosec")])
@pytest.mark.parametrize("step", [10**8, 10**9 - 4000])
def test_the_parts_of_a_second_are_left(run, rng, names, step):
    (clean, y), stamps = wave(rng), 1670229510_836930990 + step * T + rng.integers(0, 3000, N)
    data = csv(**dict(zip(names, divmod(stamps, 10**9))), y=y)
    smooths_only(run("spline", data=data), data, y=clean)


def test_a_duration_in_microseconds_is_a_signal(run, rng):
    data = csv(t=T, load=wave(rng)[1], microseconds=rng.poisson(400, N))
    assert roles(run("inspect", data=data))["microseconds"] == "signal"


def test_rows_that_start_with_a_unit_stand_out_from_names_and_values(run, rng):
    clean, y = wave(rng)
    head, foot = "Model\tLI-180\nTime\t2021/03/02_09:24:26\nLUX\t7366.7\nI-Time\t92.0\n", "CCT\t5465.0\nR1\t98.1\n"
    result = run("spline", data=head + "".join(f"{380 + t}nm\t{value}\n" for t, value in zip(T, y)) + foot)
    text = result.out.decode()
    assert text.startswith(head + "380nm") and text.endswith(foot) and result.report["axis"]["step"] == 1
    assert np.std(frame(result, sep="\t", header=None, skiprows=4, nrows=N)[1] - clean) < 0.1


def test_a_quoted_remark_holds_no_names(run, rng):
    head = '"FILE:FL2"\n"REM: TLD 36W/865       (QNTM)"\n"INT:  1NM"\n"MAX:  546NM  7.491E-01"\n'
    data = head + "".join(f" {300 + t}  {value}\n" for t, value in zip(T, wave(rng)[1]))
    assert roles(run("inspect", data=data)) == {"column1": "axis", "column2": "signal"}


def test_counters_and_clocks_are_left_with_the_newest_row_first(run, rng):
    clean, y = wave(rng)
    times = pd.date_range("2022-01-26", periods=N, freq="min")
    rising = {"id": rng.integers(1, 40, N).cumsum(), "elapsed": np.round(rng.exponential(1, N).cumsum() ** 2, 3)}
    data = csv(timestamp=times[::-1], y=y, **{name: values[::-1] for name, values in rising.items()})
    smooths_only(run("spline", data=data), data, y=clean)


def test_a_wide_table_may_have_a_few_columns_past_its_names(run, rng):
    head = "; ".join(["Time", *(f"BC{number}" for number in range(22)), "Status"]) + ";\n\n"
    rows = np.column_stack([T, rng.normal(size=(N, 22)).round(3), T**2 % 41, 0 * T])
    found = roles(run("inspect", data=head + "".join(" ".join(f"{v:g}" for v in row) + "\n" for row in rows)))
    assert (found["BC0"], found["Status"], found["column25"]) == ("signal", "code", "constant")


def test_the_year_of_a_record_is_left(run, rng):
    years = rng.integers(1880, 2015, 200)
    result = run("auto", data=csv(day=np.arange(200), record=rng.normal(30, 2, 200), record_year=years))
    assert np.array_equal(result.table["record_year"], years)


def trials_at_several_doses(generator):
    """Two columns of words and a numeric dose part the rows. A higher dose has a shorter series."""
    lines = ["site,arm,time,dose,response"]
    for site, arm in [("a", "left"), ("a", "right"), ("b", "left"), ("b", "right")]:
        for time in range(45):
            for dose, length in [(0.0, 45), (3.2, 35), (12.8, 18)]:
                if time < length:
                    response = (1 + dose) * np.sin(time / 9 + len(arm)) + 3 * (site == "a") + generator.normal(0, 0.1)
                    lines.append(f"{site},{arm},{time},{dose},{response:.3f}")
    return "\n".join(lines) + "\n"


def test_three_columns_can_part_the_rows(run, rng):
    result = run("auto", data=trials_at_several_doses(rng))
    assert [column["name"] for column in result.report["columns"] if column["role"] == "group"] == [
        "site",
        "arm",
        "dose",
    ]


def test_times_that_repeat_within_groups_get_a_warning(run, rng):
    result = run("auto", "-g", "site", "-g", "arm", data=trials_at_several_doses(rng))
    assert "most values of the axis 'time' repeat" in result.err


@pytest.mark.parametrize("row", [0, 40])
def test_a_word_among_dates_leaves_its_row_alone(run, rng, row):
    lines = [f"2010-01-{1 + hour // 24:02} {hour % 24:02}:00:00+01:00,{rng.normal(9, 1):.2f}" for hour in range(90)]
    lines.insert(row, "height,80")
    result = run("spline", data="\n".join(["variable_name,wind_speed", *lines, ""]))
    assert result.text.splitlines()[row + 1] == "height,80" and "left as they are" in result.err
