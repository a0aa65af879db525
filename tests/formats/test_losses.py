"""Inputs that could lose data in silence, or take long to be refused."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from builders import chunk, wav16

from fsmooth import limits


def test_formulas_whose_values_are_placeholders_are_refused(run):
    """XlsxWriter stores 0 for every formula, and asks for the workbook to be calculated when it is opened."""
    book = openpyxl.Workbook()
    for row in range(1, 20):
        book.active.append([row, row % 7 / 3, f"=B{row}*2"])
    saved = io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile("book.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name)
            for blank in (b"<v/>", b"<v />", b"<v></v>"):
                text = text.replace(b"</f>" + blank, b"</f><v>0</v>")
            target.writestr(name, text)
    assert "formulas of sheet" in run("spline", "book.xlsx", status=1).err


def test_parquet_with_the_older_lz4_codec_is_written_with_another(run, rng):
    pq.write_table(pa.table({"y": rng.standard_normal(50)}), "new.parquet", compression="lz4")
    raw_codec, old_codec = (b"\x01y\x15" + bytes([2 * number]) for number in (7, 5))  # As the footer encodes them.
    assert raw_codec in Path("new.parquet").read_bytes()
    run("spline", "-o", "out.parquet", data=Path("new.parquet").read_bytes().replace(raw_codec, old_codec))
    assert len(pq.read_table("out.parquet")) == 50


def test_lists_cannot_be_written_to_numpy(run, rng):
    pq.write_table(
        pa.table({"y": rng.standard_normal(30), "tags": [[1, 2][: row % 3] for row in range(30)]}), "in.parquet"
    )
    assert "'tags' holds lists" in run("spline", "in.parquet", "-o", "out.npy", status=1).err


@pytest.mark.parametrize("line", ["fsmooth spline in.wav", "cat in.wav | fsmooth spline --block 4096"])
def test_a_wav_that_is_longer_than_its_header_says_gets_a_warning(shell, rng, line):
    Path("in.wav").write_bytes(wav16(rng.normal(0, 999, 8000), length=6000))
    assert "5,000 frames past the length" in shell(f"{line} --cutoff 900 -o out.wav").err


@pytest.mark.parametrize("tail", [chunk(b"LIST", b"INFO"), bytes(512), b"TAG" + bytes(125), chunk(b"PEAK", bytes(16))])
def test_chunks_tags_and_padding_after_the_samples_get_none(run, rng, tail):
    result = run("spline", "--cutoff", 900, "-o", "out.wav", data=wav16(rng.normal(0, 999, 800)) + tail)
    assert not result.report["warnings"]


@pytest.mark.parametrize("place", [0, 6, 9000])
def test_a_line_past_the_limit_is_refused_wherever_it_is(run, place):
    lines = ["t,y,note\n", *(f"{t},{t % 7}.5,a\n" for t in range(10000))]
    lines[place] = lines[place].rstrip() + "a" * limits.LINE_BYTES + "\n"
    assert "longer than 16 MB" in run("spline", data="".join(lines), status=1).err


@pytest.mark.parametrize("delimiter", [",", " "])
def test_one_column_too_many_is_refused(run, delimiter):
    assert "20,000 columns" in run("spline", data=(delimiter.join(["1"] * 20001) + "\n") * 9, status=1).err


def test_the_cells_of_a_wide_table_come_through(run):
    words = np.array([f"w{index}" for index in range(600)])
    rows = [",".join([str(t), str(t % 7 / 4), *np.roll(words, t)]) + "\n" for t in range(1200)]
    data = ",".join(["t", "y", *words]) + "\n" + "".join(rows)
    written = run("spline", "--lambda", 5, "--to", "csv", data=data).text.splitlines(keepends=True)[1:]
    assert [line.split(",", 2)[2] for line in written] == [line.split(",", 2)[2] for line in rows]
