"""A name only suggests a column's role. The values of all rows must confirm it."""

import numpy as np
import pandas as pd
import pytest
from builders import csv

import fsmooth

T = np.arange(600)


def roles(result):
    return {column["name"]: column["role"] for column in result.report["columns"]}


def heading(generator, t=T):
    return (350 + 25 * np.sin(t / 40) + generator.normal(0, 2, len(t))) % 360


@pytest.mark.parametrize("level", [230, 340])
@pytest.mark.parametrize("name", ["Phase A (V)", "bearing_temp_F", "rectangle_area", "DNI_dir", "phase", "angle"])
def test_a_name_alone_makes_no_angle(run, rng, name, level):
    y = np.where((T >= 200) & (T < 230), 0, level + rng.standard_normal(600))
    assert roles(run("spline", data=csv(t=T, **{name: y})))[name] == "signal"


def test_python_takes_the_same_hint_from_a_name(rng):
    direction = np.append(rng.uniform(20, 340, 200), [355, 4])
    named = fsmooth.spline(pd.Series(direction, name="wind_direction"), period=20).values
    assert named.to_numpy() == pytest.approx(fsmooth.spline(direction, period=20, wrap=360).values)
    assert np.abs(named - fsmooth.spline(direction, period=20).values).max() > 90


def test_a_role_is_confirmed_on_all_rows(run, rng):
    t = np.arange(70000)
    late = np.where(t < 66000, 0, np.sin(t / 50) + rng.normal(0, 0.1, len(t))).round(3)
    assert roles(run("inspect", data=csv(t=t, y=rng.standard_normal(len(t)).round(3), late=late)))["late"] == "signal"


def long_log(generator, start):
    """Return a table whose heading first passes north, and whose second channel wakes, in row `start`."""
    t = np.arange(start + 3000)
    course = np.where(t < start, 300 + generator.normal(0, 2, len(t)), heading(generator, t))
    idle = np.where(t < start, 0, generator.standard_normal(len(t)))
    return csv(t=t, heading=course.round(4), idle=idle.round(4))


def test_blocks_settle_roles_on_the_first_megabyte(run, rng):
    result = run("spline", "--period", 20, "--block", 2000, data=long_log(rng, 12000))
    assert roles(result) == {"t": "axis", "heading": "angle", "idle": "signal"} and not result.report["warnings"]


def test_a_later_contradiction_gets_a_warning(run, rng):
    warnings = run("spline", "--period", 20, "--block", 20000, data=long_log(rng, 80000)).report["warnings"]
    assert sum("--wrap 'heading=360'" in warning for warning in warnings) == 1
    assert sum("'idle' was skipped as constant" in warning for warning in warnings) == 1


def test_blocks_see_the_day_order_in_the_first_megabyte(run, rng):
    times = pd.date_range("2024-03-01", periods=20000, freq="min").strftime("%d/%m/%Y %H:%M")
    result = run(
        "spline", "--period", "1h", "--block", 5000, data=csv(time=times, y=rng.standard_normal(20000).round(3))
    )
    assert result.report["axis"]["dates"] == "day-month-year"


def test_spectra_in_rows_are_refused_in_blocks(run, rng):
    points = np.arange(400, 460)
    spectra = rng.uniform(1, 9, (20, 1)) * np.sin(points / 9) + rng.normal(0, 0.01, (20, 60))
    data = pd.DataFrame(spectra, columns=points).to_csv(index=False)
    assert "--block" in run("spline", "--block", 16, data=data, status=2).err


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("Step", lambda generator: np.tile(np.cumsum(generator.integers(1, 61, 200)), 3)),
        ("strokeCount", lambda generator: np.append(1 + np.cumsum(generator.random(599) < 0.4), 0)),
        ("Scan Count", lambda generator: np.cumsum(generator.integers(40, 101, 600))),
        ("Day_of_month", lambda generator: np.cumsum(generator.integers(1, 4, 600)) % 30 + 1),
    ],
)
def test_a_count_that_rises_unevenly_is_left(run, rng, name, make):
    counts = make(rng)
    data = csv(t=T, **{name: counts}, power=rng.normal(200, 9, 600))
    result = run("spline", data=data)
    assert np.array_equal(result.table[name.replace(" ", "_")], counts)
    assert run("spline", "-c", name, data=data).signal["name"] == name


