"""Any bytes give a result or one clear line, which the `run` fixture checks. FSMOOTH_FUZZ sets how many cases."""

import json
import os

import numpy as np
import pytest
from builders import chunk, wav, wav16
from test_tables import FORMS

CASES = int(os.environ.get("FSMOOTH_FUZZ", 300))
TOKENS = [
    *(bytes([byte]) for byte in b'",;\t \n\r#-.0e:/|%\0\xff'),
    b"1e999",
    b"nan",
    b"2020-01-01",
    b"12:30",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"\n\n",
]
TABLES = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
TABLES += ["".join(f"{day}/1/2020{gap}1:{day:02} PM,{day % 4}\n" for day in range(1, 15)).encode() for gap in " ,"]
ROWS = [{"t": t, "y": t % 4 / 2, "v": [t % 3, 0.5], "s": str(t)} for t in range(9)]
NAMED = [
    json.dumps(ROWS),
    json.dumps({"a": {"b": [[t, t % 3] for t in range(9)]}}, indent=1),
    json.dumps({"t": list(range(9)), "y": [t % 4 for t in range(9)]}),
    "".join(json.dumps(row) + "\n" for row in ROWS),
    "".join(f"T=2{t % 3},5; H={t % 4},25\n" for t in range(9)),
    "# Sample rate: 5 Hz\ndate,y\n" + "".join(f"0{1 + t // 3}-{10 + t},{t % 4}\n" for t in range(15)),
]
WAVS = [
    wav16(np.arange(60) * 99, before=chunk(b"fact", bytes(4)), after=chunk(b"LIST", b"abc")),
    wav(bytes(range(96)), bits=24, channels=2, mask=3),
    wav(np.linspace(-1, 1, 24, dtype=">f4").tobytes(), tag=3, bits=32, order=">"),
    b"RF64"
    + wav(bytes(range(40)), tag=7, bits=8, before=chunk(b"ds64", bytes(8) + b"\x28" + bytes(19)), length=2**32 - 1)[4:],
]
OPTIONS = [
    [],
    ["--append"],
    ["--to", "csv"],
    ["--fill"],
    ["--block", 16],
    ["--resample", 9],
    ["--to", "parquet"],
    ["--to", "flac"],
    ["--to", "json"],
]


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 6)):
        at, token = rng.integers(len(data) + 1), TOKENS[rng.integers(len(TOKENS))]
        span, token = [
            (0, token),
            (len(token), token),
            (1, rng.bytes(1)),
            (rng.integers(12), b""),
            (999 * (rng.random() < 0.3), b""),
        ][rng.integers(5)]
        data[at : at + span] = token
    return bytes(data)


@pytest.mark.parametrize("seeds", [TABLES, [text.encode() for text in NAMED], WAVS], ids=["tables", "named", "wav"])
def test_damaged_input(seeds, run):
    statuses = set()
    for case in range(CASES):
        rng = np.random.default_rng(case)
        statuses.add(
            run(
                "spline", *OPTIONS[case % len(OPTIONS)], data=mutate(seeds[rng.integers(len(seeds))], rng), status=None
            ).status
        )
    assert {0, 1} <= statuses <= {0, 1, 2}
