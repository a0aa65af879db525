"""Parquet, NumPy and Excel."""

import datetime
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fsmooth

Y = np.sin(np.arange(60) / 5) + np.random.default_rng(0).normal(0, 0.1, 60)
SMOOTH = fsmooth.spline(Y, lambda_=9).values


@pytest.mark.parametrize("more", [[], ["--block", 60]])
def test_parquet_keeps_its_other_columns_and_index(more, run):
    times = pd.date_range("2024-01-01", periods=60, freq="h", tz="Europe/Oslo", name="when")
    frame = pd.DataFrame(
        {"y": np.round(Y * 1e6).astype(int), "site": pd.Categorical(["a", "b"] * 30), "ok": True}, times
    )
    frame.to_parquet("in.parquet")
    assert run("spline", "--lambda", 9, "in.parquet", "-o", "out.parquet", *more).report["axis"]["step"] == 3600
    result = pd.read_parquet("out.parquet")
    assert result["y"].to_numpy() / 1e6 == pytest.approx(SMOOTH, abs=1e-6)
    pd.testing.assert_frame_equal(result.drop(columns="y"), frame.drop(columns="y"), check_freq=False)


def test_text_becomes_typed_parquet_and_goes_back(run):
    data = "day,n,y,note\n" + "".join(f"2024-03-{i + 1:02},{i * i},{Y[i] if i != 4 else ''},x\n" for i in range(20))
    run("spline", "-c", "y", "--lambda", 0, "-o", "out.parquet", data=data)
    result = pd.read_parquet("out.parquet")
    assert [dtype.kind for dtype in result.dtypes] == ["M", "i", "f", "O"] and result["y"].isna().sum() == 1
    assert run("spline", "-c", "y", "--lambda", 0, "out.parquet", "--to", "csv").table["y"][5:] == pytest.approx(
        Y[5:20]
    )


def test_numpy_files_keep_their_shape(run):
    np.save("vector.npy", Y)
    np.save("matrix.npy", np.asfortranarray(np.column_stack([np.arange(60) / 4, Y]), ">f8"))
    np.save("records.npy", np.rec.fromarrays([np.arange(60), Y], names="t,y"))
    results = [
        np.load(io.BytesIO(run("spline", "--lambda", 9, f"{name}.npy").out)) for name in ("vector", "matrix", "records")
    ]
    for values in (results[0], results[1][:, 1], results[2]["y"]):
        assert values == pytest.approx(SMOOTH)


def test_damaged_and_pickled_files_are_refused(run):
    np.save("objects.npy", np.array([{}, {}]))
    np.save("whole.npy", Y)
    assert "real numbers" in run("spline", "objects.npy", status=1).err
    assert "less data" in run("spline", data=Path("whole.npy").read_bytes()[:-9], status=1).err
    for start in (b"PAR1\x15", b"PK\3\4", b"\x89PNG", b"fLaC"):
        assert "cannot be read" in run("l1", data=start + bytes(99), status=1).err


def test_a_workbook_with_a_title_and_a_cover_sheet(run):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("readings")
    for row in (
        ["Run 7"],
        [],
        ["when", "y"],
        *([datetime.datetime(2024, 1, 1, 0, i), value] for i, value in enumerate(Y)),
    ):
        sheet.append(row)
    book.save("in.xlsx")
    result = run("spline", "--lambda", 9, "in.xlsx")
    assert result.table["y"] == pytest.approx(SMOOTH)
    assert (result.report["format"]["sheet"], result.report["axis"]["step"]) == ("readings", 60)


def test_lists_and_a_group_without_times_pass_through(run):
    times = np.where(np.arange(60) < 50, np.arange(60) % 25, np.nan)
    frame = pd.DataFrame({"t": times, "site": list("a" * 25 + "b" * 25 + "c" * 10), "y": Y, "raw": [[1, 2]] * 60})
    frame.to_parquet("in.parquet")
    for more in ([], ["-g", "site"]):
        run("spline", "--lambda", 0, "in.parquet", "-o", "out.parquet", *more)
        pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), pd.read_parquet("in.parquet"))
