"""Tables as people save them."""

import gzip
import json
import re

import numpy as np
import pytest
from builders import csv
from conftest import REAL_DATA

from fsmooth.formats.text import reader as text_reader

VALUES = [1.5, -2.25, 3.125, 0.5, 4.75, 2.5, -1.5, 3.5, 0.25, 1.75, -0.75, 2.125]
PLAIN = csv(t=range(12), y=VALUES)
ROWS = PLAIN.partition("\n")[2]

FORMS = {
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "bars": PLAIN.replace(",", " | "),
    "spaces": "  " + PLAIN.replace(",", "   ").replace("\n", " \n  "),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "padding": PLAIN.replace(",", " ,  "),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', PLAIN),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', PLAIN),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "no header": ROWS,
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252": ("Temp °C, µ\x81\n".replace("\x81", "") + "\n" + PLAIN).encode("cp1252"),
    "title": "Run 7 of 2024\n\n" + PLAIN,
    "metadata": "Operator,Kim\nRate,100\n2048,0.5\n" + PLAIN,
    "comments": "# one\n# gain = 2\n" + PLAIN.replace("5,", "# paused, 3 s\n5,"),
    "comments of other kinds": "! one\n" + PLAIN.replace("5,", "! paused\n% 3 s\n// go\n5,"),
    "header behind a hash": "# made today\n# " + PLAIN.replace(",", " "),
    "units": "t,y\ns,mV\n" + ROWS,
    "units in brackets": "t,y\n[ms],[counts]\n" + ROWS,
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "empty rows": PLAIN.replace("\n4,", "\n\n,\n4,") + ",\n\n",
    "footer": PLAIN + "\nMean,1.29\nEnd of file\n",
    "repeated header": PLAIN.replace("\n6,", "\nt,y\n6,"),
    "percent": re.sub(r"(\.\d+)", r"\1%", PLAIN),
    "units in the cells": re.sub(r"(\.\d+)", r"\1 mV", PLAIN),
    "time last": csv(y=VALUES, time=range(12)),
    "notes beside": "".join(
        f"{['Gain,2', 'Mode,AC'][i] if i < 2 else ','},,{row}\n" for i, row in enumerate(ROWS.split())
    ),
    "one column": "y\n" + "\n".join(map(str, VALUES)),
    "one column of decimal commas": "y\n" + "\n".join(map(str, VALUES)).replace(".", ","),
    "row counter": csv(index=range(12), t=np.arange(12) / 4, y=VALUES),
    "words and line breaks": "t,y,note\n" + ROWS.replace("\n", ',"a, ""b""\n7,8"\n'),
    "inch marks": "t,y,note\n" + ROWS.replace("\n", ',5" disk\n', 3),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result_and_keeps_its_bytes(form, run):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    expected = run("spline", "--lambda", 3, data=PLAIN).signal
    result = run("spline", "--lambda", 3, "-o", "smooth", data=data)
    assert len(result.report["signals"]) == 1
    assert (result.signal["input"], result.signal["residual"]) == (expected["input"], expected["residual"])
    again = run("spline", "--lambda", 0, "smooth")
    assert again.report["format"] == result.report["format"]
    assert again.signal["input"]["mean"] == pytest.approx(np.mean(VALUES)) and again.signal["input"]["max"] < 4
    assert run("spline", "--lambda", 0, data=data).out == data
    run("spline", "--lambda", 3, "--append", "-o", "wider", data=data)
    assert run("spline", "--lambda", 0, "wider").report["signals"][-1]["input"] == again.signal["input"]


@pytest.mark.parametrize("form", FORMS)
def test_the_cuts_between_chunks_do_not_matter(form, run, monkeypatch):
    expected = run("spline", "--lambda", 3, "--append", data=FORMS[form]).out
    monkeypatch.setattr(text_reader, "_CHUNK", 7)
    monkeypatch.setattr(text_reader, "_SAMPLE", 30)
    monkeypatch.setattr(text_reader, "_HEAD", 4)
    assert run("spline", "--lambda", 3, "--append", data=FORMS[form]).out == expected


