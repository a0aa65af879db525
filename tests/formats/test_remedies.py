"""What the reader's errors and warnings suggest is done here, and must work."""

import re
import shlex

import numpy as np
import pytest

VALUES = np.round(np.sin(np.arange(40) / 5) + np.random.default_rng(1).normal(0, 0.1, 40), 3)
ROWS = [f"{t},{y}" for t, y in enumerate(VALUES)]


def table(rows=ROWS, head="t,y", at=None, row=None):
    return "\n".join([head, *(row if place == at else own for place, own in enumerate(rows))]) + "\n"


def crossed():
    """Either of two columns parts the rows into series, and neither does better."""
    rows = [(t, a, (a + t) % 2) for t in range(200) for a in (0, 1)]
    return table(
        [f"{t},{'pq'[a]},{'rs'[b]},{9 * a + y},{9 * b + y}" for (t, a, b), y in zip(rows, np.tile(VALUES, 10))],
        "t,a,b,y,z",
    )


def surface():
    grid = np.sin(np.add.outer(np.arange(30), np.arange(30)) / 6) + np.random.default_rng(2).normal(0, 0.05, (30, 30))
    return table([",".join(map(str, row)) for row in grid], ",".join(map(str, range(400, 430))))


QUOTED = {
    "a stray word": (table(at=20, row="20,oops"), []),
    "a stray phrase": (table(at=20, row="20,it's off"), []),
    "a word in the axis": (table(at=20, row="oops,1"), []),
    "a word in one column": (table(list(map(str, VALUES)), "y", 20, "oops"), []),
    "notes in one column": ("subject\n23-Jan-1918\n13:58\n4\nV66\nX\n" + "\n".join(map(str, VALUES)), []),
    "marks in one column": (table([f"{y} M" if t % 7 == 6 else str(y) for t, y in enumerate(VALUES)], "y"), []),
    "two stray words": (table(at=20, row="20,oops\n20.5,again"), []),
    "a header of numbers": (table([f"{row},{row}" for row in ROWS], "9425,2018,1000,7008"), []),
    "a sentinel": (table(at=20, row="20,-9999"), []),
    "two groupings": (crossed(), []),
    "two directions": (surface(), []),
    "a rate beside an axis": (table([f"{t / 2},{y}" for t, y in enumerate(VALUES)]), ["--rate", 5]),
    "only an axis": (table(list(map(str, range(40))), "t"), ["-x", "t"]),
    "a decimal comma": ("".join(f"{t % 3 + 1},{10 + t * t % 89}\n" for t in range(40)), []),
    "a second table": (table() + "\nPeaks\nwhere,area\n" + "".join(f"{t},{t * t % 7}\n" for t in range(9)), []),
}


@pytest.mark.parametrize("kind", QUOTED)
def test_each_option_that_a_message_spells_out_works(run, kind):
    data, given = QUOTED[kind]
    first = run("spline", "-q", *given, data=data, status=None).err
    pattern = (
        r"(?<![\w-])(--missing=.*|--skip \d+|-g '\w+'|-x none|--(?:no-)?across|--decimal ,|--header|--delimiter space)"
    )
    remedies = re.findall(pattern, first)
    assert remedies, first
    for remedy in remedies:
        second = run("spline", "-q", *given, *shlex.split(remedy), data=data)
        assert remedy not in second.err and second.report["signals"]


DESCRIBED = {
    "--delimiter": (table().replace(",", "~"), [], ["--delimiter", "~"]),
    "--encoding": (table(head="t,温度").encode("shift_jis"), ["--encoding", "utf-8"], ["--encoding", "shift_jis"]),
    "utf-8": (table(), ["--encoding", "klingon"], ["--encoding", "utf-8"]),
    "--date-format": (
        table(
            [f"2020-{t // 25 + 1}-{t % 25 + 20 - 19 * (t < 12)},{y}" for t, y in enumerate(VALUES[:12])],
            at=11,
            row="2020-13-1,0",
        ),
        [],
        ["--date-format", "%Y-%d-%m"],
    ),
    "did you mean 'y'": (table(), ["-c", "yy"], ["-c", "y"]),
    "another with -c": (table([f"{row}," for row in ROWS], "t,y,z"), ["-c", "z"], ["-c", "y"]),
    "only one of": (table(), ["-c", "y", "-x", "y"], ["-c", "y"]),
    "name one column": (table(), ["-x", "t+y"], ["-x", "t"]),
    "drop it": (table(list(map(str, VALUES)), "y"), ["--across"], []),
    "--missing": (table(at=20, row="20,1e200"), [], ["--missing", "1e200"]),
}


@pytest.mark.parametrize("remedy", DESCRIBED)
def test_each_option_that_an_error_describes_works(run, remedy):
    data, given, mended = DESCRIBED[remedy]
    refusal = run("spline", *given, data=data, status=None)
    assert refusal.status and remedy in refusal.err
    assert run("spline", *mended, data=data).report["signals"]


SPACED = table([f"{row} 1.5".replace(",", " ") for row in ROWS], "t y z")
LINES = "".join(f'{{"t": {t}, "y": {y}}}\n' for t, y in enumerate(VALUES))
EDITED = {
    "remove the extra one": (table(at=20, row="20,1,2"), "20,1,2", "20,1"),
    "name its column in the header": (table(at=20, row="20,1,2"), "t,y", "t,y,z"),
    "close it": (table(at=20, row='20,"1'), '"1', '"1"'),
    "write NaN there": (SPACED.replace(f"20 {VALUES[20]} 1.5", "20 1.25"), "20 1.25", "20 NaN 1.25"),
    "remove it": (LINES + '{"t": 40, "y\n', '{"t": 40, "y\n', ""),
    "correct it": (table(at=20, row="20,1.2.3"), "1.2.3", "1.23"),
}


@pytest.mark.parametrize("remedy", EDITED)
def test_each_edit_that_an_error_asks_for_works(run, remedy):
    data, old, new = EDITED[remedy]
    assert remedy in run("spline", data=data, status=1).err
    assert run("spline", data=data.replace(old, new)).signal["samples"] == len(ROWS)
