"""Names, limits, the environment, and text that must stay text."""

import bz2
import gzip
import io
import lzma
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile
from builders import csv, noisy_sine

from fsmooth import limits

DATA = noisy_sine(60)


def workbook(*rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    return book


@pytest.mark.parametrize(("suffix", "library"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_name_gets_that_compression(run, suffix, library):
    Path(f"a.csv.{suffix}").write_bytes(library.compress(DATA.encode()))
    run("spline", f"a.csv.{suffix}", "--output-dir", "out")
    run("spline", f"a.csv.{suffix}", "--output-dir", "out", "--to", "tsv")
    assert library.decompress(Path(f"out/a.csv.{suffix}").read_bytes()) == run("spline", data=DATA).out
    assert Path("out/a.tsv").read_text().startswith("t\ty\n")


@pytest.mark.parametrize(
    "line",
    [
        "generate sine -o g.xlsx",
        "compare input -o c.xml",
        "harmonics input --components c.xml",
        "response spline --lambda 1 -o r.wav",
        "spline input -o s.m4a",
        "spline input -o s.csv.zst",
        "spline input -o s.png",
        "spline input --to csv -o s.parquet",
        "spline input --report r.npy",
    ],
)
def test_a_name_that_would_lie_is_refused_before_any_work(run, line):
    Path("input").write_text("nothing that can be read")
    assert "name" in run(*line.split(), status=2).err and os.listdir() == ["input"]


@pytest.mark.parametrize(("suffix", "format_"), [("mp3", "MP3"), ("au", "AU"), ("aif", "AIFF"), ("opus", "OGG")])
def test_audio_is_what_its_name_says(run, suffix, format_):
    run("generate", "pluck", "--rate", 16000, "-o", f"g.{suffix}")
    run("generate", "pluck", "--rate", 16000, "-o", "g.wav")
    run("spline", "g.wav", "-o", f"s.{suffix}")
    assert [soundfile.info(f"{name}.{suffix}").format for name in "gs"] == [format_] * 2


def test_text_may_keep_the_name_that_its_instrument_gave_it(run):
    Path("plate.xls").write_text(DATA)
    run("spline", "plate.xls", "--output-dir", "out")
    assert Path("out/plate.xls").read_bytes() == run("spline", data=DATA).out


def test_the_output_may_not_be_the_reference(run):
    Path("clean.csv").write_text(DATA)
    assert "overwrite" in run("spline", "--reference", "clean.csv", "-o", "./clean.csv", data=DATA, status=2).err
    assert Path("clean.csv").read_text() == DATA


def test_a_long_name_of_wide_letters(run):
    run("spline", "-o", name := "温" * 80 + ".csv", data=DATA)
    assert Path(name).exists()


def test_an_older_file_hands_on_its_owner_and_group(run, monkeypatch):
    Path("out.csv").touch()
    given, older = [], os.stat("out.csv")
    monkeypatch.setattr(os, "chown", lambda path, *ids: given.extend(ids))
    run("spline", "-o", "out.csv", data=DATA)
    assert given == [-1, older.st_gid, older.st_uid, -1]


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="open files cannot be listed")
@pytest.mark.parametrize("name", ["own.csv", "own.flac"])
def test_the_input_is_closed_and_the_output_synced_before_it_takes_its_name(run, monkeypatch, name):
    run("generate", "pluck", "--rate", 8000, "-o", name)
    events, replace = [], os.replace

    def renaming(partial, final):
        is_open = any(os.path.realpath(f"/proc/self/fd/{fd}") == final for fd in os.listdir("/proc/self/fd"))
        events.append("renamed while open" if is_open else "renamed")
        replace(partial, final)

    monkeypatch.setattr(os, "fsync", lambda descriptor: events.append("synced"))
    monkeypatch.setattr(os, "replace", renaming)
    run("spline", name, "-o", name)
    assert events[:2] == ["synced", "renamed"]


def test_a_path_through_a_link_is_the_same_file_in_a_worker(shell):
    os.makedirs("far/inner")
    os.symlink("far/inner", "link")
    for seed, path in enumerate(["far/x.csv", "x.csv", "y.csv"]):
        Path(path).write_text(noisy_sine(60, seed))
    shell("fsmooth spline link/../x.csv y.csv --output-dir out -j 2")
    assert Path("out/x.csv").read_bytes() == shell("fsmooth spline far/x.csv").out


def test_small_files_that_would_take_vast_memory_are_refused(shell):
    workbook(["t", "y"], [1, 2], [2, 3], XFD1=1, A200000=1).save("far.xlsx")
    pq.write_table(pa.table({f"c{n}": [1.0] for n in range(limits.COLUMNS + 1)}), "wide.parquet")
    Path("rows.gz").write_bytes(gzip.compress(b"1\n2\n" * 2**22) * 200)
    for name, cause in (("far.xlsx", "stray cells"), ("wide.parquet", "columns"), ("rows.gz", "memory")):
        assert cause in shell(f"ulimit -v 4000000; timeout 200 fsmooth spline {name}", status=1).err


@pytest.mark.parametrize("path", ["job/memory.max", "memory/job/step/memory.limit_in_bytes"])
def test_a_containers_limit_is_found_under_either_version(tmp_path, path):
    for name, text in {"proc/self/cgroup": "4:memory:/job/step\n", f"sys/fs/cgroup/{path}": "1234\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert list(limits.container_limits(str(tmp_path))) == [1234]


def test_escapes_in_names_stay_text(run):
    data = DATA.replace("t,y", "t\x1b[2J,y\x1b]0;x\x07")
    shown = [
        run("compare", "--sweep", "spline", data=data).text,
        run("spline", "-c", "z\x1b[1m", data=data, status=2).err,
        run("spline", "gone\x1b[2J.csv", status=1).err,
        run("spline", "--plot", "-", data=data).err,
        run("spline", "--plot", "p.svg", data=data).err,
    ]
    assert not any("\x1b" in text or "\x07" in text for text in shown) and len(ElementTree.parse("p.svg").getroot())


def test_text_does_not_become_a_formula(run):
    book = workbook(["t", "y", "note"], *([t, -t % 5 - 2.5, "=1+1"] for t in range(9)))
    for row in book.active.iter_rows(min_row=2):
        row[2].data_type = "s"
    book.save("in.xlsx")
    table = pd.read_csv(io.BytesIO(run("spline", "in.xlsx").out))
    assert set(table["note"]) == {"'=1+1"} and table["y"].dtype == float
    assert "\n'=y," in run("compare", "--sweep", "spline", data=DATA.replace("t,y", "t,=y")).text


def test_formulas_without_values_are_an_error(run):
    workbook(["time", "y"], *([t / 2, f"=A{t + 2}*2"] for t in range(9))).save("in.xlsx")
    assert "formulas from row 2" in run("spline", "in.xlsx", status=1).err


def test_a_warning_tells_what_became_of_a_footer(run):
    kept, tidy = (run("spline", *more, data=DATA + "end of run\n") for more in ([], ["--to", "csv"]))
    assert "end of run" in kept.text and "left as it is" in kept.err
    assert "end of run" not in tidy.text and "dropped" in tidy.err


def test_the_settings_of_other_programs_do_no_harm(shell):
    Path("in.csv").write_text(DATA)
    Path("matplotlibrc").write_text("text.usetex: True\n")
    shell("MPLBACKEND=module://matplotlib_inline.backend_inline fsmooth spline in.csv --plot p.png")
    assert "Example" in shell("PYTHONIOENCODING=cp932 fsmooth fejer -h").text


def test_options_that_cannot_apply_are_errors(run):
    pd.DataFrame({"at": pd.date_range("2024", periods=9), "y": np.arange(9.0) % 4}).to_parquet("in.parquet")
    assert "--date-format" in run("spline", "in.parquet", "--date-format", "%Y", status=2).err
    assert "--iterations" in run("l1", "--norm", 2, "--iterations", 3, data=DATA, status=2).err


def test_the_command_repeats_a_run_on_an_axis_named_none(run, rng):
    data = csv(none=np.arange(60) ** 1.5, y=rng.normal(size=60).cumsum())
    result = run("spline", "-x", 1, data=data)
    assert run(*result.signal["command"].split()[1:], data=data).out == result.out


def test_a_field_of_several_values_is_refused(run):
    np.save("in.npy", np.zeros(9, [("t", float), ("xyz", float, 3)]))
    assert "'xyz'" in run("spline", "in.npy", status=1).err