def test_gzip_in_and_out(run):
    expected = run("spline", data=PLAIN).out
    run("spline", "-o", "out.csv.gz", data=gzip.compress(PLAIN.encode()))
    with gzip.open("out.csv.gz") as file:
        assert file.read() == expected
    assert "cut off" in run("spline", data=gzip.compress(PLAIN.encode())[:-12], status=1).err


def test_a_tidy_table(run):
    data = "Titel\r\nZeit;Wert;Preis;Ort\r\n[s];[V];[€];\r\n"
    data += '0,5;1.234,5;2,50;"a,b"\r\n1,0;NA;3,10;ü\r\n1,5;2.000,25;1,00;\r\n'
    result = run("spline", "-c", "Wert", "--lambda", 0, "--to", "csv", data=data.encode("cp1252"))
    assert result.text == 'Zeit,Wert,Preis,Ort\n0.5,1234.5,2.50,"a,b"\n1.0,,3.10,ü\n1.5,2000.25,1.00,\n'


def test_other_columns_and_digits_survive(run):
    data = "t,id,price,y\n0,007,1.10,18292498239.824\n1,NA,2.0,1e-12\n2,010,3,-0.1\n"
    result = run("spline", "-c", "y", "--lambda", 0, "--append", data=data)
    assert result.text.splitlines()[1:] == [
        "0,007,1.10,18292498239.824,18292498239.824",
        "1,NA,2.0,1e-12,1e-12",
        "2,010,3,-0.1,-0.1",
    ]
    assert (
        run("spline", "-c", "y", "--lambda", 0, "--precision", 3, data=data)
        .text.splitlines()[1]
        .endswith(",18300000000")
    )


@pytest.mark.parametrize("marker", ["", "NA", "NaN", "null", "#N/A", "-", "***", "inf"])
def test_missing_cells_stay_or_are_filled(marker, run):
    data = "\n".join(["nan", "1", "2", marker, "4", "5", "6", "nan"]) + "\n"
    kept = run("spline", data=data)
    assert kept.text.split("\n")[3] == marker and kept.signal["missing"] == 3
    assert np.array(run("spline", "--fill", data=data).text.split(), float) == pytest.approx(np.arange(8), abs=1e-9)


def test_precision_does_not_round_a_resampled_axis(run):
    result = run("spline", "--resample", 3, "--precision", 2, data="t;y\n1700000000;1\n1700000000,5;5\n1700000001;2\n")
    assert [line.split(";")[0] for line in result.text.split()] == ["t", "1700000000", "1700000000,5", "1700000001"]


def test_a_row_without_a_time_keeps_its_value_and_has_no_derivative(run):
    data = "t,y\n0,0\n1,2\n,7.50\n2,4\n3,6\n"
    assert run("spline", data=data).text.split()[3] == ",7.50"
    assert run("spline", "--derivative", 1, data=data).text.split()[3] == ","


def test_a_series_in_one_row_is_pointed_out(run):
    assert "--across" in run("spline", "-q", data="nan,1,2,,4,5,6,nan\n").err


def test_a_short_row_is_padded_when_it_is_filled(run):
    assert (
        run("spline", "--fill", "--precision", 3, data="t,a,b\n0,0,0\n1,1,2\n2\n3,3,6\n4,4,8\n").text.split()[3]
        == "2,2,4"
    )


def test_a_likely_sentinel_is_pointed_out(run):
    data = PLAIN.replace("4.75", "-999.0")
    assert "--missing=-999" in run("spline", "-q", data=data).err
    assert run("spline", "--missing", "-999", data=data).signal["missing"] == 1


@pytest.mark.parametrize(
    ("data", "place"),
    [
        (PLAIN.replace("1.5", "oops", 1), "line 2: 'oops'"),
        (PLAIN.replace("4.75", "oops"), "line 6: 'oops'"),
        (PLAIN.replace("2.125", "oops"), "line 13: 'oops'"),
        (PLAIN.replace("\n4,", "\nfour,"), "line 6: 'four'"),
        (PLAIN.replace("\n0,", "\nzero,"), "line 2: 'zero'"),
        (PLAIN.replace("4.75", "4,75"), "line 6 has more"),
        (PLAIN.replace("4.75", '"4.75'), "line 6: a quote"),
        ("a b c\n" + "1 2 3\n" * 5 + "1 3\n" + "1 2 3\n", "line 7 lacks"),
    ],
)
def test_a_faulty_row_is_an_error_with_its_line(data, place, run):
    assert place in run("spline", data=data, status=1).err