def test_sigma_t_is_a_density_and_sigma_an_uncertainty(run, rng):
    columns = {
        "Salinity": 33 + T / 600 + rng.normal(0, 0.01, 600),
        "Density [sigma-t]": 24 + T / 300 + rng.normal(0, 0.01, 600),
    }
    columns |= {"flux": rng.normal(9, 0.5, 600), "sigma": rng.uniform(0.47, 0.53, 600)}
    found = roles(run("inspect", data=csv(t=T, **columns)))
    assert (found["Density [sigma-t]"], found["sigma"]) == ("signal", "uncertainty")


def test_a_declared_marker_may_be_any_odd_number(run, rng):
    y = np.where(T % 50 == 7, "-9.990e-29", rng.normal(20, 1, 600).round(3).astype(str))
    result = run("spline", data="# bad_flag = -9.990e-29\n# missing values: 0\n" + csv(t=T, y=y))
    assert result.signal["missing"] == 12 and result.report["format"]["declared_missing"] == ["-9.990e-29"]


@pytest.mark.parametrize("width", [1, 3])
def test_a_start_time_and_a_rate_are_left(run, rng, width):
    head = "".join(", ".join([cell] * width) + "\n" for cell in ("1700000000.000000", "4.000000"))
    rows = "".join(",".join(map(str, row)) + "\n" for row in rng.normal(1, 0.02, (200, width)).round(3))
    result = run("auto", data=head + rows)
    assert result.text.startswith(head) and result.signal["samples"] == 200
    assert result.report["axis"]["unit_seconds"] == 0.25


@pytest.mark.parametrize("place", [0, 9])
@pytest.mark.parametrize("odd", ["11:34", "10/26/2018"])
def test_a_row_with_another_form_of_date_is_left(run, rng, odd, place):
    dates = list(pd.date_range("2018-09-01", periods=40).strftime("%Y/%m/%d"))[::-1]
    dates[place] = odd
    close = rng.normal(10, 1, 40).round(2)
    result = run("spline", "--period", "9d", data=csv(date=dates, close=close))
    assert f"line {place + 2}" in result.report["warnings"][0]
    assert (result.table["close"] == close).tolist() == (np.arange(40) == place).tolist()


def test_the_names_of_a_campbell_logger_are_in_its_second_line(run, rng):
    head = '"TOA5","site","CR1000","1234","Std.32","CPU:met.CR1","5678","Hourly"\n'
    head += '"TIMESTAMP","RECORD","BattV","AirT","RH","WS"\n"TS","RN","","","",""\n"","","Smp","Smp","Smp","WVc"\n'
    times = pd.date_range("2024-01-01", periods=50, freq="h")
    rows = [
        f'"{time}",{row},' + ",".join(map(str, rng.normal(9, 1, 4).round(2))) + "\n" for row, time in enumerate(times)
    ]
    result = run("spline", data=head + "".join(rows))
    assert list(roles(result)) == ["TIMESTAMP", "RECORD", "BattV", "AirT", "RH", "WS"] and result.text.startswith(head)


@pytest.mark.parametrize(
    "dates", ["04-07 04-08 04-20 05-30", "07/04 08/04 20/04 30/05", "12-20 12-21 01-02 02-11", "4-7 4-8 4-20 5-30"]
)
def test_dates_without_a_year_are_an_axis(run, dates):
    days = np.array([0, 1, 13, 53])
    result = run("spline", "--derivative", 1, "--lambda", 1, data=csv(date=dates.split(), weight=70 - 0.0864 * days))
    assert result.table["weight"] == pytest.approx(-1e-6)


def test_two_rows_at_boot_make_no_geometric_axis(run, rng):
    millis = np.append([1405, 1942], 1802933 + 1800976 * np.arange(60))
    assert "scale" not in run("spline", data=csv(millis=millis, y=rng.standard_normal(62))).report["axis"]


