"""One odd row, an unrelated column of words, or `--block` does not change how a table is read."""

import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import REAL_DATA

from fsmooth.formats.source import open_source
from fsmooth.formats.text.reader import TextReader
from fsmooth.methods.spline import Spline
from fsmooth.options.reading import TableOptions
from fsmooth.options.running import RunOptions
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.tables import open_table

DRAWS = 3


def reading(path, block=None):
    """Return the axis, the groups, and the role of each column."""
    with open_source(str(path)) as source:
        found = open_table(source, Job(Spline(), str(path), running=RunOptions(block=block))).interpretation
    roles = {role.column.name: role.role for role in found.roles}
    return found.axis and found.axis.name, [column.name for column in found.groups], roles


def split_lines(path):
    """Return the lines of a text table, the indices of those that are rows, and its layout."""
    with open_source(str(path)) as source:
        table = TextReader(source, TableOptions()).whole()
    dialect = table.dialect
    text = "".join(dialect.head) + "".join((piece.cells.text + piece.footer).decode() for piece in table.pieces)
    lines = [
        line + dialect.line_end[-1] for line in text.removesuffix(dialect.line_end[-1]).split(dialect.line_end[-1])
    ]
    first = int(table.locate(0).split()[1]) - 1
    last = int(table.locate(len(table) - 1).split()[1]) - 1
    rows = [index for index in range(first, last + 1) if dialect.layout.pattern.is_data(lines[index])]
    return lines, rows, dialect.layout, len(table.columns)


def with_odd_row(lines, rows, change, generator):
    lines = list(lines)
    place = int(generator.integers(len(rows) - 1))
    row, following = rows[place], rows[place + 1]
    if change == "repeated":
        lines.insert(row, lines[row])
    elif change == "swapped":
        lines[row], lines[following] = lines[following], lines[row]
    elif change == "late":
        lines.insert(rows[min(place + 5, len(rows) - 1)], lines.pop(row))
    else:
        del lines[row]
    return lines


def with_words(lines, rows, layout, width, generator):
    """Add a last column of words, which has nothing to do with the others."""
    delimiter = layout.pattern.delimiter
    lines = list(lines)
    words = {row: generator.choice(["sun", "rain", "fog"]) for row in rows}
    for index, word in (words | dict.fromkeys(layout.header, "sky")).items():
        body = lines[index].rstrip("\r\n")
        padding = 0 if delimiter == " " else max(width - 1 - body.count(delimiter), 0)
        lines[index] = body + delimiter * (padding + 1) + word + lines[index][len(body) :]
    return lines


def check_stability(path, draws):
    generator = np.random.default_rng(zlib.crc32(path.name.encode()))
    expected = reading(path)
    lines, rows, layout, width = split_lines(path)
    changed = Path("changed.txt")
    for change in ("repeated", "swapped", "deleted", "late") * draws:
        changed.write_text("".join(with_odd_row(lines, rows, change, generator)), "utf-8", newline="")
        assert reading(changed) == expected, change
    changed.write_text("".join(with_words(lines, rows, layout, width, generator)), "utf-8", newline="")
    axis, groups, roles = reading(changed)
    assert (axis, groups, list(roles.values())[:width]) == (*expected[:2], list(expected[2].values()))
    assert reading(path, block=1000) == expected


def real_tables():
    folders = [REAL_DATA / "tables", REAL_DATA / "exports"]
    return sorted(path for folder in folders for path in folder.glob("*") if path.name != "manifest.json")


@pytest.mark.slow
@pytest.mark.parametrize("path", real_tables(), ids=lambda path: path.name)
def test_real_tables_are_read_stably(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check_stability(path, DRAWS)


def weather(generator, count):
    dates = pd.date_range("2024-01-01", periods=count)
    sky = generator.choice(["sun", "rain", "fog"], count)
    return {"date": dates, "temp": np.sin(np.arange(count) / 9) + generator.normal(0, 0.3, count), "sky": sky}


def logger(generator, count):
    t = np.arange(count)
    wave = np.sin(t / 9) + generator.normal(0, 0.1, count)
    return {
        "sample": t + 1,
        "time": t / 10,
        "volts": wave,
        "packet": t % 16,
        "mode": t * 3 // count,
        "uptime": 5 + t / 10,
    }


def unnamed_axis(generator, count):
    t = np.arange(count)
    return {"a": 400 + 2.5 * t, "b": np.sin(t / 9) + generator.normal(0, 0.1, count)}


def uneven_axis(generator, count):
    t = np.cumsum(generator.uniform(0.5, 1.5, count))
    return {"id": np.arange(count), "depth": t, "gamma": np.sin(t / 9) + generator.normal(0, 0.1, count)}


def long_format(generator, count):
    t = np.arange(count) // 3
    site = np.arange(count) % 3
    return {"t": t, "site": np.array(["A", "B", "C"])[site], "y": 5 * site + generator.normal(0, 0.3, count)}


def training(generator, count):
    step = np.cumsum(generator.integers(1, 60, count))
    return {"Wall time": 1.7e9 + step * 0.3, "Step": step % (step[-1] // 2), "Value": generator.normal(1, 0.1, count)}


@pytest.mark.slow
@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("make", [weather, logger, unnamed_axis, uneven_axis, long_format, training])
def test_ordinary_tables_are_read_stably(make, count, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(make(rng, count)).round(4).to_csv("table.csv", index=False)
    check_stability(Path("table.csv"), 4 * DRAWS)