@pytest.mark.parametrize(
    "data", ["", "\n\n", "t,y\n", "some words\nand more\n", "t,y\n0,\n1,\n2,NA\n", b"\0\1\2\3" * 50]
)
def test_nothing_to_smooth_is_an_error(data, run):
    assert run("spline", "-c", 2, data=data, status=None).status in (1, 2)


@pytest.mark.parametrize(
    ("pattern", "step"),
    [
        *(
            (pattern, 6)
            for pattern in (
                "%Y-%m-%dT%H:%M:%SZ",
                "%Y-%m-%d %H:%M:%S.%f+02:00",
                "%d/%m/%Y %H:%M",
                "%m/%d/%y %I:%M:%S %p",
            )
        ),
        *(
            (pattern, 6)
            for pattern in ("%d.%m.%Y,%H:%M", "%d-%b-%Y %H:%M UTC", "%H:%M:%S", '"%a, %d %b %Y %H:%M:%S +0000"')
        ),
        *((pattern, 24) for pattern in ("%Y%m%d", '"%B %d, %Y"', "%Y/%m/%d", "%d/%m/%Y")),
    ],
)
def test_dates_give_their_true_step(pattern, step, run):
    times = (np.datetime64("2024-02-10T00", "s") + np.arange(100) * np.timedelta64(step, "h")).tolist()
    data = "".join(f"{time.strftime(pattern)},{i % 7}\n" for i, time in enumerate(times))
    assert run("spline", data=data).report["axis"] | {"dates": None} == {
        "column": "column1",
        "step": step * 3600,
        "uniform": True,
        "dates": None,
    }


def test_offsets_count_across_a_change_of_clocks(run):
    data = "2024-10-27 01:00+02:00,1\n2024-10-27 02:00+02:00,3\n2024-10-27 02:00+01:00,2\n2024-10-27 03:00+01:00,5\n"
    for form in (data, data.replace("+02:00", " CEST").replace("+01:00", " CET")):
        assert run("spline", "--lambda", 0, data=form).out.decode() == form


def test_an_ambiguous_day_order_is_pointed_out_and_can_be_given(run):
    data = "d,y\n" + "".join(f"{day:02}/03/2024,{day % 3}\n" for day in range(1, 10))
    guessed = run("spline", data=data)
    assert guessed.report["axis"]["step"] == 86400 and "--date-format" in guessed.err
    assert run("spline", "--date-format", "%m/%d/%Y", data=data).report["axis"]["step"] > 28 * 86400
    assert "line 11" in run("spline", data=data + "31/31/2024,1\n", status=1).err


def test_a_given_date_format_finds_its_column(run):
    data = "y,day\n" + "".join(f"{day % 3},2024_{day:03}\n" for day in range(55, 70))
    assert run("spline", "--date-format", "%Y_%j", data=data).report["axis"]["step"] == 86400
    assert "no column holds dates" in run("spline", "--date-format", "%H.%M.%S", data=data, status=2).err


def test_options_overrule_what_is_detected(run):
    assert run("spline", "--header", data="0,1\n" + ROWS).signal["samples"] == 12
    assert run("spline", "--skip", 3, "--no-header", data=PLAIN).signal["samples"] == 10
    assert run("spline", "--delimiter", ":", data=PLAIN.replace(",", ":")).signal["name"] == "y"
    assert (
        run("spline", "--encoding", "cp1251", data=PLAIN.replace("y", "ток").encode("cp1251")).signal["name"] == "ток"
    )
    thousands = "t\ty\n0\t1,250\n1\t2,500\n2\t1,750\n"
    assert "--decimal" in run("spline", data=thousands).err
    assert run("spline", "--decimal", ".", data=thousands).signal["input"]["max"] == 2500
    assert run("spline", "--decimal", ",", data="1,5\n3,25\n2,5\n").signal["input"]["max"] == 3.25