@pytest.mark.parametrize("delimiter", [",", "\t", " ", ";"])
@pytest.mark.parametrize("names", ["t x y z", "t x y z p q"])
def test_surplus_names_are_dropped_from_the_end(run, rng, delimiter, names):
    rows = csv(t=T[:40], x=rng.standard_normal(40), y=rng.standard_normal(40)).partition("\n")[2]
    result = run("spline", data=(names.replace(" ", ",") + "\n" + rows).replace(",", delimiter))
    assert [signal["name"] for signal in result.report["signals"]] == ["x", "y"]


def test_pairs_may_have_decimal_commas(run, rng):
    values = rng.normal([20, 50], 0.3, (60, 2))
    data = "".join(f"T={t:.2f}; H={h:.2f}\n" for t, h in values).replace(".", ",")
    result = run("spline", "--lambda", 1e9, "--append", "--precision", 3, data=data)
    assert [signal["input"]["mean"] for signal in result.report["signals"]] == pytest.approx(
        values.mean(axis=0), abs=0.01
    )
    assert result.text.startswith(data.partition("\n")[0] + "; T_smooth=") and "." not in result.text


def test_miller_s_xtab_is_refused_by_name(run):
    assert "XTAB" in run("spline", data="\n".join(f"t {t}\ny {t % 3}.5\n" for t in range(30)), status=1).err


def test_groups_whose_names_would_join_alike_stay_apart(run):
    rows = [f'"{a}","{b}",{t},{y}\n' for a, b, y in (("x, y", "z", 1), ("x", "y, z", 5)) for t in range(20)]
    result = run("spline", "-g", "a", "-g", "b", "-c", "v", data="a,b,t,v\n" + "".join(rows))
    assert [signal["input"]["mean"] for signal in result.report["signals"]] == [1, 5]
    assert len({signal["group"] for signal in result.report["signals"]}) == 2


def test_a_label_that_starts_with_a_hash_is_a_row(run, rng):
    labels = [f"#{row}" if row in (0, 2, 29) else f"run{row}" for row in range(30)]
    result = run("spline", "--to", "csv", data=csv(label=labels, t=T[:30], y=rng.standard_normal(30)))
    assert [line.partition(",")[0] for line in result.text.splitlines()[1:]] == labels


def test_a_commented_row_is_not_dropped_in_silence(run, rng):
    lines = csv(t=T[:30], y=rng.standard_normal(30)).splitlines(keepends=True)
    data = "".join([*lines[:3], "#" + lines[3], *lines[4:]])
    assert not run("spline", data=data).report["warnings"]
    assert "line 4" in run("spline", "--to", "csv", data=data).report["warnings"][0]


def test_date_parts_stay_so_after_resampling(run, rng):
    hour = np.where(T % 96 == 95, 11.5, T // 4 % 24)
    data = csv(
        time=pd.date_range("2024-01-01", periods=600, freq="15min").astype(str), Hour=hour, y=rng.standard_normal(600)
    )
    assert roles(run("inspect", data=data))["Hour"] == "date part"


def test_a_standard_deviation_may_stand_before_its_signal(run, rng):
    data = csv(t=T, **{"Std Dev": rng.uniform(1, 3, 600), "Avg": rng.normal(20, 2, 600)})
    assert roles(run("inspect", data=data)) == {"t": "axis", "Std Dev": "uncertainty", "Avg": "signal"}


def test_r_s_header_has_no_cell_for_the_row_names(run, rng):
    rows = [f'"{row + 140}",{row / 2},{20 + rng.normal():.2f},{700 + rng.normal():.1f}\n' for row in range(50)]
    result = run("spline", "-c", "co2", "--append", data='"t","temp","co2"\n' + "".join(rows))
    assert result.signal["input"]["mean"] == pytest.approx(700, abs=1) and result.report["axis"]["column"] == "t"
    assert result.text.startswith('"t","temp","co2","co2_smooth"\n')