def test_a_column_named_as_time_is_the_axis_before_a_rising_signal(run):
    assert run("spline", data=csv(total=np.arange(12) ** 2, y=VALUES, t=range(12))).report["axis"]["column"] == "t"


def test_groups_are_smoothed_apart_and_their_absence_is_pointed_out(run):
    data = csv(city=["a"] * 12 + ["b"] * 12, t=[*range(12)] * 2, y=[*VALUES, *(100 + np.array(VALUES))])
    assert "-g" in run("spline", "-v", data=data).err
    result = run("spline", "-g", "city", "--lambda", 3, data=data)
    alone = run("spline", "--lambda", 3, data=PLAIN).table["y"]
    assert result.table["y"] == pytest.approx(np.append(alone, alone + 100))
    assert [signal["group"] for signal in result.report["signals"]] == ["a", "b"]
    assert len(run("spline", "-g", "city", "--resample", 5, data=data).table) == 10


@pytest.mark.parametrize(
    ("times", "uniform"),
    [
        (np.round(np.arange(500) / 12 + 1958, 3), True),
        (np.float32(np.arange(500) / 7), True),
        (np.arange(500) + np.sin(np.arange(500)) / 300, False),
    ],
)
def test_rounding_is_even_and_jitter_is_not(times, uniform, run):
    assert run("spline", data=csv(t=times, y=np.arange(500) % 7)).report["axis"]["uniform"] is uniform


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_round_trip(seed, run):
    rng = np.random.default_rng(seed)
    delimiter, line_end = rng.choice([",", ";", "\t", "|"]), rng.choice(["\n", "\r\n"])
    decimal = rng.choice([".", ","]) if delimiter != "," else "."
    values = rng.normal(0, 10.0 ** rng.integers(-8, 9), rng.integers(5, 60))
    notes = rng.choice(["ok", "né", f'"a{delimiter}b"', '"x\ny"', "", '"q""q"'], len(values))
    rows = [
        delimiter.join([str(i), repr(value).replace(".", decimal), note])
        for i, (value, note) in enumerate(zip(values.tolist(), notes))
    ]
    text = line_end.join(["# log"] * rng.integers(3) + [delimiter.join(["t", "y", "note"]), *rows]) + str(
        line_end
    ) * int(rng.integers(3))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    assert (
        run("spline", "--lambda", 0, "--precision", 17, "-o", "copy", data=data).signal["input"]["mean"]
        == values.mean()
    )
    assert (
        run("spline", "--lambda", 0, "copy", "--to", "csv").out
        == run("spline", "--lambda", 0, "--to", "csv", data=data).out
    )
    assert run("spline", "--lambda", 0, data=data).out == data


def real_tables():
    manifest = REAL_DATA / "manifest.json"
    return [entry for entry in json.loads(manifest.read_text()) if "n_rows" in entry] if manifest.exists() else []


@pytest.mark.parametrize("entry", real_tables(), ids=lambda entry: entry["file"])
@pytest.mark.slow
def test_real_tables(entry, real, run):
    path, options = real / entry["file"], []
    for option, key in (("-x", "x_column"), ("-c", "y_column"), ("-g", "group_column")):
        options += [option, entry[key]["name"] or entry[key]["index"]] if entry[key] else []
    options += ["--missing", entry["sentinel"]] if entry["sentinel"] else []
    signals = run("spline", path, *options).report["signals"]
    assert sum(signal["samples"] for signal in signals) == entry["n_rows"]
    assert sum(signal["missing"] for signal in signals) == entry["n_missing"]
    assert np.mean([signal["input"]["mean"] for signal in signals]) == pytest.approx(entry["y_mean"])
    unasked = run("spline", path).report["signals"]
    assert sum(signal["samples"] for signal in unasked if signal["name"] == signals[0]["name"]) == entry["n_rows"]
